# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the mistakes in a receiver's wiring that GNU Radio lets pass.

GNU Radio compares only the sizes of items, and H, corr and A all have the same. So each block names
its ports and its settings, and looks at its neighbours' when the flowgraph starts. A mistake is
logged and the flowgraph runs on, since someone may have meant it.
"""

import gc
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from gnuradio import gr

from .. import intforce_python as kernels


class Labels(NamedTuple):
    """What a block's ports carry, or "" for anything, and the settings that a link must share."""

    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    settings: Mapping[str, Any] = {}


CLLL = Labels(("H", "noise", "corr"), ("A",))
RATES = {
    **dict.fromkeys(["y", "By", "r", "labels"], "an item for each symbol"),
    **dict.fromkeys(["H", "noise", "corr", "A", "rule"], "an item for each interval"),
    **dict.fromkeys(["uncoded bytes", "coded bytes"], "each burst's bytes"),
    "subcarriers": "each burst's known symbols and payload",
    "format": "an item for each burst",
    "report": "each burst's report",
}


def _name(names: tuple[str, ...], port: int) -> str:
    return names[port] if port < len(names) else ""


def _is_sync_block(block: Any) -> bool:
    """C++ cannot tell one kind of Python block from another, nor lead us to its Python object."""
    python_blocks = (each for each in gc.get_objects() if issubclass(type(each), gr.sync_block))
    gateways = (vars(each).get("gateway") for each in python_blocks)
    return kernels.is_sync_block(block) or any(gateway is block for gateway in gateways)


class Wiring:
    """The surroundings of one started block. `known` has the labels of ours, by unique_id."""

    def __init__(self, block: Any, known: Mapping[int, Labels]) -> None:
        self._block, self._known, self._own = block, known, known[block.unique_id()]
        self._sources, self._sinks = kernels.wires_into(block), kernels.wires_out_of(block)
        self._neighbours = {far.unique_id(): far for _, far, _ in self._sources + self._sinks}

    def mistakes(self) -> list[str]:
        # A wrong Link makes the ports and the settings differ too, which would only distract.
        link = [*self._wrong_link()][:1]
        return (link or [*self._wrong_ports(), *self._wrong_settings()]) + [*self._sync_blocks()]

    def _labels(self, block: Any) -> Labels:
        return self._known.get(block.unique_id(), CLLL if block.name() == "clll" else Labels())

    def _on_other_link(self, block: Any) -> bool:
        links = self._own.settings.get("bursts"), self._labels(block).settings.get("bursts")
        return None not in links and links[0] != links[1]

    def _wrong_link(self) -> Iterator[str]:
        """Only the block on Stream speaks: that is the default, and so the likely mistake."""
        for far in self._neighbours.values():
            if self._on_other_link(far) and not self._own.settings["bursts"]:
                yield (
                    f"its Link is Stream, but it is wired to {far.alias()}, which works on bursts. "
                    "Set Link to Bursts (bursts=True), and connect the format port."
                )

    def _wrong_ports(self) -> Iterator[str]:
        wires = [(far, there, self._block, port) for port, far, there in self._sources]
        # The C++ block cannot look for itself.
        wires += [
            (self._block, port, far, there)
            for port, far, there in self._sinks
            if self._labels(far) is CLLL
        ]
        for source, output, sink, port in wires:
            given = _name(self._labels(source).outputs, output)
            wanted = _name(self._labels(sink).inputs, port)
            if given and wanted and given != wanted and not self._on_other_link(source):
                mend = given.startswith("labels") and wanted == "uncoded bytes"
                yield (
                    f"input {port} of {sink.alias()} takes {wanted}, but is wired to output "
                    f"{output} of {source.alias()}, which gives {given}."
                    + mend
                    * " Set that block's Output to bytes (output='bytes')."
                )

    def _wrong_settings(self) -> Iterator[str]:
        """Compares each with the nearest block before this one that has it."""
        unchecked = {key: value for key, value in self._own.settings.items() if key != "bursts"}
        sources = self._sources
        while unchecked and sources and (far := sources[0][1]).unique_id() in self._known:
            theirs = self._labels(far).settings
            if "interval" in unchecked and "pilots" in theirs:
                # A channel may stay the same for several intervals, but not change within one.
                length = theirs["pilots"] + theirs["payload"]
                if (interval := unchecked.pop("interval")) % length:
                    yield (
                        f"it has interval={interval}, but {far.alias()} has pilots + payload = "
                        f"{length}, so the channel changes between the pilots and their payload."
                    )
            for key in sorted(unchecked.keys() & theirs.keys() - {"interval"}):
                if (value := unchecked.pop(key)) != theirs[key]:
                    yield f"it has {key}={value!r}, but {far.alias()} has {key}={theirs[key]!r}."
            sources = kernels.wires_into(far)

    def _sync_blocks(self) -> Iterator[str]:
        if self._own.settings.get("payload") == 1:  # every port then has the same rate
            return
        for number, far in self._neighbours.items():
            if number in self._known:
                continue
            ends = [(b, _name(self._labels(b).outputs, p)) for _, b, p in kernels.wires_into(far)]
            ends += [(b, _name(self._labels(b).inputs, p)) for _, b, p in kernels.wires_out_of(far)]
            rates = {RATES.get(name.rstrip("0123456789")): name for _, name in ends}
            rates.pop(None, None)
            first = min(b.unique_id() for b, _ in ends if b.unique_id() in self._known)
            if len(rates) > 1 and first == self._block.unique_id() and _is_sync_block(far):
                listed = ", and ".join(f"{name} has {rate}" for rate, name in rates.items())
                yield (
                    f"{far.alias()} is a sync_block, which moves as many items on each port, so "
                    f"the flowgraph will stall: {listed}. To replace a stage, subclass its block "
                    "and override a method, as docs/own-blocks.md shows."
                )
