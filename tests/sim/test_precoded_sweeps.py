"""The Golden precoder in each kind of sweep."""

from functools import partial

import numpy as np
import pytest
from gnuradio.intforce import sim
from gnuradio.intforce.dsp.checks import METHODS

sweep = partial(sim.sweep, precision=0, workers=1)


@pytest.mark.parametrize("kind", ["ber", "fer", "rate"])
@pytest.mark.parametrize("pilots", [0, 8])
def test_every_method_works_behind_the_precoder(kind, pilots):
    link = {"antennas": "3x2", "methods": METHODS, "pilots": pilots, "max_blocks": 20}
    result = sweep(kind, precoder="golden", snr_db=[-5, 100], **link)
    assert "golden precoder" in result.table()
    for method in METHODS:
        noisy, quiet = result.curve(method)
        if kind == "rate":
            assert noisy.value < 40 < quiet.value < result.curve("capacity")[1].value + 1e-6
        else:
            assert noisy.errors > quiet.errors == 0


def test_zero_forcing_has_the_rate_of_its_closed_form():
    """Each stream takes (5 ± √5) / 10 of its power from one antenna, the rest from the other."""
    link = {"channels": np.diag([1j, 0.1]), "normalize": False, "snr_db": 30, "max_blocks": 2}
    (row,) = sweep("rate", methods="zf", precoder="golden", **link).curve("zf")
    share = (5 + 5**0.5) / 10
    noise = 2e-3 * (share / 0.1**2 + 1 - share)
    assert row.value == pytest.approx(2 * np.log2(1 + 1 / noise), rel=1e-4)


def test_uncoded_errors_match_an_independent_simulation():
    link = {"methods": "clll,successive", "snr_db": 20, "max_blocks": 40_000}
    values = [row.value for row in sweep("ber", precoder="golden", **link).rows]
    assert values == pytest.approx([9.7e-4, 3.0e-4], rel=0.3)


def test_the_precoder_helps_integer_forcing_and_leaves_the_baselines_alone():
    link = {"methods": "successive", "snr_db": 10, "max_blocks": 3000}
    plain, golden = (sweep("fer", precoder=name, **link) for name in ("none", "golden"))
    assert golden.curve("successive")[0].high < plain.curve("successive")[0].low / 2
    for name in ("mmse-joint", "ml-joint"):
        assert golden.curve(name)[0].value == pytest.approx(plain.curve(name)[0].value, rel=0.15)
