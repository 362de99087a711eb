# SPDX-License-Identifier: GPL-3.0-or-later
"""The scheduling of blocks that work on whole coherence intervals, or on whole bursts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pmt
from gnuradio import gr

from .. import intforce_python as kernels
from ..dsp import checks
from ..dsp.burst.waveform import N_TX
from ..dsp.precoding import uses
from ..dsp.streams import ROWS, Array, Streams
from .base import BUFFER_ITEMS, PythonBlock, logger_of
from .wiring import Labels

Buffers = list[Array]
Share = kernels.burst.Share

BUFFER_BYTES = 16 << 20


class Port(NamedTuple):
    field: str
    """Of Streams."""
    dtype: np.dtype[Any]
    per_interval: int
    is_side_stream: bool
    share: Any
    """How many items one burst puts on this port."""
    name: str
    """What it carries, for the check of the wiring; "" if that may come from anywhere."""


def streams(
    field: str,
    count: int,
    scalar: type,
    per_interval: int,
    share: Any = Share.payload,
    name: str = "",
) -> list[Port]:
    """Ordinary streams, one for each antenna or row. A "{}" in `name` takes its number."""
    dtype: np.dtype[Any] = np.dtype(scalar)
    return [Port(field, dtype, per_interval, False, share, name.format(i)) for i in range(count)]


def side_stream(name: str, scalar: type, length: int, share: Any = Share.intervals) -> Port:
    """One vector for each interval."""
    return Port(name, np.dtype((scalar, (length,))), 1, True, share, name)


def places_of(ports: Sequence[Port]) -> dict[str, int | slice]:
    """Where each field of Streams lies among a block's buffers."""
    fields = [port.field for port in ports]
    first = {field: fields.index(field) for field in fields}
    return {f: slice(i, i + fields.count(f)) if f in ROWS else i for f, i in first.items()}


FORMAT_PORT = side_stream("format", np.int32, kernels.burst.format_length, Share.one)


def estimated_ports(n_tx: int, n_rx: int, payload: int) -> list[Port]:
    """Each antenna's payload, H, and each antenna's RMS noise."""
    H, noise = side_stream("H", np.complex64, n_rx * n_tx), side_stream("noise", np.float32, n_rx)
    return [*streams("y", n_rx, np.complex64, payload, name="y{}"), H, noise]


def matrix_port(name: str, n: int, share: Any = Share.matrices) -> Port:
    """A, or the noise's correlation."""
    return side_stream(name, np.complex64, n * n, share)


def filtered_ports(n_tx: int, payload: int, precoder: str = "none") -> list[Port]:
    """The rows of B y, A, and the slicing rule."""
    n = n_tx * uses(precoder)
    rule = side_stream("rule", np.float32, kernels.rule_length(n), Share.matrices)
    return [*streams("By", n_tx, np.complex64, payload, name="By{}"), matrix_port("A", n), rule]


def check_link(n_tx: int, payload: Any, precoder: Any, bursts: bool) -> tuple[int, str]:
    """The payload and the precoder that size the ports. A burst brings its own."""
    if not bursts:
        payload = checks.check_payload(payload)
        return payload, checks.check_precoder(precoder, n_tx, payload)
    if n_tx != N_TX:
        raise ValueError(f"bursts come from {N_TX} antennas, not n_tx={n_tx}")
    return 1, "none"


