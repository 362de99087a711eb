# SPDX-License-Identifier: GPL-3.0-or-later
"""The Golden precoder against its definition, and precoded frames against plain 4×4 ones."""

import itertools

import numpy as np
import pytest
from gnuradio import intforce
from gnuradio.intforce.dsp.frames import Frame
from gnuradio.intforce.dsp.precoding import effective_channel, generator, precode, stack
from gnuradio.intforce.intforce_python import joint_code


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / 2**0.5


def test_generator_is_unitary_with_the_golden_codes_least_determinant():
    G = generator("golden")
    np.testing.assert_allclose(G @ G.conj().T, np.eye(4), atol=1e-12)
    steps = [complex(*pair) for pair in itertools.product([-1, 0, 1], repeat=2)]
    differences = np.array([s for s in itertools.product(steps, repeat=4) if any(s)])
    determinants = np.linalg.det((differences @ G.T).reshape(-1, 2, 2))
    assert min(abs(determinants) ** 2) == pytest.approx(1 / 5)


@pytest.mark.parametrize("n_rx", [2, 3, 8])
@pytest.mark.parametrize(("order", "code"), [(16, "none"), (4, "cc-1/2"), (64, "cc-3/4")])
def test_precoded_frame_is_the_plain_frame_of_four_streams(n_rx, order, code):
    rng = np.random.default_rng(n_rx)
    golden, plain = Frame(2, order, code, 40, 3, "golden"), Frame(4, order, code, 20, 3)
    data = rng.integers(256, size=(30, plain.n_bytes), dtype=np.uint8)
    x = golden.encode(data)
    np.testing.assert_allclose(x, precode(plain.encode(data), "golden"), atol=1e-6)

    H, noise_var = gaussian(rng, 30, 3, n_rx, 2), np.linspace(0.5, 2, n_rx) / order
    Y = H @ x + np.sqrt(noise_var)[:, None] * gaussian(rng, 30, 3, n_rx, 40)
    found = golden.decode(Y, H, noise_var, "mmse")
    if n_rx <= 4:
        wide = stack(Y, "golden"), effective_channel(H, "golden"), np.tile(noise_var, 2)
        assert np.mean(found != plain.decode(*wide, "mmse")) < 0.002
    for method in intforce.METHODS:
        assert (golden.decode(H @ x, H, 1e-6, method) == data).all(), method


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((3, 240, "golden"), "n_tx=2"),
        ((2, 241, "golden"), "multiple of 2"),
        ((2, 2, "x"), "golden"),
    ],
)
def test_what_the_precoder_cannot_take_is_named(arguments, message):
    n_tx, symbols, precoder = arguments
    with pytest.raises(ValueError, match=message):
        Frame(n_tx, 4, "none", symbols, precoder=precoder)


def test_joint_code_has_the_rate_of_its_name():
    assert [joint_code(960, name).dimension for name in ("cc-1/2", "cc-3/4")] == [474, 714]
