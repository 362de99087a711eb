# SPDX-License-Identifier: GPL-3.0-or-later
"""What the four blocks with NumPy methods share: batches of intervals, and guarded calls."""

from __future__ import annotations

import functools
import traceback
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from gnuradio import gr
from numpy.typing import NDArray

from .. import intforce_python as kernels
from ..dsp.batches import keep_freed_memory
from ..dsp.burst.waveform import IS_DATA
from ..dsp.checks import PRECODERS
from ..dsp.precoding import uses
from .base import EventCounter, logger_of
from .interval_block import Buffers, IntervalBlock, Port, Share

Array = NDArray[Any]
DATA_SUBCARRIERS = int(IS_DATA.sum())


class Form(NamedTuple):
    """What the intervals of a batch have in common."""

    length: int
    order: int = 4
    precoder: str = "none"
    coded: bool = False


class Batch:
    """Some intervals of one form, with their places on each port."""

    def __init__(self, form: Form) -> None:
        self.form, self.count = form, 0
        self._pieces: list[tuple[Buffers, Buffers]] = []

    def add(self, count: int, inputs: Buffers, outputs: Buffers) -> None:
        """The buffers hold just the items of `count` more intervals."""
        self.count += count
        self._pieces.append(
            ([b.reshape(count, -1) for b in inputs], [b.reshape(count, -1) for b in outputs])
        )

    def read(self, port: int) -> Array:
        """(K, the numbers that an interval has on this input)."""
        views = [inputs[port] for inputs, _ in self._pieces]
        return views[0] if len(views) == 1 else np.concatenate(views)

    def written(self, port: int) -> Array:
        """A copy of the same from an output, as it stands."""
        return np.concatenate([outputs[port] for _, outputs in self._pieces])

    def write(self, port: int, values: Array) -> None:
        """`values` is (K, ...). Whatever else an interval has on this output becomes zero."""
        values, first = values.reshape(self.count, -1), 0
        for _, outputs in self._pieces:
            view = outputs[port]
            view[:, : values.shape[1]] = values[first : (first := first + len(view))]
            view[:, values.shape[1] :] = 0

    def read_rows(self, ports: int) -> Array:
        """(K, n, T) from the first inputs. With a precoder, each holds several rows in turn."""
        streams = np.stack([self.read(port) for port in range(ports)], axis=1)
        return streams.reshape(self.count, ports * uses(self.form.precoder), -1)

    def write_rows(self, ports: int, rows: Array) -> None:
        for port, stream in enumerate(rows.reshape(self.count, ports, -1).swapaxes(0, 1)):
            self.write(port, stream)


@functools.lru_cache(1024)
def _forms(item: tuple[int, ...]) -> list[Form]:
    """Of a burst's rows of 48 intervals, from its item on the format stream."""
    shape = kernels.burst.describe(np.array(item, np.int32))
    order, code, _, precoder = item[4:8]
    lengths = shape["row_symbols"] if shape else []
    return [Form(length, order, PRECODERS[precoder], code != 0) for length in lengths]


def _items(share: Any, form: Form) -> int:
    """How many items one interval of a burst has on a port."""
    if share == Share.payload or (share == Share.uncoded_payload and not form.coded):
        return form.length
    return uses(form.precoder) ** 2 if share == Share.matrices else int(share == Share.intervals)


