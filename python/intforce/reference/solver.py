# SPDX-License-Identifier: GPL-3.0-or-later
"""Section V: the solver, which finds s from r = A s modulo √order.

The paper's ring is the Gaussian integers modulo 2, and for larger constellations modulo 4, 8 or 16.
In all of them, a number has an inverse just when it is odd, that is, no multiple of 1+i.
"""

import numpy as np

from .lattice import Array
from .qam import levels, modulo


def is_odd(z: Array) -> Array:
    """Gaussian integers modulo 1+i."""
    return (z.real % 2 == 1) ^ (z.imag % 2 == 1)


def is_invertible(A: Array) -> Array:
    """Whether each A (..., n, n) holds Gaussian integers and has an inverse modulo 2."""
    whole = np.all(np.isfinite(A) & (np.rint(A) == A), axis=(-2, -1))
    bits = is_odd(np.where(whole[..., None, None], A, 0))
    # det A is odd just when the determinant of its entries modulo 1+i is.
    return np.rint(np.linalg.det(bits)) % 2 == 1


def inverse_modulo(A: Array, modulus: int) -> Array:
    """A⁻¹ modulo a power of 2, by Gauss-Jordan elimination. A must be invertible modulo 2."""
    n = A.shape[-1]
    reciprocals = np.array([pow(k, -1, modulus) if k % 2 else 0 for k in range(modulus)])
    both = modulo(np.concatenate([A, np.broadcast_to(np.eye(n), A.shape)], axis=-1), modulus)
    for j in range(n):
        # Where the pivot is even, adding a later row whose entry is odd makes it odd.
        odd = j + is_odd(both[..., j:, j]).argmax(axis=-1)[..., None, None]
        row = both[..., j, None, :] + (odd != j) * np.take_along_axis(both, odd, axis=-2)
        # 1 / u = conj(u) / |u|²
        u = row[..., j, None]
        row = row * u.conj() * reciprocals[(u * u.conj()).real.astype(int) % modulus]
        both = both - both[..., j, None] * row
        both[..., j, None, :] = row
        both = modulo(both, modulus)
    return both[..., n:]


def solve(r: Array, A: Array, order: int = 4) -> Array:
    """The symbols s (..., n, T) for the slicer's r (..., n, T)."""
    # s = A⁻¹ r mod √order
    inverse = inverse_modulo(A, levels(order)).astype(np.complex64)  # small integers, so exact
    return modulo(inverse @ r, levels(order))
