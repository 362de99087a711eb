"""Recordings that are wider than the signal, off centre or mirrored."""

from pathlib import Path

import numpy as np
import pytest
from recording_layouts import write_sigmf
from transfers import CONTENT, band_of_noise, mixed, recorded_wide, send

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


@pytest.mark.parametrize(
    ("rate", "offset"), [(1.92e6, 0), (2.048e6, 0), (4e6, 8e5), (20e6, -7.3e6)]
)
def test_256_qam_arrives_and_the_log_is_in_the_recordings_terms(receive, rate, offset):
    heard = mixed(send(CONTENT, "--order=256"), 50)
    plain = receive(heard)[3]
    wide = recorded_wide(heard, rate / 2e6, (offset + 5000) / rate)
    meta = write_sigmf(Path("rx"), wide, sample_rate=rate)
    status, file, _, log = receive([meta], "--signal-rate=2M", "--offset", f"{offset / 1e6}M")
    assert (status, file) == (0, CONTENT)
    for entry, reference in zip(log, plain, strict=True):
        assert entry["time"] == pytest.approx(reference["sample_offset"] / 2e6, abs=1e-6)
        assert entry["sample_offset"] == pytest.approx(entry["time"] * rate, abs=1)
        assert entry["carrier_offset_hz"] == pytest.approx(5000, abs=100)


def test_neighbours_60_db_up_on_both_sides_cost_nothing(receive):
    wide = recorded_wide(mixed(send(CONTENT, "--order=64"), 35), 4, 0.2)
    flags = "--sample-rate=8M", "--signal-rate=2M", "--offset=1.6M"
    # They begin at half the signal's rate from its centre, and are faded in and out.
    fade = np.clip(np.hanning(wide.shape[1]) * 100, 0, 1) ** 2
    neighbours = 250 * fade * sum(band_of_noise(wide.shape, 0.2 + f, 0.2) for f in (-0.226, 0.226))
    alone, crowded = receive(wide, *flags), receive(wide + neighbours + 100 * fade, *flags)
    assert crowded[:2] == (0, CONTENT)
    for before, after in zip(alone[3], crowded[3], strict=True):
        assert after["snr_db"] == pytest.approx(before["snr_db"], abs=0.1)


def test_the_flag_overrides_a_wrong_rate_and_says_so(receive):
    meta = write_sigmf(Path("rx"), recorded_wide(mixed(send()), 2), sample_rate=48000)
    status, file, messages, _ = receive([meta], "--sample-rate=4M", "--signal-rate=2M")
    assert (status, file) == (0, CONTENT)
    assert "gives its rate as 48k" in messages
