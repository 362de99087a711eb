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
    """Runs the command on paths or samples: (status, file or None, messages, log entries).

    The file is the output if the run made one, and otherwise the partial file.
    """

    def run(source, *options):
        if isinstance(source, np.ndarray):
            Path("rx.cfile").write_bytes(encode(source, "cf32_le"))
            source = ["rx.cfile"]
        out, partial, log = Path("out.bin"), Path("out.bin.partial"), Path("log.jsonl")
        out.unlink(missing_ok=True)
        partial.unlink(missing_ok=True)
        capsys.readouterr()
        status = main(["receive", *map(str, source), "-o", str(out), f"--packets={log}", *options])
        lines = log.read_text().splitlines() if log.exists() else []
        entries = [json.loads(line, parse_constant=refuse_constant) for line in lines]
        assert status != 1 or not out.exists()
        file = next((path.read_bytes() for path in (out, partial) if path.exists()), None)
        return status, file, capsys.readouterr().err, entries

    return run
