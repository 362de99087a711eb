"""SigMF recordings, collections and archives, as tracks."""

from __future__ import annotations

import hashlib
import json
import os
import posixpath
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import jsonschema
from sigmf import SigMFFile

from .containers import Blob, archive_members, file_blob
from .tracks import COMPLEX_DATATYPE, MAX_ANTENNAS, Track

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
MAX_METADATA_BYTES = 256 << 20

# Only these are checked against the schema: a flaw in a field that we never read stops nobody.
_GLOBAL_FIELDS = tuple(
    f"core:{name}"
    for name in (
        "datatype",
        "num_channels",
        "sample_rate",
        "sha512",
        "dataset",
        "offset",
        "trailing_bytes",
    )
)

Lookup = Callable[[str], "Blob | None"]  # a name relative to the folder or archive -> its bytes


def read_sigmf(path: Path, notes: list[str]) -> list[Track]:
    """The tracks of a .sigmf-meta or .sigmf-collection file on disk."""

    def lookup(name: str) -> Blob | None:
        return file_blob(path.parent / name) if os.path.exists(path.parent / name) else None

    read = _collection if path.name.endswith(COLLECTION) else _recording
    return read(path.name, file_blob(path), lookup, notes)


def read_archive(archive: Blob, notes: list[str]) -> list[Track]:
    """The tracks of a SigMF archive: its collection, or else all its recordings."""
    members = archive_members(archive, notes)
    collections = [name for name in members if name.endswith(COLLECTION)]
    recordings = sorted(name for name in members if name.endswith(META))
    if len(collections) > 1:
        raise ValueError(f"{archive.label} holds several collections; unpack it and name one")
    if collections:
        return _collection(collections[0], members[collections[0]], members.get, notes)
    if not recordings:
        raise ValueError(f"{archive.label} holds no {META} file, so it is not a SigMF archive")
    tracks = [
        track
        for name in recordings[: MAX_ANTENNAS + 1]
        for track in _recording(name, members[name], members.get, notes)
    ]
    if len(tracks) > 1:
        if len(tracks) > MAX_ANTENNAS or any(track.channels > 1 for track in tracks):
            raise ValueError(
                f"{archive.label} holds {len(recordings)} recordings and no collection; "
                "unpack it and name the ones to read"
            )
        notes.append(f"{archive.label} has no collection; its recordings are taken as antennas")
    return tracks


def _collection(name: str, blob: Blob, lookup: Lookup, notes: list[str]) -> list[Track]:
    streams = _section(blob, _load_json(blob), "collection").get("core:streams")
    if not isinstance(streams, list) or not 1 <= len(streams) <= MAX_ANTENNAS:
        raise ValueError(f"{blob.label}: core:streams must list 1 to {MAX_ANTENNAS} recordings")
    tracks = []
    for stream in streams:
        # The specification has both forms; the library's SigMFCollection reads only objects.
        match stream:
            case {"name": str(base)}:
                expected = stream.get("hash")
            case [str(base), expected]:
                pass
            case _:
                raise ValueError(f"{blob.label}: an entry of core:streams has no name")
        meta_name, meta = _find_stream(name, base.removesuffix(META), lookup, blob.label)
        tracks += _recording(meta_name, meta, lookup, notes)
        if expected and str(expected).lower() != hashlib.sha512(meta.head(meta.size)).hexdigest():
            notes.append(f"{meta.label} has changed since {blob.label} was written")
    return [replace(track, described_by=(*track.described_by, blob.path)) for track in tracks]


def _find_stream(collection: str, base: str, lookup: Lookup, label: str) -> tuple[str, Blob]:
    """A stream's metadata: beside the collection or below it, and nowhere else."""
    # The library stores the path that it was given, which may be absolute and stale by now.
    base = posixpath.normpath(base.replace("\\", "/"))
    leaf = posixpath.basename(base)
    candidates = [leaf, f"{leaf}/{leaf}"]
    if not base.startswith(("/", "..")):
        candidates.insert(0, base)
    for candidate in candidates:
        name = posixpath.join(posixpath.dirname(collection), candidate.lstrip("/") + META)
        if meta := lookup(name):
            return name, meta
    raise ValueError(f"{label} lists {leaf!r}, but {leaf + META!r} is not beside it")


