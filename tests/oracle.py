# SPDX-License-Identifier: GPL-3.0-or-later
"""Random links, and brute force. The tests hold `intforce.reference` to these, and C++ to that."""

import itertools

import numpy as np


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def constellation(order):
    """The point of each label."""
    rail = np.arange(round(order**0.5))
    by_gray_code = np.argsort(rail ^ rail >> 1) - rail.mean()
    points = (by_gray_code + 1j * by_gray_code[:, None]).ravel()
    return points / np.sqrt(np.mean(np.abs(points) ** 2))


def link(rng, count, n_tx, n_rx, order, snr_db, length):
    """Random labels through Rayleigh channels: labels, Y, H and noise_var."""
    labels = rng.integers(order, size=(count, n_tx, length))
    H = gaussian(rng, count, n_rx, n_tx)
    noise_var = n_tx * 10 ** (-snr_db / 10)
    Y = H @ constellation(order)[labels] + np.sqrt(noise_var) * gaussian(rng, count, n_rx, length)
    return labels, Y.astype(np.complex64), H, noise_var


def is_odd(z):
    return np.round(np.real(z) + np.imag(z)) % 2 == 1


def independent_mod_2(rows):
    """Whether no sum of the rows is zero modulo 1+i."""
    sums = np.array(list(itertools.product((0, 1), repeat=len(rows))))[1:] @ np.array(rows)
    return is_odd(sums).any(axis=1).all()


def box(n, reach):
    """Every row of n Gaussian integers whose parts are at most `reach` in size."""
    parts = np.array(list(np.ndindex((2 * reach + 1,) * 2))) @ [1, 1j] - reach * (1 + 1j)
    return np.stack(np.meshgrid(*[parts] * n), axis=-1).reshape(-1, n)


def least_worst_noise(rows, M):
    """The least noise a M aᴴ under which some of the rows are invertible modulo 2."""
    noise = np.einsum("ki,ij,kj->k", rows, M, rows.conj()).real
    classes = is_odd(rows) @ 2 ** np.arange(len(M))
    leaders = [np.where(classes == c, noise, np.inf).argmin() for c in set(classes) - {0}]
    choices = map(list, itertools.combinations(leaders, len(M)))
    return min(noise[choice].max() for choice in choices if independent_mod_2(rows[choice]))


def distances(Y, H, noise_var, x):
    """|y - H x|² after whitening, for x of shape (..., n_tx, T or 1)."""
    return np.sum(np.abs(Y - H @ x) ** 2 / np.reshape(noise_var, (-1, 1)), axis=-2)
