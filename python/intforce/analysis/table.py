# SPDX-License-Identifier: GPL-3.0-or-later
"""A structured array in a temporary file, so that memory does not grow with the recording."""

import os
import tempfile
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib.format import open_memmap
from numpy.typing import NDArray

_CHUNK = 128  # rows in memory at once

Rows = NDArray[Any]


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
        """Fills a new file with what numpy.save would write of `column(pick)`."""
        first = pick(self.read(0, 1))
        version = (1, 0) if str(first.dtype).isascii() else (3, 0)  # for a method's name
        shape = self.count, *first.shape[1:]
        stream.seek(open_memmap(stream.name, "w+", first.dtype, shape, version=version).offset)
        for chunk in self.chunks():
            stream.write(pick(chunk).tobytes())

    def read(self, first: int, count: int) -> Rows:
        size = self.kind.itemsize
        return np.frombuffer(os.pread(self._file.fileno(), count * size, first * size), self.kind)
