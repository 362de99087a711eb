"""Whether noise alone would lose a burst: new ones are sent through its channel and noise."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle, islice

import numpy as np
from numpy.typing import NDArray

from ...dsp.burst import Burst, BurstDecoder, modulate_burst
from ...dsp.burst.waveform import FFT_SIZE, PREFIX, SUBCARRIER_POWER, SUBCARRIERS
from .ledger import modulate_like

REPLAYS = 24
_ENOUGH = 6  # losses that settle it sooner


def whitened(burst: Burst, noise_var: NDArray[np.float64] | None = None) -> NDArray[np.complex128]:
    """The channel in units of each antenna's noise: the burst's own, unless it is given."""
    deviation = np.sqrt(burst.noise_var if noise_var is None else noise_var)
    with np.errstate(all="ignore"):
        return np.nan_to_num(burst.H / deviation[:, None], posinf=0, neginf=0).clip(-1e6, 1e6)


def replayed_loss(
    bursts: Sequence[Burst],
    method: str,
    instead: tuple[int, str] | None = None,
    mixing: NDArray[np.complex128] | None = None,
) -> float:
    """The share lost of bursts like these, or in another order and code, on still channels.

    `mixing`, with rows of norm 1, makes the antennas' noise out of independent noises.
    """
    rng = np.random.default_rng(0)
    decoder = BurstDecoder(bursts[0].H.shape[1], method)
    for count, like in enumerate(islice(cycle(bursts), REPLAYS)):
        if (lost := count - decoder.counters["packets"]) > _ENOUGH:
            return lost / count
        payload = rng.bytes(like.length or 1)
        if instead:
            sent = modulate_burst(
                payload, 0, *instead, 0, like.precoder or "none", like.retrain or 0
            )
        else:
            sent = modulate_like(like, payload)
        X = np.fft.fft(sent.reshape(len(sent), -1, PREFIX + FFT_SIZE)[..., PREFIX:])
        Y = np.zeros((decoder.n_rx, *X.shape[1:]), complex)
        Y[..., SUBCARRIERS] = np.einsum("urt,tmu->rmu", whitened(like), X[..., SUBCARRIERS])
        y = np.fft.ifft(Y)[..., np.arange(-PREFIX, FFT_SIZE)].reshape(decoder.n_rx, -1)
        noise = rng.standard_normal((len(y), 2 * y.shape[1])).view(complex)
        noise = noise if mixing is None else mixing @ noise
        decoder.feed((y + np.sqrt(SUBCARRIER_POWER / 2) * noise).astype(np.complex64))
    decoder.flush()
    return 1 - decoder.counters["packets"] / REPLAYS
