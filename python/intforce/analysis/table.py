# SPDX-License-Identifier: GPL-3.0-or-later
"""A structured array in a temporary file, so that memory does not grow with the recording."""

from __future__ import annotations

import os
import tempfile
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

_CHUNK = 128  # rows in memory at once

Rows = NDArray[Any]


class _InAscii(list[Any]):
    """The header of a .npy file is a Python literal, which escapes let hold any field's name."""

    def __repr__(self) -> str:
        return ascii(list(self))


class Table:
    def __init__(self, kind: np.dtype[Any], folder: Path | None) -> None:
        self.kind, self.count = kind, 0
        self._file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, rows: Rows) -> None:
        self._file.write(rows.tobytes())
        self._file.flush()
        self.count += rows.size

    def mapped(self) -> Rows:
        """All the rows, read-only. They are read from the disk as they are used."""
        return np.memmap(self._file, self.kind, "r", shape=self.count)

    def chunks(self) -> Iterator[Rows]:
        return (self.read(first, _CHUNK) for first in range(0, self.count, _CHUNK))

    def column(self, pick: Callable[[Rows], Rows]) -> Rows:
        """What `pick` takes from each row."""
        return np.concatenate([pick(chunk).copy() for chunk in self.chunks()])

    def sample(self, most: int) -> Rows:
        """Rows that are spread evenly over the table; all of them if they are few."""
        places = np.linspace(0, self.count - 1, min(most, self.count)).round().astype(int)
        return np.concatenate([self.read(place, 1) for place in places.tolist()])

    def write_npy(self, stream: IO[bytes], pick: Callable[[Rows], Rows] = np.asarray) -> None:
        """What numpy.save would write of `column(pick)`."""
        header = np.lib.format.header_data_from_array_1_0(first := pick(self.read(0, 1)))
        header |= {"shape": (self.count, *first.shape[1:]), "fortran_order": False}
        if first.dtype.names:
            header["descr"] = _InAscii(first.dtype.descr)
        np.lib.format.write_array_header_1_0(stream, header)
        for chunk in self.chunks():
            stream.write(pick(chunk).tobytes())

    def read(self, first: int, count: int) -> Rows:
        size = self.kind.itemsize
        return np.frombuffer(os.pread(self._file.fileno(), count * size, first * size), self.kind)
