# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes a signal out of a wider recording: shifts it to zero, filters it and resamples it."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

MIN_STEP, MAX_STEP = 0.9, 256.0

# The filter, in units of the output rate. Its edge is a Gaussian's integral, which is flat to
# 0.1 dB up to 0.45, and 100 dB down from 0.5. Its response is over after _REACH samples.
_EDGE_WIDTH, _EDGE_SIGMA, _REACH = 0.03, 0.0068, 96
_FRAME = 2048  # output samples in a frame, at least

Samples = NDArray[np.complex64]


class Downconverter:
    """A stream of (antennas, samples), cut anywhere, at 1 / `step` of its rate.

    What lies at `offset` cycles per input sample comes to lie at zero. Output m is the signal at
    input time m · step, exactly and for any real `step`: each frame's spectrum is weighted, and
    a chirp-z transform sums it at those times. Samples that are not finite count as zero.
    """

    def __init__(self, antennas: int, step: float, offset: float = 0.0) -> None:
        from scipy.signal import CZT  # slow to import, and most recordings need no resampling

        if not MIN_STEP <= step <= MAX_STEP:
            raise ValueError(f"step={step!r} is not a number from {MIN_STEP} to {MAX_STEP:g}")
        self._step, self._offset = step, offset
        self._size = size = 1 << int(np.ceil(np.log2(_FRAME * step)))
        self._margin = int(np.ceil(_REACH * step))
        self._count = int((size - 2 * self._margin - 1) / step)

        stop = min(0.5, step / 2)
        low, high = (offset - stop / step) * size, (offset + stop / step) * size
        self._bins = np.arange(np.ceil(low), np.ceil(high)).astype(int)
        self._frequencies = self._bins / size - offset
        edge = (abs(self._frequencies * step) - (stop - _EDGE_WIDTH)) / _EDGE_SIGMA
        self._weights = special.ndtr(-edge) / size
        self._sum = CZT(len(self._bins), self._count, np.exp(2j * np.pi * step / size))
        self._turns = np.exp(2j * np.pi * self._frequencies[0] * step * np.arange(self._count))

        self._frame = np.zeros((antennas, size), np.complex64)
        self._start = -self._margin  # the input time of the frame's first sample
        self._filled = self._margin
        self._made = 0

    def feed(self, samples: Samples) -> Samples:
        """The output that `samples` complete."""
        made = [self._frame[:, :0]]
        while samples.size:
            taken, samples = np.split(samples, [self._size - self._filled], axis=1)
            room = self._frame[:, self._filled : self._filled + taken.shape[1]]
            room[:] = taken
            room[~np.isfinite(room)] = 0
            self._filled += taken.shape[1]
            if self._filled == self._size:
                made.append(self._convert())
        return np.concatenate(made, axis=1)

    def flush(self) -> Samples:
        """The rest of the output, up to the time of the last input, as if silence followed."""
        left = int(np.ceil((self._start + self._filled) / self._step)) - self._made
        silence = np.zeros((len(self._frame), self._size), np.complex64)
        return self.feed(silence)[:, :left]

    def _convert(self) -> Samples:
        """The outputs of the full frame, which then moves on."""
        delay = self._made * self._step - self._start
        phases = self._frequencies * delay - self._offset * self._start % 1
        with np.errstate(all="ignore"):
            spectrum = fft.fft(self._frame).take(self._bins, axis=1, mode="wrap")
            spectrum = spectrum * (self._weights * np.exp(2j * np.pi * phases))
            output = (self._sum(spectrum) * self._turns).astype(np.complex64)
        self._made += self._count
        advance = int(self._made * self._step) - self._margin - self._start
        self._start += advance
        self._filled -= advance
        self._frame[:, : self._filled] = self._frame[:, advance:]
        return output
