# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured channels with an axis of frequency, brought onto the packet link's subcarriers."""

import numpy as np
from numpy.typing import NDArray

from ..dsp.burst.waveform import IS_DATA, SUBCARRIERS
from ..dsp.streams import Array
from ..files.channel_files import Measurement

# The subcarriers of a 20 MHz Wi-Fi channel, whose spacing is the link's, by a tool's count.
_GRIDS = {
    30: np.r_[-28:-1:2, -1, 1:28:2, 28],  # the Intel 5300
    48: SUBCARRIERS[IS_DATA],
    52: SUBCARRIERS,
    56: np.r_[-28:0, 1:29],
    64: np.r_[-32:32],
}


def frequency_axis(axes: str | None) -> int:
    """Among those that count matrices: the one that is named so, or else the last."""
    names = [name.strip().lower() for name in (axes or "").split(",")]
    counting = [name for name in names if name not in ("rx", "tx", "iq", "polar")]
    return next((i for i, name in enumerate(counting) if name.startswith(("sub", "freq"))), -1)


def _frequencies(used: Array) -> Array:
    """Of each bin. On an unknown grid, those in use are taken to span the link's band."""
    if len(used) in _GRIDS:
        return _GRIDS[len(used)]
    first, last = np.flatnonzero(used)[[0, -1]]
    return np.ptp(SUBCARRIERS) * ((np.arange(len(used)) - first) / max(last - first, 1) - 0.5)


def _without_delay(H: Array, frequencies: Array) -> Array:
    """A logger's timing turns the phase across the band, which would spoil an interpolation."""
    steps = np.diff(frequencies)
    usual = np.isclose(steps, np.median(steps))
    turn = (H[:, 1:] * H[:, :-1].conj())[:, usual].sum(axis=(1, 2, 3))
    return (
        H * np.exp(-1j * np.outer(np.angle(turn), frequencies) / np.median(steps))[..., None, None]
    )


def _interpolate(H: Array, usable: Array, frequencies: Array) -> Array:
    """Linearly, between each snapshot's nearest usable bins."""
    responses = np.empty((len(H), len(SUBCARRIERS), *H.shape[2:]), complex)
    for response, snapshot, present in zip(responses, H, usable, strict=True):
        bins = snapshot[present]
        place = np.interp(SUBCARRIERS, frequencies[present], np.arange(len(bins)))
        below, above = bins[np.floor(place).astype(int)], bins[np.ceil(place).astype(int)]
        response[:] = below + (place % 1)[:, None, None] * (above - below)
    return responses


def link_responses(measured: Measurement, axis: int, normalize: bool) -> NDArray[np.complex128]:
    """(snapshots, 52, n_rx, n_tx). A snapshot that lacks half of its bins or more is left out."""
    if measured.usable.ndim == 0 or measured.usable.shape[axis] < 2:
        raise ValueError("--wideband needs channels with an axis of two or more subcarriers")
    H = np.zeros(measured.usable.shape + measured.matrices.shape[1:], complex)
    H[measured.usable] = measured.matrices
    usable = np.moveaxis(measured.usable, axis, -1).reshape(-1, measured.usable.shape[axis])
    H = np.moveaxis(H, axis % measured.usable.ndim, -3).reshape(*usable.shape, *H.shape[-2:])

    used, middle = usable.any(axis=0), usable.shape[1] // 2
    if used[-1] and not used[0] and not used[middle - 1 : middle + 2].any():  # an FFT's order
        H, usable, used = np.fft.fftshift(H, 1), np.fft.fftshift(usable, 1), np.fft.fftshift(used)
    kept, frequencies = 2 * usable.sum(axis=1) > used.sum(), _frequencies(used)
    if not kept.any():
        raise ValueError("every snapshot of the channels lacks half of its subcarriers or more")
    H = _interpolate(_without_delay(H[kept], frequencies), usable[kept], frequencies)
    return H / np.sqrt(np.mean(np.abs(H) ** 2)) if normalize else H
