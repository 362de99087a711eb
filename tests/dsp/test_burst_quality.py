# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures that people set their gains by: the payload's EVM, and each antenna's level."""

import numpy as np
import pytest
from gnuradio.intforce.dsp.burst import modulate_burst
from test_burst_air import H, decode, fixed, gaussian, stream

PAYLOAD_START = 64 + 8 * 80


def mean_of(name, y):
    return np.mean([getattr(burst, name) for burst in decode(y)], axis=0)


@pytest.mark.parametrize(("retrain", "estimation_db"), [(0, 0.3), (16, 1.7)])
@pytest.mark.parametrize("snr_db", [8, 20, 40])
def test_evm_is_the_inverse_of_the_snr_when_only_noise_harms_the_link(
    snr_db, retrain, estimation_db
):
    """Two retraining symbols leave an error in H x as large as the noise; the mean of two, 2/3."""
    y = stream(10, {"code": "cc-1/2", "retrain": retrain}, snr_db, fixed)
    true_snr_db = snr_db + 10 * np.log10(np.mean(abs(H[:2]) ** 2))
    assert mean_of("evm_db", y) == pytest.approx(estimation_db - true_snr_db, abs=0.6)


@pytest.mark.parametrize("error_db", [-10, -25])
def test_evm_shows_an_error_in_the_payload_that_the_snr_does_not(error_db):
    def distorting(rng, x):
        x[:, PAYLOAD_START:] += gaussian(rng, *x.shape)[:, PAYLOAD_START:] * (
            0.25 * np.sqrt(64 / 52) * 10 ** (error_db / 20)
        )
        return H[:2] @ x

    y = stream(10, {"order": 16}, 45, distorting)
    assert mean_of("snr_db", y) > 40
    assert mean_of("evm_db", y) == pytest.approx(error_db, abs=1)


def test_dead_antenna_leaves_the_evm_as_it_is():
    y = stream(10, {"code": "cc-1/2"}, 25, lambda _, x: np.array([[1, 1j], [0, 0]]) @ x)
    assert mean_of("evm_db", y) == pytest.approx(-22, abs=1)


def test_level_is_each_antennas_rms_against_full_scale_without_the_dc():
    x = np.pad(modulate_burst(bytes(100), 0), [(0, 0), (200, 200)])
    [burst] = decode(np.diag([1, 0.01]) @ x + 0.002)
    np.testing.assert_allclose(burst.level_dbfs, 20 * np.log10([0.25, 0.0025]), atol=0.3)


def test_burst_without_a_payload_has_no_evm():
    x = modulate_burst(bytes(1000), 0)
    cut, whole = decode(np.hstack([x[:, :800], x]))
    assert cut.header_ok and cut.evm_db is None
    assert whole.evm_db < -50
