# SPDX-License-Identifier: GPL-3.0-or-later
"""Batches of unlike channels, and a way to cut them that splits vectors and blocks."""

import itertools

import numpy as np
import oracle

CUTS = [0, 1, 3, 10, 27, 92, 156, 200]


def assorted(n_tx, n_rx, length, count=200):
    """Y, H and noise_var from -10 to 130 dB, with some zero, singular and whole-numbered H."""
    rng = np.random.default_rng(1)
    H = oracle.gaussian(rng, count, n_rx, n_tx)
    H[::17], H[5::23, :, 0], H[7::11] = 0, H[5::23, :, -1], np.round(2 * H[7::11])
    snr_db = rng.choice([-10, 10, 20, 20, 30, 70, 130], (count, 1))
    noise_var = 10 ** (-snr_db / 10 + rng.uniform(-0.3, 0.3, (count, n_rx)))
    x = oracle.constellation(16)[rng.integers(16, size=(count, n_tx, length))]
    Y = H @ x + np.sqrt(noise_var[..., None]) * oracle.gaussian(rng, count, n_rx, length)
    return Y.astype(np.complex64), H.astype(np.complex64), noise_var


def in_pieces(function, *arrays):
    return [function(*(array[a:b] for array in arrays)) for a, b in itertools.pairwise(CUTS)]
