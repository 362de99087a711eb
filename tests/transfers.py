"""A small file, its transmission, and what the air does to it."""

from pathlib import Path

import numpy as np
import sigmf
from gnuradio.intforce.cli.main import main
from gnuradio.intforce.dsp.burst import modulate_burst
from scipy.signal import resample

CONTENT = np.random.default_rng(4).bytes(1000)
CHUNK, PACKETS = 170, 6  # at --packet-size 200
FOUR = [[1, 0.2], [0.3j, 0.8], [0.5, -0.6], [0.7j, 0.4]]  # a flat channel to four antennas


def send(content=CONTENT, *options):
    """The transmission, as the sigmf library reads it.

    Unless `options` say otherwise it is uncoded 4-QAM, in which any damage loses the packet.
    """
    if not any(option.startswith("--mcs") for option in options):
        options = "--order=4", *options
    Path("sent.bin").write_bytes(content)
    assert main(["send", "sent.bin", "-o", "tx", "--packet-size", "200", *options]) == 0
    return sigmf.sigmffile.fromfile("tx").read_samples().T


def record(y, name="rx.cf"):
    """Writes samples as interleaved complex64, and returns the file's name."""
    np.asarray(y, np.complex64).T.tofile(name)
    return name


def bursts_of(samples):
    """A transmission of CONTENT, cut between its bursts."""
    full = modulate_burst(bytes(200), 0, 4).shape[1] + 256
    return np.split(samples, full * np.arange(1, PACKETS), axis=1)


def without(lost):
    return bytes(0 if i // CHUNK in lost else byte for i, byte in enumerate(CONTENT))


def noise(shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def over_the_air(x, snr_db, carrier_offset=0.1, ppm=50):
    """Every impairment at once, written apart from the project's own channel block."""
    paths = np.array(
        [[[1, 0.8j], [0.7, -0.6 + 0.5j]], [[0.3j, 0.2], [-0.2, 0.3]], 0.1j * np.eye(2)]
    )
    x = np.pad(x, ((0, 0), (3000, 3000)))
    y = sum(H @ np.roll(x, lag, axis=1) for H, lag in zip(paths, (0, 2, 7), strict=True))
    noise_var = np.mean(np.abs(y[:, np.abs(x[0]) > 0]) ** 2) / 10 ** (snr_db / 10)
    n, near = np.arange(100, y.shape[1] - 100), np.arange(-15, 17)
    rows = []
    for row, delay in zip(y, (0.37, 2.37), strict=True):  # a fraction, and two samples of skew
        t = n / (1 + ppm * 1e-6) - delay
        index = np.floor(t).astype(int)[:, None] + near
        lag = index - t[:, None]
        rows.append((row[index] * np.sinc(lag) * np.cos(np.pi * lag / 32) ** 2).sum(axis=1))
    y = np.array(rows) * np.exp(2j * np.pi * carrier_offset * n)
    y = (y + np.sqrt(noise_var) * noise(y.shape)) * [[0.5], [0.15]] + [[0.05], [-0.03j]]
    return np.round(y * 2048) / 2048


def mixed(x, snr_db=35, H=((0.8, 0.4j), (0.3, -0.7))):
    """Through a flat channel, with silence around it, to a length that many rates divide."""
    y = np.array(H) @ np.pad(x, ((0, 0), (1000, 1000 + -x.shape[1] % 1000)))
    return y + 0.25 * 10 ** (-snr_db / 20) * noise(y.shape, 7)


def with_tone(y):
    """As strong as the signal, on a subcarrier, from the first sample on."""
    return y + 0.25 * np.exp(2j * np.pi * 10 / 64 * np.arange(y.shape[1]))


def recorded_wide(y, step, offset=0.0):
    """At `step` times the rate, and `offset` cycles per sample off centre."""
    wide = resample(y, round(y.shape[1] * step), axis=1)
    return wide * np.exp(2j * np.pi * offset * np.arange(wide.shape[1]))


def band_of_noise(shape, centre, width, seed=3):
    """Of power 1."""
    inside = abs((np.fft.fftfreq(shape[1]) - centre + 0.5) % 1 - 0.5) < width / 2
    return np.fft.ifft(np.fft.fft(noise(shape, seed)) * inside) / np.sqrt(width)


def cause_of(receive, source, *options):
    status, _, messages, log = receive(source, *options)
    assert status == 1
    assert f"bursts {len(log)}," in messages
    cause = messages.splitlines()[-1]
    assert not (log and "no burst was found," in cause)
    return cause
