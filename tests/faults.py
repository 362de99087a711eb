# SPDX-License-Identifier: GPL-3.0-or-later
"""Random links that work, and the faults that break them.

Every link has what a sound radio has too: carrier and clock offsets, DC, unequal gains, a little
I/Q imbalance, phase noise and movement, and now and then a tone. None of that may be blamed.
"""

from __future__ import annotations

import io
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from gnuradio.intforce.dsp.simulation import propagation
from gnuradio.intforce.files.transfer.framing import plan_transfer
from gnuradio.intforce.files.transfer.sending import Modulation, transmission
from numpy.typing import NDArray
from scipy import fft

RATE, PACKETS, RMS = 2e6, 8, 0.25 * 2**0.5
# Each with about the SNR that it needs on these channels.
FORMATS = [
    (4, "none", 22),
    (16, "none", 29),
    (64, "none", 35),
    (4, "cc-1/2", 12),
    (16, "cc-3/4", 25),
    (4, "ldpc-1/2", 10),
    (16, "ldpc-1/2", 18),
    (16, "ldpc-3/4", 23),
    (64, "ldpc-3/4", 32),
]
MCS_SNR_DB = {1: 9, 2: 14, 3: 17, 4: 22, 5: 26, 6: 28, 7: 30, 8: 33, 9: 36}

Samples = NDArray[np.complex128]


def gaussian(rng: np.random.Generator, *shape: int) -> Samples:
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / 2**0.5


def amplitude(level_db: float) -> float:
    return 10 ** (level_db / 20)


def turned(x: Samples, cycles: float | NDArray) -> Samples:
    return x * np.exp(2j * np.pi * np.reshape(cycles, (-1, 1)) * np.arange(x.shape[1]))


def delayed(x: Samples, count: int) -> Samples:
    return np.pad(x, ((0, 0), (count, 0)))[:, : x.shape[1]]


def jittered(y: Samples, rng: np.random.Generator, step: float) -> Samples:
    return y * np.exp(1j * step * np.cumsum(rng.standard_normal(y.shape[1])))


