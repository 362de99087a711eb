# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's arguments as people give them, checked and completed with their defaults."""

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..dsp import precoding
from ..dsp.checks import (
    MAX_INTERVAL,
    METHODS,
    check_antennas,
    check_code,
    check_method,
    check_order,
    check_precoder,
    one_of,
    real_number,
    whole_number,
)
from ..dsp.frames import Frame
from ..dsp.mcs import MCS_TABLE, check_mcs
from ..dsp.methods import Method, name_of
from ..files.channel_files import load_channels
from .link_training import packet_vectors
from .settings import ADDED_CURVES, BASELINES
from .wideband import frequency_axis, link_responses

MAX_POINTS = 1000
MAX_NAME = 100
SNR_RANGE_DB = (-50.0, 120.0)
FRAME_SYMBOLS = 240
OFDM_SYMBOLS = 1920  # 40 on each subcarrier, which nearly fills the longest LDPC word
UNCODED_SYMBOLS = 8  # more would cost time and add little: the channel decides the errors
MAX_ML_VECTORS = 4096  # past this, soft ML on three or more streams must be asked for


def parse_antennas(antennas: str | tuple[int, int]) -> tuple[int, int]:
    """(n_tx, n_rx) from "2x4", "4x2" or a pair. The streams are the smaller number.

    Both orders are in common use, and with n_tx ≤ n_rx neither can be misread.
    """
    try:
        parts = (
            antennas.lower().replace("×", "x").split("x") if isinstance(antennas, str) else antennas
        )
        n_tx, n_rx = sorted(float(part) for part in parts)
    except (TypeError, ValueError):
        raise ValueError(f"antennas={antennas!r} is not two counts, such as 2x2 or 4x2") from None
    return check_antennas(n_tx, n_rx)


def measured_channels(
    source: Any,
    n_tx: int,
    n_rx: int,
    normalize: bool = True,
    wideband: bool | None = False,
    **options: Any,
) -> NDArray[Any] | None:
    """`load_channels` with its report printed, or None without a source.

    With `wideband` each channel has the link's 52 subcarriers. With None, the shape must leave no
    doubt that it has none.
    """
    if source is None:
        if wideband or any(options.values()):
            raise ValueError("the options for measured channels need --channels FILE")
        return None
    measured = load_channels(source, n_tx, n_rx, normalize=normalize, **options)
    print(measured.report, file=sys.stderr)
    shape, axis = measured.usable.shape, frequency_axis(options.get("axes"))
    if wideband is None and len(shape) > 1 and shape[axis] > 1:
        raise ValueError(
            f"the channels have the axes {shape} besides the antennas. Is that of {shape[axis]} "
            "frequency? If so, give --wideband, and each frame is laid across it. With "
            "--no-wideband each matrix is a flat channel (wideband=True or False in Python)"
        )
    if not wideband:
        return measured.matrices
    responses = link_responses(measured, axis, normalize)
    print(f"  as {len(responses):,} channels of {shape[axis]} subcarriers", file=sys.stderr)
    return responses


def _names(names: Method | Iterable[Method]) -> list[Method]:
    if isinstance(names, str):
        return [*names.replace(",", " ").split()]
    return [names] if callable(names) else list(names)


def by_name(methods: Iterable[Method]) -> dict[str, Method]:
    """Each method once, under a name that can mean nothing else."""
    named: dict[str, Method] = {}
    for method in map(check_method, methods):
        name = name_of(method)
        reserved = callable(method) and name in (*METHODS, *ADDED_CURVES)
        if reserved or named.setdefault(name, method) != method:
            raise ValueError(f"{name} is the name of another curve; rename the function")
        if not (name.isprintable() and 0 < len(name) <= MAX_NAME):
            raise ValueError(f"the name {name!r} is not 1 to {MAX_NAME} printable characters")
    return named


def parse_curves(
    methods: Method | Iterable[Method],
    baselines: str | Iterable[str] | None,
    n_tx: int,
    order: int | None,
    coded: bool,
) -> tuple[dict[str, Method], tuple[str, ...]]:
    """The distinct methods and baselines in two lists, or strings with commas between the names.

    A baseline may also be named among the methods.
    """
    names = _names(methods)
    wanted = [one_of("baseline", name, ("none", *BASELINES)) for name in _names(baselines or ())]
    if not coded:
        if any(name in wanted + names for name in BASELINES):
            raise ValueError("the baselines are coded links; give a ber or fer sweep a code")
        wanted = []
    else:
        if baselines is None:
            quick = n_tx <= 2 or (order or 0) ** n_tx <= MAX_ML_VECTORS
            wanted = [name for name, method in BASELINES.items() if quick or method != "ml"]
        wanted += names
    receivers = by_name(name for name in names if name not in ADDED_CURVES)
    if not receivers and not set(names) & set(wanted) & set(BASELINES):
        raise ValueError("methods names no receiver; try mmse,clll-svd")
    return receivers, tuple(name for name in BASELINES if name in wanted)


