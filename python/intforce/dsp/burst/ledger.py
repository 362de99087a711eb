# SPDX-License-Identifier: GPL-3.0-or-later
"""The account of one sender's packets: which arrived, which did not, and how that is known."""

from collections import deque

from .heard import Heard
from .pace import JITTER, SHORTEST_BURST, Pace, Round
from .waveform import HEADER_SEQUENCES, SEQUENCES

RECENT = 50  # packets: few enough for a fade to pass soon, and enough to show a loss of 2%
MOST_SKIPPED = 2**16  # numbers that a sender with a full queue may skip without using the air
NEARBY = 256  # the longest step that is believed of a number whose high bits may be missing
REMEMBERED = 4096  # packets, of which a late antenna may still bring a copy
MOST_DOUBTS = 64  # gaps that wait to be explained by a loop
LONG_SILENCE = 5  # packets' time; radios leave shorter gaps as they start and stop

_RECENT_BITS = 2**RECENT - 1


class Ledger:
    """Takes the bursts whose header was read, in order. Times are in samples.

    Counting begins with the first burst. `played` is what a player is known to send, and the
    bursts' numbers must then be their places in it.
    """

    def __init__(self, played: Round | None = None) -> None:
        self._played, self._pace = played, Pace(played)
        self._remembered: list[Heard | None] = [None] * REMEMBERED
        self.reset()

    def reset(self) -> None:
        """Counts from the next burst, even if many were lost before it."""
        self.sent = 0
        """Packets that are known or inferred to have been sent."""
        self.packets = self.damaged = 0
        """Those of them that arrived intact, and those of which only the header did."""
        self.inferred = 0
        """Those of them that only timing suggests."""
        self.repeats = 0
        """Bursts that were a second copy of a packet."""
        self.repeated: tuple[Heard, Heard] | None = None
        """Both copies, of the latest packet that was heard twice."""
        self.silence = range(0)
        """The longest run of samples without a burst."""
        self._recent = 0  # a bit for each of the latest packets, set if it arrived
        self._latest: Heard | None = None
        self._sure: Heard | None = None  # the latest whose whole number is known
        self._sent_by_sure = self._quiet_since = 0
        self._untimed = False  # whether the time since `_sure` may have been spent on other bursts
        self._doubts: deque[tuple[Heard, Heard, int]] = deque(maxlen=MOST_DOUBTS)

    @property
    def missed(self) -> int:
        """Packets that did not arrive intact. Numbers prove all of them but the `inferred`."""
        return self.sent - self.packets

    @property
    def recent_loss(self) -> float:
        """The share of the latest RECENT packets that was missed."""
        count = min(self.sent, RECENT)
        return max(1 - self._recent.bit_count() / count, 0.0) if count else 0.0

    def add(self, burst: Heard) -> bool:
        """Counts a burst. False if it is a second copy that brings nothing new."""
        slot = burst.sequence % REMEMBERED
        first, intact = self._remembered[slot], burst.digest is not None
        if first and self._is_copy(first, burst):
            self._remembered[slot], self.repeated = first.joined(burst), (first, burst)
            self.repeats += 1
            self._note_air(burst.offset, burst.end)
            if not intact or first.digest is not None:
                return False
            self.damaged = max(self.damaged - 1, 0)
        else:
            self._remembered[slot] = burst
            self.damaged += not intact
            if first and first.has_number_of(burst) and first.samples != burst.samples:
                # A player repeats each burst exactly, so the times so far were not a loop's.
                self._pace.forget_times()
                self._doubts.clear()
                self._untimed = True
            if not self._is_overtaken(burst):
                self._advance(burst)
            self._note_air(burst.offset, burst.end)
        if intact:
            self.packets += 1
            self._recent |= self._recent + 1
        self.sent = max(self.sent, self.packets + self.damaged)
        return True

    def add_stranger(self, burst: Heard) -> None:
        """Takes a burst that is not this sender's. Nothing is inferred from the time around it."""
        self._untimed = True
        self._note_air(burst.offset, burst.end)

    def end(self, offset: int) -> None:
        """The recording ends or pauses here. What is sent during a pause is not missed."""
        if self._played and self._sure and not self._untimed:
            self._infer(self._played.fitting_after(self._sure.sequence, offset - self._sure.offset))
        self._note_air(offset, offset)
        self._latest, self._sure, self._untimed = None, None, False
        self._remembered = [None] * REMEMBERED

    def caveats(self, step: float = 1, sample_rate: float | None = None) -> list[str]:
        """What a reader of the counts must know, for a recording that has ended.

        The recording has `step` samples for each of the signal's, at `sample_rate`.
        """
        lines = []
        if self.inferred:
            lines.append(
                f"sequence numbers prove {self.missed - self.inferred:,} lost packets; timing "
                f"suggests {self.inferred:,} more, if the transmitter never paused or stopped"
            )
        room, samples = self._pace.room_in(len(self.silence)), len(self.silence) * step
        share = len(self.silence) / max(self._quiet_since, 1)
        if room >= LONG_SILENCE or (not room and share > 1 / 2):
            lines.append(
                f"the link was silent for {samples:,.0f} samples"
                + (f" ({samples / sample_rate:.3g} s)" if sample_rate else "")
                + f" from sample {self.silence.start * step:,.0f}, {share:.0%} of the recording"
                + (f", with room for {room:,} packets" if room else "")
                + "; whether more were sent than are counted cannot be known"
            )
        return lines

    def _is_copy(self, first: Heard, burst: Heard) -> bool:
        """A late antenna or a far echo brings a copy. A loop or a restart sends the packet anew."""
        if not first.is_like(burst):
            return False
        elapsed = burst.offset - first.offset
        if burst.has_other_antennas(first):
            return not self._pace.rounds_in(elapsed, elapsed)
        # To send it anew, the sender must first have sent it whole, and the lower numbers again.
        lower = max(first.sequence - self._pace.lowest, 0) if self._behind(burst) < NEARBY else 0
        return 0 <= elapsed < first.samples - JITTER + lower * SHORTEST_BURST

    def _is_overtaken(self, burst: Heard) -> bool:
        """Whether only a late antenna heard it, so that it has been counted as skipped."""
        latest = self._latest
        if latest is None or not burst.has_other_antennas(latest):
            return False
        return 0 < self._behind(burst) < NEARBY

    def _behind(self, burst: Heard) -> int:
        return ((self._latest or burst).sequence - burst.sequence) % HEADER_SEQUENCES

    def _advance(self, burst: Heard) -> None:
        latest, sure, pace = self._latest, self._sure, self._pace
        self._latest = burst
        if self._played and not latest and not self._untimed:
            self._infer(
                self._played.fitting_before(burst.sequence, burst.offset - self._quiet_since)
            )
        if burst.digest is None and not self._played:
            self._send(_blind_steps(latest, burst))
            return
        if sure is None:
            pace.include(burst.sequence)
            self._send(_blind_steps(latest, burst))
        else:
            # The damaged bursts in between have been counted already.
            counted = self.sent - self._sent_by_sure
            least = counted + _blind_steps(latest, burst) if latest is not sure else 1
            steps = max(self._proven_steps(sure, burst), least)
            self._send(steps - counted)
            period = pace.period
            if not pace.follow(sure, burst) and not self._untimed:
                if (hidden := pace.steps_between(sure, burst) - steps) > 0:
                    self._infer(hidden)
                else:
                    self._doubts.append((sure, burst, steps))
            if pace.period != period:
                self._settle_doubts()
        self._sure, self._sent_by_sure, self._untimed = burst, self.sent, False

    def _proven_steps(self, last: Heard, burst: Heard) -> int:
        """The packets after `last`, up to and including `burst`, that their numbers show."""
        elapsed = max(burst.offset - last.offset, 0)
        most = MOST_SKIPPED + elapsed // SHORTEST_BURST
        steps = (burst.sequence - last.sequence) % SEQUENCES
        if 0 < steps <= most:
            if burst.sequence < last.sequence:  # the numbers have wrapped
                self._forget_sender()
            return steps
        head = max(burst.sequence - self._pace.lowest, 0)
        if burst.sequence > last.sequence or head > most:  # no outage explains it
            self._forget_sender()
            return 1
        fits = head * burst.samples <= elapsed - last.samples + JITTER
        return 1 + head * fits

    def _forget_sender(self) -> None:
        self._pace = Pace(self._played)
        self._doubts.clear()

    def _settle_doubts(self) -> None:
        """Counts the rounds that earlier gaps hid, now that the loop's period is known."""
        for doubt in list(self._doubts):
            last, burst, steps = doubt
            if (hidden := self._pace.steps_between(last, burst) - steps) > 0:
                self._doubts.remove(doubt)
                self.sent, self.inferred = self.sent + hidden, self.inferred + hidden

    def _infer(self, count: int) -> None:
        self.inferred += count
        self._send(count)

    def _send(self, count: int) -> None:
        self.sent += count
        self._recent = self._recent << min(count, RECENT) & _RECENT_BITS

    def _note_air(self, start: int, stop: int) -> None:
        if start - self._quiet_since > len(self.silence):
            self.silence = range(self._quiet_since, start)
        self._quiet_since = max(self._quiet_since, stop)


def _blind_steps(latest: Heard | None, burst: Heard) -> int:
    """As far as the low bits of the numbers show."""
    steps = (burst.sequence - latest.sequence) % HEADER_SEQUENCES if latest else 1
    return steps if 0 < steps <= NEARBY else 1
