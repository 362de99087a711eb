"""Full disks and failing outputs: every file is whole or as it was, and the true one is named."""

import os
import resource
import shutil
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio.intforce.cli.main import main
from gnuradio.intforce.files.transfer.assembly import Assembly
from recording_layouts import encode
from transfers import CONTENT, bursts_of, send

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def leave_free(monkeypatch, count):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**9, free=count))


@contextmanager
def files_limited_to(count):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (count, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(("bursts", "expected"), [(6, CONTENT), (4, b"old")], ids=["whole", "part"])
def test_a_log_that_fails_leaves_the_file_whole_or_untouched(capsys, bursts, expected):
    Path("rx").write_bytes(encode(np.hstack(bursts_of(send())[:bursts]), "cf32_le"))
    Path("out").write_bytes(b"old")
    assert main(["receive", "rx", "-o", "out", "--packets", "/dev/full"]) == 2
    assert capsys.readouterr().err.endswith("/dev/full: No space left on device\n")
    assert Path("out").read_bytes() == expected


def test_a_full_output_is_named(capsys):
    send()
    assert main(["receive", "tx", "-o", "/dev/full"]) == 2
    assert capsys.readouterr().err.endswith("/dev/full: No space left on device\n")


@pytest.mark.parametrize(
    ("command", "named"),
    [("receive tx -o out", lambda: "out"), ("send out -o tx", lambda: "tx.sigmf-data")],
    ids=["receive", "send"],
)
def test_a_write_that_fails_midway_changes_nothing(capsys, command, named):
    send()
    Path("out").write_bytes(b"old")
    before = contents()
    with files_limited_to(500):
        assert main(command.split()) == 2
    assert capsys.readouterr().err.endswith(f"{named()}: File too large\n")
    assert contents() == before


def test_the_file_needs_room_for_one_copy_and_keeps_its_permissions(monkeypatch):
    send()
    leave_free(monkeypatch, len(CONTENT))
    Path("out").touch(0o640)
    before = contents()
    assert main(["receive", "tx", "-o", "out"]) == 0
    assert Path("out").stat().st_mode & 0o777 == 0o640
    assert contents() == before | {"out": CONTENT}


def test_a_file_too_large_for_the_disk_is_refused_early(receive, monkeypatch):
    small = send(b"small")
    large = send(CONTENT * 5, "--packet-size=64")
    leave_free(monkeypatch, 4999)
    status, file, messages, log = receive(["tx"])
    assert (status, file) == (2, None) and len(log) < 147 / 2
    assert "has 5,000 bytes" in messages and "only 4,999 free" in messages
    assert receive(np.hstack([large[:, :5000], small]))[:2] == (0, b"small")
    assert main(["send", "sent.bin", "-o", "again"]) == 2
    assert not Path("again.sigmf-data").exists()


def test_an_error_while_decoding_does_not_keep_a_fragment(monkeypatch):
    send()
    Path("out").write_bytes(b"old")
    add = Assembly.add

    def failing(assembly, packet):
        if packet.index == 3:
            raise OSError(5, "Input/output error")
        add(assembly, packet)

    monkeypatch.setattr(Assembly, "add", failing)
    assert main(["receive", "tx", "-o", "out"]) == 2
    assert Path("out").read_bytes() == b"old"


def test_appending_to_standard_output_keeps_what_was_there():
    send()
    with Path("all").open("ab") as stream:
        stream.write(b"before")
        stream.flush()
        assert main(["receive", "tx", "-o", f"/dev/fd/{stream.fileno()}"]) == 0
    assert Path("all").read_bytes() == b"before" + CONTENT


def test_the_file_and_the_log_cannot_share_a_pipe(capsys):
    send()
    reader, writer = os.pipe()
    with open(reader), open(writer, "w"):
        assert main(["receive", "tx", f"-o/dev/fd/{writer}", f"--packets=/dev/fd/{writer}"]) == 2
    assert "named for two outputs" in capsys.readouterr().err
    assert main(["receive", "tx", "-o/dev/null", "--packets=/dev/null"]) == 0
