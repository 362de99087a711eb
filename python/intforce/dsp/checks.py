# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of arguments. Each returns the value in its plain form, or raises a ValueError."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import intforce_python as kernels
from .methods import METHOD_TABLE, Method, built_in

METHODS: tuple[str, ...] = tuple(METHOD_TABLE)
ORDERS = (4, 16, 64, 256)
CODES: tuple[str, ...] = tuple(kernels.LEVEL_RATES)
PRECODERS: tuple[str, ...] = tuple(kernels.PRECODERS)
MAX_ANTENNAS: int = kernels.MAX_ANTENNAS
MAX_INTERVAL = 65_536


def _scalar(value: Any) -> Any:
    """A NumPy scalar or zero-dimensional array as the Python value that it holds."""
    return value.item() if isinstance(value, np.generic | np.ndarray) and value.ndim == 0 else value


def real_number(name: str, value: Any, low: float, high: float) -> float:
    value = _scalar(value)
    if not isinstance(value, numbers.Real) or not low <= value <= high:  # type: ignore[operator]
        raise ValueError(f"{name}={value!r} is not a number from {low:g} to {high:g}")
    return float(value)


def whole_number(name: str, value: Any, low: float, high: float) -> int:
    """Also takes whole-valued floats, which GUI controls send."""
    value = _scalar(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, int) or not low <= value <= high:
        raise ValueError(f"{name}={value!r} is not a whole number from {low} to {high}")
    return int(value)


def one_of(name: str, value: Any, allowed: Sequence[Any]) -> Any:
    value = _scalar(value)
    if not isinstance(value, str | numbers.Real) or value not in allowed:
        raise ValueError(f"{name}={value!r} is not one of {', '.join(map(str, allowed))}")
    return allowed[allowed.index(value)]


def check_method(method: Method) -> Method:
    return method if callable(method) else one_of("method", method, METHODS)


def check_order(order: Any) -> int:
    return one_of("order", order, ORDERS)


def check_code(code: Any) -> str:
    return one_of("code", code, CODES)


def check_precoder(precoder: Any, n_tx: int = 2, symbols: int = 0) -> str:
    """Also that it suits `symbols` channel uses of `n_tx` antennas."""
    precoder = one_of("precoder", precoder, PRECODERS)
    kernels.check_precoder(precoder, n_tx, symbols)
    return precoder


def check_streams(n_tx: Any) -> int:
    return whole_number("n_tx", n_tx, 1, MAX_ANTENNAS)


def check_antennas(n_tx: Any, n_rx: Any) -> tuple[int, int]:
    n_tx, n_rx = check_streams(n_tx), whole_number("n_rx", n_rx, 1, MAX_ANTENNAS)
    if n_tx > n_rx:
        raise ValueError(
            f"n_rx={n_rx} receive antennas cannot separate n_tx={n_tx} streams; use at least {n_tx}"
        )
    return n_tx, n_rx


def check_pilots(n_tx: int, pilots: Any) -> int:
    pilots = whole_number("pilots", pilots, 0, MAX_INTERVAL - 1)
    if pilots <= n_tx:
        raise ValueError(
            f"pilots={pilots} cannot separate {n_tx} transmit antennas and measure the noise; "
            f"use at least {n_tx + 1}"
        )
    return pilots


def check_payload(payload: Any, pilots: int = 0) -> int:
    payload = whole_number("payload", payload, 1, MAX_INTERVAL)
    if pilots + payload > MAX_INTERVAL:
        raise ValueError(
            f"pilots={pilots} and payload={payload} make an interval of {pilots + payload} "
            f"samples; the limit is {MAX_INTERVAL}"
        )
    return payload


def check_delta(delta: Any) -> float:
    value = _scalar(delta)
    if not isinstance(value, int | float) or not 0.5 < value <= 1:
        raise ValueError(f"delta={value!r} must be above 0.5 and at most 1")
    return float(value)


def check_work_limit(work_limit: Any) -> int:
    return whole_number("work_limit", work_limit, 1, 2**63)


def design_options(method: Any, delta: Any = 0.75, radius: Any = None) -> Any:
    """The kernels' settings for the choice of A. Only `exhaustive` heeds `radius`."""
    method = built_in(check_method(method))
    radius = 0.0 if radius is None else real_number("radius", radius, 1, np.inf)
    radius = radius if METHOD_TABLE[method].takes_radius else 0.0
    return kernels.Options(method, check_delta(delta), radius)


def numeric_array(name: str, values: ArrayLike, axes: Sequence[str] = ()) -> NDArray[Any]:
    """`values` as an array of numbers with at least the named trailing axes."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must hold numbers, not {array.dtype}")
    if array.ndim < len(axes):
        raise ValueError(f"{name} has shape {array.shape}; expected (..., {', '.join(axes)})")
    return array


def refuse_entries(name: str, array: NDArray[Any], bad: NDArray[np.bool_], wanted: str) -> None:
    """Names the first entry of `array` that is `bad`, if there is one."""
    if bad.any():
        index = tuple(int(i) for i in np.unravel_index(bad.argmax(), bad.shape))
        where = f"{name}{list(index)}" if index else name
        raise ValueError(f"{where}={array[index]} is not {wanted}")


def whole_array(name: str, values: ArrayLike, limit: int) -> NDArray[np.uint8]:
    """`values` as contiguous bytes, each a whole number below `limit`."""
    array = numeric_array(name, values)
    exact = array.dtype.kind in "biu"
    if array.size and not (exact and array.min() >= 0 and array.max() < limit):
        bad = ~np.isin(array, np.arange(limit))
        refuse_entries(name, array, bad, f"a whole number from 0 to {limit - 1}")
    return np.asarray(array.real, np.uint8, order="C")
