# SPDX-License-Identifier: GPL-3.0-or-later
"""The soft values that a code is given, against brute force over every vector that can be sent."""

import itertools

import numpy as np
import oracle
import pytest
from gnuradio.intforce.dsp.frames import Frame
from own_codes import Levels

pytestmark = pytest.mark.usefixtures("instruction_set")


class Witness:
    """A parity check that decides each bit alone, and keeps what it was given."""

    def __init__(self, length):
        self.length, self.dimension, self.given = length, length - 1, []

    def encode(self, bits):
        return np.append(bits, bits.sum() % 2)

    def decode(self, soft):
        self.given.append(soft.astype(float))
        return soft[:-1] < 0


def soft_values(n, order, snr_db, method, echo, group=12, symbols=10):
    """Yields each sum's soft values, and the exact ones of the sum of rails that is nearest."""
    rng, levels = np.random.default_rng(1), round(order**0.5)
    codes = [Witness(group * symbols) for _ in range(levels.bit_length() - 1)]
    frame = Levels(n, codes, group)
    H = oracle.gaussian(rng, n, n) + echo * oracle.gaussian(rng, group, n, n)
    noise_var = n * 10 ** (-snr_db / 10)
    Y = H @ frame.random(rng)[1]
    Y += np.sqrt(noise_var) * oracle.gaussian(rng, *Y.shape)
    frame.decode(Y, H, noise_var, method)

    rails = np.array(list(itertools.product(range(levels), repeat=2 * n)))
    x = (rails - rails.mean()).reshape(-1, n, 2) @ [1, 1j]
    x /= np.sqrt(np.mean(np.abs(x) ** 2))
    distance = np.sum(np.abs(Y.T[..., None] - (H @ x.T).swapaxes(0, 1)) ** 2, axis=1) / noise_var
    distance = distance.reshape(group * symbols, -1)
    sums = np.array(list(itertools.product((0, 1), repeat=2 * n)))[1:]
    for level, code in enumerate(codes):
        parities = sums @ (rails.T >> level) % 2 == 1
        for soft in code.given:
            exact = [
                distance[:, odd].min(axis=1) - distance[:, ~odd].min(axis=1) for odd in parities
            ]
            exact, ours = np.clip(exact, -30, 30), np.clip(soft, -30, 30)
            which = np.abs(exact - ours).sum(axis=1).argmin()
            yield ours, exact[which]
            distance[parities[which] != code.encode(soft[:-1] < 0)[:, None]] = 1e9


@pytest.mark.parametrize(("n", "order", "snr_db"), [(1, 16, 6), (2, 4, 5), (2, 16, 10), (3, 4, 5)])
def test_ml_gives_exact_likelihoods_at_every_step(n, order, snr_db):
    steps = list(soft_values(n, order, snr_db, "ml", echo=0.7))
    assert len(steps) == n * np.log2(order)
    for ours, exact in steps:
        np.testing.assert_allclose(ours, exact, atol=2e-3)


@pytest.mark.parametrize("method", ["clll-svd", "successive", "lr-mmse"])
def test_an_a_for_each_interval_comes_near_them(method):
    for ours, exact in soft_values(2, 4, 8, method, echo=1):
        assert np.mean(np.abs(ours - exact) < 0.01) > 0.7
        assert np.mean(np.sign(ours) == np.sign(exact)) > 0.97


@pytest.mark.parametrize(
    ("method", "precoder"),
    [("clll-svd", "none"), ("mmse", "none"), ("ml", "none"), ("successive", "golden")],
)
def test_a_symbol_under_interference_counts_for_less(method, precoder):
    rng, frame = np.random.default_rng(2), Frame(2, 4, "ldpc-1/2", 16, 48, precoder)
    data = rng.integers(256, size=(40, frame.n_bytes))
    H = oracle.gaussian(rng, 40, 48, 2, 2)
    Y = H @ frame.encode(data) + 0.1 * oracle.gaussian(rng, 40, 48, 2, 16)
    Y[..., 4:6] += rng.uniform(1, 10, (40, 1, 1, 1)) * oracle.gaussian(rng, 40, 48, 2, 2)
    assert np.array_equal(frame.decode(Y, H, 0.01, method), data)
