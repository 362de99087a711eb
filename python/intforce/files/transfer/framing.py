"""A file as packets. Each packet describes the whole transfer, so none is special.

Version 1, big-endian: b"IFT", the version (1 byte), the first 16 bytes of the file's SHA-256, the
file's size (4), the data bytes in a full packet (2), this packet's index (4), then its data.
There is no file name: nothing received can choose a path.
"""

import hashlib
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

MAGIC, VERSION = b"IFT", 1
_HEADER = struct.Struct(">3sB16sIHI")

MAX_FILE_BYTES = 2**32 - 1
MAX_PACKETS = 2**24
MIN_PACKET_BYTES, MAX_PACKET_BYTES = 64, 4096


class UnknownVersionError(ValueError):
    """A file packet in a version of the framing that this release cannot read."""


@dataclass(frozen=True)
class Transfer:
    """One file, cut into packets of `chunk` data bytes."""

    digest: bytes
    size: int
    chunk: int

    @property
    def id(self) -> str:
        """The first eight digits that sha256sum prints for the file."""
        return self.digest[:4].hex()

    @property
    def packets(self) -> int:
        """The number of packets. An empty file has one, so that it can be seen to arrive."""
        return max(1, -(-self.size // self.chunk))

    def bytes_in(self, index: int) -> int:
        """The number of data bytes in packet `index`."""
        return min(self.chunk, self.size - index * self.chunk)


@dataclass(frozen=True)
class Packet:
    """The bytes of a file from `index * transfer.chunk` on."""

    transfer: Transfer
    index: int
    data: bytes

    def pack(self) -> bytes:
        """The payload of this packet's burst."""
        t = self.transfer
        return _HEADER.pack(MAGIC, VERSION, t.digest, t.size, t.chunk, self.index) + self.data


def parse_packet(payload: bytes) -> Packet | None:
    """The packet in a burst's payload, or None if the payload is something else."""
    if len(payload) < _HEADER.size or not payload.startswith(MAGIC):
        return None
    _, version, digest, size, chunk, index = _HEADER.unpack_from(payload)
    if version != VERSION:
        raise UnknownVersionError(f"file packets of version {version}, not {VERSION}")
    if not MIN_PACKET_BYTES <= _HEADER.size + chunk <= MAX_PACKET_BYTES:
        return None
    transfer, data = Transfer(digest, size, chunk), payload[_HEADER.size :]
    if not index < transfer.packets <= MAX_PACKETS or len(data) != transfer.bytes_in(index):
        return None
    return Packet(transfer, index, data)


def digest_of(stream: IO[bytes], kind: str = "sha256") -> bytes:
    """Of a whole seekable stream."""
    stream.seek(0)
    digest = hashlib.new(kind)
    while block := stream.read(1 << 20):
        digest.update(block)
    return digest.digest()


def plan_transfer(stream: IO[bytes], packet_bytes: int) -> Transfer:
    """Describe a seekable stream as packets of at most `packet_bytes`, header included."""
    if not MIN_PACKET_BYTES <= packet_bytes <= MAX_PACKET_BYTES:
        raise ValueError(
            f"--packet-size {packet_bytes} is outside {MIN_PACKET_BYTES} to {MAX_PACKET_BYTES}"
        )
    size, chunk = stream.seek(0, 2), packet_bytes - _HEADER.size
    if size > (limit := min(MAX_FILE_BYTES, MAX_PACKETS * chunk)):
        raise ValueError(
            f"the file has {size:,} bytes; the limit in packets of {packet_bytes} is {limit:,}"
        )
    return Transfer(digest_of(stream)[:16], size, chunk)


def split(stream: IO[bytes], transfer: Transfer) -> Iterator[Packet]:
    """The packets of the stream that `transfer` was planned for, in order."""
    stream.seek(0)
    digest = hashlib.sha256()
    for index in range(transfer.packets):
        data = stream.read(transfer.bytes_in(index))
        digest.update(data)
        yield Packet(transfer, index, data)
    if not digest.digest().startswith(transfer.digest):
        raise ValueError("the file changed while it was being read")
