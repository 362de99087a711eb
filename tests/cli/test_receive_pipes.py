"""Samples from standard input and FIFOs, as they arrive."""

import hashlib
import json
import os
import signal
import subprocess
import sys
import tarfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from gnuradio.intforce.cli.main import main
from gnuradio.intforce.dsp.burst import BurstDecoder
from gnuradio.intforce.files.recordings import pipes
from recording_layouts import LAYOUTS, encode, write_sigmf
from transfers import CONTENT, bursts_of, mixed, noise, recorded_wide, send, with_tone, without

pytestmark = pytest.mark.usefixtures("in_scratch_folder")

YESTERDAY = {"version": 1, "sample_offset": 7}


def feed(contents, piece, pause=0):
    """FIFOs that one thread opens, last first, and then fills in turn, `piece` bytes at a time."""

    def write():
        streams = [open(name, "wb", buffering=0) for name in names[::-1]]  # noqa: SIM115
        with suppress(BrokenPipeError):
            for start in range(0, max(map(len, contents)), piece):
                for stream, content in zip(streams, contents[::-1], strict=True):
                    stream.write(content[start : start + piece])
                time.sleep(pause)
        for stream in streams:
            stream.close()

    names = [f"fifo{i}" for i in range(len(contents))]
    for name in names:
        os.mkfifo(name)
    threading.Thread(target=write, daemon=True).start()
    return names


@pytest.mark.parametrize("piece", [1001, 10**7])
def test_one_writer_for_two_fifos_never_waits_on_the_reader(receive, piece):
    heard = np.hstack([mixed(send()), 0.001 * noise((2, 70_000))])
    expected = receive(heard)[3]
    status, file, _, log = receive(feed([encode(row, "cf32_le") for row in heard], piece))
    assert (status, file, log) == (0, CONTENT, expected)


def test_a_tone_costs_no_packet_however_the_start_is_cut(receive):
    heard = with_tone(mixed(send(CONTENT, "--order=16")))
    assert receive(feed([encode(heard, "cf32_le")], 8192, 0.005))[:2] == (0, CONTENT)
    assert receive(recorded_wide(heard, 40), "--sample-rate=80M", "--signal-rate=2M")[0] == 0
    write_sigmf(Path("rx"), heard / 2)
    with tarfile.open("packed.sigmf.gz", "w:gz") as archive:
        archive.add("rx.sigmf-meta")
        archive.add("rx.sigmf-data")
    assert receive(["packed.sigmf.gz"])[:2] == (0, CONTENT)


def test_a_fifo_beside_a_longer_file_in_16_bits_at_another_rate(receive):
    first, second = (encode(row / 2, "ci16_le") for row in recorded_wide(mixed(send()), 1.5))
    Path("second").write_bytes(second + bytes(400))
    flags = "--format=sc16", "--sample-rate=3M", "--signal-rate=2M"
    status, file, messages, _ = receive([*feed([first + b"x"], 5000), "second"], *flags)
    assert (status, file) == (0, CONTENT)
    assert "middle of a sample" in messages and "differ in length" in messages


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda y: encode(y.conj(), "cf32_le"), "use --swap-iq"),
        (lambda y: encode(y, "ci16_le"), "use --format sc16"),
    ],
)
def test_a_pipe_gets_its_cause_too(receive, spoil, cause):
    status, _, messages, _ = receive(feed([spoil(mixed(send()))], 10**6))
    assert status == 1 and cause in messages


def test_pipes_that_cannot_be_used(receive, tmp_path, monkeypatch):
    monkeypatch.setattr(pipes, "MAX_LEAD_BYTES", 1 << 20)
    monkeypatch.setattr(pipes, "_PATIENCE", 0.1)
    wav = LAYOUTS["wav, interleaved"][0](tmp_path, mixed(send()))[0].read_bytes()
    Path("log.jsonl").write_text(json.dumps(YESTERDAY))
    for contents, cause in [
        ([b""], "fifo0 is empty"),
        ([wav], "starts with a header"),
        ([bytes(2 << 20)] * 2, "fifo1 is 1 MiB ahead of fifo0"),
    ]:
        status, file, messages, log = receive(names := feed(contents, 10**7))
        assert (status, file, log) == (2, None, [YESTERDAY]) and cause in messages
        for name in names:
            os.unlink(name)
    os.mkfifo("unwritten")
    assert "--planar needs a file" in receive(["unwritten"], "--planar")[2]


def test_an_earlier_log_gives_way_only_to_a_result(receive, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    Path("log.jsonl").write_text(json.dumps(YESTERDAY))
    with monkeypatch.context() as patch:
        patch.setattr(BurstDecoder, "feed", interrupt)
        assert receive(mixed(send()))[::3] == (130, [YESTERDAY])
    assert receive(noise((2, 5000)))[::3] == (1, [])


@pytest.mark.parametrize("lost", [set(), {3, 4, 5}])
def test_standard_input_that_does_not_end(lost):
    """The log and a whole file appear while the pipe is open, and `kill` keeps a part."""
    samples = np.hstack([burst for i, burst in enumerate(bursts_of(send())) if i not in lost])
    command = [
        Path(sys.executable).with_name("intforce"),
        "receive",
        "-",
        "-o",
        "out",
        "--packets",
        "-",
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(encode(np.pad(samples, ((0, 0), (0, 2000))), "cf32_le"))
        process.stdin.flush()
        for _ in range(6 - len(lost)):
            assert b'"crc_ok": true' in process.stdout.readline()
        while not lost and not Path("out").exists():
            time.sleep(0.01)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 130
    assert Path("out.partial" if lost else "out").read_bytes() == without(lost)


def test_every_file_from_a_pipe_is_kept_and_written_once(receive):
    second, third = b"second" * 40, b"third" * 100
    heard = np.hstack([send(), send(second), send(), send(second), send(third)[:, :3000]])
    names = [f"out.bin.{hashlib.sha256(each).hexdigest()[:8]}" for each in (second, third)]
    Path(names[0]).write_bytes(b"mine")
    assert receive(feed([encode(heard, "cf32_le")], 10**6))[:2] == (0, CONTENT)
    assert {path.name: path.read_bytes() for path in Path().glob("out.bin.*")} == {
        names[0]: b"mine",
        f"{names[0]}.2": second,
        f"{names[1]}.partial": third[:170].ljust(500, b"\0"),
    }


def test_a_second_file_that_a_stream_cannot_take_is_a_failure(capfdbinary):
    (fifo,) = feed([encode(np.hstack([send(), send(b"second")]), "cf32_le")], 10**6)
    capfdbinary.readouterr()
    assert main(["receive", fifo, "-o", "-"]) == 1
    written, messages = capfdbinary.readouterr()
    assert written == CONTENT and b"this one is lost" in messages


def test_a_running_receive_holds_its_output_and_a_kill_leaves_that_as_it_was(capsys):
    start = np.pad(np.hstack(bursts_of(send())[:3]), ((0, 0), (0, 2000)))
    Path("out").write_bytes(b"verified")
    command = [Path(sys.executable).with_name("intforce"), "receive", "-", "-oout", "--packets=-"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(encode(start, "cf32_le"))
        process.stdin.flush()
        process.stdout.readline()
        assert main(["receive", "tx", "-o", "out"]) == 2
        process.kill()
    assert "another run is writing out" in capsys.readouterr().err
    assert Path("out").read_bytes() == b"verified"
    assert main(["receive", "tx", "-o", "out"]) == 0
    assert sorted(os.listdir()) == ["out", "sent.bin", "tx.sigmf-data", "tx.sigmf-meta"]
