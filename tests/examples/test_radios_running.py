"""The Soapy and UHD examples, started on the virtual radio with their own defaults."""

import itertools
import json
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.intforce.dsp.burst import modulate_burst
from virtual_radio import HERE

pytestmark = [pytest.mark.radio, pytest.mark.timeout(600)]

FAMILIES = {"usrp": "uhd", "lime": "soapy", "bladerf": "soapy"}
ROLES = ("transmitter", "player", "receiver")
DRIVEN = HERE / "driven.py"


@pytest.fixture(scope="module")
def example(generate, tmp_path_factory):
    folder = tmp_path_factory.mktemp("radio_examples")
    names = [f"{family}_{role}" for family in ("uhd", "soapy") for role in ROLES]
    programs = {name: generate(name, folder) for name in names}
    return lambda like, role: programs[f"{FAMILIES[like]}_{role}"]


def recorded(bench):
    """Samples on each antenna."""
    path = bench.folder / "rx.cfile.partial"
    return path.stat().st_size // 16 if path.exists() else 0


def listen(bench, example, like, *options, **habits):
    # GNU Radio rests a source for a quarter of a second after a timeout, so they must be rare.
    radio = bench.options(like, **{"timeout_every": 53} | habits)
    receiver = bench.start(DRIVEN, example(like, "receiver"), *radio, *options)
    bench.wait_until(lambda: "virtual radio: listening" in receiver.console())
    return receiver


def packets(bench):
    path = bench.folder / "packets.txt"
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [(int(sequence), bytes.fromhex(data)) for sequence, data in map(str.split, lines)]


