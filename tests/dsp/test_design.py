# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import oracle
import pytest
from gnuradio import intforce
from gnuradio.intforce import reference

LINEAR = [method for method in intforce.METHODS if method != "ml"]
FORCING = ["clll-svd", "clll", "clll-joint", "svd", "hkz", "minkowski", "exhaustive", "successive"]
SIZES = [(1, 1), (1, 3), (2, 2), (2, 3), (3, 3), (4, 4), (5, 8)]


def channels(seed, count, n_tx, n_rx, snr_db):
    """With noise levels that differ by up to 10 dB between antennas."""
    rng = np.random.default_rng(seed)
    noise_var = n_tx * 10 ** (-snr_db / 10 + rng.uniform(-0.5, 0.5, (count, n_rx)))
    return oracle.gaussian(rng, count, n_rx, n_tx), noise_var


@pytest.mark.parametrize("method", ["clll-svd", "clll", "clll-joint", "svd"])
@pytest.mark.parametrize(("n_tx", "n_rx"), SIZES)
def test_the_papers_algorithms_match_the_reference(n_tx, n_rx, method):
    H, noise_var = channels(1, 200 if n_rx == 2 else 8, n_tx, n_rx, 20)
    found = intforce.design(H, noise_var, method).effective_noise
    A, M = reference.choose_A(H, noise_var, method), reference.noise_matrix(H, noise_var)
    np.testing.assert_allclose(found, reference.row_noise(A, M), rtol=1e-8)


@pytest.mark.parametrize("method", [m for m in LINEAR if m != "zf"])
@pytest.mark.parametrize(("n_tx", "n_rx"), [*SIZES, (8, 8)])
def test_filter_noise_and_rate_follow_their_formulas(n_tx, n_rx, method):
    H, noise_var = channels(2, 10, n_tx, n_rx, 15)
    d = intforce.design(H, noise_var, method)
    assert np.array_equal(d.A, np.round(d.A))
    assert oracle.is_odd(np.linalg.det(d.A)).all()
    B = reference.filter_matrix(d.A, H, noise_var)
    np.testing.assert_allclose(d.B, B, atol=1e-9)
    noise = reference.effective_noise(d.A, B, H, noise_var)
    if method == "successive":
        noise = reference.noise_coupling(d.A, B, H, noise_var)[1]
    np.testing.assert_allclose(d.effective_noise, noise)
    np.testing.assert_allclose(d.rate, np.maximum(0, -n_tx * np.log2(noise.max(axis=1))))


def test_zero_forcing_inverts_the_whitened_channel():
    H, noise_var = channels(3, 20, 2, 3, 10)
    d = intforce.design(H, noise_var, "zf")
    np.testing.assert_allclose(d.B @ H, np.broadcast_to(np.eye(2), (20, 2, 2)), atol=1e-9)
    noise = np.linalg.inv(H.conj().swapaxes(1, 2) @ (H / noise_var[..., None])).diagonal(0, 1, 2)
    np.testing.assert_allclose(d.effective_noise, noise.real)
    np.testing.assert_allclose(d.rate, 2 * np.log2(1 + 1 / noise.real.max(axis=1)))


