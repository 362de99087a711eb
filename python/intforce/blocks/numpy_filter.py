# SPDX-License-Identifier: GPL-3.0-or-later
"""All that if_filter does around `choose_A` and `choose_B`: precoding, bad samples and the rule."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import reference
from ..dsp import precoding
from ..dsp.methods import Method
from ..reference.model import noise_rms
from .stage import Array, Batch, OwnMethod, all_finite

# The first number of a rule, which names the slicer.
MODULO, SUCCESSIVE = 0, 1
OTHER_SLICERS = {"zf": 2, "mmse": 3}
# The stream that carries A is of single precision.
LARGEST_ENTRY = 2**24


def has_filter(method: Method) -> bool:
    """Whether it runs in NumPy: integer forcing, and the paper's two linear receivers."""
    return method.integer_forcing or method.name in OTHER_SLICERS


def is_valid(A: Array) -> Array:
    small = np.all(np.abs(A) < LARGEST_ENTRY, axis=(1, 2))
    return small & reference.is_invertible(A)


def is_singular(H: Array, noise_var: Array) -> Array:
    """Whether the weakest direction is under the noise, and 50 dB below the total."""
    gains = np.linalg.svd(reference.whiten(H, noise_var), compute_uv=False) ** 2
    weakness = np.sum(1 / gains, axis=1)
    return (weakness > 1) & (weakness * gains.sum(axis=1) > 1e5)


def decorrelator(corr: Array) -> Array:
    """W with W corr Wᴴ = I, or I where corr is no correlation. The deepest null is 60 dB."""
    eye = np.eye(corr.shape[-1])
    corr = np.tril(np.where(all_finite(corr)[:, None, None], corr, 0), -1) + (1 + 1e-6) * eye
    definite = np.linalg.eigvalsh(corr)[:, :1, None] > 1e-12
    return np.linalg.inv(np.linalg.cholesky(np.where(definite, corr, eye)))


class NumpyFilter:
    def __init__(self, block: Any, n_tx: int, n_rx: int, external_A: bool, covariance: bool):
        self._n_tx, self._n_rx = n_tx, n_rx
        self._external_A, self._covariance = external_A, covariance
        self._choose_A = OwnMethod(block, "choose_A", "Gaussian integers with an inverse modulo 2")
        self._choose_B = OwnMethod(block, "choose_B", "finite")

    def filter(self, block: Any, method: Method, batch: Batch, keep_A: bool) -> tuple[int, int]:
        """Returns how many intervals were damaged, and how many singular.

        With `keep_A`, the output already holds the A to use.
        """
        Y, H, noise_var = self._plain_link(batch)
        n = H.shape[2]
        A = batch.written(self._n_tx).reshape(-1, n, n) if keep_A else np.eye(n)
        A = np.array(np.broadcast_to(A, (batch.count, n, n)), complex)
        lost = refused = np.zeros(batch.count, bool)
        if method.integer_forcing and not keep_A:
            A, lost, refused = self._combinations(block, batch, H, noise_var)
        B = np.zeros((batch.count, n, H.shape[1]), complex)
        self._choose_B(block.choose_B, [A, H, noise_var], [], [B], all_finite)
        B[lost] = 0

        rows = B.astype(np.complex64) @ Y
        parts = rows.reshape(batch.count, -1).view(np.float32)
        energy = np.einsum("ki,ki->k", parts, parts)
        for k in np.flatnonzero(~np.isfinite(energy)):
            rows[k, :, ~np.isfinite(rows[k]).all(axis=0)] = 0
        batch.write_rows(self._n_tx, rows)
        batch.write(self._n_tx, A)
        batch.write(self._n_tx + 1, self._rules(method, A, B, H, noise_var))

        damaged = refused | ~np.isfinite(energy) | (energy == 0)
        return int(damaged.sum()), int(np.sum(is_singular(H, noise_var) & ~damaged))

    def _plain_link(self, batch: Batch) -> tuple[Array, Array, Array]:
        """Y, H and noise_var, as if there were no precoder and the noises were independent.

        H is finite and the noise is positive. A channel that was not finite becomes zero.
        """
        n_rx, precoder = self._n_rx, batch.form.precoder
        Y = np.stack([batch.read(port) for port in range(n_rx)], axis=1)
        H, rms = batch.read(n_rx).reshape(-1, n_rx, self._n_tx), batch.read(n_rx + 1)
        finite = all_finite(H, rms)
        H = np.where(finite[:, None, None], H, 0).astype(complex)
        rms = noise_rms(H, np.where(finite[:, None], rms, 0).astype(float) ** 2)
        rms[rms == 0] = 1  # a silent antenna, whose row of H is zero too
        if self._covariance:
            corr = batch.read(n_rx + 2 + self._external_A).reshape(-1, n_rx, n_rx)
            W = decorrelator(corr.astype(complex)) / rms[:, None, :]
            Y, H, rms = W.astype(np.complex64) @ Y, W @ H, np.ones_like(rms)
        if (uses := precoding.uses(precoder)) > 1:
            Y, H = precoding.stack(Y, precoder), precoding.effective_channel(H, precoder)
        return Y, H, np.tile(rms**2, uses)

    def _combinations(
        self, block: Any, batch: Batch, H: Array, noise_var: Array
    ) -> tuple[Array, Array, Array]:
        """A; the intervals for which choose_A failed; and those whose external A was not valid."""
        count, n = batch.count, H.shape[2]
        A, lost = np.zeros((count, n, n), complex), np.zeros(count, bool)
        wanted, refused = np.ones(count, bool), np.zeros(count, bool)
        # On the packet link an external A is 2 by 2, which is no use to a precoded burst.
        if self._external_A and (offered := batch.read(self._n_rx + 2)).shape[1] == n * n:
            A[:] = offered.reshape(A.shape)
            wanted = refused = ~is_valid(A)
        if wanted.any():
            own, channels = A[wanted], [H[wanted], noise_var[wanted]]
            lost[wanted] = ~self._choose_A(block.choose_A, channels, [], [own], is_valid)
            A[wanted], A[lost] = own, np.eye(n)
        return A, lost, refused

    def _rules(self, method: Method, A: Array, B: Array, H: Array, noise_var: Array) -> Array:
        """The slicer's number, each row's noise, and the coupling between the rows' noises."""
        coupling, noise = reference.noise_coupling(A, B, H, noise_var)
        if not method.cancels:
            noise = reference.effective_noise(A, B, H, noise_var)
        coupling = np.where(method.integer_forcing, coupling, 0).reshape(len(A), -1).view(float)
        slicer = SUCCESSIVE if method.cancels else OTHER_SLICERS.get(method.name, MODULO)
        rules = np.hstack([np.full((len(A), 1), slicer), noise, coupling])
        return np.clip(np.nan_to_num(rules), -1e30, 1e30)
