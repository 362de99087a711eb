# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels behind the blocks, on runs of short intervals."""

import functools
import itertools

import numpy as np
import oracle
import pytest
from batching import assorted, in_pieces
from gnuradio import intforce
from gnuradio.intforce import intforce_python as kernels
from gnuradio.intforce import reference
from gnuradio.intforce.dsp.checks import design_options
from gnuradio.intforce.dsp.streams import Streams

pytestmark = pytest.mark.usefixtures("instruction_set")


def filter_stream(Y, H, rms, A=None, *, method):
    """Rows (count, n_tx, T), A, the rules and the counts [[damaged, singular]]."""
    (count, n_rx, n), length = H.shape, Y.shape[-1]
    rows, chosen = np.empty((n, count, length), np.complex64), np.empty((count, n, n), np.complex64)
    rules = np.empty((count, kernels.rule_length(n)), np.float32)
    given = Streams(y=[*np.ascontiguousarray(Y.swapaxes(0, 1))], H=H, noise=rms, A=A)
    settings = n, n_rx, "none", length, 1, False, design_options(method), kernels.WORK_LIMIT, None
    to = Streams(By=[*rows], A=chosen, rule=rules)
    *spoilt, _ = kernels.filter_stream(*settings, count, given, to)
    return rows.swapaxes(0, 1), chosen, rules, np.array([spoilt])


def decide_stream(rows, A, rules):
    count, n, length = rows.shape
    residues, labels = np.empty((2, n, count, length), np.uint8)
    filtered = Streams(By=[*np.ascontiguousarray(rows.swapaxes(0, 1))], A=A, rule=rules)
    sliced, solved = Streams(r=[*residues], A=A), Streams(labels=[*labels])
    kernels.slice_stream(n, 16, "none", length, kernels.WORK_LIMIT, count, filtered, sliced)
    assert kernels.solve_to_labels(n, 16, "none", length, count, sliced, solved) == 0
    return labels.swapaxes(0, 1)


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize("method", ["clll-svd", "successive"])
@pytest.mark.parametrize(("n", "length"), [(2, 2), (2, 13), (3, 43), (4, 4)])
def test_a_filter_does_not_depend_on_how_the_stream_is_cut(n, length, method, given):
    Y, H, noise_var = assorted(n, n, length)
    Y[30, 0, -1] = H[31, 0, 0] = np.nan
    inputs = [Y, H, np.sqrt(noise_var).astype(np.float32)]
    if given:
        A = np.tile(np.tri(n, dtype=np.complex64), (len(H), 1, 1))
        A[100:110, 1, 0], A[105, 0, 0] = np.arange(10), 2
        inputs.append(A)
    run = functools.partial(filter_stream, method=method)
    *whole, spoilt = run(*inputs)
    *joined, counts = map(np.concatenate, zip(*in_pieces(run, *inputs), strict=True))
    assert all(map(np.array_equal, whole, joined))
    assert np.array_equal(spoilt[0], counts.sum(axis=0))
    assert spoilt[0, 0] == np.sum(~H.any(axis=(1, 2))) + 2 + given  # two NaN and an even A
    if given:
        assert np.flatnonzero(np.any(whole[1] != A, axis=(1, 2))).tolist() == [105]


@pytest.mark.parametrize(("n", "length"), [(2, 1), (2, 2), (2, 13), (2, 126), (3, 4), (4, 43)])
def test_the_slicer_follows_a_method_that_changes_between_intervals(n, length):
    _, Y, H, noise_var = oracle.link(np.random.default_rng(5), 150, n, n, 16, 18, length)
    H, rms = H.astype(np.complex64), np.full((150, n), np.sqrt(noise_var), np.float32)
    runs = {"clll": 60, "mmse": 1, "lr-mmse": 2, "zf": 3, "ml": 2, "successive": 81, "hkz": 1}
    ends = itertools.pairwise([0, *itertools.accumulate(runs.values())])
    parts = {method: slice(*end) for method, end in zip(runs, ends, strict=True)}
    filtered = [filter_stream(Y[k], H[k], rms[k], method=m)[:3] for m, k in parts.items()]
    labels = decide_stream(*map(np.concatenate, zip(*filtered, strict=True)))
    expected = np.concatenate(
        [intforce.detect(Y[k], H[k], noise_var, m, 16) for m, k in parts.items()]
    )
    assert np.any(labels != expected, axis=1).sum() <= 1  # a tie in single precision


@pytest.mark.parametrize("method", ["clll", "zf", "ml"])
@pytest.mark.parametrize("n", [2, 3, 4])
def test_singular_channels_are_counted_by_their_definition(n, method):
    rng = np.random.default_rng(6)
    U, V = (np.linalg.qr(oracle.gaussian(rng, 300, n, n))[0] for _ in range(2))
    gains = 10 ** rng.uniform(-3, 3, (300, n))
    trace = np.sum(gains**-2, axis=1)
    singular = (trace > 1) & (trace * np.sum(gains**2, axis=1) > 1e5)
    H, ones = (U * gains[:, None] @ V).astype(np.complex64), np.ones((300, n), np.float32)
    Y = ones[..., None].astype(np.complex64)
    for chosen, count in ((singular, singular.sum()), (~singular, 0)):
        spoilt = filter_stream(Y[chosen], H[chosen], ones[chosen], method=method)[3]
        assert spoilt.tolist() == [[0, count]]
    assert 20 < singular.sum() < 280


@pytest.mark.parametrize("n", [1, 2, 4, 8])
def test_the_solver_inverts_every_odd_matrix_in_a_run(n):
    rng = np.random.default_rng(7)
    A = np.round(20 * oracle.gaussian(rng, 70, n, n))
    s = rng.integers(16, size=(70, n, 3)) + 1j * rng.integers(16, size=(70, n, 3))
    r = reference.modulo(A @ s, 16).swapaxes(0, 1)
    residues = np.ascontiguousarray(r.real + 16 * r.imag, np.uint8)
    labels, inputs = np.empty_like(residues), Streams(r=[*residues], A=A.astype(np.complex64))
    invalid = kernels.solve_to_labels(n, 256, "none", 3, 70, inputs, Streams(labels=[*labels]))
    odd = np.array([oracle.independent_mod_2(matrix) for matrix in A])
    assert 0 < invalid == np.sum(~odd) < 70
    assert np.array_equal(labels.swapaxes(0, 1), reference.labels_of(s, 256) * odd[:, None, None])
