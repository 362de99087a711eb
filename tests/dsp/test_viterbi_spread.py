# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft values of very unequal size, against a Viterbi decoder in double precision."""

import math
from fractions import Fraction

import numpy as np
import pytest
from gnuradio.intforce.intforce_python import ConvolutionalCode

PLACE = np.arange(480)
STRONG = {
    "none": PLACE < 0,
    "one": PLACE == 100,
    "one generator": PLACE % 2 == 0,
    "a run": PLACE < 240,
    "all but a short run": np.abs(PLACE - 300) > 15,
    "scattered": np.random.default_rng(0).random(480) < 0.3,
}


def exact_viterbi(soft):
    """Rate 1/2; a state is the last six bits, newest lowest."""
    count, register = len(soft), np.arange(128)
    signs = np.array([[(-1) ** bin(r & g).count("1") for r in register] for g in (109, 79)])
    cost, choices = np.where(np.arange(64) == 0, 0, np.full((count, 1), np.inf)), []
    for pair in soft.reshape(count, -1, 2).swapaxes(0, 1):
        paths = cost[:, register >> 1] + np.maximum(-pair[..., None] * signs, 0).sum(axis=1)
        choices.append(paths[:, 64:] < paths[:, :64])
        cost = np.minimum(paths[:, :64], paths[:, 64:])
    state, bits = np.zeros(count, int), []
    for choice in reversed(choices):
        bits.append(state & 1)
        state = state >> 1 | 32 * choice[np.arange(count), state]
    return np.transpose(bits[::-1])[:, :-6]


def cross(code, count, snr_db):
    rng, snr = np.random.default_rng(1), 10 ** (snr_db / 10)
    bits = rng.integers(2, size=(count, code.dimension), dtype=np.uint8)
    words = code.encode(bits)
    noise = np.sqrt(snr) * rng.standard_normal(words.shape)
    return bits, snr * (1 - 2.0 * words) + noise


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("spread_db", [15, 30, 200])
@pytest.mark.parametrize("strong", STRONG)
def test_decisions_are_those_of_exact_arithmetic(strong, spread_db):
    code = ConvolutionalCode(480, "1/2")
    _, soft = cross(code, 50, 1 + spread_db * STRONG[strong])
    assert np.any(code.decode(np.float32(soft)) != exact_viterbi(soft), axis=1).sum() <= 2


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("rate", ["1/4", "1/2", "3/4"])
@pytest.mark.parametrize("scale", [1e-30, 1, 1e25])
def test_clean_weak_values_mend_errors_at_every_rate(rate, scale):
    code = ConvolutionalCode(480, rate)
    bits, soft = cross(code, 20, 30 + 50 * STRONG["a run"])
    soft[:, 270::50] *= -1
    soft[:, 10], soft[:, 20] = np.nan, np.inf * soft[:, 20]
    assert np.array_equal(code.decode((scale * soft).astype(np.float32)), bits)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("rate", ["1/4", "1/2", "3/4"])
def test_clean_words_and_words_with_one_error_anywhere_decode(rate):
    for steps in (7, 31, 95, 96, 97, 101, 102, 103, 200):
        length = math.ceil(steps / Fraction(rate))
        code = ConvolutionalCode(length, rate)
        bits = np.random.default_rng(2).integers(2, size=(length + 1, code.dimension))
        soft = (1 - 2.0 * code.encode(np.uint8(bits))) * (1 - 1.9 * np.eye(length + 1, length))
        assert np.array_equal(code.decode(np.float32(soft)), bits)
