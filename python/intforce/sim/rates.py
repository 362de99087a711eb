# SPDX-License-Identifier: GPL-3.0-or-later
"""Achievable rates of single channels, in bits per channel use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.methods import Method, row_of


def _gram(X: NDArray[Any]) -> NDArray[Any]:
    return X @ X.conj().swapaxes(-1, -2)


def capacity(H: NDArray[Any], noise_var: float) -> NDArray[np.float64]:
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


def _error_covariance(
    A: NDArray[Any], B: NDArray[Any], H: NDArray[Any], noise_var: NDArray[Any] | float
) -> NDArray[Any]:
    """The covariance of B y - A x."""
    deviation = np.sqrt(np.broadcast_to(noise_var, H.shape[:-1]))[..., None, :]
    return _gram(B @ H - A) + _gram(B * deviation)


def mismatched_rate(
    A: NDArray[Any],
    B: NDArray[Any],
    truth: tuple[NDArray[Any], float],
    estimate: tuple[NDArray[Any], NDArray[Any]],
    method: Method,
) -> NDArray[np.float64]:
    """The rate on the true (H, noise_var) of an A and a B that were designed for the estimate.

    A receiver that cancels does so with the weights that the estimate suggests.
    """
    A, B = A.astype(np.complex128), B.astype(np.complex128)
    actual = _error_covariance(A, B, *truth)
    if row_of(method).cancels:
        believed = _error_covariance(A, B, *estimate)
        for row in range(A.shape[-1] - 1):
            step = np.zeros_like(believed) + np.eye(A.shape[-1])
            pivot = np.maximum(believed[:, row, row, None].real, np.finfo(float).tiny)
            step[:, row + 1 :, row] = -believed[:, row + 1 :, row] / pivot
            believed, actual = (
                step @ covariance @ step.conj().swapaxes(-1, -2)
                for covariance in (believed, actual)
            )
    worst = np.einsum("...ii->...i", actual).real.max(-1, initial=np.finfo(float).tiny)
    snr = 1 / worst + row_of(method).zero_forcing
    return A.shape[-1] * np.log2(np.maximum(snr, 1))
