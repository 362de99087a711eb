# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels are designed side by side in vector lanes: none may notice its neighbours."""

import functools
import itertools

import numpy as np
import oracle
import pytest
from batching import assorted, in_pieces
from gnuradio import intforce
from gnuradio.intforce import reference

pytestmark = pytest.mark.usefixtures("instruction_set")


@pytest.mark.parametrize("method", ["clll-svd", "successive", "zf", "lr-mmse"])
@pytest.mark.parametrize(("n_tx", "n_rx"), [(2, 2), (2, 3), (4, 4), (5, 6)])
def test_a_design_does_not_depend_on_how_the_batch_is_cut(n_tx, n_rx, method):
    _, H, noise_var = assorted(n_tx, n_rx, 0)
    design = functools.partial(intforce.design, method=method)
    whole, pieces = design(H, noise_var), in_pieces(design, H, noise_var)
    for field in ("A", "B", "effective_noise"):
        joined = np.concatenate([getattr(piece, field) for piece in pieces])
        assert np.array_equal(joined, getattr(whole, field))


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("method", ["clll-svd", "svd", "mmse", "zf"])
def test_decisions_do_not_depend_on_how_the_batch_is_cut(method, dtype):
    Y, H, noise_var = assorted(2, 2, 1027)
    detect = functools.partial(intforce.detect, method=method, order=16)
    whole = detect(Y.astype(dtype), H, noise_var)
    for length in (1, 2, 4, 5, 9, 14, 17, 33, 1025):
        pieces = in_pieces(detect, Y[..., :length].astype(dtype), H, noise_var)
        assert np.array_equal(np.concatenate(pieces), whole[..., :length])
    assert np.array_equal(detect(Y.astype(dtype), H.astype(complex), noise_var, threads=3), whole)


@functools.cache
def hard_channels(n_rx, snr_db):
    """Channels on which CLLL alone misses the best A, with each algorithm's choice."""
    H = oracle.gaussian(np.random.default_rng(2), 4000, n_rx, 2)
    noise_var = 2 * 10 ** (-snr_db / 10)
    clll, best = (intforce.design(H, noise_var, m).effective_noise for m in ("clll", "hkz"))
    H = H[clll.sum(axis=1) > best.sum(axis=1) * (1 + 1e-9)][:30]
    methods = "clll-svd", "clll", "clll-joint", "svd"
    return H, noise_var, {m: reference.choose_A(H, noise_var, m) for m in methods}


@pytest.mark.parametrize(("n_rx", "snr_db"), [(2, 15), (2, 50), (3, 15)])
def test_channels_that_need_more_candidates_get_those_of_the_reference(n_rx, snr_db):
    H, noise_var, choices = hard_channels(n_rx, snr_db)
    assert len(H) > 10
    M = reference.noise_matrix(H, noise_var)
    Y = oracle.gaussian(np.random.default_rng(3), len(H), n_rx, 14).astype(np.complex64)
    for method, A in choices.items():
        noise = intforce.design(H, noise_var, method).effective_noise
        np.testing.assert_allclose(noise, reference.row_noise(A, M), rtol=1e-7)
    expected = reference.detect(Y, H, noise_var, A=choices["clll-svd"])
    assert np.array_equal(intforce.detect(Y, H, noise_var), expected)


@pytest.mark.parametrize("method", ["clll-svd", "hkz"])
@pytest.mark.parametrize(("snr_db", "order"), [(0, 4), (20, 16), (45, 256), (60, 256)])
def test_single_precision_decides_as_double_precision_does(snr_db, order, method):
    rng = np.random.default_rng(4)
    H, noise_var = oracle.gaussian(rng, 20_000, 2, 2), 2 * 10 ** (-snr_db / 10)
    H[::2, :, 1] = H[::2, :, 0] * H[::2, :1, 1] + H[::2, :, 1] * np.sqrt(noise_var)
    x = oracle.constellation(order)[rng.integers(order, size=(len(H), 2, 1))]
    Y = H @ x + np.sqrt(noise_var) * oracle.gaussian(rng, len(H), 2, 1)
    d = intforce.design(H, noise_var, method)
    r = reference.to_integers(d.B @ Y, d.A, order)
    clear = np.all(np.abs((r - np.round(r)).view(float)) < 0.499, axis=(1, 2))
    labels = intforce.detect(Y.astype(np.complex64), H, noise_var, method, order)
    s = np.round(
        oracle.constellation(order)[labels] / reference.step(order) + reference.centre(order)
    )
    wrong = np.any(reference.modulo(d.A @ s - np.round(r), order**0.5), axis=(1, 2))
    assert clear.mean() > 0.98
    assert not wrong[clear].any()


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("length", [1, 3, 14])
def test_a_value_that_is_not_finite_is_named_in_any_lane(length, dtype):
    Y, H, noise_var = assorted(2, 2, length, 70)
    for k, name in itertools.product(range(70), "YH"):
        arrays = {"Y": Y.astype(dtype), "H": H.astype(dtype)}
        arrays[name][k, k % 2, -1] = [np.nan, np.inf, complex(0, -np.inf)][k % 3]
        with pytest.raises(ValueError, match=rf"{name}\[{k}, {k % 2}, "):
            intforce.detect(**arrays, noise_var=noise_var)
    with pytest.raises(ValueError, match=r"H\[69, 1, 1\]"):
        intforce.design(arrays["H"], noise_var)
