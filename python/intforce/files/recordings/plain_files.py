"""Headerless files and NumPy arrays, as tracks."""

import io
import tokenize
import warnings

from numpy.lib import format as npy

from .containers import Blob
from .datatypes import format_name, sample_bytes
from .tracks import MAX_ANTENNAS, Track

NPY_MAGIC = b"\x93NUMPY"


def read_headerless(blob: Blob, datatype: str, antennas: int, planar: bool) -> list[Track]:
    """The tracks of a file with nothing but samples: interleaved, or one antenna after another."""
    if not planar:
        return [
            Track(
                blob, datatype, antennas, [(0, blob.size)], headerless=True, antennas_assumed=True
            )
        ]
    if blob.is_pipe:
        raise ValueError(f"--planar needs a file: where {blob.label} ends is not known beforehand")
    row, rest = divmod(blob.size, antennas)
    if rest or row % sample_bytes(datatype):
        raise ValueError(
            f"{blob.label} is cut: {blob.size:,} bytes are not {antennas} equal runs of "
            f"{format_name(datatype)} samples, so the start of each antenna is unknown"
        )
    return [
        Track(blob, datatype, 1, [(i * row, (i + 1) * row)], headerless=True)
        for i in range(antennas)
    ]


def read_npy(blob: Blob, notes: list[str]) -> list[Track]:
    """The tracks of a complex array (antennas, samples), (samples, antennas) or (samples,)."""
    header = io.BytesIO(blob.head(1 << 14))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            old = npy.read_magic(header) == (1, 0)
            read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
            shape, fortran_order, dtype = read_header(header)
    except (ValueError, TypeError, SyntaxError, IndexError, tokenize.TokenError) as error:
        raise ValueError(f"{blob.label} has a cut or damaged .npy header") from error
    if dtype.kind != "c" or dtype.itemsize > 16:
        raise ValueError(f"{blob.label} holds {dtype}; the receiver needs complex64 or complex128")
    if 0 in shape:
        raise ValueError(f"{blob.label} is empty: its shape is {shape}")

    axes = [n for n in (shape[::-1] if fortran_order else shape) if n != 1]
    outer, inner = [1, 1, *axes][-2:]
    if len(axes) > 2 or not 0 < min(outer, inner) <= MAX_ANTENNAS:
        raise ValueError(
            f"{blob.label} has shape {shape}; the receiver needs (antennas, samples) "
            f"with at most {MAX_ANTENNAS} antennas"
        )
    start, stop = header.tell(), header.tell() + outer * inner * dtype.itemsize
    if stop > blob.size:
        notes.append(f"{blob.label} is cut: it has {blob.size:,} bytes of {stop:,}")

    datatype = f"cf{dtype.itemsize * 4}_{'be' if dtype.str[0] == '>' else 'le'}"
    rows, channels = (outer, 1) if outer <= inner else (1, inner)
    row = (stop - start) // rows
    return [
        Track(blob, datatype, channels, [(min(at, blob.size), min(at + row, blob.size))])
        for at in range(start, stop, row)
    ]
