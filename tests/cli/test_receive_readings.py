"""A recording that was read in the wrong way gets the flags that give its file."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio.intforce.analysis.diagnosis import survey
from recording_layouts import encode, write_sigmf
from transfers import (
    CONTENT,
    FOUR,
    band_of_noise,
    cause_of,
    mixed,
    noise,
    recorded_wide,
    send,
    with_tone,
)

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def with_neighbour(y):
    wide = recorded_wide(y, 5, -0.27)
    return wide + 8 * band_of_noise(wide.shape, 0.05, 0.3) + 0.5


MISREAD = {
    "twice the rate": (lambda y: recorded_wide(y, 2), "--sample-rate 4M --signal-rate 2M"),
    "nearly the rate": (lambda y: recorded_wide(y, 1.024), "--sample-rate 2.048M --signal-rate 2M"),
    "within a part in 300": (
        lambda y: recorded_wide(y, 1.003),
        "--sample-rate 2.006M --signal-rate 2M",
    ),
    "off centre": (lambda y: recorded_wide(y, 1, 0.3), "--sample-rate 2M --offset 600k"),
    "a neighbour 30 dB up": (with_neighbour, "--sample-rate 10M --signal-rate 2M --offset -2.7M"),
    "mirrored": (lambda y: 1j * y.conj(), "--swap-iq"),
    "mirrored, with a tone": (lambda y: with_tone(y).conj(), "--swap-iq"),
    "mirrored and wide": (
        lambda y: recorded_wide(y, 1.6, 0.125).conj(),
        "--sample-rate 3.2M --signal-rate 2M --offset 400k --swap-iq",
    ),
    "planar": (lambda y: y.reshape(1, -1), "--planar"),
    "four antennas": (lambda y: FOUR @ y, "--antennas 4"),
    "two antennas twice": (lambda y: np.vstack([y, y]), "--antennas 4"),
    "three antennas": (lambda y: FOUR[:3] @ y, "--antennas 3"),
}


@pytest.mark.parametrize("name", MISREAD)
def test_the_flags_that_are_named_give_the_file(receive, name):
    record, flags = MISREAD[name]
    heard = record(mixed(send(CONTENT, "--order=16")))
    heard = heard[:, : heard.shape[1] // 2 * 2]
    assert re.search("--[^(]*", cause_of(receive, heard))[0].strip() == flags
    assert receive(heard, *flags.split())[:2] == (0, CONTENT)


def test_wide_files_for_each_antenna_are_not_taken_for_more_antennas(receive):
    wide = recorded_wide(mixed(send()), 2, 0.2)
    names = [write_sigmf(Path(f"rx{i}"), row / 2, sample_rate=5e6) for i, row in enumerate(wide)]
    assert cause_of(receive, names).endswith("; use --signal-rate 2.5M --offset 1M")
    for i, row in enumerate(wide):
        Path(f"rx{i}.cf").write_bytes(encode(row, "cf32_le"))
    assert "antennas" not in cause_of(receive, ["rx0.cf", "rx1.cf"])


def test_flags_that_do_harm_are_named(receive):
    assert "decodes as it is" in cause_of(receive, mixed(send()), "--swap-iq")


def test_signal_after_a_long_wait_is_still_tried(receive, monkeypatch):
    monkeypatch.setattr(survey, "EXCERPT", 1 << 17)
    wait = 0.004 * noise((2, 300_000))
    assert "--swap-iq" in cause_of(receive, np.hstack([wait, mixed(send()).conj(), wait]))


@pytest.mark.parametrize(
    ("datatype", "given", "step", "flags"),
    [
        ("ci16_le", "fc32", 1, "--format sc16"),
        ("ci16_be", "sc16", 1, "--format ci16_be"),
        ("cf32_le", "sc16", 1, "--format fc32"),
        ("cf64_le", "fc32", 1, "--format fc64"),
        ("ci8", "cu8", 1, "--format sc8"),
        ("cu8", "fc32", 2, "--format cu8 --sample-rate 4M --signal-rate 2M"),
    ],
)
def test_the_sample_type_that_is_named_gives_the_file(receive, datatype, given, step, flags):
    Path("rx.dat").write_bytes(encode(recorded_wide(mixed(send()), step) / 2, datatype))
    assert f"; use {flags}" in cause_of(receive, ["rx.dat"], f"--format={given}")
    assert receive(["rx.dat"], *flags.split())[:2] == (0, CONTENT)


def test_a_sample_type_is_found_after_a_long_wait(receive, monkeypatch):
    monkeypatch.setattr(survey, "EXCERPT", 1 << 16)
    heard = np.hstack([0.004 * noise((2, 400_000)), mixed(send()) / 2])
    Path("rx.dat").write_bytes(encode(heard, "ci16_le"))
    assert cause_of(receive, ["rx.dat"]).endswith("use --format sc16")


def test_metadata_that_names_the_wrong_sample_type(receive):
    meta = write_sigmf(Path("rx"), mixed(send()) / 2, "cf32_le")
    meta.write_text(meta.read_text().replace("cf32_le", "cf64_le"))
    assert cause_of(receive, [meta]).endswith("use --format fc32")
    assert receive([meta], "--format=fc32")[:2] == (0, CONTENT)


def test_a_needless_planar_is_named(receive):
    cause = cause_of(receive, mixed(send()), "--planar")
    assert cause.endswith("use --antennas 2, and drop --planar")


def test_a_wrong_id_lists_the_right_ones(receive):
    send()
    right = cause_of(receive, ["tx"], "--select=0000").split()[-1]
    assert receive(["tx"], "--select", right)[:2] == (0, CONTENT)
