# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import oracle
import pytest
from gnuradio import intforce
from gnuradio.intforce import reference
from hypothesis import example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

METHODS = ["clll", "hkz", "minkowski"]


def assert_same_lattice(G, reduced, U):
    assert np.array_equal(U, np.round(U))
    np.testing.assert_allclose(np.abs(np.linalg.det(U)), 1, rtol=1e-5)
    np.testing.assert_allclose(reduced, U @ G, atol=1e-12 * np.max(np.abs(U) @ np.abs(G)))


def assert_lll_reduced(basis, delta):
    mu, norm = reference.gram_schmidt(basis / np.abs(basis).max())
    assert np.abs(np.tril(mu, -1).copy().view(float)).max() <= 0.5 + 1e-6
    assert np.all(norm[1:] >= (delta - np.abs(np.diag(mu, -1)) ** 2) * norm[:-1] * (1 - 1e-6))


def integer_basis(rng, n, reach=1000):
    return np.round(reach * oracle.gaussian(rng, n, n))


def real_embedding(G):
    fpylll = pytest.importorskip("fpylll")
    real = np.block([[G.real, G.imag], [-G.imag, G.real]])
    return fpylll.IntegerMatrix.from_matrix(real.astype(int).tolist())


@pytest.mark.parametrize("delta", [0.51, 0.75, 1])
@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (3, 5), (4, 4), (8, 8), (13, 13), (32, 32)])
def test_clll_meets_its_definition(shape, delta):
    G = oracle.gaussian(np.random.default_rng(1), 20, *shape)
    reduced, U = intforce.reduce_basis(G, delta=delta)
    assert_same_lattice(G, reduced, U)
    for basis in reduced:
        assert_lll_reduced(basis, delta)


@pytest.mark.parametrize("n", [2, 3, 4, 8])
def test_clll_takes_the_steps_of_the_reference(n):
    G = oracle.gaussian(np.random.default_rng(2), 20, n, n)
    assert np.array_equal(intforce.reduce_basis(G)[1], reference.clll(G))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n", [2, 5, 12])
def test_knapsack_bases_with_huge_entries_are_reduced(n, method):
    weights = np.round(1e10 * oracle.gaussian(np.random.default_rng(3), n, 1))
    G = np.hstack([np.eye(n), weights])
    reduced, U = intforce.reduce_basis(G, method)
    assert np.array_equal(reduced[:, :n], U)
    np.testing.assert_allclose(
        reference.gram_schmidt(reduced)[1].prod(), 1 + np.sum(abs(weights) ** 2)
    )
    assert np.abs(reduced).max() < 10 * 1e10 ** (1 / n)
    if method != "minkowski":
        assert_lll_reduced(reduced, 0.75)


@pytest.mark.parametrize("n", [2, 3, 4])
def test_hkz_meets_its_definition(n):
    G = oracle.gaussian(np.random.default_rng(4), 25, n, n)
    reduced, U = intforce.reduce_basis(G, "hkz")
    assert_same_lattice(G, reduced, U)
    for basis in reduced:
        assert_lll_reduced(basis, 1)
        mu, norm = reference.gram_schmidt(basis)
        for k in range(n):
            rows = oracle.box(n - k, 2 if n - k < 4 else 1)
            lengths = np.abs(rows @ mu[k:, k:]) ** 2 @ norm[k:]
            assert norm[k] <= lengths[lengths > 0].min() * (1 + 1e-9)


def are_coprime(rows):
    """Gaussian integers are coprime when they and i times them span Z², so their minors are."""
    vectors = np.concatenate([rows, 1j * rows], axis=1)
    minors = (vectors[:, :, None].conj() * vectors[:, None, :]).imag.astype(int)
    return np.gcd.reduce(minors.reshape(len(rows), -1), axis=1) == 1


@pytest.mark.parametrize("n", [2, 3, 4])
def test_minkowski_meets_its_definition(n):
    G = oracle.gaussian(np.random.default_rng(5), 50, n, n)
    reduced, U = intforce.reduce_basis(G, "minkowski")
    assert_same_lattice(G, reduced, U)
    rows = oracle.box(n, 2 if n < 4 else 1)
    for k in range(n):
        shortest = np.linalg.norm(rows[are_coprime(rows[:, k:])] @ reduced, axis=-1).min(axis=-1)
        assert np.all(np.linalg.norm(reduced[:, k], axis=-1) <= shortest * (1 + 1e-9))


