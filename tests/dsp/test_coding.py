# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import flowgraphs
import numpy as np
import oracle
import pytest
from gnuradio import fec, intforce
from gnuradio.intforce import reference
from gnuradio.intforce.dsp.frames import Frame
from gnuradio.intforce.intforce_python import ConvolutionalCode

PAIRINGS = [(4, "cc-1/2"), (16, "cc-1/2"), *((order, "cc-3/4") for order in (4, 16, 64, 256))]


def random_bits(rng, *shape):
    return rng.integers(2, size=shape, dtype=np.uint8)


def bpsk(rng, codewords, sigma):
    return np.float32(1.0 - 2.0 * codewords + sigma * rng.standard_normal(codewords.shape))


def test_codewords_are_gr_fecs():
    code = ConvolutionalCode(240, "1/2")
    bits = random_bits(np.random.default_rng(1), 5, code.dimension)
    peer = fec.cc_encoder_make(code.dimension, 7, 2, [109, 79], 0, fec.CC_TERMINATED, False)
    (expected,) = flowgraphs.run(fec.encoder(peer, 1, 1), [bits.ravel()], [np.uint8])
    assert np.array_equal(code.encode(bits).ravel(), expected)


def test_the_decoder_agrees_with_gr_fecs_and_errs_no_more_often():
    rng, code = np.random.default_rng(2), ConvolutionalCode(252, "1/2")
    bits = random_bits(rng, 3000, code.dimension)
    soft = bpsk(rng, code.encode(bits), 0.72)
    peer = fec.cc_decoder.make(code.dimension, 7, 2, [109, 79], 0, -1, fec.CC_TERMINATED, False)
    levels = np.clip(np.round(127.5 - 48 * soft), 0, 255).astype(np.uint8)
    (theirs,) = flowgraphs.run(fec.decoder(peer, 1, 1), [levels.ravel()], [np.uint8])
    theirs = theirs.reshape(-1, code.dimension)
    ours, bits = code.decode(soft)[: len(theirs)], bits[: len(theirs)]
    assert np.all(ours == theirs, axis=1).mean() > 0.95
    assert 0 < np.any(ours != bits, axis=1).sum() <= np.any(theirs != bits, axis=1).sum()


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(
    ("length", "rate"),
    [(14, "1/2"), (32, "1/2"), (35, "1/2"), (24, "3/4"), (23, "3/4"), (66, "1/4")],
)
def test_the_decoder_finds_the_likeliest_codeword(length, rate):
    rng, code = np.random.default_rng(3), ConvolutionalCode(length, rate)
    codewords = code.encode(list(itertools.product((0, 1), repeat=code.dimension)))
    soft = bpsk(rng, rng.choice(codewords, 300), 1.2)
    best = (soft @ (1 - 2.0 * codewords.T)).max(axis=1)
    found = np.sum(soft * (1 - 2.0 * code.encode(code.decode(soft))), axis=1)
    np.testing.assert_allclose(found, best, atol=0.1)  # soft values are quantized
    assert np.mean(found > best - 1e-9) > 0.97


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
def test_long_codewords_decode_at_any_scale(scale):
    rng, code = np.random.default_rng(4), ConvolutionalCode(100_001, "1/2")
    bits = random_bits(rng, 1, code.dimension)
    soft = bpsk(rng, code.encode(bits), 0.4)
    soft[:, ::50] = np.nan
    soft[:, 5000:6000] *= 1e3
    assert np.array_equal(code.decode(np.float32(scale) * soft), bits)


@pytest.mark.parametrize(("rate", "distance"), [("1/4", 20), ("1/2", 10), ("3/4", 5)])
def test_free_distances_are_the_published_ones(rate, distance):
    code = ConvolutionalCode({"1/4": 80, "1/2": 40, "3/4": 28}[rate], rate)
    messages = list(itertools.product((0, 1), repeat=code.dimension))[1:]
    assert code.encode(messages).sum(axis=1).min() == distance


def cross(frame, count, snr_db, H=None, seed=5):
    """The bytes sent, and the arguments for `decode`."""
    rng = np.random.default_rng(seed)
    data = rng.integers(256, size=(count, frame.n_bytes))
    if H is None:
        H = oracle.gaussian(rng, count, 1, frame.n_tx, frame.n_tx)
    noise_var = frame.n_tx * 10 ** (-snr_db / 10)
    Y = H @ frame.encode(data)
    return data, (Y + np.sqrt(noise_var) * oracle.gaussian(rng, *Y.shape), H, noise_var)


def frame_errors(frame, method, *arguments):
    data, received = cross(frame, *arguments)
    return np.any(frame.decode(*received, method) != data, axis=1).mean()


