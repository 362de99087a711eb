# SPDX-License-Identifier: GPL-3.0-or-later
"""The stages of `radio_channel` that are not GNU Radio's own blocks. It checks their values."""

import itertools
import time
from functools import lru_cache

import numpy as np
import pmt
from gnuradio import gr
from numpy.random import Generator
from numpy.typing import NDArray

from ...dsp.burst.waveform import N_TX
from ...dsp.simulation.propagation import (
    MovingPaths,
    compress,
    convolve,
    delay_profile,
    rayleigh_taps,
)
from ..base import PythonBlock

MAX_TONES = 16
WAVE_SAMPLES = 8192
AIRTIME_STEP = 0.01
"""Seconds of samples that pass at a time."""
PAUSE = pmt.intern("pause")
"""The tag that tells how many samples' time passed in silence before this sample."""


class SampleForSample(PythonBlock):
    """A block that takes whatever has come, in one call.

    With the default forecast, the scheduler halves its request until the input suffices, and so
    cuts each piece of a burst into many small ones.
    """

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs


class Multipath(SampleForSample):
    """The transmitter's amplifiers, its paths and an interferer's.

    `given` is (count, n_rx, 2, paths), or None for Rayleigh paths. Paths change at each length tag,
    unless they move: then they are one room, which only another of the `given` ones replaces.
    """

    def __init__(
        self, n_rx: int, delay_spread: float, given: NDArray | None, length_tag: str, rngs: list
    ) -> None:
        super().__init__("multipath", [np.complex64] * N_TX, [np.complex64] * n_rx)
        self.doppler = self.interferer_power = 0.0
        self.backoff_db: float | None = None
        self._n_rx, self._spread, self._key = n_rx, delay_spread, pmt.intern(length_tag)
        self._given = None if given is None else itertools.cycle(given)
        self._one_room = given is None or len(given) == 1
        self._paths_rng, self._motion_rng, self._interferer_rng = rngs
        self._interferer_taps: NDArray | None = None
        self._draw()
        self._past = np.zeros((N_TX, self._taps.shape[-1] - 1), np.complex64)
        self._interferer_past = np.zeros(len(delay_profile(delay_spread)) - 1, np.complex64)
        # A receiver's samples carry none of the transmitter's tags.
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def general_work(self, input_items: list, output_items: list) -> int:
        count = min(map(len, input_items + output_items))
        first, memory = self.nitems_read(0), self._past.shape[1]
        x = np.concatenate([self._past, [samples[:count] for samples in input_items]], axis=1)
        tags = self.get_tags_in_window(0, 0, count, self._key)
        starts = {tag.offset - first for tag in tags if tag.offset > 0}
        tags = self.get_tags_in_window(0, 0, count, PAUSE)
        pauses = {tag.offset - first: pmt.to_long(tag.value) for tag in tags}
        for begin, end in itertools.pairwise(sorted({0, *starts, *pauses, count})):
            if begin in starts:
                self._interferer_taps = None
                if not (self.doppler and self._one_room):
                    self._draw()
            if self._moving:
                self._moving.wait(pauses.get(begin, 0))
            with np.errstate(invalid="ignore", over="ignore"):
                y = self._signal(x[:, begin : end + memory])
            # GNU Radio's filters multiply a few stale samples of their buffer by zero, so NaN
            # passed on would come back a whole buffer later, in some other burst.
            y[~np.isfinite(y)] = 0
            if self.interferer_power:
                y += self._interference(end - begin)
            for out, row in zip(output_items, y, strict=True):
                out[begin:end] = row
        self._past = x[:, count:]
        self.consume_each(count)
        return count

    def _draw(self) -> None:
        if self._given is None:
            self._taps = rayleigh_taps(self._paths_rng, self._n_rx, self._spread)
        else:
            self._taps = next(self._given)
        self._moving: MovingPaths | None = None

    def _signal(self, x: NDArray) -> NDArray:
        if (backoff_db := self.backoff_db) is not None:
            x = compress(x, backoff_db)
        if self.doppler and self._moving is None:
            powers = delay_profile(self._spread) if self._given is None else abs(self._taps) ** 2
            self._moving = MovingPaths(self._motion_rng, self._taps, powers)
        return self._moving.convolve(x, self.doppler) if self._moving else convolve(x, self._taps)

    def _interference(self, count: int) -> NDArray:
        if self._interferer_taps is None:
            self._interferer_taps = rayleigh_taps(self._interferer_rng, self._n_rx, self._spread, 1)
        sent = self._interferer_rng.standard_normal(2 * count, np.float32).view(np.complex64)
        sent = np.concatenate([self._interferer_past, sent * (self.interferer_power / 2) ** 0.5])
        self._interferer_past = sent[count:]
        return convolve(sent[None], self._interferer_taps)


