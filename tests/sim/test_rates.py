import numpy as np
import pytest
from gnuradio import intforce
from gnuradio.intforce.dsp.simulation.fading import FadingModel
from gnuradio.intforce.sim.rates import capacity, mismatched_rate


@pytest.mark.parametrize(("n_tx", "n_rx"), [(1, 1), (2, 2), (3, 5), (8, 8)])
@pytest.mark.parametrize("noise_var", [100, 0.01, 1e-10])
@pytest.mark.parametrize("correlation", [0, 1])
def test_capacity_follows_from_the_singular_values_at_any_rank(n_tx, n_rx, noise_var, correlation):
    H = FadingModel(n_tx, n_rx, rx_correlation=correlation).draw(np.random.default_rng(0), 50)
    expected = np.log2(1 + np.linalg.svd(H, compute_uv=False) ** 2 / noise_var).sum(-1)
    np.testing.assert_allclose(capacity(H, noise_var), expected, rtol=1e-8)


@pytest.mark.parametrize("method", ["zf", "mmse", "lr-mmse", "clll-svd", "successive"])
def test_a_perfect_estimate_gives_the_designed_rate(method):
    H = FadingModel(3, 4).draw(np.random.default_rng(1), 200)
    d = intforce.design(H, 0.05, method)
    rates = mismatched_rate(d.A, d.B, (H, 0.05), (H, np.full(4, 0.05)), method)
    np.testing.assert_allclose(rates, d.rate, atol=1e-3)


def test_a_wrong_estimate_gives_the_rate_of_the_noise_that_is_really_left():
    rng = np.random.default_rng(2)
    H = FadingModel(2, 2).draw(rng, 5)
    estimate = H + 0.1 * FadingModel(2, 2).draw(rng, 5)
    d = intforce.design(estimate, 0.004)
    X = intforce.modulate(rng.integers(4, size=(5, 2, 50_000)))
    Y = H @ X + np.sqrt(0.01 / 2) * rng.standard_normal((5, 2, 100_000)).view(complex)
    worst = np.mean(abs(d.B @ Y - d.A @ X) ** 2, -1).max(-1)
    rates = mismatched_rate(d.A, d.B, (H, 0.01), (estimate, np.full(2, 0.004)), "clll-svd")
    np.testing.assert_allclose(rates, -2 * np.log2(worst), atol=0.05)
