# SPDX-License-Identifier: GPL-3.0-or-later
"""Which impairment accounts for a burst's errors. Each is a small model, fitted by least squares.

Powers are per antenna, in units of the noise between the bursts.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..dsp.burst.waveform import IS_DATA
from .measurements import (
    FIRST_PILOTS,
    NEAR,
    OPENING,
    PILOTS,
    SYMBOL,
    Complex,
    Measurement,
    Real,
    in_phase,
    power,
)

_SYMBOLS_PER_TERM = 6  # of a moving channel; its two paths then use up a third of the pilots


class Impairments:
    """All the models, fitted to one burst."""

    def __init__(self, seen: Measurement) -> None:
        self.seen, self.opening, self.drifts = seen, distortions(seen), drifts(seen)
        pilots = np.min([drift.error for drift in self.drifts.values()], axis=0)
        self.roughness = np.concatenate([self.opening.error[:FIRST_PILOTS], pilots])
        """Each symbol's error that no drift of the channel explains."""
        self.untracked = 10 ** ((seen.burst.evm_db or 0) / 10) * seen.level
        """The pilots' error once the receiver has followed what it can, by its own EVM."""

    def gain_swing(self) -> tuple[float, bool]:
        """The most that an antenna's level changes, in dB, and whether all change alike."""
        heard = power(self.seen.H, (0, 2)) > 0.1 * power(self.seen.H)
        gains = ndimage.median_filter(abs(self.drifts["gain"].gains[:, heard, 0]), (3, 1))
        levels = 20 * np.log10(gains + 1e-3)
        swing = np.ptp(levels, axis=0).max()
        return swing, np.ptp(levels - levels[:, :1], axis=0).max() < swing / 2


class Distortions(NamedTuple):
    """Of the opening, which is short enough for the channel to hold."""

    error: Real
    """(8,): the power in each symbol that no multipath within the cyclic prefix explains."""
    explained: dict[tuple[str, str], float]
    """By fault and end: how much of its mean the model takes away, beyond what chance would."""
    echo_delay: int


def distortions(seen: Measurement) -> Distortions:
    """Fits amplifiers and I/Q imbalance at either end, a late echo, and phase noise."""
    time = np.arange(OPENING)
    x, taps = seen.x[:, :OPENING], seen.fit(NEAR)[0]

    def through_channel(sent: Complex) -> Complex:
        return np.einsum("rtd,tdn->rtn", taps, seen.delayed(sent, NEAR))

    paths = through_channel(x)
    y = paths.sum(axis=1, keepdims=True)
    # A slow drift of each path and of the clock belongs to `drifts`, and is taken out here.
    slow = _basis(
        seen.unexplained(np.hstack([time * paths, time**2 * paths, time * np.gradient(y, axis=2)]))
    )
    error = _without(seen.opening_error[:, None], slow)

    delay = seen.strongest_echo(seen.delay_profile)
    models = {
        ("compression", "tx"): np.hstack([through_channel(x * abs(x) ** n) for n in (2, 4)]),
        ("compression", "rx"): np.hstack([y * abs(y) ** n for n in (2, 4)]),
        ("image", "tx"): through_channel(x.conj()),
        ("image", "rx"): y.conj() * np.exp(-4j * np.pi * seen.burst.carrier_offset * time),
        ("echo", ""): seen.delayed(x, delay + np.arange(-6, 9)).reshape(1, -1, OPENING),
    }
    total, explained = power(error), {}
    for name, terms in models.items():
        left = power(_without(error, _basis(_without(seen.unexplained(terms), slow))))
        explained[name] = total - left / (1 - terms.shape[1] / OPENING)

    # Phase noise turns all the antennas alike, and changes little in 8 samples.
    heard = seen.y[:, None, :OPENING]
    turn = ndimage.uniform_filter1d((heard * y.conj()).sum(axis=(0, 1)), 8)
    steadied = _without(seen.unexplained(heard * np.exp(-1j * np.angle(turn))), slow)
    explained["phase noise", ""] = 0.95 * total - power(steadied)
    return Distortions(power(error.reshape(len(y), -1, SYMBOL), axis=(0, 2)), explained, delay)


def _basis(rows: Complex) -> Complex:
    return np.linalg.qr(rows.swapaxes(-1, -2))[0].swapaxes(-1, -2)


def _without(rows: Complex, basis: Complex) -> Complex:
    return rows - rows @ basis.conj().swapaxes(-1, -2) @ basis


