"""The Soapy and UHD examples, started on the virtual radio."""

import json
import subprocess
import sys
import time

import numpy as np
import pytest
from virtual_radio import HERE

pytestmark = [pytest.mark.radio, pytest.mark.timeout(600)]

FAMILIES = {"usrp": "uhd", "lime": "soapy", "bladerf": "soapy"}
DRIVEN = HERE / "driven.py"


@pytest.fixture(scope="module")
def example(generate, tmp_path_factory):
    folder = tmp_path_factory.mktemp("radio_examples")
    names = [
        f"{family}_{role}"
        for family in ("uhd", "soapy")
        for role in ("transmitter", "player", "receiver")
    ]
    programs = {name: generate(name, folder) for name in names}
    return lambda like, role: programs[f"{FAMILIES[like]}_{role}"]


def recorded(bench):
    """Samples on each antenna."""
    path = bench.folder / "rx.cfile"
    return path.stat().st_size // 16 if path.exists() else 0


def listen(bench, example, like, **habits):
    # GNU Radio rests a source for a quarter of a second after a timeout, so they must be rare.
    options = bench.options(like, timeout_every=53, **habits)
    receiver = bench.start(DRIVEN, example(like, "receiver"), *options, "--record=rx.cfile")
    bench.wait_until(lambda: recorded(bench))
    return receiver


def packets(bench):
    path = bench.folder / "packets.txt"
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [(int(sequence), bytes.fromhex(data)) for sequence, data in map(str.split, lines)]


def intforce(bench, *arguments):
    command = [sys.executable, f"{sys.prefix}/bin/intforce", *arguments]
    done = subprocess.run(command, cwd=bench.folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("sender", "listener"), [("usrp", "lime"), ("bladerf", "usrp")])
def test_the_test_packets_arrive_from_the_first_on(bench, example, sender, listener):
    receiver = listen(bench, example, listener)
    options = [*bench.options(sender), "--text=On the air"]
    transmitter = bench.start(example(sender, "transmitter"), *options)
    bench.wait_until(lambda: len(packets(bench)) >= 10 and '"On the air"' in receiver.console())
    transmitter.interrupt()
    receiver.interrupt()
    assert packets(bench) == [(n, b"On the air") for n in range(len(packets(bench)))]
    assert "4-QAM retrain 16" in receiver.console()
    assert (bench.folder / "hidden.txt").read_text() == "0"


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
    content = np.random.default_rng(1).bytes(25_000)
    (bench.folder / "file").write_bytes(content)
    intforce(bench, "send", "file", "-o", "tx", "--order=16", "--code=cc-1/2", "--packet-size=300")
    loop = (bench.folder / "tx.sigmf-data").stat().st_size // 16
    began = time.monotonic()
    # Several in each round, which this ratio moves to other packets in the next.
    receiver = listen(bench, example, like, overflow_every=int(loop / 4.382))
    options = [*bench.options(like, timeout_every=7), "--recording=tx.sigmf-meta"]
    player = bench.start(example(like, "player"), *options)
    bench.wait_until(lambda: packets(bench))
    enough = recorded(bench) + 3 * loop
    bench.wait_until(lambda: recorded(bench) > enough)
    player.interrupt()
    receiver.interrupt()
    lines = receiver.console().splitlines()
    assert len(lines) < time.monotonic() - began + 30, lines

    intforce(bench, "receive", "rx.cfile", "-o", "copy")
    assert (bench.folder / "copy").read_bytes() == content
    metadata = json.loads((bench.folder / "tx.sigmf-meta").read_text())
    count, heard = metadata["global"]["intforce:packets"], [n for n, _ in packets(bench)]
    assert heard[0] < 3 and set(heard) == set(range(count))
    lost = (np.diff(heard) - 1) % count
    assert np.count_nonzero(lost) >= 10 and lost.max() <= 2


@pytest.mark.parametrize("like", ["usrp", "lime"])
def test_a_player_refuses_other_files_before_it_opens_the_radio(bench, example, like):
    (bench.folder / "letter.txt").write_text("Dear reader, " * 100)
    player = bench.start(example(like, "player"), *bench.options(like), "--recording=letter.txt")
    assert player.wait() != 0 and "full scale" in player.console()
    assert not bench.air.exists()
