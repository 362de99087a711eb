# SPDX-License-Identifier: GPL-3.0-or-later
"""The reference against the definitions in the paper, brute force and simulation; no C++."""

import ast
from pathlib import Path

import numpy as np
import oracle
import pytest
from gnuradio.intforce import reference

PAPER = ["clll-svd", "clll", "clll-joint", "svd"]


def channels(count, n, n_rx, snr_db):
    """H, each antenna's noise, and M from its definition."""
    rng = np.random.default_rng(1)
    H = oracle.gaussian(rng, count, n_rx, n)
    noise_var = n * 10 ** (-snr_db / 10 + rng.uniform(-0.5, 0.5, (count, n_rx)))
    return (
        H,
        noise_var,
        np.linalg.inv(np.eye(n) + H.conj().swapaxes(1, 2) @ (H / noise_var[..., None])),
    )


def test_it_imports_only_numpy_the_standard_library_and_itself():
    imported = set()
    for path in Path(reference.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level != 1:
                imported.add("." * node.level + (node.module or ""))
    allowed = "__future__ collections.abc functools itertools math numpy numpy.typing typing"
    assert "numpy" in imported and imported <= set(allowed.split())


@pytest.mark.parametrize("delta", [0.51, 0.75, 1])
@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (3, 5), (6, 6)])
def test_clll_meets_both_conditions_with_a_unimodular_matrix(shape, delta):
    G = oracle.gaussian(np.random.default_rng(2), 4, 10, *shape) * np.logspace(0, 2, shape[1])
    U = reference.clll(G, delta)
    assert np.array_equal(U, np.round(U))
    np.testing.assert_allclose(np.abs(np.linalg.det(U)), 1)
    for basis in (U @ G).reshape(-1, *shape):
        R = np.linalg.qr(basis.T, mode="r")
        mu, norm = np.triu(R / np.diag(R)[:, None], 1), np.abs(np.diag(R)) ** 2
        assert max(np.abs(mu.real).max(), np.abs(mu.imag).max()) <= 0.5 + 1e-9
        assert np.all(norm[1:] >= (delta - np.abs(np.diag(mu, 1)) ** 2 - 1e-9) * norm[:-1])


def test_with_two_streams_and_delta_1_algorithm_1_finds_the_best_A():
    H, noise_var, M = channels(20, 2, 2, 15)
    worst = reference.row_noise(reference.algorithm_1(H, noise_var, 1), M).max(axis=1)
    np.testing.assert_allclose(worst, [oracle.least_worst_noise(oracle.box(2, 5), m) for m in M])


def test_algorithm_2_finds_the_shortest_pair_for_one_antenna():
    H, pairs = oracle.gaussian(np.random.default_rng(3), 30, 1, 1), oracle.box(2, 4)
    for h in H / np.abs(H):  # so that P is 1 / noise_var
        length = np.abs(pairs[:, 0]) ** 2 / 30 + np.abs(pairs[:, 0] * h[0, 0] - pairs[:, 1]) ** 2
        c = reference.algorithm_2(h, 1 / 30, delta=1)[0, 0]
        assert length[pairs[:, 1] == c].min() == pytest.approx(np.sort(length)[1])


def test_algorithm_3_rounds_the_singular_vectors_whatever_their_phase():
    V = np.array([[0.8, 0.6j], [0.6j, 0.8]]) * np.exp([[0.8j], [2j]])
    rows = reference.algorithm_3(np.diag([3, 1]) @ V, 0.1)
    assert np.array_equal(rows, [[1, 1j], [1j, 1]])


