"""Causes in the link's levels, and trials of new bursts through the channels of failed ones."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from ...dsp.burst import Burst, BurstDecoder
from ...dsp.burst.waveform import FFT_SIZE, PREFIX, SUBCARRIER_POWER, SUBCARRIERS
from ...dsp.methods import Method, built_in, name_of
from ..measurements import SYMBOL, Complex, Silence, modulate_like, power, whitened
from .readings import Trial
from .signs import Sign

REPLAYS = 24


def quality(bursts: Sequence[Burst]) -> str:
    evm = [burst.evm_db for burst in bursts if burst.evm_db is not None]
    snr = f"an SNR of {np.median([burst.snr_db for burst in bursts]):.1f} dB in the training"
    return f"{snr}, and an EVM of {np.median(evm):.1f} dB in the payload" if evm else snr


def zeros(trial: Trial, failed: Sequence[Burst]) -> str | None:
    """A simulation without noise has zeros before each burst too, and those are no fault."""
    inside = [np.sum(~trial.samples_of(b, 0, -SYMBOL).any(axis=0)) > 24 for b in failed]
    has_noise = any(trial.samples_of(burst, -32, 0)[:, :16].all() for burst in failed)
    if 2 * sum(inside) < len(failed) or not has_noise:
        return None
    return (
        "the failed bursts have samples that are exactly zero, without noise: the recorder "
        "filled in what it lost; record at a lower rate, or send with --repeat"
    )


def has_loud_gaps(trial: Trial, failed: Sequence[Burst]) -> bool:
    """Whether each burst is weaker than the gap before it. Noise and interference only add."""
    lead = SYMBOL - PREFIX  # within the zeros that end the burst before
    records = [
        trial.samples_of(b, -lead, -SYMBOL).astype(complex) for b in failed if b.offset > lead
    ]
    gap = round((lead - PREFIX) * trial.tuning.step)
    return len(records) > 2 and all(power(y[:, :gap]) > power(y[:, gap:]) for y in records)


def clipping(trial: Trial, failed: Sequence[Burst]) -> Sign | None:
    """Of compression at the converter: many values are an antenna's least or its greatest."""
    values = np.hstack([trial.samples_of(burst, 0, 0) for burst in failed]).view(np.float32)
    least, most = values.min(1, keepdims=True), values.max(1, keepdims=True)
    shares = np.mean(((values == least) | (values == most)) & (least < most), axis=1)
    return Sign("clipping", shares.max(), str(shares.argmax())) if shares.max() > 2e-3 else None


def coarse(trial: Trial, failed: Sequence[Burst]) -> Sign | None:
    """Rounding makes much of the noise, and the values do not pile up at the ends."""
    values = np.hstack([trial.samples_of(burst, 0, 0) for burst in failed]).real
    levels, counts = np.unique(values[np.ptp(values, axis=1).argmin()], return_counts=True)
    noise = SUBCARRIER_POWER * np.median([burst.noise_var.min() for burst in failed])
    if len(levels) < 3 or counts[0] > counts[1] or counts[-1] > counts[-2]:
        return None
    rounding = np.median(np.diff(levels)) ** 2 / 6 / trial.tuning.step  # of I and Q, in the band
    return Sign("coarse", len(levels)) if rounding > noise / 2 else None


def deaf_antennas(found: Sequence[Burst]) -> str | None:
    snr = np.percentile([2 * power(whitened(burst), (0, 2)) for burst in found], 75, axis=0)
    if np.sum(snr > 1) < 2 and snr.max() > 10:
        return f"only antenna {snr.argmax()} hears the signal; check the other cables and gains"
    return None


