# SPDX-License-Identifier: GPL-3.0-or-later
"""Section V: the slicer, which decides r = A s modulo √order from the rows of B y.

`rows` is (..., n, T), and so is the result.
"""

import numpy as np

from .lattice import Array
from .qam import levels, modulo, to_integers


def slice_modulo(rows: Array, A: Array, order: int = 4) -> Array:
    """The paper's modulo lattice decoding: each row by itself."""
    # r = ⌊B y⌉ mod √order
    return modulo(np.rint(to_integers(rows, A, order)), levels(order))


def slice_successive(rows: Array, A: Array, coupling: Array, order: int = 4) -> Array:
    """Successive integer forcing (Ordentlich, Erez and Nazer, 2013), which the paper does not have.

    Deciding a row reveals its noise, and so a part of the noise of every later row. `coupling` is
    that of `noise_coupling`.
    """
    z = to_integers(rows, A, order)
    for j in range(A.shape[-1] - 1):
        noise = z[..., j, None, :] - np.rint(z[..., j, None, :])
        z[..., j + 1 :, :] -= coupling[..., j + 1 :, j, None] * noise
    return modulo(np.rint(z), levels(order))
