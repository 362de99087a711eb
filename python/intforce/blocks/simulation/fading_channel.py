# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that simulates a flat block-fading channel."""

import os

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...dsp import checks
from ...dsp.simulation.fading import FadingModel
from ...dsp.streams import Streams
from ...files.channel_files import load_channels
from ..base import logger_of
from ..interval_block import IntervalBlock, side_stream, streams


class fading_channel(IntervalBlock):
    """y = H x + z, with a new H every `interval` samples.

    H is Rayleigh, or Rician with `k_factor` (a power ratio), with the given correlation between
    neighbouring antennas. Or it is replayed in a loop from `channels`: an array (..., n_rx, n_tx)
    or a .npy, .npz or .mat file, which `load_channels` screens and scales as it does for a sweep.
    The noise variance is n_tx / SNR, so `snr_db` is the SNR at each antenna for inputs of power 1.
    One seed gives one output.

    Inputs: n_tx antennas. Outputs: n_rx antennas and, with `output_H`, the true H of each interval.
    """

    def __init__(
        self,
        n_tx: int = 2,
        n_rx: int = 2,
        interval: int = 256,
        snr_db: float = 20.0,
        seed: int = 0,
        *,
        k_factor: float = 0.0,
        tx_correlation: float = 0.0,
        rx_correlation: float = 0.0,
        channels: str | os.PathLike[str] | ArrayLike | None = None,
        variable: str | None = None,
        axes: str | None = None,
        normalize: bool = True,
        keep_all: bool = False,
        skip_padded: bool = False,
        output_H: bool = False,
    ) -> None:
        model = FadingModel(n_tx, n_rx, k_factor, tx_correlation, rx_correlation)
        n_tx, n_rx = model.n_tx, model.n_rx
        interval = checks.whole_number("interval", interval, 1, checks.MAX_INTERVAL)
        if channels is not None and (k_factor or tx_correlation or rx_correlation):
            raise ValueError("with measured channels, leave k_factor and the correlations at 0")
        outputs = streams("y", n_rx, np.complex64, interval)
        if output_H:
            outputs.append(side_stream("H", np.complex64, n_rx * n_tx))
        inputs = streams("y", n_tx, np.complex64, interval)
        super().__init__("fading_channel", inputs, outputs, link={"interval": interval})
        self._model, self._interval = model, interval
        self._replayed = None
        if channels is not None:
            self._replayed, _, report = load_channels(
                channels,
                n_tx,
                n_rx,
                variable=variable,
                axes=axes,
                normalize=normalize,
                keep_all=keep_all,
                skip_padded=skip_padded,
            )
            logger_of(self).info(report)
        self._position = 0
        # With a generator each, neither sequence depends on how the scheduler cuts the stream.
        seeds = np.random.SeedSequence(checks.whole_number("seed", seed, 0, 2**64 - 1)).spawn(2)
        self._fading_rng, self._noise_rng = map(np.random.default_rng, seeds)
        self.set_snr_db(snr_db)

    def snr_db(self) -> float:
        return self._snr_db

    def set_snr_db(self, snr_db: float) -> None:
        """Infinity turns the noise off."""
        self._snr_db = checks.real_number("snr_db", snr_db, -200, np.inf)

    def _next_channels(self, count: int) -> NDArray[np.complex128]:
        if self._replayed is None:
            return self._model.draw(self._fading_rng, count)
        indices = (self._position + np.arange(count)) % len(self._replayed)
        self._position += count
        return self._replayed[indices]

    def process(self, count: int, given: Streams, to: Streams) -> None:
        n_tx, n_rx, shape = self._model.n_tx, self._model.n_rx, (count, self._interval)
        x = [stream[: count * self._interval].reshape(shape) for stream in given.y]
        noise = self._noise_rng.standard_normal((count, n_rx, 2 * self._interval), np.float32)
        noise *= np.float32(np.sqrt(n_tx / 2) * 10 ** (-self._snr_db / 20))
        with np.errstate(all="ignore"):  # NaN and infinity pass through, for the receiver to count
            H = self._next_channels(count).astype(np.complex64)
            for r in range(n_rx):
                y = to.y[r][: count * self._interval].reshape(shape)
                y[:] = noise[:, r].view(np.complex64)
                for t in range(n_tx):
                    y += H[:, r, t, None] * x[t]
        if to.H is not None:
            to.H[:count] = H.reshape(count, -1)