def intforce(bench, *arguments):
    command = [sys.executable, f"{sys.prefix}/bin/intforce", *arguments]
    done = subprocess.run(command, cwd=bench.folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr


def send_file(bench, size, *options):
    """Writes the recording tx, and returns the file in it and its number of packets."""
    content = np.random.default_rng(1).bytes(size)
    (bench.folder / "file").write_bytes(content)
    intforce(bench, "send", "file", "-o", "tx", "--packet-size=300", *options)
    metadata = json.loads((bench.folder / "tx.sigmf-meta").read_text())
    return content, metadata["global"]["intforce:packets"]


@pytest.mark.parametrize(
    ("sender", "listener", "gain", "settings"),
    [
        ("usrp", "bladerf", -5, {}),
        ("lime", "usrp", 10, {}),
        pytest.param("usrp", "usrp", None, {"rate": None, "timeout_every": 0}, id="at 2 MS/s"),
    ],
)
def test_every_test_packet_arrives_and_the_window_shows_it(
    bench, example, sender, listener, gain, settings
):
    receiver = listen(bench, example, listener, *[f"--gain={gain}"] * bool(gain), **settings)
    transmitter = bench.start(example(sender, "transmitter"), *bench.options(sender, **settings))
    text = "Hello from two antennas"
    bench.wait_until(lambda: len(packets(bench)) >= 15 and text in receiver.console())
    receiver.interrupt()
    transmitter.interrupt()
    assert packets(bench) == [(n, text.encode()) for n in range(len(packets(bench)))]
    assert ", format MCS 1 retrain 16" in receiver.console()
    assert "calibration overridden" not in receiver.console()

    window = json.loads((bench.folder / "window.json").read_text())
    assert (window["hidden pixels"], window["cut labels"]) == (0, [])
    # The bursts fill the middle 52/64 of the band, and noise alone would be level.
    heights_db = 120 * np.array(window["spectrum"])
    edge = len(heights_db) // 20
    outside = np.median([*heights_db[:edge], *heights_db[-edge:]])
    assert np.median(heights_db[4 * edge : -4 * edge]) > outside + 7
    assert window["gain"] == (gain or 20)
    shown = dict(itertools.pairwise(window["labels"]))
    assert (shown["Missed"], shown["Loss"], window["buttons"]) == ("0", "0.0%", ["Reset"])
    assert -36 < float(shown["EVM"].removesuffix(" dB")) < -26
    # Bursts of RMS 1/4 through the virtual radio's H, at its gain of 1 for 20 dB.
    levels = np.array(shown["Levels"].removesuffix(" dBFS").split("/"), float)
    np.testing.assert_allclose(levels - ((gain or 20) - 20), [-20.3, -20.9], atol=2)


@pytest.mark.parametrize("like", ["usrp", "lime"])
def test_a_player_sends_every_packet_from_the_first_on(bench, example, like):
    """At 2 MS/s, the time that a transmitter takes to come up would cost the first its preamble."""
    _, count = send_file(bench, 5000, "--gap=0")
    listen(bench, example, like, rate=None, timeout_every=0)
    bench.start(example(like, "player"), *bench.options(like, rate=None))
    bench.wait_until(lambda: len(packets(bench)) >= count)
    assert [sequence for sequence, _ in packets(bench)[:count]] == list(range(count))


def test_padding_outlasts_the_warm_up_at_20_ms_per_s(bench, example):
    radio = bench.options("usrp", rate=20e6)
    transmitter = bench.start(DRIVEN, example("usrp", "transmitter"), *radio)
    transmitter.tell("01 02 03")
    bursts = [modulate_burst(bytes([n + 1]), n) for n in range(3)]
    whole = np.hstack([np.pad(burst, [(0, 0), (2000, 2000)]) for burst in bursts]).T
    bench.wait_until(lambda: len(bench.on_the_air()) == len(whole))
    transmitter.interrupt()
    np.testing.assert_allclose(bench.on_the_air()["samples"], whole, atol=1e-6)


def test_a_killed_capture_keeps_its_packets_and_is_not_recorded_over(bench, example):
    content, count = send_file(bench, 2000)
    receiver = listen(bench, example, "usrp", "--record=rx.cfile")
    bench.start(example("usrp", "player"), *bench.options("usrp"))
    bench.wait_until(lambda: len(packets(bench)) > 3 * count)
    receiver.process.kill()
    receiver.wait()
    again = bench.start(example("usrp", "receiver"), *bench.options("usrp"), "--record=rx.cfile")
    assert again.wait() == 1 and "rx.cfile.partial exists already" in again.console()
    assert "virtual radio: opened" not in again.console()
    intforce(bench, "receive", "rx.cfile.partial", "-o", "copy")
    assert (bench.folder / "copy").read_bytes() == content


def test_a_limesdr_is_never_left_idle(bench, example):
    transmitter = bench.start(DRIVEN, example("lime", "transmitter"), *bench.options("lime"))
    bench.wait_until(lambda: len(bench.on_the_air()) > 20_000)
    transmitter.interrupt()
    assert not bench.on_the_air()["samples"].any()


@pytest.mark.parametrize("role", ROLES)
def test_a_bladerf_driver_that_cannot_stream_two_channels_is_refused(bench, example, role):
    np.zeros(2, np.complex64).tofile(bench.folder / "tx.sigmf-data")
    program = bench.start(example("bladerf", role), *bench.options("bladerf", old=1))
    assert program.wait() == 1 and "before 0.4.2" in program.console()
    assert "calibration overridden" not in program.console()


@pytest.mark.parametrize("like", FAMILIES)
def test_a_lone_packet_and_ten_posted_together_all_arrive(bench, example, like):
    rng = np.random.default_rng(0)
    payloads = [rng.bytes(size) for size in [300, 1, 4096, *[300] * 8]]
    receiver = listen(bench, example, like)
    options = bench.options(like, timeout_every=7)
    transmitter = bench.start(DRIVEN, example(like, "transmitter"), *options)
    transmitter.tell(payloads[0].hex())
    bench.wait_until(lambda: packets(bench))
    transmitter.tell(" ".join(payload.hex() for payload in payloads[1:]))
    bench.wait_until(lambda: packets(bench)[-1][0] == 10)
    transmitter.interrupt()
    receiver.interrupt()
    assert packets(bench) == list(enumerate(payloads))


@pytest.mark.parametrize("like", FAMILIES)
def test_a_file_crosses_intact_through_overflows(bench, example, like):
    content, count = send_file(bench, 25_000, "--mcs=3")
    loop = (bench.folder / "tx.sigmf-data").stat().st_size // 16
    # Several in each round, which this ratio moves to other packets in the next.
    rate, habits = 250_000, {"overflow_every": int(loop / 4.382)}
    receiver = listen(bench, example, like, "--record=rx.cfile", rate=rate, **habits)
    options = [*bench.options(like, rate, timeout_every=7), "--recording=tx.sigmf-meta"]
    player = bench.start(example(like, "player"), *options)
    bench.wait_until(lambda: packets(bench))
    enough = recorded(bench) + 3 * loop
    bench.wait_until(lambda: recorded(bench) > enough)
    player.interrupt()
    receiver.interrupt()
    seconds = (bench.folder / "rx.cfile").stat().st_size / 16 / rate
    assert len(receiver.console().splitlines()) < seconds + 30, "overflows flood the console"
    intforce(bench, "receive", "rx.cfile", "-o", "copy")
    assert (bench.folder / "copy").read_bytes() == content
    heard = [sequence for sequence, _ in packets(bench)]
    assert heard[0] < 3 and set(heard) == set(range(count))
    lost = (np.diff(heard) - 1) % count
    assert np.count_nonzero(lost) >= 10 and lost.max() <= 2


@pytest.mark.parametrize("like", ["usrp", "lime"])
def test_a_player_refuses_a_bad_sample_before_it_opens_the_radio(bench, example, like):
    np.append(np.zeros(2**21 + 1), np.nan).astype("c8").tofile(bench.folder / "late.cfile")
    player = bench.start(example(like, "player"), *bench.options(like), "--recording=late.cfile")
    assert player.wait() != 0 and "full scale" in player.console()
    assert "virtual radio: opened" not in player.console()
