# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that several commands share, and types that take values as people write them."""

import inspect
import math
import os
import sys
from argparse import ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

from ..dsp.checks import CODES, METHODS, ORDERS, PRECODERS
from ..files.method_files import named_method

METHOD_CHOICES = f"{', '.join(METHODS)} or FILE.py:FUNCTION"
_EXPONENTS = {"k": 3, "m": 6, "g": 9}  # nobody samples in millihertz, so m is mega too
_ORDERS = {"qpsk": 4} | {f"{n}{ending}": n for n in ORDERS for ending in ("", "qam")}


def keywords(args: Namespace, function: Callable[..., object]) -> dict[str, Any]:
    """The flags that have a value and are named as parameters of `function`."""
    parameters = inspect.signature(function).parameters
    return {k: v for k, v in vars(args).items() if k in parameters and v is not None}


def add_format(add: Callable[..., object], usual_code: str = "none") -> None:
    """The flags that give a format without an mcs."""
    add("--order", type=order, choices=ORDERS, help="QAM order (default: 4)")
    add("--code", type=str.lower, choices=CODES, help=f"channel code (default: {usual_code})")
    add(
        "--precoder",
        type=str.lower,
        choices=PRECODERS,
        help="spreads each stream over two transmit antennas (default: none)",
    )


def add_progress(add: Callable[..., object]) -> None:
    add(
        "--progress",
        action=BooleanOptionalAction,
        default=sys.stderr.isatty(),
        help="show a progress bar (default: on a terminal)",
    )


def add_channel_file(add: Callable[..., object]) -> None:
    """The flags of `load_channels`, which `sweep` and `demo` share."""
    add("--channels", metavar="FILE", help="measured matrices in a .npy, .npz or .mat file")
    add(
        "--channel-variable",
        metavar="NAME",
        help="which of the file's arrays, or two parts: real=A,imag=B or abs=A,rad=B",
    )
    add("--channel-axes", metavar="NAMES", help="a name for each axis, such as tx,rx,subcarrier")
    add("--keep-all", action="store_true", help="use even the matrices that look like no channel")
    add("--skip-padded", action="store_true", help="even then, leave out those padded with zeros")


def order(text: str) -> int:
    """A QAM order from `16`, `16qam` or `qpsk`."""
    if text.lower() not in _ORDERS:
        orders = ", ".join(map(str, ORDERS))
        raise ArgumentTypeError(f"{text!r} is not one of the QAM orders {orders}; QPSK is 4")
    return _ORDERS[text.lower()]


def hertz(text: str) -> float:
    """A rate or frequency from `2e6`, `2M` or `-250k`."""
    exponent = _EXPONENTS.get(text[-1:].lower(), 0)
    with suppress(ArithmeticError):
        if math.isfinite(value := float(Decimal(text[:-1] if exponent else text).scaleb(exponent))):
            return value
    raise ArgumentTypeError(f"{text!r} is not a number of hertz, such as 2e6, 2.048M or -250k")


def method_list(text: str) -> list[Any]:
    """The names between the commas, which the caller checks, with each FILE.py:FUNCTION loaded."""
    parts = filter(None, map(str.strip, text.split(",")))
    return [named_method(part) if ".py" in part or ":" in part else part.lower() for part in parts]


def path(text: str) -> Path:
    """A file's name. A shell leaves the tilde of `--out=~/a.csv` alone, and `~a.csv` keeps its."""
    return Path(os.path.expanduser(text))


def count(text: str) -> int | float:
    """A whole number, which may be written as 1e6. The caller refuses fractions by name."""
    try:
        return int(text)
    except ValueError:
        return float(text)
