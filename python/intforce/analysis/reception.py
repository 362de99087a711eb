"""A recording through the burst decoder into files, and an account of how it went."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import islice

import numpy as np

from ..dsp.burst import Burst, BurstDecoder
from ..files.recordings.datatypes import Samples
from ..files.recordings.formats import refuse_other_files
from ..files.recordings.tracks import BLOCK, Recording
from ..files.recordings.tuning import Tuning
from ..files.transfer.assembly import MAX_TRANSFERS, Assembly, Collector
from ..files.transfer.framing import Packet, UnknownVersionError, parse_packet
from .coverage import Coverage
from .diagnosis.causes import diagnose
from .diagnosis.ledger import Ledger
from .diagnosis.survey import Survey

_MAX_NAMED_RUNS = 1000
_PREVIEWED = 1 << 15  # all that the decoder searches for tones


class Reception:
    """One pass over a recording. Only files whose id starts with `select` are collected."""

    def __init__(
        self,
        recording: Recording,
        tuning: Tuning,
        method: str,
        collector: Collector,
        select: str = "",
    ) -> None:
        self._recording, self._tuning = recording, tuning
        self._collector, self._select = collector, select
        self._decoder = BurstDecoder(recording.antennas, method)
        self._survey, self._ledger = Survey(recording.antennas), Ledger(tuning)
        self._ignored: Counter[str] = Counter()
        self._unselected: dict[str, None] = {}
        self._coverage = Coverage()
        self.first_whole: Assembly | None = None
        """From a pipe, which may never end: the first file to have arrived intact."""

    def run(self, progress: Callable[[int], object]) -> Iterator[tuple[Burst, Packet | None]]:
        """Each burst, failed ones included, with its file packet if it has one.

        `progress` is told the samples read so far, before any wait for more.
        """
        recording = self._recording
        with closing(recording.blocks()) as blocks:
            signals = self._tuning.apply(map(self._survey.add, blocks), recording.antennas)
            for index, signal in enumerate(with_long_start(signals, self._has_run_dry)):
                if index == 0:
                    self._decoder.preview(signal)
                if recording.is_piped and not self._ledger.headers:
                    refuse_other_files(recording)
                yield from self._take(self._decoder.feed(signal))
                progress(self._survey.samples)
        if recording.is_piped and not self._survey.samples:
            pipes = [track.blob for track in recording.tracks if track.blob.is_pipe]
            emptiest = min(pipes, key=lambda blob: len(blob.head(1024)))
            raise ValueError(f"{emptiest.label} is empty: it ended before its first sample")
        yield from self._take(self._decoder.flush())
        self._collector.check_room()

    def _has_run_dry(self) -> bool:
        return self._recording.is_piped and self._survey.samples % BLOCK != 0

    def _take(self, bursts: list[Burst]) -> Iterator[tuple[Burst, Packet | None]]:
        for burst in bursts:
            is_new = self._ledger.add(burst)
            self._survey.note_burst(burst.crc_ok, self._ledger.skipped)
            if is_new and burst.payload is not None:
                yield burst, self._collect(burst, burst.payload)
            elif is_new:
                self._coverage.add_failed(burst)
                yield burst, None

    def _collect(self, burst: Burst, payload: bytes) -> Packet | None:
        try:
            packet = parse_packet(payload)
        except UnknownVersionError:
            self._ignored["newer"] += 1
            return None
        if packet is None:
            self._ignored["foreign"] += 1
        elif not packet.transfer.digest.hex().startswith(self._select[:32]):
            self._ignored["unselected"] += 1
            if len(self._unselected) < MAX_TRANSFERS:
                self._unselected[packet.transfer.id] = None
        elif assembly := self._collector.add(packet):
            self._coverage.add(burst, packet)
            if self._recording.is_piped and not self.first_whole and assembly.intact():
                self.first_whole = assembly
        return packet

    def chosen(self) -> Assembly | None:
        """The file to write."""
        return self.first_whole or next(iter(self._collector.ranked()), None)

    def summary(self) -> str:
        """The counts of bursts, in one line."""
        ledger = self._ledger
        return (
            f"{self._survey.samples:,} samples on {self._recording.antennas} antennas; "
            f"bursts {ledger.good + ledger.failures}, header failures {ledger.bad_headers}, "
            f"CRC failures {ledger.bad_payloads}"
            + (f"; mean SNR {ledger.snr_sum / ledger.headers:.1f} dB" if ledger.headers else "")
        )

    def ignored(self) -> list[str]:
        """One line for each kind of packet that is not in the chosen file."""
        collector, chosen = self._collector, self.chosen()
        kinds = {
            "not written by `intforce send`": self._ignored["foreign"],
            "in a newer format; update gr-intforce": self._ignored["newer"] + self._ledger.newer,
            f"of files other than {self._select}": self._ignored["unselected"],
            f"past the limit of {MAX_TRANSFERS} files; use --select": collector.dropped,
        } | {
            f"of file {transfer.id}, whose {transfer.size:,} bytes do not fit on the disk": count
            for transfer, count in collector.no_room.items()
        }
        lines = [f"ignored {count} packets {kind}" for kind, count in kinds.items() if count]
        return lines + [
            f"also found {other.received} of {other.transfer.packets} packets of another file, of "
            f"{other.transfer.size:,} bytes; --select {collector.id_of(other)} writes that one"
            for other in collector.ranked()
            if other is not chosen
        ]

    def cause(self) -> list[str]:
        """Why the chosen file is incomplete, or why there is none: what was measured, then why."""
        assembly, ledger = self.chosen(), self._ledger
        if assembly is None and self._unselected:
            ids = ", ".join(self._unselected)
            return [f"no file has the id {self._select}; --select one of {ids}"]
        if (assembly and assembly.complete) or (not assembly and ledger.good > ledger.failures):
            return []  # the lines before have said it
        if assembly and ledger.failures <= ledger.good + 2:
            length, runs = self._survey.samples / self._tuning.step, list(assembly.missing())
            if cut := self._coverage.cut(assembly.transfer, runs, length, ledger.failures):
                return [cut]
        return diagnose(self._recording, self._decoder.method, self._survey, ledger)


def with_long_start(
    signals: Iterator[Samples], has_run_dry: Callable[[], bool] = bool
) -> Iterator[Samples]:
    """Joins the first pieces into enough to find tones in, unless a pipe runs dry."""
    start: list[Samples] = []
    try:
        for signal in signals:
            start.append(signal)
            if sum(piece.shape[1] for piece in start) >= _PREVIEWED or has_run_dry():
                break
    except KeyboardInterrupt:
        if start:
            yield np.hstack(start)
        raise
    if start:
        yield np.hstack(start)
    yield from signals


def name_missing(assembly: Assembly) -> str:
    """The missing packets and the bytes that they held: "0, 4-6 (bytes 0-99, 400-699)"."""
    runs = assembly.missing()
    packets = ", ".join(map(_span, islice(runs, _MAX_NAMED_RUNS)))
    if more := sum(map(len, runs)):
        return f"{packets} and {more:,} more (the packet log lists those that arrived)"
    return f"{packets} (bytes {', '.join(map(_span, assembly.gaps()))})"


def _span(run: range) -> str:
    return str(run.start) if len(run) == 1 else f"{run.start}-{run.stop - 1}"
