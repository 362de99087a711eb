# SPDX-License-Identifier: GPL-3.0-or-later
"""The amplifier, paths and filters of the simulated radio channel."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..burst.waveform import N_TX, PREFIX
from .fading import FadingModel

INTERPOLATOR_PHASES = 32
INTERPOLATOR_REACH = 16
"""Samples on either side of the interpolator's centre."""
RAYS = 32
"""The plane waves that make up one moving path."""
BURST_RMS = 0.25
"""The amplitude of a burst on one transmit antenna."""


def compress(x: NDArray, backoff_db: float) -> NDArray:
    """Samples after an amplifier whose output saturates `backoff_db` above a burst's mean power.

    This is Rapp's model with a smoothness of 2, which leaves the phase alone:
    y = x / (1 + |x / saturation|⁴)^¼.
    """
    saturation = BURST_RMS * 10 ** (backoff_db / 20)
    drive = np.square(np.abs(x) / saturation, dtype=np.float64)
    return (x / np.sqrt(np.hypot(1, drive))).astype(x.dtype)


def delay_profile(delay_spread: float) -> NDArray[np.float64]:
    """Powers of paths one sample apart, falling by e every `delay_spread` samples; they sum to 1.

    The profile ends with the cyclic prefix. A spread of 0 is one path.
    """
    if delay_spread == 0:
        return np.ones(1)
    powers = np.exp(-np.arange(PREFIX + 1) / delay_spread)
    return powers / powers.sum()


def rayleigh_taps(
    rng: np.random.Generator, n_rx: int, delay_spread: float, n_tx: int = N_TX
) -> NDArray:
    """One draw of independent Rayleigh paths, (n_rx, n_tx, paths), of mean power 1 for a pair."""
    powers = delay_profile(delay_spread)
    paths = np.moveaxis(FadingModel(n_tx, n_rx).draw(rng, len(powers)), 0, -1)
    return (paths * np.sqrt(powers)).astype(np.complex64)


def convolve(x: NDArray, taps: NDArray) -> NDArray:
    """(n_tx, paths - 1 + count) through still paths (n_rx, n_tx, paths) -> (n_rx, count)."""
    return np.array(
        [sum(np.convolve(*pair, "valid") for pair in zip(x, row, strict=True)) for row in taps]
    )


class MovingPaths:
    """Paths that start as `taps`, (n_rx, n_tx, paths), and fade with Jakes' spectrum.

    Each is a sum of rays from all around, with Gaussian weights of total mean power `powers`, drawn
    on the condition that they sum to its tap. So Rayleigh taps of those powers stay Rayleigh, with
    the autocorrelation J₀(2π doppler lag).
    """

    def __init__(self, rng: np.random.Generator, taps: NDArray, powers: NDArray) -> None:
        scatter = rng.standard_normal((*taps.shape, RAYS, 2)).view(np.complex128)[..., 0]
        scatter -= scatter.mean(axis=-1, keepdims=True)
        self._weights = taps[..., None] / RAYS + scatter * np.sqrt(powers / (2 * RAYS))[..., None]
        angles = np.pi * (np.arange(RAYS) + rng.random((*taps.shape[:2], RAYS))) / RAYS
        self._turns = 2j * np.pi * np.cos(angles)
        self._doppler, self._time = 0.0, 0

    def wait(self, samples: int) -> None:
        """Lets the time of so many samples pass in silence."""
        self._time += samples

    def convolve(self, x: NDArray, doppler: float) -> NDArray:
        """As `convolve`, for the next samples. `doppler` is in cycles per sample."""
        if doppler != self._doppler:
            self._weights *= np.exp(self._turns * self._doppler * self._time)[:, :, None]
            self._doppler, self._time = doppler, 0
        n_rx, n_tx, paths, _ = self._weights.shape
        count = x.shape[1] - paths + 1
        # Straight lines between knots at most 0.04 radians apart are true to -74 dB.
        step = max(1, int(0.04 / max(2 * np.pi * doppler, 0.04 / 256)))
        first, skip = divmod(self._time, step)
        spans = -(-(skip + count) // step)
        self._time += count

        cycles = doppler * step * np.arange(first, first + spans + 1)
        knots = (self._weights @ np.exp(self._turns[..., None] * cycles)).astype(np.complex64)
        knots = knots[:, :, ::-1].reshape(n_rx, n_tx * paths, -1).transpose(2, 0, 1)
        lines = np.concatenate([knots[:-1], np.diff(knots, axis=0)], axis=1)
        padded = np.zeros((n_tx, spans * step + paths - 1), np.complex64)
        padded[:, skip : skip + x.shape[1]] = x
        delayed = sliding_window_view(padded, spans * step, axis=1).reshape(-1, spans, step)
        both = np.ascontiguousarray(lines) @ np.ascontiguousarray(delayed.transpose(1, 0, 2))
        y = both[:, :n_rx] + both[:, n_rx:] * (np.arange(step, dtype=np.float32) / step)
        return y.transpose(1, 0, 2).reshape(n_rx, -1)[:, skip : skip + count]


def interpolator_taps(delay: float) -> NDArray[np.float64]:
    """A polyphase resampler's prototype that delays by `INTERPOLATOR_REACH + delay` samples.

    It is flat to 0.42 of the sample rate, and so over all the used subcarriers.
    """
    # The resampler starts at the phase of the middle tap, which an even span makes zero.
    span = 2 * (INTERPOLATOR_REACH + int(np.ceil(delay / 2)))
    time = np.arange(span * INTERPOLATOR_PHASES + 1) / INTERPOLATOR_PHASES
    time -= INTERPOLATOR_REACH + delay
    inside = np.clip(1 - (time / INTERPOLATOR_REACH) ** 2, 0, None)
    kaiser = np.i0(7 * np.sqrt(inside)) / np.i0(7)
    return np.sinc(time) * kaiser * (inside > 0)
