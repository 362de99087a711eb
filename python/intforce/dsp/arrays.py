# SPDX-License-Identifier: GPL-3.0-or-later
"""The public array functions. Leading dimensions are batches, and broadcast."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import intforce_python as kernels
from . import checks
from .batches import Channels, flatten
from .methods import METHOD_TABLE, Method, built_in, name_of, row_of
from .work_limit import WORK_LIMIT, report_hits

REDUCTIONS = ("clll", "hkz", "minkowski")
MAX_THREADS = 1024
FORCING = tuple(name for name, row in METHOD_TABLE.items() if row.integer_forcing)
SOFT_METHODS = (*FORCING, "mmse", "ml")


@dataclass(frozen=True, eq=False)
class Design:
    """A linear receiver, with B @ y ≈ A @ x."""

    A: NDArray[np.complex128]
    """(..., n_tx, n_tx) Gaussian integers, invertible modulo 2."""
    B: NDArray[np.complex128]
    """(..., n_tx, n_rx), for the samples as received: the whitening is part of it."""
    effective_noise: NDArray[np.float64]
    """(..., n_tx): the power of each row of B y - A x; for `successive`, after cancellation."""
    rate: NDArray[np.float64]
    """(...) bits per channel use, when every stream has the rate of the worst row."""


def _limits(work_limit: Any, threads: Any) -> tuple[int, int]:
    return (
        checks.check_work_limit(work_limit),
        checks.whole_number("threads", threads, 1, MAX_THREADS),
    )


def modulate(labels: ArrayLike, order: int = 4) -> NDArray[np.complex64]:
    """Centred square-QAM points of mean energy 1, in the shape of `labels`.

    The low half of a label's bits is the Gray code of the I level, and the high half that of Q.
    """
    order = checks.check_order(order)
    labels = checks.whole_array("labels", labels, order)
    return kernels.modulate(labels, order).reshape(labels.shape)


def reduce_basis(
    G: ArrayLike,
    method: str = "clll",
    delta: float = 0.75,
    *,
    work_limit: int = 100 * WORK_LIMIT,
    threads: int = 1,
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """Reduces lattice bases over the Gaussian integers: (reduced, U) with reduced = U @ G.

    G is (..., n, m), with n ≤ 32 independent rows. U is (..., n, n) and unimodular. `method` is
    "clll" (Gan, Ling and Mow, 2009; `delta` in (1/2, 1]), "hkz" or "minkowski". The last two visit
    at most `work_limit` tree nodes for each basis, and warn with WorkLimitWarning past that.
    """
    reduction = getattr(kernels.Reduction, checks.one_of("method", method, REDUCTIONS))
    delta, limits = checks.check_delta(delta), _limits(work_limit, threads)
    G = checks.numeric_array("G", G, ("rows", "columns"))
    batch, (n, m) = G.shape[:-2], G.shape[-2:]
    if not 1 <= n <= min(m, kernels.MAX_DIMENSION):
        raise ValueError(
            f"G has shape {G.shape}; a basis has 1 to {kernels.MAX_DIMENSION} rows, "
            "and at least as many columns"
        )
    bases = flatten(G, batch, (n, m), np.complex128)
    reduced, U, hits = kernels.reduce_basis(bases, reduction, delta, *limits)
    report_hits(hits, work_limit)
    return reduced.reshape(G.shape), U.reshape(*batch, n, n)


def design(
    H: ArrayLike,
    noise_var: ArrayLike | None = None,
    method: Method = "clll-svd",
    *,
    noise_cov: ArrayLike | None = None,
    delta: float = 0.75,
    radius: float | None = None,
    work_limit: int = WORK_LIMIT,
    threads: int = 1,
) -> Design:
    """Chooses A and B for y = H x + z (Sakzad, Harshan and Viterbo, 2013).

    H is (..., n_rx, n_tx). The noise is either `noise_var`, which broadcasts to (..., n_rx), or its
    covariance E[z zᴴ] across the antennas, `noise_cov` (..., n_rx, n_rx). With H whitened and
    M = (I + HᴴH)⁻¹, B = A M Hᴴ, row a has the effective noise a M aᴴ, and the rate is
    n_tx log2⁺(1 / max a M aᴴ). For "zf", M = (HᴴH)⁻¹ and the rate is n_tx log2(1 + 1 / max a M aᴴ).

    `method` is one of METHODS, or a function of H (K, n_rx, n_tx) and noise_var (K, n_rx) that
    returns A (K, n_tx, n_tx). An A that is not valid gives B = 0, and an InvalidAWarning.

    `radius` bounds the length of A's rows for "exhaustive"; the paper uses 8. A search visits at
    most `work_limit` tree nodes for each channel, and warns with WorkLimitWarning past that.
    """
    options, limits = checks.design_options(method, delta, radius), _limits(work_limit, threads)
    row = row_of(method)
    if not row.linear:
        raise ValueError(
            f"method={row.name!r} is not a linear receiver and has no A or B; use detect()"
        )
    channels = Channels(H, noise_var, noise_cov)
    A, B, noise, finite, hits = kernels.design(
        *channels.compact(), channels.offer(method), options, *limits
    )
    if not finite or not noise.size:
        channels.check_H()
    report_hits(hits, work_limit)
    A, B, noise = channels.restore(A), channels.restore_filter(B), channels.restore(noise)
    snr = 1 / reduce(np.maximum, np.moveaxis(noise, -1, 0)) + row.zero_forcing
    return Design(A, B, noise, channels.n_tx * np.log2(np.maximum(snr, 1)))


def detect(
    Y: ArrayLike,
    H: ArrayLike,
    noise_var: ArrayLike | None = None,
    method: Method = "clll-svd",
    order: int = 4,
    *,
    noise_cov: ArrayLike | None = None,
    delta: float = 0.75,
    radius: float | None = None,
    work_limit: int = WORK_LIMIT,
    threads: int = 1,
) -> NDArray[np.uint8]:
    """The Gray labels (..., n_tx, T) of x, from Y = H x + z of shape (..., n_rx, T).

    The other arguments are those of `design`. For "ml", `work_limit` applies to each vector.
    """
    options, limits = checks.design_options(method, delta, radius), _limits(work_limit, threads)
    order = checks.check_order(order)
    Y = checks.numeric_array("Y", Y, ("n_rx", "T"))
    channels = Channels(H, noise_var, noise_cov, Y)
    labels, hits = channels.decide(kernels.detect, Y, method, order, options, *limits)
    report_hits(hits, work_limit)
    return labels


def soft_options(method: Method, n_tx: int) -> kernels.Options:
    """The kernels' settings for one of SOFT_METHODS, or for a function that chooses A."""
    method = method if callable(method) else checks.one_of("method", method, SOFT_METHODS)
    if n_tx > 2 and built_in(method) in FORCING:
        raise ValueError(
            f"method={name_of(method)!r} gives soft output for at most 2 streams, not {n_tx}; "
            "use 'ml', or 'mmse'"
        )
    return checks.design_options(method)


