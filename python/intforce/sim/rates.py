# SPDX-License-Identifier: GPL-3.0-or-later
"""Achievable rates of single channels, in bits per channel use."""

import numpy as np
from numpy.typing import NDArray

from ..dsp.methods import Method, row_of
from ..reference.lattice import Array, squared_length
from ..reference.model import error_rows, noise_coupling


def capacity(H: Array, noise_var: float) -> NDArray[np.float64]:
    """log2 det(I + HᴴH / noise_var): the most that any receiver gets with equal powers.

    The determinant is that of the Gram matrix of [H/σ; I], found by orthogonalising its columns.
    That is accurate at any rank and SNR, and for small matrices far quicker than LAPACK.
    """
    n_tx = H.shape[-1]
    identity = np.broadcast_to(np.eye(n_tx)[..., None], (n_tx, n_tx, len(H)))
    columns = np.concatenate([H.T / np.sqrt(noise_var), identity], axis=1)
    determinant = np.ones(len(H))
    for index, column in enumerate(columns):
        norm = (column.real**2 + column.imag**2).sum(0)
        determinant *= norm
        for later in columns[index + 1 :]:
            later -= (later * column.conj()).sum(0) / norm * column
    return np.log2(determinant)


def mismatched_rate(
    A: Array,
    B: Array,
    truth: tuple[Array, float],
    estimate: tuple[Array, Array],
    method: Method,
) -> NDArray[np.float64]:
    """The rate on the true (H, noise_var) of an A and a B that were designed for the estimate.

    A receiver that cancels does so with the weights that the estimate suggests.
    """
    errors = error_rows(A, B, *truth)
    if row_of(method).cancels:
        coupling = noise_coupling(A, B, *estimate)[0]
        errors = np.linalg.solve(np.eye(A.shape[-1]) + coupling, errors)
    worst = squared_length(errors).max(-1, initial=np.finfo(float).tiny)
    snr = 1 / worst + row_of(method).zero_forcing
    return A.shape[-1] * np.log2(np.maximum(snr, 1))
