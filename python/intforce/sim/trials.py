# SPDX-License-Identifier: GPL-3.0-or-later
"""One task of a sweep: a batch of fading blocks, sent to every receiver at several SNRs.

A batch's draws depend only on the link, the seed and the batch's number. Every method and every SNR
therefore meets the same channels, data and noise, and a task can run anywhere, or twice.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..dsp import precoding
from ..dsp.arrays import design, detect, modulate
from ..dsp.batches import keep_freed_memory
from ..dsp.burst.waveform import SUBCARRIERS
from ..dsp.methods import ChooseA, Method, row_of
from ..dsp.pilots import estimate_channel, pilot_matrix
from ..dsp.streams import Array
from ..dsp.tallies import ErrorTally, RateTally, Tally, ThroughputTally
from ..dsp.work_limit import count_work_limit
from .joint_link import JointLink
from .link_training import LinkTraining
from .own_methods import Watched
from .rates import capacity, mismatched_rate
from .settings import BASELINES, CAPACITY, LINK, OUTAGE, OUTAGE_DRAWS, Settings
from .subcarriers import PLACES, draw_responses, lay_across

Part = slice | Array  # some of a batch's blocks
# A stream of its own for each, so that adding pilots, say, leaves the others' draws as they were.
_CHANNELS, _DATA, _NOISE, _PILOT_NOISE = range(4)
_ONES = np.array([byte.bit_count() for byte in range(256)], np.uint8)


class Span(NamedTuple):
    """The blocks start to stop of a batch, at one SNR. Only a budget cuts a batch short."""

    snr_db: float
    start: int
    stop: int


def _generator(settings: Settings, batch: int, stream: int) -> np.random.Generator:
    seed = np.random.SeedSequence(settings.seed, spawn_key=(batch, stream))
    return np.random.Generator(np.random.PCG64(seed))


def _channel_count(settings: Settings) -> int:
    return settings.batch_blocks * (OUTAGE_DRAWS if settings.kind == "fer" else 1)


def pick_channels(settings: Settings, batch: int, measured: Array) -> Array:
    """A batch's measured channels: independent, uniform picks, so that blocks stay independent."""
    rng = _generator(settings, batch, _CHANNELS)
    return measured[rng.integers(len(measured), size=_channel_count(settings))]


