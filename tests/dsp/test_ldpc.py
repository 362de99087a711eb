# SPDX-License-Identifier: GPL-3.0-or-later
from fractions import Fraction

import ldpc_oracle
import numpy as np
import oracle
import pytest
from gnuradio.intforce import intforce_python as kernels
from gnuradio.intforce.dsp.frames import Frame
from gnuradio.intforce.intforce_python import LdpcCode

STANDARD = [(n, rate) for n in (648, 1296, 1944) for rate in ("1/2", "2/3", "3/4", "5/6")]
RATES = ["1/6", "1/4", "1/3", "5/12", "1/2", "7/12", "2/3", "3/4", "5/6", "9/10", "11/12"]


def cross(code, count, eb_n0_db, seed=1):
    """Messages, and the true likelihood ratios of their codewords after Gaussian noise."""
    rng = np.random.default_rng(seed)
    bits = rng.integers(2, size=(count, code.dimension), dtype=np.uint8)
    words = code.encode(bits)
    variance = words.size / bits.size / 2 / 10 ** (np.asarray(eb_n0_db) / 10)
    noise = np.sqrt(variance) * rng.standard_normal(words.shape)
    return bits, np.float32(2 * (1 - 2.0 * words + noise) / variance)


def lost(found, bits):
    return np.any(found != bits, axis=1).sum()


@pytest.mark.parametrize(("length", "rate"), STANDARD)
def test_the_standards_sizes_give_the_standards_codewords(length, rate):
    code = LdpcCode(length, rate)
    assert code.dimension == length * Fraction(rate)
    bits = np.random.default_rng(2).integers(2, size=(8, code.dimension), dtype=np.uint8)
    words = code.encode(bits)
    H = ldpc_oracle.parity_checks(length // 24, (length - code.dimension) * 24 // length)
    assert np.array_equal(words[:, : code.dimension], bits)
    assert not np.any(words.astype(np.float32) @ H.T % 2)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("rate", RATES)
def test_any_length_follows_the_specification_and_corrects_errors(rate):
    rng = np.random.default_rng(3)
    edges = [120, 121, 240, 324, 325, 647, 649, 1297, 1943, 1944, 1945, 3888, 3889, 9001]
    for length in [*edges, *rng.integers(120, 4000, 10)]:
        code = LdpcCode(length, rate)
        assert code.dimension == ldpc_oracle.dimension(length, rate)
        bits = rng.integers(2, size=(2, code.dimension), dtype=np.uint8)
        words = code.encode(bits)
        assert np.array_equal(words, ldpc_oracle.encode(bits, length, rate))
        if length >= 240 or Fraction(rate) <= Fraction(3, 4):
            soft = 1 - 2 * np.float32(words)
            soft[:, rng.integers(code.dimension)] *= -0.3
            assert np.array_equal(code.decode(soft), bits)


def test_the_longest_code_decodes():
    code = LdpcCode(2**20, "3/4")
    bits, soft = cross(code, 1, 4)
    assert np.array_equal(code.decode(soft), bits)


@pytest.mark.parametrize(
    ("length", "rate", "eb_n0_db", "count"),
    [
        (1944, "1/2", 1.0, 100),
        (648, "5/6", 3.1, 300),
        (240, "1/2", 1.8, 400),
        (800, "1/4", 0.6, 100),
    ],
)
def test_the_decoder_is_within_a_fifth_of_a_decibel_of_belief_propagation(
    length, rate, eb_n0_db, count
):
    code = LdpcCode(length, rate)
    bits, worse = cross(code, count, eb_n0_db - 0.2)
    _, ratios = cross(code, count, eb_n0_db)
    theirs = lost(ldpc_oracle.propagate_beliefs(worse.astype(float), code.dimension), bits)
    assert 0 < lost(code.decode(ratios), bits) < theirs < 0.8 * count


@pytest.mark.parametrize(("length", "rate"), [(120, "1/2"), (1000, "3/4"), (1944, "1/6")])
def test_every_instruction_set_gives_the_same_bits_even_in_failure(length, rate):
    code, before = LdpcCode(length, rate), kernels.instruction_set()
    bits, soft = cross(code, 100, np.linspace(-2, 5, 100)[:, None])
    found = []
    for name in kernels.instruction_sets():
        kernels.use_instruction_set(name)
        found.append(code.decode(soft))
    kernels.use_instruction_set(before)
    assert 10 < lost(found[0], bits) < 90
    assert all(np.array_equal(other, found[0]) for other in found)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("scale", [1e-36, 1e36])
def test_soft_values_may_have_any_scale_and_hold_nan_and_infinity(scale):
    code = LdpcCode(1500, "1/2")
    bits, soft = cross(code, 20, 3)
    soft[:, ::50] = np.nan
    soft[:, 7::50] = np.inf * (1 - 2.0 * code.encode(bits)[:, 7::50])
    assert np.array_equal(code.decode(np.float32(scale) * soft), bits)


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_values_that_say_nothing_of_a_one_give_zeros(value):
    assert not LdpcCode(500, "1/2").decode(np.full((1, 500), value, np.float32)).any()


@pytest.mark.parametrize("spread_db", [30, 100])
@pytest.mark.parametrize("strong", ["few", "alternate", "parity", "all but a run"])
def test_weak_values_count_beside_strong_ones(strong, spread_db):
    code, place = LdpcCode(648, "1/2"), np.arange(648)
    is_strong, weak_db = {
        "few": (place % 20 == 0, 2.5),
        "alternate": (place % 2 == 0, -2),
        "parity": (place >= 324, 0),
        "all but a run": (place >= 243, -3),
    }[strong]
    bits, soft = cross(code, 60, weak_db + spread_db * is_strong)
    theirs = lost(ldpc_oracle.propagate_beliefs(soft.astype(float), code.dimension), bits)
    assert lost(code.decode(soft), bits) <= theirs + 1 < 10


@pytest.mark.parametrize(
    ("length", "rate", "message"),
    [
        (119, "1/2", "span 119 .* at least 120"),
        (2**20 + 1, "1/2", "span 1048577"),
        *((648, r, "from 1/6 to 11/12") for r in ("1/7", "12/13", "0/0", "1/", "", "1/2 ", "-1/2")),
    ],
)
def test_bad_sizes_are_named(length, rate, message):
    with pytest.raises(ValueError, match=message):
        LdpcCode(length, rate)


@pytest.mark.parametrize(
    ("order", "rate", "snr_db"),
    [
        (4, "1/2", 9),
        (16, "1/2", 17),
        (4, "3/4", 13),
        (16, "3/4", 20),
        (64, "3/4", 26),
        (256, "3/4", 31),
    ],
)
def test_long_frames_carry_the_named_rate_and_beat_the_convolutional_code(order, rate, snr_db):
    rng, noise_var = np.random.default_rng(4), 2 * 10 ** (-snr_db / 10)
    H = oracle.gaussian(rng, 100, 1, 2, 2)
    noise = np.sqrt(noise_var) * oracle.gaussian(rng, 100, 1, 2, 1944)
    errors = []
    for family in ("cc-", "ldpc-"):
        frame = Frame(2, order, family + rate, 1944)
        data = rng.integers(256, size=(100, frame.n_bytes))
        errors.append(lost(frame.decode(H @ frame.encode(data) + noise, H, noise_var), data))
    assert 8 * frame.n_bytes == 2 * 1944 * np.log2(order) * Fraction(rate)
    assert 0 < errors[1] < 0.8 * errors[0]
