# SPDX-License-Identifier: GPL-3.0-or-later
"""What passes from one stage of the receiver to the next, in a flowgraph and on arrays alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
ROWS = "y", "By", "r", "labels", "ratios"
"""The fields that have a buffer for each antenna, row or stream."""


@dataclass(slots=True)
class Streams:
    """The buffers on one side of a stage. docs/ports.md gives the items of each.

    A stage has only some of the fields. Its kernel reads and writes them by name.
    """

    y: Sequence[Array] = ()
    H: Any = None
    noise: Any = None
    corr: Any = None
    A: Any = None
    By: Sequence[Array] = ()
    rule: Any = None
    r: Sequence[Array] = ()
    labels: Sequence[Array] = ()
    ratios: Sequence[Array] = ()
    bytes: Any = None
    format: Any = None
    report: Any = None
