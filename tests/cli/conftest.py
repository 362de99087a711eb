"""`intforce receive` as a fixture, in a folder of its own."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.intforce.cli.main import main
from recording_layouts import encode


@pytest.fixture
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


@pytest.fixture
def receive(in_scratch_folder, capsys):
    """Runs the command on paths or samples: (status, file or None, messages, log entries)."""

    def run(source, *options):
        if isinstance(source, np.ndarray):
            Path("rx.cfile").write_bytes(encode(source, "cf32_le"))
            source = ["rx.cfile"]
        out, log = Path("out.bin"), Path("log.jsonl")
        out.unlink(missing_ok=True)
        capsys.readouterr()
        status = main(["receive", *map(str, source), "-o", str(out), f"--packets={log}", *options])
        lines = log.read_text().splitlines() if log.exists() else []
        entries = [json.loads(line, parse_constant=refuse_constant) for line in lines]
        return status, out.read_bytes() if out.exists() else None, capsys.readouterr().err, entries

    return run
