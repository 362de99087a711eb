# SPDX-License-Identifier: GPL-3.0-or-later
"""Random block-fading channels: Rayleigh or Rician, with correlated antennas."""

import numpy as np
from numpy.typing import NDArray

from ..checks import check_antennas, real_number

MAX_K_FACTOR = 1e12


def _correlation_root(antennas: int, correlation: float) -> NDArray[np.float64]:
    """Lower-triangular L with (L Lᵀ)[i, j] = correlation^|i - j|.

    The closed form holds at a correlation of ±1 too, where Cholesky's algorithm fails.
    """
    index = np.arange(antennas)
    root = np.tril(correlation ** np.abs(index[:, None] - index))
    root[:, 1:] *= np.sqrt(1 - correlation**2)
    return root


class FadingModel:
    """H = √(K/(K+1)) · 1 + √(1/(K+1)) · L_rx W L_txᵀ, with W i.i.d. CN(0, 1).

    Every entry has a mean |h|² of 1. `k_factor` is K, a power ratio (not dB); 0 is Rayleigh fading.
    The line of sight is the all-ones matrix, of rank one: two distant arrays, broadside on.
    Antennas i and j of an array have the correlation ρ^|i - j| (the Kronecker exponential model).
    """

    def __init__(
        self,
        n_tx: int,
        n_rx: int,
        k_factor: float = 0.0,
        tx_correlation: float = 0.0,
        rx_correlation: float = 0.0,
    ) -> None:
        self.n_tx, self.n_rx = check_antennas(n_tx, n_rx)
        self.k_factor = real_number("k_factor", k_factor, 0.0, MAX_K_FACTOR)
        self.tx_correlation = real_number("tx_correlation", tx_correlation, -1.0, 1.0)
        self.rx_correlation = real_number("rx_correlation", rx_correlation, -1.0, 1.0)

    def draw(self, rng: np.random.Generator, count: int) -> NDArray[np.complex128]:
        """The next `count` channels, (count, n_rx, n_tx): the same however `count` is cut."""
        parts = rng.standard_normal((count, self.n_rx, self.n_tx, 2))
        parts *= np.sqrt(0.5 / (self.k_factor + 1))
        H = parts.view(np.complex128)[..., 0]
        # einsum, unlike BLAS, rounds each matrix the same way whatever the batch's size.
        if self.rx_correlation:
            H = np.einsum("ij,njk->nik", _correlation_root(self.n_rx, self.rx_correlation), H)
        if self.tx_correlation:
            H = np.einsum("nij,kj->nik", H, _correlation_root(self.n_tx, self.tx_correlation))
        if self.k_factor:
            H += np.sqrt(self.k_factor / (self.k_factor + 1))
        return np.ascontiguousarray(H)
