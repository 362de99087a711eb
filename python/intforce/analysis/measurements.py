# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst's samples, set against the parts of it that are known once its header has been read.

These are its *opening* (sync, training and header) and the pilots in every later symbol. Nothing
here needs the payload to decode. Each antenna is scaled so that its noise has a power of 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, ndimage

from ..dsp.burst import Burst, modulate_burst
from ..dsp.burst.waveform import FFT_SIZE, IS_DATA, N_TX, PREFIX, SUBCARRIER_POWER, SUBCARRIERS
from ..files.recordings.datatypes import Samples
from ..intforce_python import burst as kernels

SYMBOL = PREFIX + FFT_SIZE
OPENING = 8 * SYMBOL
NEAR = np.arange(-6, 13)  # the delays, from the mean path, that the cyclic prefix covers
CLOSE = 220  # samples; as far as an echo is sought, and no other burst can be so close
PILOTS = SUBCARRIERS[~IS_DATA]
FIRST_PILOTS = 6  # the header's symbols are the first with tracking pilots
PREAMBLE = np.pad(modulate_burst(b"\0", 0)[:, : FIRST_PILOTS * SYMBOL], ((0, 0), (0, 3 * SYMBOL)))
"""The sync symbols and the training, which are the same in every burst; then zeros."""
_EARLY = 4  # samples by which the FFT window begins inside the prefix

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]


def power(values: Complex, axis: int | tuple[int, ...] | None = None) -> Any:
    return np.mean(values.real**2 + values.imag**2, axis=axis)


def whitened(burst: Burst) -> Complex:
    """The channel in units of each antenna's noise."""
    with np.errstate(all="ignore"):
        H = burst.H / np.sqrt(burst.noise_var)[:, None]
    return np.nan_to_num(H, posinf=0, neginf=0).clip(-1e6, 1e6)


def modulate_like(burst: Burst, payload: bytes) -> Samples:
    """A new burst with the format and the number of one whose header was read."""
    sequence, retrain = burst.sequence or 0, burst.retrain
    if burst.mcs:
        return modulate_burst(payload, sequence, mcs=burst.mcs, retrain=retrain)
    older = burst.order, burst.code, burst.group, burst.precoder
    return modulate_burst(payload, sequence, *older, retrain)


def without_tones(signal: Samples) -> Samples:
    """A copy of finite samples, less the steady tones that the receiver takes out too."""
    signal = np.array(signal, np.complex64, order="C")
    kernels.cancel_tones(list(signal), signal.shape[1])
    return signal


def excerpt(signal: Samples, start: int, stop: int) -> Complex:
    """The samples from `start` to `stop`, with zeros where the signal has none."""
    out = np.zeros((len(signal), stop - start), complex)
    inside = signal[:, max(start, 0) : max(stop, 0)]
    out[:, max(-start, 0) :][:, : inside.shape[1]] = inside
    return out


