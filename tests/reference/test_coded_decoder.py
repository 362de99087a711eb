# SPDX-License-Identifier: GPL-3.0-or-later
"""The reference's coded decoder against brute force, and the C++ one against the reference."""

import itertools

import numpy as np
import oracle
import pytest
from gnuradio.intforce import reference
from gnuradio.intforce.intforce_python import ConvolutionalCode, LdpcCode
from gnuradio.intforce.reference import decoder
from own_codes import Levels

GROUP, SYMBOLS = 24, 10


class OneWord:
    """A compiled code, one word at a time."""

    def __init__(self, kind=ConvolutionalCode, rate="1/2"):
        self._code = kind(GROUP * SYMBOLS, rate)
        self.length, self.dimension = GROUP * SYMBOLS, self._code.dimension

    def encode(self, bits):
        return self._code.encode(np.uint8([bits]))[0]

    def decode(self, soft):
        return self._code.decode(np.float32([soft]))[0]


class Recording:
    """A code that keeps the soft values that it was given."""

    def __init__(self, code):
        self.length, self.dimension, self.encode = code.length, code.dimension, code.encode
        self._code, self.given = code, []

    def decode(self, soft):
        self.given.append(soft.astype(float))
        return self._code.decode(soft)


def received(rng, frame, snr_db):
    """Each level's messages, and Y, H and the noise, on unrelated channels."""
    (sent, x), H = frame.random(rng), oracle.gaussian(rng, GROUP, 2, 2)
    noise_var = 2 * 10 ** (-snr_db / 10)
    return sent, (H @ x + np.sqrt(noise_var) * oracle.gaussian(rng, *x.shape), H, noise_var)


def filtered(Y, H, noise_var):
    A = reference.choose_A(H, noise_var)
    B = reference.filter_matrix(A, H, noise_var)
    return B @ Y, A, *reference.noise_coupling(A, B, H, noise_var)


def first_metrics(rows, A, coupling, own_noise, order):
    z = reference.to_integers(rows, A, order).transpose(2, 0, 1).reshape(-1, 2)
    each = (np.concatenate([array] * SYMBOLS) for array in (A, coupling, own_noise))
    scale = reference.step(order) ** 2
    return scale * decoder.class_metrics(z, *each, round(order**0.5) - 1)


def test_class_metrics_are_nearly_always_those_of_trying_every_integer_in_reach():
    frame = Levels(2, [OneWord()] * 2, GROUP)
    _, (Y, H, noise_var) = received(np.random.default_rng(1), frame, 15)
    rows, A, *noise = filtered(Y, H, noise_var)
    ours = first_metrics(rows, A, *noise, 16).reshape(16, SYMBOLS, GROUP)
    s, M = oracle.box(2, 4) + (1 + 1j), reference.noise_matrix(H, noise_var)
    classes = (s.view(float) % 2 @ [1, 2, 4, 8]).astype(int)
    sendable = s[np.all((s.view(float) >= 0) & (s.view(float) <= 3), axis=1)]
    best = np.empty_like(ours)
    for k in range(GROUP):
        rails, limits = ((each @ A[k].T).view(float) for each in (s, sendable))
        allowed = np.all((rails >= limits.min(axis=0)) & (rails <= limits.max(axis=0)), axis=1)
        x = reference.step(16) * (s[allowed] - reference.centre(16))
        error = rows[k].T[:, None] - x @ A[k].T
        weights = np.linalg.inv(A[k] @ M[k] @ A[k].conj().T)
        distance = np.einsum("tsi,ij,tsj->ts", error.conj(), weights, error).real
        best[..., k] = [distance[:, classes[allowed] == c].min(axis=1) for c in range(16)]
    assert np.mean(np.isclose(ours, best)) > 0.85
    assert np.mean(ours.argmin(axis=0) == best.argmin(axis=0)) > 0.99


