# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep simulates, checked once. Two sweeps may share a file only if these are equal."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

from ..dsp.frames import Frame
from ..dsp.mcs import MCS_TABLE, mcs_of
from ..dsp.simulation.fading import FadingModel
from . import subcarriers
from .link_training import packet_vectors

KINDS = ("ber", "fer", "rate", "throughput")
# The curves that a sweep adds itself: two limits, and the conventional link with each detector.
CAPACITY, OUTAGE = "capacity", "outage"
BASELINES = {"mmse-joint": "mmse", "ml-joint": "ml"}
ADDED_CURVES = (CAPACITY, OUTAGE, *BASELINES)

LINK = "link"  # as `pilots`: the packet link's training and estimator

# Raise this with any change to a decoder or a baseline that moves the counts of coded sweeps.
CODING_REVISION = 4

MAX_BLOCKS = 10**15

# An outage is rarer than a frame error and far cheaper to count, so it gets more channels.
OUTAGE_DRAWS = 16

_THROUGHPUT_BATCH = 10  # each block is decoded in nine formats


@dataclass(frozen=True)
class Settings:
    """Everything that decides what a fading block adds to the counts. None means "not used"."""

    kind: str
    n_tx: int
    n_rx: int
    methods: tuple[str, ...]
    order: int | None
    code: str | None
    symbols: int | None
    pilots: int | str
    channel: str = field(compare=False)  # a label; the digest tells measurements apart
    channel_sha256: str | None
    k_factor: float
    tx_correlation: float
    rx_correlation: float
    delta: float
    radius: float | None
    work_limit: int
    seed: int
    precoder: str
    baselines: tuple[str, ...]
    coding_revision: int | None
    delay_spread: float | None = None
    # Of each method that is a function, in the order of their names.
    method_sha256: str | None = field(default=None, compare=False)
    wideband: bool = False  # the measured channels differ between subcarriers

    @property
    def group(self) -> int:
        """How many channels one block's vectors are shared among."""
        return subcarriers.COUNT if self.wideband or self.delay_spread is not None else 1

    @property
    def present_revision(self) -> int | None:
        """The `coding_revision` that this release gives such a sweep."""
        if self.kind != "throughput" and self.code in (None, "none"):
            return None
        return CODING_REVISION

    @property
    def framed(self) -> bool:
        """Whether a block carries one frame of bytes rather than bare labels."""
        return self.kind == "fer" or self.code not in (None, "none")

    @property
    def curves(self) -> tuple[str, ...]:
        """The methods, then the baselines and limits that they are compared with."""
        limit = {"ber": (), "fer": (OUTAGE,), "rate": (CAPACITY,), "throughput": (OUTAGE,)}
        return self.methods + self.baselines + limit[self.kind]

    @property
    def search_options(self) -> dict[str, Any]:
        """The keywords for `design`, `detect` and `Frame.decode`."""
        return {"delta": self.delta, "radius": self.radius, "work_limit": self.work_limit}

    @property
    def batch_blocks(self) -> int:
        """Fading blocks to a task: some tens of milliseconds of work, rounded down to 1, 2 or 5.

        The draws depend on it, so a change here needs a new version of the file format.
        """
        if self.kind == "throughput":
            return _THROUGHPUT_BATCH
        pilots = 0 if isinstance(self.pilots, str) else self.pilots
        samples = self.n_rx * ((self.symbols or 1) + self.group * pilots)
        if self.group > 1:  # the channels for the outage may take more room than the samples
            samples = max(samples, OUTAGE_DRAWS * self.group * self.n_rx * self.n_tx)
        most = max(min(2**17 // max(self.n_tx, 2) ** 3, 2**19 // samples), 1)
        decade = 10 ** int(math.log10(most))
        return max(step * decade for step in (1, 2, 5) if step * decade <= most)

    def fading(self) -> FadingModel:
        """The model that the channels are drawn from, unless they are measured."""
        return FadingModel(
            self.n_tx, self.n_rx, self.k_factor, self.tx_correlation, self.rx_correlation
        )

    def frame(self) -> Frame:
        """The frame of a `framed` sweep."""
        assert self.order and self.code and self.symbols
        return Frame(
            self.n_tx, self.order, self.code, self.symbols // self.group, self.group, self.precoder
        )

    def links(self) -> list[Settings]:
        """What is sent through each channel: for a throughput, a frame of each mcs."""
        if self.kind != "throughput":
            return [self]
        return [
            replace(self, kind="fer", order=row.order, code=row.code, symbols=packet_vectors(mcs))
            for mcs, row in MCS_TABLE.items()
        ]

    def trials_per_block(self) -> int:
        """The bits (ber) or frames (fer) that one fading block can get wrong."""
        if self.kind != "ber":
            return 1
        if self.framed:
            return 8 * self.frame().n_bytes
        assert self.order and self.symbols
        return self.n_tx * self.symbols * (self.order.bit_length() - 1)

    def differences(self, other: Settings) -> list[str]:
        """Each setting in which `other` differs, as "seed 1, not 2". Methods may be reordered."""

        def shown(settings: Settings, name: str) -> object:
            value = getattr(settings, name)
            return (",".join(sorted(value)) or "none") if isinstance(value, tuple) else value

        return [
            f"{name} {shown(self, name)}, not {shown(other, name)}"
            for name in (item.name for item in fields(self) if item.compare)
            if shown(self, name) != shown(other, name)
        ]

    def describe(self) -> str:
        """The link in one line, for the top of a table or a plot."""
        parts = [f"{self.n_rx}x{self.n_tx}"]
        if mcs := mcs_of(self.code):
            parts.append(f"mcs {mcs} ({self.order}-QAM, rate {MCS_TABLE[mcs].rate})")
        elif self.order:
            parts.append(f"{self.order}-QAM" + ("" if self.code == "none" else f" {self.code}"))
        if self.precoder != "none":
            parts.append(f"{self.precoder} precoder")
        if self.framed:
            parts.append(f"{self.frame().n_bytes} bytes in {self.symbols} symbols")
        if self.channel_sha256:
            parts.append(self.channel.replace(":", " ", 1))
        else:
            parts.append(f"Rician K={self.k_factor:g}" if self.k_factor else "Rayleigh")
        if self.wideband:
            parts.append(f"over {self.group} subcarriers")
        elif self.delay_spread is not None:
            parts.append(f"delay spread {self.delay_spread:g} over {self.group} subcarriers")
        if self.tx_correlation or self.rx_correlation:
            parts.append(f"correlation {self.tx_correlation:g} tx, {self.rx_correlation:g} rx")
        knowledge = {0: "known channel", LINK: "the packet link's training"}
        parts.append(knowledge.get(self.pilots, f"{self.pilots} pilots"))
        if self.radius:
            parts.append(f"search radius {self.radius:g}")
        if self.coding_revision != self.present_revision:
            parts.append("decoded by another release")
        return ", ".join(parts)
