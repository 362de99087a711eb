"""A function that chooses A, wherever the arrays take a method."""

import numpy as np
import oracle
import pytest
from gnuradio import intforce
from gnuradio.intforce import reference
from gnuradio.intforce.dsp.burst import BurstDecoder
from gnuradio.intforce.dsp.frames import Frame
from packet_chain import FORMATS, air

pytestmark = pytest.mark.usefixtures("instruction_set")


def built_in(H, noise_var):
    return intforce.design(H, noise_var).A


def shear(H, noise_var):
    """Valid, and no method's choice."""
    return np.tile(np.tri(H.shape[2]), (len(H), 1, 1))


@pytest.mark.parametrize(("n", "n_rx"), [(1, 1), (2, 2), (2, 3), (4, 4)])
def test_design_and_detect_use_the_functions_A_as_the_reference_does(n, n_rx):
    _, Y, H, noise_var = oracle.link(np.random.default_rng(0), 100, n, n_rx, 16, 20, 7)
    found, A = intforce.design(H, noise_var, shear), shear(H, noise_var)
    assert np.array_equal(found.A, A)
    np.testing.assert_allclose(found.B, reference.filter_matrix(A, H, noise_var), atol=1e-9)
    expected = reference.detect(Y, H, noise_var, "clll", 16, A=A)
    assert np.sum(intforce.detect(Y, H, noise_var, shear, 16) != expected) <= 2  # ties


def test_a_function_gets_flat_batches_and_may_change_them():
    shapes, H = [], oracle.gaussian(np.random.default_rng(1), 4, 5, 3, 2)

    def vandal(H, noise_var):
        shapes.append((H.shape, noise_var.shape))
        H[:] = noise_var[:] = 0
        return shear(H, noise_var)

    assert np.array_equal(intforce.design(H, 0.1, vandal).B, intforce.design(H, 0.1, shear).B)
    assert shapes == [((20, 3, 2), (20, 3))]


def test_identity_is_the_mmse_filter_with_the_modulo_slicer():
    _, Y, H, noise_var = oracle.link(np.random.default_rng(2), 100, 2, 2, 16, 15, 7)
    found = intforce.design(H, noise_var, "identity")
    assert np.array_equal(found.A, np.tile(np.eye(2), (100, 1, 1)))
    np.testing.assert_allclose(found.B, intforce.design(H, noise_var, "mmse").B)
    expected = reference.detect(Y, H, noise_var, "identity", 16)
    assert np.sum(intforce.detect(Y, H, noise_var, "identity", 16) != expected) <= 2  # ties


@pytest.mark.parametrize("bad", [[[2, 0], [0, 1]], [[1, 0.5], [0, 1]], [[np.nan, 0], [0, 1]]])
def test_an_invalid_A_is_counted_and_named_and_costs_only_its_interval(bad):
    def mine(H, noise_var):
        A = built_in(H, noise_var)
        A[[3, 70]] = bad
        return A

    H = oracle.gaussian(np.random.default_rng(3), 100, 2, 2)
    with pytest.warns(intforce.InvalidAWarning, match="2 of the 100 A from mine") as caught:
        found = intforce.design(H, 0.01, mine)
    assert caught[0].message.count == 2 and str(bad[0][0]) in str(caught[0].message)
    expected = intforce.design(H, 0.01).B
    expected[[3, 70]] = 0
    assert np.array_equal(found.B, expected) and not found.rate[[3, 70]].any()


def test_a_result_of_the_wrong_shape_is_refused_by_name():
    with pytest.raises(ValueError, match=r"returned float64 of shape \(2, 2\).*\(5, 2, 2\)"):
        intforce.design(np.ones((5, 2, 2)), 1, lambda H, noise_var: np.eye(2))


@pytest.mark.parametrize(
    ("n", "n_rx", "code", "precoder", "questions"),
    [
        (2, 2, "none", "none", 480),
        (2, 3, "ldpc-1/2", "none", 480),
        (2, 2, "none", "golden", 480),
        (2, 2, "ldpc-1/2", "golden", 40),
        (2, 3, "cc-1/2", "golden", 40),
        (3, 3, "cc-1/2", "none", 40),
    ],
)
def test_the_built_in_A_gives_the_built_in_frames_right_or_wrong(
    n, n_rx, code, precoder, questions
):
    rng, frame, asked = np.random.default_rng(4), Frame(n, 16, code, 20, 12, precoder), []
    data = rng.integers(256, size=(40, frame.n_bytes))
    H = oracle.gaussian(rng, 40, 1, n_rx, n) + 0.3 * oracle.gaussian(rng, 40, 12, n_rx, n)
    Y = H @ frame.encode(data) + 0.4 * oracle.gaussian(rng, 40, 12, n_rx, 20)
    found = frame.decode(Y, H, 0.16, lambda *link: asked.append(len(link[0])) or built_in(*link))
    assert np.array_equal(found, frame.decode(Y, H, 0.16)) and not np.array_equal(found, data)
    assert sum(asked) == questions
    assert not np.array_equal(found, frame.decode(Y, H, 0.16, shear))


def test_a_codewords_one_channel_has_the_mean_noise_of_its_intervals():
    rng, frame, asked = np.random.default_rng(5), Frame(3, 4, "cc-1/2", 20, 12), []
    H = oracle.gaussian(rng, 12, 4, 3)
    frame.decode(np.ones((12, 4, 20)), H, 0.1, lambda *link: asked.append(link) or shear(*link))
    mean = reference.noise_matrix(H, 0.1).mean(axis=0)
    np.testing.assert_allclose(reference.noise_matrix(*asked[0])[0], mean, atol=1e-6)


@pytest.mark.parametrize("n_rx", [2, 3])
def test_the_built_in_A_delivers_the_built_in_packets_in_every_format(n_rx):
    def arrived(method):
        decoder = BurstDecoder(n_rx, method)
        return [burst.payload for burst in decoder.feed(y) + decoder.flush()]

    _, y = air(FORMATS, n_rx, snr_db=16, lengths=[300])
    assert arrived(built_in) == arrived("clll-svd") != arrived(shear)
