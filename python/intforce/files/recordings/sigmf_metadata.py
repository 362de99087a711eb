"""SigMF's JSON, and the fields in it that locate and type the samples.

Debian 12 does not package the sigmf library, so the few fields that are read are checked here, by
the rules of its schema. A flaw in a field that is never read stops nobody.
"""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from typing import Any

from .containers import Blob
from .datatypes import COMPLEX_DATATYPE
from .tracks import MAX_RATE, MAX_SEGMENTS

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
EXTENSION_NAME = "intforce"
_HEADER_BYTES = "core:header_bytes"

MAX_METADATA_BYTES = 64 << 20
MAX_METADATA_VALUES = 2_000_000  # once parsed, each takes up to 200 bytes, however short its text


@dataclass(frozen=True)
class Metadata:
    """What a .sigmf-meta file says of its dataset. Indices count from its first sample."""

    datatype: str
    channels: int
    sample_rate: float | None
    sha512: str
    dataset: str
    trailing_bytes: int
    headers: list[tuple[int, int]]
    """(sample index, bytes before that sample that are not samples), in order."""
    annotated: int
    """One past the last sample that an annotation covers."""


def read_metadata(blob: Blob, notes: list[str]) -> Metadata:
    """The checked fields of a .sigmf-meta file."""
    document = load_json(blob)
    fields = _Fields(blob, section(blob, document, "global"))
    datatype = fields.text("core:datatype", ".+", "a datatype")
    if not COMPLEX_DATATYPE.fullmatch(datatype):
        raise ValueError(
            f"{blob.label}: core:datatype {datatype[:40]!r} is not a complex type; "
            "the receiver needs I and Q, as in cf32_le or ci16_le"
        )
    first = fields.whole("core:offset", 0)
    captures = [_Fields(blob, c) for c in _objects(document, "captures") if c.get(_HEADER_BYTES)]
    if len(captures) > MAX_SEGMENTS:
        raise ValueError(f"{blob.label} has more than {MAX_SEGMENTS:,} captures with headers")
    ranges = (
        (annotation.get("core:sample_start"), annotation.get("core:sample_count", 0))
        for annotation in _objects(document, "annotations")
    )
    ends = (a + b for a, b in ranges if isinstance(a, int) and isinstance(b, int))
    notes += required_extensions(blob, fields.values)
    return Metadata(
        datatype,
        channels=fields.whole("core:num_channels", 1),
        sample_rate=fields.rate("core:sample_rate"),
        sha512=fields.text("core:sha512", "[0-9a-fA-F]{128}", "128 hex digits").lower(),
        dataset=fields.text("core:dataset", r"[^/\\\0]+", "a file name, not a path"),
        trailing_bytes=fields.whole("core:trailing_bytes", 0),
        headers=sorted(
            (max(c.whole("core:sample_start", 0) - first, 0), c.whole(_HEADER_BYTES, 0))
            for c in captures
        ),
        annotated=min(max(ends, default=0), 2**63) - first,
    )


def load_json(blob: Blob) -> Any:
    """The document in a file of metadata."""
    if blob.size > MAX_METADATA_BYTES:
        raise ValueError(
            f"{blob.label} has {blob.size:,} bytes; the limit for metadata is "
            f"{MAX_METADATA_BYTES >> 20} MiB"
        )
    raw = blob.head(blob.size)
    if not raw or raw.isspace():
        raise ValueError(f"{blob.label} is empty")
    if sum(map(raw.count, b",[{")) > MAX_METADATA_VALUES:
        raise ValueError(f"{blob.label} is over the limit of {MAX_METADATA_VALUES:,} JSON values")
    try:
        # A legacy code page can only affect free text, which is not read. NaN and Infinity, which
        # Python's json writes for unknown values, count as absent.
        text = raw.decode(json.detect_encoding(raw), errors="replace")
        del raw
        return json.loads(text, parse_constant=lambda _: None)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{blob.label} is cut or is not JSON: {error}") from error
    except MemoryError:
        raise ValueError(f"{blob.label} is too large for the memory that is free") from None


def section(blob: Blob, document: Any, key: str) -> dict[str, Any]:
    """The top-level object `key`."""
    if not isinstance(document, dict) or not isinstance(document.get(key), dict):
        raise ValueError(f"{blob.label} is not SigMF metadata: it has no {key!r} object")
    return document[key]


def _objects(parent: dict[str, Any], key: str) -> list[dict[str, Any]]:
    entries = parent.get(key)
    return [e for e in entries if isinstance(e, dict)] if isinstance(entries, list) else []


def required_extensions(blob: Blob, fields: dict[str, Any]) -> list[str]:
    """A note, if a global or collection object needs extensions that are unknown here."""
    listed = fields.get("core:extensions")
    if isinstance(listed, dict):  # before SigMF 1.0: a name, and its version or "optional"
        names = [name for name, version in listed.items() if version != "optional"]
    else:
        entries = _objects(fields, "core:extensions")
        names = [entry.get("name") for entry in entries if entry.get("optional") is False]
    unknown = [f"{name!r:.40}" for name in names if name != EXTENSION_NAME]
    if not unknown:
        return []
    return [
        f"{blob.label} requires SigMF extensions that are unknown here ({', '.join(unknown[:8])}); "
        "if they change what the samples mean, these are misread"
    ]


@dataclass(frozen=True)
class _Fields:
    """One JSON object. A value that is null or empty counts as absent."""

    blob: Blob
    values: dict[str, Any]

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
