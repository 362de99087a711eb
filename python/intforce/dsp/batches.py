# SPDX-License-Identifier: GPL-3.0-or-later
"""Broadcasts users' channels and samples to the flat, contiguous batches that the kernels take."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .checks import MAX_ANTENNAS, numeric_array, refuse_entries
from .covariance import decorrelate
from .methods import Method
from .own_choice import own_choice
from .streams import Array

# Amplitudes within this factor of 1 keep their squares within the range of a float32.
SINGLE_RANGE = 1e15


@cache
def keep_freed_memory() -> None:
    """Stops glibc from handing each batch's temporary arrays back to the system.

    It keeps twice as much as the largest block it has freed, for blocks under 32 MiB (mallopt(3)).
    This block is never touched.
    """
    np.empty(31 * 2**20, np.uint8)


def flatten(array: Array, batch: tuple[int, ...], item: tuple[int, ...], dtype: type) -> Array:
    """`array` broadcast to batch + item, as (count, *item). Copies only if it must."""
    if array.shape != batch + item:
        array = np.broadcast_to(array, batch + item)
    return np.require(array, dtype, ["C", "A"]).reshape(math.prod(batch), *item)


def _precision(array: Array) -> type:
    return np.complex64 if np.can_cast(array.dtype, np.complex64) else np.complex128


def _suits_single(H: Array, noise_var: NDArray[np.float64]) -> bool:
    parts = H.view(H.real.dtype)
    largest = max(parts.max(initial=0), -parts.min(initial=0), noise_var.max(initial=0) ** 0.5)
    return bool(largest < SINGLE_RANGE and noise_var.min(initial=1) ** 0.5 > 1 / SINGLE_RANGE)


def _variances(noise_var: ArrayLike, n_rx: int) -> Array:
    noise_var = numeric_array("noise_var", noise_var)
    if noise_var.dtype.kind == "c":
        raise ValueError("noise_var is complex; it must be a real variance")
    if noise_var.shape[-1:] not in ((), (1,), (n_rx,)):
        raise ValueError(
            f"noise_var has shape {noise_var.shape}, which does not broadcast to (..., "
            f"n_rx={n_rx}); for one value per channel, pass noise_var[..., None]"
        )
    return noise_var


def _covariances(noise_cov: ArrayLike, n_rx: int) -> Array:
    noise_cov = numeric_array("noise_cov", noise_cov, ("n_rx", "n_rx"))
    if noise_cov.shape[-2:] != (n_rx, n_rx):
        raise ValueError(
            f"noise_cov has shape {noise_cov.shape}, but H needs (..., n_rx={n_rx}, n_rx={n_rx})"
        )
    return noise_cov


class Channels:
    """H (..., n_rx, n_tx) and its noise, with the samples Y (..., n_rx, T) if given.

    The noise is noise_var (..., n_rx) or noise_cov (..., n_rx, n_rx). The kernels get
    flat batches in which the antennas' noises are independent, and `batch` is the leading shape
    that all share.
    """

    def __init__(
        self,
        H: ArrayLike,
        noise_var: ArrayLike | None,
        noise_cov: ArrayLike | None,
        Y: Array | None = None,
    ) -> None:
        self._H = H = numeric_array("H", H, ("n_rx", "n_tx"))
        self.n_rx, self.n_tx = n_rx, n_tx = H.shape[-2:]
        if not 1 <= n_tx <= n_rx <= MAX_ANTENNAS:
            raise ValueError(
                f"H has shape {H.shape}, so n_rx={n_rx} and n_tx={n_tx}; "
                f"expected (..., n_rx, n_tx) with 1 <= n_tx <= n_rx <= {MAX_ANTENNAS}"
            )
        leading = {"H": H.shape[:-2]}
        self._mixer: NDArray[np.complex128] | None = None
        if noise_cov is not None:
            if noise_var is not None:
                raise ValueError("noise_var and noise_cov are both given; pass only one of them")
            self._mixer, self._noise_var = decorrelate(_covariances(noise_cov, n_rx))
            leading["noise_cov"] = self._noise_var.shape[:-1]
        elif noise_var is not None:
            self._noise_var = _variances(noise_var, n_rx)
            leading["noise_var"] = self._noise_var.shape[:-1]
        else:
            raise ValueError("noise_var must hold numbers, unless noise_cov is given in its place")
        if Y is not None:
            if Y.shape[-2] != n_rx:
                raise ValueError(
                    f"Y has shape {Y.shape}, but H of shape {H.shape} needs (..., n_rx={n_rx}, T)"
                )
            leading["Y"] = Y.shape[:-2]
        try:
            self.batch: tuple[int, ...] = np.broadcast_shapes(*leading.values())
        except ValueError:
            shapes = ", ".join(f"{name} has {shape}" for name, shape in leading.items())
            raise ValueError(f"the batch shapes do not broadcast: {shapes}") from None
        positive = (self._noise_var > 0) & np.isfinite(self._noise_var)
        refuse_entries("noise_var", self._noise_var, ~positive, "a finite, positive variance")

    def check_H(self) -> None:
        refuse_entries("H", self._H, ~np.isfinite(self._H), "finite")

    def compact(self) -> tuple[Array, NDArray[np.float64]]:
        """H in the precision that it came in, and one row of noise_var if all share it."""
        shared = math.prod(self._noise_var.shape[:-1]) == 1
        batch = self._noise_var.shape[:-1] if shared else self.batch
        precision = _precision(self._H) if self._mixer is None else np.complex128
        noise_var = flatten(self._noise_var, batch, (self.n_rx,), np.float64)
        return self._flat(self._H, precision), noise_var

    def offer(self, method: Method) -> NDArray[np.complex64] | None:
        """The A that a function chooses for each channel; None for a built-in method."""
        if (choose := own_choice(method)) is None or not math.prod(self.batch):
            return None
        self.check_H()
        noise_var = flatten(self._noise_var, self.batch, (self.n_rx,), np.float64)
        return choose(self._flat(self._H, np.complex128).copy(), noise_var.copy())

    def decide(self, kernel: Callable, Y: Array, method: Method, *options: Any) -> tuple[Any, int]:
        """What a detector's kernel makes of Y, and its hits of the work limit."""
        found, finite, hits = kernel(*self._narrowed(Y), self.offer(method), *options)
        # The kernel notices such values on its way, for less than a search here would cost.
        if not finite or not found.size:
            self.check_H()
            refuse_entries("Y", Y, ~np.isfinite(Y), "finite")
        return self.restore(found), hits

    def _narrowed(self, Y: Array) -> tuple[Array, Array, NDArray[np.float64]]:
        """Y as complex64 (count, n_rx, T), with the `compact` H and noise_var that go with it."""
        Y, (H, noise_var) = self._flat(Y, _precision(Y)), self.compact()
        with np.errstate(over="ignore", invalid="ignore"):  # the caller names what is not finite
            if Y.dtype != np.complex64 and not _suits_single(H, noise_var):
                # Dividing an antenna by a power of two changes no digit.
                size = np.maximum(np.abs(H).max(axis=-1), np.sqrt(noise_var))
                gain = np.ldexp(1.0, -np.frexp(size)[1])
                Y, H, noise_var = Y * gain[..., None], H * gain[..., None], noise_var * gain * gain
            return Y.astype(np.complex64, copy=False), H, noise_var

    def _flat(self, rows: Array, dtype: type) -> Array:
        with np.errstate(invalid="ignore"):  # the caller names values that are not finite
            mixed = rows if self._mixer is None else self._mixer @ rows
        return flatten(mixed, self.batch, rows.shape[-2:], dtype)

    def restore(self, flat: Array) -> Array:
        """A kernel's result, with the batch shape in place of its first axis."""
        return flat.reshape(self.batch + flat.shape[1:])

    def restore_filter(self, B: Array) -> Array:
        """The same for a filter designed for `compact`, to act on the samples as received."""
        return self.restore(B) if self._mixer is None else self.restore(B) @ self._mixer
