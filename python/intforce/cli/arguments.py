# SPDX-License-Identifier: GPL-3.0-or-later
"""Types for argparse that take names, numbers and paths as people write them."""

from __future__ import annotations

import math
import os
import re
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

from ..dsp.checks import CODES, METHODS, ORDERS, PRECODERS

_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}  # nobody samples in millihertz, so m is mega too
_HERTZ = re.compile(
    r"(?P<number>[+-]?(?:[1-9]\d{0,2}(?:,\d{3}){2,}|\d+(?:_\d+)*\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?)"
    r"\s*(?P<prefix>[kmg]?)\s*(?:hz|sps|sa?/s|s)?"
)


def allow_negative_values(parser: ArgumentParser) -> None:
    """Stop argparse from taking `-2.7M`, `-1e6` or `-10:30:5` for an unknown flag."""
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def _plain(text: str) -> str:
    return re.sub(r"[\s_/\-‐‑–−]", "", text.lower())


def named(text: str, names: Sequence[str]) -> str:
    """The one of `names` that `text` spells, whatever its case, spaces and hyphens."""
    for name in names:
        if _plain(name) == _plain(text):
            return name
    raise ArgumentTypeError(f"{text!r} is not one of {', '.join(names)}")


def order(text: str) -> int:
    """A QAM order from `16`, `16qam`, `16-QAM`, `QAM16` or `qpsk`."""
    spellings = {"qpsk": 4} | {f.format(n): n for n in ORDERS for f in ("{}", "{}qam", "qam{}")}
    if _plain(text) not in spellings or text.lstrip().startswith("-"):
        orders = ", ".join(map(str, ORDERS))
        raise ArgumentTypeError(f"{text!r} is not one of the QAM orders {orders}; QPSK is 4")
    return spellings[_plain(text)]


def code(text: str) -> str:
    """One of CODES, from `CC-1/2`, `cc1/2`, `cc_1_2` or `uncoded`."""
    return "none" if _plain(text) == "uncoded" else named(text, CODES)


def method(text: str) -> str:
    """One of METHODS, from `MMSE` or `CLLL_SVD`."""
    return named(text, METHODS)


def precoder(text: str) -> str:
    """One of PRECODERS, from `Golden` or `None`."""
    return named(text, PRECODERS)


def hertz(text: str) -> float:
    """A rate or frequency from `2e6`, `2M`, `-2.7M`, `250 kHz`, `2.048MS/s` or `2,000,000`.

    A lone comma is refused, since `2,048M` means two things.
    """
    if match := _HERTZ.fullmatch(text.strip().lower().replace("−", "-")):
        number = Decimal(match["number"].replace(",", ""))
        if math.isfinite(value := float(number.scaleb(_EXPONENTS[match["prefix"]]))):
            return value
    raise ArgumentTypeError(f"{text!r} is not a number of hertz, such as 2e6, 2.048M or -250k")


def name_list(text: str, names: Sequence[str]) -> list[str]:
    """The items of a list, spelt as in `names`. Others stay, for the caller to refuse."""
    spellings = {_plain(name): name for name in names}
    return [spellings.get(_plain(item), item) for item in re.findall(r"[^,;\s]+", text)]


def path(text: str) -> Path:
    """A file's name. A shell leaves the tilde of `--out=~/a.csv` alone, and `~a.csv` keeps its."""
    return Path(os.path.expanduser(text))


def decibels(text: str) -> float:
    """A number from `20` or `20dB`."""
    return float(text.lower().removesuffix("db"))


def count(text: str) -> int | float:
    """A whole number, which may be written as 1e6. The caller refuses fractions by name."""
    try:
        return int(text)
    except ValueError:
        return float(text)