@pytest.mark.parametrize("n", [2, 3, 4])
def test_the_combined_choice_is_the_best_subset_of_the_candidates(n):
    H, noise_var, M = channels(8, n, n, 20)
    algorithms = reference.algorithm_1, reference.algorithm_2, reference.algorithm_3
    pools = np.concatenate([algorithm(H, noise_var) for algorithm in algorithms], axis=1)
    for A, pool, m in zip(reference.choose_A(H, noise_var), pools, M, strict=True):
        assert oracle.independent_mod_2(A)
        best = oracle.least_worst_noise(np.vstack([np.eye(n), pool]), m)
        assert reference.row_noise(A, m).max() == pytest.approx(best)


@pytest.mark.parametrize(("n", "snr_db", "radius"), [(2, 3, 8), (2, 15, 8), (3, 8, 3)])
def test_the_exhaustive_search_loses_nothing_by_its_radius(n, snr_db, radius):
    H, noise_var, M = channels(4, n, n, snr_db)
    A = reference.choose_A(H, noise_var, "exhaustive", radius=radius)
    best = [oracle.least_worst_noise(oracle.box(n, radius), m) for m in M]
    np.testing.assert_allclose(reference.row_noise(A, M).max(axis=1), best)


def test_the_filter_is_the_least_squares_one_and_leaves_the_noise_that_is_claimed():
    rng, (H, noise_var, M) = np.random.default_rng(4), channels(1, 3, 4, 10)
    x, z = oracle.gaussian(rng, 3, 100_000), oracle.gaussian(rng, 4, 100_000)
    y, A = H[0] @ x + np.sqrt(noise_var.T) * z, reference.choose_A(H, noise_var)
    B = reference.filter_matrix(A, H, noise_var)
    np.testing.assert_allclose(B[0], A[0] @ x @ np.linalg.pinv(y), atol=0.01)
    np.testing.assert_allclose(reference.noise_matrix(H, noise_var), M, atol=1e-12)
    noise = reference.effective_noise(A, B, H, noise_var)
    np.testing.assert_allclose(noise, reference.row_noise(A, M))
    for each in B, reference.zero_forcing_filter(H, noise_var):
        error = each[0] @ y - A[0] @ x
        measured = error @ error.conj().T / error.shape[1]
        noise = reference.effective_noise(A, each, H, noise_var)[0]
        np.testing.assert_allclose(noise, measured.diagonal().real, rtol=0.02)
        coupling, own_noise = reference.noise_coupling(A, each, H, noise_var)
        mu = np.eye(3) + coupling[0]
        np.testing.assert_allclose(mu * own_noise @ mu.conj().T, measured, atol=0.02 * noise.max())


@pytest.mark.parametrize("order", [4, 16, 64, 256])
@pytest.mark.parametrize("n", [1, 2, 3, 8])
def test_slicer_and_solver_undo_any_invertible_A(n, order):
    rng = np.random.default_rng(5)
    A = np.round(20 * oracle.gaussian(rng, 60, n, n))
    invertible = reference.is_invertible(A)
    assert list(invertible) == [oracle.independent_mod_2(each) for each in A]
    assert 5 < invertible.sum() < 55
    A, labels = A[invertible], rng.integers(order, size=(invertible.sum(), n, 30))
    noise = rng.uniform(-0.49, 0.49, (*labels.shape, 2)) @ [1, 1j] * reference.step(order)
    r = reference.slice_modulo(A @ oracle.constellation(order)[labels] + noise, A, order)
    assert np.array_equal(reference.labels_of(reference.solve(r, A, order), order), labels)


def test_only_gaussian_integers_count_as_invertible():
    A = np.array([[[1, entry], [0, 1]] for entry in (3j, 0.5, np.nan, np.inf)])
    assert list(reference.is_invertible(A)) == [True, False, False, False]


def test_ml_is_the_nearest_of_all_vectors():
    _, Y, H, noise_var = oracle.link(np.random.default_rng(6), 1, 2, 3, 16, 8, 200)
    labels, noise_var = np.array(list(np.ndindex(16, 16))), noise_var * np.array([1, 3, 0.3])
    nearest = oracle.distances(Y, H, noise_var, oracle.constellation(16)[labels, None]).argmin(0)
    assert np.array_equal(reference.detect(Y, H, noise_var, "ml", 16)[0], labels[nearest].T)


