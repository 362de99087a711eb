# SPDX-License-Identifier: GPL-3.0-or-later
"""Gathers the frames of a tagged stream, however short its buffers are."""

from collections import deque
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import pmt

from .. import intforce_python as kernels
from ..dsp.streams import Array
from .base import EventCounter, PythonBlock


def count_in(tags: list[Any], key: str) -> int | None:
    """What the tag with this key says, if it is there and holds a count."""
    values = [tag.value for tag in tags if str(tag.key) == key]
    counts = [pmt.to_long(value) for value in values if pmt.is_integer(value)]
    return max(counts[-1], 0) if counts else None


class TaggedFrame(NamedTuple):
    items: Array
    """(ports, length), and any vectors' length."""
    tags: list[Any]


class TaggedFrames:
    """Reads all of a block's inputs in step. A tag on the first gives each frame's length.

    A frame that the next one cuts short is dropped, and so is whatever lies between frames.
    """

    def __init__(self, block: PythonBlock, key: str, lengths: range, what: str) -> None:
        self._block, self._key, self._lengths = block, key, lengths
        self.whole: deque[TaggedFrame] = deque()
        self._pieces: list[Array] = []
        self._tags: list[Any] = []
        self._missing = 0
        self.dropped = EventCounter(
            block,
            f"{what} dropped for want of a true {key!r} tag of "
            f"{lengths.start} to {lengths.stop - 1}",
        )

    def is_cut_short(self) -> bool:
        """Whether the input has ended inside a frame, as a file of any length does."""
        return bool(self._pieces) and kernels.items_to_end(self._block.gateway) == 0

    def end_frame(self) -> None:
        """Counts it as whole, as far as it has come."""
        self.whole.append(TaggedFrame(np.concatenate(self._pieces, axis=1), self._tags))
        self._pieces, self._tags, self._missing = [], [], 0

    def read(self, inputs: list[Array]) -> None:
        """Consumes what all inputs have."""
        block, count = self._block, min(map(len, inputs))
        first = block.nitems_read(0)
        tags = sorted(block.get_tags_in_window(0, 0, count), key=lambda tag: tag.offset)
        at = {offset - first: list(same) for offset, same in groupby(tags, lambda tag: tag.offset)}
        for start, end in pairwise(sorted({0, *at, count})):
            here = at.get(start, [])
            if (length := count_in(here, self._key)) is not None:
                self.dropped.add(sum(piece.shape[1] for piece in self._pieces))
                self._pieces, self._tags = [], []
                self._missing = length if length in self._lengths else 0
            taken = min(end - start, self._missing)
            self.dropped.add(end - start - taken)
            if taken:
                self._pieces.append(np.array([items[start : start + taken] for items in inputs]))
                self._tags += here
                self._missing -= taken
                if not self._missing:
                    self.end_frame()
        block.consume_each(count)