def _recording(name: str, blob: Blob, lookup: Lookup, notes: list[str]) -> list[Track]:
    document = _load_json(blob)
    metadata = _validated(blob, document)
    field = metadata.get_global_field
    datatype, channels = field("core:datatype"), int(field("core:num_channels", 1))
    if not COMPLEX_DATATYPE.fullmatch(datatype):
        raise ValueError(
            f"{blob.label}: core:datatype {datatype!r} is not a complex type; "
            "the receiver needs I and Q, as in cf32_le or ci16_le"
        )

    leaf = field("core:dataset") or posixpath.basename(name).removesuffix(META) + DATA
    if "/" in leaf or "\\" in leaf:
        raise ValueError(f"{blob.label}: core:dataset {leaf!r} must be a file name, not a path")
    data = lookup(posixpath.join(posixpath.dirname(name), leaf))
    if data is None:
        raise ValueError(f"{blob.label} has no samples: {leaf!r} is not beside it")

    track = Track(
        data,
        datatype,
        channels,
        spans=[],
        sample_rate=field("core:sample_rate"),
        sha512=field("core:sha512", "").lower(),
        described_by=(blob.path,),
    )
    first = int(field("core:offset", 0))
    end = data.size - int(field("core:trailing_bytes", 0))
    track.spans = _sample_spans(metadata.get_captures(), first, track.stride, end)
    if (described := _annotated_length(document) - first) > track.length > 0:
        notes.append(
            f"{data.label} is cut: it holds {track.length:,} samples, "
            f"and its metadata describes {described:,}"
        )
    return [track]


def _load_json(blob: Blob) -> Any:
    if blob.size > MAX_METADATA_BYTES:
        raise ValueError(f"{blob.label} is over {MAX_METADATA_BYTES >> 20} MiB: not metadata")
    raw = blob.head(blob.size)
    if not raw.strip():
        raise ValueError(f"{blob.label} is empty")
    try:
        # A legacy code page can only affect free text, which is not read. NaN and Infinity, which
        # Python's json writes for unknown values, count as absent.
        text = raw.decode(json.detect_encoding(raw), errors="replace")
        return json.loads(text, parse_constant=lambda _: None)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{blob.label} is cut or is not JSON: {error}") from error


def _section(blob: Blob, document: Any, key: str) -> dict[str, Any]:
    if not isinstance(document, dict) or not isinstance(document.get(key), dict):
        raise ValueError(f"{blob.label} is not SigMF metadata: it has no {key!r} object")
    return document[key]


def _segments(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    entries = document.get(key)
    return [e for e in entries if isinstance(e, dict)] if isinstance(entries, list) else []


def _validated(blob: Blob, document: Any) -> SigMFFile:
    """The fields that locate and type the samples, checked by the library."""
    fields = _section(blob, document, "global")
    used = {
        "global": {key: fields[key] for key in _GLOBAL_FIELDS if fields.get(key) not in (None, "")},
        "captures": [
            {key: capture.get(key) for key in ("core:sample_start", "core:header_bytes")}
            for capture in _segments(document, "captures")
            if capture.get("core:header_bytes")
        ],
        "annotations": [],
    }
    metadata = SigMFFile(metadata=used)
    try:
        metadata.validate()
    except jsonschema.ValidationError as error:
        where = f"{error.path[-1]}: " if error.path else ""
        raise ValueError(f"{blob.label} is not valid SigMF: {where}{error.message[:200]}") from None
    return metadata


def _sample_spans(
    captures: list[dict[str, Any]], first: int, stride: int, end: int
) -> list[tuple[int, int]]:
    """Byte ranges of samples, around the headers that a non-conforming dataset has."""
    spans, start, skipped = [], 0, 0
    for capture in captures:
        header = skipped + max(int(capture["core:sample_start"]) - first, 0) * stride
        spans.append((start, min(header, end)))
        start = header + int(capture["core:header_bytes"])
        skipped += int(capture["core:header_bytes"])
    return [(start, stop) for start, stop in [*spans, (start, end)] if start < stop]


def _annotated_length(document: dict[str, Any]) -> int:
    """One past the last sample that an annotation covers."""
    ranges = (
        (annotation.get("core:sample_start"), annotation.get("core:sample_count", 0))
        for annotation in _segments(document, "annotations")
    )
    return max((a + b for a, b in ranges if isinstance(a, int) and isinstance(b, int)), default=0)
