"""A fault of the link or of the recorder gets its true cause, and advice that helps."""

import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio.intforce.cli.main import main
from gnuradio.intforce.dsp.burst import modulate_burst
from recording_layouts import encode
from transfers import (
    CONTENT,
    FOUR,
    band_of_noise,
    bursts_of,
    cause_of,
    mixed,
    noise,
    send,
)

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def slipped(y, at, count):
    return np.array([y[0], np.r_[y[1, :at], y[1, at + count :], np.zeros(count)]])


@pytest.mark.parametrize(("at", "count"), [(0, 50), (0, 700), (4500, 1020), (4500, 3900)])
def test_antennas_out_of_step(receive, at, count):
    heard = np.pad(
        mixed(send(2 * CONTENT, "--order=16", "--packet-size=300")), ((0, 0), (at == 0 and 900, 0))
    )
    status, _, messages, log = receive(slipped(heard, at, count))
    found = re.search(
        r"are ([\d,]+) samples apart from (?:the start|about sample ([\d,]+))", messages
    )
    assert status == 1 and abs(int(found[1].replace(",", "")) - count) <= 1
    assert abs(int((found[2] or "0").replace(",", "")) - at) < 2000
    assert "antenna 1 ahead of antenna 0" in messages
    sequences = [entry["sequence"] for entry in log if entry["header_ok"]]
    assert len(set(sequences)) == len(sequences)


def turning(x, speed):
    angle = speed * np.arange(x.shape[1])
    return np.array(
        [x[0] * np.cos(angle) + x[1] * np.sin(angle), x[1] * np.cos(angle) - x[0] * np.sin(angle)]
    )


def scrambled(x):
    """Each payload is reversed in time, which leaves its power and every preamble as they were."""
    bursts = [burst.copy() for burst in bursts_of(x)]
    for burst in bursts:
        burst[:, 800:-208] = burst[:, 800:-208][:, ::-1]
    return np.hstack(bursts)


def clipped(y, level):
    return np.clip(y.real, -level, level) + 1j * np.clip(y.imag, -level, level)


def jammed(x):
    """Noise over every second burst from its start, and over the payload of the others."""
    place = np.arange(x.shape[1]) % (
        2 * (period := modulate_burst(bytes(200), 0, 16).shape[1] + 256)
    )
    return x + 0.1 * noise(x.shape) * ((place < 1100) | (abs(place - period - 1000) < 100))


def clicked(y, gains):
    """With one huge sample in each training."""
    return y + 30 * np.array(gains) * (np.arange(y.shape[1]) % 1376 == 50)


def silenced(x, lost):
    return np.hstack([burst * (i != lost) for i, burst in enumerate(bursts_of(x))])


def looped(x, places):
    return mixed(np.hstack([bursts_of(x)[place % 6] for place in places]))


def interfered(x, snr_db, spoilt=None):
    """On three antennas, under noise from one direction that is 5 dB above a stream."""
    if spoilt is not None:
        start = spoilt * (modulate_burst(bytes(200), 0, 16).shape[1] + 256) + 850
        x = np.hstack([x[:, :start], x[:, start : start + 300][:, ::-1], x[:, start + 300 :]])
    y = mixed(x, snr_db, FOUR[:3])
    return y + 0.45 * np.array([[1], [0.8j], [-0.9]]) * noise((1, y.shape[1]), 5)