@pytest.mark.parametrize(("order", "snr_db"), [(4, 4), (16, 10), (64, 8)])  # too weak for the cap
def test_cxx_gives_its_codes_the_soft_values_of_the_reference(order, snr_db, monkeypatch):
    plain = OneWord()
    codes = [Recording(plain) for _ in range(round(np.log2(order)) // 2)]
    frame = Levels(2, codes, GROUP)
    _, link = received(np.random.default_rng(2), frame, snr_db)
    frame.decode(*link)
    given, agreeing = [soft for code in codes for soft in code.given], []

    def in_the_order_of_cxx(metrics, rail_sum):
        """C++ rates the sums on a sample of the places, and so may take them in another order."""
        soft = soft_values(metrics, rail_sum)
        return soft * (np.mean(np.abs(soft - given[len(agreeing)]) < 0.01) > 0.3)

    def decode(level, soft):
        agreeing.append(np.mean(np.abs(soft - given[len(agreeing)]) < 0.01))
        return plain.decode(given[len(agreeing) - 1])

    soft_values = decoder.soft_values
    monkeypatch.setattr(decoder, "soft_values", in_the_order_of_cxx)
    reference.decode_frame(*filtered(*link), order, decode, lambda _, bits: plain.encode(bits))
    assert agreeing == [1] * 4 * len(codes)


@pytest.mark.parametrize(
    ("order", "snr_db", "kind", "rates"),
    [
        (4, 3, ConvolutionalCode, ["1/2"]),
        (16, 15, LdpcCode, ["1/2", "5/6"]),
        (64, 22, LdpcCode, ["1/2", "5/6", "11/12"]),
    ],
)
def test_cxx_and_the_reference_lose_as_many_frames(order, snr_db, kind, rates):
    rng, codes = np.random.default_rng(3), [OneWord(kind, rate) for rate in rates]
    frame, good = Levels(2, codes, GROUP), []
    for _ in range(60):
        sent, link = received(rng, frame, snr_db)
        messages = reference.decode_frame(
            *filtered(*link),
            order,
            decode=lambda level, soft: codes[level].decode(soft),
            encode=lambda level, message: codes[level].encode(message),
        )
        good.append(
            [all(map(np.array_equal, each, sent)) for each in (messages, frame.decode(*link))]
        )
    in_numpy, compiled = np.transpose(good)
    assert 12 <= in_numpy.sum() <= 54, "the SNR does not test anything"
    # Near the threshold, the order of the sums decides about one frame in ten.
    assert abs(in_numpy.sum() - compiled.sum()) <= 6 and np.mean(in_numpy == compiled) > 0.8


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(("order", "snr_db"), [(4, 8), (16, 17), (256, 28)])
def test_a_quick_decoder_gets_the_least_cost_of_flipping_each_rail(order, snr_db):
    """By brute force over the 16 classes, with each rail of A s taken by itself."""
    frame = Levels(2, [OneWord()] * (round(np.log2(order)) // 2), GROUP)
    (sent, link), given = received(np.random.default_rng(4), frame, snr_db), []

    def genie(level, soft):
        given.append(soft)
        return sent[level][(len(given) - 1) % 4]

    assert np.array_equal(frame.decode(*link, quick=genie), sent)
    rows, A, *_ = filtered(*link)
    M = reference.noise_matrix(*link[1:])
    weights = reference.step(order) ** 2 / np.einsum("kij,kjl,kil->ki", A, M, A.conj()).real
    top = round(order**0.5) - 1
    z = reference.to_integers(rows, A, order)
    classes = decoder.CLASSES[:, 0::2] + 1j * decoder.CLASSES[:, 1::2]
    costs = np.zeros((16, SYMBOLS, GROUP))
    for k, i, part in itertools.product(range(GROUP), range(2), (np.real, np.imag)):
        corners = part(top * classes @ A[k, i])
        integers = np.arange(corners.min(), corners.max() + 1)
        distances = weights[k, i] * (part(z[k, i])[:, None] - integers) ** 2
        for c, parity in enumerate(part(classes @ A[k, i]) % 2):
            costs[c, :, k] += distances[:, integers % 2 == parity].min(axis=1)
    expected = [decoder.soft_values(costs.reshape(16, -1), 1 << rail) for rail in range(4)]
    # The decoder also trusts a few places less, where noise looks like interference.
    assert np.mean(np.abs(np.clip(expected, -31, 31) - given[:4]) < 0.51) > 0.9


@pytest.mark.parametrize("accepted", [0, 3])
def test_what_a_quick_decoder_gave_before_it_failed_is_forgotten(accepted):
    frame = Levels(2, [OneWord()] * 2, GROUP)
    _, link = received(np.random.default_rng(5), frame, 12)
    answers = itertools.cycle([1] * accepted + [None])
    tried = frame.decode(*link, quick=lambda level, soft: next(answers))
    assert np.array_equal(tried, frame.decode(*link))
