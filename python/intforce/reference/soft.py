# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit likelihoods for an ordinary link of two streams, from a short list of candidates.

The paper has no soft output, so this goes beyond it. Exact max-log ML compares all the vectors that
could have been sent. Here integer forcing names 9 likely ones, and each bit adds one rival.

Candidates are Gaussian integers s, as in qam.py, of shape (..., candidates, 2, T).
"""

import numpy as np
from numpy.typing import ArrayLike

from .lattice import Array
from .model import filter_matrix, noise_coupling, noise_rms
from .qam import centre, labels_of, levels, step, to_integers


def _inside(s: Array, order: int) -> Array:
    """The nearest point of the constellation."""
    top = levels(order) - 1
    return np.clip(np.rint(s.real), 0, top) + 1j * np.clip(np.rint(s.imag), 0, top)


def _around(z: Array, row: Array, order: int) -> list[Array]:
    """Of the values that `row` @ s can take: the nearest to z, and the next in I and in Q."""
    middle = row.sum(axis=-1, keepdims=True) * centre(order)
    reach = (np.abs(row.real) + np.abs(row.imag)).sum(axis=-1, keepdims=True) * centre(order).real
    # Just inside the edge, so that the next value lies inside too.
    z, limit = z - middle, reach - 0.25
    z = middle + np.clip(z.real, -limit, limit) + 1j * np.clip(z.imag, -limit, limit)
    nearest = np.round(z)
    error = z - nearest
    return [
        nearest,
        nearest + np.copysign(1, error.real),
        nearest + 1j * np.copysign(1, error.imag),
    ]


def candidate_list(Y: Array, H: Array, noise_var: ArrayLike, A: Array, order: int) -> Array:
    """Three values for the first row of A s, and with each of them three for the second."""
    B = filter_matrix(A, H, noise_var)
    coupling = noise_coupling(A, B, H, noise_var)[0][..., 1, :1]
    z, inverse = to_integers(B @ Y, A, order), np.linalg.inv(A)
    found = []
    for first in _around(z[..., 0, :], A[..., 0, :], order):
        # The first row's error shows part of the second row's noise.
        seconds = _around(z[..., 1, :] - coupling * (z[..., 0, :] - first), A[..., 1, :], order)
        # s = A⁻¹ (A s). The rounding matters only if |det A| > 1, and keeps every exact solution.
        s = np.round(inverse @ np.stack([first, seconds[0]], axis=-2))
        steps = [(second - seconds[0])[..., None, :] for second in seconds]
        found += [s + np.round(inverse[..., 1:]) * each for each in steps]
    return _inside(np.stack(found, axis=-3), order)


def _across(level: Array, bit: int) -> Array:
    """The nearest level whose Gray code differs in this bit."""
    # The bit changes in the middle of each run of 2^(bit + 1) levels.
    middle = level - level % 2 ** (bit + 1) + 2**bit
    return np.where(level < middle, middle, middle - 1)


def rivals(best: Array, Y: Array, H: Array, stream: int, order: int) -> Array:
    """For each bit of one stream of `best` (..., 2, T), a candidate that differs there.

    Y = H s + z, with white noise. The other stream takes the value that then fits best.
    """
    own, bits = best[..., stream, :], range(levels(order).bit_length() - 1)
    moved = [own.real + 1j * _across(own.imag, bit) for bit in bits]
    moved += [_across(own.real, bit) + 1j * own.imag for bit in bits]
    h_own, h_other = H[..., [stream]], H[..., [1 - stream]]
    found = []
    for point in moved:
        other = np.linalg.pinv(h_other) @ (Y - h_own * point[..., None, :])
        pair = [point, _inside(other[..., 0, :], order)]
        found.append(np.stack(pair[::-1] if stream else pair, axis=-2))
    return np.stack(found, axis=-3)


def soft_detect(Y: Array, H: Array, noise_var: ArrayLike, A: Array, order: int = 4) -> Array:
    """ln P(0)/P(1) of each label's bits, highest first, as (..., 2, T, log2 order).

    Y is (..., n_rx, T), H is (..., n_rx, 2), and A (..., 2, 2) is that of `choose_A`.
    """
    listed = candidate_list(Y, H, noise_var, A, order)

    # Whitened, and in terms of s: Y = H s + z
    rms = noise_rms(H, noise_var)[..., None]
    H = H * step(order) / rms
    Y = Y / rms + H.sum(axis=-1, keepdims=True) * centre(order)

    def distances(s: Array) -> Array:
        """‖y − H s‖², as (..., candidates, T)."""
        return (np.abs(Y[..., None, :, :] - H[..., None, :, :] @ s) ** 2).sum(axis=-2)

    nearest = distances(listed).argmin(axis=-2)[..., None, None, :]
    best = np.take_along_axis(listed, nearest, axis=-3)[..., 0, :, :]
    s = np.concatenate([listed, *(rivals(best, Y, H, i, order) for i in range(2))], axis=-3)

    # The least distance with a 1, less the least with a 0
    distance = distances(s)[..., None, :, None]
    bits = labels_of(s, order)[..., None] >> np.arange(order.bit_length() - 1)[::-1] & 1
    with_0, with_1 = (np.where(bits == bit, distance, np.inf).min(axis=-4) for bit in (0, 1))
    return with_1 - with_0