def weak_link(trial: Trial, failed: Sequence[Burst], loss: float, silence: Silence) -> str | None:
    """If new bursts fail too, through these channels and this noise: about as often as `loss`."""
    method = trial.method
    # The receiver nulls noise that the antennas share, so independent noise would do more harm.
    quiet = silence.samples / (np.linalg.norm(silence.samples, axis=1, keepdims=True) + 1e-99)
    directions, strengths, _ = np.linalg.svd(quiet, full_matrices=False)
    mixing = directions * strengths if strengths[0] > 3 * strengths[-1] > 0 else None
    failed = [replace(b, noise_var=1.15 * b.noise_var) for b in failed]  # so a rare loss recurs
    if replayed_loss(failed, method, mixing) < max(loss / 3, 1 / REPLAYS):
        return None

    H, snr_db = np.vstack([whitened(b) for b in failed]), np.median([b.snr_db for b in failed])
    if (heard := power(H, (0, 1))).max() > 100 * heard.min():
        return (
            f"transmit antenna {heard.argmin()} arrives over 20 dB weaker than the other; "
            "check its cable and gain"
        )
    name, may_be_weak = name_of(method), built_in(method) in ("zf", "mmse", "identity")
    for other in ("clll-svd", "successive"):
        if may_be_weak and replace(trial, method=other).run().mends(trial):
            return f"the channel is too hard for {name} at {snr_db:.1f} dB; use --method {other}"

    strong, weak = (
        np.linalg.svd(H / np.sqrt(power(H, (0, 2)) + 1)[:, None], compute_uv=False).T + 1e-9
    )
    if (spread := 20 * np.log10(np.median(strong / weak))) > 20:
        cause = (
            "the antennas hear nearly the same signal: what tells the two streams apart is "
            f"{spread:.0f} dB weaker than the rest, at an SNR of {snr_db:.1f} dB; move them apart, "
            "or raise the gain"
        )
    else:
        names = " and ".join(sorted(set(map(_format_of, failed))))
        cause = (
            f"the SNR is too low for {names}: {snr_db:.1f} dB in the failed "
            "bursts, steady interference included; raise the transmitter's gain"
        )
    return cause + or_send_with(mcs_to_try(failed, method, mixing))


def _format_of(burst: Burst) -> str:
    code = "without a code" if burst.code == "none" else f"with {burst.code}"
    return f"mcs {burst.mcs}" if burst.mcs else f"{burst.order}-QAM {code}"


def replayed_loss(
    bursts: Sequence[Burst], method: Method, mixing: Complex | None = None, count: int = REPLAYS
) -> float:
    """The share that is lost of bursts like these, on still channels with their `noise_var`.

    `mixing`, with rows of norm 1, makes the antennas' noise out of independent noises.
    """
    rng = np.random.default_rng(0)
    decoder = BurstDecoder(bursts[0].H.shape[1], method)
    for done, like in enumerate(islice(cycle(bursts), count)):
        if (lost := done - decoder.counters["packets"]) > count / 4:
            return lost / done
        sent = modulate_like(like, rng.bytes(like.length or 1))
        X = np.fft.fft(sent.reshape(len(sent), -1, PREFIX + FFT_SIZE)[..., PREFIX:])
        Y = np.zeros((decoder.n_rx, *X.shape[1:]), complex)
        Y[..., SUBCARRIERS] = np.einsum("urt,tmu->rmu", whitened(like), X[..., SUBCARRIERS])
        y = np.fft.ifft(Y)[..., np.arange(-PREFIX, FFT_SIZE)].reshape(decoder.n_rx, -1)
        noise = rng.standard_normal((len(y), 2 * y.shape[1])).view(complex)
        noise = noise if mixing is None else mixing @ noise
        decoder.feed((y + np.sqrt(SUBCARRIER_POWER / 2) * noise).astype(np.complex64))
    decoder.flush()
    return 1 - decoder.counters["packets"] / count


def mcs_to_try(failed: Sequence[Burst], method: Method, mixing: Complex | None = None) -> int:
    """From best_mcs down, the first format that crosses these channels; 0 if none does.

    best_mcs alone will not do, since it accepts some loss and knows nothing of the method.
    """
    best = min(min(b.best_mcs, b.mcs - 1) if b.mcs else b.best_mcs for b in failed)
    for mcs in range(best, 0, -1):
        if not replayed_loss([replace(burst, mcs=mcs) for burst in failed], method, mixing):
            return mcs
    return 0


def or_send_with(mcs: int) -> str:
    return f", or send with --mcs {mcs}" if mcs else ""


def against_motion(failed: Sequence[Burst], mcs: int) -> str:
    if any(burst.retrain != 4 for burst in failed):
        return "send with --retrain 4"
    return f"send with --mcs {mcs} --retrain 4" if mcs else "transmit at a higher sample rate"
