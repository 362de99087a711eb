import numpy as np
import pytest
from gnuradio import intforce
from gnuradio.intforce.dsp.fading import FadingModel
from gnuradio.intforce.sim.joint_link import JointMmseLink


@pytest.mark.parametrize("order", [4, 16, 64, 256])
def test_soft_bits_are_those_of_a_search_over_the_constellation(order):
    rng = np.random.default_rng(order)
    H, noise_var = FadingModel(2, 3).draw(rng, 1), np.array([[0.02, 0.2, 0.05]])
    Y = rng.standard_normal((1, 3, 80)).view(complex).astype(np.complex64)
    soft = JointMmseLink(2, order, "cc-3/4", 40, 8).soft_bits(Y, H, noise_var)[0]

    white = H[0] / np.sqrt(noise_var.T)
    M = np.linalg.inv(np.eye(2) + white.conj().T @ white)
    error = np.diag(M).real[:, None]
    unbiased = M @ white.conj().T @ (Y[0] / np.sqrt(noise_var.T)) / (1 - error)
    labels = np.arange(order)
    distances = abs(unbiased[..., None] - intforce.modulate(labels, order)) ** 2
    for place in range(soft.shape[-1]):
        ones = labels >> place & 1 == 1
        gap = distances[..., ones].min(-1) - distances[..., ~ones].min(-1)
        np.testing.assert_allclose(
            soft[..., place], gap * (1 - error) / error, rtol=1e-3, atol=1e-2
        )


@pytest.mark.parametrize(("n_tx", "order", "code"), [(1, 4, "cc-1/2"), (3, 64, "cc-3/4")])
def test_bytes_cross_a_quiet_channel(n_tx, order, code):
    rng = np.random.default_rng(0)
    link, H = JointMmseLink(n_tx, order, code, 100, 11), FadingModel(n_tx, 4).draw(rng, 20)
    data = rng.integers(256, size=(20, 11), dtype=np.uint8)
    Y = (H @ link.encode(data)).astype(np.complex64)
    np.testing.assert_array_equal(link.decode(Y, H, np.full((20, 4), 1e-6)), data)
