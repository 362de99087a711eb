"""A recording through the burst decoder into files, and an account of how it went."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

from ...dsp.burst import Burst, BurstDecoder, modulate_burst
from ..recordings.diagnosis import Survey, other_reading
from ..recordings.tracks import Recording
from .assembly import MAX_TRANSFERS, Assembly, Collector
from .framing import Packet, UnknownVersionError, parse_packet

_MAX_NAMED_RUNS = 1000


class Reception:
    """One pass over a recording. Only files whose id starts with `select` are collected."""

    def __init__(
        self, recording: Recording, method: str, collector: Collector, select: str = ""
    ) -> None:
        self._recording, self._collector, self._select = recording, collector, select
        self._decoder = BurstDecoder(recording.antennas, method)
        self._survey = Survey(recording.antennas)
        self._counts: Counter[str] = Counter()
        self._snr_sum = 0.0
        self._last: tuple[Burst, Packet] | None = None

    def run(self, progress: Callable[[int], object]) -> Iterator[tuple[Burst, Packet | None]]:
        """Each burst, failed ones included, with its file packet if it has one."""
        for block in self._recording.blocks():
            self._survey.add(block)
            for burst in self._decoder.feed(block):
                yield burst, self._take(burst)
            progress(block.shape[1])
        for burst in self._decoder.flush():
            yield burst, self._take(burst)

    def _take(self, burst: Burst) -> Packet | None:
        self._counts["bursts"] += 1
        if not burst.header_ok:
            self._counts["bad headers"] += 1
            return None
        self._snr_sum += burst.snr_db
        if burst.payload is None:
            self._counts["bad payloads"] += 1
            return None
        try:
            packet = parse_packet(burst.payload)
        except UnknownVersionError:
            self._counts["newer"] += 1
            return None
        if packet is None:
            self._counts["foreign"] += 1
        elif packet.transfer.digest.hex().startswith(self._select[:32]):
            self._collector.add(packet)
            self._last = burst, packet
        else:
            self._counts["unselected"] += 1
        return packet

    def summary(self) -> str:
        """The counts of bursts, in one line."""
        counts = self._counts
        headers = counts["bursts"] - counts["bad headers"]
        return (
            f"{self._survey.samples:,} samples on {self._recording.antennas} antennas; "
            f"bursts {counts['bursts']}, header failures {counts['bad headers']}, "
            f"CRC failures {counts['bad payloads']}"
            + (f"; mean SNR {self._snr_sum / headers:.1f} dB" if headers else "")
        )

    def ignored(self) -> list[str]:
        """One line for each kind of packet that is not in the chosen file."""
        newer = self._counts["newer"] + self._decoder.counters["unknown_versions"]
        kinds = {
            "not written by `intforce send`": self._counts["foreign"],
            "in a newer format; update gr-intforce": newer,
            f"of files other than {self._select}": self._counts["unselected"],
            f"past the limit of {MAX_TRANSFERS} files; use --select": self._collector.dropped,
        }
        return [f"ignored {count} packets {kind}" for kind, count in kinds.items() if count] + [
            f"also found {other.received} of {other.transfer.packets} packets of another file, "
            f"of {other.transfer.size:,} bytes; --select {other.transfer.id} writes that one"
            for other in self._collector.ranked()[1:]
        ]

    def causes(self, assembly: Assembly | None, format_suspect: bool) -> list[str]:
        """What can be said of why the file is incomplete, or why there is none."""
        counts, causes = self._counts, self._survey.faults()
        if assembly is not None:
            return causes + self._cut_short(assembly)
        if counts["bursts"] > counts["bad headers"]:
            if counts["bad headers"] + counts["bad payloads"] == counts["bursts"] and not causes:
                causes.append(
                    "headers decode but no payload does: the SNR is too low for this order and "
                    "code, or the antennas hear nearly the same signal, or are not sample-aligned"
                )
        elif not causes and not format_suspect:
            causes.append(
                other_reading(self._recording)
                or "no burst was found: check the frequency, the gain, and that the sample rate "
                "is the transmitter's"
            )
        return causes

    def _cut_short(self, assembly: Assembly) -> list[str]:
        """Whether the packets after the last one heard had no room in the recording."""
        if self._last is None or self._last[1].transfer != assembly.transfer:
            return []
        burst, packet = self._last
        total = assembly.transfer.packets
        if packet.index == total - 1 or not any(run.stop == total for run in assembly.missing()):
            return []
        assert burst.order and burst.code and burst.group  # its header was read
        # Every packet but the last is as long as this one; the last is at least a byte of data.
        full, least = (
            modulate_burst(payload, 0, burst.order, burst.code, group=burst.group).shape[1]
            for payload in (packet.pack(), bytes(assembly.transfer.bytes_in(total - 1)))
        )
        if burst.offset + (total - 1 - packet.index) * full + least <= self._survey.samples:
            return []
        return ["the recording is cut: it ends before the transmission does"]


def name_missing(assembly: Assembly) -> str:
    """The missing packets and the bytes that they held: "0, 4-6 (bytes 0-99, 400-699)"."""
    transfer, runs = assembly.transfer, assembly.missing()
    named = list(islice(runs, _MAX_NAMED_RUNS))
    more = sum(len(run) for run in runs)
    packets = ", ".join(_span(run.start, run.stop) for run in named)
    if more:
        return f"{packets} and {more:,} more (the packet log lists those that arrived)"
    spans = (
        _span(run.start * transfer.chunk, min(run.stop * transfer.chunk, transfer.size))
        for run in named
    )
    return f"{packets} (bytes {', '.join(spans)})"


def _span(start: int, stop: int) -> str:
    return str(start) if stop == start + 1 else f"{start}-{stop - 1}"
