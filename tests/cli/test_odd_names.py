"""Names in other encodings and scripts, or with control codes, on the console and in plots."""

import io
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.intforce.cli.main import main
from gnuradio.intforce.files import fonts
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
    assert text.get_text() == title and len(text.get_fontfamily()) == 2


def test_letters_that_no_font_has_are_shown_as_codes(result, monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    with pytest.warns(UserWarning, match="no installed font has '信'") as caught:
        (text,) = result.plot("a.png", title="2x2 信").texts
    assert text.get_text() == r"2x2 \u4fe1"
    assert not any("Glyph" in str(warning.message) for warning in caught)
