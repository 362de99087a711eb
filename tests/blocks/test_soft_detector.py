# SPDX-License-Identifier: GPL-3.0-or-later
import flowgraphs
import numpy as np
import oracle
import pytest
from gnuradio import digital, gr, intforce


def mine(H, noise_var):
    """It raises if H is not finite, or the noise not positive."""
    return intforce.design(H, noise_var).A


SIZES_AND_METHODS = [(2, "ml"), (2, "mmse"), (2, "clll-svd"), (2, mine), (3, "ml")]


def link(n_tx, n_rx, order, payload, count=7):
    """Y, H and the RMS noise, as the estimator would give them."""
    rng = np.random.default_rng(1)
    H = oracle.gaussian(rng, count, n_rx, n_tx).astype(np.complex64)
    rms = rng.uniform(0.05, 0.2, (count, n_rx)).astype(np.float32)
    x = intforce.modulate(rng.integers(order, size=(count, n_tx, payload)), order)
    Y = H @ x + rms[..., None] * oracle.gaussian(rng, count, n_rx, payload)
    return Y.astype(np.complex64), H, rms


def run(block, Y, H, rms, cut=None):
    """(intervals, n_tx, payload, bits)."""
    count, n_rx, n_tx = H.shape
    inputs = [*Y.swapaxes(0, 1).reshape(n_rx, -1), H.reshape(count, -1), rms]
    ratios = flowgraphs.run(block, inputs, [np.float32] * n_tx, cut)
    return np.reshape(ratios, (n_tx, count, Y.shape[-1], -1)).swapaxes(0, 1)


@pytest.mark.parametrize("method", ["ml", "mmse"])
@pytest.mark.parametrize(
    ("n_tx", "n_rx", "order", "payload", "count", "cut"),
    [
        (2, 2, 4, 240, 50, None),
        (1, 1, 256, 1, 9, 8),
        (3, 4, 16, 33, 9, 140),
        (2, 3, 64, 65_536, 1, None),
    ],
)
def test_the_block_gives_what_soft_detect_gives(n_tx, n_rx, order, payload, count, cut, method):
    Y, H, rms = link(n_tx, n_rx, order, payload, count)
    block = intforce.soft_detector(n_tx, n_rx, order, payload)
    block.set_method(method)
    expected = intforce.soft_detect(Y, H, rms.astype(float) ** 2, method, order)
    assert np.array_equal(run(block, Y, H, rms, cut), expected)
    assert (block.method(), block.spoilt_intervals(), block.work_limit_hits()) == (method, 0, 0)


@pytest.mark.parametrize(("n", "method"), SIZES_AND_METHODS)
def test_bad_values_give_zeros_are_counted_and_spoil_nothing_else(n, method):
    Y, H, rms = link(n, n, 16, 20)
    expected = intforce.soft_detect(Y, H, rms.astype(float) ** 2, method, 16)
    Y[1, 0, 5], Y[2, 1, 19], H[3, 0, 0], rms[4, 1], H[5] = np.nan, np.inf, np.nan, np.inf, 0
    expected[1, :, 5] = expected[2, :, 19] = expected[3:6] = 0
    block = intforce.soft_detector(n, n, 16, 20, method)
    assert np.array_equal(run(block, Y, H, rms), expected)
    assert block.spoilt_intervals() == 5


@pytest.mark.parametrize(("n", "method"), SIZES_AND_METHODS)
def test_no_noise_and_huge_samples_give_finite_ratios(n, method):
    Y, H, rms = link(n, n, 16, 20)
    rms[:3], Y[2:5] = 0, Y[2:5] * np.array([1e10, 1e20, 1e37], np.float32)[:, None, None]
    ratios = run(intforce.soft_detector(n, n, 16, 20, method), Y, H, rms)
    assert np.isfinite(ratios).all() and ratios[:2].all()


def test_a_function_that_fails_costs_only_its_interval(capfd):
    def fussy(H, noise_var):
        assert noise_var.max() < 1, "my own words"
        return mine(H, noise_var)

    Y, H, rms = link(2, 2, 16, 20)
    rms[3] = 2
    expected = intforce.soft_detect(Y, H, rms.astype(float) ** 2, "clll-svd", 16)
    expected[3] = 0
    assert np.array_equal(run(intforce.soft_detector(2, 2, 16, 20, fussy), Y, H, rms), expected)
    assert "my own words" in "".join(capfd.readouterr())


def test_searches_cut_short_are_counted():
    block = intforce.soft_detector(4, 4, 16, 10, work_limit=3)
    run(block, *link(4, 4, 16, 10))
    assert block.work_limit_hits() == 70


def test_a_tag_moves_to_the_start_of_its_interval():
    Y, H, rms = link(1, 1, 16, 10)
    graph, block = gr.top_block(), intforce.soft_detector(1, 1, 16, 10)
    graph.connect(flowgraphs.source(Y.ravel(), [flowgraphs.tag(23, "mark")]), block)
    for port, side in enumerate([H.ravel(), rms], 1):
        graph.connect(flowgraphs.source(side), (block, port))
    (sink,) = flowgraphs.sinks_for(graph, block, [np.float32])
    graph.run()
    assert [tag.offset for tag in sink.tags()] == [80]


def test_our_labels_differ_from_gr_digitals_as_the_manual_says():
    def alike(theirs, ours):
        points = np.array(theirs.points())
        return np.allclose(points / np.std(points), ours, atol=1e-6)

    assert alike(digital.constellation_qpsk(), intforce.modulate(range(4)))
    assert min(digital.constellation_qpsk().calc_soft_dec(1 + 1j)) > 0
    assert intforce.soft_detect([[1 + 1j]], [[1]], 1).max() < 0
    for order in (16, 64, 256):
        ours = intforce.modulate(range(order), order)
        assert alike(digital.qam.qam_constellation(order, False, "gray"), 1j * ours.conj())
    assert not alike(digital.constellation_16qam(), intforce.modulate(range(16), 16))
