# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's CSV file, which is both its result and the state that it resumes from.

It is a plain table with one header line. Each row repeats the settings, so that files can be joined
in a spreadsheet or a data frame without losing track of where a row came from.
"""

import csv
import io
import math
import os
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..dsp.checks import check_antennas, one_of, real_number, whole_number
from ..dsp.tallies import RATE_BINS, ErrorTally, RateTally, Tally, ThroughputTally
from . import sweep_columns as columns
from .options import SNR_RANGE_DB, check_signal
from .results import Point, SweepResult
from .rows import Row
from .settings import KINDS, MAX_BLOCKS, OUTAGE, OUTAGE_DRAWS, Settings
from .sweep_columns import FORMAT, FORMATS, Record

MAX_LINE = 2**16  # far above a row with a full histogram; no longer line is read whole


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(columns.quoted(str(item)) for item in value)
    return "" if value is None else str(value)


def _record(result: SweepResult, row: Row) -> Record:
    point = result.points[row.snr_db]
    tally = point.tallies[row.method]
    values = row._asdict() | asdict(result.settings)
    values |= {
        result.settings.kind: row.value,
        "method": columns.quoted(row.method),
        "invalid_A": row.invalid_A if result.settings.method_sha256 else None,
        "ci_low": row.low,
        "ci_high": row.high,
        "precision": point.target_precision,
        "max_blocks": point.max_blocks,
        "version": __version__,
        "format": FORMAT,
        "wideband": 1 if result.settings.wideband else None,
    }
    if isinstance(tally, ThroughputTally):
        values["lost"] = tuple(tally.lost.tolist())
    else:
        values["sum_of_squares"] = tally.squares
    if isinstance(tally, RateTally) and row.outage is not None:
        used = np.flatnonzero(tally.histogram)
        values |= {
            "outage_rate": row.outage.value,
            "outage_low": row.outage.low,
            "outage_high": row.outage.high,
            "outage_probability": result.outage_probability,
            "sum": tally.total,
            "histogram_start": used[0],
            "histogram": tuple(tally.histogram[used[0] : used[-1] + 1].tolist()),
        }
    record = {name: _text(value) for name, value in values.items()}
    return record | {"checksum": columns.checksum(record)}


def csv_bytes(result: SweepResult) -> bytes:
    """The content of the file."""
    text = io.StringIO(newline="")
    writer = csv.DictWriter(text, columns.header(result.settings.kind), extrasaction="ignore")
    writer.writeheader()
    writer.writerows(_record(result, row) for row in result.rows)
    return text.getvalue().encode(errors="backslashreplace")


def _tally(values: dict[str, Any], trials_per_block: int) -> Tally:
    blocks = whole_number("blocks", values["blocks"], 1, OUTAGE_DRAWS * MAX_BLOCKS)
    notes = {name: values[name] for name in ("work_limit_hits", "invalid_A", "first_invalid_A")}
    if "lost" in values:  # the other kinds may be of format 1, whose counts have no checksum
        return ThroughputTally(blocks, np.array(values["lost"], np.int64), **notes)
    squares = values["sum_of_squares"]
    if "errors" in values:
        errors, trials = values["errors"], blocks * trials_per_block
        possible = 0 <= errors <= squares <= errors * min(errors, trials_per_block)
        if not possible or errors**2 > blocks * squares or values["trials"] != trials:
            raise ValueError("its counts contradict each other")
        return ErrorTally(blocks, errors, squares, **notes)
    counts, start, total = values["histogram"], values["histogram_start"], values["sum"]
    if sum(counts) != blocks or min(counts) < 0 or not 0 <= start <= RATE_BINS - len(counts):
        raise ValueError("its histogram does not add up to its blocks")
    if not (total >= 0 and 0 <= squares <= 1.001 * total * total < math.inf):
        raise ValueError("its sums contradict each other")
    histogram = np.zeros(RATE_BINS, np.int64)
    histogram[start : start + len(counts)] = counts
    return RateTally(blocks, total, squares, histogram, **notes)


def _empty_result(settings: Settings, values: dict[str, Any]) -> SweepResult:
    kind = one_of("kind", settings.kind, KINDS)
    n_tx, _ = check_antennas(settings.n_tx, settings.n_rx)
    signal = settings.order, settings.code, settings.symbols
    layout = settings.precoder, settings.group
    if check_signal(kind, n_tx, settings.order or 4, *signal[1:], *layout) != signal:
        raise ValueError("it lacks its order, code or symbols")
    probability = values.get("outage_probability", 0.01)
    return SweepResult(settings, {}, real_number("outage_probability", probability, 1e-9, 0.999))


def _add_record(result: SweepResult | None, record: Record) -> SweepResult:
    values = columns.parse(record)
    if record["checksum"] != columns.checksum(record):
        raise ValueError("a setting or a count has been changed or rounded")
    settings = Settings(**{name: values[name] for name in columns.SETTINGS})
    if settings.kind not in record:
        raise ValueError(f"its kind is {settings.kind!r}, unlike its header's")
    result = result or _empty_result(settings, values)
    snr_db = real_number("snr_db", values["snr_db"], *SNR_RANGE_DB)
    point = result.points.setdefault(snr_db, Point(values["precision"], values["max_blocks"]))
    if values["method"] not in settings.curves:
        raise ValueError(f"{values['method']!r} is not among its methods")
    if settings != result.settings or values["method"] in point.tallies:
        raise ValueError("it comes from another sweep than the lines above it")
    point.tallies[values["method"]] = _tally(values, settings.trials_per_block())
    return result


def _records(reader: Any) -> Iterator[Record]:
    """The rows under the header, in the present format."""
    if (header := next(reader, None)) is None:
        return
    known = [form for form in FORMATS for kind in KINDS if header == columns.header(kind, form)]
    if not known:
        raise ValueError(
            f"the header, which starts {','.join(header)[:24]!r}, is that of no format up to "
            f"{FORMAT}. A sweep reads only UTF-8 with commas, with its own columns in their order"
        )
    for cells in (cells for cells in reader if "".join(cells).strip()):
        if len(cells) != len(header):
            raise ValueError(f"the row has {len(cells)} cells, and the header {len(header)}")
        record = dict(zip(header, cells, strict=True))
        if known != [record["format"]]:
            raise ValueError(
                f"its format is {record['format'][:40]!r}, and the header's {known[0]}"
            )
        yield columns.migrate(record)


def read_sweep(path: Path) -> SweepResult | None:
    """The sweep in a file, or None if the file has no rows yet."""
    result = None
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        reader = csv.reader(iter(lambda: file.readline(MAX_LINE), ""))
        try:
            for record in _records(reader):
                result = _add_record(result, record)
        except (ValueError, OverflowError, csv.Error) as error:
            where = f"at line {reader.line_num}"
            raise ValueError(f"{path} is not as a sweep wrote it: {where}, {error}") from error
    if result is not None:
        for snr_db, point in result.points.items():
            blocks = {tally.blocks for name, tally in point.tallies.items() if name != OUTAGE}
            if set(point.tallies) != set(result.settings.curves) or len(blocks) != 1:
                raise ValueError(f"{path} has lost or mixed rows at {snr_db:g} dB")
    return result


def load_sweep(path: str | os.PathLike[str]) -> SweepResult:
    """The result that `sweep` or `intforce sweep` saved in a CSV file."""
    result = read_sweep(Path(os.path.expanduser(path)))
    if result is None:
        raise ValueError(f"{os.fspath(path)} holds no results yet")
    return result