def _steps(first: float, last: float, step: float) -> float:
    return min((last - first) / step + 1e-9, 1e9) if step else -1.0


def _snr_range(text: str) -> list[float]:
    try:
        numbers = [float(part) for part in text.lower().replace("db", "").split(":")]
    except ValueError:
        numbers = []
    if len(numbers) == 1:
        return numbers
    if len(numbers) != 3 or not np.isfinite(numbers).all():
        raise ValueError(f"snr {text!r} is neither a number nor FIRST:LAST:STEP, such as 0:30:5")
    first, last, step = numbers
    steps, in_matlab = _steps(first, last, step), _steps(first, step, last)
    # MATLAB's FIRST:STEP:LAST is told by its giving more points, unless only ours meets its end.
    exact, exact_in_matlab = (count % 1 < 2e-9 for count in (steps, in_matlab))
    if in_matlab // 1 > max(steps // 1, 0) and (exact_in_matlab or not exact or steps < 1):
        raise ValueError(
            f"snr {text!r} looks like MATLAB's FIRST:STEP:LAST; the order is FIRST:LAST:STEP, as "
            f"in {first:g}:{step:g}:{last:g}. Single values take commas between them"
        )
    if steps < (first != last):
        raise ValueError(f"snr {text!r} takes no step; the order is FIRST:LAST:STEP, as in 0:30:5")
    if steps >= MAX_POINTS:
        raise ValueError(f"snr {text!r} has more points than the limit of {MAX_POINTS}")
    return [first + index * step for index in range(int(steps) + 1)]


def parse_snr(snr_db: str | ArrayLike) -> list[float]:
    """Distinct, rising SNRs from numbers, or from text such as "0:30:5" or "10,20:30:2"."""
    if isinstance(snr_db, str):
        values = [value for part in snr_db.split(",") for value in _snr_range(part)]
    else:
        values = np.ravel(snr_db).tolist()
    if not 1 <= len(values) <= MAX_POINTS:
        raise ValueError(f"snr has {len(values)} points; it takes 1 to {MAX_POINTS}")
    return sorted({round(real_number("snr", value, *SNR_RANGE_DB), 9) + 0.0 for value in values})


def parse_format(
    kind: str,
    n_tx: int,
    mcs: int | None,
    order: int | None,
    code: str | None,
    symbols: int | None,
    precoder: str,
) -> tuple[int, str | None, int | None]:
    """The order, code and symbols that an mcs stands for, or else those that were given."""
    if mcs is None and kind != "throughput":
        return 4 if order is None else order, code and check_code(code), symbols
    if kind == "rate":
        raise ValueError("a rate sweep assumes ideal codes, so it takes no mcs; try throughput")
    if n_tx != 2:
        raise ValueError(f"an mcs has two streams, not {n_tx}; give --antennas such as 2x2 or 4x2")
    given = {"order": order, "code": code, "precoder": None if precoder == "none" else precoder}
    if kind == "throughput":
        given |= {"mcs": mcs, "symbols": symbols}
    if named := [name for name, value in given.items() if value is not None]:
        why = "throughput tries every mcs" if kind == "throughput" else "mcs sets the whole format"
        raise ValueError(f"{why}, so leave out {' and '.join(named)}")
    if kind == "throughput":
        return 4, None, None
    row = MCS_TABLE[mcs := check_mcs(mcs)]
    return row.order, row.code, packet_vectors(mcs) if symbols is None else symbols


def check_signal(
    kind: str,
    n_tx: int,
    order: int,
    code: str | None,
    symbols: int | None,
    precoder: str,
    group: int,
) -> tuple[int | None, str | None, int | None]:
    """The order, code and symbols to a block that a sweep of this kind uses."""
    order = check_order(order)
    check_precoder(precoder, n_tx)
    if kind == "throughput":
        return None, None, None
    if group > 1 and kind != "fer" and code in (None, "none"):
        raise ValueError(
            "--delay-spread, --wideband and --pilots link lay a frame across subcarriers; "
            "use fer, or ber with a code"
        )
    if kind == "rate":
        if code not in (None, "none") or symbols is not None:
            raise ValueError("a rate sweep assumes ideal codes, so it takes no code and no symbols")
        return None, None, None
    if code is None:
        code = "none" if kind == "ber" else "cc-1/2" if order <= 16 else "cc-3/4"
    framed = kind == "fer" or code != "none"
    if symbols is None:
        symbols = OFDM_SYMBOLS if group > 1 else FRAME_SYMBOLS if framed else UNCODED_SYMBOLS
    symbols = whole_number("symbols", symbols, 1, MAX_INTERVAL)
    check_precoder(precoder, n_tx, symbols)
    if symbols % (step := group * precoding.uses(precoder)):
        raise ValueError(
            f"symbols={symbols} vectors do not fill {group} subcarriers evenly; "
            f"use a multiple of {step}, such as {max(symbols // step, 1) * step}"
        )
    if framed:
        Frame(n_tx, order, code, symbols // group, group, precoder)
    return order, code, symbols
