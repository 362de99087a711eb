# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds and decodes bursts in a stream of samples."""

from __future__ import annotations

import threading
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...intforce_python import burst as kernels
from ..checks import check_antennas, check_method
from .waveform import N_TX


@dataclass(frozen=True, eq=False)
class Burst:
    """A burst that was found. The header's fields are None unless `header_ok`."""

    offset: int
    """Index of its first sample, by the mean path."""
    header_ok: bool
    crc_ok: bool
    unknown_version: bool
    """The header is intact, but of a version or with settings that this release does not have."""
    snr_db: float
    """Signal over noise on the used subcarriers, averaged over the antennas."""
    carrier_offset: float
    """Cycles per sample."""
    clock_offset_ppm: float
    """Positive if the receiver's clock is the faster. Short bursts understate it."""
    H: NDArray[np.complex64] = field(repr=False)
    """(52, n_rx, 2), from the lowest used subcarrier up; the identity for a direct connection."""
    noise_var: NDArray[np.float64] = field(repr=False)
    """(n_rx,), on a subcarrier, in the units of H x."""
    Y: NDArray[np.complex64] = field(repr=False)
    """(48, n_rx, up to 4): the data subcarriers of the first payload symbols, for displays."""
    sequence: int | None = None
    """In version 2 of the waveform, only its low 16 bits unless `crc_ok`."""
    order: int | None = None
    code: str | None = None
    group: int | None = None
    length: int | None = None
    payload: bytes | None = field(default=None, repr=False)
    """None unless `crc_ok`."""
    precoder: str | None = None
    retrain: int | None = None
    samples: int | None = None
    """Its length, with the zeros that end it."""
    channel_change_db: float | None = None
    """With retraining, the furthest that H got from where it began, relative to H."""
    evm_db: float | None = None
    """The error of the payload's tracking pilots over their power. It is within 2 dB of -`snr_db`
    unless distortion, interference or movement harms the payload. None without a payload."""
    level_dbfs: NDArray[np.float64] | None = None
    """(n_rx,), each antenna's RMS level before the payload, in dB against a magnitude of 1."""


class BurstDecoder:
    """Takes a stream in pieces of any size. The bursts do not depend on where it is cut.

    Samples may have any scale. Those that are not finite are counted and taken as zero.
    """

    def __init__(self, n_rx: int = 2, method: str = "clll-svd") -> None:
        self.n_rx = check_antennas(N_TX, n_rx)[1]
        self.method = method
        self._kernel = kernels.decoder(self.n_rx)
        self._lock = threading.Lock()  # the kernel runs without the GIL
        self.counters = dict.fromkeys(
            [
                "bursts_found",
                "header_failures",
                "crc_failures",
                "packets",
                "unknown_versions",
                "bad_samples",
            ],
            0,
        )
        """bursts_found = header_failures + crc_failures + packets; unknown_versions are among
        the header_failures."""

    @property
    def method(self) -> str:
        """How payloads are detected; it may be changed between bursts, from any thread."""
        return self._method

    @method.setter
    def method(self, method: str) -> None:
        self._method = check_method(method)

    @property
    def horizon(self) -> int:
        """No burst still to be returned has an offset below this."""
        with self._lock:
            return self._kernel.horizon()

    def feed(self, samples: ArrayLike) -> list[Burst]:
        """The bursts that `samples`, (n_rx, N), complete, failed ones included, in order."""
        rows = self._rows(samples)
        with self._lock:
            return self._count(self._kernel.feed(rows, self._method))

    def preview(self, samples: ArrayLike) -> None:
        """Looks for steady tones in the samples that will be fed next.

        Without it, a tone costs the bursts in the first 4,096 samples of a recording.
        """
        rows = self._rows(samples)
        with self._lock:
            self._kernel.preview(rows)

    def flush(self) -> list[Burst]:
        """Ends the stream as if silence followed, and returns the bursts that were unfinished."""
        with self._lock:
            return self._count(self._kernel.flush(self._method))

    def _rows(self, samples: ArrayLike) -> list:
        rows = samples if isinstance(samples, list | tuple) else np.atleast_2d(np.asarray(samples))
        if len(rows) != self.n_rx or any(np.ndim(row) != 1 for row in rows):
            raise ValueError(
                f"samples must have the shape ({self.n_rx}, N), one row for each antenna, "
                f"not {np.shape(rows)}"
            )
        return list(rows)

    def _count(self, reports: list[dict]) -> list[Burst]:
        bursts = [Burst(**report) for report in reports]
        for burst in bursts:
            failure = "crc_failures" if burst.header_ok else "header_failures"
            self.counters["bursts_found"] += 1
            self.counters["packets" if burst.crc_ok else failure] += 1
            self.counters["unknown_versions"] += burst.unknown_version
        self.counters["bad_samples"] = self._kernel.bad_samples()
        return bursts
