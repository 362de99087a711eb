"""Standard input and FIFOs, read as their bytes arrive."""

from __future__ import annotations

import os
import select
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import SimpleNamespace

from .containers import Blob

MAX_LEAD_BYTES = 64 << 20  # of one antenna's pipe over another's; past it, its writer waits
_PATIENCE = 30.0  # seconds for the other to catch up, after which the writer is taken to be stuck
_LINGER = 1.0  # seconds from the first byte in which reads wait to be full, for the tone search
_KEPT_BYTES = 1 << 20
_STDIN = Path("/dev/stdin")


def is_pipe(name: str | Path) -> bool:
    """Whether `name` is "-" or a FIFO."""
    return str(name) == "-" or Path(name).is_fifo()


@dataclass
class _Pipe:
    label: str
    path: Path
    descriptor: int = -1
    ended: bool = False
    waiting: bytearray = field(default_factory=bytearray)
    start: bytearray = field(default_factory=bytearray)


class Pipes:
    """The pipes of one recording.

    One program often writes them all, opening and filling them in an order of its own. So they are
    opened together without waiting, and all are read while any one is waited for.
    """

    def __init__(self) -> None:
        self._pipes: list[_Pipe] = []
        self._linger_until = 0.0

    def blob(self, name: str | Path) -> Blob:
        """A pipe, which is not opened yet."""
        pipe = _Pipe("standard input", _STDIN) if str(name) == "-" else _Pipe(str(name), Path(name))
        if pipe.path == _STDIN and os.isatty(0):
            raise ValueError("standard input is a terminal; pipe the samples into it")
        self._pipes.append(pipe)
        return Blob(pipe.label, pipe.path, sys.maxsize, partial(self._open, pipe), pipe.start)

    @contextmanager
    def _open(self, pipe: _Pipe) -> Iterator[SimpleNamespace]:
        opened = [other for other in self._pipes if other.descriptor < 0]
        try:
            for other in opened:
                other.descriptor = _descriptor(other.path)
            yield SimpleNamespace(read1=partial(self._read, pipe))
        finally:
            for other in opened:
                other.ended = True
                if other.descriptor >= 0:
                    os.close(other.descriptor)

    def _read(self, pipe: _Pipe, count: int) -> bytes:
        """Up to `count` bytes; past _LINGER, as soon as there are any. None only at the end."""
        while len(pipe.waiting) < count and not pipe.ended:
            linger = max(self._linger_until - time.monotonic(), 0)
            if not self._take_in(linger if pipe.waiting else _PATIENCE):
                if pipe.waiting:
                    break
                for other in self._pipes:
                    if len(other.waiting) >= MAX_LEAD_BYTES:
                        raise ValueError(
                            f"{other.label} is {MAX_LEAD_BYTES >> 20} MiB ahead of {pipe.label}, "
                            "which is the limit; write the antennas side by side"
                        )
        data = bytes(pipe.waiting[:count])
        del pipe.waiting[:count]
        return data

    def _take_in(self, timeout: float) -> bool:
        """Read once from each pipe that has something to say; return whether any had."""
        pipes = {
            pipe.descriptor: pipe
            for pipe in self._pipes
            if not pipe.ended and len(pipe.waiting) < MAX_LEAD_BYTES
        }
        ready = select.select(pipes, [], [], timeout)[0]
        for pipe in map(pipes.__getitem__, ready):
            try:
                data = os.read(pipe.descriptor, 1 << 18)
            except BlockingIOError:
                continue
            self._linger_until = self._linger_until or time.monotonic() + _LINGER
            pipe.ended = not data
            pipe.waiting += data
            pipe.start += data[: _KEPT_BYTES - len(pipe.start)]
        return bool(ready)


def _descriptor(path: Path) -> int:
    return os.dup(0) if path == _STDIN else os.open(path, os.O_RDONLY | os.O_NONBLOCK)
