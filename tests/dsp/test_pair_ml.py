# SPDX-License-Identifier: GPL-3.0-or-later
"""Maximum likelihood for two streams against brute force, however its lanes are filled."""

import numpy as np
import oracle
import pytest
from gnuradio import intforce

pytestmark = pytest.mark.usefixtures("instruction_set")


@pytest.mark.parametrize("precision", [np.complex64, np.complex128])
@pytest.mark.parametrize(("order", "n_rx"), [(4, 2), (4, 3), (16, 2), (64, 8)])
@pytest.mark.parametrize(("count", "length"), [(131, 1), (19, 3), (70, 14), (3, 33), (1, 520)])
def test_decisions_and_ratios_are_exact(count, length, order, n_rx, precision):
    rng, bits = np.random.default_rng(length), order.bit_length() - 1
    count = min(count, 600_000 // (length * order**2) + 1)
    _, Y, H, noise_var = oracle.link(rng, count, 2, n_rx, order, 2 * bits, length)
    Y, H = Y.astype(precision), H.astype(precision)
    labels = np.indices((order, order)).reshape(2, -1)
    heard = H @ oracle.constellation(order)[labels]
    distances = sum(np.abs(Y[:, r, :, None] - heard[:, r, None]) ** 2 for r in range(n_rx))

    found = intforce.detect(Y, H, noise_var, "ml", order).astype(int)
    chosen = np.take_along_axis(distances, (found[:, 0] * order + found[:, 1])[..., None], -1)
    np.testing.assert_allclose(chosen[..., 0], distances.min(-1), atol=1e-4)

    ratios = intforce.soft_detect(Y, H, noise_var, "ml", order)
    for stream, bit in np.ndindex(2, bits):
        one = labels[stream] >> (bits - 1 - bit) & 1 == 1
        exact = (distances[..., one].min(-1) - distances[..., ~one].min(-1)) / noise_var
        np.testing.assert_allclose(ratios[:, stream, :, bit], exact, atol=2e-3, rtol=1e-4)


@pytest.mark.parametrize("length", [1, 20])
def test_streams_that_cannot_be_told_apart_still_give_a_likeliest_vector(length):
    H = np.ones((9, 2, 2))
    x = oracle.constellation(16)[np.random.default_rng(1).integers(16, size=(9, 2, length))]
    found = intforce.modulate(intforce.detect(H @ x, H, 1e-3, "ml", 16), 16)
    np.testing.assert_allclose(H @ found, H @ x, atol=1e-5)