class OwnMethod:
    """Calls a method that a user may have written, so that its faults cost only their intervals."""

    def __init__(self, block: gr.basic_block, name: str, wanted: str, unit: str = "intervals"):
        self.lost = EventCounter(block, f"{unit} lost because {name} failed")
        self._name, self._wanted = name, wanted
        self._gateway, self._logged = block.gateway, set[object]()

    def __call__(
        self,
        method: Callable[..., Any],
        batched: Sequence[Array],
        shared: Sequence[Any],
        results: Sequence[Array],
        valid: Callable[..., Array],
    ) -> Array:
        """Fills `results` from method(*batched, *shared), and returns which intervals succeeded.

        Those that raised, or whose results are not `valid`, are left with zeros.
        """
        good = self._attempt(method, batched, shared, results)
        usable = valid(*results)
        if np.any(good & ~usable) and "values" not in self._logged:
            self._logged.add("values")
            logger_of(self._gateway).error(
                f"{self._name} returned values that are not {self._wanted}"
            )
        good &= usable
        for result in results:
            result[~good] = 0
        self.lost.add(int(np.sum(~good)))
        return good

    def log_exception(self, error: Exception) -> None:
        """Only the first of each type."""
        if type(error) not in self._logged:
            self._logged.add(type(error))
            logger_of(self._gateway).error(f"{self._name} failed:\n{traceback.format_exc()}")

    def _attempt(
        self,
        method: Callable[..., Any],
        batched: Sequence[Array],
        shared: Sequence[Any],
        results: Sequence[Array],
    ) -> Array:
        """After a fault it tries each half by itself, down to the intervals that cause it."""
        count = len(results[0])
        try:
            found = method(*(array.copy() for array in batched), *shared)
            found = found if len(results) > 1 and isinstance(found, tuple | list) else [found]
            shapes = [np.shape(each) for each in found], [result.shape for result in results]
            if shapes[0] != shapes[1]:
                got, expected = (" and ".join(map(str, each)) for each in shapes)
                raise ValueError(f"{self._name} returned the shape {got}; expected {expected}")
            for result, each in zip(results, found, strict=True):
                np.copyto(result, each)
            return np.ones(count, bool)
        except Exception as error:
            self.log_exception(error)
        if count == 1:
            return np.zeros(1, bool)
        halves = [
            self._attempt(method, [a[half] for a in batched], shared, [r[half] for r in results])
            for half in (slice(count // 2), slice(count // 2, None))
        ]
        return np.concatenate(halves)


def all_finite(*arrays: Array) -> Array:
    """For each interval."""
    return np.all([np.isfinite(a).all(axis=tuple(range(1, a.ndim))) for a in arrays], axis=0)


def all_whole(symbols: Array) -> Array:
    """Whether each interval of (K, n, T) holds Gaussian integers."""
    parts = symbols.view(symbols.real.dtype)
    return np.all(parts - np.rint(parts) == 0, axis=(1, 2))


def to_bytes(symbols: Array, order: int) -> Array:
    """Modulo √order, with the real part in the low four bits and the imaginary above."""
    parts = symbols.view(symbols.real.dtype).astype(np.int32).astype(np.uint8)
    parts &= round(order**0.5) - 1
    return parts[..., 0::2] | parts[..., 1::2] << 4


def from_bytes(residues: Array) -> Array:
    symbols = np.empty(residues.shape, np.complex64)
    symbols.real, symbols.imag = residues & 15, residues >> 4
    return symbols


class Stage(IntervalBlock):
    """A block whose job is stated in NumPy methods, for which a C++ kernel stands in.

    The methods run if `compiled` is off, or if a subclass overrides one of `_methods`.
    """

    _methods: tuple[str, ...]

    def __init__(
        self,
        name: str,
        inputs: Sequence[Port],
        outputs: Sequence[Port],
        form: Form,
        compiled: bool,
        **settings: Any,
    ) -> None:
        super().__init__(name, inputs, outputs, **settings)
        self._form = form
        self._in_numpy = not compiled or self._overrides(*self._methods)
        if self._in_numpy:
            keep_freed_memory()  # which saves two thirds of the time

    def _overrides(self, *names: str) -> bool:
        ours = next(kind for kind in type(self).__mro__ if Stage in kind.__bases__)
        return any(getattr(type(self), name) is not getattr(ours, name) for name in names)

    def _batches(
        self, count: int, inputs: Buffers, outputs: Buffers, like_inputs: bool = False
    ) -> list[Batch]:
        """The first `count` intervals, or those of the first `count` bursts, sorted by form.

        With `like_inputs`, `outputs` are scratch buffers that are laid out as the inputs are.
        """
        if self._shares:
            forms = [form for item in inputs[-1][:count].tolist() for form in _forms(tuple(item))]
            sizes = {form: [_items(share, form) for share in self._shares] for form in set(forms)}
            count = DATA_SUBCARRIERS
        else:
            forms, sizes = [self._form], {self._form: self._in + self._out}
        if like_inputs:
            sizes = {form: each[: len(inputs)] * 2 for form, each in sizes.items()}
        batches, rest = {form: Batch(form) for form in forms}, inputs + outputs
        for form in forms:
            ends = [count * size for size in sizes[form]]
            taken = [buffer[:end] for buffer, end in zip(rest, ends, strict=False)]
            rest = [buffer[end:] for buffer, end in zip(rest, ends, strict=False)]
            batches[form].add(count, taken[: len(inputs)], taken[len(inputs) :])
        return list(batches.values())
