# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's rows as text."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ..dsp.own_choice import VALID_A
from ..dsp.tallies import Estimate
from ..files.text import printable
from .rows import BUDGET, Row, crossing, crossing_limits, rows_of
from .settings import LINK, Settings

_QUOTED_LEVEL = {"ber": 1e-3, "fer": 1e-2}  # the table gives the SNR at which each curve meets it


def sweep_table(settings: Settings, rows: Sequence[Row], outage_probability: float) -> str:
    """The rows, with notes on whatever limits them."""
    kind = settings.kind
    if kind == "rate":
        columns = ["ergodic rate", f"{100 * outage_probability:g}% outage rate"]
    elif kind == "throughput":
        columns = ["bits per vector", "mcs"]
    else:
        columns = [kind.upper(), "95% interval", "errors"]
    cells = [["SNR dB", "method", *columns, "blocks", "status"]]
    for row in rows:
        status = row.status + (" *" if row.work_limit_hits else "")
        cells.append([f"{row.snr_db:g}", row.method, *_figures(row), f"{row.blocks:,}", status])
    lines = [f"{settings.describe()}, seed {settings.seed}", *align(cells, (1, -1))]

    if kind in _QUOTED_LEVEL:
        lines += _crossings(settings, rows, _QUOTED_LEVEL[kind])
    if settings.group > 1 and settings.pilots not in (0, LINK):
        lines.append(
            "these pilots are not smoothed across subcarriers, so far more is lost than on the "
            "packet link; --pilots link predicts that link"
        )
    if any(row.status == BUDGET for row in rows):
        lines.append("budget: stopped at --max-blocks")
    lines += [
        f"* {row.method} at {row.snr_db:g} dB hit its work limit {row.work_limit_hits:,} times "
        "and used the best answer so far"
        for row in rows
        if row.work_limit_hits
    ]
    lines += [note for _, note in invalid_notes(rows)]
    return "\n".join(map(printable, lines))


def invalid_notes(rows: Sequence[Row]) -> Iterator[tuple[int, str]]:
    """For each function that returned invalid A, their number and a sentence."""
    spoilt = [row for row in rows if row.invalid_A]
    for name in dict.fromkeys(row.method for row in spoilt):
        own = rows_of(spoilt, name)
        count, first = sum(row.invalid_A for row in own), own[0].first_invalid_A
        note = f"{count:,} A from {name} are not {VALID_A}, so their channels are lost"
        yield count, f"{note}; the first is {first}"


def _crossings(settings: Settings, rows: Sequence[Row], level: float) -> list[str]:
    cells = []
    for name in settings.curves:
        curve = rows_of(rows, name)
        if (snr_db := crossing(curve, level, logarithmic=True)) is None:
            # A steep curve can fall from above the level straight to no errors at all.
            for left, right in pairwise(curve):
                if (left.value or 0) > level and right.value is None:
                    why = f"(no errors at {right.snr_db:g} dB: too few blocks or SNRs to tell)"
                    cells.append([f"  {name}", f"over {left.snr_db:g} dB", why])
                    break
            continue
        low, high = crossing_limits(curve, level)
        start = f"{math.floor(10 * low) / 10}" if low > -math.inf else f"under {curve[0].snr_db:g}"
        end = f"{math.ceil(10 * high) / 10}" if high < math.inf else f"over {curve[-1].snr_db:g}"
        cells.append([f"  {name}", f"{snr_db:.1f} dB", f"({start} to {end})"])
    heading = f"{settings.kind.upper()} {level:g} at, with the 95% interval:"
    return [heading, *align(cells, (0, -1))] if cells else []


def _figures(row: Row) -> list[str]:
    if row.outage is not None:
        estimates = (Estimate(row.value or 0.0, row.low, row.high), row.outage)
        return [f"{e.value:.3f} ({e.low:.3f} to {e.high:.3f})" for e in estimates]
    if row.trials is None:
        return [f"{row.value:.2f} ({row.low:.2f} to {row.high:.2f})", f"{row.mcs}"]
    if row.value is None:
        return [f"< {row.high:.2e}", "upper bound", "0"]
    return [f"{row.value:.2e}", f"{row.low:.2e} to {row.high:.2e}", f"{row.errors:,}"]


def align(cells: list[list[str]], left: tuple[int, ...]) -> list[str]:
    """Lines of text in columns; those numbered in `left` are flush left, the rest flush right."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    flush_left = {index % len(widths) for index in left}
    return [
        "  ".join(
            cell.ljust(widths[index]) if index in flush_left else cell.rjust(widths[index])
            for index, cell in enumerate(line)
        ).rstrip()
        for line in cells
    ]