# name: (order, from what is sent to what is recorded, the cause)
FAULTS = {
    "one channel": (16, lambda x: mixed(x)[0], "holds one channel"),
    "dead antenna": (16, lambda x: mixed(x) * [[1], [0]], "only antenna 0 has a signal"),
    "unplugged antenna": (64, lambda x: mixed(x, H=[[0, 0], [1, 0.7]]), "only antenna 1 hears"),
    "unplugged transmitter": (64, lambda x: mixed(x * [[1], [0]]), "transmit antenna 1 arrives"),
    "one antenna mirrored": (
        16,
        lambda x: np.array([mixed(x)[0], mixed(x)[1].conj()]),
        "only antenna 0 hears",
    ),
    "copied antenna": (16, lambda x: mixed(x)[[0, 0]], "copies of one channel"),
    "antennas close": (64, lambda x: mixed(x, H=[[1, 0.7], [1, 0.71]]), "nearly the same signal"),
    "silence": (16, lambda x: 0 * x, "every sample is zero"),
    "real samples": (16, lambda x: mixed(x).real + 0j, "every Q is zero"),
    "noise": (16, lambda x: noise((2, 20_000)), "as flat as noise"),
    "another signal": (16, lambda x: band_of_noise(x.shape, 0.1, 0.4), "cause is unknown"),
    "drowned": (16, lambda x: mixed(x, 15), "SNR is too low for 16-QAM without a code"),
    "I/Q image": (64, lambda x: mixed(x, 45) + 0.1 * mixed(x, 45).conj(), "distortion that comes"),
    "pulses": (16, lambda x: mixed(jammed(x)), "interference comes and goes"),
    "clipped": (64, lambda x: clipped(mixed(x, 45), 0.25), "is clipped"),
    "overflow": (4, lambda x: np.delete(mixed(x), np.s_[6000:7500], 1), "dropped at least 1,500"),
    "small overflow": (
        4,
        lambda x: np.delete(mixed(x), np.s_[7000:7100], 1),
        "at least 100 samples",
    ),
    "overflow in the first burst": (
        4,
        lambda x: np.delete(mixed(x), np.s_[2000:3300], 1)[:, 1000:],
        "the recorder dropped",
    ),
    "early end": (4, lambda x: mixed(x)[:, :2100], "ends in the middle of a burst"),
    "a moment": (4, lambda x: mixed(x)[:, :500], "500 samples cannot hold a burst"),
    "late start": (4, lambda x: mixed(x)[:, 4000:], "starts after the transmission does"),
    "scrambled": (4, lambda x: mixed(scrambled(x)), "cause is unknown"),
    "clicks on one antenna": (16, lambda x: clicked(mixed(x), [[1], [0]]), "interference"),
    "clicks that hide every burst": (16, lambda x: clicked(mixed(x), 1), "cause is unknown"),
    "not a number": (4, lambda x: x * np.nan, "samples are NaN"),
    "drowned beside a dead antenna": (
        16,
        lambda x: np.pad(mixed(x, 15), ((0, 1), (0, 0))),
        "SNR is too low",
    ),
    "scrambled under a nulled interferer": (16, lambda x: interfered(x, 35, 1), "cause is unknown"),
    "short of a loop": (4, lambda x: looped(x, [4, 5, 0, 1]), "shorter than one copy"),
    "first of a loop absent": (4, lambda x: looped(silenced(x, 0), range(3, 12)), "is unknown"),
    "last of a loop absent": (4, lambda x: looped(silenced(x, 5), range(9)), "is unknown"),
    "absent, and a repeat cut": (
        4,
        lambda x: looped(silenced(x, 3), range(8))[:, :-2500],
        "is unknown",
    ),
    "one burst absent": (4, lambda x: mixed(silenced(x, 3)), "cause is unknown"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_gets_its_own_cause(receive, fault):
    order, spoil, cause = FAULTS[fault]
    heard = spoil(send(CONTENT, f"--order={order}"))
    assert cause in cause_of(receive, heard, *["--antennas=3"] * (len(heard) == 3))


def echoing(x, seed):
    """Through six random paths between each pair of antennas, at about 30 dB."""
    taps = noise((2, 2, 6), seed) * np.sqrt(0.64 * np.exp(-np.arange(6)))
    x = np.pad(x, ((0, 0), (3000, 3000)))
    y = np.array([np.convolve(x[0], h[0]) + np.convolve(x[1], h[1]) for h in taps])
    return y * np.exp(0.019j * np.arange(y.shape[1])) + 0.014 * noise(y.shape, seed + 99)


def coded():
    return send(6 * CONTENT, "--code=ldpc-1/2", "--packet-size=1024")


@pytest.mark.parametrize("seed", range(2))
def test_buffers_of_each_antenna_in_turn_are_neither_planar_nor_late(receive, seed):
    y = echoing(coded(), seed)
    buffers = y[:, : y.shape[1] // 2040 * 2040].reshape(2, -1, 2040).swapaxes(0, 1).reshape(1, -1)
    assert "a buffer of each antenna in turn" in cause_of(receive, buffers)
    assert re.search("in turn|is unknown", cause_of(receive, buffers, "--planar"))


@pytest.mark.parametrize("flags", [[], ["--swap-iq"]], ids=str)
@pytest.mark.parametrize("seed", range(2))
def test_one_mirrored_transmit_channel_gets_no_option_and_no_other_cause(receive, seed, flags):
    x = coded()
    cause = cause_of(receive, echoing(np.array([x[0], 1j * x[1].conj()]), seed), *flags)
    assert re.search("is unknown$|imbalance in the transmitter", cause)


@pytest.mark.parametrize("seed", range(2))
def test_signed_bytes_that_were_saved_as_unsigned_are_not_blamed_on_the_link(receive, seed):
    signed = np.round(50 * echoing(coded(), seed).view(float)).clip(-127, 127).astype(np.int8)
    assert cause_of(receive, (signed.view(np.uint8) - 128.0).view(complex)).endswith("is unknown")


@pytest.mark.parametrize("seed", range(2))
def test_a_signal_too_faint_for_its_integers_needs_more_gain_and_not_less(receive, seed):
    values = np.ascontiguousarray(echoing(coded(), seed).T).view(float)
    for gain, status in (0.35, 1), (3.5, 0):
        np.round(gain * values / values.std()).astype("<i2").tofile("rx.dat")
        result = receive(["rx.dat"], "--format=sc16")
        assert (result[0], "raise the receiver's gain" in result[2]) == (status, bool(status))


@pytest.mark.parametrize(
    ("option", "name"), [("--order=64", "64-QAM without a code"), ("--mcs=7", "mcs 7")]
)
def test_the_format_that_is_advised_for_a_weak_link_crosses_it(receive, option, name):
    cause = cause_of(receive, mixed(send(CONTENT, option), 15))
    advice = cause.partition("send with ")[2].split()
    assert f"too low for {name}:" in cause and advice[0] == "--mcs" and int(advice[1]) > 1
    assert receive(mixed(send(CONTENT, *advice), 15))[:2] == (0, CONTENT)


@pytest.mark.parametrize("mcs", [1, 4])
def test_no_format_is_advised_where_the_sturdiest_fails(receive, mcs):
    cause = cause_of(receive, mixed(send(3 * CONTENT, f"--mcs={mcs}"), 1))
    assert f"too low for mcs {mcs}:" in cause and "send with" not in cause


def test_a_moving_channel_is_crossed_with_the_retraining_that_is_advised(receive):
    options = "--order=64", "--packet-size=1000"
    cause = cause_of(receive, mixed(turning(send(2 * CONTENT, *options), 1.2e-4), 45))
    assert cause.startswith("the channel moves")
    retrained = send(2 * CONTENT, *options, *cause.partition("send with ")[2].split())
    assert receive(mixed(turning(retrained, 1.2e-4), 45))[:2] == (0, 2 * CONTENT)
    advice = cause_of(receive, mixed(turning(retrained, 1.2e-3), 45))
    sturdy = send(2 * CONTENT, options[1], *advice.partition("send with ")[2].split())
    assert receive(mixed(turning(sturdy, 1.2e-3), 45))[:2] == (0, 2 * CONTENT)


def in_each(x, change):
    """`change` gets each of five bursts, from its first sample on."""
    bursts = np.split(x.copy(), 5, axis=1)
    return np.hstack([np.hstack([b[:, :128], change(b[:, 128:])]) for b in bursts])


def stepped(burst):
    return burst * np.where(np.arange(burst.shape[1]) > 1100, [[0.5], [1]], 1)


MIXING = np.array([[0.8, 0.4j], [0.3, -0.7]])
# name: (from what is sent to what is recorded, the measurement with its number, that number)
MEASURED = {
    "late at the transmitter": (
        lambda x: mixed(np.array([np.roll(x[0], 700), x[1]])),
        r"one transmit channel is (\S+) samples late, with antenna 1 ahead",
        700,
    ),
    "late on a cable each": (
        lambda x: mixed(np.array([x[0], np.roll(x[1], 700)]), H=np.eye(2)),
        r"one channel is (\S+) samples late, at the transmitter or at the receiver",
        700,
    ),
    "recorders started apart": (
        lambda x: slipped(np.pad(mixed(x), ((0, 0), (600_000, 0))), 0, 590_000),
        r"antennas are (\S+) samples apart from the start",
        590_000,
    ),
    "echo": (
        lambda x: mixed(x + 0.2 * np.roll(x[::-1], 50, 1)),
        r"lies (\S+) samples from the main path\nan echo",
        50,
    ),
    "oscillators": (
        lambda x: mixed(x * np.exp([[0], [2j * np.pi * 150 / 2e6]] * np.arange(x.shape[1]))),
        r"by (\S+) Hz\nthe channels of the transmitter run on separate",
        150,
    ),
    "gain control": (
        lambda x: mixed(in_each(MIXING @ x, stepped), H=np.eye(2)),
        r"by (\S+) dB, .*\nthe gain of the receiver changes",
        6,
    ),
    "underflow": (
        lambda x: mixed(in_each(x, lambda burst: np.insert(burst, [1000] * 500, 0, axis=1))),
        r"about (\S+) samples, .*\nthe transmitter pauses",
        500,
    ),
    "slow to switch on": (
        lambda x: mixed(in_each(x, lambda burst: burst * (np.arange(burst.shape[1]) >= 120))),
        r"at least (\S+) samples more padding",
        120,
    ),
}


@pytest.mark.parametrize("fault", MEASURED)
def test_what_is_said_to_be_measured_is_what_was_simulated(receive, fault):
    spoil, words, number = MEASURED[fault]
    sent = send((3 * CONTENT)[: 5 * 570], "--order=16", "--packet-size=600")
    messages = receive(spoil(sent), "--sample-rate=2M")[2]
    assert "\nmeasured: " in messages
    assert float(re.search(words, messages)[1].replace(",", "")) == pytest.approx(number, rel=0.04)


def test_the_format_that_is_advised_under_an_interferer_crosses_it(receive):
    cause = cause_of(receive, interfered(send(CONTENT, "--order=64"), 20), "--antennas=3")
    advice = cause.partition("send with ")[2].split()
    assert advice and receive(interfered(send(CONTENT, *advice), 20), "--antennas=3")[0] == 0


def test_a_linear_receiver_on_a_hard_channel_is_told_of_integer_forcing(receive):
    heard = mixed(send(CONTENT, "--order=16"), 36, [[1, 0.7], [0.75, 0.58]])
    assert cause_of(receive, heard, "--method=zf").endswith("use --method clll-svd")
    assert receive(heard)[:2] == (0, CONTENT)


def test_other_traffic_alone_is_not_blamed_on_the_samples(capsys):
    Path("rx").write_bytes(encode(mixed(modulate_burst(b"hello", 0)), "cf32_le"))
    assert main(["receive", "rx", "-o", "out"]) == 1
    messages = capsys.readouterr().err
    assert "not written by `intforce send`" in messages and messages.endswith("not written\n")
