# SPDX-License-Identifier: GPL-3.0-or-later
import subprocess
import sys

import numpy as np
import oracle
import pytest
from gnuradio import intforce
from gnuradio.intforce import reference

ORDERS = [4, 16, 64, 256]


@pytest.mark.parametrize("order", ORDERS)
def test_constellations_are_centred_gray_and_of_unit_energy(order):
    x = intforce.modulate(np.arange(order), order)
    assert x.dtype == np.complex64
    np.testing.assert_allclose(x, oracle.constellation(order), rtol=1e-6)
    assert np.mean(x) == pytest.approx(0, abs=1e-6)
    assert np.mean(np.abs(x) ** 2) == pytest.approx(1)
    a, b = np.nonzero(np.isclose(np.abs(x[:, None] - x), reference.step(order)))
    assert {bin(difference).count("1") for difference in a ^ b} == {1}


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("method", [m for m in intforce.METHODS if m != "ml"])
@pytest.mark.parametrize(
    ("n_tx", "n_rx", "order"),
    [(1, 2, 64), (2, 2, 4), (2, 2, 256), (3, 4, 16), (4, 4, 4), (8, 8, 16)],
)
def test_decisions_are_those_of_the_reference(n_tx, n_rx, order, method):
    rng = np.random.default_rng(1)
    sent, Y, H, noise_var = oracle.link(rng, 4, n_tx, n_rx, order, 10 * np.log10(order), 601)
    gains = 10 ** rng.uniform(-0.5, 0.5, (n_rx, 1))
    Y, H, noise_var = (gains * Y).astype(np.complex64), gains * H, noise_var * gains[:, 0] ** 2
    own_choice = method in ("hkz", "minkowski", "exhaustive", "successive")
    A = intforce.design(H, noise_var, method).A if own_choice else None
    expected = reference.detect(Y, H, noise_var, method, order, A=A)
    labels = intforce.detect(Y, H, noise_var, method, order)
    assert np.mean(labels != sent) > 0.01, "the noise is too weak to test anything"
    assert np.any(labels != expected, axis=1).sum() <= 1  # a tie in single precision


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("method", ["clll-svd", "mmse", "successive", "lr-mmse", "ml"])
@pytest.mark.parametrize("n", [2, 3, 4])
def test_every_length_gives_the_same_decisions(n, method):
    _, Y, H, noise_var = oracle.link(np.random.default_rng(2), 2, n, n, 16, 15, 1100)
    whole = intforce.detect(Y, H, noise_var, method, 16)
    for length in [*range(1, 70), 127, 129, 512, 513, 1025]:
        part = intforce.detect(Y[..., :length], H, noise_var, method, 16)
        assert np.array_equal(part, whole[..., :length])


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("snr_db", [-10, 8, 20])
@pytest.mark.parametrize(
    ("n_tx", "n_rx", "order"),
    [(1, 1, 256), (2, 2, 4), (2, 3, 64), (3, 3, 16), (4, 4, 4), (6, 8, 4)],
)
def test_ml_equals_brute_force(n_tx, n_rx, order, snr_db):
    rng = np.random.default_rng(3)
    _, Y, H, noise_var = oracle.link(rng, 6, n_tx, n_rx, order, snr_db, 20)
    noise_var = noise_var * 10 ** rng.uniform(-0.5, 0.5, n_rx)
    expected = reference.detect(Y, H, noise_var, "ml", order)
    assert np.array_equal(intforce.detect(Y, H, noise_var, "ml", order), expected)


@pytest.mark.parametrize("rank", [0, 1, 2])
def test_ml_finds_a_nearest_point_on_singular_channels(rank):
    rng = np.random.default_rng(4)
    H = oracle.gaussian(rng, 3, rank) @ oracle.gaussian(rng, rank, 3)
    Y, points = oracle.gaussian(rng, 3, 100), oracle.constellation(16)
    found = oracle.distances(Y, H, 0.01, points[intforce.detect(Y, H, 0.01, "ml", 16)])
    best = oracle.distances(Y, H, 0.01, points[reference.detect(Y, H, 0.01, "ml", 16)])
    np.testing.assert_allclose(found, best, rtol=1e-5)


@pytest.mark.parametrize("method", intforce.METHODS)
@pytest.mark.parametrize("order", ORDERS)
def test_every_size_decodes_without_error_at_100_db(order, method):
    rng = np.random.default_rng(5)
    for n_rx in range(1, 9):
        for n_tx in range(1, n_rx + 1):
            sent, Y, H, noise_var = oracle.link(rng, 2, n_tx, n_rx, order, 100, 20)
            assert np.array_equal(intforce.detect(Y, H, noise_var, method, order), sent)


