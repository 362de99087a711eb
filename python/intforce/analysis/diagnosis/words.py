"""For each fault and each better reading: what was found, and the advice."""

from ...files.recordings.datatypes import format_name
from ...files.recordings.tuning import DEFAULT_RATE, hertz
from .readings import Trial

ENDS = {"tx": "the transmitter", "rx": "the receiver", "": "the transmitter or the receiver"}

# {end} is the end that the samples point to, or both. A sign without a cause is only reported.
WORDS = {
    "late rx": "the paths to two receive antennas lie {size:,.0f} samples apart\n"
    "the antennas are {recorded:,.0f} samples apart from {since}, with {antennas}; "
    "record them as one stream, which starts and overflows as one",
    "late tx": "the paths from the two transmit antennas lie {size:,.0f} samples apart\n"
    "one transmit channel is {size:,.0f} samples late, with {antennas}; "
    "send both through one sink, with a timed start",
    "late": "each antenna hears one stream, and the two lie {size:,.0f} samples apart\n"
    "one channel is {size:,.0f} samples late, at the transmitter or at the receiver; "
    "use one sink and one source for both channels, with a timed start",
    "pause": "the signal stops for about {size:,.0f} samples, and goes on without a preamble\n"
    "the transmitter pauses inside its bursts, as on an underflow; "
    "lower its sample rate, or send with --repeat",
    "short": "the signal ends about {size:,.0f} samples before the header says\n"
    "samples are missing from the bursts: the recorder dropped them, or the transmitter broke "
    "off; lower the sample rate, or send with --repeat",
    "cut start": "the training is there, but the first {size:,.0f} samples are not\n"
    "the start of each burst is cut off, as by a transmitter that is slow to switch on; "
    "give burst_transmitter at least {size:,.0f} samples more padding",
    "compression": "the error follows the signal's peaks\n"
    "an amplifier compresses in {end}; lower the gain there, even though the SNR falls",
    "clipping": "the error follows the peaks, and {size:.1%} of the values are at a limit\n"
    "antenna {where} is clipped; lower the receiver's gain",
    "coarse": "rounding to the {size:.0f} values that occur explains the error\n"
    "the signal is too faint for the recording's integers; raise the receiver's gain",
    "image": "the error is a mirror image of the signal\n"
    "distortion that comes from I/Q imbalance in {end}; calibrate it, or tune the oscillator "
    "away from the signal{or_format}",
    "phase noise": "the error is a quick jitter of the phase\n"
    "the phase noise of {end} is too strong; use a better reference{or_format}",
    "echo": "a copy of the signal lies {size:,.0f} samples from the main path\n"
    "an echo comes later than the cyclic prefix of 16 samples covers, whatever the SNR; "
    "lower the sample rate{or_format}",
    "gain": "the level changes by {size:.1f} dB, while the channel keeps its phase and shape\n"
    "the gain of {end} changes within the bursts; turn automatic gain control (AGC) off",
    "oscillators": "one antenna's phase turns against another's, by {frequency}\n"
    "the channels of {end} run on separate oscillators; give them one reference, or {motion}",
    "moving": "each path changes in its own way, by {size:.0%} before it is trained again\n"
    "the channel moves; {motion}",
    "interference": "a signal that is not the burst's own covers some of its symbols\n"
    "interference comes and goes{rival}; change the frequency, or send with --repeat",
    "slip": "the pilots are lost part of the way through, though the power stays\n",
    "noise": "the error is close to that of the noise between the bursts\n",
}


def _claims(trial: Trial, stated_rate: float | None) -> dict[str, tuple[str, str]]:
    """For each option that the trial needs: its value, and what that says of the recording."""
    tuning, track = trial.tuning, trial.tracks[0]
    rate, name = tuning.sample_rate or DEFAULT_RATE * tuning.step, format_name(track.datatype)
    claims = {"--format": (name, f"the samples are {name}")}
    if len(trial.samples) == 1:
        claims["--antennas"] = "1", f"{track.blob.label} is a single row of samples"
    elif track.antennas_assumed:
        count = str(track.channels)
        claims["--antennas"] = count, f"{track.blob.label} holds {count} interleaved antennas"
    elif track.headerless:
        claims["--planar"] = "", "the antennas follow one another"
    if tuning.resamples and rate != stated_rate:
        claims["--sample-rate"] = hertz(rate), ""
    if tuning.step != 1:
        wide = f"the recording has {tuning.step:.6g} times the signal's rate"
        claims["--signal-rate"] = hertz(rate / tuning.step), wide
    if tuning.offset:
        off_centre = f"the signal is off centre by {tuning.offset:.3g} of the sample rate"
        claims["--offset"] = hertz(tuning.offset * rate), off_centre
    if tuning.swap_iq:
        claims["--swap-iq"] = "", "the spectrum is mirrored, as when I and Q were swapped"
    return claims


def differences(trial: Trial, base: Trial, stated_rate: float | None) -> tuple[str, str]:
    """What `trial` supposes of the recording and `base` does not, and how to ask for that."""
    now, wanted = _claims(base, stated_rate), _claims(trial, stated_rate)
    new = {option: claim for option, claim in wanted.items() if claim != now.get(option)}
    ways = []
    if flags := " ".join(f"{option} {value}".strip() for option, (value, _) in new.items()):
        is_guess = "--sample-rate" in new and not trial.tuning.sample_rate
        ways.append(f"use {flags}" + " (or the true rates, in the same proportion)" * is_guess)
    if needless := sorted(now.keys() - wanted.keys() - {"--antennas", "--sample-rate"}):
        ways.append(f"drop {' and '.join(needless)}")
    if len({id(track.blob) for track in base.tracks}) > 1 == len(trial.tracks):
        ways.append("name it alone")
    facts = ", and ".join(fact for _, fact in new.values() if fact)
    return facts or "the recording decodes as it is", ", and ".join(ways)
