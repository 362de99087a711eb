# SPDX-License-Identifier: GPL-3.0-or-later
"""`design` and `detect` in noise that is correlated across the antennas."""

import numpy as np
import oracle
import pytest
from gnuradio import intforce
from gnuradio.intforce import reference


def adjoint(M):
    return M.conj().swapaxes(-1, -2)


def jammed(seed, count, n_tx, n_rx, length, power=1.0):
    """A link at 20 dB with one interferer: labels, Y, H and the covariance."""
    rng = np.random.default_rng(seed)
    sent, Y, H, noise_var = oracle.link(rng, count, n_tx, n_rx, 4, 20, length)
    g = np.sqrt(power * n_tx) * oracle.gaussian(rng, count, n_rx, 1)
    Y = (Y + g @ oracle.gaussian(rng, count, 1, length)).astype(np.complex64)
    return sent, Y, H, noise_var * np.eye(n_rx) + g @ adjoint(g)


@pytest.mark.parametrize("method", ["clll-svd", "mmse", "exhaustive"])
@pytest.mark.parametrize(("n_tx", "n_rx"), [(1, 1), (2, 2), (2, 3), (4, 8)])
def test_the_filter_is_the_wiener_filter_on_the_samples_as_received(n_tx, n_rx, method):
    _, _, H, R = jammed(1, 20, n_tx, n_rx, 1)
    d = intforce.design(H, method=method, noise_cov=R)
    wiener = d.A @ adjoint(H) @ np.linalg.inv(H @ adjoint(H) + R)
    np.testing.assert_allclose(d.B, wiener, atol=1e-9)
    leak = d.B @ H - d.A
    error = leak @ adjoint(leak) + d.B @ R @ adjoint(d.B)
    np.testing.assert_allclose(d.effective_noise, error.diagonal(0, 1, 2).real)


@pytest.mark.parametrize("method", ["clll-svd", "zf", "lr-mmse", "ml"])
@pytest.mark.parametrize("n_rx", [2, 3])
def test_decisions_are_those_of_the_reference_on_whitened_samples(n_rx, method):
    _, Y, H, R = jammed(2, 6, 2, n_rx, 100)
    W = np.linalg.inv(np.linalg.cholesky(R))
    expected = reference.detect(W @ Y, W @ H, 1, method, 4)
    assert np.array_equal(intforce.detect(Y, H, method=method, noise_cov=R), expected)


@pytest.mark.parametrize("power", [1, 1e6])
def test_a_spare_antenna_nulls_an_interferer(power):
    sent, Y, H, R = jammed(3, 500, 2, 3, 20, power)
    assert np.mean(intforce.detect(Y, H, noise_cov=R) != sent) < 0.005
    assert np.mean(intforce.detect(Y, H, R.diagonal(0, 1, 2).real) != sent) > 0.1


def test_a_diagonal_covariance_is_noise_var_and_batches_broadcast():
    _, Y, H, _ = jammed(4, 5, 2, 2, 30)
    R = np.array([np.diag([1, 2]), np.diag([3, 1])])[:, None]
    labels = intforce.detect(Y, H, noise_cov=R.tolist())
    assert np.array_equal(labels, intforce.detect(Y, H, R.diagonal(0, 2, 3)))
    assert labels.shape == (2, 5, 2, 30)
    assert intforce.design(H[0], noise_cov=np.empty((0, 2, 2))).B.shape == (0, 2, 2)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_the_scale_of_a_covariance_does_not_matter(scale):
    _, Y, H, R = jammed(5, 10, 2, 3, 30)
    scaled = intforce.detect(Y.astype(complex) * scale, H * scale, noise_cov=R * scale**2)
    assert np.array_equal(scaled, intforce.detect(Y, H, noise_cov=R))


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("n", [2, 3, 8])
def test_a_measured_covariance_needs_as_many_samples_as_antennas(n, dtype):
    rng = np.random.default_rng(6)
    for _ in range(30):
        z = oracle.gaussian(rng, n, 4 * n).astype(dtype)
        assert intforce.design(np.eye(n), noise_cov=z @ adjoint(z)).rate > 0
        with pytest.raises(ValueError, match="not positive definite"):
            intforce.design(np.eye(n), noise_cov=z[:, : n - 1] @ adjoint(z[:, : n - 1]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise_var": 1}, "both given"),
        ({"noise_cov": None}, "noise_var .* unless noise_cov"),
        ({"noise_cov": 1}, r"noise_cov has shape \(\)"),
        ({"noise_cov": np.eye(3)}, r"noise_cov has shape \(3, 3\)"),
        ({"noise_cov": [[1, 0.5j], [0.5j, 1]]}, "noise_cov is not Hermitian"),
        ({"noise_cov": [[1e-20, 1e-21], [0, 1e-20]]}, "noise_cov is not Hermitian"),
        ({"noise_cov": [[1 + 1j, 0], [0, 1]]}, "noise_cov is not Hermitian"),
        ({"noise_cov": [[1, 2], [2, 1]]}, "noise_cov is not positive definite"),
        ({"noise_cov": -np.eye(2)}, "noise_cov is not positive definite"),
        ({"noise_cov": [np.eye(2), np.zeros((2, 2))]}, r"noise_cov\[1\] is not positive definite"),
        ({"noise_cov": [[1, np.nan], [0, 1]]}, r"noise_cov\[0, 1\]=nan"),
        ({"noise_cov": [np.eye(2)] * 3, "H": [np.eye(2)] * 2}, r"noise_cov has \(3,\)"),
        ({"Y": [[0, np.inf], [0, 0]]}, r"Y\[0, 1\]=inf"),
        ({"H": [[1, np.inf], [0, 1]]}, r"H\[0, 1\]=inf"),
    ],
)
def test_a_wrong_covariance_is_named(changes, message):
    arguments = {"Y": np.ones((2, 2)), "H": np.eye(2), "noise_cov": [[2, 1j], [-1j, 2]]}
    with pytest.raises(ValueError, match=message):
        intforce.detect(**arguments | changes)
