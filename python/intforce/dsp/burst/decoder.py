# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds and decodes bursts in a stream of samples."""

import threading
from collections import Counter
from collections.abc import Iterable

from numpy.typing import ArrayLike

from ..checks import check_method
from ..methods import Method
from .stages import BackEnd, Burst, Found, FrontEnd


class BurstDecoder:
    """Takes a stream in pieces of any size. The bursts do not depend on where it is cut.

    Samples may have any scale. Those that are not finite are counted and taken as zero.
    """

    def __init__(self, n_rx: int = 2, method: Method = "clll-svd") -> None:
        self._front, self._back = FrontEnd(n_rx), BackEnd()
        self.n_rx, self.method = self._front.n_rx, method
        self._lock = threading.Lock()  # the kernels run without the GIL
        self.counters: Counter[str] = Counter()
        """bursts_found = header_failures + crc_failures + packets; unknown_versions are among
        the header_failures; and bad_samples."""

    @property
    def method(self) -> Method:
        """How payloads are detected; it may be changed between bursts, from any thread."""
        return self._method

    @method.setter
    def method(self, method: Method) -> None:
        self._method = check_method(method)

    def feed(self, samples: ArrayLike) -> list[Burst]:
        """The bursts that `samples`, (n_rx, N), complete, failed ones included, in order."""
        with self._lock:
            return self._decode(self._front.feed(samples))

    def preview(self, samples: ArrayLike) -> None:
        """Looks for steady tones in the samples that will be fed next.

        Without it, a tone costs the bursts in the first 4,096 samples of a recording.
        """
        with self._lock:
            self._front.preview(samples)

    def flush(self) -> list[Burst]:
        """Ends the stream as if silence followed, and returns the bursts that were unfinished."""
        with self._lock:
            return self._decode(self._front.flush())

    def _decode(self, found: Iterable[Found]) -> list[Burst]:
        outcomes = (self._back.decode(each, self.method) for each in found)
        bursts = [outcome.burst for outcome in outcomes if outcome]
        for burst in bursts:
            failure = "crc_failures" if burst.header_ok else "header_failures"
            self.counters["bursts_found"] += 1
            self.counters["packets" if burst.crc_ok else failure] += 1
            self.counters["unknown_versions"] += burst.unknown_version
        self.counters["bad_samples"] = self._front.synchronizer.bad_samples()
        return bursts
