"""What the times of the bursts show of a recording: a late antenna, dropped samples, or a cut."""

from collections import deque

from ...dsp.burst import Burst
from ...dsp.burst.heard import Heard
from ...dsp.burst.ledger import REMEMBERED, Ledger
from ...dsp.burst.pace import JITTER
from ...dsp.burst.waveform import HEADER_SEQUENCES
from ...files.recordings.tuning import Tuning
from ...files.transfer.assembly import Assembly
from ...files.transfer.framing import Packet
from ..measurements import OPENING
from .signs import Sign, are_rivals


class Arrivals:
    """Feeds the ledger. Offsets and lengths are in samples of the signal."""

    def __init__(self, tuning: Tuning, pauses: list[int]) -> None:
        self.tuning, self.ledger = tuning, Ledger()
        self.bad_headers = self.newer = 0
        self.failed: deque[Burst] = deque(maxlen=32)  # the latest with a bad header or payload
        self.late: deque[Sign] = deque(maxlen=32)  # the latest that came again by other antennas
        self._pauses, self._has_paused = deque(pauses), False
        self._ends: list[tuple[Burst, Packet]] = []  # the first and the latest packet of any file
        self._steps = self._paused_steps = 0  # of the packets' index, between those two
        self._previous: Burst | None = None
        self._first_number = 0  # in a header; `send` numbers a file's bursts from 0
        self._periods: deque[int] = deque(maxlen=2)
        self._drops = self._dropped = self._first_drop = self._rivals = self._since = 0

    @property
    def headers(self) -> int:
        return self.ledger.packets + self.ledger.damaged

    @property
    def failures(self) -> int:
        return self.bad_headers + self.ledger.damaged

    def add(self, burst: Burst) -> bool:
        """Count a burst; False if it is a second copy that brings nothing new."""
        self.pass_pauses(burst.offset)
        self.bad_headers += not burst.header_ok
        self.newer += burst.unknown_version
        if burst.header_ok:
            self._first_number = self._first_number if self.headers else burst.sequence or 0
            repeats = self.ledger.repeats
            is_new = self.ledger.add(Heard.of(burst))
            if self.ledger.repeats == repeats:
                self._check_timing(burst)
            elif self.ledger.repeated and (sign := _late(*self.ledger.repeated)):
                self.late.append(sign)
            if not is_new:
                return False
        if not burst.crc_ok:
            self.failed.append(burst)
        self._since = 0 if burst.crc_ok else self._since or burst.offset
        return True

    def pass_pauses(self, offset: int) -> None:
        """Numbers and times say nothing across the pauses that the recorder has declared."""
        while self._pauses and self._pauses[0] <= offset + JITTER:
            self.ledger.end(self._pauses.popleft())
            self._previous, self._has_paused = None, True

    def add_packet(self, burst: Burst, packet: Packet) -> None:
        """Take in what the latest burst held."""
        if self._ends:
            steps = (packet.index - self._ends[1][1].index - 1) % packet.transfer.packets + 1
            self._steps += steps
            self._paused_steps += (steps - 1) * self._has_paused
        self._ends = [self._ends[0] if self._ends else (burst, packet), (burst, packet)]
        self._has_paused = False

    def cut(self, assembly: Assembly, length: int) -> str | None:
        """A sentence, if most missing packets were sent while nothing was being recorded."""
        ((first, earliest), (last, latest)), packets = self._ends, assembly.transfer.packets
        if not earliest.transfer == latest.transfer == assembly.transfer or self._steps >= packets:
            return None
        # The packets before the first and after the last that the recording has no room for.
        pace = max(min(self._periods, default=0), len(span(first)), len(span(last)))
        before = min(earliest.index - (first.offset + JITTER) // pace, self._first_number)
        after = packets - 1 - latest.index - max(length - span(last).stop, 0) // pace
        unrecorded = {"the recorder paused": self._paused_steps}
        if latest.index < earliest.index:
            unrecorded["it is shorter than one copy of the loop"] = before + after - packets
        else:
            # The file's last burst is a short one, so only its opening is sure to need room.
            is_ended = last.offset + (packets - 1 - latest.index) * pace + OPENING > length
            is_ended |= bool(self.failed) and span(self.failed[-1]).stop > length
            unrecorded["it starts after the transmission does"] = before
            unrecorded["it ends before the transmission does"] = after * is_ended
        reasons = {reason: count for reason, count in unrecorded.items() if count > 0}
        if 2 * sum(reasons.values()) < packets - assembly.received:
            return None
        return f"the recording is cut: {', and '.join(reasons)}"

    def failing_since(self) -> str:
        return (
            f"about {self._place(self._since)}"
            if self.ledger.packets and self._since
            else "the start"
        )

    def dropped(self) -> str | None:
        """A sentence, if enough bursts came before the transmitter can have sent them."""
        is_one_stream = self._rivals <= 1 and self.ledger.repeats < self._drops
        if not is_one_stream or 4 * self._drops < self.ledger.damaged:
            return None
        return (
            f"the recorder dropped at least {round(self._dropped * self.tuning.step):,} samples, "
            + ("soon" if self._drops == 1 else f"in {self._drops:,} places")
            + f" after {self._place(self._first_drop)}, unless the transmitter skipped them; "
            "record at a lower rate or to a faster disk, or send with --repeat"
        )

    def _place(self, offset: int) -> str:
        return f"sample {round(offset * self.tuning.step):,}"

    def _check_timing(self, burst: Burst) -> None:
        last, self._previous = self._previous, burst
        if last is None:
            return
        count = ((burst.sequence or 0) - (last.sequence or 0)) % HEADER_SEQUENCES
        # The numbers of another transmitter, or on other antennas, say nothing of these.
        if are_rivals(burst, last) or (burst.order, burst.code) != (last.order, last.code):
            self._rivals += 1
            self._periods.clear()  # another format has another pace
        elif count == 1 and last.crc_ok:
            self._periods.append(burst.offset - last.offset)
        elif Heard.of(burst).has_other_antennas(Heard.of(last)):
            self._rivals += 1
        elif 0 < count < REMEMBERED and len(span(burst)) <= len(span(last)):
            steady = len(self._periods) == 2 and max(self._periods) - min(self._periods) <= 2
            due = last.offset + count * (self._periods[0] if steady else len(span(last)))
            if due - burst.offset > 8 + 2 * count:
                self._first_drop = self._first_drop if self._drops else last.offset
                self._drops, self._dropped = self._drops + 1, self._dropped + due - burst.offset


def _late(first: Heard, second: Heard) -> Sign | None:
    """Of a burst that came twice: at which end no antenna had a part in both copies."""
    masks = {"late tx": (first.tx, second.tx), "late rx": (first.rx, second.rx)}
    apart = {fault: (a, b) for fault, (a, b) in masks.items() if not a & b}
    for fault, (early, late) in apart.items():
        antennas = early.bit_length() - 1, late.bit_length() - 1
        return Sign(fault if len(apart) == 1 else "late", second.offset - first.offset, antennas)
    return None


def span(burst: Burst) -> range:
    """The samples of the signal that a burst is known to take."""
    return range(burst.offset, burst.offset + (burst.samples or OPENING))
