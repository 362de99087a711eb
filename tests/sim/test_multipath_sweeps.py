# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps whose frames lie across the packet link's subcarriers."""

import re

import numpy as np
import pytest
from gnuradio.intforce.dsp.simulation.fading import FadingModel
from gnuradio.intforce.sim import load_sweep, subcarriers, sweep

LINK = {"code": "ldpc-1/2", "symbols": 960, "precision": 0, "workers": 1, "methods": "clll-svd"}


def rates(**options):
    return {row.method: row.value or 0 for row in sweep("fer", **LINK | options).rows}


def test_subcarriers_have_the_correlation_of_an_exponential_profile():
    H = subcarriers.draw_responses(FadingModel(2, 3, k_factor=1), 2, np.random.default_rng(1), 3000)
    H = H[:, subcarriers.PLACES]
    assert H.mean() == pytest.approx(0.5**0.5, abs=0.01)
    scatter = H - 0.5**0.5
    measured = np.mean(scatter * scatter[:, :1].conj(), axis=(0, 2, 3))
    turn = np.exp(-2j * np.pi * (subcarriers.FREQUENCIES - subcarriers.FREQUENCIES[0]) / 64)
    decay = np.exp(-1 / 2)
    np.testing.assert_allclose(measured, (1 - decay) / (1 - decay * turn) / 2, atol=0.02)


def test_without_echoes_it_is_flat_fading():
    link = {"snr_db": 5, "max_blocks": 600}
    assert rates(delay_spread=0, **link) == pytest.approx(rates(**link), abs=0.06)


def test_with_echoes_integer_forcing_is_level_with_soft_ml_and_ahead_of_soft_mmse():
    lost = rates(delay_spread=2, order=16, code="ldpc-3/4", snr_db=16, max_blocks=300)
    assert lost["outage"] < lost["clll-svd"] < 1.3 * lost["ml-joint"] < lost["mmse-joint"]


def test_it_takes_pilots_and_a_precoder_and_resumes_from_its_file(tmp_path):
    link = LINK | {"delay_spread": 1.5, "pilots": 8, "precoder": "golden", "snr_db": [4, 30]}
    sweep("fer", out=tmp_path / "a.csv", max_blocks=20, **link)
    resumed = sweep("fer", out=tmp_path / "a.csv", max_blocks=40, **link)
    assert resumed.rows == load_sweep(tmp_path / "a.csv").rows
    assert resumed.rows == sweep("fer", max_blocks=40, **link).rows
    assert [row.errors > 0 for row in resumed.curve("clll-svd")] == [True, False]
    with pytest.raises(ValueError, match=r"delay_spread 1\.5, not 2"):
        sweep("fer", out=tmp_path / "a.csv", max_blocks=40, **link | {"delay_spread": 2})


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [
        ("fer", {"symbols": 1000}, "multiple of 48, such as 960"),
        ("fer", {"symbols": 240, "precoder": "golden"}, "multiple of 96"),
        ("fer", {"channels": np.eye(2) + 0j}, "measured channels take no delay spread"),
        ("fer", {"delay_spread": -1}, "delay_spread"),
        ("ber", {}, "use fer, or ber with a code"),
        ("rate", {}, "use fer, or ber with a code"),
    ],
)
def test_what_cannot_be_laid_out_is_refused(kind, options, cause):
    with pytest.raises(ValueError, match=cause):
        sweep(kind, **{"delay_spread": 2} | options)


def test_a_curve_that_falls_straight_to_no_errors_stays_in_the_summary():
    table = sweep("fer", delay_spread=2, snr_db=[2, 14], max_blocks=50, **LINK).table()
    assert re.search(r"clll-svd +over 2 dB +\(no errors at 14 dB", table)
