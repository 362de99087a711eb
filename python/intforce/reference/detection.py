# SPDX-License-Identifier: GPL-3.0-or-later
"""Section V: the whole uncoded receiver, and the receivers that it is compared with."""

import itertools

import numpy as np
from numpy.typing import ArrayLike

from .candidates import algorithm_1
from .choice import ALGORITHMS, choose_A
from .lattice import Array
from .model import filter_matrix, noise_coupling, noise_rms, zero_forcing_filter
from .qam import centre, labels_of, levels, step, to_integers
from .slicer import slice_modulo, slice_successive
from .solver import is_invertible, solve

COMPARED = ("zf", "mmse", "lr-mmse", "ml")
# The searches that choose A for these are not in the paper, and exist only in C++.
NEED_A = ("hkz", "minkowski", "successive")
METHODS = (*ALGORITHMS, "exhaustive", *NEED_A, "identity", *COMPARED)
MOST_VECTORS = 65_536


def detect(
    Y: ArrayLike,
    H: ArrayLike,
    noise_var: ArrayLike,
    method: str = "clll-svd",
    order: int = 4,
    *,
    delta: float = 0.75,
    radius: float = 8,
    A: ArrayLike | None = None,
) -> Array:
    """The Gray labels (..., n, T) of x, from Y = H x + z of shape (..., n_rx, T).

    It decides as `intforce.detect` does. With `A` (..., n, n), an integer-forcing method uses that
    in place of its own choice. "hkz", "minkowski" and "successive" must be given one.
    """
    Y, H = np.asarray(Y, complex), np.asarray(H, complex)
    _check(Y, H, np.asarray(noise_var), method, A)
    if method == "ml":
        return labels_of(maximum_likelihood(Y, H, noise_var, order), order)
    if method in COMPARED:
        return labels_of(linear_receiver(Y, H, noise_var, method, order, delta), order)

    A = choose_A(H, noise_var, method, delta=delta, radius=radius) if A is None else np.asarray(A)
    B = filter_matrix(A, H, noise_var)
    if method == "successive":
        r = slice_successive(B @ Y, A, noise_coupling(A, B, H, noise_var)[0], order)
    else:
        r = slice_modulo(B @ Y, A, order)
    return labels_of(solve(r, A, order), order)


def linear_receiver(
    Y: Array, H: Array, noise_var: ArrayLike, method: str, order: int, delta: float
) -> Array:
    """The symbols s by "zf", "mmse" or "lr-mmse", which end on the nearest constellation point."""
    A = algorithm_1(H, noise_var, delta) if method == "lr-mmse" else np.eye(H.shape[-1])
    B = zero_forcing_filter(H, noise_var) if method == "zf" else filter_matrix(A, H, noise_var)
    if method == "mmse":  # that filter shrinks each stream by its entry on the diagonal of B H
        B = B / np.maximum(np.einsum("...ir,...ri->...i", B, H).real, 1e-6)[..., None]
    s, top = np.rint(np.linalg.inv(A) @ np.rint(to_integers(B @ Y, A, order))), levels(order) - 1
    return np.clip(s.real, 0, top) + 1j * np.clip(s.imag, 0, top)


def maximum_likelihood(Y: Array, H: Array, noise_var: ArrayLike, order: int) -> Array:
    """The symbols s that bring H x nearest to y, by trying them all."""
    n, rms = H.shape[-1], noise_rms(H, noise_var)[..., None]
    symbols = [complex(re, im) for re, im in np.ndindex(levels(order), levels(order))]
    if len(symbols) ** n > MOST_VECTORS:
        raise ValueError(
            f"{n} streams of order={order} mean trying over {MOST_VECTORS:,} vectors; "
            "use intforce.detect"
        )
    least, best = np.array(np.inf), np.array(0j)
    for s in np.array(list(itertools.product(symbols, repeat=n)))[..., None]:
        error = (Y - H @ (step(order) * (s - centre(order)))) / rms
        distance = np.sum(np.abs(error) ** 2, axis=-2, keepdims=True)
        least, best = np.minimum(distance, least), np.where(distance < least, s, best)
    return best


def _check(Y: Array, H: Array, noise_var: Array, method: str, A: ArrayLike | None) -> None:
    if method not in METHODS:
        raise ValueError(f"method={method!r} is not one of {', '.join(METHODS)}")
    if min(Y.ndim, H.ndim) < 2 or not 1 <= H.shape[-1] <= H.shape[-2] == Y.shape[-2]:
        raise ValueError(
            f"Y has shape {Y.shape} and H {H.shape}; expected (..., n_rx, T) and (..., n_rx, n), "
            "with n at most n_rx"
        )
    for name, values in ("Y", Y), ("H", H), ("noise_var", noise_var):
        if not np.isfinite(values).all():
            raise ValueError(f"{name} holds a value that is not finite")
    if np.iscomplexobj(noise_var) or np.any(noise_var <= 0):
        raise ValueError("noise_var holds a value that is not a positive number")
    if A is None:
        if method in NEED_A:
            raise ValueError(
                f"method={method!r} has no search in NumPy; "
                f"pass A=intforce.design(H, noise_var, {method!r}).A"
            )
    elif method in COMPARED:
        raise ValueError(f"method={method!r} is not integer forcing, and takes no A")
    elif np.shape(A)[-2:] != (H.shape[-1],) * 2 or not is_invertible(np.asarray(A)).all():
        raise ValueError("A is not (..., n, n) Gaussian integers with an inverse modulo 2")
