# SPDX-License-Identifier: GPL-3.0-or-later
"""The one A for all the channels that a codeword crosses."""

import numpy as np
import oracle
import pytest
from gnuradio import intforce
from gnuradio.intforce import intforce_python as kernels
from gnuradio.intforce import reference
from gnuradio.intforce.dsp.checks import design_options

pytestmark = pytest.mark.usefixtures("instruction_set")


def selective(rng, count, n, echo, snr_db=15):
    """Two paths across `count` subcarriers: H, the noise's RMS, and each channel's M."""
    turns = np.exp(2j * np.pi * np.arange(count) / count)[:, None, None]
    H = (oracle.gaussian(rng, n, n) + echo * oracle.gaussian(rng, n, n) * turns).astype(
        np.complex64
    )
    rms = np.full((count, n), np.sqrt(n) * 10 ** (-snr_db / 20), np.float32)
    white = H.astype(complex) / rms[..., None]
    return H, rms, np.linalg.inv(np.eye(n) + white.conj().swapaxes(1, 2) @ white)


def choose(H, rms, method, offered=None):
    return kernels.choose_for_codeword(H, rms, offered, 4, design_options(method))


def noise_of(A, M, method):
    if method != "successive":
        return reference.row_noise(A, M)
    return np.abs(np.linalg.cholesky(A @ M @ A.conj().T).diagonal(0, 1, 2)) ** 2


def confusion(noise, neighbours):
    one = np.exp(-(reference.step(4) ** 2) / (4 * noise))
    return np.sum(neighbours * one / (1 + (neighbours - 1) * one**2), axis=0).max()


@pytest.mark.parametrize("count", [1, 4, 48, 200])
@pytest.mark.parametrize("n", [2, 3, 4])
def test_a_suits_the_sum_of_the_channels_and_mmse_takes_over_when_it_is_better(n, count):
    rng, verdicts = np.random.default_rng(1), set()
    for echo in np.linspace(0, 1, 8):
        H, rms, M = selective(rng, count, n, echo)
        (A, forced), total = choose(H, rms, "clll"), M.sum(axis=0)
        mean_channel = np.linalg.cholesky(np.linalg.inv(total / count) - np.eye(n)).conj().T
        expected = reference.choose_A(mean_channel, 1, "clll")
        np.testing.assert_allclose(
            reference.row_noise(A, total), reference.row_noise(expected, total)
        )
        plain = M.diagonal(0, 1, 2).real
        assert forced == (
            confusion(reference.row_noise(A, M), 2) <= confusion(plain / (1 - plain), 1)
        )
        verdicts.add(forced)
    assert verdicts == {False, True} or count == 1


@pytest.mark.parametrize("count", [4, 200])
def test_successive_chooses_for_the_noise_left_after_cancellation(count):
    """The peer is the HKZ basis of the summed M, which takes one cancellation for all channels."""
    rng, ratios = np.random.default_rng(2), []
    for _ in range(40):
        H, rms, M = selective(rng, count, 4, 0.4, 20)
        A, _ = choose(H, rms, "successive")
        assert abs(np.linalg.det(A)) == pytest.approx(1, abs=1e-3)
        peer = intforce.reduce_basis(np.linalg.cholesky(M.sum(axis=0)), "hkz")[1]
        ours, theirs = (confusion(noise_of(a, M, "successive"), 2) for a in (A, peer))
        ratios.append(ours / theirs)
    assert max(ratios) < 1.001
    assert min(ratios) < 0.8


@pytest.mark.parametrize("method", ["clll", "successive"])
@pytest.mark.parametrize(("n", "count"), [(2, 48), (4, 70)])
def test_the_best_valid_offer_is_taken(n, count, method):
    H, rms, M = selective(np.random.default_rng(3), count, n, 0.3)
    offers = intforce.design(H, rms**2, method).A.astype(np.complex64)
    worst = [noise_of(A.astype(complex), M, method).sum(axis=0).max() for A in offers]
    offers[0], worst[0] = 0, np.inf
    A, forced = choose(H, rms, method, offers)
    assert forced
    assert noise_of(A, M, method).sum(axis=0).max() == pytest.approx(min(worst))
    assert np.array_equal(choose(H, rms, method, 2 * offers)[0], choose(H, rms, method)[0])


@pytest.mark.parametrize("method", ["clll-svd", "successive"])
@pytest.mark.parametrize("n", [2, 4, 8])
def test_a_is_valid_at_any_rank_and_snr(n, method):
    rng = np.random.default_rng(4)
    for rank in (0, 1, n - 1):
        H = oracle.gaussian(rng, n, rank) @ oracle.gaussian(rng, rank, n)
        for rms in (0, 1e-5, 1, 1e30, np.nan):
            H_all = np.tile(H.astype(np.complex64), (5, 1, 1))
            A, _ = choose(H_all, np.full((5, n), rms, np.float32), method)
            assert np.abs(A).max() < 2**24
            assert oracle.independent_mod_2(A.astype(complex))
