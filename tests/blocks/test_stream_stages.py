# SPDX-License-Identifier: GPL-3.0-or-later
"""Each stage of the stream receiver alone."""

import flowgraphs
import numpy as np
import oracle
import pmt
import pytest
from flowgraphs import run
from gnuradio import gr, intforce
from gnuradio.intforce import reference
from gnuradio.intforce.dsp.pilots import estimate_channel, pilot_matrix

C, F, B = np.complex64, np.float32, np.uint8


def as_streams(intervals):
    """(intervals, rows, length) -> one stream for each row."""
    return list(intervals.swapaxes(0, 1).reshape(intervals.shape[1], -1))


def side_streams(H, noise_var):
    rms = np.broadcast_to(np.sqrt(noise_var), H.shape[:2])
    return [H.reshape(len(H), -1).astype(C), rms.astype(F)]


@pytest.mark.parametrize(("n_tx", "pilots"), [(1, 2), (2, 3), (2, 16), (3, 7), (8, 9), (4, 65_535)])
def test_pilots_are_orthogonal_and_of_unit_power(n_tx, pilots):
    P = pilot_matrix(n_tx, pilots).astype(complex)
    np.testing.assert_allclose(np.abs(P), 1, rtol=1e-6)
    np.testing.assert_allclose(P @ P.conj().T / pilots, np.eye(n_tx), atol=1e-6)


def test_estimator_gives_least_squares_and_each_antennas_noise():
    rng, noise_var = np.random.default_rng(1), np.array([0.01, 0.1, 1.0])
    P, H = pilot_matrix(2, 8), oracle.gaussian(rng, 3000, 3, 2)
    y = oracle.gaussian(rng, 3000, 3, 13)
    y[..., :8] = H @ P + np.sqrt(noise_var)[:, None] * y[..., :8]
    y = y.astype(C)
    *payload, found, rms = run(intforce.channel_estimator(2, 3, 8, 5), as_streams(y), [C] * 4 + [F])
    assert np.array_equal(payload, as_streams(y[..., 8:]))
    np.testing.assert_allclose(found.reshape(H.shape), y[..., :8] @ np.linalg.pinv(P), atol=1e-5)
    np.testing.assert_allclose(np.mean(rms.reshape(-1, 3) ** 2, axis=0), noise_var, rtol=0.03)
    np.testing.assert_allclose(estimate_channel(y[..., :8], 2)[1].ravel(), rms**2, rtol=1e-5)


def test_estimator_keeps_tags_on_their_samples_and_antennas():
    graph, estimator = gr.top_block(), intforce.channel_estimator()
    for port, offsets in enumerate([(5, 256 + 20), (700 * 256 + 255,)]):
        tags = [flowgraphs.tag(offset, "mark", offset) for offset in offsets]
        graph.connect(flowgraphs.source(np.ones(701 * 256, C), tags), (estimator, port))
    sinks = flowgraphs.sinks_for(graph, estimator, [C, C, C, F])
    graph.run()
    found = [[(tag.offset, pmt.to_python(tag.value)) for tag in sink.tags()] for sink in sinks]
    assert found == [[(0, 5), (244, 276)], [(700 * 240 + 239, 700 * 256 + 255)], [], []]


@pytest.mark.parametrize("method", intforce.METHODS)
@pytest.mark.parametrize(("n_tx", "n_rx", "order"), [(2, 2, 4), (3, 4, 64)])
def test_filter_slicer_and_solver_decide_as_detect_does(n_tx, n_rx, order, method):
    _, Y, H, noise_var = oracle.link(np.random.default_rng(2), 30, n_tx, n_rx, order, 14, 50)
    inputs = as_streams(Y) + side_streams(H, noise_var)
    *rows, A, rule = run(intforce.if_filter(n_tx, n_rx, 50, method), inputs, [C] * (n_tx + 1) + [F])
    A, rule = A.reshape(30, -1), rule.reshape(30, -1)
    residues = run(intforce.mod_slicer(n_tx, order, 50), [*rows, A, rule], [B] * n_tx)
    labels = run(intforce.mod_solver(n_tx, order, 50), [*residues, A], [B] * n_tx)
    assert np.array_equal(labels, as_streams(intforce.detect(Y, H, noise_var, method, order)))
    if method != "ml":
        d = intforce.design(H, noise_var, method)
        np.testing.assert_allclose(rows, as_streams(d.B @ Y), atol=1e-4)


def test_solver_inverts_any_odd_matrix_and_counts_the_others():
    rng = np.random.default_rng(3)
    A = np.round(20 * oracle.gaussian(rng, 200, 3, 3))
    s = rng.integers(16, size=(200, 3, 9)) + 1j * rng.integers(16, size=(200, 3, 9))
    r = reference.modulo(A @ s, 16)
    solver = intforce.mod_solver(3, 256, 9)
    inputs = [*as_streams((r.real + 16 * r.imag).astype(B)), A.reshape(200, 9).astype(C)]
    labels = np.reshape(run(solver, inputs, [B] * 3), (3, 200, 9)).swapaxes(0, 1)
    odd = oracle.is_odd(np.linalg.det(A))
    assert np.array_equal(labels[odd], reference.labels_of(s, 256)[odd])
    assert solver.spoilt_intervals() == np.sum(~odd) > 0


