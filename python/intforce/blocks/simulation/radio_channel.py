# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated path from two transmit antennas to the samples of a real receiver."""

from collections.abc import Sequence

import numpy as np
from gnuradio import analog, gr
from gnuradio.filter import pfb_arb_resampler_ccf
from numpy.typing import ArrayLike, NDArray

from ...dsp.burst.waveform import N_TX, PREFIX, SUBCARRIER_POWER
from ...dsp.checks import check_antennas, real_number, whole_number
from ...dsp.simulation.propagation import BURST_RMS, INTERPOLATOR_PHASES, interpolator_taps
from .impairments import MAX_TONES, Airtime, Multipath, Receivers

MAX_PATHS = 256
MAX_DELAY = 16
MAX_DOPPLER = 0.01
SIGNAL_POWER = N_TX * BURST_RMS**2
"""The mean power of a burst on one receive antenna, through paths of mean power 1."""


class radio_channel(gr.hier_block2):
    """The air and a receiver's faults, from two transmit antennas to `n_rx` streams of samples.

    In turn: the transmitter's amplifiers, multipath and an interferer, delay and clock offset,
    carrier offset, noise, tones, I/Q imbalance, gain, DC and a converter.

    The paths are Rayleigh, with powers that fall by e every `delay_spread` samples. Unless
    `doppler` moves them, they are drawn again at every `length_tag`. Or `taps` gives them, as
    (n_rx, 2, paths), or as (count, n_rx, 2, paths) to move to the next at every tag. `snr_db` is
    that of a subcarrier when each antenna pair has a mean power gain of 1. `carrier_offset` is in
    cycles per sample; `delay` and `skew` are in samples, on top of the interpolator's 16.

    `skew`, `dc` and `gains_db` take one value for each antenna. A single `skew` delays all but the
    first; a single `dc` or `gains_db` applies to all. The converter has `adc_bits` (0 for none)
    and clips at ±`full_scale`.

    The levels of `tones` and `interferer_db` are relative to a burst's mean power on one receive
    antenna. The setters describe these, `backoff_db`, `doppler` and the I/Q imbalance.

    With a `throttle` in samples per second, each burst takes as long as it would on the air.
    """

    def __init__(
        self,
        n_rx: int = 2,
        snr_db: float = 30.0,
        carrier_offset: float = 0.0,
        clock_offset_ppm: float = 0.0,
        delay: float = 0.0,
        delay_spread: float = 0.0,
        taps: ArrayLike | None = None,
        skew: ArrayLike = 0.0,
        dc: ArrayLike = 0.0,
        gains_db: ArrayLike = 0.0,
        adc_bits: int = 0,
        seed: int = 0,
        length_tag: str = "packet_len",
        full_scale: float = 2.0,
        doppler: float = 0.0,
        tones: Sequence[tuple[float, float]] = (),
        interferer_db: float | None = None,
        iq_gain_db: float = 0.0,
        iq_phase_deg: float = 0.0,
        backoff_db: float | None = None,
        throttle: float = 0.0,
    ) -> None:
        n_rx = check_antennas(N_TX, n_rx)[1]
        rate = 1 + 1e-6 * real_number("clock_offset_ppm", clock_offset_ppm, -1000, 1000)
        delay = real_number("delay", delay, 0, MAX_DELAY)
        skews = _per_antenna("skew", skew, n_rx)
        skews = [real_number("skew", value, 0, MAX_DELAY) for value in skews]
        if np.ndim(skew) == 0:
            skews[0] = 0
        gains = _per_antenna("gains_db", gains_db, n_rx)
        gains = [10 ** (real_number("gains_db", value, -200, 200) / 20) for value in gains]
        offsets = [complex(value) for value in _per_antenna("dc", dc, n_rx)]
        adc_bits = whole_number("adc_bits", adc_bits, 0, 16)
        full_scale = real_number("full_scale", full_scale, 1e-12, 1e12)
        throttle = real_number("throttle", throttle, 1, 1e12) if throttle else 0
        rng = np.random.default_rng(whole_number("seed", seed, 0, 2**63 - 1))
        noise_seeds = rng.integers(1, 2**31, n_rx).tolist()
        delay_spread = real_number("delay_spread", delay_spread, 0, PREFIX)
        given = None if taps is None else _given_taps(taps, n_rx)
        # Each impairment has its own generator, so that turning one on leaves the others alone.
        motion, interferer, phases = map(
            np.random.default_rng, np.random.SeedSequence(int(seed)).spawn(3)
        )

        super().__init__(
            "radio_channel",
            gr.io_signature(N_TX, N_TX, gr.sizeof_gr_complex),
            gr.io_signature(n_rx, n_rx, gr.sizeof_gr_complex),
        )
        self._paths = Multipath(n_rx, delay_spread, given, length_tag, [rng, motion, interferer])
        self._receivers = Receivers(gains, offsets, adc_bits, full_scale, phases)
        self._noises = [analog.noise_source_c(analog.GR_GAUSSIAN, 0, s) for s in noise_seeds]
        self.set_backoff_db(backoff_db)
        self.set_snr_db(snr_db)
        self.set_carrier_offset(carrier_offset)
        self.set_doppler(doppler)
        self.set_tones(tones)
        self.set_interferer_db(interferer_db)
        self.set_iq_gain_db(iq_gain_db)
        self.set_iq_phase_deg(iq_phase_deg)
        stages = [self, Airtime(throttle), self._paths] if throttle else [self, self._paths]
        for port in range(N_TX):
            self.connect(*[(stage, port) for stage in stages])
        for r in range(n_rx):
            # Not channels.channel_model: its resampler loses up to 3 dB on the outer subcarriers.
            prototype = interpolator_taps(delay + skews[r]).tolist()
            clock = pfb_arb_resampler_ccf(rate, prototype, INTERPOLATOR_PHASES)
            self.connect((self._paths, r), clock, (self._receivers, r), (self, r))
            self.connect(self._noises[r], (self._receivers, n_rx + r))

    def set_backoff_db(self, backoff_db: float | None) -> None:
        """How far above a burst's mean power each transmit amplifier saturates; None for never.

        Small signals pass unchanged, and `snr_db` ignores the power that compression takes. So a
        constant multiplier ahead of this block acts as a radio's transmit gain.
        """
        if backoff_db is not None:
            backoff_db = real_number("backoff_db", backoff_db, -40, 100)
        self._paths.backoff_db = backoff_db

    def set_snr_db(self, snr_db: float) -> None:
        """The SNR on a subcarrier, from both transmit antennas together."""
        snr = 10 ** (real_number("snr_db", snr_db, -100, 300) / 10)
        for noise in self._noises:
            noise.set_amplitude(np.sqrt(N_TX * SUBCARRIER_POWER / snr))

    def set_carrier_offset(self, carrier_offset: float) -> None:
        """In cycles per sample."""
        self._receivers.carrier_offset = real_number("carrier_offset", carrier_offset, -0.5, 0.5)

    def set_doppler(self, doppler: float) -> None:
        """The greatest shift of Jakes fading, in cycles per sample.

        The paths are then one room, which tags do not draw again. It moves with the samples and,
        given a `throttle`, through the pauses between them. One of the given `taps` starts from
        its value, and keeps that as its mean power.
        """
        self._paths.doppler = real_number("doppler", doppler, 0, MAX_DOPPLER)

    def set_tones(self, tones: Sequence[tuple[float, float]]) -> None:
        """Steady tones as (cycles per sample, level in dB), with a random phase on each antenna."""
        try:
            pairs = [(frequency, level) for frequency, level in tones]
        except (TypeError, ValueError):
            raise ValueError(
                f"tones={tones!r} must be a list of (cycles per sample, level in dB)"
            ) from None
        if len(pairs) > MAX_TONES:
            raise ValueError(f"tones has {len(pairs)} entries; the limit is {MAX_TONES}")
        self._receivers.tones = [
            (real_number("tones: frequency", frequency, -0.5, 0.5), _power("tones: level", level))
            for frequency, level in pairs
        ]

    def set_interferer_db(self, interferer_db: float | None) -> None:
        """The mean level of a transmitter of white Gaussian noise, or None.

        It has Rayleigh paths of its own, with `delay_spread`, which are still from tag to tag.
        """
        power = 0.0 if interferer_db is None else _power("interferer_db", interferer_db)
        self._paths.interferer_power = power

    def set_iq_gain_db(self, iq_gain_db: float) -> None:
        """The gain of each receiver's Q rail over its I rail."""
        self._receivers.q_gain = 10 ** (real_number("iq_gain_db", iq_gain_db, -20, 20) / 20)

    def set_iq_phase_deg(self, iq_phase_deg: float) -> None:
        """How far the Q rail's oscillator is from a right angle to the I rail's."""
        self._receivers.q_phase = np.radians(real_number("iq_phase_deg", iq_phase_deg, -45, 45))


def _per_antenna(name: str, values: ArrayLike, n_rx: int) -> list:
    array = np.asarray(values)
    if array.shape not in [(), (n_rx,)] or array.dtype.kind not in "iufc":
        raise ValueError(f"{name}={values!r} must be a number, or one for each of {n_rx} antennas")
    if not np.isfinite(array).all():
        raise ValueError(f"{name}={values!r} must be finite")
    return np.broadcast_to(array, n_rx).tolist()


def _given_taps(taps: ArrayLike, n_rx: int) -> NDArray:
    given = np.array(taps, np.complex64)
    if given.ndim not in (3, 4) or given.shape[-3:-1] != (n_rx, N_TX) or given.size == 0:
        raise ValueError(
            f"taps has the shape {given.shape}; use ({n_rx}, 2, paths) or (count, {n_rx}, 2, paths)"
        )
    if given.shape[-1] > MAX_PATHS or not np.isfinite(given).all():
        raise ValueError(f"taps must be finite, and have at most {MAX_PATHS} paths")
    return given.reshape(-1, *given.shape[-3:])


def _power(name: str, level_db: float) -> float:
    return SIGNAL_POWER * 10 ** (real_number(name, level_db, -300, 100) / 10)