class Airtime(SampleForSample):
    """Passes both streams at no more than `sample_rate` samples a second.

    GNU Radio's Throttle saves up the time in which nothing came, and would let the bursts after a
    pause through at once. This makes up only for time that it lost while samples were waiting.
    It tags each pause, through which moving paths go on moving.
    """

    def __init__(self, sample_rate: float) -> None:
        super().__init__("airtime", [np.complex64] * N_TX, [np.complex64] * N_TX)
        self._sample_rate, self._due, self._drained = sample_rate, 0.0, True
        self.set_tag_propagation_policy(gr.TPP_ONE_TO_ONE)

    def general_work(self, input_items: list, output_items: list) -> int:
        most = int(AIRTIME_STEP * self._sample_rate) + 1
        count = min(*map(len, input_items + output_items), most)
        now = time.monotonic()
        if self._drained and now > self._due + AIRTIME_STEP:
            if self._due:
                pause = pmt.from_long(round((now - self._due) * self._sample_rate))
                self.add_item_tag(0, self.nitems_written(0), PAUSE, pause)
            self._due = now
        self._drained = count == min(map(len, input_items))
        self._due += count / self._sample_rate
        time.sleep(max(self._due - now, 0))
        for samples, out in zip(input_items, output_items, strict=True):
            out[:count] = samples[:count]
        self.consume_each(count)
        return count


@lru_cache(4 * MAX_TONES)
def _wave(frequency: float, power: float) -> NDArray[np.complex64]:
    wave = power**0.5 * np.exp(2j * np.pi * frequency * np.arange(WAVE_SAMPLES))
    return wave.astype(np.complex64)


class Receivers(SampleForSample):
    """The radios' faults, from the carrier offset to the converter.

    The inputs are each antenna's signal, and then each one's noise. `tones` are (frequency, power),
    and the imbalance makes Q into q_gain · (Q cos q_phase - I sin q_phase).

    The carrier and the tones come from tables, which are turned once for each pass through them.
    GNU Radio's rotator mends its amplitude after each call, so its samples depend on the scheduler.
    """

    def __init__(
        self, gains: list[float], dc: list[complex], bits: int, full_scale: float, rng: Generator
    ) -> None:
        n_rx = len(gains)
        super().__init__("receivers", [np.complex64] * 2 * n_rx, [np.complex64] * n_rx)
        self.carrier_offset, self.q_gain, self.q_phase = 0.0, 1.0, 0.0
        self.tones: list[tuple[float, float]] = []
        self._gains, self._dc = gains, dc
        self._levels, self._full_scale = 2**bits // 2, full_scale  # on each side of zero
        self._cycles = np.hstack([np.zeros((n_rx, 1)), rng.random((n_rx, MAX_TONES))])
        self._waves, self._place = self.tones, 0

    def general_work(self, input_items: list, output_items: list) -> int:
        waves = [(self.carrier_offset, 1.0), *self.tones]
        if waves != self._waves or self._place == WAVE_SAMPLES:
            self._cycles[:, : len(self._waves)] += [f * self._place % 1 for f, _ in self._waves]
            self._turns = np.exp(2j * np.pi * self._cycles[:, : len(waves)]).astype(np.complex64)
            self._waves, self._place = waves, 0
        count = min(*map(len, input_items + output_items), WAVE_SAMPLES - self._place)
        carrier, *tones = (_wave(*each)[self._place : self._place + count] for each in waves)
        carrier = self._turns[0, 0] * carrier
        with np.errstate(invalid="ignore", over="ignore"):
            for r, out in enumerate(output_items):
                y = np.multiply(input_items[r][:count], carrier, out=out[:count])
                y += input_items[len(output_items) + r][:count]
                for turn, tone in zip(self._turns[r, 1:], tones, strict=True):
                    y += turn * tone
                if self.q_gain != 1 or self.q_phase:
                    y.imag = self.q_gain * (y * np.complex64(np.exp(-1j * self.q_phase))).imag
                y *= self._gains[r]
                y += self._dc[r]
                if levels := self._levels:
                    parts, step = y.view(np.float32), self._full_scale / levels
                    parts[:] = np.rint(parts / step).clip(-levels, levels - 1) * step
        self._place += count
        self.consume_each(count)
        return count
