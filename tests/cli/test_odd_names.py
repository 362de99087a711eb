"""Names in other encodings and scripts, or with control codes, on the console and in plots."""

import io
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.intforce.cli.main import main
from gnuradio.intforce.sim import sweep

pytestmark = pytest.mark.usefixtures("in_scratch_folder")

NAME = os.fsdecode(b"caf\xe9\x1b[2J")
SWEEP = "sweep ber --snr 9 --max-blocks 9 --workers 1"


@pytest.mark.parametrize(
    "lines",
    [
        ["send {} -o {}.tx", "receive {}.tx.sigmf-meta -o {}.copy --packets {}.log"],
        ["demo {} --methods zf --channels {}.npy -o {}.got"],
        [SWEEP + " --channels {}.npy --out {}.csv --title {} --plot {}.svg"] * 2,
    ],
    ids=["send and receive", "demo", "sweep"],
)
def test_a_latin_1_name_on_a_strict_console(monkeypatch, capsys, lines):
    Path(NAME).write_bytes(bytes(500))
    np.save(f"{NAME}.npy", np.random.default_rng(0).standard_normal((20, 2, 4)).view(complex))
    console = io.TextIOWrapper(io.BytesIO(), "utf-8", "strict")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", console)
        assert [main(line.replace("{}", NAME).split()) for line in lines] == [0] * len(lines)
    shown = console.buffer.getvalue().decode() + capsys.readouterr().err
    assert r"caf\xe9\x1b[2J" in shown and "\x1b" not in shown


def test_an_error_shows_control_codes_as_escapes(capsys):
    assert main(["send", NAME, "-o", "tx"]) == 2
    assert capsys.readouterr().err.startswith(r"intforce: caf\xe9\x1b[2J: No such file")


@pytest.fixture(scope="module")
def result():
    return sweep("ber", snr_db=9, max_blocks=9, workers=1)


@pytest.mark.filterwarnings("error::UserWarning")
def test_letters_that_the_plots_font_lacks_come_from_another(result):
    title = "Canal \u10d0\u10e0\u10ee\u10d8"  # Georgian, which Matplotlib's DejaVu has
    (text,) = result.plot("a.png", "a.pdf", title=title).texts
    assert text.get_text() == title


def test_an_interrupted_sweep_shows_control_codes_as_escapes(monkeypatch, capsys):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("gnuradio.intforce.sim.runner.run_batch", interrupt)
    assert main([*SWEEP.split(), "--no-plot", "-o", f"{NAME}.csv"]) == 130
    assert capsys.readouterr().err.startswith(r"interrupted: caf\xe9\x1b[2J.csv has")
