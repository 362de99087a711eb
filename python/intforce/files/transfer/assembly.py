"""Packets back into files, in any order, on disk and not in memory."""

from __future__ import annotations

import shutil
import tempfile
from array import array
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

from ..outputs import Draft, folder_of, free_bytes, naming, replacing
from .framing import Packet, Transfer, digest_of

MAX_TRANSFERS = 16
_PACKETS_TO_REFUSE = 64  # of a file that has no room, and none of another: it is the wanted one


class Assembly:
    """What has arrived of one file, in packets of any size, with zeros for the rest."""

    def __init__(self, transfer: Transfer, folder: Path) -> None:
        self.useful = 0  # packets that brought something new
        self._first = transfer
        self._chunks: Counter[int] = Counter()
        self._edges = array("Q")  # where each run of received bytes starts and stops
        self._bytes = 0
        self._intact: bool | None = None
        self._draft = Draft(folder)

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
            self._draft.stream.seek(start)
            self._draft.stream.write(packet.data)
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
            self._intact = digest_of(self._draft.stream) == self._first.digest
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

    def copy_to(self, stream: IO[bytes]) -> None:
        """Write the file at its full size."""
        self._draft.stream.truncate(self._first.size)
        self._draft.stream.seek(0)
        shutil.copyfileobj(self._draft.stream, stream)

    def save(self, output: Path) -> None:
        """Become the collector's output, at full size. Long gaps take no space on disk."""
        if folder_of(output) is None:
            with replacing(output) as stream:
                self.copy_to(stream)
        else:
            with naming(output):
                self._draft.stream.truncate(self._first.size)
                self._draft.become(output)

    def close(self) -> None:
        """Free the temporary file."""
        self._draft.close()


class Collector:
    """Sorts packets by the file they belong to, for up to MAX_TRANSFERS files at a time.

    They wait beside `output`, or in the system's temporary folder if that is a pipe or a device.
    """

    def __init__(self, output: Path | None = None) -> None:
        self.dropped = 0  # packets given up to stay within the limit
        self.no_room: Counter[Transfer] = Counter()  # packets of files too large for the disk
        self._folder = (output and folder_of(output)) or Path(tempfile.gettempdir())
        self._assemblies: dict[tuple[bytes, int], Assembly] = {}

    def add(self, packet: Packet) -> Assembly | None:
        """Store a packet, and return its file. Past the limit, the least promising makes room."""
        transfer = packet.transfer
        with naming(self._folder):
            if (key := (transfer.digest, transfer.size)) not in self._assemblies:
                if transfer.size > free_bytes(self._folder):
                    self._pass_over(transfer)
                    return None
                if len(self._assemblies) == MAX_TRANSFERS:
                    last = self.ranked()[-1].transfer
                    weakest = self._assemblies.pop((last.digest, last.size))
                    self.dropped += weakest.useful
                    weakest.close()
                self._assemblies[key] = Assembly(transfer, self._folder)
            self._assemblies[key].add(packet)
        return self._assemblies[key]

    def ranked(self) -> list[Assembly]:
        """The files, likeliest to be the wanted one first.

        Those of which half or more has arrived lead, so that a stray piece of a large file does
        not hide a small one. After that, more packets win, then the earlier file.
        """
        return sorted(
            self._assemblies.values(), key=lambda a: (a.share < 0.5, -a.useful, not a.complete)
        )

    def id_of(self, assembly: Assembly) -> str:
        """The file's id; its whole digest if another file here has the same id."""
        transfer = assembly.transfer
        shared = sum(other.transfer.id == transfer.id for other in self._assemblies.values()) > 1
        return transfer.digest.hex() if shared else transfer.id

    def check_room(self) -> None:
        """Refuse, if the only files so far are too large for the disk."""
        if self.no_room and not self._assemblies:
            transfer = self.no_room.most_common(1)[0][0]
            raise ValueError(
                f"file {transfer.id} has {transfer.size:,} bytes, "
                f"and {self._folder} has only {free_bytes(self._folder):,} free"
            )

    def close(self) -> None:
        """Free every temporary file."""
        for assembly in self._assemblies.values():
            assembly.close()

    def _pass_over(self, transfer: Transfer) -> None:
        if transfer in self.no_room or len(self.no_room) < MAX_TRANSFERS:
            self.no_room[transfer] += 1
        else:
            self.dropped += 1
        if self.no_room[transfer] == _PACKETS_TO_REFUSE:
            self.check_room()
