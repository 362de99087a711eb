# SPDX-License-Identifier: GPL-3.0-or-later
"""What the four blocks with NumPy methods share: batches of intervals, and guarded calls."""

import traceback
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import intforce_python as kernels
from ..dsp.batches import keep_freed_memory
from ..dsp.burst.shapes import shape_of
from ..dsp.burst.waveform import DATA_SUBCARRIERS
from ..dsp.precoding import uses
from ..dsp.streams import ROWS, Array, Streams
from .base import EventCounter, PythonBlock, logger_of
from .interval_block import IntervalBlock, Port, Share

Views = dict[str, list[list[Array]]]
"""For each field of Streams, each run of intervals, and each port: (intervals, numbers)."""


class Form(NamedTuple):
    """What the intervals of a batch have in common."""

    length: int
    order: int = 4
    precoder: str = "none"
    coded: bool = False


@dataclass
class Batch:
    """Some intervals of one form, with their places on each port."""

    form: Form
    count: int
    given: Views
    to: Views

    def read(self, field: str, most: int | None = None) -> Array:
        """An input's first numbers: (K, numbers), or (K, ports, numbers) for a field of ROWS."""
        return _joined(self.given, field, most)

    def written(self, field: str) -> Array:
        """The same of an output, as it stands."""
        return _joined(self.to, field)

    def read_rows(self, field: str) -> Array:
        """(K, n, T). With a precoder, each port holds several rows in turn."""
        ports = self.read(field)
        return ports.reshape(self.count, ports.shape[1] * uses(self.form.precoder), -1)

    def write(self, field: str, values: Array) -> None:
        """`values` is (K, ...). Whatever else an interval has on this output becomes zero."""
        values, first = values.reshape(self.count, len(self.to[field][0]), -1), 0
        for run in self.to[field]:
            some = values[first : (first := first + len(run[0]))]
            for port, view in enumerate(run):
                view[:, : some.shape[2]] = some[:, port]
                view[:, some.shape[2] :] = 0


def _joined(views: Views, field: str, most: int | None = None) -> Array:
    ports = ([view[:, :most] for view in run] for run in views[field])
    runs = [np.stack(each, axis=1) if field in ROWS else each[0] for each in ports]
    return runs[0] if len(runs) == 1 else np.concatenate(runs)


def _items(share: Any, form: Form) -> int:
    """How many items one interval of a burst has on a port."""
    if share == Share.payload or (share == Share.uncoded_payload and not form.coded):
        return form.length
    return uses(form.precoder) ** 2 if share == Share.matrices else int(share == Share.intervals)


class OwnMethod:
    """Calls a method that a user may have written, so that its faults cost only their intervals."""

    def __init__(self, block: PythonBlock, name: str, wanted: str, unit: str = "intervals"):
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
            first = np.array2string(results[0][good & ~usable][0], threshold=64)
            logger_of(self._gateway).error(
                f"{self._name} returned values that are not {self._wanted}, such as\n{first}"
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


def guarded_A(guard: OwnMethod, choose: Callable[..., Any], H: Array, noise_var: Array) -> Array:
    """Where `choose` fails, A is zero, and the kernels give the interval no filter."""
    A = np.zeros((len(H), H.shape[2], H.shape[2]), complex)
    with np.errstate(all="ignore"):
        guard(choose, [H, noise_var], [], [A], kernels.valid_A)
    return A.astype(np.complex64)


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

    def _choose_arithmetic(self, form: Form, compiled: bool) -> None:
        """`form` is that of every interval of a stream."""
        self._form = form
        self._in_numpy = not compiled or self._overrides(*self._methods)
        if self._in_numpy:
            keep_freed_memory()  # which saves two thirds of the time

    def _overrides(self, *names: str) -> bool:
        ours = next(kind for kind in type(self).__mro__ if Stage in kind.__bases__)
        return any(getattr(type(self), name) is not getattr(ours, name) for name in names)

    def _batches(
        self, count: int, given: Streams, to: Streams, like_inputs: bool = False
    ) -> list[Batch]:
        """The first `count` intervals, or those of the first `count` bursts, sorted by form.

        With `like_inputs`, `to` has scratch buffers that are laid out as the inputs are.
        """
        forms = [self._form]
        if self._shares:
            shapes = filter(None, map(shape_of, given.format[:count]))
            forms = [Form(n, s.order, s.precoder, s.coded) for s in shapes for n in s.row_symbols]
            count = DATA_SUBCARRIERS
        inputs, outputs = self._ports
        read = self._cut(count, forms, inputs, given)
        written = self._cut(count, forms, inputs if like_inputs else outputs, to)
        return [Batch(f, count * runs, read[f], written[f]) for f, runs in Counter(forms).items()]

    def _cut(
        self, count: int, forms: list[Form], ports: Sequence[Port], side: Streams
    ) -> dict[Form, Views]:
        """The buffers hold a run of `count` intervals for each of the forms in turn."""
        views: dict[Form, Views] = {form: defaultdict(list) for form in forms}
        for field, port in {port.field: port for port in ports if port.field != "format"}.items():
            buffers, end = getattr(side, field) if field in ROWS else [getattr(side, field)], 0
            for form in forms:
                items = _items(port.share, form) if self._shares else port.per_interval
                span = slice(end, end := end + count * items)
                views[form][field].append([buffer[span].reshape(count, -1) for buffer in buffers])
        return views
