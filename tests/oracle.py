# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain NumPy twins of the kernels, written from the paper's formulas, a channel at a time."""

import itertools

import numpy as np


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def constellation(order):
    """The point of each label."""
    levels = round(order**0.5)
    points = np.empty(order, complex)
    for re, im in itertools.product(range(levels), repeat=2):
        points[label_of(re + 1j * im, order)] = (re + 1j * im - centre(order)) * step(order)
    return points


def step(order):
    return np.sqrt(6 / (order - 1))


def centre(order):
    return (order**0.5 - 1) / 2 * (1 + 1j)


def label_of(s, order):
    re, im = np.asarray(np.real(s), int), np.asarray(np.imag(s), int)
    return (re ^ re >> 1) + (im ^ im >> 1) * round(order**0.5)


def link(rng, count, n_tx, n_rx, order, snr_db, length):
    """Random labels through Rayleigh channels: labels, Y, H and noise_var."""
    labels = rng.integers(order, size=(count, n_tx, length))
    H = gaussian(rng, count, n_rx, n_tx)
    noise_var = n_tx * 10 ** (-snr_db / 10)
    Y = H @ constellation(order)[labels] + np.sqrt(noise_var) * gaussian(rng, count, n_rx, length)
    return labels, Y.astype(np.complex64), H, noise_var


def gram_schmidt(G):
    """mu (unit lower triangular) and the squared lengths of the orthogonal vectors."""
    R = np.linalg.qr(G.T, mode="r")
    return (R / np.diag(R)[:, None]).T, np.abs(np.diag(R)) ** 2


def clll(G, delta=0.75):
    U, k = np.eye(len(G), dtype=complex), 1
    while k < len(G):
        for j in reversed(range(k)):
            U[k] -= np.round(gram_schmidt(U @ G)[0][k, j]) * U[j]
        mu, norm = gram_schmidt(U @ G)
        if norm[k] < (delta - abs(mu[k, k - 1]) ** 2) * norm[k - 1]:
            U[[k - 1, k]] = U[[k, k - 1]]
            k = max(k - 1, 1)
        else:
            k += 1
    return U


def whiten(H, noise_var):
    weights = 1 / np.sqrt(np.broadcast_to(noise_var, len(H)))
    return weights[:, None] * H, weights


def noise_matrix(H, noise_var):
    white, _ = whiten(H, noise_var)
    return np.linalg.inv(np.eye(H.shape[1]) + white.conj().T @ white)


def row_noise(A, M):
    return np.einsum("...ki,...ij,...kj->...k", A, M, np.conj(A)).real


def is_odd(z):
    return np.round(np.real(z) + np.imag(z)) % 2 == 1


def independent_mod_2(rows):
    """Whether no sum of the rows is zero modulo 1+i."""
    sums = np.array(list(itertools.product((0, 1), repeat=len(rows))))[1:] @ np.array(rows)
    return is_odd(sums).any(axis=1).all()


def greedy(candidates, M):
    rows = []
    for a in candidates[np.argsort(row_noise(candidates, M), kind="stable")]:
        if independent_mod_2([*rows, a]):
            rows.append(a)
        if len(rows) == len(M):
            return np.array(rows)
    raise AssertionError("the candidates do not span")


def algorithm_1(white):
    values, V = np.linalg.eigh(white.conj().T @ white)
    return clll(V / np.sqrt(1 + values))


def algorithm_2(white):
    (n_rx, n_tx), P = white.shape, np.mean(np.abs(white) ** 2)
    G = np.block([[np.eye(n_rx), -white], [np.zeros((n_tx, n_rx)), np.sqrt(P) * np.eye(n_tx)]])
    return clll(G)[:, n_rx:]


def algorithm_3(white):
    Vh = np.linalg.svd(white)[2]
    largest = Vh[np.arange(len(Vh)), np.abs(Vh).argmax(axis=1)]
    return np.round(Vh * (np.abs(largest) / largest)[:, None])


ALGORITHMS = {
    "clll": [algorithm_1],
    "clll-joint": [algorithm_2],
    "svd": [algorithm_3],
    "clll-svd": [algorithm_1, algorithm_2, algorithm_3],
}


def choose_A(H, noise_var, method):
    white, _ = whiten(H, noise_var)
    candidates = [np.eye(H.shape[1])] + [algorithm(white) for algorithm in ALGORITHMS[method]]
    return greedy(np.concatenate(candidates), noise_matrix(H, noise_var))


def filter_for(A, H, noise_var):
    white, weights = whiten(H, noise_var)
    return A @ noise_matrix(H, noise_var) @ white.conj().T * weights


def box(n, reach):
    """Every row of n Gaussian integers whose parts are at most `reach` in size."""
    parts = np.indices((2 * reach + 1,) * (2 * n)).reshape(n, 2, -1) - reach
    return (parts[:, 0] + 1j * parts[:, 1]).T


def wrap(z, levels):
    return np.real(z) % levels + 1j * (np.imag(z) % levels)


def solve_mod(A, r, levels):
    """By the adjugate, and a search for the determinant's inverse."""
    det = np.round(np.linalg.det(A))
    adjugate = np.round(np.linalg.inv(A) * det)
    (inverse,) = {complex(wrap(u, levels)) for u in box(1, 8)[:, 0] if wrap(u * det, levels) == 1}
    return wrap(inverse * adjugate @ r, levels)


def clip(s, levels):
    return np.clip(s.real, 0, levels - 1) + 1j * np.clip(s.imag, 0, levels - 1)


def distances(Y, H, noise_var, x):
    """|y - H x|² after whitening, for x of shape (..., n_tx, T or 1)."""
    white, weights = whiten(H, noise_var)
    return np.sum(np.abs(weights[:, None] * Y - white @ x) ** 2, axis=-2)


def ml(Y, H, noise_var, order):
    labels = np.array(list(itertools.product(range(order), repeat=H.shape[1])))
    return labels[distances(Y, H, noise_var, constellation(order)[labels, None]).argmin(axis=0)].T


def detect(Y, H, noise_var, method, order, A=None):
    """Labels; A is needed for the methods whose choice of it has no twin here."""
    levels, n = round(order**0.5), H.shape[1]
    white, weights = whiten(H, noise_var)
    if method == "ml":
        return ml(Y, H, noise_var, order)
    if method in ("zf", "mmse"):
        B = np.linalg.pinv(white) * weights
        if method == "mmse":
            B = filter_for(np.eye(n), H, noise_var)
            B /= np.diag(B @ H)[:, None]
        return label_of(clip(np.round(B @ Y / step(order) + centre(order)), levels), order)

    if A is None:
        A = algorithm_1(white) if method == "lr-mmse" else choose_A(H, noise_var, method)
    r = filter_for(A, H, noise_var) @ Y / step(order) + A.sum(axis=1)[:, None] * centre(order)
    if method == "successive":
        L = np.linalg.cholesky(A @ noise_matrix(H, noise_var) @ A.conj().T)
        for i in range(n):
            r[i + 1 :] -= np.outer(L[i + 1 :, i] / L[i, i], r[i] - np.round(r[i]))
    if method == "lr-mmse":
        return label_of(clip(np.round(np.linalg.inv(A) @ np.round(r)), levels), order)
    return label_of(solve_mod(A, wrap(np.round(r), levels), levels), order)