def soft_detect(
    Y: ArrayLike,
    H: ArrayLike,
    noise_var: ArrayLike | None = None,
    method: Method = "ml",
    order: int = 4,
    *,
    noise_cov: ArrayLike | None = None,
    work_limit: int = WORK_LIMIT,
    threads: int = 1,
) -> NDArray[np.float32]:
    """The max-log ln P(0)/P(1) of `modulate`'s label bits, as (..., n_tx, T, log2 order).

    The highest bit comes first. Y = H x + z, H and the noise are as for `detect`.

    For "ml" a ratio is the least ‖y - H x‖², whitened, with the bit at 1, less that with the bit
    at 0. Beyond two streams that takes a search, which visits at most `work_limit` tree nodes for
    each vector and warns with WorkLimitWarning past that. For "mmse" each stream is filtered and
    demapped alone, with what is left of the others taken as Gaussian noise.

    An integer-forcing method, or a function that chooses A, serves up to two streams. It takes the
    least distances from a list of at most 25 candidates, as `reference.soft_detect` does.
    """
    order, limits = checks.check_order(order), _limits(work_limit, threads)
    Y = checks.numeric_array("Y", Y, ("n_rx", "T"))
    channels = Channels(H, noise_var, noise_cov, Y)
    options = soft_options(method, channels.n_tx)
    offered = method if channels.n_tx == 2 else built_in(method)  # one stream has no choice
    ratios, hits = channels.decide(kernels.soft_detect, Y, offered, order, options, *limits)
    report_hits(hits, work_limit)
    return ratios