@pytest.mark.parametrize("method", ["clll-svd", "zf", "ml"])
@pytest.mark.parametrize("scale", [1e-150, 1e-6, 3e4, 1e150])
def test_scale_does_not_matter(scale, method):
    _, Y, H, noise_var = oracle.link(np.random.default_rng(6), 20, 2, 2, 16, 15, 50)
    scaled = intforce.detect(Y.astype(complex) * scale, H * scale, noise_var * scale**2, method, 16)
    assert np.array_equal(scaled, intforce.detect(Y, H, noise_var, method, 16))


@pytest.mark.parametrize("method", ["clll-svd", "successive", "ml"])
@pytest.mark.parametrize("n", [2, 3])
def test_each_antenna_of_each_channel_may_have_its_own_scale(n, method):
    rng = np.random.default_rng(6)
    _, Y, H, noise_var = oracle.link(rng, 20, n, n, 16, 15, 50)
    scale = 2.0 ** rng.integers(-400, 400, size=(20, n, 1))
    scaled = intforce.detect(Y * scale, H * scale, noise_var * scale[..., 0] ** 2, method, 16)
    assert np.array_equal(scaled, intforce.detect(Y, H, noise_var, method, 16))


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("method", ["clll-svd", "mmse"])
@pytest.mark.parametrize("n", [2, 3])
def test_a_sample_that_is_not_finite_is_named_wherever_it_is(n, method):
    _, Y, H, noise_var = oracle.link(np.random.default_rng(10), 1, n, n, 4, 20, 70)
    for antenna, t in np.ndindex(n, 70):
        spoilt = Y.copy()
        spoilt[0, antenna, t] = [np.nan, np.inf, complex(0, -np.inf)][t % 3]
        with pytest.raises(ValueError, match=rf"Y\[0, {antenna}, {t}\]"):
            intforce.detect(spoilt, H, noise_var, method)
    Y[0, 0, 5] = 3e38  # finite, though its square is not
    assert intforce.detect(Y, H, noise_var, method).shape == (1, n, 70)


def test_single_antenna_error_rate_is_the_closed_form():
    sent, Y, H, noise_var = oracle.link(np.random.default_rng(7), 200_000, 1, 1, 4, 10, 2)
    errors = np.unpackbits(intforce.detect(Y, H, noise_var, "mmse") ^ sent.astype(np.uint8)).sum()
    assert errors / (2 * sent.size) == pytest.approx((1 - np.sqrt(5 / 6)) / 2, rel=0.02)


@pytest.mark.parametrize("method", intforce.METHODS)
def test_the_ad9361_capture_decodes_without_error(measured_data, method):
    capture = np.load(measured_data / "ad9361_2x2_qpsk.npz")
    Y, sent = capture["Y"].transpose(1, 2, 0), capture["X_ref"].transpose(1, 2, 0)
    labels = intforce.detect(Y, capture["H"], capture["noise_var"], method)
    np.testing.assert_allclose(intforce.modulate(labels), sent, atol=1e-5)


def test_threads_change_nothing():
    _, Y, H, noise_var = oracle.link(np.random.default_rng(8), 101, 4, 4, 16, 15, 30)
    alone = intforce.detect(Y, H, noise_var, "ml", 16)
    assert np.array_equal(intforce.detect(Y, H, noise_var, "ml", 16, threads=3), alone)


@pytest.mark.parametrize("threads", [1, 2])
def test_ml_at_its_limit_warns_and_is_no_worse_than_the_lattice_decision(threads):
    _, Y, H, noise_var = oracle.link(np.random.default_rng(9), 2, 8, 8, 256, 0, 10)
    with pytest.warns(intforce.WorkLimitWarning, match="20 searches"):
        labels = intforce.detect(Y, H, noise_var, "ml", 256, work_limit=30, threads=threads)
    linear = intforce.detect(Y, H, noise_var, "lr-mmse", 256)
    found, start = (
        oracle.distances(Y[0], H[0], noise_var, oracle.constellation(256)[x[0]])
        for x in (labels, linear)
    )
    assert found.sum() <= start.sum()


@pytest.mark.parametrize(
    "call",
    [
        "detect(1e3 * G[:, :8], G[:, :8, :1] @ G[:, :1, :8], 1, 'ml', 256, work_limit=2**62)",
        "reduce_basis(G, 'hkz', work_limit=2**62)",
        "reduce_basis(G, 'minkowski', work_limit=2**62, threads=2)",
    ],
)
def test_endless_searches_yield_to_ctrl_c(call):
    script = f"""
import os, signal, threading, numpy as np
from gnuradio import intforce
signal.signal(signal.SIGINT, signal.default_int_handler)
G = np.random.default_rng(1).standard_normal((2000, 32, 64)).view(complex)
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    intforce.{call}
except KeyboardInterrupt:
    print("interrupted")
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=30)
    assert result.stdout == b"interrupted\n", result.stderr
