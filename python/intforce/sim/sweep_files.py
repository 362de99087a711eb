# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's CSV file, which is both its result and the state that it resumes from.

It is a plain table with one header line. Each row repeats the settings, so that files can be joined
in a spreadsheet or a data frame without losing track of where a row came from.
"""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..dsp.checks import one_of
from .results import Point, SweepResult
from .rows import Row
from .settings import KINDS, OUTAGE, Settings
from .tallies import RATE_BINS, ErrorTally, RateTally, Tally

FORMAT = "intforce-sweep-1"
_OTHER_COLUMNS = "its columns are not those that a sweep writes"

_SETTINGS: dict[str, Callable[[str], Any]] = {
    "kind": str,
    "n_tx": int,
    "n_rx": int,
    "methods": lambda text: tuple(text.split()),
    "order": int,
    "code": str,
    "symbols": int,
    "pilots": int,
    "channel": str,
    "channel_sha256": str,
    "k_factor": float,
    "tx_correlation": float,
    "rx_correlation": float,
    "delta": float,
    "radius": float,
    "work_limit": int,
    "seed": int,
}
_OPTIONAL = ("order", "code", "symbols", "channel_sha256", "radius")


def _header(kind: str) -> list[str]:
    if kind == "rate":
        figures = ["outage_rate", "outage_low", "outage_high", "outage_probability"]
        state = ["sum", "sum_of_squares", "histogram_start", "histogram"]
    else:
        figures, state = ["errors", "trials"], ["sum_of_squares"]
    return [
        *("snr_db", "method", kind, "ci_low", "ci_high", *figures),
        *("blocks", "status", "work_limit_hits", *_SETTINGS, "precision", "max_blocks"),
        *("version", "format", *state),
    ]


def _record(result: SweepResult, row: Row) -> dict[str, object]:
    point = result.points[row.snr_db]
    tally = point.tallies[row.method]
    record = row._asdict() | asdict(result.settings)
    record |= {
        result.settings.kind: row.value,
        "ci_low": row.low,
        "ci_high": row.high,
        "methods": " ".join(result.settings.methods),
        "precision": point.target_precision,
        "max_blocks": point.max_blocks,
        "version": __version__,
        "format": FORMAT,
        "sum_of_squares": tally.squares,
    }
    if isinstance(tally, RateTally) and row.outage is not None:
        used = np.flatnonzero(tally.histogram)
        record |= {
            "outage_rate": row.outage.value,
            "outage_low": row.outage.low,
            "outage_high": row.outage.high,
            "outage_probability": result.outage_probability,
            "sum": tally.total,
            "histogram_start": used[0],
            "histogram": " ".join(map(str, tally.histogram[used[0] : used[-1] + 1].tolist())),
        }
    return record


def csv_bytes(result: SweepResult) -> bytes:
    """The content of the file."""
    text = io.StringIO(newline="")
    writer = csv.DictWriter(text, _header(result.settings.kind), extrasaction="ignore")
    writer.writeheader()
    writer.writerows(_record(result, row) for row in result.rows)
    return text.getvalue().encode(errors="backslashreplace")


def _tally(record: dict[str, str]) -> Tally:
    blocks, hits = int(record["blocks"]), int(record["work_limit_hits"])
    if record["kind"] != "rate":
        errors, squares = int(record["errors"]), int(record["sum_of_squares"])
        if not 0 <= errors <= squares <= errors**2 <= blocks * squares or blocks < 1:
            raise ValueError("its counts contradict each other")
        return ErrorTally(blocks, errors, squares, hits)
    counts, start = [int(n) for n in record["histogram"].split()], int(record["histogram_start"])
    if sum(counts) != blocks or blocks < 1:
        raise ValueError("its histogram does not add up to its blocks")
    histogram = np.zeros(RATE_BINS, np.int64)
    histogram[start : start + len(counts)] = counts
    return RateTally(blocks, float(record["sum"]), float(record["sum_of_squares"]), histogram, hits)


def _add_record(result: SweepResult | None, record: dict[str, str]) -> SweepResult:
    values: dict[str, Any] = {
        name: parse(record[name]) if record[name] or name not in _OPTIONAL else None
        for name, parse in _SETTINGS.items()
    }
    settings = Settings(**values)
    one_of("kind", settings.kind, KINDS)
    if result is None:
        result = SweepResult(settings, {}, float(record.get("outage_probability", 0.01)))
    point = result.points.setdefault(
        float(record["snr_db"]), Point(float(record["precision"]), int(record["max_blocks"]))
    )
    if record["method"] not in settings.curves:
        raise ValueError(f"{record['method']!r} is not among its methods")
    if settings != result.settings or record["method"] in point.tallies:
        raise ValueError("it comes from another sweep than the lines above it")
    point.tallies[record["method"]] = _tally(record)
    return result


def read_sweep(path: Path) -> SweepResult | None:
    """The sweep in a file, or None if the file has no rows yet."""
    result = None
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        reader = csv.DictReader(file, restval="")
        try:
            header = list(reader.fieldnames or [])
            known = header in [_header(kind) for kind in KINDS]
            for record in reader:
                if not any(map(any, record.values())):
                    continue
                # The format is checked first: a later one may well have other columns.
                if (found := record.get("format", FORMAT)) != FORMAT:
                    raise ValueError(f"its format is {found!r}, and this release reads {FORMAT}")
                if not known or None in record:
                    raise ValueError(_OTHER_COLUMNS)
                result = _add_record(result, record)
            if path.stat().st_size and not known:
                raise ValueError(_OTHER_COLUMNS)
        except (ValueError, KeyError, OverflowError, csv.Error) as error:
            raise ValueError(
                f"{path} is not as a sweep wrote it: at line {reader.line_num}, {error}"
            ) from error
    if result is not None:
        for snr_db, point in result.points.items():
            blocks = {tally.blocks for name, tally in point.tallies.items() if name != OUTAGE}
            if set(point.tallies) != set(result.settings.curves) or len(blocks) != 1:
                raise ValueError(f"{path} has lost or mixed rows at {snr_db:g} dB")
    return result


def load_sweep(path: str | os.PathLike[str]) -> SweepResult:
    """The result that `sweep` or `intforce sweep` saved in a CSV file."""
    result = read_sweep(Path(path))
    if result is None:
        raise ValueError(f"{os.fspath(path)} holds no results yet")
    return result
