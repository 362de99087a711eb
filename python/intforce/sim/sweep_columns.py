# SPDX-License-Identifier: GPL-3.0-or-later
"""The columns of a sweep's CSV file in each format, and the step from each format to the next."""

import re
import zlib
from collections.abc import Callable
from itertools import chain
from typing import Any
from urllib.parse import unquote

from .settings import LINK

FORMATS = ("intforce-sweep-1", "intforce-sweep-2", "intforce-sweep-3", "intforce-sweep-4")
FORMAT_1, FORMAT = FORMATS[0], FORMATS[-1]

Record = dict[str, str]
Parsers = dict[str, Callable[[str], Any]]


def _optional(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    return lambda text: parse(text) if text else None


def quoted(name: str) -> str:
    """A curve's name as one word, which no spreadsheet takes for a formula."""
    return re.sub(r"^[=+@-]|[ %]", lambda found: f"%{ord(found[0]):02X}", name)


def _words(text: str) -> tuple[str, ...]:
    return tuple(map(unquote, text.split()))


def _counts(text: str) -> list[int]:
    return [int(count) for count in text.split()]


_SETTINGS_1: Parsers = {
    "kind": str,
    "n_tx": int,
    "n_rx": int,
    "methods": _words,
    "order": _optional(int),
    "code": _optional(str),
    "symbols": _optional(int),
    "pilots": lambda text: text if text == LINK else int(text),
    "channel": str,
    "channel_sha256": _optional(str),
    "k_factor": float,
    "tx_correlation": float,
    "rx_correlation": float,
    "delta": float,
    "radius": _optional(float),
    "work_limit": int,
    "seed": int,
}
_SETTINGS_2: Parsers = {"precoder": str, "baselines": _words, "coding_revision": _optional(int)}
_SETTINGS_3: Parsers = {"delay_spread": _optional(float)}
_SETTINGS_4: Parsers = {"method_sha256": _optional(str), "wideband": bool}
SETTINGS = _SETTINGS_1 | _SETTINGS_2 | _SETTINGS_3 | _SETTINGS_4
_INVALID: Parsers = {"invalid_A": lambda text: int(text or 0), "first_invalid_A": str}
# The columns that each format added. In a row of an earlier format they are empty.
_ADDED = [[], [*_SETTINGS_2, "checksum"], [*_SETTINGS_3], [*_SETTINGS_4, *_INVALID, "mcs"]]
_POINT: Parsers = {
    "snr_db": float,
    "method": unquote,
    "blocks": int,
    "work_limit_hits": int,
    "precision": float,
    "max_blocks": int,
    **_INVALID,
}
_ERRORS: Parsers = {"errors": int, "trials": int, "sum_of_squares": int}
_RATES: Parsers = {
    "outage_probability": float,
    "sum": float,
    "sum_of_squares": float,
    "histogram_start": int,
    "histogram": _counts,
}
_TALLIES: dict[str, Parsers] = {"rate": _RATES, "throughput": {"lost": _counts}}


def header(kind: str, form: str = FORMAT) -> list[str]:
    """The columns in order. Those of a later format follow the earlier ones."""
    if kind == "rate":
        figures = ["outage_rate", "outage_low", "outage_high", "outage_probability"]
        state = ["sum", "sum_of_squares", "histogram_start", "histogram"]
    elif kind == "throughput":
        figures, state = [], ["lost"]
    else:
        figures, state = ["errors", "trials"], ["sum_of_squares"]
    return [
        *("snr_db", "method", kind, "ci_low", "ci_high", *figures),
        *("blocks", "status", "work_limit_hits", *_SETTINGS_1, "precision", "max_blocks"),
        *("version", "format", *state),
        *chain(*_ADDED[: FORMATS.index(form) + 1]),
    ]


def parse(record: Record) -> dict[str, Any]:
    """The values that a sweep is rebuilt from. The other columns follow from them."""
    values = {}
    tally = next((parsers for kind, parsers in _TALLIES.items() if kind in record), _ERRORS)
    for name, parser in (SETTINGS | _POINT | tally).items():
        try:
            values[name] = parser(record[name])
        except ValueError:
            kind = "number" if parser is float else "plain whole number"
            raise ValueError(f"its {name} is {record[name][:40]!r}, not a {kind}") from None
    return values


def checksum(record: Record) -> str:
    """Of the parsed values, to the six digits that survive a spreadsheet, but not of the label."""
    values = parse(record)
    del values["channel"]
    for name in chain(*_ADDED[2:]):  # so that the checksums of format 2 and later still hold
        if not record[name]:
            values.pop(name, None)
    text = ",".join(f"{v:.6g}" if isinstance(v, float) else str(v) for v in values.values())
    return f"crc{zlib.crc32(text.encode(errors='replace')):08x}"  # letters keep it text


def migrate(record: Record) -> Record:
    """A row of any format as one of the present format.

    The coded sweeps of format 1 had one baseline, and the first revision of the decoder.
    """
    form, record = record["format"], dict.fromkeys(chain(*_ADDED), "") | record | {"format": FORMAT}
    if form != FORMAT_1:
        return record
    coded = record["code"] not in ("", "none")
    record = record | {
        "precoder": "none",
        "baselines": "mmse-joint" if coded else "",
        "coding_revision": "1" if coded else "",
    }
    return record | {"checksum": checksum(record)}
