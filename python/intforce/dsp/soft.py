# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit likelihoods of ordinary Gray-mapped streams, for any decoder to follow."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import intforce_python as kernels
from . import checks
from .arrays import check_limits
from .batches import Channels
from .methods import METHOD_TABLE, Method, built_in, name_of
from .work_limit import WORK_LIMIT, report_hits

FORCING = tuple(name for name, row in METHOD_TABLE.items() if row.integer_forcing)
SOFT_METHODS = (*FORCING, "mmse", "ml")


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
    order, limits = checks.check_order(order), check_limits(work_limit, threads)
    Y = checks.numeric_array("Y", Y, ("n_rx", "T"))
    channels = Channels(H, noise_var, noise_cov, Y)
    options = soft_options(method, channels.n_tx)
    A = channels.offer(method) if channels.n_tx == 2 else None
    ratios, finite, hits = kernels.soft_detect(*channels.narrowed(Y), A, order, options, *limits)
    if not finite or not ratios.size:
        channels.check_H()
        checks.refuse_entries("Y", Y, ~np.isfinite(Y), "finite")
    report_hits(hits, work_limit)
    return channels.restore(ratios)
