"""What `sweep` promises about its draws, its stopping rule, its memory and its arguments."""

import re
import tracemalloc

import numpy as np
import pytest
from gnuradio import intforce
from gnuradio.intforce.dsp.checks import METHODS
from gnuradio.intforce.files.figures import curve_style
from gnuradio.intforce.sim import sweep
from gnuradio.intforce.sim.options import parse_antennas, parse_snr


def quick(kind, **options):
    return sweep(kind, **{"precision": 0, "max_blocks": 2000, "workers": 1} | options)


def test_methods_meet_the_same_draws():
    # With one stream and 4-QAM these all take the same decisions.
    rows = quick("ber", antennas="1x2", snr_db=5, methods="zf,mmse,ml").rows
    assert len({row.errors for row in rows}) == 1
    assert rows[0].errors > 100


def test_a_point_does_not_depend_on_what_else_is_swept_but_on_the_seed():
    alone = quick("ber", snr_db=10, methods="mmse").rows
    assert alone == quick("ber", snr_db="0:20:10", methods="ml,mmse").curve("mmse")[1:2]
    assert alone != quick("ber", snr_db=10, methods="mmse", seed=1).rows


@pytest.mark.parametrize("kind", ["ber", "fer", "rate"])
@pytest.mark.parametrize("pilots", [0, 8])
def test_every_method_works_in_every_kind(kind, pilots):
    result = quick(
        kind,
        antennas="3x2",
        order=16,
        snr_db=[0, 100],
        methods=METHODS,
        pilots=pilots,
        max_blocks=50,
    )
    for method in METHODS:
        noisy, quiet = result.curve(method)
        assert (
            quiet.value > 40 > noisy.value if kind == "rate" else noisy.errors > quiet.errors == 0
        )


def test_coded_ber_counts_the_bits_of_the_payload():
    coded = quick("ber", code="cc-1/2", snr_db=12, methods="clll-svd", max_blocks=1000)
    bare = quick("ber", snr_db=12, methods="clll-svd")
    assert coded.rows[0].trials == 1000 * 8 * coded.settings.frame().n_bytes
    assert 0 < coded.rows[0].value < bare.rows[0].value


def test_a_point_stops_at_its_precision_or_else_at_its_budget():
    result = sweep(
        "ber", snr_db=[15, 35], methods="mmse,clll", precision=0.03, max_blocks=123_456, workers=1
    )
    easy, hard = result.curve("clll")
    assert (easy.status, hard.status, hard.blocks) == ("precise", "budget", 123_456)
    assert 0.025 < (easy.high - easy.low) / (2 * easy.value) < 0.03
    assert result.curve("mmse")[0].blocks == easy.blocks


def test_no_errors_are_a_bound():
    result = quick("ber", snr_db=80, methods="ml")
    (row,) = result.rows
    assert (row.value, row.errors) == (None, 0)
    assert row.high == pytest.approx(3.69 / 2000, rel=0.01)
    assert "< 1.84e-03" in result.table()


def test_snr_at_interpolates_between_points():
    result = quick("ber", antennas="1x1", snr_db="10:30:10", methods="zf", max_blocks=200_000)
    assert result.snr_at("zf", 1e-2) == pytest.approx(16.9, abs=0.2)  # from the closed form
    assert result.snr_at("zf", 1e-9) is None


@pytest.mark.parametrize(("blocks", "symbols"), [(50, 100), (20_000, 2)])
def test_a_quoted_snr_comes_with_an_interval_that_holds_the_truth(blocks, symbols):
    link = {"antennas": "1x1", "snr_db": "12:36:3", "methods": "zf", "max_blocks": blocks}
    tables = [quick("ber", symbols=symbols, seed=seed, **link).table() for seed in range(10)]
    quotes = [re.search(r"zf +\S+ dB +\((\S+) to (over )?([\d.]+)", table) for table in tables]
    assert sum(map(bool, quotes)) >= 3
    for low, open_ended, high in (quote.groups() for quote in quotes if quote):
        assert float(low) < 26.98 < float(high)  # from the closed form
        assert bool(open_ended) == (blocks == 50)


def test_a_curve_that_the_plots_do_not_know_has_a_style():
    style = curve_style("new-method")
    assert style["label"] == "new-method"
    assert all(style["color"] != curve_style(method)["color"] for method in ("mmse", "clll-svd"))


@pytest.mark.parametrize(
    "harder", [{"k_factor": 10}, {"tx_correlation": 0.9}, {"rx_correlation": 0.9}, {"pilots": 3}]
)
def test_each_impairment_lowers_the_rate(harder):
    plain, impaired = (quick("rate", snr_db=20, methods="clll", **o).rows[0] for o in ({}, harder))
    assert impaired.high < plain.low - 1


def test_measured_channels_are_drawn_evenly_and_normalized():
    channels = [np.zeros((2, 2)), 7j * np.eye(2)]  # become 0 and 2i I
    link = {"channels": channels, "snr_db": 10, "methods": "mmse", "max_blocks": 20_000}
    assert quick("rate", **link).rows[0].value == pytest.approx(np.log2(1 + 5 * 4), rel=0.03)
    raw = quick("rate", normalize=False, **link)
    assert raw.rows[0].value == pytest.approx(np.log2(1 + 5 * 49), rel=0.03)


