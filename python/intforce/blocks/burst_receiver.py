# SPDX-License-Identifier: GPL-3.0-or-later
"""Antennas' samples in, the packets of the bursts among them out."""

from typing import Any

from gnuradio import gr

from ..dsp.burst.waveform import N_TX
from ..dsp.checks import check_antennas
from ..dsp.methods import Method
from ..intforce_python import Hierarchy
from .base import join
from .burst_assembler import burst_assembler
from .burst_counters import BurstCounters
from .burst_synchronizer import burst_synchronizer
from .channel_estimator import channel_estimator
from .if_decoder import if_decoder
from .if_filter import if_filter
from .mod_slicer import mod_slicer
from .mod_solver import mod_solver


# bindings/hier_python.cc says what goes wrong with message ports in a `gr.hier_block2`.
class burst_receiver(BurstCounters, Hierarchy):
    """The chain from burst_synchronizer to burst_assembler, for uncoded and coded bursts alike.

    It publishes on `pdus` every packet that passes its CRC: a lone one as soon as its burst has
    ended, and one in a train of bursts up to 20 ms later.

    The header gives each burst's format. `sample_rate` converts the carrier offset to hertz and
    carries an `rx_time` tag forward to each burst; with 0, an `rx_rate` tag does. `symbols` gets
    the filtered symbols B y of some bursts, for a constellation display, and `status` the link's
    state. Any message on `reset` sets the counters to zero.
    """

    def __init__(
        self, n_rx: int = 2, method: Method = "clll-svd", sample_rate: float = 0.0
    ) -> None:
        n_rx = check_antennas(N_TX, n_rx)[1]
        inputs = gr.io_signature(n_rx, n_rx, gr.sizeof_gr_complex)
        super().__init__("burst_receiver", inputs, gr.io_signature(0, 0, 0))
        spare = n_rx > N_TX
        self._synchronizer = front = burst_synchronizer(n_rx, sample_rate)
        self._filter = if_filter(n_rx=n_rx, method=method, covariance=spare, bursts=True)
        self._assembler = burst_assembler()
        estimator = channel_estimator(n_rx=n_rx, covariance=spare, bursts=True)
        slicer, decoder = mod_slicer(bursts=True), if_decoder(bursts=True)
        solver = mod_solver(output="bytes", bursts=True)

        join(self, self, front, n_rx)
        join(self, front, estimator, n_rx + 1)
        join(self, estimator, self._filter, n_rx + 3 + spare)
        join(self, self._filter, slicer, N_TX + 3)
        join(self, self._filter, decoder, N_TX + 3)
        join(self, slicer, solver, N_TX)
        self.connect((self._filter, N_TX), (solver, N_TX))
        self.connect((self._filter, N_TX + 2), (solver, N_TX + 1))
        for port, source in enumerate([(solver, 0), (decoder, 0), (front, n_rx + 1)]):
            self.connect(source, (self._assembler, port))
        self.offer(self._assembler.to_basic_block(), "reset", True)
        self._assembler.offered_ports, self._filter.offered_ports = ("pdus", "status"), ("symbols",)
        for part in self._assembler, self._filter:
            for name in part.offered_ports:
                self.offer(part.to_basic_block(), name, False)

    def connect(self, source: tuple[Any, int], sink: tuple[Any, int]) -> None:
        self.join(source[0].to_basic_block(), source[1], sink[0].to_basic_block(), sink[1])

    def set_method(self, method: Method) -> None:
        """Applies from the next burst to end."""
        self._filter.set_method(method)

    def set_sample_rate(self, sample_rate: float) -> None:
        """In hertz. It affects only the metadata."""
        self._synchronizer.set_sample_rate(sample_rate)

    def bad_samples(self) -> int:
        """Samples that were NaN or infinite, and were taken as zero."""
        return self._synchronizer.bad_samples() - self._assembler._at_reset["bad_samples"]

    def reset_counters(self) -> None:
        """Sets every counter to zero. Loss is then counted from the next burst that is heard."""
        self._assembler.reset_counters()

    def _counters(self) -> dict[str, int]:
        return self._assembler._counters()