@dataclass(frozen=True)
class Silence:
    """What each antenna hears between the bursts."""

    dc: Complex
    noise: Real
    """The power of the samples."""
    samples: Complex
    """(n_rx, count): the quieter half of what was looked at, without the DC."""

    @classmethod
    def around(cls, signal: Samples, bursts: Sequence[Burst]) -> Silence:
        """From just before each burst, and from the zeros that end it."""
        ends = [b.offset + end for b in bursts for end in (-16, (b.samples or 0) - 16)]
        ends = [end for end in ends if 32 <= end <= signal.shape[1]] or [0]
        windows = np.array([excerpt(signal, end - 32, end) for end in ends])
        quiet = windows[np.argsort(windows.var(axis=2).sum(axis=1))[: (len(ends) + 1) // 2]]
        dc = quiet.mean(axis=(0, 2))
        # The training's noise is in the band alone. But it may include distortion.
        trained = SUBCARRIER_POWER * np.median([b.noise_var for b in bursts], axis=0)
        noise = np.minimum(1.1 * np.median(quiet.var(axis=2), axis=0), 1.5 * trained)
        # Another transmitter may fill those gaps, and leave others. Padding with zeros is no gap.
        spans = signal[:, : signal.shape[1] // 64 * 64].reshape(len(signal), -1, 64)
        spans = spans.astype(complex).var(axis=2)
        if (spans := spans[:, spans.any(axis=0)]).size:
            noise = np.minimum(noise, 2 * np.percentile(spans, 2, axis=1))
        level = np.median([power(b.H.astype(complex), (0, 2)) for b in bursts], axis=0)
        least = np.maximum(1e-6 * level, 1e-12 * level.max() + 1e-99) * SUBCARRIER_POWER
        return cls(dc, np.maximum(noise, least), np.hstack(list(quiet)) - dc[:, None])


class Measurement:
    """Delays are sought up to `reach` samples either way. The pilots need a good header."""

    def __init__(self, signal: Samples, burst: Burst, silence: Silence, reach: int) -> None:
        self.burst, self.reach = burst, reach
        like = modulate_like(burst, bytes(burst.length or 1)) if burst.header_ok else PREAMBLE
        self.x = like.astype(complex)
        """(2, samples) as sent, but for the payload. Without a header, only the preamble."""
        self.x /= np.sqrt(power(self.x[0, 2 * SYMBOL + PREFIX : 3 * SYMBOL]))
        self.length = self.x.shape[1] - SYMBOL
        """Samples, without the zeros at the end."""
        y = excerpt(signal, burst.offset - reach, burst.offset + self.length + reach)
        turns = np.exp(-2j * np.pi * burst.carrier_offset * np.arange(-reach, self.length + reach))
        self.around = (y - silence.dc[:, None]) / np.sqrt(silence.noise)[:, None] * turns
        """(n_rx, reach + length + reach), without the carrier offset."""
        self.y = self.around[:, reach:]
        self.H = burst.H * np.sqrt(SUBCARRIER_POWER / silence.noise)[:, None]
        """(52, n_rx, 2), the receiver's estimate."""
        self.level = N_TX * power(self.H)
        """The power of the signal, averaged over the antennas."""

    def delayed(self, x: Complex, delays: NDArray[np.int_]) -> Complex:
        """(2, delays, OPENING): the start of each antenna's `x` at each of the delays."""
        lead = int(abs(delays).max())
        padded = np.pad(x[:, :OPENING], ((0, 0), (lead, lead)))
        return sliding_window_view(padded, OPENING, axis=1)[:, lead - delays]

    # The opening, sample by sample.

    @cached_property
    def near_basis(self) -> Complex:
        """Orthonormal rows that span what the NEAR paths can make of the opening."""
        return np.linalg.qr(self.delayed(self.x, NEAR).reshape(-1, OPENING).T)[0].T

    def unexplained(self, samples: Complex) -> Complex:
        """(..., OPENING), less what the NEAR paths can account for."""
        samples = samples - samples @ self.near_basis.conj().T @ self.near_basis
        samples[..., OPENING + NEAR[0] :] = 0  # an early path brings the payload in here
        return samples

    @cached_property
    def opening_error(self) -> Complex:
        """(n_rx, OPENING): noise, and whatever else is no short and still multipath."""
        return self.unexplained(self.y[:, :OPENING])

    def fit(self, delays: NDArray[np.int_], ridge: float = 0.02) -> tuple[Complex, Complex]:
        """The taps (n_rx, 2, delays) that fit the opening best, and the error that they leave.

        The `ridge` keeps noise from outside the signal's band out of the taps.
        """
        known = OPENING + delays.min()  # an early path brings the payload in after this
        X, y = self.delayed(self.x, delays).reshape(-1, OPENING)[:, :known], self.y[:, :known]
        taps = np.linalg.solve(X.conj() @ X.T + ridge * OPENING * np.eye(len(X)), X.conj() @ y.T).T
        return taps.reshape(len(y), N_TX, -1), y - taps @ X

    @cached_property
    def delay_profile(self) -> Real:
        """(n_rx, 2, 2 reach + 1): each pair of antennas' power at each delay, from -reach up."""
        profile = self._profile(NEAR)
        # The trainings repeat, so a strong path some symbols away must be fitted with the others.
        powers, delay = profile.sum(axis=(0, 1)), self.strongest_echo(profile)
        if powers[self.reach + delay] > 0.02 * powers[self.reach + NEAR].sum():
            return self._profile(np.union1d(NEAR, delay + NEAR))
        return profile

    def strongest_echo(self, profile: Real) -> int:
        """The delay of the strongest path that is CLOSE, but not NEAR."""
        delays = np.setdiff1d(np.arange(-CLOSE, CLOSE), NEAR)
        return int(delays[profile.sum(axis=(0, 1))[self.reach + delays].argmax()])

    def _profile(self, fitted: NDArray[np.int_]) -> Real:
        """At other delays than those `fitted`, the correlation of what is left with the opening.

        Each sample counts inversely to the power around it, so the unknown payload adds little.
        """
        rest, error = self.around[:, : 2 * self.reach + OPENING].copy(), self.fit(fitted, 1e-6)[1]
        rest[:, self.reach : self.reach + error.shape[1]] = error
        weights = 1 / (1 + ndimage.uniform_filter1d(abs(rest) ** 2, 32).clip(0))
        x = self.x[:, :OPENING]
        taps = _correlate(weights * rest, x) / _correlate(weights, abs(x) ** 2).real.clip(1e-9)
        taps[..., self.reach + fitted] = self.fit(fitted)[0]
        return abs(taps) ** 2

    @property
    def subcarrier_error(self) -> Real:
        """(52, n_rx): the power of the opening's error on each subcarrier."""
        symbols = self.opening_error.reshape(len(self.y), -1, SYMBOL)
        return power(_spectra(symbols)[..., SUBCARRIERS], axis=1).T

    # The pilots, symbol by symbol.

    @cached_property
    def pilots(self) -> tuple[Complex, Complex]:
        """As heard, (symbols, 4, n_rx), and as sent, (symbols, 4, 2), from FIRST_PILOTS on.

        The receiver's estimate of the clock offset is taken out.
        """
        starts = np.arange(FIRST_PILOTS * SYMBOL, self.length, SYMBOL)
        drift = 1e-6 * self.burst.clock_offset_ppm * (starts - 3.5 * SYMBOL)
        whole = np.rint(drift).astype(int)
        heard = _spectra(self.y[:, (starts + whole)[:, None] + np.arange(SYMBOL)])[..., PILOTS]
        heard *= np.exp(2j * np.pi * np.outer(drift - whole, PILOTS) / FFT_SIZE)
        sent = _spectra(self.x[:, starts[:, None] + np.arange(SYMBOL)])[..., PILOTS]
        return heard.transpose(1, 2, 0), (sent / abs(sent)).transpose(1, 2, 0)

    @cached_property
    def pilot_error(self) -> Real:
        """(symbols, n_rx): against the opening's channel, but for each symbol's common phase."""
        heard, sent = self.pilots
        expected = np.einsum("prt,mpt->mpr", self.H[~IS_DATA], sent)
        return power(heard - in_phase(expected, heard), axis=1)

    @property
    def symbol_levels(self) -> Real:
        """(symbols,): the power that is received, averaged over the antennas."""
        return power(self.y[:, : self.length].reshape(len(self.y), -1, SYMBOL), (0, 2))


def in_phase(expected: Complex, heard: Complex, axis: int | tuple[int, ...] = (1, 2)) -> Complex:
    """`expected`, turned to fit `heard` by a phase that is common along `axis`."""
    return expected * np.exp(1j * np.angle(np.sum(heard * expected.conj(), axis, keepdims=True)))


def _correlate(rows: NDArray[Any], templates: NDArray[Any]) -> Complex:
    """(rows, templates, each shift at which a template lies wholly within a row)."""
    size = fft.next_fast_len(rows.shape[1])
    products = fft.fft(rows, size)[:, None] * fft.fft(templates, size).conj()
    return fft.ifft(products)[..., : rows.shape[1] - templates.shape[1] + 1]


def _spectra(symbols: Complex) -> Complex:
    """(..., SYMBOL) -> (..., FFT_SIZE), scaled so that white noise keeps its power."""
    window = np.roll(symbols[..., PREFIX - _EARLY : SYMBOL - _EARLY], -_EARLY, axis=-1)
    return fft.fft(window, norm="ortho")
