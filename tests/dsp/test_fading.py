import numpy as np
import pytest
from gnuradio.intforce.dsp.simulation.fading import FadingModel
from scipy import stats


def draw(count=50_000, **model):
    return FadingModel(**model).draw(np.random.default_rng(1), count)


@pytest.mark.parametrize("k_factor", [0.0, 0.5, 10.0])
def test_amplitudes_are_rician_with_unit_power(k_factor):
    h = draw(n_tx=2, n_rx=3, k_factor=k_factor)[:, 2, 1]
    rice = stats.rice(np.sqrt(2 * k_factor), scale=np.sqrt(0.5 / (k_factor + 1)))
    assert rice.moment(2) == pytest.approx(1)
    assert stats.kstest(abs(h), rice.cdf).pvalue > 1e-3


@pytest.mark.parametrize(("tx", "rx"), [(0, 0), (0.7, 0), (0, -0.4), (0.5, 0.9), (1, 1)])
def test_covariance_is_the_kronecker_product_of_exponentials(tx, rx):
    h = draw(n_tx=3, n_rx=4, tx_correlation=tx, rx_correlation=rx).reshape(-1, 12)
    distance = abs(np.subtract.outer(np.arange(4), np.arange(4)))
    expected = np.kron(rx**distance, tx ** distance[:3, :3])
    np.testing.assert_allclose(h.T @ h.conj() / len(h), expected, atol=0.025)
    np.testing.assert_allclose(h.T @ h / len(h), 0, atol=0.025)


def test_draws_do_not_depend_on_how_the_count_is_cut():
    model = FadingModel(3, 4, k_factor=2, tx_correlation=0.3, rx_correlation=0.6)
    rng = np.random.default_rng(5)
    pieces = [model.draw(rng, count) for count in (1, 0, 7, 92)]
    np.testing.assert_array_equal(np.concatenate(pieces), model.draw(np.random.default_rng(5), 100))


@pytest.mark.parametrize(
    "bad", [{"k_factor": -1}, {"k_factor": np.nan}, {"tx_correlation": 1.1}, {"rx_correlation": -2}]
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        FadingModel(2, 2, **bad)