@dataclass(frozen=True)
class Link:
    seed: int
    modulation: Modulation
    packet_bytes: int
    gap: int
    n_rx: int
    spread: float
    snr_db: float
    doppler: float
    fault: str = ""
    eased: bool = False
    """The fault's own advice has been followed, such as to lower a gain or the sample rate."""

    @classmethod
    def draw(cls, seed: int) -> Link:
        rng = np.random.default_rng([seed, 0])
        order, code, snr_db = FORMATS[rng.integers(len(FORMATS))]
        precoder, retrain = rng.choice(["none"] * 5 + ["golden"]), rng.choice([0, 0, 0, 16, 16, 4])
        modulation = {"order": order, "code": code, "precoder": str(precoder)}
        if (mcs := int(rng.integers(2 * len(MCS_SNR_DB)))) in MCS_SNR_DB:  # half of the links
            modulation, snr_db = {"mcs": mcs}, MCS_SNR_DB[mcs]
        return cls(
            seed,
            modulation | {"retrain": int(retrain)},
            int(rng.integers(200, 1200)),
            int(rng.choice([0, 128, 256, 256, 1500])),
            int(rng.choice([2, 2, 2, 2, 3, 4])),
            float(rng.choice([0, 0.5, 1, 2])),
            snr_db + rng.uniform(3, 14),
            rng.choice([0, 1, 3]) / RATE,
        )

    def sent(self) -> tuple[Samples, NDArray[np.int_]]:
        """The samples, and where each burst starts and ends."""
        size = PACKETS * (self.packet_bytes - 30)
        content = io.BytesIO(np.random.default_rng(self.seed).bytes(size))
        transfer = plan_transfer(content, self.packet_bytes)
        bursts = list(transmission(content, transfer, self.modulation, self.gap))
        starts = 1500 + self.gap // 2 + bursts[0].shape[1] * np.arange(PACKETS)
        x = np.pad(np.hstack(bursts).astype(complex), ((0, 0), (1500, 6000)))
        return x, np.c_[starts, starts + bursts[0].shape[1] - self.gap - 80]

    def recorded(self) -> Samples:
        """(n_rx, samples). A fault's draws leave those of the link alone."""
        rng = np.random.default_rng([self.seed, 1])
        x, spans = self.sent()
        scene = Scene(self, np.random.default_rng([self.seed, 2]), spans)
        stage, spoil = FAULTS[self.fault][:2] if self.fault else ("", None)

        def at(here: str, samples: Samples) -> Samples:
            return spoil(samples, scene) if spoil and here == stage else samples

        scene.x = x = at("transmitter", x)
        y = at("air", scene.through_paths(x, rng, self.doppler))
        size = fft.next_fast_len(y.shape[1])
        spectrum = fft.fft(y, size) * np.exp(-2j * np.pi * rng.random() * fft.fftfreq(size))
        # Each bin that is added or taken away is a clock offset of one sample in the recording.
        spectrum = np.insert(spectrum, [size // 2] * rng.integers(2), 0, axis=1)
        y = turned(fft.ifft(spectrum), rng.uniform(-0.02, 0.02))
        y = jittered(y, rng, rng.uniform(0, 1e-3))
        if rng.random() < 0.15:
            y += (
                RMS
                * amplitude(rng.uniform(-30, -10))
                * turned(gaussian(rng, self.n_rx, 1) * np.ones(y.shape[1]), rng.uniform(-0.4, 0.4))
            )
        snr_db = self.snr_db + 8 * (self.eased and self.fault in ("noise", "interferer"))
        y += RMS * amplitude(-snr_db) * (64 / 52) ** 0.5 * gaussian(rng, *y.shape)
        y += amplitude(rng.uniform(-55, -40)) * y.conj() + 0.03 * gaussian(rng, self.n_rx, 1)
        return at("receiver", y) * amplitude(rng.uniform(-12, -6, (self.n_rx, 1)))

    def sending(self, **settings: object) -> Link:
        return replace(self, modulation=self.modulation | settings)


@dataclass
class Scene:
    """What a fault may draw on."""

    link: Link
    rng: np.random.Generator
    spans: NDArray[np.int_]
    x: Samples | None = None

    def between(self, low: float, high: float) -> float:
        """A draw that is even on a log scale."""
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def places(self, first: int = 640) -> NDArray[np.int_]:
        """A sample in each of some bursts, at least `first` from its start."""
        spans = self.spans[
            np.sort(self.rng.permutation(PACKETS)[: self.rng.integers(1, PACKETS + 1)])
        ]
        return self.rng.integers(spans[:, 0] + first, spans[:, 1] - 80)

    def through_paths(self, x: Samples, rng: np.random.Generator, doppler: float = 0) -> Samples:
        taps = propagation.rayleigh_taps(rng, self.link.n_rx, self.link.spread)
        paths = propagation.MovingPaths(rng, taps, propagation.delay_profile(self.link.spread))
        return paths.convolve(np.pad(x, ((0, 0), (taps.shape[2] - 1, 0))), doppler).astype(complex)

    def on_one(self, x: Samples, change: Callable[[Samples], Samples]) -> Samples:
        """With `change` made to one antenna."""
        x, antenna = x.copy(), self.rng.integers(len(x))
        x[antenna] = change(x[antenna : antenna + 1])[0]
        return x


def late(x: Samples, s: Scene) -> Samples:
    return s.on_one(x, lambda row: delayed(row, round(s.between(24, 5000))))


def oscillators(x: Samples, s: Scene) -> Samples:
    return s.on_one(x, lambda row: turned(row, s.between(20, 600) / RATE))


def compression(x: Samples, s: Scene) -> Samples:
    """At the same output power, so that the SNR is not to blame."""
    scale = x[:, slice(*s.spans[0])].std() / 0.25
    y = propagation.compress(x / scale, s.rng.uniform(-4, 6) + 12 * s.link.eased)
    return y * x.std() / y.std()


def image(x: Samples, s: Scene) -> Samples:
    return x + amplitude(s.rng.uniform(-28, -10)) * np.exp(1j * s.rng.uniform(0, 7)) * x.conj()


def underflow(x: Samples, s: Scene) -> Samples:
    return np.insert(x, np.repeat(s.places(), round(s.between(50, 4000))), 0, axis=1)


def cut_start(x: Samples, s: Scene) -> Samples:
    x, cut = x.copy(), round(s.between(60, 250))
    for start in s.spans[:, 0] * (not s.link.eased):
        x[:, start : start + cut] = 0
    return x


def echo(y: Samples, s: Scene) -> Samples:
    delay, level = round(s.between(22, 120)), amplitude(s.rng.uniform(-22, -5))
    return y + level * s.through_paths(delayed(s.x, delay // (8 if s.link.eased else 1)), s.rng)


def moving(y: Samples, s: Scene) -> Samples:
    return s.through_paths(s.x, s.rng, s.between(15, 800) / RATE)


def pulses(y: Samples, s: Scene) -> Samples:
    y, level = y.copy(), RMS * amplitude(s.rng.uniform(-8, 20))
    for start in s.places(0):
        hit = y[:, start : start + round(s.between(40, 2000))]
        hit += level * gaussian(s.rng, len(y), 1) * gaussian(s.rng, 1, hit.shape[1])
    return y


def collision(y: Samples, s: Scene) -> Samples:
    other = Link.draw(int(s.rng.integers(2**31)))
    x = replace(other, gap=round(s.between(1000, 12_000))).sent()[0]
    x = np.tile(x, 1 + y.shape[1] // x.shape[1])[:, : y.shape[1]]
    x = turned(np.roll(x, s.rng.integers(x.shape[1]), 1), s.rng.uniform(-0.01, 0.01))
    return y + amplitude(s.rng.uniform(-15, 3)) * s.through_paths(x, s.rng)


def noise(y: Samples, s: Scene) -> Samples:
    return y * amplitude(-s.rng.uniform(8, 20))


def interferer(y: Samples, s: Scene) -> Samples:
    sources = gaussian(s.rng, len(y), len(y) - 1) @ gaussian(s.rng, len(y) - 1, y.shape[1])
    return y + RMS * amplitude(s.rng.uniform(8, 20) - s.link.snr_db - 8 * s.link.eased) * sources


def keyhole(y: Samples, s: Scene) -> Samples:
    return np.exp(1j * s.rng.uniform(0, 7, (len(y), 1))) * y[0] + s.between(0.003, 0.05) * y


def gain_steps(y: Samples, s: Scene) -> Samples:
    y, step = y.copy(), s.between(1, 10) * s.rng.choice([-1, 1])
    for place in s.places():
        end = s.spans[np.searchsorted(s.spans[:, 0], place) - 1, 1] + 40
        for row in y[: s.rng.integers(1, len(y) + 1)]:
            row[place + s.rng.integers(-60, 60) : end] *= amplitude(step)
    return y


def clipping(y: Samples, s: Scene) -> Samples:
    level = y[:, slice(*s.spans[0])].real.std() * s.rng.uniform(0.5, 2.2) * 4**s.link.eased
    return y.real.clip(-level, level) + 1j * y.imag.clip(-level, level)


def overflow(y: Samples, s: Scene) -> Samples:
    lost = s.places()[:2, None] + np.arange(round(s.between(50, 4000)))
    return np.delete(y, lost.ravel(), axis=1)


def zero_fill(y: Samples, s: Scene) -> Samples:
    y = y.copy()
    y[:, s.places()[:, None] + np.arange(round(s.between(60, 1000)))] = 0
    return y


def unplugged(y: Samples, s: Scene) -> Samples:
    return y * (np.arange(len(y)) == s.rng.integers(len(y)))[:, None]


def scrambled(x: Samples, s: Scene) -> Samples:
    """A fault that has no cause of ours: every payload has the data of another burst."""
    x, (start, stop) = x.copy(), s.spans[0]
    for other, _ in s.spans[1:]:
        x[:, other + 640 : other + stop - start] = x[:, start + 640 : stop]
    return x


# The words that tell each cause in `receive`'s last line.
CAUSES = {
    "late rx": "^the antennas are .* apart",
    "late tx": "^one transmit channel is",
    "late": "^one channel is",
    "pause": "^the transmitter pauses",
    "zeros": "exactly zero",
    "dropped": "^the recorder dropped|^samples are missing",
    "cut start": "^the start of each burst",
    "tx compression": "compresses in the transmitter;",
    "rx compression": "compresses in the receiver|is clipped",
    "compression": "compresses in the transmitter or",
    "tx image": "imbalance in the transmitter;",
    "rx image": "imbalance in the receiver",
    "image": "imbalance in the transmitter or",
    "tx oscillators": "of the transmitter run on",
    "rx oscillators": "channels of the receiver run on",
    "oscillators": "or the receiver run on",
    "phase noise": "^the phase noise",
    "echo": "^an echo",
    "gain": "^the gain of",
    "moving": "^the channel moves",
    "interference": "^interference comes",
    "noise": "^the SNR is too low|as flat as noise",
    "coarse": "too faint for the recording's integers",
    "keyhole": "nearly the same signal",
    "deaf": "^only antenna",
    "mute": "^transmit antenna",
    "none": "cause is unknown",
}

# Where each fault strikes, what it does, and the causes that are true of it.
FAULTS: dict[str, tuple[str, Callable[[Samples, Scene], Samples], set[str]]] = {
    "late transmit channel": ("transmitter", late, {"late tx", "late"}),
    "underflow": ("transmitter", underflow, {"pause"}),
    "cut start": ("transmitter", cut_start, {"cut start"}),
    "transmit amplifier": ("transmitter", compression, {"tx compression", "compression"}),
    "transmit I/Q image": ("transmitter", image, {"tx image", "image"}),
    "transmit oscillators": ("transmitter", oscillators, {"tx oscillators", "oscillators"}),
    "transmit cable": ("transmitter", unplugged, {"mute"}),
    "scrambled payload": ("transmitter", scrambled, {"none"}),
    "noise": ("air", noise, {"noise"}),
    "interferer": ("air", interferer, {"noise"}),
    "pulses": ("air", pulses, {"interference"}),
    "second transmitter": ("air", collision, {"interference"}),
    "echo": ("air", echo, {"echo"}),
    "movement": ("air", moving, {"moving"}),
    "antennas too close": ("air", keyhole, {"keyhole"}),
    "receive cable": ("air", unplugged, {"deaf"}),
    "receive oscillators": ("air", oscillators, {"rx oscillators", "oscillators"}),
    "phase noise": (
        "air",
        lambda y, s: jittered(y, s.rng, s.between(0.005, 0.04)),
        {"phase noise"},
    ),
    "receive amplifier": ("receiver", compression, {"rx compression", "compression"}),
    "clipping": ("receiver", clipping, {"rx compression", "compression"}),
    "receive I/Q image": ("receiver", image, {"rx image", "image"}),
    "gain steps": ("receiver", gain_steps, {"gain"}),
    "late receive channel": ("receiver", late, {"late rx", "late"}),
    "overflow": ("receiver", overflow, {"dropped"}),
    "zeros for lost samples": ("receiver", zero_fill, {"zeros"}),
}