@pytest.mark.parametrize("n", [2, 3, 4, 8])
def test_rates_are_ordered_on_every_channel(n):
    H, noise_var = channels(4, 2000 // n**2, n, n, 20)
    rate = {method: intforce.design(H, noise_var, method).rate for method in LINEAR}
    white = H / np.sqrt(noise_var[..., None])
    capacity = np.linalg.slogdet(np.eye(n) + white.conj().swapaxes(1, 2) @ white)[1] / np.log(2)
    pairs = [("zf", "mmse"), *((part, "clll-svd") for part in ("clll", "clll-joint", "svd"))]
    pairs += [("mmse", method) for method in FORCING]
    pairs += [(method, "exhaustive") for method in FORCING if method != "successive"]
    for worse, better in [*pairs, ("exhaustive", "successive")]:
        assert np.all(rate[worse] <= rate[better] + 1e-8), (worse, better)
    assert np.all(rate["successive"] <= capacity + 1e-8)


@pytest.mark.parametrize(("n", "snr_db", "reach"), [(2, 10, 6), (2, 20, 6), (3, 12, 3), (4, 6, 2)])
def test_exhaustive_equals_brute_force(n, snr_db, reach):
    H, noise_var = channels(5, 60 // n**2, n, n, snr_db)
    worst = intforce.design(H, noise_var, "exhaustive").effective_noise.max(axis=-1)
    rows = oracle.box(n, reach)
    expected = [oracle.least_worst_noise(rows, M) for M in reference.noise_matrix(H, noise_var)]
    np.testing.assert_allclose(worst, expected)


@pytest.mark.parametrize(("n", "radius"), [(2, 1), (2, 2.5), (2, 8), (3, 2)])
def test_a_fixed_radius_gives_the_best_of_the_short_rows(n, radius):
    H, noise_var = channels(6, 12, n, n, 50)
    H[:, :, -1] = H[:, :, 0] * (0.61 + 0.29j) + 0.003 * H[:, :, -1]  # these need long rows
    d = intforce.design(H, noise_var, "exhaustive", radius=radius)
    assert np.linalg.norm(d.A, axis=-1).max() <= radius
    assert np.any(d.rate < intforce.design(H, noise_var, "exhaustive").rate - 0.01)
    rows = oracle.box(n, int(radius))
    rows = rows[np.linalg.norm(rows, axis=-1) <= radius]
    expected = [oracle.least_worst_noise(rows, M) for M in reference.noise_matrix(H, noise_var)]
    np.testing.assert_allclose(d.effective_noise.max(axis=-1), expected, rtol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", LINEAR)
@pytest.mark.parametrize("n", [2, 4, 8])
def test_results_are_finite_at_any_rank_and_snr(n, method):
    rng = np.random.default_rng(7)
    H = [oracle.gaussian(rng, n, rank) @ oracle.gaussian(rng, rank, n) for rank in range(n + 1)]
    H += [np.ones((n, n)), np.diag(np.arange(n))]
    noise_var = 10.0 ** -np.array([-30, -2, 2, 6, 10, 30])
    d = intforce.design(H, noise_var[:, None, None], method)
    assert all(np.isfinite(array).all() for array in (d.A, d.B, d.effective_noise, d.rate))
    assert all(oracle.independent_mod_2(A) for A in d.A.reshape(-1, n, n))


@pytest.mark.parametrize("scale", [1e-150, 1e-6, 3e4, 1e150])
def test_scale_does_not_matter(scale):
    H, noise_var = channels(8, 50, 3, 3, 20)
    plain, scaled = intforce.design(H, noise_var), intforce.design(H * scale, noise_var * scale**2)
    np.testing.assert_allclose(scaled.rate, plain.rate)


def test_a_singular_channel_at_100_db_still_forces_its_integers():
    H = np.outer([1, 0.3 - 2j], [1, np.pi / 4 + 1j / np.e])
    d = intforce.design(H, 1e-10)
    error = np.abs(d.B @ H - d.A) ** 2 + 1e-10 * np.abs(d.B) ** 2
    np.testing.assert_allclose(error.sum(axis=-1), d.effective_noise, rtol=1e-4)
    assert d.rate > 30


def test_a_search_at_its_limit_warns_and_still_gives_a_usable_A():
    H, noise_var = channels(9, 5, 8, 8, 20)
    with pytest.warns(intforce.WorkLimitWarning, match="5 searches"):
        d = intforce.design(H, noise_var, "exhaustive", work_limit=10)
    assert np.all(d.rate >= intforce.design(H, noise_var, "mmse").rate)
    assert oracle.is_odd(np.linalg.det(d.A)).all()
