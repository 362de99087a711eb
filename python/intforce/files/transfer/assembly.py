"""Packets back into files, in any order, on disk and not in memory."""

from __future__ import annotations

import os
import re
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from .framing import Packet, Transfer, digest_of

MAX_TRANSFERS = 16


class Assembly:
    """What has arrived of one file, in a nameless temporary file with zeros for the rest."""

    def __init__(self, transfer: Transfer, folder: Path | None) -> None:
        self.transfer = transfer
        self.received = 0
        self._have = bytearray(transfer.packets)
        self._spool = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (closed by close())
        self._spool.truncate(transfer.size)

    def add(self, packet: Packet) -> None:
        """Store a packet of this transfer, unless it is a repeat."""
        if not self._have[packet.index]:
            self._spool.seek(packet.index * self.transfer.chunk)
            self._spool.write(packet.data)
            self._have[packet.index] = 1
            self.received += 1

    @property
    def complete(self) -> bool:
        """Whether every packet has arrived."""
        return self.received == self.transfer.packets

    def intact(self) -> bool:
        """Whether every packet has arrived and the whole passes the end-to-end check."""
        return self.complete and digest_of(self._spool) == self.transfer.digest

    def missing(self) -> Iterator[range]:
        """The runs of packet indices that have not arrived."""
        return (range(*run.span()) for run in re.finditer(b"\0+", self._have))

    def save(self, output: IO[bytes]) -> None:
        """Write the file at its full size. Long gaps take no space on disk."""
        sparse = stat.S_ISREG(os.fstat(output.fileno()).st_mode)
        zeros = bytes(1 << 20)
        self._spool.seek(0)
        while block := self._spool.read(len(zeros)):
            if sparse and block == zeros:
                output.truncate(output.seek(len(block), os.SEEK_CUR))
            else:
                output.write(block)

    def close(self) -> None:
        """Free the temporary file."""
        self._spool.close()


class Collector:
    """Sorts packets by the file they belong to, for up to MAX_TRANSFERS files at a time."""

    def __init__(self, folder: Path | None = None) -> None:
        self.dropped = 0  # packets given up to stay within the limit
        self._folder = folder
        self._assemblies: dict[Transfer, Assembly] = {}

    def add(self, packet: Packet) -> None:
        """Store a packet. Past the limit, the least promising file makes room."""
        if packet.transfer not in self._assemblies:
            if len(self._assemblies) == MAX_TRANSFERS:
                weakest = self._assemblies.pop(self.ranked()[-1].transfer)
                self.dropped += weakest.received
                weakest.close()
            self._assemblies[packet.transfer] = Assembly(packet.transfer, self._folder)
        self._assemblies[packet.transfer].add(packet)

    def ranked(self) -> list[Assembly]:
        """The files, likeliest to be the wanted one first.

        Those of which half or more has arrived lead, so that a stray piece of a large file does
        not hide a small one. After that, more packets win, then the earlier file.
        """
        return sorted(
            self._assemblies.values(),
            key=lambda a: (2 * a.received < a.transfer.packets, -a.received, not a.complete),
        )

    def close(self) -> None:
        """Free every temporary file."""
        for assembly in self._assemblies.values():
            assembly.close()
