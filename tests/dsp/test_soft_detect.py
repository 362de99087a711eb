# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import oracle
import pytest
from gnuradio import intforce
from gnuradio.intforce import reference
from gnuradio.intforce.dsp.arrays import FORCING

SIZES_AND_METHODS = [(2, "ml"), (2, "mmse"), (2, "clll-svd"), (3, "ml"), (3, "mmse")]


def link(n_tx, n_rx, order, snr_db, count=3, T=21, seed=1):
    rng = np.random.default_rng(seed)
    labels = rng.integers(order, size=(count, n_tx, T))
    H = oracle.gaussian(rng, count, n_rx, n_tx)
    noise_var = n_tx * 10 ** (-snr_db / 10) * rng.uniform(0.5, 2, (count, n_rx))
    noise = np.sqrt(noise_var)[..., None] * oracle.gaussian(rng, count, n_rx, T)
    return labels, (H @ intforce.modulate(labels, order) + noise).astype(np.complex64), H, noise_var


def label_bits(labels, order):
    return labels[..., None] >> np.arange(order.bit_length() - 2, -1, -1) & 1


def brute_force(Y, H, noise_var, order):
    n_tx, weight = H.shape[-1], noise_var[..., None] ** -0.5
    points = intforce.modulate(np.arange(order), order)
    received = (weight * H) @ points[np.indices([order] * n_tx).reshape(n_tx, -1)]
    distances = (np.abs((weight * Y)[..., None] - received[..., None, :]) ** 2).sum(axis=1)
    distances = distances.reshape(*distances.shape[:2], *[order] * n_tx)
    others = itertools.combinations(range(n_tx + 1, 1, -1), n_tx - 1)
    by_label = np.stack([distances.min(axis=axes) for axes in others], axis=1)[..., None]
    bits = label_bits(np.arange(order), order)
    return np.where(bits, by_label, np.inf).min(-2) - np.where(bits, np.inf, by_label).min(-2)


def assert_close(found, expected):
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-5 * np.abs(expected).max())


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(
    ("n_tx", "n_rx", "order", "T"),
    [(1, 1, 4, 1), (1, 3, 256, 21), (2, 2, 4, 530), (2, 8, 16, 21), (2, 3, 64, 17), (2, 2, 256, 1)],
)
def test_ml_is_brute_force_for_one_or_two_streams(n_tx, n_rx, order, T):
    for snr_db in (-20, 15, 60):
        _, *received = link(n_tx, n_rx, order, snr_db, T=T)
        assert_close(intforce.soft_detect(*received, "ml", order), brute_force(*received, order))


@pytest.mark.parametrize(
    ("n_tx", "n_rx", "order", "T"),
    [(3, 3, 4, 50), (3, 5, 16, 9), (3, 3, 64, 1), (4, 4, 16, 2), (8, 8, 4, 1)],
)
def test_ml_is_brute_force_for_more_streams(n_tx, n_rx, order, T):
    for snr_db in (-5, 15, 60):
        _, *received = link(n_tx, n_rx, order, snr_db, 2, T)
        assert_close(intforce.soft_detect(*received, "ml", order), brute_force(*received, order))


