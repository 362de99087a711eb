# SPDX-License-Identifier: GPL-3.0-or-later
"""Sections III and IV: the ways to find candidates for the rows of A.

Each takes H (..., n_rx, n) and noise_var, and gives rows (..., candidates, n) of Gaussian integers.
"""

import numpy as np
from numpy.typing import ArrayLike

from .lattice import Array, clll, squared_length
from .model import noise_basis, whiten

MOST_ROWS = 10**6


def algorithm_1(H: Array, noise_var: ArrayLike, delta: float = 0.75) -> Array:
    """n rows, from CLLL on the lattice in which a row's squared length is its noise."""
    # Reduce L = V D^½ to L′. The candidates are the rows of L′ L⁻¹, which is CLLL's U.
    return clll(noise_basis(H, noise_var), delta)


def algorithm_2(H: Array, noise_var: ArrayLike, delta: float = 0.75) -> Array:
    """n_rx + n rows, from CLLL on the lattice of pairs [d | c], as if b too were an integer."""
    white, (n_rx, n) = whiten(H, noise_var), H.shape[-2:]
    # The result depends on how the gain is split between P and H. The entries of the paper's H
    # have a mean power of 1, so P is the mean power of the whitened channel.
    P = np.maximum(np.mean(np.abs(white) ** 2, axis=(-2, -1), keepdims=True), 1e-12)
    # (6)  G = [ P^−½ I   −H ]
    #          [    0      I ]
    G = np.zeros((*white.shape[:-2], n_rx + n, n_rx + n), complex) + np.eye(n_rx + n)
    G[..., :n_rx, n_rx:] = -white
    G[..., :n_rx, :] /= np.sqrt(P)
    # Each row of U is [d | c]. The candidate is c, and d is dropped in favour of (3).
    return clll(G, delta)[..., n_rx:]


def algorithm_3(H: Array, noise_var: ArrayLike) -> Array:
    """n rows: the right singular vectors of H, rounded."""
    # H = U Σ Vᴴ
    Vh = np.linalg.svd(whiten(H, noise_var), full_matrices=False)[2]
    # A singular vector's phase is free, and its rounding depends on it. We make its largest entry
    # real.
    largest = np.take_along_axis(Vh, np.abs(Vh).argmax(axis=-1)[..., None], axis=-1)
    # a = ⌊v⌉
    return np.round(Vh * np.abs(largest) / largest)


def exhaustive_rows(H: Array, noise_var: ArrayLike, radius: float = 8) -> Array:
    """Every row (candidates, n) that could serve any of the channels, up to a length of `radius`.

    The paper's simulations use a radius of 8, since the bound (5) grows with the SNR.
    """
    # (5)  ‖a‖² ≤ 1 + P ρ_max²
    rho = np.linalg.svd(whiten(H, noise_var), compute_uv=False)
    bound = min(1 + rho.max(initial=0) ** 2, radius**2)
    n, reach = H.shape[-1], int(np.sqrt(bound))
    if (2 * reach + 1) ** (2 * n) > MOST_ROWS:
        raise ValueError(
            f"radius={radius!r} with {n} streams means trying over {MOST_ROWS:,} rows; "
            "use a smaller one, or intforce.design"
        )
    parts = np.indices((2 * reach + 1,) * (2 * n)).reshape(n, 2, -1) - reach
    rows = (parts[:, 0] + 1j * parts[:, 1]).T
    return rows[squared_length(rows) <= bound]
