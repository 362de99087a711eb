# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots, and the estimate of the channel and the noise from them."""

import numpy as np
from numpy.typing import NDArray

from .. import intforce_python as kernels
from .batches import flatten


def pilot_matrix(n_tx: int, pilots: int) -> NDArray[np.complex64]:
    """Orthogonal pilots (n_tx, pilots): antenna t sends exp(iπ k (k + 2t) / pilots) at time k."""
    estimator = kernels.Estimator(n_tx, n_tx, pilots)
    return np.array(estimator.pilot_matrix(), np.complex64).reshape(n_tx, -1)


def estimate_channel(Y: NDArray, n_tx: int) -> tuple[NDArray[np.complex128], NDArray[np.float64]]:
    """Least-squares H (..., n_rx, n_tx) and noise_var (..., n_rx) from Y (..., n_rx, pilots).

    Pilots that are not finite give H = 0. The noise is never quite zero, so `design` accepts it.
    """
    batch, (n_rx, pilots) = Y.shape[:-2], Y.shape[-2:]
    estimator = kernels.Estimator(n_tx, n_rx, pilots)
    H, noise_rms = estimator.estimate(flatten(Y, batch, (n_rx, pilots), np.complex64))
    noise_var = np.maximum(noise_rms**2, np.finfo(float).tiny)
    return H.reshape(*batch, n_rx, n_tx), noise_var.reshape(*batch, n_rx)
