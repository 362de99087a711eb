"""`intforce send` replaces only its own recording, and only by a whole one."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from gnuradio.intforce.cli.main import main
from gnuradio.intforce.files.transfer import sending
from recording_layouts import encode, grid_samples, pack, write_sigmf
from transfers import CONTENT, send

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def received(name):
    assert main(["receive", name, "-o", "out"]) == 0
    return Path("out").read_bytes()


def another_recorders():
    write_sigmf(Path("tx"), grid_samples(100), description="heard from gr-intforce")


def samples_alone():
    Path("tx.sigmf-data").write_bytes(encode(grid_samples(100), "cf32_le"))


def recorded_over_ours():
    send()
    samples_alone()


@pytest.mark.parametrize("record", [another_recorders, samples_alone, recorded_over_ours])
def test_a_recording_of_anothers_is_replaced_only_on_request(capsys, record):
    record()
    Path("new").write_bytes(b"new")
    before = contents()
    assert main(["send", "new", "-o", "tx"]) == 2
    assert "--overwrite" in capsys.readouterr().err and contents() == before
    assert main(["send", "new", "-o", "tx", "--overwrite"]) == 0
    assert received("tx") == b"new"


def test_its_own_recording_is_replaced():
    send()
    send(b"new")
    assert received("tx") == b"new"


def test_a_second_send_at_once_is_refused(monkeypatch, capsys):
    Path("other").write_bytes(b"other")
    burst, statuses = sending.modulate_burst, []

    def meddling(payload, sequence, **modulation):
        if sequence == 3:
            statuses.append(main(["send", "other", "-o", "tx.sigmf-data", "--overwrite"]))
        return burst(payload, sequence, **modulation)

    monkeypatch.setattr(sending, "modulate_burst", meddling)
    send()
    assert statuses == [2] and "another run is writing" in capsys.readouterr().err
    assert received("tx") == CONTENT


@pytest.mark.parametrize("name", ["tx.sigmf", "tx.sigmf.gz"])
def test_a_name_that_receive_would_take_for_an_old_archive(capsys, name):
    send()
    pack(Path(), name)
    Path("new").write_bytes(b"new")
    before = contents()
    assert main(["send", "new", "-o", name]) == 2
    assert f"{name} exists" in capsys.readouterr().err and contents() == before
    Path(name).unlink()
    assert main(["send", "new", "-o", name]) == 0
    assert received(name) == b"new"


@pytest.mark.parametrize("content", [b"", b"one packet", CONTENT], ids=len)
def test_room_is_asked_for_every_byte_of_every_copy(monkeypatch, content):
    needed = send(content, "--mcs=1", "--repeat=3").size * 8
    for free, status in [(needed - 1, 2), (needed, 0)]:
        usage = SimpleNamespace(total=10**9, free=free)
        monkeypatch.setattr(shutil, "disk_usage", lambda _, usage=usage: usage)
        assert main(["send", "sent.bin", "-o", "b", "--packet-size=200", "--repeat=3"]) == status
        assert Path("b.sigmf-data").exists() == (status == 0)