def _channels(settings: Settings, batch: int, picked: Array | None) -> Array:
    """(blocks, draws, subcarriers, n_rx, n_tx), with the link's 52 subcarriers or with one."""
    if (channels := picked) is None:
        rng = _generator(settings, batch, _CHANNELS)
        model, count = settings.fading(), _channel_count(settings)
        if settings.delay_spread is None:
            channels = model.draw(rng, count)
        else:
            channels = draw_responses(model, settings.delay_spread, rng, count)
    blocks, antennas = settings.batch_blocks, channels.shape[-2:]
    channels = channels.reshape(blocks, len(channels) // blocks, -1, *antennas)
    width = len(SUBCARRIERS) if settings.group > 1 else 1
    return np.broadcast_to(channels, (*channels.shape[:2], width, *antennas))


def _bit_errors(sent: Array, received: Array) -> Array:
    """The number of wrong bits in each block."""
    wrong = (sent ^ received).ravel()
    places = np.flatnonzero(wrong != 0)
    return np.bincount(places // sent[0].size, _ONES[wrong[places]], minlength=len(sent))


class _Batch:
    """The draws of one batch. Signal and noise are kept apart, so that any SNR can mix them."""

    def __init__(self, settings: Settings, number: int, channels: Array) -> None:
        self.settings, self._number = settings, number
        blocks, n_tx = len(channels), settings.n_tx
        self._outage_channels = channels.take(PLACES, 2) if settings.group > 1 else channels
        # A frame's arrays have an axis of subcarriers, even if there is only one.
        H = self._outage_channels[:, 0]
        self.H = np.ascontiguousarray(H if settings.framed else H[:, 0])
        if settings.pilots:
            if isinstance(settings.pilots, str):
                self._training = LinkTraining(settings.frame())
                self._pilots = channels[:, 0].astype(np.complex64) @ self._training.known
            else:
                self._pilots = self._through_channel(pilot_matrix(n_tx, settings.pilots))
            self._pilot_noise = self._draw_noise(_PILOT_NOISE, self._pilots.shape)
        if settings.order is None or settings.symbols is None or settings.code is None:
            return

        self._noise = self._draw_noise(
            _NOISE, (*self.H.shape[:-1], settings.symbols // settings.group)
        )
        rng = _generator(settings, number, _DATA)
        if settings.framed:
            self.frame = settings.frame()
            self.sent = rng.integers(256, size=(blocks, self.frame.n_bytes), dtype=np.uint8)
            self.signal = self._through_channel(self.frame.encode(self.sent))
        else:
            self.sent = rng.integers(256, size=(blocks, n_tx, settings.symbols), dtype=np.uint8)
            self.sent &= settings.order - 1
            self.sent = self.sent.reshape(blocks, precoding.uses(settings.precoder) * n_tx, -1)
            x = precoding.precode(modulate(self.sent, settings.order), settings.precoder)
            self.signal = self._through_channel(x)
        if settings.baselines:
            self.joint = JointLink(self.frame)
            x = lay_across(self.joint.encode(self.sent), settings.group)
            self.joint_signal = self._through_channel(x)

    def _through_channel(self, X: Array) -> Array:
        return self.H.astype(np.complex64) @ X

    def _draw_noise(self, stream: int, shape: tuple[int, ...]) -> Array:
        """Noise of variance 2: each part has variance 1."""
        shape = (*shape[:-1], 2 * shape[-1])
        rng = _generator(self.settings, self._number, stream)
        return rng.standard_normal(shape, np.float32).view(np.complex64)

    @staticmethod
    def _mix(signal: Array, noise: Array, noise_var: float) -> Array:
        mixed = (noise.view(np.float32) * np.float32(np.sqrt(noise_var / 2))).view(np.complex64)
        mixed += signal
        return mixed

    def received(self, signal: Array, part: Part, noise_var: float) -> tuple[Array, Array, Array]:
        """Y for some of the blocks, and the receiver's `knowledge` of them."""
        Y = self._mix(signal[part], self._noise[part], noise_var)
        if self.settings.pilots != LINK:
            return Y, *self.knowledge(part, noise_var)
        known = self._mix(self._pilots[part], self._pilot_noise[part], noise_var)
        return self._training.estimate(known, Y)

    def outages(self, part: Part, noise_var: float) -> Array:
        """For each of the blocks' draws, whether its capacity is below the frame's rate."""
        each = capacity(self._outage_channels[part].reshape(-1, *self.H.shape[-2:]), noise_var)
        bits = each.reshape(-1, self.settings.group).sum(axis=1) * self.frame.symbols
        return bits < 8 * self.frame.n_bytes

    def knowledge(self, part: Part, noise_var: float) -> tuple[Array, Array]:
        """H and each antenna's noise, as the receiver believes them to be."""
        if not self.settings.pilots:
            return self.H[part], np.full(self.H[part].shape[:-1], noise_var)
        Y = self._mix(self._pilots[part], self._pilot_noise[part], noise_var)
        return estimate_channel(Y, self.settings.n_tx)


def _streams(precoder: str, H: Array, noise_var: Array) -> tuple[Array, Array]:
    """The channel and the noise that lie between the precoder's streams and the receiver."""
    uses = precoding.uses(precoder)
    return precoding.effective_channel(H, precoder), np.tile(noise_var, uses)


def _rates(batch: _Batch, part: slice, noise_var: float) -> Callable[[Method], Array]:
    """A function from a curve's method to each block's rate."""
    settings, H = batch.settings, batch.H[part]
    estimate = _streams(settings.precoder, *batch.knowledge(part, noise_var))

    def rates(curve: Method) -> Array:
        if curve == CAPACITY or not row_of(curve).linear:
            return capacity(H, noise_var)  # which a unitary precoder leaves as it is
        chosen = design(*estimate, curve, **settings.search_options)
        rate = chosen.rate
        if settings.pilots:
            truth = precoding.effective_channel(H, settings.precoder), noise_var
            rate = mismatched_rate(chosen.A, chosen.B, truth, estimate, curve)
        # An A that was not valid has become zero.
        return np.where(chosen.A.any(axis=(-1, -2)), rate, 0) / precoding.uses(settings.precoder)

    return rates


def _errors(batch: _Batch, part: Part, noise_var: float) -> Callable[[Method], Array]:
    """A function from a curve's method to each block's bit errors, or frame errors."""
    settings, sent = batch.settings, batch.sent[part]
    Y, H, variance = batch.received(batch.signal, part, noise_var)
    joint = batch.received(batch.joint_signal, part, noise_var) if settings.baselines else None
    if not settings.framed:
        Y = precoding.stack(Y, settings.precoder)
        H, variance = _streams(settings.precoder, H, variance)

    def errors(curve: Method) -> Array:
        if curve == OUTAGE:
            return batch.outages(part, noise_var)
        if joint and isinstance(curve, str) and curve in BASELINES:
            decided = batch.joint.decode(*joint, BASELINES[curve], settings.work_limit)
        elif settings.framed:
            decided = batch.frame.decode(Y, H, variance, curve, **settings.search_options)
        else:
            assert settings.order
            decided = detect(Y, H, variance, curve, settings.order, **settings.search_options)
        return (sent != decided).any(-1) if settings.kind == "fer" else _bit_errors(sent, decided)

    return errors


def _losses(batch: _Batch, part: slice, noise_var: float) -> Callable[[Method], Array]:
    """As `_errors` of frames, but one in outage is lost untried, since failing takes longest."""
    outages = batch.outages(part, noise_var)
    hopeful = np.flatnonzero(~outages)
    errors = _errors(batch, part.start + hopeful, noise_var) if len(hopeful) else None

    def losses(curve: Method) -> Array:
        lost = outages.copy()
        if errors and curve != OUTAGE:
            lost[hopeful] = errors(curve)
        return lost

    return losses


def run_batch(
    settings: Settings,
    number: int,
    spans: list[Span],
    channels: Array | None,
    own: dict[str, ChooseA],
) -> dict[float, dict[str, Tally]]:
    """The tally of each curve at each span's SNR.

    `channels` are the batch's, if measured. `own` has the methods that are functions.
    """
    keep_freed_memory()  # which saves a third of a task's time
    channels = _channels(settings, number, channels)
    batches = [_Batch(link, number, channels) for link in settings.links()]
    measure = {"rate": _rates, "throughput": _losses}.get(settings.kind, _errors)
    tally: Any = {"rate": RateTally, "throughput": ThroughputTally}.get(settings.kind, ErrorTally)
    tallies: dict[float, dict[str, Tally]] = {}
    for snr_db, start, stop in spans:
        noise_var = settings.n_tx * 10 ** (-snr_db / 10)
        per_block = [measure(batch, slice(start, stop), noise_var) for batch in batches]
        tallies[snr_db] = {}
        for curve in settings.curves:
            choice = Watched(own[curve]) if curve in own else None
            with count_work_limit() as hits:
                each = np.array([link(choice or curve) for link in per_block])
            found = tally.of(each if settings.kind == "throughput" else each[0])
            notes: dict[str, Any] = {"work_limit_hits": hits.count}
            if choice:
                notes |= {"invalid_A": choice.invalid, "first_invalid_A": choice.first_invalid}
            tallies[snr_db][curve] = replace(found, **notes)
    return tallies
