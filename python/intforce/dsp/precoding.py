# SPDX-License-Identifier: GPL-3.0-or-later
"""A precoded link as a plain one with more streams, for arrays."""

import numpy as np
from numpy.typing import NDArray

from .. import intforce_python as kernels
from .streams import Array


def uses(precoder: str) -> int:
    """The channel uses that one vector of streams is spread over."""
    return kernels.PRECODERS[precoder][0]


def generator(precoder: str, n_tx: int = 2) -> NDArray[np.complex128]:
    """The unitary G whose row t n_tx + a gives antenna a at use t from the streams."""
    count, entries = kernels.PRECODERS[precoder]
    return np.reshape(entries, (count * n_tx, -1)) if entries else np.eye(n_tx, dtype=complex)


def precode(x: Array, precoder: str) -> Array:
    """Streams (..., uses n_tx, T) -> antennas (..., n_tx, uses T)."""
    count, batch = uses(precoder), x.shape[:-2]
    n_tx = x.shape[-2] // count
    spread = (generator(precoder, n_tx).astype(x.dtype) @ x).reshape(*batch, count, n_tx, -1)
    return np.moveaxis(spread, -3, -1).reshape(*batch, n_tx, -1)


def stack(Y: Array, precoder: str) -> Array:
    """Antennas (..., n_rx, uses T) -> the rows (..., uses n_rx, T) of the effective channel."""
    count, batch, n_rx = uses(precoder), Y.shape[:-2], Y.shape[-2]
    return np.moveaxis(Y.reshape(*batch, n_rx, -1, count), -1, -3).reshape(*batch, count * n_rx, -1)


def effective_channel(H: Array, precoder: str) -> Array:
    """diag(H, ..., H) G: (..., n_rx, n_tx) -> (..., uses n_rx, uses n_tx).

    Each antenna's noise repeats likewise: np.tile(noise_var, uses).
    """
    n_tx = H.shape[-1]
    parts = np.split(generator(precoder, n_tx), uses(precoder))
    return np.concatenate([H @ part for part in parts], axis=-2)
