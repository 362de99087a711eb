"""Where the signal lies in a recording: --sample-rate, --signal-rate, --offset and --swap-iq."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...dsp.resampling import MAX_STEP, MIN_STEP, Downconverter
from .datatypes import Samples
from .tracks import MAX_RATE, Recording

DEFAULT_RATE = 2e6  # of `intforce send` and the examples


@dataclass(frozen=True)
class Tuning:
    """How a recording's samples become the decoder's. I and Q are swapped first."""

    sample_rate: float | None = None
    """The recording's, in hertz."""
    step: float = 1.0
    """Samples of the recording for each of the signal."""
    offset: float = 0.0
    """The signal's centre, in cycles per sample of the recording."""
    swap_iq: bool = False

    @property
    def resamples(self) -> bool:
        """A recording that needs no shift and no other rate is not filtered either."""
        return self.step != 1 or self.offset != 0

    def apply(self, blocks: Iterable[Samples], antennas: int) -> Iterator[Samples]:
        """The signal, a block at a time."""
        if self.swap_iq:  # the conjugate differs from it by a constant phase
            blocks = (block.conj() for block in blocks)
        if not self.resamples:
            yield from blocks
            return
        downconverter = Downconverter(antennas, self.step, self.offset)
        yield from map(downconverter.feed, blocks)
        yield downconverter.flush()


def tuning_for(
    recording: Recording,
    sample_rate: float | None = None,
    signal_rate: float | None = None,
    offset: float = 0.0,
    swap_iq: bool = False,
) -> Tuning:
    """The tuning that the flags, in hertz, ask for."""
    for flag, rate in (("--sample-rate", sample_rate), ("--signal-rate", signal_rate)):
        if rate is not None and not 1 <= rate <= MAX_RATE:
            raise ValueError(f"{flag} {hertz(rate)} is outside 1 to {MAX_RATE:g} Hz")
    stated = recording.sample_rate
    if sample_rate and stated and sample_rate != stated:
        recording.notes.append(
            f"the recording gives its rate as {hertz(stated)}; "
            f"using --sample-rate {hertz(sample_rate)} instead"
        )
    if (sample_rate := sample_rate or stated) is None:
        if signal_rate or offset:
            flag = "--signal-rate" if signal_rate else "--offset"
            raise ValueError(f"{flag} needs --sample-rate, since the recording does not give one")
        return Tuning(swap_iq=swap_iq)

    step = sample_rate / (signal_rate or sample_rate)
    if not MIN_STEP <= step <= MAX_STEP:
        raise ValueError(
            f"the recording's rate of {hertz(sample_rate)} is {step:.4g} times --signal-rate "
            f"{hertz(sample_rate / step)}; it must be {MIN_STEP} to {MAX_STEP:g} times that"
        )
    if abs(offset) > sample_rate / 2:
        raise ValueError(
            f"--offset {hertz(offset)} is outside the recording, which spans "
            f"±{hertz(sample_rate / 2)}; give the distance from its centre"
        )
    return Tuning(sample_rate, step, offset / sample_rate, swap_iq)


def hertz(value: float) -> str:
    """As it would be typed: 2.048M, -250k."""
    for prefix, unit in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(value) >= unit:
            return f"{value / unit:.9g}{prefix}"
    return f"{value:.9g}"
