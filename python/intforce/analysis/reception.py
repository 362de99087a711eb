# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording through the burst decoder into files, and an account of how it went."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np

from ..dsp.burst import Burst, BurstDecoder
from ..dsp.methods import Method
from ..files.recordings.datatypes import Samples
from ..files.recordings.formats import check_pipe
from ..files.recordings.tracks import BLOCK, Recording
from ..files.recordings.tuning import Tuning
from ..files.transfer.assembly import MAX_TRANSFERS, Assembly, Collector
from ..files.transfer.framing import Packet, UnknownVersionError, parse_packet
from ..sim.own_methods import Watched
from .diagnosis.arrivals import Arrivals
from .diagnosis.causes import diagnose
from .diagnosis.survey import Survey

_MAX_NAMED_RUNS = 1000
_PREVIEWED = 1 << 15  # all that the decoder searches for tones


class Reception:
    """One pass over a recording. Only files whose id starts with `select` are collected."""

    def __init__(
        self,
        recording: Recording,
        tuning: Tuning,
        method: Method,
        collector: Collector,
        select: str = "",
    ) -> None:
        self._recording, self._tuning = recording, tuning
        self._collector, self._select = collector, select
        self._own = Watched(method) if callable(method) else None
        self._decoder = BurstDecoder(recording.antennas, self._own or method)
        self._survey, self._snr_sum = Survey(recording.antennas), 0.0
        self._arrivals = Arrivals(tuning, [round(at / tuning.step) for at, _ in recording.pauses])
        self._ignored: Counter[str] = Counter()
        self._unselected: dict[str, None] = {}

    def run(self, progress: Callable[[int], object]) -> Iterator[tuple[Burst, Packet | None]]:
        """Each burst, failed ones included, with its file packet if it has one.

        `progress` is told the samples read so far, before any wait for more.
        """
        recording = self._recording
        pipes = [track.blob for track in recording.tracks if track.blob.is_pipe]
        signals = self._tuning.apply(map(self._survey.add, recording.blocks()), recording.antennas)
        for signal in previewed(signals, self._decoder.preview, self._has_run_dry):
            for pipe in () if self._arrivals.headers else pipes:
                check_pipe(pipe)
            yield from self._take(self._decoder.feed(signal))
            progress(self._survey.samples)
        if pipes and not self._survey.samples:
            emptiest = min(pipes, key=lambda blob: len(blob.head(1024)))
            raise ValueError(f"{emptiest.label} is empty: it ended before its first sample")
        yield from self._take(self._decoder.flush())
        self._collector.check_room()

    def _has_run_dry(self) -> bool:
        return self._recording.is_piped and self._survey.samples % BLOCK != 0

    def _take(self, bursts: list[Burst]) -> Iterator[tuple[Burst, Packet | None]]:
        arrivals = self._arrivals
        for burst in bursts:
            headers, sent = arrivals.headers, arrivals.ledger.sent
            is_new = arrivals.add(burst)
            self._survey.note_burst(burst.crc_ok, after_gap=arrivals.ledger.sent > sent + 1)
            self._snr_sum += burst.snr_db if arrivals.headers > headers else 0
            if is_new:
                yield burst, None if burst.payload is None else self._collect(burst, burst.payload)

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
        elif self._collector.add(packet):
            self._arrivals.add_packet(burst, packet)
        return packet

    def summary(self) -> list[str]:
        """Once the pass has ended: the counts of bursts, and the packets that are in no file."""
        arrivals, collector, tuning = self._arrivals, self._collector, self._tuning
        ledger, headers = arrivals.ledger, arrivals.headers
        arrivals.pass_pauses(self._length)
        ledger.end(self._length)
        kinds = {
            "not written by `intforce send`": self._ignored["foreign"],
            "in a newer format; update gr-intforce": self._ignored["newer"] + arrivals.newer,
            f"of files other than {self._select}": self._ignored["unselected"],
            f"past the limit of {MAX_TRANSFERS} files; use --select": collector.dropped,
            "of a file that does not fit on the disk": collector.no_room,
        }
        return [
            f"{self._survey.samples:,} samples on {self._recording.antennas} antennas; "
            f"bursts {ledger.packets + arrivals.failures}, header failures {arrivals.bad_headers}, "
            f"CRC failures {ledger.damaged}"
            + (f"; mean SNR {self._snr_sum / headers:.1f} dB" if headers else ""),
            *(ledger.caveats(tuning.step, tuning.sample_rate) if headers else []),
            *([self._own.complaint()] if self._own else []),
            *(f"ignored {count} packets {kind}" for kind, count in kinds.items() if count),
        ]

    def cause(self, assembly: Assembly | None) -> list[str]:
        """Why this file is incomplete, or why there is none: what was measured, then why."""
        good, failures = self._arrivals.ledger.packets, self._arrivals.failures
        if assembly is None and self._unselected:
            ids = ", ".join(self._unselected)
            return [f"no file has the id {self._select}; --select one of {ids}"]
        if (assembly and assembly.complete) or (not assembly and good > failures):
            return []  # the lines before have said it
        if self._own and self._own.invalid:
            return []  # the summary has said it, and the link may be sound
        is_sound = failures <= good + 2  # a cut can break a burst at either end
        if assembly and is_sound and (cut := self._arrivals.cut(assembly, self._length)):
            return [cut]
        return diagnose(self._recording, self._decoder.method, self._survey, self._arrivals)

    @property
    def _length(self) -> int:
        return int(self._survey.samples / self._tuning.step)


def previewed(
    signals: Iterator[Samples],
    preview: Callable[[Samples], None],
    has_run_dry: Callable[[], bool] = bool,
) -> Iterator[Samples]:
    """The signals, once `preview` has had enough of them to find tones in, or a pipe runs dry."""
    start: list[Samples] = []
    for signal in signals:
        start.append(signal)
        if sum(piece.shape[1] for piece in start) >= _PREVIEWED or has_run_dry():
            break
    if start:
        preview(np.hstack(start))
    return chain(start, signals)


def name_missing(assembly: Assembly) -> str:
    """The missing packets and the bytes that they held: "0, 4-6 (bytes 0-99, 400-699)"."""
    runs = assembly.missing()
    packets = ", ".join(map(_span, islice(runs, _MAX_NAMED_RUNS)))
    if more := sum(map(len, runs)):
        return f"{packets} and {more:,} more (the packet log lists those that arrived)"
    return f"{packets} (bytes {', '.join(map(_span, assembly.gaps()))})"


def _span(run: range) -> str:
    return str(run.start) if len(run) == 1 else f"{run.start}-{run.stop - 1}"
