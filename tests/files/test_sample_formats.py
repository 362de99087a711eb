"""A headerless file in the wrong format gets the right hint, and in the right format none."""

import numpy as np
import pytest
from gnuradio.intforce.files.recordings.formats import format_hint
from gnuradio.intforce.files.recordings.reader import open_recording
from recording_layouts import encode

NOISE = np.random.default_rng(0).normal(size=(2, 40_000)).view(np.complex128) / np.sqrt(2)
LOUD = 0.2 * NOISE * [[1], [0.3]] + 0.02
TWELVE_BITS = np.round(LOUD * 2048) / 2048

FILES = {
    "float": ("fc32", encode(LOUD, "cf32_le")),
    "faint float": ("fc32", encode(LOUD * 1e-6, "cf32_le")),
    "float in counts": ("fc32", encode(TWELVE_BITS * 32768, "cf32_le")),
    "double": ("fc64", encode(LOUD, "cf64_le")),
    "double from float": ("fc64", encode(LOUD.astype(np.complex64), "cf64_le")),
    "double from a converter": ("fc64", encode(TWELVE_BITS, "cf64_le")),
    "big-endian float": ("cf32_be", encode(LOUD, "cf32_be")),
    "int16": ("sc16", encode(LOUD, "ci16_le")),
    "12 high bits": ("sc16", encode(TWELVE_BITS, "ci16_le")),
    "12 low bits": ("sc16", encode(LOUD / 16, "ci16_le")),
    "a few counts": ("sc16", encode(NOISE * 1e-4, "ci16_le")),
    "int16 after silence": ("sc16", bytes(2_000_000) + encode(LOUD, "ci16_le")),
    "big-endian int16": ("ci16_be", encode(LOUD, "ci16_be")),
    "int8": ("sc8", encode(LOUD, "ci8")),
    "uint8": ("cu8", encode(LOUD, "cu8")),
}


def hint(folder, content, sample_format):
    (folder / "rx").write_bytes(content)
    return format_hint(open_recording([folder / "rx"], sample_format).tracks[0])


@pytest.mark.parametrize("name", FILES)
def test_hint_names_the_true_format(tmp_path, name):
    truth, content = FILES[name]
    assert hint(tmp_path, content, truth) is None
    for wrong in {"fc32", "sc16", "sc8"} - {truth}:
        assert hint(tmp_path, content, wrong).endswith(f"try --format {truth}")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"0.25,-0.125,0.5,0.75\n" * 500, "looks like text"),
        (b"RIFF" + bytes(range(256)) * 20, "RIFF file"),
        (np.random.default_rng(0).bytes(50_000), "does not look like samples"),
    ],
    ids=["csv", "riff", "random"],
)
def test_other_files_are_recognised(tmp_path, content, message):
    assert message in hint(tmp_path, content, None)


def test_unknown_format_lists_the_known(tmp_path):
    with pytest.raises(ValueError, match="'sc12' is unknown; use fc32, fc64, sc16, sc8"):
        hint(tmp_path, bytes(64), "sc12")
