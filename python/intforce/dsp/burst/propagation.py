# SPDX-License-Identifier: GPL-3.0-or-later
"""Filters for the simulated radio channel."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..fading import FadingModel
from .waveform import N_TX, PREFIX

INTERPOLATOR_PHASES = 32
INTERPOLATOR_REACH = 16
"""Samples on either side of the interpolator's centre."""


def delay_profile(delay_spread: float) -> NDArray[np.float64]:
    """Powers of paths one sample apart, falling by e every `delay_spread` samples; they sum to 1.

    The profile ends with the cyclic prefix. A spread of 0 is one path.
    """
    if delay_spread == 0:
        return np.ones(1)
    powers = np.exp(-np.arange(PREFIX + 1) / delay_spread)
    return powers / powers.sum()


def rayleigh_taps(rng: np.random.Generator, n_rx: int, delay_spread: float) -> NDArray:
    """One draw of independent Rayleigh paths, (n_rx, 2, paths), of mean power 1 for each pair."""
    powers = delay_profile(delay_spread)
    paths = np.moveaxis(FadingModel(N_TX, n_rx).draw(rng, len(powers)), 0, -1)
    return (paths * np.sqrt(powers)).astype(np.complex64)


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
