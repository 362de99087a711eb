# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of a hierarchical block that has message ports."""

from typing import Any

from .. import intforce_python as kernels
from .base import PythonBlock

Endpoint = tuple[Any, int]


class Hierarchy(kernels.Hierarchy):
    """To a flowgraph, this is a hierarchical block written in C++.

    bindings/hier_python.cc says what goes wrong with message ports in a `gr.hier_block2`.
    """

    def connect(self, source: Endpoint, sink: Endpoint) -> None:
        self.join(source[0].to_basic_block(), source[1], sink[0].to_basic_block(), sink[1])

    def offer_input(self, part: PythonBlock, port: str) -> None:
        """Makes a part's message input one of this block's, under the same name."""
        self.offer(part.to_basic_block(), port, True)

    def offer_output(self, part: PythonBlock, port: str) -> None:
        self.offer(part.to_basic_block(), port, False)
        part.offered_ports += (port,)