@pytest.mark.parametrize("kind", ["ber", "fer", "rate"])
@pytest.mark.parametrize("pilots", [0, 3])
def test_singular_channels_give_finite_results(kind, pilots):
    channels = [np.zeros((2, 2)), np.ones((2, 2)), [[1, 0], [1j, 0]]]
    rows = quick(kind, channels=channels, snr_db=[-20, 100], pilots=pilots, max_blocks=200).rows
    assert np.isfinite([(row.low, row.high) for row in rows]).all()


def test_work_limit_hits_are_counted_for_each_row_on_any_workers():
    link = {"antennas": "4x4", "order": 16, "snr_db": 10, "methods": "mmse,ml", "work_limit": 5}
    with pytest.warns(intforce.WorkLimitWarning) as caught:
        result, spread = (quick("ber", max_blocks=2100, workers=n, **link) for n in (1, 2))
    mmse, ml = result.rows
    assert mmse.work_limit_hits == 0 < ml.work_limit_hits == caught[0].message.count
    assert spread.rows == result.rows
    assert f"ml at 10 dB hit its work limit {ml.work_limit_hits:,} times" in result.table()


@pytest.mark.memory
@pytest.mark.parametrize("kind", ["ber", "rate"])
def test_memory_does_not_grow_with_the_trials(kind):
    def peak(blocks):
        tracemalloc.start()
        quick(kind, snr_db=20, methods="mmse", max_blocks=blocks)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    few = peak(30_000)
    assert peak(600_000) < 1.1 * few


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:30:10", [0, 10, 20, 30]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("-5:4:4, 20,3", [-5, -1, 3, 20]),
        ("10:0:-5", [0, 5, 10]),
        ("7:7:1", [7]),
        ("-10:10:2", list(range(-10, 11, 2))),
        ("-10:5:5", [-10, -5, 0, 5]),
        ("-8:2:5", [-8, -3, 2]),
        ("0:10:5dB, 12 dB", [0, 5, 10, 12]),
    ],
)
def test_snr_ranges_include_their_ends(text, values):
    assert parse_snr(text) == values


@pytest.mark.parametrize(
    "text",
    ["0:5:30", "-10:2:10", "-20:5:10", "-10:2:4", "5:5:30", "10:-2:-10", "-5:0.5:5", "2:2:9"],
)
def test_matlabs_order_is_refused_with_the_range_that_was_meant(text):
    first, step, last = map(float, text.split(":"))
    with pytest.raises(ValueError, match="FIRST:LAST:STEP") as refusal:
        parse_snr(text)
    meant = re.search(r"as in (\S+)\.", str(refusal.value))[1]
    assert parse_snr(meant) == sorted(np.arange(first, last + step / 100, step))


def test_the_smaller_antenna_count_is_the_transmitters():
    assert {parse_antennas(a) for a in ("2x4", "4x2", "4×2", "2X4", (4, 2))} == {(2, 4)}


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("ser", {}, "ser"),
        ("ber", {"antennas": "2"}, "2x2"),
        ("ber", {"antennas": "9x2"}, "9"),
        ("ber", {"order": 8}, "8"),
        ("ber", {"methods": "mmse,lll"}, "lll"),
        ("ber", {"methods": ""}, "no receiver"),
        ("ber", {"snr_db": "0:5:30"}, "FIRST:LAST:STEP"),
        ("ber", {"snr_db": "0:30:0"}, "FIRST:LAST:STEP"),
        ("ber", {"snr_db": "0:30"}, "FIRST:LAST:STEP"),
        ("ber", {"snr_db": "0:30:1e-9"}, "limit"),
        ("ber", {"snr_db": [np.nan]}, "snr"),
        ("ber", {"snr_db": []}, "snr"),
        ("ber", {"pilots": 2}, "at least 3"),
        ("ber", {"max_blocks": 0}, "max_blocks"),
        ("ber", {"precision": -1}, "precision"),
        ("ber", {"seed": -1}, "seed"),
        ("ber", {"delta": 0.2}, "delta"),
        ("ber", {"radius": 8}, "exhaustive"),
        ("ber", {"workers": 0}, "workers"),
        ("ber", {"scheduler": "tcp://127.0.0.1:1", "workers": 2}, "not both"),
        ("ber", {"channels": 1j * np.eye(2), "k_factor": 1}, "K-factor"),
        ("ber", {"channel_axes": "rx,tx"}, "--channels"),
        ("fer", {"order": 64, "code": "cc-1/2"}, "cc-1/2"),
        ("rate", {"precoder": "golden", "antennas": "3x3"}, "golden"),
        ("ber", {"precoder": "golden", "symbols": 7}, "7"),
        ("fer", {"precoder": "silver"}, "silver"),
        ("fer", {"baselines": "zf-joint"}, "zf-joint"),
        ("ber", {"baselines": "ml-joint"}, "coded"),
        ("ber", {"methods": "outage"}, "no receiver"),
        ("rate", {"code": "cc-1/2"}, "code"),
        ("rate", {"outage": 0}, "outage"),
    ],
)
def test_bad_arguments_are_named_before_a_file_is_touched(tmp_path, kind, options, message):
    with pytest.raises(ValueError, match=message):
        quick(kind, out=tmp_path / "a.csv", **options)
    assert not list(tmp_path.iterdir())
