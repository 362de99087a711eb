# SPDX-License-Identifier: GPL-3.0-or-later
"""Section IV-D: the combined CLLL-SVD solution, which picks A from the candidates."""

import numpy as np
from numpy.typing import ArrayLike

from .candidates import algorithm_1, algorithm_2, algorithm_3, exhaustive_rows
from .lattice import Array, squared_length
from .model import noise_basis
from .solver import is_odd

ALGORITHMS = {"clll-svd": (1, 2, 3), "clll": (1,), "clll-joint": (2,), "svd": (3,)}


def best_rows(candidates: Array, H: Array, noise_var: ArrayLike) -> Array:
    """The A (..., n, n) of the least noisy candidates (..., any, n) that is invertible modulo 2.

    The unit rows always take part. So there always is such an A, and it is never worse than MMSE.
    """
    L, n = noise_basis(H, noise_var), H.shape[-1]
    parts = [np.eye(n, dtype=complex), candidates]
    rows = np.concatenate([np.broadcast_to(p, L.shape[:-2] + p.shape[-2:]) for p in parts], -2)
    # (4)  g = a V D Vᴴ aᴴ = ‖a L‖²
    noise = squared_length(rows @ L)

    # A is invertible modulo 2 when its rows are independent modulo 1+i, where each entry is one
    # bit. `new` is what each row adds to those chosen so far, by Gaussian elimination on the bits.
    new, chosen = is_odd(rows), []
    for _ in range(n):
        best = np.where(new.any(axis=-1), noise, np.inf).argmin(axis=-1)[..., None, None]
        chosen.append(np.take_along_axis(rows, best, axis=-2))
        bits = np.take_along_axis(new, best, axis=-2)
        new = new ^ (bits & np.take_along_axis(new, bits.argmax(axis=-1)[..., None], axis=-1))
    return np.concatenate(chosen, axis=-2)


def choose_A(
    H: Array,
    noise_var: ArrayLike,
    method: str = "clll-svd",
    *,
    delta: float = 0.75,
    radius: float = 8,
) -> Array:
    """A (..., n, n) for H (..., n_rx, n), with its least noisy row first.

    `method` is "clll" for Algorithm 1, "clll-joint" for Algorithm 2, "svd" for Algorithm 3,
    "clll-svd" for all three combined, "exhaustive" for every row no longer than `radius`, or
    "identity" for A = I.
    """
    if method == "identity":
        return np.tile(np.eye(H.shape[-1], dtype=complex), (*H.shape[:-2], 1, 1))
    if method == "exhaustive":
        return _exhaustive(H, noise_var, radius)
    if method not in ALGORITHMS:
        raise ValueError(
            f"method={method!r} is not one of {', '.join(ALGORITHMS)}, exhaustive, identity"
        )
    candidates = []
    if 1 in ALGORITHMS[method]:
        candidates.append(algorithm_1(H, noise_var, delta))
    if 2 in ALGORITHMS[method]:
        candidates.append(algorithm_2(H, noise_var, delta))
    if 3 in ALGORITHMS[method]:
        candidates.append(algorithm_3(H, noise_var))
    return best_rows(np.concatenate(candidates, axis=-2), H, noise_var)


def _exhaustive(H: Array, noise_var: ArrayLike, radius: float) -> Array:
    """One channel at a time, since each has tens of thousands of candidates."""
    H, variances = np.broadcast_arrays(H, np.asarray(noise_var)[..., None])
    A = np.empty((*H.shape[:-2], H.shape[-1], H.shape[-1]), complex)
    for k in np.ndindex(H.shape[:-2]):
        channel = H[k], variances[k][:, 0]
        A[k] = best_rows(exhaustive_rows(*channel, radius), *channel)
    return A
