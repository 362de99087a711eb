import numpy as np
import pytest
from gnuradio.intforce.dsp.tallies import ErrorTally, RateTally
from scipy import special, stats


@pytest.mark.parametrize(
    ("errors", "blocks"), [(0, 50), (1, 50), (17, 50), (50, 50), (0, 10**9), (400, 10**9)]
)
def test_frame_errors_get_the_clopper_pearson_interval(errors, blocks):
    _, low, high = ErrorTally(blocks, errors, errors).estimate(1)
    assert stats.binom.sf(errors - 1, blocks, low) == pytest.approx(
        0.025 if errors else 1, rel=1e-3
    )
    tail = 0.025 if errors < blocks else 1
    assert stats.binom.cdf(errors, blocks, high) == pytest.approx(tail, rel=1e-3)


def test_no_errors_bound_the_rate_by_the_blocks_and_not_by_the_bits():
    assert ErrorTally(1000).estimate(4096).high == pytest.approx(1 - 0.025 ** (1 / 1000))


@pytest.mark.parametrize("blocks", [100, 1000, 20_000])
def test_intervals_cover_bursty_errors_where_counting_bits_does_not(blocks):
    """BPSK on Rayleigh block fading, whose error rate has a closed form."""
    rng, snr, bits, runs = np.random.default_rng(2), 100.0, 500, 200
    truth = (1 - np.sqrt(snr / (1 + snr))) / 2
    covered = covered_by_bits = width = 0
    for _ in range(runs):
        errors = rng.binomial(bits, stats.norm.sf(np.sqrt(2 * snr * rng.exponential(size=blocks))))
        value, low, high = ErrorTally.of(errors).estimate(bits)
        covered += low <= truth <= high
        covered_by_bits += abs(value - truth) <= 1.96 * np.sqrt(truth / (bits * blocks))
        width += (high - low) / truth / runs
    assert covered >= 0.93 * runs
    assert covered_by_bits < 0.5 * runs
    assert blocks < 20_000 or width < 0.3


def test_ergodic_rate_of_many_blocks_has_the_normal_interval():
    rates = np.random.default_rng(3).gamma(9, size=5000)
    value, low, high = (RateTally.of(rates[:1234]) + RateTally.of(rates[1234:])).estimate()
    assert value == pytest.approx(rates.mean())
    assert (low, high) == pytest.approx(stats.norm.interval(0.95, value, stats.sem(rates)), 1e-4)


@pytest.mark.parametrize("scale", [0.01, 1, 20])
@pytest.mark.parametrize("probability", [0.01, 0.1, 0.5])
def test_outage_rate_is_the_quantile(scale, probability):
    law = stats.gamma(9, scale=scale)
    rates = law.rvs(100_000, random_state=4)
    value, low, high = RateTally.of(rates).outage(probability)
    assert value == pytest.approx(np.quantile(rates, probability), rel=2e-3)
    assert 0.97 * value < low <= law.ppf(probability) <= high < 1.03 * value


def test_outage_of_too_few_blocks_or_of_dead_channels_is_not_overstated():
    assert RateTally.of(np.linspace(5, 6, 20)).outage(0.01).low == 0
    assert RateTally.of(np.linspace(5, 6, 20)).outage(0.99).high == np.inf
    assert RateTally.of(np.repeat([0.0, 4.0], 500)).outage(0.01).value == 0


@pytest.mark.parametrize("blocks", [2, 5, 20])
@pytest.mark.parametrize("snr_db", [-10, 10, 30])
def test_the_interval_of_a_few_blocks_covers_the_ergodic_rate(blocks, snr_db):
    """One antenna on Rayleigh fading: skewed to the right at low SNR, and to the left at high."""
    snr = 10 ** (snr_db / 10)
    truth = np.exp(1 / snr) * special.exp1(1 / snr) / np.log(2)
    runs = np.log2(1 + snr * np.random.default_rng(blocks).exponential(size=(2000, blocks)))
    estimates = [RateTally.of(rates).estimate() for rates in runs]
    assert 0.94 < np.mean([low <= truth <= high for _, low, high in estimates]) < 0.985


@pytest.mark.parametrize(("blocks", "probability"), [(5, 0.5), (5, 0.01), (20, 0.01), (300, 0.01)])
def test_the_interval_of_a_few_blocks_covers_the_outage_rate(blocks, probability):
    runs = np.random.default_rng(blocks).random((1000, blocks))
    estimates = [RateTally.of(rates).outage(probability) for rates in runs]
    assert np.mean([low <= probability <= high for _, low, high in estimates]) > 0.95
