# SPDX-License-Identifier: GPL-3.0-or-later
"""B y and the rule in NumPy, for an if_filter whose `choose_B` runs."""

from collections.abc import Callable

import numpy as np

from .. import reference
from ..dsp.methods import MethodRow
from ..dsp.plain_link import all_finite, plain_link
from .stage import Array, Batch, OwnMethod

# The first number of a rule, which names the slicer.
MODULO, SUCCESSIVE = 0, 1
OTHER_SLICERS = {"zf": 2, "mmse": 3}


def has_filter(method: MethodRow) -> bool:
    """Whether it runs in NumPy: integer forcing, and the paper's two linear receivers."""
    return method.integer_forcing or method.name in OTHER_SLICERS


def filter_again(batch: Batch, method: MethodRow, choose_B: Callable, guard: OwnMethod) -> None:
    """Replaces the kernel's rows and rules, and keeps its A."""
    Y = batch.read("y")
    H = batch.read("H").reshape(*Y.shape[:2], -1)
    corr = batch.read("corr") if "corr" in batch.given else None
    Y, H, noise_var = plain_link(Y, H, batch.read("noise"), corr, batch.form.precoder)
    n = H.shape[2]
    A = batch.written("A").reshape(-1, n, n).astype(complex)
    B = np.zeros((batch.count, n, H.shape[1]), complex)
    guard(choose_B, [A, H, noise_var], [], [B], all_finite)
    # Only an interval that has no filter, as for want of a valid A, has all of the signal as noise.
    B[np.all(batch.written("rule")[:, 1 : 1 + n] == 1, axis=1)] = 0

    rows = B.astype(np.complex64) @ Y
    parts = rows.reshape(batch.count, -1).view(np.float32)
    for k in np.flatnonzero(~np.isfinite(np.einsum("ki,ki->k", parts, parts))):
        rows[k, :, ~np.isfinite(rows[k]).all(axis=0)] = 0
    batch.write("By", rows)
    batch.write("rule", _rules(method, A, B, H, noise_var))


def _rules(method: MethodRow, A: Array, B: Array, H: Array, noise_var: Array) -> Array:
    """The slicer's number, each row's noise, and the coupling between the rows' noises."""
    coupling, noise = reference.noise_coupling(A, B, H, noise_var)
    if not method.cancels:
        noise = reference.effective_noise(A, B, H, noise_var)
    coupling = np.where(method.integer_forcing, coupling, 0).reshape(len(A), -1).view(float)
    slicer = SUCCESSIVE if method.cancels else OTHER_SLICERS.get(method.name, MODULO)
    rules = np.hstack([np.full((len(A), 1), slicer), noise, coupling])
    return np.clip(np.nan_to_num(rules), -1e30, 1e30)