@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.parametrize("fault", ["equal columns", "silent stream", "weak stream", "zero"])
def test_ml_is_brute_force_at_any_rank(n, fault):
    _, Y, H, noise_var = link(n, n, 16, 20, T=5)
    H[..., 0] = {"equal columns": H[..., 1], "weak stream": 1e-3 * H[..., 0]}.get(fault, 0)
    H *= fault != "zero"
    assert_close(intforce.soft_detect(Y, H, noise_var, order=16), brute_force(Y, H, noise_var, 16))


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(
    ("n_tx", "n_rx", "order", "T"),
    [(2, 2, 4, 1), (2, 3, 16, 21), (2, 2, 64, 21), (2, 8, 256, 3), (4, 4, 64, 21), (8, 8, 256, 21)],
)
def test_mmse_takes_the_other_streams_for_gaussian_noise(n_tx, n_rx, order, T):
    for snr_db in (-20, 15, 50):
        _, Y, H, noise_var = link(n_tx, n_rx, order, snr_db, T=T)
        found = intforce.soft_detect(Y, H, noise_var, "mmse", order)
        for i in range(n_tx):
            rest = np.delete(H, i, axis=-1)
            R = rest @ rest.conj().swapaxes(1, 2) + noise_var[..., None] * np.eye(n_rx)
            whiten = np.linalg.inv(np.linalg.cholesky(R))
            alone = brute_force(whiten @ Y, whiten @ H[..., [i]], np.ones(n_rx), order)
            assert_close(found[:, [i]], alone)


def surprise(ratios, labels, order):
    """The bits that a decoder still lacks for each bit sent."""
    return np.logaddexp(0, ratios * (2 * label_bits(labels, order) - 1)).mean() / np.log(2)


@pytest.mark.parametrize(("order", "snr_db"), [(4, 8), (16, 16), (64, 22)])
def test_the_reference_list_tells_a_decoder_nearly_all_that_brute_force_does(order, snr_db):
    labels, *received = link(2, 2, order, snr_db, 300, 2)
    exact = brute_force(*received, order)
    found = reference.soft_detect(*received, reference.choose_A(*received[1:]), order)
    assert np.mean((found < 0) == (exact < 0)) > 0.99
    assert np.isclose(found, exact)[np.abs(exact) < 3].mean() > 0.85
    best, ours, mmse = (
        surprise(ratios, labels, order)
        for ratios in (exact, found, intforce.soft_detect(*received, "mmse", order))
    )
    assert ours - best < (mmse - best) / 4


def assert_like_the_reference(method, received, order, A):
    """Rounding may send a rare vector to another list."""
    found = intforce.soft_detect(*received, method, order)
    expected = reference.soft_detect(*received, A, order)
    assert np.isclose(found, expected, rtol=1e-3, atol=1e-3).all(axis=(1, 3)).mean() > 0.98


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(
    ("n_rx", "order", "T"),
    [(2, 4, 17), (3, 16, 1), (2, 64, 14), (8, 64, 17), (2, 256, 3), (3, 256, 16)],
)
def test_the_list_is_that_of_the_reference(n_rx, order, T):
    for snr_db in (-10, 20, 50):
        _, *received = link(2, n_rx, order, snr_db, 70, T)
        assert_like_the_reference("clll-svd", received, order, intforce.design(*received[1:]).A)


@pytest.mark.parametrize("method", FORCING)
def test_every_integer_forcing_method_lends_its_A(method):
    _, *received = link(2, 2, 64, 25, 70, 3)
    assert_like_the_reference(method, received, 64, intforce.design(*received[1:], method).A)


@pytest.mark.parametrize("A", [[[1, 1j], [1, 1 + 1j]], [[2, 1], [1, 2]], [[1 + 2j, 0], [1, 1]]])
def test_a_function_may_choose_any_valid_A(A):
    def mine(H, noise_var):
        return np.tile(A, (len(H), 1, 1))

    _, *received = link(2, 2, 16, 15, 70, 3)
    assert_like_the_reference(mine, received, 16, mine(*received[1:]))
    labels, *received = link(2, 2, 16, 70)
    assert np.array_equal(intforce.soft_detect(*received, mine, 16) < 0, label_bits(labels, 16))


def test_an_invalid_A_warns_and_costs_only_its_channel():
    _, *received = link(2, 2, 16, 15, 70, 3)
    A = intforce.design(*received[1:]).A
    expected = intforce.soft_detect(*received, "clll-svd", 16)
    A[66], expected[66] = 2 * np.eye(2), 0
    with pytest.warns(intforce.InvalidAWarning):
        assert_close(intforce.soft_detect(*received, lambda *_: A, 16), expected)


