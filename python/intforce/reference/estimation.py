# SPDX-License-Identifier: GPL-3.0-or-later
"""H and the noise, from pilots. The paper takes both as known."""

import numpy as np

from .lattice import Array, hermitian, squared_length


def estimate_channel(Y: Array, X: Array) -> tuple[Array, Array]:
    """H (..., n_rx, n) and noise_var (..., n_rx), from X (n, P) received as Y (..., n_rx, P)."""
    n, P = X.shape
    # Least squares: H = Y Xᴴ (X Xᴴ)⁻¹
    H = Y @ hermitian(X) @ np.linalg.inv(X @ hermitian(X))
    # The fit takes up n of each antenna's P samples, and the rest are noise.
    return H, squared_length(Y - H @ X) / (P - n)
