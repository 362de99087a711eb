# SPDX-License-Identifier: GPL-3.0-or-later
"""The array functions beside NumPy, fpylll and IT++, on one core."""

from __future__ import annotations

import ctypes
import itertools
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from fpylll import LLL, IntegerMatrix
from gnuradio import intforce
from gnuradio.intforce import intforce_python as kernels
from gnuradio.intforce.dsp.checks import design_options
from gnuradio.intforce.dsp.streams import Streams
from itpp import load_itpp
from measuring import Comparison, Link, figure, rayleigh_link, require, seconds
from numpy.typing import NDArray

NUMPY_MMSE = "NumPy MMSE, filter given, 240 to a channel"


def real_embedding(G: NDArray[Any]) -> NDArray[np.float64]:
    return np.block([[G.real, -G.imag], [G.imag, G.real]]).astype(float)


def on_instruction_set(name: str, call: Callable[[], Any]) -> Any:
    before = kernels.instruction_set()
    kernels.use_instruction_set(name)
    try:
        return call()
    finally:
        kernels.use_instruction_set(before)


def bit_error_rate(found: NDArray[np.uint8], sent: NDArray[np.uint8]) -> float:
    return np.unpackbits(found ^ sent).sum() / (2 * sent.size)


def detection() -> Iterator[Comparison]:
    """Whole calls, checks and all, with the kernels held to AVX2 where there is more."""
    sets = [name for name in ("avx2", "avx512") if name in kernels.instruction_sets()]
    sets = sets or [kernels.instruction_set()]
    labels, Y, H, noise_var = long = rayleigh_link(8192)
    vectors, copy = labels[:, 0].size, np.empty_like(Y)
    W = intforce.design(H, noise_var, "mmse").B.astype(np.complex64)

    def numpy_mmse() -> NDArray[np.bool_]:
        return (W @ Y).view(np.float32) > 0

    signs = numpy_mmse()
    mmse = (signs[..., ::2] + 2 * signs[..., 1::2]).astype(np.uint8)
    agreement = np.mean(mmse == intforce.detect(Y, H, noise_var, "mmse"))
    require(agreement > 1 - 1e-5, "NumPy's MMSE decisions differ from ours")
    their_ber = bit_error_rate(mmse, labels)
    rows = ("clll-svd", 1, 0.2), ("clll-svd", 14, 1), ("clll-svd", 240, 1.5), ("clll", 240, 3)
    for method, length, target in rows:
        link = long if length == 240 else rayleigh_link(vectors // length, length=length)
        detect = partial(intforce.detect, link.Y, link.H, link.noise_var, method)
        calls = [partial(on_instruction_set, name, detect) for name in sets]
        ber = max(bit_error_rate(call(), link.labels) for call in calls)
        require(ber < their_ber, f"{method} errs more often than MMSE")
        # The calls stand apart, so that none finds the cache warmed by its twin.
        times = seconds(numpy_mmse, calls[0], partial(np.copyto, copy, Y), *calls[1:], rounds=21)
        theirs, memcpy = vectors / np.array(times[0:3:2])
        ours, *wider = link.labels[:, 0].size / np.array(times[1::2])
        work = f"`detect`, 2×2 4-QAM, `{method}`, {length} to a channel"
        check = f"BER {ber:.1e} against {their_ber:.1e}"
        check += "".join(f"; {figure(rate / theirs)}× with AVX-512" for rate in wider)
        yield Comparison(work, NUMPY_MMSE, "vectors", ours, theirs, target, check)
    yield Comparison(work, "memcpy of the samples", "vectors", ours, memcpy, None, "")


def short_intervals() -> Iterator[Comparison]:
    """Maximum likelihood as OFDM uses it, and what integer forcing costs beside it."""
    _, Y, H, noise_var = rayleigh_link(8192)
    W, vectors = intforce.design(H, noise_var, "mmse").B.astype(np.complex64), Y[:, 0].size
    for length, target in ((240, 0.7), (14, 0.5), (1, 0.15)):
        link = rayleigh_link(vectors // length, length=length)
        names = ("detect", "soft_detect")
        hard, soft = (partial(getattr(intforce, name), *link[1:], "ml") for name in names)
        same = np.mean((soft() < 0) @ [2, 1] == hard())
        require(same > 1 - 1e-5, "the hard and the soft decisions differ")
        theirs, *ours = seconds(lambda: (W @ Y).view(np.float32) > 0, hard, soft, rounds=15)
        for name, took in zip(names, ours, strict=True):
            work = f"`{name}`, 2×2 4-QAM, `ml`, {length} to a channel"
            rates = link.Y[:, 0].size / took, vectors / theirs
            yield Comparison(work, NUMPY_MMSE, "vectors", *rates, target, "hard and soft agree")
    for order, length in itertools.product((4, 16, 64), (240, 14, 1)):
        link = rayleigh_link(vectors // length // 2, order=order, length=length)
        calls = (partial(intforce.detect, *link[1:], m, order) for m in ("clll-svd", "ml"))
        rates = link.Y[:, 0].size / np.array(seconds(*calls))
        work = f"`detect`, 2×2 {order}-QAM, `clll-svd`, {length} to a channel"
        yield Comparison(work, "our `ml`", "vectors", *rates, None, "")


def block_kernels(link: Link, method: str, order: int) -> Callable[[], NDArray[np.uint8]]:
    """What if_filter, mod_slicer and mod_solver call, on buffers such as theirs."""
    count, n, length = link.Y.shape
    rms = np.full((count, n), link.noise_var**0.5, np.float32)
    given = Streams(y=[*np.ascontiguousarray(link.Y.swapaxes(0, 1))], H=link.H, noise=rms)
    r, labels = np.empty((2, n, count, length), np.uint8)
    A, rule = np.empty_like(link.H), np.empty((count, kernels.rule_length(n)), np.float32)
    made = Streams(By=[*np.empty_like(given.y)], A=A, rule=rule, r=[*r], labels=[*labels])
    options, limit, shape = design_options(method), kernels.WORK_LIMIT, ("none", length)

    def run() -> NDArray[np.uint8]:
        kernels.filter_stream(n, n, *shape, 1, False, options, limit, None, count, given, made)
        kernels.slice_stream(n, order, *shape, limit, count, made, made)
        kernels.solve_to_labels(n, order, *shape, count, made, made)
        return labels.swapaxes(0, 1)

    return run


def blocks_beside_arrays() -> Iterator[Comparison]:
    for order, method in itertools.product((4, 16, 64), ("clll-svd", "ml")):
        link = rayleigh_link(8192, order=order, length=14)
        calls = (
            block_kernels(link, method, order),
            partial(intforce.detect, *link[1:], method, order),
        )
        require(np.mean(calls[0]() == calls[1]()) > 0.999, "the blocks decide otherwise")
        rates = link.Y[:, 0].size / np.array(seconds(*calls, rounds=21))
        work = f"the blocks' kernels, 2×2 {order}-QAM, `{method}`, 14 to a channel"
        yield Comparison(work, "`detect`", "vectors", *rates, None, "the same decisions")


def reduction() -> Iterator[Comparison]:
    for n, target in ((2, 100), (4, 20), (8, 10)):
        # The receiver's own lattices, with Gram matrix M, rounded to integers for fpylll.
        _, _, H, noise_var = rayleigh_link(8192, n, length=1)
        M = np.linalg.inv(np.eye(n) + H.conj().swapaxes(1, 2) @ H / noise_var)
        G = np.round(2**16 * np.linalg.cholesky(M))
        embedded = real_embedding(G).astype(int).tolist()

        ours, theirs = [], []
        for _ in range(5):
            peers = [IntegerMatrix.from_matrix(basis, int_type="long") for basis in embedded]
            start = time.perf_counter()
            for basis in peers:
                LLL.reduction(basis, delta=0.75, method="fast", float_type="double")
            theirs.append(time.perf_counter() - start)
            ours += seconds(partial(intforce.reduce_basis, G), rounds=3)

        our_rows = np.linalg.norm(intforce.reduce_basis(G)[0], axis=-1)
        their_rows = [[row.norm() for row in basis] for basis in peers]
        length = np.exp(np.log(our_rows).mean() - np.log(their_rows).mean())
        require(abs(length - 1) < 0.05, "the reduced bases differ in quality")
        yield Comparison(
            f"`reduce_basis`, {n}×{n}",
            "fpylll's fast double LLL",
            "bases",
            len(G) / np.median(ours),
            len(G) / np.median(theirs),
            target,
            f"rows {length:.3f} as long",
        )


def load_sphere_decoder() -> Any:
    decode = load_itpp("itpp_sphere.cc").sphere_decode
    doubles = np.ctypeslib.ndpointer(float, flags="C")
    decode.argtypes = [ctypes.c_int] * 4 + [ctypes.c_double] + [doubles] * 3
    return decode


def maximum_likelihood() -> Iterator[Comparison]:
    decode = load_sphere_decoder()
    for n, order in ((2, 4), (2, 16), (4, 4), (4, 16)):
        labels, Y, H, noise_var = rayleigh_link(256, n, order)
        channels = real_embedding(H) / np.sqrt(2)
        samples = np.concatenate([Y.real, Y.imag], axis=1).swapaxes(1, 2).astype(float, order="C")
        x = np.empty_like(samples)
        # IT++ is timed from the starting radius that suits it best.
        peers = [
            partial(decode, *samples.shape, round(order**0.5), radius, channels, samples, x)
            for radius in np.sqrt(n * noise_var) * np.array([1, 2, 4, 16])
        ]
        peer = peers[np.argmin(seconds(*peers, rounds=1))]
        detect = partial(intforce.detect, Y, H, noise_var, "ml", order)
        ours, theirs = labels[:, 0].size / np.array(seconds(detect, peer, rounds=5))

        points = (x[..., :n] + 1j * x[..., n:]).swapaxes(1, 2) / np.sqrt(2)
        same = np.all(np.abs(points - intforce.modulate(detect(), order)) < 1e-3, axis=1)
        require(same.mean() > 0.9999, "IT++'s decisions differ from ours")
        work, check = f"`ml`, {n}×{n} {order}-QAM", f"{np.sum(~same)} of {same.size} vectors differ"
        yield Comparison(work, "IT++'s sphere decoder", "vectors", ours, theirs, 20, check)


def compare() -> Iterator[Comparison]:
    yield from detection()
    yield from short_intervals()
    yield from blocks_beside_arrays()
    yield from reduction()
    yield from maximum_likelihood()
