# SPDX-License-Identifier: GPL-3.0-or-later
"""Broadcasts users' channels and samples to the flat, contiguous batches that the kernels take."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .checks import MAX_ANTENNAS, numeric_array, refuse_entries


def flatten(
    array: NDArray[Any], batch: tuple[int, ...], item: tuple[int, ...], dtype: type
) -> NDArray[Any]:
    """`array` broadcast to batch + item, as (count, *item). Copies only if it must."""
    if array.shape != batch + item:
        array = np.broadcast_to(array, batch + item)
    return np.require(array, dtype, ["C", "A"]).reshape(math.prod(batch), *item)


class Channels:
    """H (..., n_rx, n_tx) and noise_var (..., n_rx), with the samples Y (..., n_rx, T) if given.

    `H` and `noise_var` become flat batches, and `batch` is the leading shape that all share.
    """

    def __init__(
        self,
        H: ArrayLike,
        noise_var: ArrayLike,
        Y: NDArray[Any] | None = None,
        check_values: bool = True,
    ) -> None:
        H = numeric_array("H", H, ("n_rx", "n_tx"))
        noise_var = numeric_array("noise_var", noise_var)
        self.n_rx, self.n_tx = n_rx, n_tx = H.shape[-2:]
        if not 1 <= n_tx <= n_rx <= MAX_ANTENNAS:
            raise ValueError(
                f"H has shape {H.shape}, so n_rx={n_rx} and n_tx={n_tx}; "
                f"expected (..., n_rx, n_tx) with 1 <= n_tx <= n_rx <= {MAX_ANTENNAS}"
            )
        if noise_var.dtype.kind == "c":
            raise ValueError("noise_var is complex; it must be a real variance")
        if noise_var.shape[-1:] not in ((), (1,), (n_rx,)):
            raise ValueError(
                f"noise_var has shape {noise_var.shape}, which does not broadcast to (..., "
                f"n_rx={n_rx}); for one value per channel, pass noise_var[..., None]"
            )
        if Y is not None and Y.shape[-2] != n_rx:
            raise ValueError(
                f"Y has shape {Y.shape}, but H of shape {H.shape} needs (..., n_rx={n_rx}, T)"
            )
        leading = {"H": H.shape[:-2], "noise_var": noise_var.shape[:-1]}
        if Y is not None:
            leading["Y"] = Y.shape[:-2]
        try:
            self.batch: tuple[int, ...] = np.broadcast_shapes(*leading.values())
        except ValueError:
            shapes = ", ".join(f"{name} has {shape}" for name, shape in leading.items())
            raise ValueError(f"the batch shapes do not broadcast: {shapes}") from None
        if check_values:
            refuse_entries("H", H, ~np.isfinite(H), "finite")
            positive = (noise_var > 0) & np.isfinite(noise_var)
            refuse_entries("noise_var", noise_var, ~positive, "a finite, positive variance")
        self.H = flatten(H, self.batch, (n_rx, n_tx), np.complex128)
        self.noise_var = flatten(noise_var, self.batch, (n_rx,), np.float64)

    def restore(self, flat: NDArray[Any]) -> NDArray[Any]:
        """A kernel's result, with the batch shape in place of its first axis."""
        return flat.reshape(self.batch + flat.shape[1:])
