"""Standard input and FIFOs, read as their bytes arrive."""

import os
import select
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import SimpleNamespace

from .containers import Blob

MAX_LEAD_BYTES = 64 << 20  # of one antenna's pipe over another's; past it, its writer waits
_PATIENCE = 30.0  # seconds for the other to catch up, after which the writer is taken to be stuck
_LINGER = 1.0  # seconds from the first byte in which reads wait to be full, for the tone search
_KEPT_BYTES = 1 << 20
_WITHOUT_WAITING = os.O_RDONLY | os.O_NONBLOCK
_STDIN = Path("/dev/stdin")


def is_pipe(name: str | Path) -> bool:
    """Whether `name` is "-" or a FIFO."""
    return str(name) == "-" or Path(name).is_fifo()


@dataclass(eq=False)
class _Pipe:
    path: Path
    label: str
    waiting: bytearray = field(default_factory=bytearray)
    start: bytearray = field(default_factory=bytearray)


class Pipes:
    """The pipes of one recording.

    One program often writes them all, opening and filling them in an order of its own. So they are
    opened together without waiting, and all are read while any one is waited for.
    """

    def __init__(self) -> None:
        self._pipes: list[_Pipe] = []
        self._flowing: dict[int, _Pipe] = {}  # by descriptor, from their opening to their end
        self._linger_until = 0.0

    def blob(self, name: str | Path) -> Blob:
        """A pipe, which is not opened yet."""
        pipe = _Pipe(_STDIN, "standard input") if str(name) == "-" else _Pipe(Path(name), str(name))
        if pipe.path == _STDIN and os.isatty(0):
            raise ValueError("standard input is a terminal; pipe the samples into it")
        self._pipes.append(pipe)
        return Blob(pipe.label, pipe.path, sys.maxsize, partial(self._open, pipe), pipe.start)

    @contextmanager
    def _open(self, pipe: _Pipe) -> Iterator[SimpleNamespace]:
        with ExitStack() as stack:
            while self._pipes:
                path = (other := self._pipes.pop()).path
                descriptor = os.dup(0) if path == _STDIN else os.open(path, _WITHOUT_WAITING)
                stack.callback(os.close, descriptor)
                self._flowing[descriptor] = other
            yield SimpleNamespace(read1=partial(self._read, pipe))

    def _read(self, pipe: _Pipe, count: int) -> bytes:
        """Up to `count` bytes; past _LINGER, as soon as there are any. None only at the end."""
        while len(pipe.waiting) < count and pipe in self._flowing.values():
            linger = max(self._linger_until - time.monotonic(), 0)
            if not self._take_in(linger if pipe.waiting else _PATIENCE):
                if pipe.waiting:
                    break
                for other in self._flowing.values():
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
        roomy = [d for d, pipe in self._flowing.items() if len(pipe.waiting) < MAX_LEAD_BYTES]
        ready = select.select(roomy, [], [], timeout)[0]
        for descriptor in ready:
            data = os.read(descriptor, 1 << 18)
            pipe = self._flowing[descriptor] if data else self._flowing.pop(descriptor)
            self._linger_until = self._linger_until or time.monotonic() + _LINGER
            pipe.waiting += data
            pipe.start += data[: _KEPT_BYTES - len(pipe.start)]
        return bool(ready)
