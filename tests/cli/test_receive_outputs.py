"""What `receive` writes and replaces, and what it and `send` refuse."""

import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio.intforce.cli.main import main
from gnuradio.intforce.files.recordings.tracks import BLOCK, Recording
from transfers import (
    CONTENT,
    PACKETS,
    bursts_of,
    record,
    send,
    without,
)

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def test_interruption_keeps_what_arrived(receive, monkeypatch):
    samples = np.hstack(bursts_of(send())[:3])

    def interrupted(self):
        yield np.pad(samples, ((0, 0), (BLOCK - samples.shape[1], 0)))
        raise KeyboardInterrupt

    monkeypatch.setattr(Recording, "blocks", interrupted)
    status, file, _, log = receive(["tx"])
    assert (status, file, len(log)) == (130, without({3, 4, 5}), 3)


def test_a_partial_file_replaces_nothing():
    bursts = bursts_of(send())
    assert main(["receive", "tx", "-o", "copy"]) == 0
    for count in (4, 2):
        assert main(["receive", record(np.hstack(bursts[:count])), "-o", "copy"]) == 1
    assert {path.name: path.read_bytes() for path in Path().glob("copy*")} == {
        "copy": CONTENT,
        "copy.partial": without({4, 5}),
        "copy.2.partial": without({2, 3, 4, 5}),
    }


def test_a_log_replaces_another_file_only_on_request_and_a_log_only_when_whole(monkeypatch):
    samples, command = send(), ["receive", "tx", "-o", "out", "--packets", "sent.bin"]
    assert main([*command, "--overwrite"]) == main(command) == 0
    whole = Path("sent.bin").read_text()
    assert len(whole.splitlines()) == PACKETS

    def interrupted(self):
        yield np.pad(samples[:, :5000], ((0, 0), (BLOCK - 5000, 0)))
        raise KeyboardInterrupt

    monkeypatch.setattr(Recording, "blocks", interrupted)
    assert main(command) == 130
    assert (Path("sent.bin").read_text(), Path("out").read_bytes()) == (whole, CONTENT)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("receive tx -o tx.sigmf-data", "overwrite the input"),
        ("receive tx.sigmf-data -o ./tx.sigmf-meta", "overwrite the input"),
        ("receive tx -o mine.py --method mine.py:mine", "overwrite the input"),
        ("receive tx -o soft", "overwrite the input"),
        ("receive tx -o out --packets hard", "overwrite the input"),
        ("receive tx -o out --packets ./out", "two outputs"),
        ("receive tx -o out --packets sent.bin", "give --overwrite"),
        ("receive tx -o nowhere/out", "does not exist"),
        ("receive tx -o .", "is a folder"),
        ("receive tx -o out --select x.bin", "not an id"),
        ("receive absent -o sent.bin", "does not exist"),
        ("receive tx -o locked", "locked: it is read-only"),
        ("receive tx -o out --packets locked", "locked: it is read-only"),
        ("receive tx -o out --signal-rate 2.5M", "must be 0.9 to 256 times"),
        ("receive tx -o out --offset 2.45G", "spans ±1M"),
        ("receive tx -o out --sample-rate 0", "--sample-rate 0 is outside"),
        ("receive sent.bin -o out --offset -1k", "--offset needs --sample-rate"),
        ("send tx.sigmf-data -o tx", "overwrite the input"),
        ("send sent.bin -o tx --order 64 --code cc-1/2", "cc-3/4"),
        ("send sent.bin -o tx --mcs 3 --code none", "leave out code"),
        ("send sent.bin -o tx --mcs 0", "1 to 9"),
        ("send sent.bin -o tx --packet-size 5000", "64 to 4096"),
        ("send sent.bin -o tx --sample-rate 0", "--sample-rate"),
        ("send sent.bin -o tx --retrain 2", "from 4 to 255"),
        ("send sent.bin -o .", "is a folder"),
        ("send absent -o tx", "absent"),
    ],
)
def test_refusal_is_one_line_and_changes_nothing(capsys, command, message):
    send()
    os.symlink("tx.sigmf-data", "soft")
    os.link("tx.sigmf-meta", "hard")
    Path("mine.py").write_text("def mine(H, noise_var): ...")
    Path("locked").touch(0o444)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(command.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_output_to_a_pipe_leaves_it_a_pipe():
    send()
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    assert main(["receive", "tx", "-o", "pipe"]) == 0
    assert os.read(reader, 2000) == CONTENT and Path("pipe").is_fifo()
    os.close(reader)


def test_output_to_redirected_stdout(capfdbinary):
    send()
    capfdbinary.readouterr()
    assert main(["receive", "tx", "-o", "/dev/stdout"]) == 0
    assert capfdbinary.readouterr().out == CONTENT