@pytest.mark.parametrize("n", [2, 4, 8, 12])
def test_first_rows_are_as_short_as_fpyllls_shortest_vector(n):
    fpylll = pytest.importorskip("fpylll")
    rng = np.random.default_rng(6)
    for _ in range(8):
        G = integer_basis(rng, n)
        peer = fpylll.LLL.reduction(real_embedding(G))
        fpylll.BKZ.reduction(peer, fpylll.BKZ.Param(2 * n, delta=0.9999999))
        shortest = peer[0].norm() ** 2
        for method in ("hkz", "minkowski"):
            first = intforce.reduce_basis(G, method)[0][0]
            assert np.vdot(first, first).real == pytest.approx(shortest)


def test_two_rows_at_delta_1_are_as_short_as_fpyllls_shortest_vector():
    fpylll = pytest.importorskip("fpylll")
    rng = np.random.default_rng(7)
    for _ in range(50):
        G = integer_basis(rng, 2)
        peer = fpylll.LLL.reduction(real_embedding(G))
        fpylll.BKZ.reduction(peer, fpylll.BKZ.Param(4, delta=0.9999999))
        first = intforce.reduce_basis(G, delta=1)[0][0]
        assert np.linalg.norm(first) == pytest.approx(peer[0].norm())


@pytest.mark.parametrize("scale", [2.0**-900, 2.0**-40, 2.0**900])
@pytest.mark.parametrize("method", METHODS)
def test_scale_does_not_matter(method, scale):
    G = oracle.gaussian(np.random.default_rng(8), 10, 4, 4)
    U = intforce.reduce_basis(G, method)[1]
    assert np.array_equal(intforce.reduce_basis(G * scale, method)[1], U)


@settings(max_examples=150)
@given(arrays(float, (3, 6), elements=st.floats() | st.integers(-2, 2)), st.sampled_from(METHODS))
@example(
    np.array([[8.44481544e15 + 3] + [0.75] * 5, [0.75] * 4 + [0, 0.75], [0.75] * 5 + [0]]), "clll"
)
def test_any_input_is_reduced_or_refused(parts, method):
    try:
        U = intforce.reduce_basis(parts.view(complex), method, delta=1)[1]
    except ValueError as error:
        assert "basis 0 of G" in str(error)
    else:
        assert np.array_equal(U, np.round(U))
        assert oracle.independent_mod_2(reference.modulo(U, 2))


@pytest.mark.parametrize("method", ["hkz", "minkowski"])
def test_a_search_at_its_limit_warns_and_still_gives_a_basis(method):
    G = oracle.gaussian(np.random.default_rng(9), 3, 24, 24)
    with pytest.warns(intforce.WorkLimitWarning, match="work_limit=50") as caught:
        reduced, U = intforce.reduce_basis(G, method, work_limit=50)
    assert caught[0].message.count == 3
    assert_same_lattice(G, reduced, U)


@pytest.mark.parametrize(
    ("G", "keywords", "message"),
    [
        ([1, 2], {}, r"G has shape \(2,\)"),
        (np.ones((3, 2)), {}, r"G has shape \(3, 2\)"),
        (np.eye(33), {}, "1 to 32 rows"),
        ([np.eye(2), [[1, 2j], [2, 4j]]], {}, "basis 1 of G .* dependent"),
        ([np.eye(2), np.zeros((2, 2))], {"threads": 2}, "basis 1 of G .* dependent"),
        ([[1, np.nan], [0, 1]], {}, "NaN"),
        (np.eye(2), {"delta": 0.5}, "delta=0.5"),
        (np.eye(2), {"delta": 1.01}, "delta=1.01"),
        (np.eye(2), {"method": "mmse"}, "method='mmse'"),
    ],
)
def test_bad_bases_are_named(G, keywords, message):
    with pytest.raises(ValueError, match=message):
        intforce.reduce_basis(G, **keywords)
