# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that takes the place of the channel estimator and equaliser in an OFDM receiver."""

from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from ..dsp import checks
from ..dsp.methods import Method
from ..dsp.streams import Array, Streams
from ..dsp.user_constellation import UserConstellation
from ..dsp.user_ofdm import UserOfdm
from ..dsp.work_limit import WORK_LIMIT
from .base import BUFFER_ITEMS, EventCounter, PythonBlock
from .soft_detector import SoftDetection
from .tagged_frames import TaggedFrame, TaggedFrames, count_in

OUTPUTS = {"soft": np.float32, "labels": np.uint8}
CERTAIN = 40
"""The largest ratio given out. gr-fec's LDPC decoder takes exp() of it, which must stay finite."""
MAX_FRAME_SAMPLES = 1 << 23
"""On each antenna. It bounds the memory that a false tag can claim."""


class ofdm_detector(SoftDetection, PythonBlock):
    """Detects the frames of a MIMO-OFDM link that has a Carrier Allocator on each transmit antenna.

    Inputs: n_rx streams of FFT vectors. On the first, a `len_tag_key` tag starts each frame and
    counts its symbols, with the training.
    Outputs: a tagged stream for each transmit antenna, in the order in which its allocator took the
    symbols. "labels" are indices into `constellation.points()`. "soft" gives each label's bits,
    highest first, as `soft_scale` ln P(1)/P(0).

    The carriers and `pilot_symbols[antenna]` are as the allocators have them. `sync_words[antenna]`
    holds the training symbols with which a frame starts here. A `packet_len_tag_key` tag counts the
    data symbols of each antenna, as for the OFDM Serializer, and is then the outputs' length tag.
    """

    def __init__(
        self,
        fft_len: int,
        occupied_carriers: Any,
        sync_words: Any,
        constellation: Any,
        pilot_carriers: Any = (),
        pilot_symbols: Any = (),
        *,
        n_rx: int = 2,
        method: Method = "clll-svd",
        output: str = "soft",
        soft_scale: float = 0.25,
        len_tag_key: str = "frame_len",
        packet_len_tag_key: str = "",
        input_is_shifted: bool = True,
    ) -> None:
        if not hasattr(constellation, "points") or constellation.dimensionality() != 1:
            raise ValueError(
                f"constellation={constellation!r} is not a constellation object of one dimension, "
                "such as digital.constellation_qpsk()"
            )
        self._qam = UserConstellation(constellation.points(), type(constellation).__name__)
        self._link = link = UserOfdm(
            fft_len,
            occupied_carriers,
            pilot_carriers,
            pilot_symbols,
            sync_words,
            self._qam,
            bool(input_is_shifted),
        )
        n_tx, n_rx = checks.check_antennas(link.n_tx, n_rx)
        self._output = checks.one_of("output", output, tuple(OUTPUTS))
        self._soft_scale = checks.real_number("soft_scale", soft_scale, 1e-6, 1e6)
        if not len_tag_key or not isinstance(len_tag_key, str):
            raise ValueError(f"len_tag_key={len_tag_key!r} is not the name of a tag")
        super().__init__(
            "ofdm_detector", [(np.complex64, (link.fft_len,))] * n_rx, [OUTPUTS[output]] * n_tx
        )
        self.set_tag_propagation_policy(gr.TPP_DONT)
        for port in range(n_tx):  # a tagged-stream block that follows needs a whole frame at once
            self.set_min_output_buffer(port, BUFFER_ITEMS)

        self._prepare_detection(n_tx, n_rx, self._qam.order, WORK_LIMIT, method)
        lengths = range(link.training + 1, MAX_FRAME_SAMPLES // link.fft_len + 1)
        self._frames = TaggedFrames(self, len_tag_key, lengths, "symbols")
        self._length_key, self._packet_key = len_tag_key, packet_len_tag_key
        self._spoilt = EventCounter(self, "frames with no signal, NaN or infinity")
        self._unwritten: Array = np.zeros((n_tx, 0))  # of the latest frame

    def spoilt_frames(self) -> int:
        """How many frames had no signal, NaN or infinity."""
        return self._spoilt.count

    def dropped_symbols(self) -> int:
        """How many OFDM symbols belonged to no whole frame."""
        return self._frames.dropped.count

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if self._unwritten.size or self._frames.whole else 1] * ninputs

    def general_work(self, input_items: list[Array], output_items: list[Array]) -> int:
        if not (self._unwritten.size or self._frames.whole):
            self._frames.read(input_items)
        done, room = 0, len(output_items[0])
        while done < room and (self._unwritten.size or self._frames.whole):
            if not self._unwritten.size:
                frame = self._frames.whole.popleft()
                self._unwritten = self._detect(frame)
                for port, row in enumerate(self._unwritten if self._unwritten.size else ()):
                    self._tag_frame(port, self.nitems_written(port) + done, len(row), frame.tags)
            items, self._unwritten = np.hsplit(self._unwritten, [room - done])
            for out, row in zip(output_items, items, strict=True):
                out[done : done + len(row)] = row
            done += items.shape[1]
        return done

    def _tag_frame(self, port: int, offset: int, length: int, tags: list[Any]) -> None:
        """Its new length and all its other tags go on its first item."""
        key = self._packet_key or self._length_key
        self.add_item_tag(port, offset, pmt.intern(key), pmt.from_long(length))
        for tag in tags:
            if str(tag.key) not in (key, self._length_key):
                self.add_item_tag(port, offset, tag.key, tag.value, tag.srcid)

    def _detect(self, frame: TaggedFrame) -> Array:
        """(n_tx, items)."""
        link, symbols = self._link, frame.items.shape[1] - self._link.training
        filled = count_in(frame.tags, self._packet_key)
        carrier, symbol = (each[:filled] for each in link.places(symbols))
        training = frame.items[:, : link.training]
        usable = np.isfinite(training).all() and training.any()
        self._spoilt.add(not (usable and np.isfinite(frame.items).all()))
        if usable:
            with np.errstate(all="ignore"):  # the kernel gives bad samples ratios of 0
                Y, H, noise_var = link.estimate(frame.items, (carrier, symbol))
                given = Streams(
                    y=list(np.ascontiguousarray(Y.swapaxes(0, 1), np.complex64)),
                    H=np.ascontiguousarray(H, np.complex64),
                    noise=np.sqrt(noise_var).astype(np.float32),
                )
            ratios = np.empty((link.n_tx, len(H), symbols, self._qam.bits), np.float32)
            self._soft_detect(len(H), symbols, given, Streams(ratios=list(ratios)))
            ratios = ratios[:, carrier, symbol].clip(-CERTAIN, CERTAIN)
        else:
            ratios = np.zeros((link.n_tx, len(carrier), self._qam.bits), np.float32)
        if self._output == "labels":
            return self._qam.labels(ratios)
        return -self._soft_scale * self._qam.ratios(ratios).reshape(link.n_tx, -1)
