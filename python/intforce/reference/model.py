# SPDX-License-Identifier: GPL-3.0-or-later
"""Section III: the signal, the filter B, and the noise that is left on each row of B y.

The paper has Y = √P H X + Z, with noise of power 1. Here y = H x + z, where x has power 1 and the
noise on each antenna has the power `noise_var`. Dividing each antenna by its RMS noise turns ours
into the paper's, so the whitened channel stands for the paper's √P H. Our B gives B y ≈ A x, and
our effective noise is the paper's g divided by P.

H is (..., n_rx, n) for n streams, and noise_var broadcasts to (..., n_rx).
"""

import numpy as np
from numpy.typing import ArrayLike

from .lattice import Array, gram_schmidt, hermitian, squared_length


def noise_rms(H: Array, noise_var: ArrayLike) -> Array:
    """(..., n_rx). An SNR counts as at most 120 dB, where single-precision samples end."""
    peak = np.maximum(np.abs(H.real), np.abs(H.imag)).max(axis=-1).astype(float)
    return np.maximum(np.sqrt(noise_var), 1e-6 * peak)


def whiten(H: Array, noise_var: ArrayLike) -> Array:
    """The paper's √P H: the channel when each antenna is scaled to a noise power of 1."""
    return H / noise_rms(H, noise_var)[..., None]


def filter_matrix(A: Array, H: Array, noise_var: ArrayLike) -> Array:
    """The B (..., n, n_rx) that leaves the least noise on each row of A. A = I gives MMSE."""
    white = whiten(H, noise_var)
    # (2)  S = P⁻¹ I + H Hᴴ
    S = np.eye(H.shape[-2]) + white @ hermitian(white)
    # (3)  b = a Hᴴ S⁻¹
    B = A @ hermitian(np.linalg.solve(S, white))
    return B / noise_rms(H, noise_var)[..., None, :]  # for the samples as they were received


def zero_forcing_filter(H: Array, noise_var: ArrayLike) -> Array:
    """B = H⁻¹, or the least noisy left inverse when there are antennas to spare."""
    return np.linalg.pinv(whiten(H, noise_var)) / noise_rms(H, noise_var)[..., None, :]


def error_rows(A: Array, B: Array, H: Array, noise_var: ArrayLike) -> Array:
    """B y − A x = B z + (B H − A) x, as weights on independent terms of power 1."""
    return np.concatenate([B * noise_rms(H, noise_var)[..., None, :], B @ H - A], axis=-1)


def effective_noise(A: Array, B: Array, H: Array, noise_var: ArrayLike) -> Array:
    """The power (..., n) of each row of B y − A x, for any B."""
    # (1)  g(a, b) = ‖b‖² + P ‖b H − a‖²
    return squared_length(error_rows(A, B, H, noise_var))


def noise_coupling(A: Array, B: Array, H: Array, noise_var: ArrayLike) -> tuple[Array, Array]:
    """How the rows' noises go together: `coupling` (..., n, n) and `own_noise` (..., n).

    Row i's noise is e_i + Σ coupling[i, j] e_j over the earlier rows j. The e are uncorrelated,
    and e_i has the power own_noise[i]. This is the Cholesky factorization of the noise's
    covariance, which is A M Aᴴ for the B of (3).
    """
    mu, own_noise = gram_schmidt(error_rows(A, B, H, noise_var))
    return np.tril(mu, -1), own_noise


def noise_basis(H: Array, noise_var: ArrayLike) -> Array:
    """L (..., n, n), for which the B of (3) leaves a row a of A with the noise ‖a L‖²."""
    # (4)  g = a V D Vᴴ aᴴ, where H = U diag(ρ) Vᴴ and D = diag(1 / (P ρ² + 1)). So L = V D^½.
    _, rho, Vh = np.linalg.svd(whiten(H, noise_var), full_matrices=False)
    return hermitian(Vh) / np.sqrt(rho**2 + 1)[..., None, :]


def noise_matrix(H: Array, noise_var: ArrayLike) -> Array:
    """M = V D Vᴴ = (I + P Hᴴ H)⁻¹, the paper's M′. A row a has the noise a M aᴴ."""
    L = noise_basis(H, noise_var)
    return L @ hermitian(L)


def row_noise(rows: Array, M: Array) -> Array:
    """a M aᴴ for each row a: (..., k, n), (..., n, n) -> (..., k)."""
    return np.einsum("...ki,...ij,...kj->...k", rows, M, np.conj(rows)).real