class Drift(NamedTuple):
    """One model of how the channel changes from symbol to symbol, fitted to the pilots."""

    error: Real
    """(symbols,): the power that it leaves, scaled so that noise alone leaves 1."""
    gains: Complex
    """(symbols, n_rx or 1, 2 or 1): each path's, relative to one channel."""

    @property
    def typical_error(self) -> float:
        """The mean but for the worst two symbols, since one in which a gain steps fits no model."""
        return np.sort(self.error)[: max(len(self.error) - 2, 1)].mean()

    @property
    def frequency_spread(self) -> float:
        """How fast the paths' phases part, in cycles per sample."""
        gains = self.gains.reshape(len(self.gains), -1)
        phases = np.unwrap(np.angle(gains * gains[:, :1].conj()), axis=0)
        return np.ptp(np.polyfit(np.arange(len(phases)), phases, 1)[0]) / (2 * np.pi * SYMBOL)


Drifts = dict[str, Drift]


def drifts(seen: Measurement) -> Drifts:
    """Each model lets all paths turn together, as the receiver does, and frees something more."""
    heard, sent = seen.pilots
    n_rx = heard.shape[2]
    models = {
        "still": (_common_phase, 1),
        "tx oscillators": (_tx_phases, 2),
        "rx oscillators": (_rx_phases, n_rx),
        "gain": (_rx_gains, n_rx + 1),
    }
    fits = {}
    for name, (model, free) in models.items():
        error, gains = _fit(heard, sent, seen.H[~IS_DATA], model)
        # Each symbol has 8 n_rx real numbers, and H takes two symbols' worth of them.
        fits[name] = Drift(error / (1 - free / (8 * n_rx)) / (1 - 2 / len(heard)), gains[:, 0])

    # A moving channel: every path is a smooth curve of its own, at each pilot.
    count = max(len(heard) // _SYMBOLS_PER_TERM, 2)
    curves = np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, len(heard)), count - 1)
    basis = _basis(np.einsum("mk,mpt->pktm", curves, sent).reshape(len(PILOTS), -1, len(heard)))
    smooth = heard - _without(heard.transpose(1, 2, 0), basis).transpose(2, 0, 1)
    kept = 1 - min(2 * count / len(heard), 0.9)
    fits["moving"] = Drift(
        power(heard - in_phase(smooth, heard), (1, 2)) / kept, fits["still"].gains
    )
    return fits


def _fit(
    heard: Complex, sent: Complex, H: Complex, model: Callable[[Complex, Complex], Complex]
) -> tuple[Real, Complex]:
    """In turn: each symbol's gains, the channel at the pilots, and what is left of the clock."""
    lever = np.outer(np.linspace(-1, 1, len(heard)), PILOTS)[..., None]
    for _ in range(4):
        gains = model(H * sent[:, :, None], heard)
        X = gains * sent[:, :, None] * np.ones(H.shape)
        # A symbol that interference has hit must not pull the fit away from the others.
        error = power(heard - (X * H).sum(axis=3), (1, 2))[:, None, None]
        weights = 1 / np.maximum(error, 4 * np.median(error) + 1)
        weighted = weights[..., None] * X.conj()
        gram = np.einsum("mprs,mprt->prst", weighted, X) + 1e-9 * weights.max() * np.eye(2)
        H = np.linalg.solve(gram, np.einsum("mprs,mpr->prs", weighted, heard)[..., None])[..., 0]
        fitted = (X * H).sum(axis=3)
        turn = np.sum(weights * lever * (heard * fitted.conj()).imag)
        slope = turn / np.sum(weights * (abs(lever * fitted) ** 2 + 1e-9))
        heard = heard * np.exp(-1j * slope * lever)
    return power(heard - fitted, (1, 2)), gains


# Each takes the paths' parts of the pilots, (symbols, 4, n_rx, 2), and gives gains for them.


def _match(expected: Complex, heard: Complex, axis: tuple[int, ...]) -> Complex:
    return np.sum(heard * expected.conj(), axis, keepdims=True)[..., None]


def _common_phase(parts: Complex, heard: Complex) -> Complex:
    return np.exp(1j * np.angle(_match(parts.sum(axis=3), heard, (1, 2))))


def _rx_phases(parts: Complex, heard: Complex) -> Complex:
    return np.exp(1j * np.angle(_match(parts.sum(axis=3), heard, (1,))))


def _tx_phases(parts: Complex, heard: Complex) -> Complex:
    gram = np.einsum("mprs,mprt->mst", parts.conj(), parts) + np.eye(2)
    free = np.linalg.solve(gram, np.einsum("mprs,mpr->ms", parts.conj(), heard)[..., None])
    return np.exp(1j * np.angle(free[:, None, None, :, 0]))


def _rx_gains(parts: Complex, heard: Complex) -> Complex:
    expected, phase = parts.sum(axis=3), _common_phase(parts, heard)
    ratio = _match(expected, heard, (1,)) / (_match(expected, expected, (1,)) + 1e-9)
    return phase * (ratio / phase).real