@pytest.mark.parametrize("method", intforce.METHODS)
@pytest.mark.parametrize(("order", "code"), [*PAIRINGS, (4, "none"), (64, "none")])
def test_every_pairing_decodes_at_high_snr(order, code, method):
    for n_tx, symbols, group in [(1, 41, 1), (2, 240, 1), (2, 13, 5), (5, 9, 7)]:
        assert frame_errors(Frame(n_tx, order, code, symbols, group), method, 5, 80) == 0


@pytest.mark.parametrize("method", intforce.METHODS)
def test_the_intervals_of_a_group_may_have_unrelated_channels(method):
    H = oracle.gaussian(np.random.default_rng(9), 20, 12, 3, 3)
    assert frame_errors(Frame(3, 16, "cc-1/2", 10, 12), method, 20, 70, H) == 0


@pytest.mark.parametrize(("order", "code"), PAIRINGS)
def test_the_fraction_is_information_bits_per_transmitted_bit(order, code):
    sent = 2 * 12_000 * np.log2(order)
    rate = 8 * Frame(2, order, code, 12_000).n_bytes / sent
    assert rate == pytest.approx({"cc-1/2": 0.5, "cc-3/4": 0.75}[code], rel=0.002)


def test_integer_combinations_of_rails_are_codewords():
    frame, code = Frame(2, 16, "cc-3/4", 240), ConvolutionalCode(240, "1/2")
    x = frame.encode(np.random.default_rng(6).integers(256, size=frame.n_bytes))[0]
    combined = np.array([3 + 2j, -1 + 5j]) @ np.round(x / reference.step(16) + reference.centre(16))
    rails = np.float32([combined.real, combined.imag]) % 2
    assert np.array_equal(code.encode(code.decode(1 - 2 * rails)), rails)


@pytest.mark.parametrize(("order", "code", "snr_db"), [(4, "cc-1/2", 12), (16, "cc-1/2", 20)])
def test_decoding_the_combinations_beats_the_alternatives(order, code, snr_db):
    frame = Frame(2, order, code, 240)
    fer = {m: frame_errors(frame, m, 3000, snr_db) for m in ("ml", "clll-svd", "lr-mmse", "mmse")}
    assert fer["ml"] <= fer["clll-svd"] < fer["mmse"] / 3
    assert fer["lr-mmse"] == pytest.approx(fer["clll-svd"], rel=0.1)


@pytest.mark.parametrize("method", ["mmse", "clll-svd"])
def test_soft_values_are_weighted_by_each_intervals_noise(method):
    # Zero forcing would turn every fourth interval into noise louder than the signal.
    H = np.tile(np.eye(2), (8, 1, 1)) * np.tile([1, 1, 1, 0.02], 2)[:, None, None]
    assert frame_errors(Frame(2, 4, "cc-1/2", 30, 8), method, 200, 14, H) == 0


@pytest.mark.parametrize("n", [2, 3])
def test_a_group_does_well_whether_its_channels_are_alike_or_not(n):
    rng, frame = np.random.default_rng(7), Frame(n, 4, "cc-1/2", 20, 12)
    unrelated = oracle.gaussian(rng, 1500, 12, n, n)
    similar = oracle.gaussian(rng, 1500, 1, n, n) + 0.05 * unrelated
    errors = {
        method: [
            frame_errors(frame, method, 1500, *case) for case in ((13, similar), (7, unrelated))
        ]
        for method in ("clll-svd", "mmse")
    }
    assert errors["clll-svd"][0] < errors["mmse"][0] / 3
    assert 0 < errors["clll-svd"][1] < (0.4 if n == 2 else 0.8) * errors["mmse"][1]


@pytest.mark.parametrize("method", ["clll-svd", "successive", "ml"])
@pytest.mark.parametrize("n", [2, 3, 4])
def test_a_group_decodes_without_raising_at_any_rank_and_snr(n, method):
    rng, frame = np.random.default_rng(4), Frame(n, 16, "cc-1/2", 8, 5)
    data = rng.integers(256, size=frame.n_bytes)
    for rank in (0, 1, n - 1, n):
        H = oracle.gaussian(rng, n, rank) @ oracle.gaussian(rng, rank, n)
        for noise_var in (0, 1e-10, 1, 1e60, np.nan):
            decoded = frame.decode(H @ frame.encode(data), H, noise_var, method)
            assert np.array_equal(decoded, data) or rank < n or not noise_var < 1


def test_uncoded_frames_are_scrambled_bits_in_gray_labels():
    state = [int(bit) for bit in f"{0x5A5A5A:023b}"]
    for _ in range(2 * 11 * 6):
        state.append(state[-23] ^ state[-18])
    frame = Frame(2, 64, "none", 11)
    data = np.random.default_rng(8).integers(256, size=frame.n_bytes, dtype=np.uint8)
    bits = np.unpackbits(data, count=2 * 11 * 6) ^ state[23:]
    labels = bits.reshape(2, 11, 6) @ 2 ** np.arange(5, -1, -1)
    assert np.array_equal(frame.encode(data)[0], intforce.modulate(labels, 64))
