"""Small seeded runs of what docs/results.md reports."""

import burst_endurance
import numpy as np
import pytest
from burst_trials import (
    MEASURED,
    file_loss,
    loss_curves,
    measured_taps,
    noisy_link,
    rayleigh,
    snr_at,
)


def decibels_behind_the_ideal(snrs, curves):
    """At 10% loss. A receiver that is there already at the first SNR is credited with that SNR."""
    ours, ideal = (
        snrs[0] if curves[name][0] <= 0.1 else snr_at(0.1, snrs, curves[name])
        for name in ("clll-svd", "ideal")
    )
    return ours - ideal


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("code", ["none", "cc-3/4"])
def test_file_crosses_all_impairments_together(seed, code):
    assert file_loss(rayleigh(1, 2, seed), seed, code, size=30_000) == 0


def test_rayleigh_loss_is_under_half_of_mmse_and_near_the_ideal_receiver():
    snrs = [15, 18, 21, 24]
    curves = loss_curves(rayleigh(600, 0), snrs)
    assert curves["clll-svd"][-1] < min(0.04, curves["mmse"][-1] / 2)
    assert decibels_behind_the_ideal(snrs, curves) < 2.5


def test_multipath_costs_under_a_decibel_more_than_for_the_ideal_receiver():
    snrs = [21, 24, 27]
    curves = loss_curves(rayleigh(400, 2), snrs)
    assert decibels_behind_the_ideal(snrs, curves) < 1


@pytest.mark.parametrize("name", MEASURED)
def test_link_runs_over_measured_channels(measured_data, name):
    taps, error_db = measured_taps(measured_data, name)
    assert error_db < -20
    curves = loss_curves(taps[::6], [20, 32])
    assert curves["clll-svd"][0] < curves["mmse"][0]
    assert curves["clll-svd"][1] < 0.02


@pytest.mark.parametrize(
    ("order", "code", "snr_db"),
    [(4, "cc-1/2", 8.0), (4, "ldpc-1/2", 6.3), (16, "ldpc-3/4", 18.0), (64, "ldpc-3/4", 27.5)],
)
def test_coded_packets_cross_multipath_at_the_promised_snr(order, code, snr_db):
    loss_at = noisy_link(rayleigh(300, 2), {"order": order, "code": code}, 1500)
    assert loss_at(snr_db, "clll-svd") <= min(0.1, loss_at(snr_db, "mmse"))


@pytest.mark.parametrize("scene", burst_endurance.SCENES)
def test_noise_dc_and_tones_are_not_taken_for_bursts(scene):
    assert burst_endurance.listen(2_000_000, *scene)[:2] == (0, 0)


@pytest.mark.memory
def test_memory_is_flat_while_nothing_is_found():
    memory = burst_endurance.listen(20_000_000, *burst_endurance.SCENES[0])[2]
    assert np.ptp(memory[len(memory) // 2 :]) < 2


def test_soak_loses_only_the_spoilt_bursts():
    outcome, _ = burst_endurance.soak(3e6)
    assert min(outcome.sent, outcome.bad_samples) > 1000
    assert (outcome.lost, outcome.wrong) == ([], 0)


def test_link_carries_packets_after_every_restart():
    burst_endurance.start_and_stop(12)
