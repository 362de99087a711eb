# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimator's outputs as a link with no precoder and with independent noises, in NumPy."""

from typing import NamedTuple

import numpy as np

from ..reference.model import noise_rms
from . import precoding
from .streams import Array


class PlainLink(NamedTuple):
    Y: Array
    H: Array
    noise_var: Array


def all_finite(*arrays: Array) -> Array:
    """For each interval."""
    return np.all([np.isfinite(a).all(axis=tuple(range(1, a.ndim))) for a in arrays], axis=0)


def decorrelator(corr: Array) -> Array:
    """W with W corr Wᴴ = I, or I where corr is no correlation. The deepest null is 60 dB."""
    eye = np.eye(corr.shape[-1])
    corr = np.tril(np.where(all_finite(corr)[:, None, None], corr, 0), -1) + (1 + 1e-6) * eye
    definite = np.linalg.eigvalsh(corr)[:, :1, None] > 1e-12
    return np.linalg.inv(np.linalg.cholesky(np.where(definite, corr, eye)))


def usable_channel(H: Array, rms: Array) -> tuple[Array, Array]:
    """H made finite, and the RMS noise positive. A channel that was not finite becomes zero."""
    finite = all_finite(H, rms)
    H = np.where(finite[:, None, None], H, 0).astype(complex)
    rms = noise_rms(H, np.where(finite[:, None], rms, 0).astype(float) ** 2)
    rms[rms == 0] = 1  # a silent antenna, whose row of H is zero too
    return H, rms


def plain_link(Y: Array, H: Array, rms: Array, corr: Array | None, precoder: str) -> PlainLink:
    """From Y (K, n_rx, T), H (K, n_rx, n_tx), the RMS noise (K, n_rx) and any correlation."""
    H, rms = usable_channel(H, rms)
    if corr is not None:
        W = decorrelator(corr.reshape(*rms.shape, -1).astype(complex)) / rms[:, None, :]
        Y, H, rms = W.astype(np.complex64) @ Y, W @ H, np.ones_like(rms)
    if (uses := precoding.uses(precoder)) > 1:
        Y, H = precoding.stack(Y, precoder), precoding.effective_channel(H, precoder)
    return PlainLink(Y, H, np.tile(rms**2, uses))
