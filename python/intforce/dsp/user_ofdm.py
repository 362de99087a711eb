# SPDX-License-Identifier: GPL-3.0-or-later
"""The frames of another OFDM link: their layout, and the channel, phase and noise of each.

Nothing here assumes that neighbouring carriers have like channels, so any timing and any cyclic
shifts will do.
"""

from typing import Any

import numpy as np

from . import checks
from .arrays import detect, modulate
from .streams import Array
from .user_constellation import UserConstellation

MAX_FFT_LEN = 65_536
LEAST_SPARE = 8
"""The known samples, beyond those that fix H, that give the noise within about 1.5 dB."""
DECIDED_SYMBOLS = 16
"""Without those, the noise comes from decisions on so many symbols, which bounds their cost."""
ROUNDING = 1e-12
"""The share of a single-precision signal's power that is noise in any case."""


def _table(name: str, rows: Any) -> list[Array]:
    """A list of lists of numbers, which may differ in length."""
    rows = rows if np.iterable(rows) else [rows]
    table = [checks.numeric_array(name, row) for row in rows] or [np.zeros(0)]
    if any(row.ndim != 1 or not np.isfinite(row).all() for row in table):
        raise ValueError(f"{name} must hold a list of numbers for each symbol, as in ((1, 2),)")
    return table


def _power(Y: Array) -> Array:
    """The sum of |y|² for each antenna of Y (carriers, n_rx, symbols)."""
    return (Y.real**2 + Y.imag**2).sum(axis=(0, 2))


