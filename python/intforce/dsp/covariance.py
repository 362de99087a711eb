# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns noise that is correlated across the antennas into independent noises."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .checks import refuse_entries

# As a share of sqrt(R_ii R_jj). Sums in single precision stay well inside it.
ASYMMETRY = 1e-5


def _refuse_matrices(bad: NDArray[np.bool_], fault: str) -> None:
    if bad.any():
        index = [int(i) for i in np.unravel_index(bad.argmax(), bad.shape)]
        raise ValueError(f"noise_cov{index or ''} {fault}")


def decorrelate(noise_cov: NDArray[Any]) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
    """W (..., n, n) and variances (..., n) with W R Wᴴ = diag(variances), for R = noise_cov.

    W is lower triangular with ones on its diagonal, so it keeps the samples' scale. Raises a
    ValueError unless R is Hermitian, and positive definite as far as its precision can tell.
    """
    refuse_entries("noise_cov", noise_cov, ~np.isfinite(noise_cov), "finite")
    n, R = noise_cov.shape[-1], noise_cov.astype(np.complex128)
    rms = np.sqrt(np.abs(np.einsum("...ii->...i", R)))
    mirrored = R.conj().swapaxes(-1, -2)
    uneven = np.abs(R - mirrored) > ASYMMETRY * rms[..., :, None] * rms[..., None, :]
    _refuse_matrices(uneven.any(axis=(-1, -2)), "is not Hermitian")

    R, W = R / 2 + mirrored / 2, np.zeros_like(R) + np.eye(n)
    with np.errstate(all="ignore"):  # a pivot of zero is refused below
        for j in range(n - 1):
            factors = R[..., j + 1 :, j, None] / R[..., j, j, None, None].real
            R[..., j + 1 :, :] -= factors * R[..., j, None, :]
            W[..., j + 1 :, :] -= factors * W[..., j, None, :]
        variances = np.einsum("...ii->...i", R).real
        # The trace of the inverse of R scaled to a unit diagonal, which its least eigenvalue rules.
        trace = np.sum(np.abs(W * rms[..., None, :]) ** 2 / variances[..., None], axis=(-1, -2))
    single = noise_cov.dtype.char in "efF"
    rounding = np.finfo(np.float32 if single else np.float64).eps
    definite = (variances > 0).all(axis=-1) & (trace * rounding < 0.5)
    precision = "single" if single else "double"
    _refuse_matrices(
        ~definite, f"is not positive definite, as far as {precision} precision can tell"
    )
    return W, variances
