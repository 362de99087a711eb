"""Error curves and rates, held against an independent implementation and against closed forms."""

from functools import partial

import numpy as np
import pytest
from conventional_link import in_order
from gnuradio.intforce import sim
from gnuradio.intforce.sim import joint_link
from scipy import integrate, stats

sweep = partial(sim.sweep, workers=1)

# The independent figures are Monte Carlo results too, and are rounded to two digits or to one.
BER_2X2 = {
    "zf": [7.7e-2, 2.9e-2, 9.7e-3, 3.2e-3, 1.0e-3],
    "mmse": [5.4e-2, 2.0e-2, 6.5e-3, 2.1e-3, 6.7e-4],
    "exhaustive": [3.8e-2, 6.1e-3, 6.6e-4, 6.6e-5, 6e-6],
    "clll-svd": [None, 6.1e-3, 6.7e-4, None, None],
    "lr-mmse": [3.6e-2, 5.8e-3, 6.3e-4, 6.3e-5, 5e-6],
    "successive": [3.2e-2, 5.1e-3, 5.7e-4, 6.2e-5, 5e-6],
    "ml": [2.9e-2, 4.5e-3, 5.2e-4, 5.7e-5, 5e-6],
}


def assert_ber(result, expected):
    for row in result.rows:
        figure = expected[row.method]
        slack = 0.04 if figure > 1e-4 else 0.1
        assert row.value, row
        # One and a half 95% intervals: three standard deviations.
        low, high = (row.value + 1.5 * (limit - row.value) for limit in (row.low, row.high))
        assert low * (1 - slack) <= figure, row
        # With a known channel each method has one right figure. A better estimator would beat it.
        assert figure <= high * (1 + slack) or result.settings.pilots, row
        assert high < 2.5 * figure, f"too few blocks to tell anything: {row}"


@pytest.mark.parametrize(("column", "snr_db"), list(enumerate([10, 15, 20, 25, 30])))
def test_ber_of_2x2_4qam(column, snr_db):
    expected = {method: row[column] for method, row in BER_2X2.items() if row[column]}
    budget = 2_000_000 if snr_db == 30 else 500_000
    result = sweep("ber", snr_db=snr_db, methods=expected, precision=0.02, max_blocks=budget)
    assert_ber(result, expected)


@pytest.mark.parametrize(
    ("link", "expected"),
    [
        ({"snr_db": 15, "pilots": 16}, {"clll-svd": 8.4e-3}),
        ({"snr_db": 20, "pilots": 16}, {"clll-svd": 9.5e-4}),
        ({"snr_db": 25, "order": 16}, {"mmse": 1.1e-2, "exhaustive": 3.1e-3, "ml": 1.9e-3}),
        ({"snr_db": 30, "order": 16}, {"mmse": 3.4e-3, "exhaustive": 3.5e-4, "ml": 2.1e-4}),
        ({"snr_db": 15, "antennas": "4x4"}, {"mmse": 2.0e-2, "clll-svd": 3.5e-3}),
    ],
)
def test_ber_of_other_links(link, expected):
    assert_ber(sweep("ber", methods=expected, precision=0.05, max_blocks=400_000, **link), expected)


def assert_rates(expected, tolerance, **link):
    methods = [method for method in expected if method != "capacity"]
    rows = sweep("rate", methods=methods, precision=0, **link).rows
    assert {row.method: row.value for row in rows} == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    ("antennas", "snr_db", "rates"),
    [
        ("2x2", 10, [5.53, 3.41, 3.66, 4.52, 4.52]),
        ("2x2", 20, [11.26, 8.66, 8.74, 10.18, 10.18]),
        ("2x2", 30, [17.75, 15.05, 15.06, 16.64, 16.65]),
        ("4x4", 20, [22.06, 12.05, 12.81, 18.74, 18.76]),
    ],
)
def test_ergodic_rates(antennas, snr_db, rates):
    expected = dict(zip(["capacity", "zf", "mmse", "clll", "clll-svd"], rates, strict=True))
    blocks, tolerance = (100_000, 0.06) if antennas == "2x2" else (20_000, 0.2)
    assert_rates(expected, tolerance, antennas=antennas, snr_db=snr_db, max_blocks=blocks)


def test_ergodic_rates_on_a_measured_link(measured_data):
    expected = {"capacity": 9.96, "mmse": 5.30, "clll-svd": 9.41}
    channels = measured_data / "intel5300_3x2.npy"
    assert_rates(expected, 0.03, channels=channels, normalize=False, snr_db=20, max_blocks=100_000)


def assert_one_frame_in_a_hundred_is_lost(method, **link):
    result = sweep("fer", methods=method, baselines="none", precision=0, max_blocks=15_000, **link)
    # 150 errors have a standard deviation of 8%.
    # A baseline has one right figure. Our own decoder may improve, as far as the outage limit.
    least = 0.007 if method.endswith("joint") else result.curve("outage")[0].low
    assert least < result.curve(method)[0].value < 0.013


@pytest.mark.parametrize(
    ("order", "code", "method", "snr_db"),
    [
        (order, code, method, snr_db)
        for order, code, snrs in [
            (4, "cc-1/2", (14.6, 24.5, 18.5, 13.2)),
            (4, "cc-3/4", (17.8, 28.3, 27.0, 17.3)),
            (16, "cc-3/4", (25.9, 35.0, 33.9)),
        ]
        for method, snr_db in zip(
            ("clll-svd", "mmse", "mmse-joint", "ml-joint"), snrs, strict=False
        )
    ],
)
def test_one_frame_in_a_hundred_is_lost_at_the_expected_snr(
    monkeypatch, order, code, method, snr_db
):
    # The independent figures are those of a conventional link that sends its bits in order.
    monkeypatch.setattr(joint_link, "rotating", in_order)
    assert_one_frame_in_a_hundred_is_lost(method, order=order, code=code, snr_db=snr_db)


@pytest.mark.parametrize(("method", "snr_db"), [("clll-svd", 11.3), ("successive", 11.1)])
def test_precoded_frames_are_lost_at_the_expected_snr(method, snr_db):
    assert_one_frame_in_a_hundred_is_lost(method, precoder="golden", snr_db=snr_db)


@pytest.mark.parametrize(("n_tx", "n_rx"), [(1, 1), (2, 3), (3, 3)])
def test_zero_forcing_has_its_closed_form(n_tx, n_rx):
    """Each stream sees a chi-squared gain with 2 (n_rx - n_tx + 1) degrees of freedom."""
    gain = stats.gamma(n_rx - n_tx + 1, scale=10 / n_tx)
    truth = integrate.quad(lambda g: stats.norm.sf(np.sqrt(g)) * gain.pdf(g), 0, 200)[0]
    (row,) = sweep("ber", antennas=(n_tx, n_rx), snr_db=10, methods="zf", precision=0.02).rows
    assert row.value == pytest.approx(truth, rel=0.03)


def test_outage_of_one_antenna_has_its_closed_form():
    link = {"antennas": "1x1", "snr_db": 15, "methods": "mmse", "precision": 0}
    snr = 10**1.5
    row = sweep("rate", outage=0.05, max_blocks=200_000, **link).curve("capacity")[0]
    assert row.outage.value == pytest.approx(np.log2(1 - snr * np.log(0.95)), rel=0.02)

    result = sweep("fer", code="cc-3/4", baselines="none", max_blocks=4000, **link)
    rate = 8 * result.settings.frame().n_bytes / 240
    assert result.curve("outage")[0].value == pytest.approx(
        1 - np.exp((1 - 2**rate) / snr), rel=0.05
    )