@pytest.mark.parametrize("method", ["clll", "clll-svd", "exhaustive"])
@pytest.mark.parametrize(("n_tx", "n_rx"), [(1, 1), (2, 2), (3, 5), (8, 8)])
def test_the_cxx_block_chooses_as_design_does(n_tx, n_rx, method):
    H = oracle.gaussian(np.random.default_rng(4), 20, n_rx, n_tx).astype(C)
    block = intforce.clll(n_tx, n_rx, method, delta=0.9)
    (A,) = run(block, side_streams(H, 1 / 64), [C])
    assert np.array_equal(A, intforce.design(H, 1 / 64, method, delta=0.9).A.ravel())
    assert not hasattr(block, "gateway"), "this must not be a Python block"


def test_the_cxx_block_counts_bad_channels_and_still_gives_an_A():
    H = np.array([np.eye(2), np.zeros((2, 2)), [[1, np.nan], [0, 1]], np.ones((2, 2)), np.eye(2)])
    block = intforce.clll()
    (A,) = run(block, side_streams(H, 0.01), [C])
    assert oracle.is_odd(np.linalg.det(A.reshape(5, 2, 2))).all()
    assert block.spoilt_intervals() == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_tx": 3}, "n_tx=3 and n_rx=2"),
        ({"n_rx": 2.5}, "n_rx=2.5"),
        ({"method": "mmse"}, "method='mmse'"),
        ({"method": "lll"}, "method='lll'"),
        ({"delta": 0.5}, "delta=0.5"),
    ],
)
def test_the_cxx_block_names_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        intforce.clll(**settings)


def test_filter_uses_an_external_A_unless_it_is_invalid():
    _, Y, H, noise_var = oracle.link(np.random.default_rng(5), 4, 2, 2, 4, 20, 10)
    given = np.array(
        [[[2, 1j], [1, 3]], [[1, 1], [1, 1j]], [[0.5, 0], [0, 1]], [[np.nan, 0], [0, 1]]]
    )
    block = intforce.if_filter(payload=10, external_A=True)
    inputs = [*as_streams(Y), *side_streams(H, noise_var), given.reshape(4, 4).astype(C)]
    *rows, A, _ = run(block, inputs, [C, C, C, F])
    expected = np.concatenate([given[:1], intforce.design(H[1:], noise_var).A])
    assert np.array_equal(A, expected.ravel())
    filtered = reference.filter_matrix(given[0], H[0], noise_var) @ Y[0]
    np.testing.assert_allclose(np.array(rows)[:, :10], filtered, atol=1e-4)
    assert block.spoilt_intervals() == 3


@pytest.mark.parametrize("method", intforce.METHODS)
def test_filter_output_is_finite_for_any_bits(method):
    junk = np.random.default_rng(6).integers(2**32, size=(4, 8000), dtype=np.uint32)
    inputs = [*junk[:2].view(C), junk[2].view(C).reshape(-1, 4), junk[3].view(F).reshape(-1, 2)]
    outputs = run(intforce.if_filter(payload=4, method=method), inputs, [C, C, C, F])
    assert len(outputs[0]) == 4000
    assert all(np.isfinite(stream).all() for stream in outputs)


@pytest.mark.parametrize("coded", [False, True])
def test_slicers_keep_going_on_any_side_streams(coded):
    rng = np.random.default_rng(7)
    junk = rng.integers(2**32, size=(2, 600 * 80), dtype=np.uint32).view(C)
    A = rng.choice([0, 1, -1j, 3.5, 1e7, 1e30, np.nan], (600, 4)).astype(C)
    rules = rng.choice([0, 1, 2, 3, 4, 5, -1, 1e-40, 1e12, np.inf, np.nan], (600, 11)).astype(F)
    block = intforce.if_decoder(2, 16, 40) if coded else intforce.mod_slicer(2, 16, 40)
    outputs = run(block, [*junk, A, rules], [B] * (1 if coded else 2))
    assert len(outputs[0]) == 600 * (14 if coded else 40)


def test_the_rule_stream_keeps_its_slicer_numbers():
    _, Y, H, noise_var = oracle.link(np.random.default_rng(8), 1, 2, 2, 4, 20, 1)
    inputs = as_streams(Y) + side_streams(H, noise_var)
    numbers = {"clll-svd": 0, "successive": 1, "zf": 2, "mmse": 3, "lr-mmse": 4, "ml": 5}
    for method, number in numbers.items():
        assert (
            run(intforce.if_filter(payload=1, method=method), inputs, [C, C, C, F])[3][0] == number
        )
