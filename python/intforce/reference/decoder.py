# SPDX-License-Identifier: GPL-3.0-or-later
"""The coded receiver for two streams, in which every interval of a codeword has its own A.

The paper's simulations are uncoded, so this goes beyond it. A *rail* is the real or the imaginary
part of one stream, and the four are numbered Re s0, Im s0, Re s1, Im s1. Each carries the integers
c0 + 2 c1 + 4 c2 + ..., where c0, c1, ... are codewords of binary linear codes, one for each
*level*. Modulo 2, any sum of rails is then a codeword of the lowest level's code too.

So a decoder needs a fixed combination only modulo 2. The four rails' bits at one place fall into
16 *classes*. Each interval rates the classes through its own A, and the ratings serve any sum.

The C++ decoder also caps very large soft values, and trusts a symbol less if interference hit it.
It skips the classes of a level if plain slicing gives four words that meet an LDPC code's checks.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .lattice import Array
from .qam import levels, step, to_integers
from .solver import inverse_modulo

CLASSES = np.arange(16)[:, None] >> np.arange(4) & 1
"""(16, 4): each rail's bit in each class. The same rows name the sums, by the rails in them."""
IS_ODD = CLASSES @ CLASSES.T % 2 == 1
"""(16, 16): whether a sum of rails is odd in a class."""


def _nearest(x: Array, parity: Array, middle: Array, reach: Array) -> Array:
    """The nearest integer of the given parity that is within `reach` of `middle`."""
    inside = np.clip(x, middle - reach + 0.5, middle + reach - 0.5)
    return 2 * np.rint((inside - parity) / 2) + parity


def class_metrics(z: Array, A: Array, coupling: Array, own_noise: Array, top: int) -> Array:
    """(16, L): for each class of s, how far z (L, 2) is from the nearest A s of that class.

    The rails of s run from 0 to `top`. A, coupling and own_noise are those of each of the L places.
    """
    # A maps the classes of s one to one onto those of A s.
    wanted = np.einsum("lij,cj->cli", A, CLASSES[:, 0::2] + 1j * CLASSES[:, 1::2])
    middle = A.sum(axis=2) * (1 + 1j) * top / 2
    reach = (np.abs(A.real) + np.abs(A.imag)).sum(axis=2) * top / 2

    # metric = |e0|² / own_noise0 + |e1 − coupling e0|² / own_noise1, where e = z − A s.
    # Taking the nearest integers row by row nearly always finds its minimum, because A is reduced.
    metrics, error = np.zeros((16, len(z))), np.zeros((16, len(z)), complex)
    for i in range(2):
        x = z[:, i] - coupling[:, i, 0] * error
        re = _nearest(x.real, wanted[..., i].real % 2, middle[:, i].real, reach[:, i])
        im = _nearest(x.imag, wanted[..., i].imag % 2, middle[:, i].imag, reach[:, i])
        # In the top level, each class has only one vector.
        error = x - (wanted[..., i] if top == 1 else re + 1j * im)
        metrics += np.abs(error) ** 2 / own_noise[:, i]
    return metrics


def soft_values(metrics: Array, rail_sum: int) -> Array:
    """(L,): ln P(even) / P(odd) of one sum of rails, from the best class on each side."""
    return metrics[IS_ODD[rail_sum]].min(axis=0) - metrics[~IS_ODD[rail_sum]].min(axis=0)


def decode_level(
    metrics: Array, decode: Callable[[Array], Array], encode: Callable[[Array], Array]
) -> Array:
    """The messages (4, k) of the four rails at one level."""
    sums, messages, known = [], [], {0}
    for _ in range(4):
        # Of the sums that do not follow from those decoded, take the most reliable:
        # the one with the least Σ ln(1 + exp(−|soft|)).
        soft = {each: soft_values(metrics, each) for each in range(16) if each not in known}
        best = min(soft, key=lambda each: np.logaddexp(0, -np.abs(soft[each])).sum())
        sums.append(best)
        messages.append(decode(soft[best]))
        known |= {best ^ each for each in known}
        # Strike out the classes that disagree with its codeword.
        metrics = np.where(IS_ODD[best, :, None] == encode(messages[-1]), metrics, np.inf)
    # The code is linear, so the sums' messages are the same sums of the rails' messages.
    return (inverse_modulo(CLASSES[sums], 2).real @ np.array(messages) % 2).astype(np.uint8)


def decode_frame(
    rows: Array,
    A: Array,
    coupling: Array,
    own_noise: Array,
    order: int,
    decode: Callable[[int, Array], Array],
    encode: Callable[[int, Array], Array],
) -> list[Array]:
    """The messages (4, k) of each level, lowest first, from the rows B y (K, 2, T) of K intervals.

    A is (K, 2, 2), and `coupling` and `own_noise` are those of `noise_coupling`. Bit p of each
    codeword lies in vector p // K of interval p % K. `decode(level, soft)` takes K T values of
    ln P(0) / P(1) to a message, and `encode(level, message)` gives its K T bits.
    """
    if rows.ndim != 3 or rows.shape[1] != 2:
        raise ValueError(f"rows has shape {rows.shape}; expected (K, 2, T), for two streams")
    z = to_integers(rows, A, order).transpose(2, 0, 1).reshape(-1, 2)
    interval = np.arange(len(z)) % len(rows)
    A, coupling, own_noise = A[interval], coupling[interval], own_noise[interval] / step(order) ** 2

    found = []
    for level in range(levels(order).bit_length() - 1):
        metrics = class_metrics(z, A, coupling, own_noise, (levels(order) >> level) - 1)
        found.append(decode_level(metrics, partial(decode, level), partial(encode, level)))
        # Subtract the level and halve, which makes the next level the lowest.
        bits = np.array([encode(level, message) for message in found[-1]])
        z = (z - np.einsum("lij,jl->li", A, bits[0::2] + 1j * bits[1::2])) / 2
        own_noise = own_noise / 4
    return found
