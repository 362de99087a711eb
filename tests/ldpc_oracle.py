# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC construction of docs/coding.md, and plain belief propagation, in NumPy."""

from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np

PUNCTURING_ORDER = [1, 3, 5, 7, 9, 11, 2, 6, 10, 4, 8, 0]


@cache
def prototypes():
    """{(z, rows): shifts}, with -1 for a block of zeros."""
    text = (Path(__file__).parent / "fixtures" / "ldpc_prototypes.txt").read_text()
    tables = [part.replace("-", "-1").split() for part in text.split("\n\n")[1:]]
    return {(int(z), len(rest) // 24): np.array(rest, int).reshape(-1, 24) for z, *rest in tables}


@cache
def parity_checks(z, rows):
    def block(shift):
        return np.roll(np.eye(z, dtype=np.uint8), shift, axis=1) * (shift >= 0)

    return np.block([[block(shift) for shift in row] for row in prototypes()[z, rows]])


@cache
def parity_generator(z, rows):
    """P with parity = P @ message, by Gaussian elimination."""
    m = z * rows
    H = np.packbits(np.roll(parity_checks(z, rows), m, axis=1), axis=1)
    for i in range(m):
        ones = np.flatnonzero(H[:, i // 8] & 128 >> i % 8)
        pivot = ones[ones >= i][0]
        H[ones[ones != pivot]] ^= H[pivot]
        H[[i, pivot]] = H[[pivot, i]]
    return np.unpackbits(H, axis=1)[:, m:].astype(np.float32)


def dimension(length, rate):
    return int(length * Fraction(rate))


def word_sizes(length, rate):
    """(n, k) of each word."""
    k = dimension(length, rate)
    count = max(-(-length // 1944), -(-k // 1620))
    return [
        (length // count + (i < length % count), k // count + (i < k % count)) for i in range(count)
    ]


def layout(n, k):
    """(z, rows) of a word's prototype, and the position in its codeword of each place."""
    z = min(z for z in (27, 54, 81) if n <= 24 * z and k <= 20 * z)
    holding = [rows for rows in (4, 6, 8, 12) if k <= (24 - rows) * z]
    if 12 in holding and n - k > 6 * z:
        rows = 12
    else:
        rows = min((rows for rows in holding if rows * z >= n - k), default=max(holding))
    parity = np.arange((24 - rows) * z, 24 * z).reshape(rows, z)
    dropped = parity[[c for c in PUNCTURING_ORDER if c < rows], ::-1].ravel()
    kept = np.setdiff1d(parity, dropped[: max(rows * z - (n - k), 0)])
    return (z, rows), np.resize(np.concatenate([np.arange(k), kept]), n)


def encode(message, length, rate):
    """(..., dimension) -> (..., length)."""
    message, words = np.asarray(message, np.uint8), []
    assert message.shape[-1] == dimension(length, rate)
    for n, k in word_sizes(length, rate):
        prototype, sent = layout(n, k)
        P = parity_generator(*prototype)
        full = np.zeros((*message.shape[:-1], P.shape[1]), np.uint8)
        full[..., :k], message = message[..., :k], message[..., k:]
        words.append(np.concatenate([full, (full @ P.T % 2).astype(np.uint8)], -1)[..., sent])
    return np.concatenate(words, axis=-1)


def propagate_beliefs(ratios, k, iterations=30):
    """Layered sum-product decoding of single words (count, n), from true likelihood ratios."""
    (z, rows), sent = layout(ratios.shape[1], k)
    beliefs = np.zeros((24 * z, len(ratios)))
    beliefs[k : (24 - rows) * z] = 1e3
    np.add.at(beliefs, sent, np.nan_to_num(ratios.T))
    checks = parity_checks(z, rows).reshape(rows, z, -1)
    layers = [np.nonzero(layer)[1].reshape(z, -1).T for layer in checks]
    answers = [np.zeros((*layer.shape, len(ratios))) for layer in layers]
    found, going = np.empty((len(ratios), k), np.uint8), np.arange(len(ratios))
    for _ in range(iterations):
        for layer, answer in zip(layers, answers, strict=True):
            inputs = beliefs[layer] - answer
            halves = np.tanh(np.where(inputs == 0, 1e-12, inputs) / 2)
            answer[:] = 2 * np.arctanh(np.clip(halves.prod(0) / halves, -1 + 1e-15, 1 - 1e-15))
            beliefs[layer] = inputs + answer
        found[going] = beliefs[:k].T < 0
        failing = np.any([(beliefs[layer] < 0).sum(0) % 2 for layer in layers], axis=(0, 1))
        going, beliefs = going[failing], beliefs[:, failing]
        answers = [answer[..., failing] for answer in answers]
    return found