def test_the_receivers_fall_in_the_papers_order_and_zf_on_its_closed_form():
    sent, Y, H, noise_var = oracle.link(np.random.default_rng(7), 20_000, 2, 2, 4, 20, 4)
    ber = {
        method: np.unpackbits(reference.detect(Y, H, noise_var, method) ^ np.uint8(sent)).mean() * 4
        for method in ("ml", "clll-svd", "mmse", "zf")
    }
    assert ber["ml"] < ber["clll-svd"] < ber["mmse"] / 5 < ber["zf"] / 5
    assert ber["zf"] == pytest.approx((1 - np.sqrt(25 / 26)) / 2, rel=0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", [*PAPER, "zf", "mmse", "lr-mmse", "ml"])
def test_any_rank_snr_and_batch_shape_gives_labels(method):
    rng = np.random.default_rng(8)
    H = np.array(
        [oracle.gaussian(rng, 3, rank) @ oracle.gaussian(rng, rank, 2) for rank in range(3)]
    )
    sent, noise_var = rng.integers(4, size=(2, 9)), 10.0 ** np.c_[[30, 2, -4, -30]][..., None]
    labels = reference.detect(H @ oracle.constellation(4)[sent], H, noise_var, method)
    assert labels.shape == (4, 3, 2, 9) and labels.dtype == np.uint8 and labels.max() < 4
    assert np.all(labels[2:, 2] == sent)
    assert reference.detect(np.ones((0, 3, 9)), H[:0], 1, method).shape == (0, 2, 9)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method": "lll"}, "method='lll'"),
        ({"method": "hkz"}, "pass A="),
        ({"method": "mmse", "A": np.eye(2)}, "takes no A"),
        ({"A": [[1, 1], [1, -1]]}, "inverse modulo 2"),
        ({"order": 8}, "order=8"),
        ({"delta": 0.5}, "delta=0.5"),
        ({"noise_var": 0}, "noise_var"),
        ({"H": np.full((2, 2), np.nan)}, "H holds"),
        ({"H": np.ones((3, 2))}, "shape"),
        ({"Y": np.eye(3), "H": np.eye(3), "method": "ml", "order": 256}, "65,536 vectors"),
        ({"Y": np.eye(3), "H": np.eye(3), "method": "exhaustive"}, "radius=8"),
    ],
)
def test_detect_names_a_bad_argument(changes, message):
    with pytest.raises(ValueError, match=message):
        reference.detect(**{"Y": np.ones((2, 5)), "H": np.eye(2), "noise_var": 0.01} | changes)


def test_the_estimator_is_unbiased_for_any_pilots():
    rng, noise_var = np.random.default_rng(9), np.array([0.01, 0.1, 1])
    H, X = oracle.gaussian(rng, 3, 2), oracle.gaussian(rng, 2, 6)
    Y = H @ X + np.sqrt(noise_var)[:, None] * oracle.gaussian(rng, 10_000, 3, 6)
    found, found_noise = reference.estimate_channel(Y, X)
    np.testing.assert_allclose(found.mean(axis=0), H, atol=0.03)
    np.testing.assert_allclose(found_noise.mean(axis=0), noise_var, rtol=0.03)


@pytest.mark.parametrize("fault", ["too many rows", "a sum of rows", "a row of zeros", "NaN"])
def test_clll_refuses_what_is_no_basis(fault):
    G = np.random.default_rng(0).standard_normal((48, 3, 6)).view(complex)
    if fault == "too many rows":
        G = G[..., :2]
    else:
        G[7, 2] = {"a sum of rows": 0.3 * G[7, 0] + np.pi * G[7, 1], "NaN": np.nan}.get(fault, 0)
    with pytest.raises(ValueError, match="independent rows"):
        reference.clll(G)
