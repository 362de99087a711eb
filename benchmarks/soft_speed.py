# SPDX-License-Identifier: GPL-3.0-or-later
"""`soft_detect` beside IT++'s max-log demodulator, on one core."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from gnuradio import intforce
from itpp import load_itpp
from measuring import Comparison, Link, rayleigh_link, require, seconds
from numpy.typing import NDArray


def itpp_demodulators(link: Link, order: int, ratios: NDArray[Any]) -> list[Callable[[], Any]]:
    """IT++ can treat the link as complex, or as real with twice the streams."""
    library, (count, n, length) = load_itpp("itpp_soft.cc"), link.Y.shape
    H, Y = link.H.astype(complex), link.Y.swapaxes(1, 2).astype(complex, order="C")
    real_H = np.block([[H.real, -H.imag], [H.imag, H.real]]) / np.sqrt(2)
    real_Y = np.concatenate([Y.real, Y.imag], axis=2)

    def bind(run: Any, streams: int, points: int, variance: float, *arrays: NDArray[Any]) -> Any:
        run.argtypes = [
            *[ctypes.c_int] * 4,
            ctypes.c_double,
            *[np.ctypeslib.ndpointer(flags="C")] * 3,
        ]
        return partial(run, count, length, streams, points, variance, *arrays, ratios)

    return [
        bind(library.demodulate_qam, n, order, link.noise_var, H, Y),
        bind(library.demodulate_pam, 2 * n, round(order**0.5), link.noise_var / 2, real_H, real_Y),
    ]


def compare() -> Iterator[Comparison]:
    """With the instruction set in use."""
    for order in (4, 16):
        link = rayleigh_link(8192 // order, order=order)
        detect = partial(intforce.soft_detect, link.Y, link.H, link.noise_var, "ml", order)
        found = detect().swapaxes(1, 2).reshape(len(link.Y), 240, -1)
        ratios = np.empty(found.shape)
        peers = itpp_demodulators(link, order, ratios)
        peer = peers[np.argmin(seconds(*peers, rounds=1))]
        ours, theirs = link.Y[:, 0].size / np.array(seconds(detect, peer, rounds=5))

        # IT++ orders and inverts a label's bits in its own way, which leaves their sizes alone.
        error = np.abs(np.sort(np.abs(found)) - np.sort(np.abs(ratios))).max()
        require(error < 0.01, "IT++'s ratios differ from ours")
        work, check = f"`soft_detect`, `ml`, 2×2 {order}-QAM", f"sizes within {error:.0e}"
        yield Comparison(work, "IT++'s max-log demodulator", "vectors", ours, theirs, 30, check)
