"""Sample types, by their SigMF names, and their conversion to complex64."""

import re

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]

COMPLEX_DATATYPE = re.compile(r"c(f32|f64|i32|i16|u32|u16|i8|u8)(_le|_be)?")

# UHD's names for the sample types, and their SigMF datatypes.
FORMATS = {"fc32": "cf32_le", "fc64": "cf64_le", "sc16": "ci16_le", "sc8": "ci8"}


def datatype_of(name: str) -> str:
    """The SigMF datatype for a value of --format."""
    datatype = FORMATS.get(name.lower(), name.lower())
    if not COMPLEX_DATATYPE.fullmatch(datatype):
        raise ValueError(
            f"--format {name!r} is unknown; use {', '.join(FORMATS)} "
            "or a complex SigMF datatype such as ci16_be"
        )
    if sample_bytes(datatype) == 2:
        return datatype[:3]
    return datatype if "_" in datatype else datatype + "_le"


def format_name(datatype: str) -> str:
    """The value of --format for a SigMF datatype."""
    return next((name for name, value in FORMATS.items() if value == datatype), datatype)


def sample_bytes(datatype: str) -> int:
    """Bytes in one sample, I and Q together."""
    return int(datatype[2:].partition("_")[0]) // 4


def to_samples(raw: bytes | bytearray, datatype: str) -> Samples:
    """Whole samples, with integers scaled to ±1. Beyond SigMF's types there is WAV's ci24."""
    kind, width = datatype[1], sample_bytes(datatype) // 2
    order = ">" if datatype.endswith("_be") else "<"
    if width == 3:
        raw = np.pad(np.frombuffer(raw, np.uint8).reshape(-1, 3), ((0, 0), (1, 0))).tobytes()
        width = 4
    with np.errstate(all="ignore"):
        values = np.frombuffer(raw, f"{order}{kind}{width}").astype(np.float32, copy=False)
    if kind != "f":
        values *= 2.0 ** (1 - 8 * width)
    if kind == "u":
        values -= 1
    return values.view(np.complex64)