class UserOfdm:
    """The arguments are those of `ofdm_detector`."""

    def __init__(
        self,
        fft_len: int,
        occupied_carriers: Any,
        pilot_carriers: Any,
        pilot_symbols: Any,
        sync_words: Any,
        constellation: UserConstellation,
        is_shifted: bool,
    ) -> None:
        self.fft_len = fft_len = checks.whole_number("fft_len", fft_len, 1, MAX_FFT_LEN)
        self._centre = fft_len // 2 if is_shifted else 0
        self._constellation = constellation
        words = checks.numeric_array("sync_words", sync_words).astype(complex)
        if (
            words.ndim != 3
            or words.shape[2] != fft_len
            or not words.size
            or not np.isfinite(words).all()
        ):
            raise ValueError(
                f"sync_words has shape {words.shape}; it must hold finite training symbols for "
                f"each transmit antenna, as (n_tx, symbols, fft_len={fft_len})"
            )
        self.n_tx, self.training = checks.check_streams(len(words)), words.shape[1]

        occupied = self._bins("occupied_carriers", occupied_carriers)
        self._data = np.unique(np.concatenate(occupied))
        if not self._data.size:
            raise ValueError("occupied_carriers names no carrier")
        # For each data symbol of one cycle of the allocation: its OFDM symbol and its carrier.
        self._cycle = len(occupied)
        self._symbol = np.repeat(np.arange(self._cycle), [len(row) for row in occupied])
        self._carrier = np.searchsorted(self._data, np.concatenate(occupied))
        self._lay_pilots(self._bins("pilot_carriers", pilot_carriers), pilot_symbols)

        words = words.transpose(2, 0, 1)
        used, negligible = np.union1d(self._data, self._pilot_bins), 1e-4 * np.abs(words).max()
        blind = used[np.linalg.matrix_rank(words[used], negligible) < self.n_tx]
        if blind.size:
            carrier = (blind[0] - self._centre + fft_len // 2) % fft_len - fft_len // 2
            raise ValueError(
                f"sync_words cannot separate {self.n_tx} transmit antennas on carrier "
                f"{carrier}; it needs "
                f"{self.n_tx} independent symbols there, such as (1, -1) and (1, 1)"
            )
        self._words, self._pilot_words = words[self._data], words[self._pilot_bins]
        self._inverse, self._pilot_inverse = map(np.linalg.pinv, (self._words, self._pilot_words))
        # The error of H times the data acts as noise: with two training symbols, as much again.
        error = (np.abs(self._inverse * constellation.scale) ** 2).sum(axis=(1, 2))
        self._noise_factor = 1 + error[:, None]

    def _bins(self, name: str, carriers: Any) -> list[Array]:
        """Where each symbol's carriers lie in an FFT vector."""
        table = _table(name, carriers)
        for row in table:
            wrong = ~np.isin(row, np.arange(-self.fft_len, self.fft_len))
            checks.refuse_entries(name, row, wrong, f"a carrier of fft_len={self.fft_len}")
        return [(row.real.astype(int) + self._centre) % self.fft_len for row in table]

    def _lay_pilots(self, bins: list[Array], pilot_symbols: Any) -> None:
        """`_pilots` is (pilot carriers, n_tx, symbols of a cycle), and 0 where there is none."""
        self._pilot_bins = np.unique(np.concatenate(bins))
        self._pilots = np.zeros((0, self.n_tx, 1), complex)
        if not self._pilot_bins.size:
            return
        if (
            not isinstance(pilot_symbols, list | tuple | np.ndarray)
            or len(pilot_symbols) != self.n_tx
        ):
            raise ValueError(f"pilot_symbols must have a table for each of {self.n_tx} antennas")
        tables = [_table("pilot_symbols", each) for each in pilot_symbols]
        cycle = np.lcm.reduce([len(each) for each in (bins, *tables)])
        self._pilots = np.zeros((self._pilot_bins.size, self.n_tx, cycle), complex)
        for antenna, t in np.ndindex(self.n_tx, cycle):
            where, values = bins[t % len(bins)], tables[antenna][t % len(tables[antenna])]
            if len(where) != len(values):
                raise ValueError(
                    f"symbol {t} has {len(where)} pilot_carriers, but {len(values)} pilot_symbols"
                )
            self._pilots[np.searchsorted(self._pilot_bins, where), antenna, t] = values

    def places(self, symbols: int) -> tuple[Array, Array]:
        """The carrier and the OFDM symbol of each data symbol, in the order of the allocator."""
        starts = np.arange(0, symbols, self._cycle)
        symbol = (starts[:, None] + self._symbol).ravel()
        return np.tile(self._carrier, len(starts))[symbol < symbols], symbol[symbol < symbols]

    def estimate(self, frame: Array, places: tuple[Array, Array]) -> tuple[Array, Array, Array]:
        """Y, H and noise_var as `soft_detect` takes them, with a channel for each occupied carrier.

        `frame` is (n_rx, symbols, fft_len), with finite training, and data at the `places`.
        """
        Y, pilots = (
            frame[:, :, bins].transpose(2, 0, 1).astype(complex)
            for bins in (self._data, self._pilot_bins)
        )
        P, T = self.training, Y.shape[2] - self.training
        sent = self._pilots.take(range(T), axis=2, mode="wrap")
        sent = sent * np.isfinite(pilots[..., P:]).all(axis=1, keepdims=True)
        is_pilot = sent.any(axis=1, keepdims=True)
        pilots[..., P:] = np.where(is_pilot, pilots[..., P:], 0)

        back = self._turns_back(pilots, sent)
        Y, pilots = Y * back, pilots * back
        H = Y[..., :P] @ self._inverse

        # What least squares leaves of the known symbols is noise. The phases took half a sample.
        known = np.concatenate([self._pilot_words, sent], axis=2)
        left = _power(Y[..., :P] - H @ self._words)
        left += _power(pilots - pilots @ np.linalg.pinv(known) @ known)
        spare = (len(Y) + len(pilots)) * (P - self.n_tx) + is_pilot.sum()
        spare -= is_pilot.any(axis=0).sum() / (2 * len(frame))

        Y, H = Y[..., P:], H * self._constellation.scale
        if spare >= LEAST_SPARE:
            return Y, H, left / spare * self._noise_factor
        return Y, H, np.tile(self._noise_of_decisions(Y, H, places), (len(H), 1))

    def _turns_back(self, pilots: Array, sent: Array) -> Array:
        """For each symbol of the frame, the factor that undoes the carrier's common phase."""
        P, T = self.training, sent.shape[2]
        back = np.ones(P + T, complex)
        seen = np.flatnonzero(sent.any(axis=(0, 1)))
        if not seen.size:
            return back

        received, sent = pilots[..., P + seen], sent[..., seen]

        def expected() -> Array:
            return (pilots[..., :P] * back[:P]) @ self._pilot_inverse @ sent

        # An offset turns the training symbols too, which would mix the columns of H.
        if seen.size > 1:
            turns, gap = (received * expected().conj()).sum(axis=(0, 1)), np.diff(seen)
            drift = np.sum(turns[1:] * turns[:-1].conj() * (gap == gap.min()))
            back[:P] = np.exp(-1j * np.angle(drift) / gap.min() * np.arange(P))

        # Each antenna counts by its noise, which is what its own best phases would leave.
        ideal = expected()
        turns, power = (received * ideal.conj()).sum(axis=0), _power(received) + _power(ideal)
        noise = power * (1 + ROUNDING) - 2 * np.abs(turns).sum(axis=1)
        phases = np.unwrap(np.angle(1 / np.where(noise > 0, noise, np.inf) @ turns))
        back[P:] = np.exp(-1j * np.interp(np.arange(T), seen, phases))
        return back

    def _noise_of_decisions(self, Y: Array, H: Array, places: tuple[Array, Array]) -> Array:
        """The mean of |y − H x̂|², on the carriers where decisions are most often right."""
        strength = np.linalg.svd(H, compute_uv=False)[:, -1]
        carrier, symbol = places
        chosen = np.isfinite(Y[carrier, :, symbol]).all(axis=1)
        chosen &= np.cumsum(chosen) <= DECIDED_SYMBOLS * len(H)
        if not chosen.any() or not H.any():
            return np.ones(Y.shape[1])
        chosen &= strength[carrier] >= np.quantile(strength[carrier[chosen]], 0.75)
        y, h = Y[carrier[chosen], :, symbol[chosen], None], H[carrier[chosen]]
        # At first the noise is taken to be as weak as this order needs, and alike on all antennas.
        order = self._constellation.order
        guess = np.mean(np.abs(H) ** 2) / order
        decided = detect(y, h, guess, "ml" if self.n_tx <= 2 else "lr-mmse", order)
        return _power(y - h @ modulate(decided, order)) / len(y)
