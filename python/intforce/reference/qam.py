# SPDX-License-Identifier: GPL-3.0-or-later
"""Section V: square QAM as a piece of the Gaussian integers.

A symbol s has a real and an imaginary part from 0 to √order − 1. For 4-QAM that is the paper's
{0, 1, i, 1+i}. What is sent is x = step (s − centre), which has a mean of 0 and a power of 1.
"""

import math

import numpy as np

from .lattice import Array

ORDERS = (4, 16, 64, 256)


def levels(order: int) -> int:
    """How many values the real part of a symbol takes. It is also the modulus."""
    if order not in ORDERS:
        raise ValueError(f"order={order!r} is not one of {', '.join(map(str, ORDERS))}")
    return math.isqrt(int(order))


def step(order: int) -> float:
    """The distance between neighbouring points."""
    return math.sqrt(6 / (order - 1))


def centre(order: int) -> complex:
    """The mean of the symbols s."""
    return (levels(order) - 1) / 2 * (1 + 1j)


def to_integers(rows: Array, A: Array, order: int) -> Array:
    """Turns rows (..., n, T) that estimate A x into estimates of the Gaussian integers A s."""
    # A s = A x / step + A (centre, ..., centre)
    return rows * (1 / step(order)) + A.sum(axis=-1, keepdims=True) * centre(order)


def modulo(z: Array, modulus: int) -> Array:
    """The real and the imaginary part, each modulo `modulus`."""
    z = np.asarray(z, np.result_type(z, np.complex64))
    parts = z[..., None].view(z.real.dtype)
    return (parts - modulus * np.floor(parts / modulus)).view(z.dtype)[..., 0]


def labels_of(s: Array, order: int) -> Array:
    """Each symbol's bits: the Gray code of its real part, and above it that of its imaginary."""
    re, im = s.real.astype(np.uint8), s.imag.astype(np.uint8)
    return (re ^ re >> 1) + (im ^ im >> 1) * np.uint8(levels(order))
