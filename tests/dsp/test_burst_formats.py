# SPDX-License-Identifier: GPL-3.0-or-later
"""Small seeded runs of what docs/results.md says of the nine formats."""

import numpy as np
import pytest
from burst_rooms import PROMISED_SNR_DB, Room, narrowband, pulse, share_of_the_best_choice
from gnuradio.intforce.dsp.burst import modulate_burst
from gnuradio.intforce.dsp.burst.stages import FrontEnd
from test_burst_air import H, decode, fixed, gaussian, jakes, lost, stream

OLDER_4, OLDER_16 = {"code": "ldpc-1/2"}, {"order": 16, "code": "ldpc-3/4"}


@pytest.mark.parametrize(("mcs", "snr_db"), PROMISED_SNR_DB.items())
def test_each_format_loses_about_a_tenth_at_its_snr(mcs, snr_db):
    """The limit is four deviations above 10%, which a loss of half a decibel would reach."""
    assert Room(snr_db).loss(400, mcs=mcs, retrain=0) < 0.16


def test_swapping_antennas_rides_out_flat_fading():
    assert Room(11.5, spread=0).loss(500, mcs=1, retrain=0) < 0.03


@pytest.mark.parametrize("method", ["clll-svd", "ml", "mmse", "zf"])
def test_every_codeword_meets_both_antennas_and_weighs_each_by_its_own_noise(method):
    def one_weak(_, x):
        return np.diag([1, 0.2]) @ x

    assert not lost(stream(10, {"mcs": 1}, 15, one_weak), 10, method)
    assert len(lost(stream(10, OLDER_4, 15, one_weak), 10, method)) == 10


@pytest.mark.parametrize(("mcs", "snr_db"), [(1, 7.0), (4, 21.0)])
def test_mmse_stays_the_plain_linear_receiver(mcs, snr_db):
    """It is a baseline, so it may get neither worse nor the decoder of integer forcing."""
    ours, plain = (Room(snr_db).loss(300, m, mcs=mcs, retrain=0) for m in ("clll-svd", "mmse"))
    assert ours < plain and 0.03 < plain < 0.2


@pytest.mark.parametrize("retrain", [0, 16])
def test_long_pulse_takes_only_a_little_from_each_word(retrain):
    assert Room(20, interferer=pulse(28, 10)).loss(80, mcs=1, retrain=retrain) < 0.1


@pytest.mark.parametrize("retrain", [0, 16])
@pytest.mark.parametrize("form", [{"mcs": 1}, OLDER_4])
def test_late_narrowband_signal_costs_only_its_own_subcarriers(form, retrain):
    assert Room(25, interferer=narrowband(0)).loss(80, **form, retrain=retrain) < 0.1


@pytest.mark.parametrize("n_rx", [2, 3])
@pytest.mark.parametrize("form", [{"mcs": 4}, {"mcs": 4, "retrain": 0}, OLDER_16])
def test_overdriven_amplifier_spares_integer_forcing(form, n_rx):
    assert Room(35, saturation=0.3, n_rx=n_rx).loss(80, **form) < 0.08


@pytest.mark.parametrize("n_rx", [2, 4])
@pytest.mark.parametrize("snr_db", [8, 40])
def test_noise_alone_is_not_taken_for_distortion(snr_db, n_rx):
    """Only for distortion does the estimator mix the antennas."""
    y = stream(100, {"mcs": 4}, snr_db, lambda rng, x: gaussian(rng, n_rx, 2) @ x, length=100)
    mixed = [
        found.estimated.y[-1][-1] != found.arrival.subcarriers().ravel()[-1]
        for found in FrontEnd(n_rx).feed(y)
        if found.shape
    ]
    assert len(mixed) > 90 and sum(mixed) <= 2


@pytest.mark.parametrize("form", [{"mcs": 1}, OLDER_4 | {"retrain": 16}])
def test_fast_channel_is_not_taken_for_interference(form):
    assert len(lost(stream(60, form, 22, jakes(200 / 2e6)), 60)) <= 3


def test_rising_gain_on_one_antenna_is_not_taken_for_interference():
    def rising(rng, x):
        ramp = np.clip((np.arange(x.shape[1]) - rng.integers(900, 6000)) / 3000, 0, 1)
        return H[:2] @ x * 10 ** np.outer([1, 0], ramp)

    assert len(lost(stream(20, {"mcs": 1}, 25, rising), 20)) <= 2


@pytest.mark.parametrize(("snr_db", "spread"), [(10, 2), (20, 0), (30, 2)])
def test_following_best_mcs_delivers_most_of_what_hindsight_would(snr_db, spread):
    assert share_of_the_best_choice(Room(snr_db, spread), 80) > 0.8


@pytest.mark.parametrize("mcs", [1, 9])
def test_best_mcs_steps_down_for_an_amplifier(mcs):
    advice = [b.best_mcs for b in Room(35, saturation=0.3).bursts(20, mcs=mcs) if b]
    assert np.median(advice) == 4 and max(advice) <= 5


@pytest.mark.parametrize("mcs", [1, 9])
@pytest.mark.parametrize("channel", [fixed, jakes(10 / 2e6)])
def test_best_mcs_reaches_the_top_on_a_still_or_slow_channel(channel, mcs):
    assert np.median([b.best_mcs for b in decode(stream(20, {"mcs": mcs}, 42, channel))]) == 9


def test_best_mcs_knows_that_streams_which_look_alike_hide_each_other():
    """The capacity would carry mcs 5, but swapping the two points hardly changes what is heard."""

    def alike(_, x):
        return np.array([[1, 1.02], [1, 0.98]]) @ x

    assert max(b.best_mcs for b in decode(stream(5, {"mcs": 1}, 32, alike))) <= 3


def test_best_mcs_is_below_a_format_that_was_lost():
    y = stream(1, {"mcs": 5, "retrain": 0}, 40, fixed)
    other = modulate_burst(bytes(1500), 0, mcs=5, retrain=0)
    y[:, 64 + 640 : 64 + 1600] = H[:2] @ other[:, 640:1600]  # sound pilots, and wrong data
    [burst] = decode(y)
    assert not burst.crc_ok and burst.best_mcs < 5
