"""SigMF's JSON, and the fields in it that locate and type the samples.

Debian 12 does not package the sigmf library, so the few fields that are read are checked here, by
the rules of its schema. A flaw in a field that is never read stops nobody.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timezone
from itertools import pairwise
from typing import Any

from .containers import Blob
from .datatypes import COMPLEX_DATATYPE
from .tracks import MAX_RATE, MAX_SEGMENTS, Track

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
EXTENSION_NAME = "intforce"
_START, _INDEX, _HEADER_BYTES = "core:sample_start", "core:global_index", "core:header_bytes"

MAX_METADATA_BYTES = 64 << 20
MAX_METADATA_VALUES = 2_000_000  # once parsed, each takes up to 200 bytes, however short its text


def read_track(
    blob: Blob, find_data: Callable[[str], Blob], datatype: str | None, notes: list[str]
) -> Track:
    """What a .sigmf-meta file describes. A `datatype` overrides the file's.

    `find_data` is given `core:dataset`, which is empty if the samples have their usual name.
    """
    document = Fields.load(blob)
    fields = document.section("global", notes)
    stated = fields.values.get("core:datatype")
    if datatype is None:
        datatype = fields.text("core:datatype", ".+", "a datatype")
    elif datatype != stated:
        notes.append(f"{blob.label} gives its datatype as {stated!r:.40}; using --format instead")
    if not COMPLEX_DATATYPE.fullmatch(datatype):
        raise ValueError(
            f"{blob.label}: core:datatype {datatype[:40]!r} is not a complex type; "
            "the receiver needs I and Q, as in cf32_le or ci16_le"
        )
    if len(captures := document.objects("captures")) > MAX_SEGMENTS:
        raise ValueError(f"{blob.label} has more than {MAX_SEGMENTS:,} captures")
    first = fields.whole("core:offset", 0)

    def by_sample(key: str) -> list[tuple[int, int]]:
        having = (Fields(blob, c) for c in captures if c.get(key) not in (None, ""))
        return sorted((max(c.whole(_START, 0) - first, 0), c.whole(key, 0)) for c in having)

    # How far the recorder's count is ahead of the file's, from each sample on.
    leads = [(sample, index - sample) for sample, index in by_sample(_INDEX)]
    if not leads or leads[0][0]:
        leads.insert(0, (0, first))
    track = Track(
        find_data(fields.text("core:dataset", r"[^/\\\0]+", "a file name, not a path")),
        datatype,
        channels=fields.whole("core:num_channels", 1),
        spans=[],
        sample_rate=fields.rate("core:sample_rate"),
        sha512=fields.text("core:sha512", "[0-9a-fA-F]{128}", "128 hex digits").lower(),
        described_by=(blob.path,),
        first_index=leads[0][1],
        start_time=_seconds(captures[0].get("core:datetime")) if captures else None,
        pauses=[(sample, new - old) for (_, old), (sample, new) in pairwise(leads) if new > old],
    )
    end = track.blob.size - fields.whole("core:trailing_bytes", 0)
    track.spans = _spans(by_sample(_HEADER_BYTES), track.stride, end)
    if (annotated := _annotated(document) - first) > track.length > 0:
        notes.append(
            f"{track.blob.label} is cut: it holds {track.length:,} samples, "
            f"and its metadata describes {annotated:,}"
        )
    return track


def _spans(headers: list[tuple[int, int]], stride: int, end: int) -> list[tuple[int, int]]:
    """Byte ranges of samples, around headers of (the next sample's index, bytes)."""
    spans, start, skipped = [], 0, 0
    for sample, size in (header for header in headers if header[1]):
        header = skipped + sample * stride
        spans.append((start, min(header, end)))
        start = header + size
        skipped += size
    return [(start, stop) for start, stop in [*spans, (start, end)] if start < stop]


def _annotated(document: Fields) -> int:
    """One past the last sample that an annotation covers."""
    annotations = document.objects("annotations")
    ranges = ((entry.get(_START), entry.get("core:sample_count", 0)) for entry in annotations)
    ends = (a + b for a, b in ranges if isinstance(a, int) and isinstance(b, int))
    return min(max(ends, default=0), 2**63)


def _seconds(stamp: object) -> float | None:
    """Since 1970, of a time in RFC 3339. Python 3.10 reads neither its Z nor every fraction."""
    if not (parts := re.fullmatch(r"(.{19})(\.\d+)?Z?(.*)", str(stamp).upper())):
        return None
    try:
        time = datetime.fromisoformat(parts[1] + parts[3])
    except ValueError:
        return None
    return time.replace(tzinfo=time.tzinfo or timezone.utc).timestamp() + float(parts[2] or 0)


@dataclass(frozen=True)
class Fields:
    """One JSON object. A value that is null or empty counts as absent."""

    blob: Blob
    values: dict[str, Any]

    @staticmethod
    def load(blob: Blob) -> Fields:
        """The document in a file of metadata."""
        if blob.size > MAX_METADATA_BYTES:
            raise ValueError(
                f"{blob.label} has {blob.size:,} bytes; the limit for metadata is "
                f"{MAX_METADATA_BYTES >> 20} MiB"
            )
        raw = blob.head(blob.size)
        if sum(map(raw.count, b",[{")) > MAX_METADATA_VALUES:
            raise ValueError(
                f"{blob.label} is over the limit of {MAX_METADATA_VALUES:,} JSON values"
            )
        try:
            # NaN and Infinity, which Python's json writes for unknown values, count as absent.
            document = json.loads(raw, parse_constant=lambda _: None)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{blob.label} is cut or is not JSON in UTF-8: {error}") from error
        return Fields(blob, document if isinstance(document, dict) else {})

    def section(self, key: str, notes: list[str]) -> Fields:
        """The top-level object `key`, with a note if it needs extensions that are unknown here."""
        if not isinstance(self.values.get(key), dict):
            raise ValueError(f"{self.blob.label} is not SigMF metadata: it has no {key!r} object")
        section = Fields(self.blob, self.values[key])
        needed = (
            e.get("name") for e in section.objects("core:extensions") if e.get("optional") is False
        )
        if unknown := [f"{name!r:.40}" for name in needed if name != EXTENSION_NAME]:
            notes.append(
                f"{self.blob.label} requires SigMF extensions that are unknown here "
                f"({', '.join(unknown[:8])}), so its samples may be misread"
            )
        return section

    def objects(self, key: str) -> list[dict[str, Any]]:
        entries = self.values.get(key)
        return [e for e in entries if isinstance(e, dict)] if isinstance(entries, list) else []

    def text(self, key: str, pattern: str, wanted: str) -> str:
        if (value := self.values.get(key)) in (None, ""):
            return ""
        if not isinstance(value, str) or not re.fullmatch(pattern, value):
            raise self._flaw(key, wanted)
        return value

    def whole(self, key: str, least: int) -> int:
        if (value := self.values.get(key)) is None or value == "":
            return least
        if type(value) not in (int, float) or not least <= value < 2**63 or value % 1:
            raise self._flaw(key, f"a whole number from {least} up")
        return int(value)

    def rate(self, key: str) -> float | None:
        if (value := self.values.get(key)) is None or value == "":
            return None
        if type(value) not in (int, float) or not 0 < value <= MAX_RATE:
            raise self._flaw(key, f"a number above 0, up to {MAX_RATE:g}")
        return float(value)

    def _flaw(self, key: str, wanted: str) -> ValueError:
        return ValueError(
            f"{self.blob.label} is not valid SigMF: "
            f"{key} is {self.values[key]!r:.60}, and must be {wanted}"
        )
