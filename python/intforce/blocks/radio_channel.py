# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated path from two transmit antennas to the samples of a real receiver."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import analog, blocks, channels, gr
from gnuradio.filter import pfb_arb_resampler_ccf
from numpy.typing import ArrayLike, NDArray

from ..dsp.burst.propagation import INTERPOLATOR_PHASES, interpolator_taps, rayleigh_taps
from ..dsp.burst.waveform import N_TX, PREFIX, SUBCARRIER_POWER
from ..dsp.checks import check_antennas, real_number, whole_number
from .base import PythonBlock

MAX_PATHS = 256
MAX_DELAY = 16


class radio_channel(gr.hier_block2):
    """Multipath, delay and clock offset, carrier offset, noise, gain, DC and a converter, in turn.

    The paths are Rayleigh, with powers that fall by e every `delay_spread` samples, and are drawn
    again at every `length_tag`. Or `taps` gives them, as (n_rx, 2, paths), or as (count, n_rx, 2,
    paths) to move to the next at every tag. `snr_db` is that of a subcarrier when each antenna pair
    has a mean power gain of 1. `carrier_offset` is in cycles per sample; `delay` and `skew` are in
    samples, on top of the interpolator's 16.

    `skew`, `dc` and `gains_db` take one value for each antenna. A single `skew` delays all but the
    first; a single `dc` or `gains_db` applies to all. The converter has `adc_bits` (0 for none)
    and clips at ±`full_scale`.
    """

    def __init__(
        self,
        n_rx: int = 2,
        snr_db: float = 30.0,
        carrier_offset: float = 0.0,
        clock_offset_ppm: float = 0.0,
        delay: float = 0.0,
        delay_spread: float = 0.0,
        taps: ArrayLike | None = None,
        skew: ArrayLike = 0.0,
        dc: ArrayLike = 0.0,
        gains_db: ArrayLike = 0.0,
        adc_bits: int = 0,
        seed: int = 0,
        length_tag: str = "packet_len",
        full_scale: float = 2.0,
    ) -> None:
        n_rx = check_antennas(N_TX, n_rx)[1]
        rate = 1 + 1e-6 * real_number("clock_offset_ppm", clock_offset_ppm, -1000, 1000)
        delay = real_number("delay", delay, 0, MAX_DELAY)
        skews = _per_antenna("skew", skew, n_rx)
        skews = [real_number("skew", value, 0, MAX_DELAY) for value in skews]
        if np.ndim(skew) == 0:
            skews[0] = 0
        gains = _per_antenna("gains_db", gains_db, n_rx)
        gains = [10 ** (real_number("gains_db", value, -200, 200) / 20) for value in gains]
        offsets = [complex(value) for value in _per_antenna("dc", dc, n_rx)]
        adc_bits = whole_number("adc_bits", adc_bits, 0, 16)
        full_scale = real_number("full_scale", full_scale, 1e-12, 1e12)
        rng = np.random.default_rng(whole_number("seed", seed, 0, 2**63 - 1))
        noise_seeds = rng.integers(1, 2**31, n_rx).tolist()
        draws = _draws(rng, n_rx, real_number("delay_spread", delay_spread, 0, PREFIX), taps)

        super().__init__(
            "radio_channel",
            gr.io_signature(N_TX, N_TX, gr.sizeof_gr_complex),
            gr.io_signature(n_rx, n_rx, gr.sizeof_gr_complex),
        )
        self._paths = _multipath(n_rx, draws, length_tag)
        self._mixers = [blocks.rotator_cc(0.0) for _ in range(n_rx)]
        self._noises = [analog.noise_source_c(analog.GR_GAUSSIAN, 0, s) for s in noise_seeds]
        self.set_snr_db(snr_db)
        self.set_carrier_offset(carrier_offset)
        for port in range(N_TX):
            self.connect((self, port), (self._paths, port))
        for r in range(n_rx):
            # Not channels.channel_model: its resampler loses up to 3 dB on the outer subcarriers.
            prototype = interpolator_taps(delay + skews[r]).tolist()
            clock = pfb_arb_resampler_ccf(rate, prototype, INTERPOLATOR_PHASES)
            adder, gain = blocks.add_cc(), blocks.multiply_const_cc(gains[r])
            last = blocks.add_const_cc(offsets[r])
            self.connect((self._paths, r), clock, self._mixers[r], adder, gain, last)
            self.connect(self._noises[r], (adder, 1))
            self.connect(self._convert(last, adc_bits, full_scale) if adc_bits else last, (self, r))

    def set_snr_db(self, snr_db: float) -> None:
        """The SNR on a subcarrier, from both transmit antennas together."""
        snr = 10 ** (real_number("snr_db", snr_db, -100, 300) / 10)
        for noise in self._noises:
            noise.set_amplitude(np.sqrt(N_TX * SUBCARRIER_POWER / snr))

    def set_carrier_offset(self, carrier_offset: float) -> None:
        """In cycles per sample."""
        for mixer in self._mixers:
            mixer.set_phase_inc(
                2 * np.pi * real_number("carrier_offset", carrier_offset, -0.5, 0.5)
            )

    def _convert(self, source: Any, bits: int, full_scale: float) -> Any:
        split, join = blocks.complex_to_float(), blocks.float_to_complex()
        result = blocks.multiply_const_cc(full_scale)
        self.connect(source, blocks.multiply_const_cc(1 / full_scale), split)
        for rail in range(2):
            clip = analog.rail_ff(-1, 1 - 2.0 ** (1 - bits))
            self.connect((split, rail), clip, channels.quantizer(bits), (join, rail))
        self.connect(join, result)
        return result


