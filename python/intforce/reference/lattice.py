# SPDX-License-Identifier: GPL-3.0-or-later
"""Section II: lattices over the Gaussian integers, and their CLLL reduction.

The rows of G are a basis. The lattice is every u G for a row u of Gaussian integers.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def hermitian(X: Array) -> Array:
    """Xᴴ, the conjugate transpose of each matrix."""
    return np.conj(X).swapaxes(-1, -2)


def squared_length(rows: Array) -> Array:
    """‖g‖² of each row: (..., m) -> (...)."""
    return np.einsum("...i,...i->...", rows, np.conj(rows)).real


def gram_schmidt(G: Array) -> tuple[Array, Array]:
    """μ (..., n, n) and ‖GS(g_j)‖² (..., n) of the rows of G (..., n, m), so that G = μ GS(G)."""
    orthogonal, n = np.array(G, complex), G.shape[-2]
    mu = np.zeros((*G.shape[:-2], n, n), complex) + np.eye(n)
    for j in range(n - 1):
        g, later = orthogonal[..., j : j + 1, :], orthogonal[..., j + 1 :, :]
        # μ_lj = ⟨g_l, GS(g_j)⟩ / ‖GS(g_j)‖²
        mu[..., j + 1 :, j] = np.sum(later * g.conj(), -1) / np.maximum(squared_length(g), 1e-300)
        later -= mu[..., j + 1 :, j, None] * g
    return mu, squared_length(orthogonal)


def _is_basis(G: Array) -> bool:
    """Whether over 10⁻¹² of each row's length is its own. Rounding alone leaves less."""
    n, m = G.shape[-2:]
    if n > m or not np.isfinite(G).all():
        return False
    return bool(np.all(gram_schmidt(G)[1] > 1e-24 * squared_length(G)))


def clll(G: Array, delta: float = 0.75) -> Array:
    """The unimodular U (..., n, n) for which U G is CLLL-reduced (Gan, Ling and Mow, 2009)."""
    if not 0.5 < delta <= 1:
        raise ValueError(f"delta={delta!r} must be above 0.5 and at most 1")
    n, bases = G.shape[-2], G.reshape(-1, *G.shape[-2:])
    if not _is_basis(bases):  # the reduction would never end
        raise ValueError(f"G of shape {G.shape} must be finite, and have independent rows")
    U = np.tile(np.eye(n, dtype=complex), (len(bases), 1, 1))
    busy = np.arange(len(bases) if n > 1 else 0)
    while busy.size:
        mu, norm = gram_schmidt(U[busy] @ bases[busy])

        # Condition 1: |Re μ_lj| ≤ 1/2 and |Im μ_lj| ≤ 1/2 for j < l.
        # Taking ⌊μ_lj⌉ times row j from row l brings that about.
        for j in reversed(range(n - 1)):
            times = np.round(mu[:, j + 1 :, j, None])
            U[busy, j + 1 :] -= times * U[busy, j, None]
            mu[:, j + 1 :] -= times * mu[:, j, None]

        # Condition 2: ‖GS(g_m)‖² ≥ (δ − |μ_m,m−1|²) ‖GS(g_m−1)‖².
        # The first row m that fails changes places with the row before it. Without the margin,
        # rounding could exchange two rows of equal length for ever at δ = 1.
        least = (delta - np.abs(mu.diagonal(-1, 1, 2)) ** 2) * norm[:, :-1]
        fails = norm[:, 1:] < least * (1 - 1e-12)
        unfinished = fails.any(axis=1)
        busy, m = busy[unfinished], fails[unfinished].argmax(axis=1) + 1
        U[busy, m - 1], U[busy, m] = U[busy, m], U[busy, m - 1]
    return U.reshape(*G.shape[:-1], n)
