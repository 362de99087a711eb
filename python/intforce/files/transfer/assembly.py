"""Packets back into files, in any order, on disk and not in memory."""

import os
import shutil
import tempfile
from array import array
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import IO

from ..outputs import Outputs, folder_of, free_bytes
from .framing import Packet, Transfer, digest_of

MAX_TRANSFERS = 16
_PACKETS_TO_REFUSE = 64  # of a file that has no room, and none of another: it is the wanted one


class Assembly:
    """What has arrived of one file, in packets of any size, with zeros for the rest."""

    def __init__(self, transfer: Transfer, draft: IO[bytes]) -> None:
        self.draft = draft
        self.useful = 0  # packets that brought something new
        self._first = transfer
        self._chunks: Counter[int] = Counter()
        self._edges = array("Q")  # where each run of received bytes starts and stops
        self._bytes = 0
        self._intact: bool | None = None

    @property
    def transfer(self) -> Transfer:
        """The file, cut into packets of the size that has brought the most of it."""
        return replace(self._first, chunk=max(self._chunks, key=self._chunks.__getitem__))

    def add(self, packet: Packet) -> None:
        """Store a packet of this file, unless it is a repeat."""
        chunk, edges = packet.transfer.chunk, self._edges
        start = packet.index * chunk
        stop = start + len(packet.data)
        # An odd number of edges before a byte means that it is inside a run.
        i, j = bisect_left(edges, start), bisect_right(edges, stop)
        known = [*[start] * (i % 2), *edges[i:j], *[stop] * (j % 2)]
        new = stop - start - sum(known[1::2]) + sum(known[::2])
        if new or not self.useful:
            self.draft.seek(start)
            self.draft.write(packet.data)
            edges[i:j] = array("Q", [start] * (1 - i % 2) + [stop] * (1 - j % 2))
            self._bytes += new
            self._chunks[chunk] += new
            self.useful += 1

    @property
    def share(self) -> float:
        """Of the file's bytes, those that have arrived."""
        return self._bytes / self._first.size if self._first.size else 1.0

    @property
    def complete(self) -> bool:
        """Whether every byte has arrived."""
        return self._bytes == self._first.size

    @property
    def received(self) -> int:
        """The packets of `transfer` whose bytes have all arrived."""
        return self.transfer.packets - sum(map(len, self.missing()))

    def intact(self) -> bool:
        """Whether every byte has arrived and the whole passes the end-to-end check."""
        if self.complete and self._intact is None:
            self._intact = digest_of(self.draft).startswith(self._first.digest)
        return bool(self._intact)

    def gaps(self) -> Iterator[range]:
        """The runs of bytes that have not arrived."""
        edges = array("Q", [0]) + self._edges + array("Q", [self._first.size])
        return filter(None, map(range, edges[::2], edges[1::2]))

    def missing(self) -> Iterator[range]:
        """The runs of packets of `transfer` that the gaps touch."""
        chunk, run = self.transfer.chunk, range(0)
        for gap in self.gaps():
            start, stop = gap.start // chunk, -(-gap.stop // chunk)
            if run and start > run.stop:
                yield run
            run = range(run.start if run and start <= run.stop else start, stop)
        if run:
            yield run


class Collector(Outputs):
    """Sorts packets by the file they belong to, for up to MAX_TRANSFERS files at a time.

    They wait beside `output`, or in the system's temporary folder if that is a pipe or a device.
    """

    def __init__(self, output: Path = Path(os.devnull)) -> None:
        super().__init__([output], lambda _: True)
        self.intact = self.unwritten = 0  # saved files that are whole; those that a stream refused
        self.dropped = 0  # packets given up to stay within the limit
        self.no_room = 0  # packets of files too large for the disk
        self._too_large: Transfer | None = None
        self._output, self._is_stream = output, folder_of(output) is None
        self._folder = folder_of(output) or Path(tempfile.gettempdir())
        self._assemblies: dict[tuple[bytes, int], Assembly] = {}
        self._saved: set[tuple[bytes, int]] = set()

    def add(self, packet: Packet) -> Assembly | None:
        """Store a packet, and return its file. Past the limit, the least promising makes room."""
        transfer = packet.transfer
        if (key := _key(transfer)) in self._saved:
            return None
        if key not in self._assemblies:
            if transfer.size > free_bytes(self._folder):
                self.no_room, self._too_large = self.no_room + 1, transfer
                if self.no_room == _PACKETS_TO_REFUSE:
                    self.check_room()
                return None
            if len(self._assemblies) == MAX_TRANSFERS:
                weakest = self._assemblies.pop(_key(self.ranked()[-1].transfer))
                self.dropped += weakest.useful
                weakest.draft.close()
            draft = tempfile.TemporaryFile() if self._is_stream else self.draft(self._output)  # noqa: SIM115
            self._drafts.add(draft)
            self._assemblies[key] = Assembly(transfer, draft)
        self._assemblies[key].add(packet)
        return self._assemblies[key]

    def save(self, assembly: Assembly) -> Path | None:
        """Write a file at its full size, and return its name; None if the stream has had one.

        Only the first file replaces the output, and only if it is intact. Any other gets a name
        that nothing has yet.
        """
        transfer, draft, is_first = assembly.transfer, assembly.draft, not self._saved
        path: Path | None = self._output if is_first else None
        self.intact += assembly.intact()
        self.unwritten += assembly.intact() and self._is_stream and not is_first
        draft.truncate(transfer.size)  # long gaps take no space on disk
        try:
            if self._is_stream and path:
                draft.seek(0)
                shutil.copyfileobj(draft, stream := self.draft(path))
                self.publish({path: stream})
            elif path and assembly.intact():
                self.publish({path: draft})
            elif not self._is_stream:
                path = self._free_name("" if is_first else f".{transfer.id}", assembly.intact())
                with Outputs([path], lambda _: False) as new:
                    new.publish({path: draft})
        finally:  # after a Ctrl-C, only a draft that is still there can be saved again
            if self._is_stream or not os.path.exists(draft.name):
                self._saved.add(_key(transfer))
                self._assemblies.pop(_key(transfer)).draft.close()
        return path

    def ranked(self) -> list[Assembly]:
        """The files, likeliest to be the wanted one first.

        Those of which half or more has arrived lead, so that a stray piece of a large file does
        not hide a small one. After that, more packets win, then the earlier file.
        """
        return sorted(
            self._assemblies.values(), key=lambda a: (a.share < 0.5, -a.useful, not a.complete)
        )

    def check_room(self) -> None:
        """Refuse, if the only files so far are too large for the disk."""
        if (transfer := self._too_large) and not (self._assemblies or self._saved):
            raise ValueError(
                f"file {transfer.id} has {transfer.size:,} bytes, "
                f"and {self._folder} has only {free_bytes(self._folder):,} free"
            )

    def _free_name(self, tag: str, intact: bool) -> Path:
        stem = self._output.resolve() if self._output.is_symlink() else self._output  # by the draft
        suffix = "" if intact else ".partial"
        names = (f"{stem}{tag}{f'.{n}' * (n > 1)}{suffix}" for n in count(1))
        return Path(next(name for name in names if not os.path.lexists(name)))


def _key(transfer: Transfer) -> tuple[bytes, int]:
    """Packets of different sizes can fill one file."""
    return transfer.digest, transfer.size
