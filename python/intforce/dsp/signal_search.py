# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds where OFDM bursts of unknown rate lie in a recording, without decoding them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .burst.waveform import FFT_SIZE, SUBCARRIERS
from .resampling import MAX_STEP, MIN_STEP

_OCCUPIED = (len(SUBCARRIERS) + 1) / FFT_SIZE  # of the signal's rate
_BINS, _LAGS = 2048, 1 << 16
_WIDTH_ERROR = 0.17  # the sync symbols repeat at lags a quarter away from the prefix's

Powers = NDArray[np.float64]


class Band(NamedTuple):
    """A signal in a recording."""

    step: float
    """Samples of the recording for each of the signal."""
    offset: float
    """Its centre, in cycles per sample of the recording."""
    prominence: float = 0.0
    """Of its cyclic prefix's correlation, over that at the lags around it."""


def power_spectrum(samples: NDArray[np.complex64]) -> Powers:
    """The periodogram of finite (antennas, samples), with each antenna given the same weight."""
    count = samples.shape[1]
    size = _BINS << max(3, int(np.ceil(np.log2(count / _BINS))))
    ramp = np.clip(np.minimum(np.arange(count), np.arange(count)[::-1]) / (0.02 * count), 0, 1)
    window = np.sin(ramp * np.pi / 2) ** 2
    total = np.zeros(size)
    for row in samples.astype(complex):  # misread bytes can be floats whose squares overflow
        power = abs(fft.fft((row - row.mean()) * window, size)) ** 2
        total += power / (power.sum() or 1)
    return total


def is_flat(spectrum: Powers) -> bool:
    """Whether no band, tones aside, stands out from the rest."""
    low, high = np.percentile(_levels(spectrum, 64), [8, 98])
    return bool(high - low < 1.5)


def ofdm_bands(spectrum: Powers) -> list[Band]:
    """The bands that have a cyclic prefix where their width says it should be, clearest first.

    The step is good to about a part in a thousand.
    """
    measured = (_measure(spectrum, band) for band in _plateaus(spectrum))
    found: list[Band] = []
    for band in sorted(measured, key=lambda band: -band.prominence):
        plausible = band.prominence > 3.5 and MIN_STEP <= band.step <= MAX_STEP
        if plausible and not any(_alike(band, other, 0.01, 0.06) for other in found):
            found.append(band)
    # The ripple that repeated preambles put on a band can pass for narrow bands inside it.
    return sorted(found, key=lambda band: any(_inside(band, other) for other in found))


def _inside(band: Band, other: Band) -> bool:
    distance = abs((band.offset - other.offset + 0.5) % 1 - 0.5)
    return band.step > 1.5 * other.step and distance * other.step < 0.5


def _levels(spectrum: Powers, bins: int) -> Powers:
    """In dB, with tones taken out."""
    coarse = ndimage.median_filter(spectrum.reshape(_BINS, -1).mean(axis=1), 5, mode="wrap")
    return 10 * np.log10(coarse.reshape(bins, -1).mean(axis=1) + 1e-30)


def _plateaus(spectrum: Powers) -> list[Band]:
    """Every stretch that stands above some level, at a fine resolution and at a smoother one."""
    found: list[Band] = []
    for bins in (_BINS // 16, _BINS):
        levels = _levels(spectrum, bins)
        lowest = levels.argmin()
        levels = np.roll(levels, -lowest)
        for threshold in np.arange(levels.max() - 1, max(levels[0], levels.max() - 100), -1.5):
            edges = np.flatnonzero(np.diff(levels > threshold, append=False)) + 1
            for start, stop in edges.reshape(-1, 2):
                if stop - start >= 12 and _stands_out(levels, start, stop):
                    centre = ((start + stop) / 2 + lowest) / bins
                    band = Band(_OCCUPIED * bins / (stop - start), (centre + 0.5) % 1 - 0.5)
                    if not any(_alike(band, other, 0.05, 0.04) for other in found):
                        found.append(band)
    return found[:100]


def _stands_out(levels: Powers, start: int, stop: int) -> bool:
    reach = (stop - start) // 8 + 1
    beside = levels.take(np.r_[start - reach : start, stop : stop + reach], mode="wrap")
    return bool(np.median(levels[start:stop]) > np.median(beside) + 1)


def _alike(a: Band, b: Band, in_step: float, in_offset: float) -> bool:
    return abs(a.step / b.step - 1) < in_step and abs(a.offset - b.offset) * a.step < in_offset


def _measure(spectrum: Powers, band: Band) -> Band:
    """The band with the step at which its autocorrelation has the cyclic prefix's peak."""
    size = len(spectrum)
    width = int(_OCCUPIED * size / band.step)
    inside = spectrum.take(int(band.offset * size) - width // 2 + np.arange(width), mode="wrap")
    # Dividing by the envelope takes out the channel, which would pull the peak aside.
    envelope = ndimage.uniform_filter1d(inside, max(width // 13, 1))
    ripple = np.minimum(inside / np.maximum(envelope, 1e-30), 20)
    lags = FFT_SIZE * band.step * (1 + np.linspace(-_WIDTH_ERROR, _WIDTH_ERROR, 3401))
    pooled = max(width // 1024, 1)
    ripple = ripple[: width // pooled * pooled].reshape(-1, pooled).mean(axis=1)
    correlation = abs(fft.rfft((ripple - ripple.mean()).astype(np.float32), _LAGS))
    at_lags = np.interp(lags * pooled / size * _LAGS, np.arange(len(correlation)), correlation)
    prominence = at_lags.max() / (np.median(at_lags) + 1e-30)
    return Band(float(lags[at_lags.argmax()]) / FFT_SIZE, float(band.offset), float(prominence))