class _multipath(PythonBlock):
    """Convolves with an (n_rx, 2, paths) response, and takes the next one at each length tag."""

    def __init__(self, n_rx: int, draws: Iterator[NDArray], length_tag: str) -> None:
        super().__init__("multipath", [np.complex64] * N_TX, [np.complex64] * n_rx)
        self._draws, self._taps, self._key = draws, next(draws), pmt.intern(length_tag)
        self._past = np.zeros((N_TX, self._taps.shape[-1] - 1), np.complex64)
        # A receiver's samples carry none of the transmitter's tags.
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def general_work(self, input_items: list, output_items: list) -> int:
        count, first, memory = len(output_items[0]), self.nitems_read(0), self._past.shape[1]
        x = np.concatenate([self._past, [samples[:count] for samples in input_items]], axis=1)
        tags = self.get_tags_in_window(0, 0, count, self._key)
        changes = sorted({tag.offset - first for tag in tags if tag.offset > 0})
        for index, (begin, end) in enumerate(itertools.pairwise([0, *changes, count])):
            if index > 0:
                self._taps = next(self._draws)
            for out, responses in zip(output_items, self._taps, strict=True):
                pairs = zip(x[:, begin : end + memory], responses, strict=True)
                out[begin:end] = sum(_convolve(*pair) for pair in pairs) if end > begin else 0
        # GNU Radio's filters multiply a few stale samples of their buffer by zero, so NaN passed
        # on would come back a whole buffer later, in some other burst.
        for out in output_items:
            out[~np.isfinite(out)] = 0
        self._past = x[:, count:]
        self.consume_each(count)
        return count


def _convolve(x: NDArray, taps: NDArray) -> NDArray:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.convolve(x, taps, "valid")


def _per_antenna(name: str, values: ArrayLike, n_rx: int) -> list:
    array = np.asarray(values)
    if array.shape not in [(), (n_rx,)] or array.dtype.kind not in "iufc":
        raise ValueError(f"{name}={values!r} must be a number, or one for each of {n_rx} antennas")
    if not np.isfinite(array).all():
        raise ValueError(f"{name}={values!r} must be finite")
    return np.broadcast_to(array, n_rx).tolist()


def _draws(
    rng: np.random.Generator, n_rx: int, delay_spread: float, taps: ArrayLike | None
) -> Iterator[NDArray]:
    if taps is None:
        return (rayleigh_taps(rng, n_rx, delay_spread) for _ in itertools.count())
    given = np.array(taps, np.complex64)
    if given.ndim not in (3, 4) or given.shape[-3:-1] != (n_rx, N_TX) or given.size == 0:
        raise ValueError(
            f"taps has the shape {given.shape}; use ({n_rx}, 2, paths) or (count, {n_rx}, 2, paths)"
        )
    if given.shape[-1] > MAX_PATHS or not np.isfinite(given).all():
        raise ValueError(f"taps must be finite, and have at most {MAX_PATHS} paths")
    return itertools.cycle(given.reshape(-1, *given.shape[-3:]))