class IntervalBlock(PythonBlock):
    """Calls `process` once on all the whole intervals at hand, whatever each port's rate.

    A tag on input stream i moves to output stream i, or to the last one. If the block
    `keeps_samples`, less any that it drops from the start of an interval, a tag stays on its
    sample. Otherwise it goes to the start of its interval.

    With `bursts` it takes whole bursts instead, passes no tags on, and has one more input, whose
    formats size the bursts on every port.

    `link` has the settings on which the blocks of a stream link must agree.
    """

    def __init__(
        self,
        name: str,
        inputs: Sequence[Port],
        outputs: Sequence[Port],
        keeps_samples: bool = True,
        bursts: bool | None = None,
        link: Mapping[str, Any] | None = None,
    ) -> None:
        inputs = [*inputs, FORMAT_PORT] if bursts else inputs
        super().__init__(name, [p.dtype for p in inputs], [p.dtype for p in outputs])
        ports = [*inputs, *outputs]
        self._ports, self._places = (inputs, outputs), (places_of(inputs), places_of(outputs))
        self._shares = [port.share for port in ports] if bursts else None
        self._in = [port.per_interval for port in inputs]
        self._out = [port.per_interval for port in outputs]
        self._tagged_inputs = sum(not port.is_side_stream for port in inputs)
        self._tagged_outputs = sum(not port.is_side_stream for port in outputs)
        self._keeps_samples = keeps_samples
        self._needed = [1] * len(inputs)
        self._left_over = 0
        names = [tuple(port.name for port in side) for side in (inputs, outputs)]
        settings = {"bursts": True} if bursts else {"bursts": bursts, **(link or {})}
        self._labels = Labels(names[0], names[1], settings)

        if bursts:
            self.ask_for_burst_buffers()
            return
        # The scheduler offers the same room on every output, so side streams need buffers with as
        # many items as the samples have.
        items = min(BUFFER_ITEMS, BUFFER_BYTES // max(port.dtype.itemsize for port in ports))
        items = max(items, 4 * max(port.per_interval for port in ports))
        self.ask_for_buffers(items, max(self._out))

    def process(self, count: int, given: Streams, to: Streams) -> int | None:
        """Turns the first `count` intervals, or bursts, into outputs. Must not raise.

        It may return a smaller number of intervals, to stop after them.
        """
        raise NotImplementedError

    def start(self) -> bool:
        self._needed = [0 if self._shares else 1] * (len(self._in) - 1) + [1]
        return super().start()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return self._needed

    def general_work(self, input_items: Buffers, output_items: Buffers) -> int:
        (self._take_bursts if self._shares else self._take_intervals)(input_items, output_items)
        return gr.WORK_CALLED_PRODUCE

    def _named(self, *sides: Buffers) -> list[Streams]:
        """The input buffers and the output buffers."""
        return [
            Streams(**{field: buffers[place] for field, place in places.items()})  # type: ignore[arg-type]
            for buffers, places in zip(sides, self._places, strict=True)
        ]

    def _advance(self, consumed: Iterable[int], produced: Iterable[int]) -> None:
        gateway = self.gateway  # the block would look each method up there anew
        for port, items in enumerate(produced):
            gateway.produce(port, items)
        for port, items in enumerate(consumed):
            gateway.consume(port, items)

    def _take_bursts(self, inputs: Buffers, outputs: Buffers) -> None:
        limits = [len(items) for items in inputs + outputs]
        count, taken, needed = kernels.burst.plan(inputs[-1], self._shares, limits)
        if count:
            self.process(count, *self._named(inputs, outputs))
            self._advance(taken[: len(inputs)], taken[len(inputs) :])
        self._needed = needed[: len(inputs)]

    def _take_intervals(self, inputs: Buffers, outputs: Buffers) -> None:
        available = [len(items) for items in inputs]
        count = min(have // per for have, per in zip(available, self._in, strict=True))
        count = min(count, len(outputs[0]) // max(self._out))
        if count:
            count = self.process(count, *self._named(inputs, outputs)) or count
            self._move_tags(count)
            self._advance((count * per for per in self._in), (count * per for per in self._out))

        # Waking for any new item, not only a whole interval, lets `stop` know what was left over.
        left = [have - count * per for have, per in zip(available, self._in, strict=True)]
        self._needed = [min(have + 1, per) for have, per in zip(left, self._in, strict=True)]
        self._left_over = left[0] if left[0] < self._in[0] else 0

    def stop(self) -> bool:
        if self._left_over:
            logger_of(self).warn(
                f"the stream stopped {self._left_over} items into an interval of {self._in[0]}; "
                "they were not processed"
            )
        return super().stop()

    def _move_tags(self, count: int) -> None:
        per_in, per_out = self._in[0], self._out[0]
        dropped = per_in - per_out if self._keeps_samples else per_in
        placed: dict[tuple[int, int], list[tuple[int, Any]]] = {}
        for port in range(self._tagged_inputs):
            for tag in self.gateway.get_tags_in_window(port, 0, count * per_in):
                interval, place = divmod(tag.offset - self.nitems_read(port), per_in)
                to = min(port, self._tagged_outputs - 1)
                offset = self.nitems_written(to) + interval * per_out
                offset += max(place - dropped, 0)
                # Radios put the same tag on every antenna; where streams merge, one copy will do.
                others = placed.setdefault((to, offset), [])
                content = pmt.cons(tag.key, tag.value)
                if not any(source != port and pmt.equal(content, c) for source, c in others):
                    others.append((port, content))
                    self.add_item_tag(to, offset, tag.key, tag.value, tag.srcid)
