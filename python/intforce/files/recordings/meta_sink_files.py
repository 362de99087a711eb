"""What GNU Radio's File Meta Sink writes, as tracks: headers among the samples, or in NAME.hdr.

A header is a serialised PMT dictionary of 149 bytes, and then one of extras. Its fields are picked
out by name, because pmt.deserialize_str allocates whatever length a damaged byte gives it.
"""

import re
import struct
from typing import Any, NamedTuple

from .containers import Blob
from .datatypes import sample_bytes
from .tracks import MAX_RATE, MAX_SEGMENTS, Track

# A dictionary (a list before GNU Radio 3.9) whose first key is one of the header's.
META_SINK_MAGIC = re.compile(rb"[\x07\x09]\x07\x02\0(\x05bytes|\x04strt|\x07version)")

_HEADER_BYTES = 149
# Each field's PMT type, and the layout of its value.
_FIELDS = {
    b"version": (3, ">i"),
    b"rx_rate": (4, ">d"),
    b"size": (3, ">i"),
    b"type": (3, ">i"),
    b"strt": (11, ">Q"),
    b"bytes": (11, ">Q"),
}
# By gr_file_types. GNU Radio's "long" has the size of an int, and its "long long" no sample type.
_DATATYPES = {0: "ci8", 1: "ci16_le", 2: "ci32_le", 3: "ci32_le", 5: "cf32_le", 6: "cf64_le"}


class _Header(NamedTuple):
    datatype: str
    item_bytes: int
    rate: float | None
    length: int  # of the header with its extras
    data_bytes: int


def read_meta_sink(headers: Blob, data: Blob, antennas: int, notes: list[str]) -> list[Track]:
    """The one track of `data`, which is `headers` too if they are inline.

    An item that is a vector holds a sample of each antenna. Otherwise `antennas` take turns.
    """
    first = _parse(headers.head(_HEADER_BYTES))
    if first is None:
        raise ValueError(f"{headers.label} has a cut, damaged or unknown File Meta Sink header")
    spans, rates = _walk(headers, first, data is headers, notes)
    if len(rates) > 1:
        notes.append(
            f"{data.label} changes its sample rate, within {min(rates):g} to {max(rates):g}"
        )
    per_item = first.item_bytes // sample_bytes(first.datatype)
    track = Track(
        data,
        first.datatype,
        per_item if per_item > 1 else antennas,
        spans if data is headers else [(0, data.size)],
        antennas_assumed=per_item <= 1,
        sample_rate=rates.pop() if len(rates) == 1 else None,
        described_by=(headers.path,),
    )
    if (described := sum(stop - start for start, stop in spans)) > data.size:
        notes.append(f"{data.label} is cut: it has {data.size:,} bytes of {described:,}")
    return [track]


def _walk(
    headers: Blob, first: _Header, inline: bool, notes: list[str]
) -> tuple[list[tuple[int, int]], set[float]]:
    """The byte range that follows each header, or would if it were inline, and their rates."""
    spans: list[tuple[int, int]] = []
    rates: set[float] = set()
    position = 0
    with headers.open() as stream:
        while position < headers.size:
            if len(spans) == MAX_SEGMENTS:
                raise ValueError(f"{headers.label} has more than {MAX_SEGMENTS:,} headers")
            stream.seek(position)
            header = _parse(stream.read(_HEADER_BYTES))
            if header is None or position + header.length > headers.size:
                notes.append(f"{headers.label} is cut or damaged at byte {position:,}")
                break
            if (header.datatype, header.item_bytes) != (first.datatype, first.item_bytes):
                notes.append(f"{headers.label} changes its type of sample at byte {position:,}")
                break
            start = position + header.length
            position = stop = start + header.data_bytes
            stream.seek(start)
            if not inline:
                position = start
            elif stop > headers.size:
                notes.append(f"{headers.label} is cut: it has {headers.size:,} bytes of {stop:,}")
                stop = headers.size
            elif start == stop < headers.size and not META_SINK_MAGIC.match(stream.read(16)):
                # The sink fills in a length when the segment ends, unless it is killed first.
                notes.append(f"{headers.label} was not closed; reading to its end")
                position = stop = headers.size
            spans.append((start, stop))
            if header.rate:
                rates.add(header.rate)
    return spans, rates


def _parse(raw: bytes) -> _Header | None:
    if len(raw) < _HEADER_BYTES or not META_SINK_MAGIC.match(raw):
        return None
    values: list[Any] = []
    for name, (kind, layout) in _FIELDS.items():
        value = raw.partition(bytes([2, 0, len(name), *name, kind]))[2]
        if len(value) < struct.calcsize(layout):
            return None
        values += struct.unpack_from(layout, value)
    version, rate, item_bytes, kind, length, data_bytes = values
    if version != 0 or kind not in _DATATYPES or length < _HEADER_BYTES or item_bytes <= 0:
        return None
    # Radios' 16- and 8-bit streams are marked as real, with I and Q in one item or in turn.
    size = sample_bytes(_DATATYPES[kind])
    if (item_bytes % size and 2 * item_bytes != size) or data_bytes % item_bytes:
        return None
    known = 1 < rate <= MAX_RATE  # 1 is the sink's default
    return _Header(_DATATYPES[kind], item_bytes, rate if known else None, length, data_bytes)