@pytest.mark.parametrize("method", ["clll-svd", "mmse"])
@pytest.mark.parametrize("snr_db", [30, 100])
def test_a_stream_that_is_heard_alone_gets_its_exact_ratios(method, snr_db):
    _, Y, H, noise_var = link(2, 2, 16, snr_db)
    H[0, :, 0] = H[1, :, 1] = H[2] = 0
    found = intforce.soft_detect(Y, H, noise_var, method, 16)
    np.testing.assert_allclose(
        found, exact := brute_force(Y, H, noise_var, 16), atol=1e-4 * np.abs(exact).max()
    )


def test_integer_forcing_is_exact_for_one_stream_and_names_ml_for_three():
    _, *received = link(1, 2, 16, 10)
    assert_close(intforce.soft_detect(*received, "clll", 16), brute_force(*received, 16))
    with pytest.raises(ValueError, match=r"'clll' .* at most 2 streams, not 3; use 'ml'"):
        intforce.soft_detect(*link(3, 3, 4, 10)[1:], "clll")


@pytest.mark.parametrize("method", ["ml", "mmse"])
@pytest.mark.parametrize(("n", "order"), [(2, 256), (4, 256), (6, 16)])
def test_the_signs_are_the_decisions_of_detect(n, order, method):
    _, *received = link(n, n, order, 25)
    decided = label_bits(intforce.detect(*received, method, order), order)
    assert np.array_equal(intforce.soft_detect(*received, method, order) < 0, decided)


@pytest.mark.parametrize(("n", "method"), SIZES_AND_METHODS)
def test_scale_precision_threads_and_mixed_antennas_change_nothing(n, method):
    _, Y, H, noise_var = link(n, n, 16, 15)
    expected = intforce.soft_detect(Y, H, noise_var, method, 16)
    for scale, dtype in [(1e-33, Y.dtype), (1e33, Y.dtype), (1e-100, complex), (1e100, complex)]:
        scaled = scale * Y.astype(dtype), scale * H, scale**2 * noise_var
        assert_close(intforce.soft_detect(*scaled, method, 16, threads=2), expected)
    mix = oracle.gaussian(np.random.default_rng(2), n, n)
    R = mix * noise_var[:, None, :] @ mix.conj().T
    mixed = intforce.soft_detect(mix @ Y, mix @ H, method=method, order=16, noise_cov=R)
    assert_close(mixed, expected)


def test_leading_dimensions_broadcast():
    _, Y, H, _ = link(2, 3, 64, 20)
    assert intforce.soft_detect(Y[0], H[0], 0.1, order=64).shape == (2, 21, 6)
    assert intforce.soft_detect(Y[:, None], H, 0.1).shape == (3, 3, 2, 21, 2)
    assert intforce.soft_detect(Y[..., :0], H, 0.1).shape == (3, 2, 0, 2)


def test_a_search_at_its_work_limit_warns_and_still_gives_useful_ratios():
    labels, *received = link(8, 8, 256, 60, T=4)
    with pytest.warns(intforce.WorkLimitWarning) as caught:
        found = intforce.soft_detect(*received, order=256, work_limit=50)
    assert caught[0].message.count == 3 * 4
    assert np.isfinite(found).all()
    assert np.array_equal(np.sign(found), 1 - 2 * label_bits(labels, 256))


@pytest.mark.parametrize(("n", "method"), SIZES_AND_METHODS)
def test_bad_arguments_are_named(n, method):
    _, Y, H, noise_var = link(n, n, 4, 20)
    with pytest.raises(ValueError, match=r"method='zf' is not one of clll-svd, .*, mmse, ml"):
        intforce.soft_detect(Y, H, noise_var, "zf")
    Y[2, 1, 20] = np.inf
    with pytest.raises(ValueError, match=r"Y\[2, 1, 20\]"):
        intforce.soft_detect(Y, H, noise_var, method)
