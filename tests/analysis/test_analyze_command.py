"""`intforce analyze`: its files, its figures and its refusals."""

import csv
import errno
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from gnuradio.intforce.analysis import analyze, link_panels
from gnuradio.intforce.cli.main import main
from gnuradio.intforce.files import figures
from matplotlib.figure import Figure
from recording_layouts import encode
from transfers import CONTENT, bursts_of, mixed, noise, record, recorded_wide, send

HARD = [[1, 0.7], [0.75, 0.58]]


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_the_command_writes_what_the_call_returns(capsys, monkeypatch):
    monkeypatch.setattr(figures, "write_figure", lambda *_: None)
    y = recorded_wide(mixed(np.tile(send(CONTENT, "--order=16"), 2), 38, HARD), 2, 0.1)
    Path("rx").write_bytes(encode(y, "ci16_le"))
    flags = "--format sc16 --sample-rate 4M --signal-rate 2M --offset 400k --methods ZF,clll-svd"
    assert main(f"analyze rx -o a/b --sent tx.sigmf-meta --snr 20,30,90 {flags}".split()) == 0
    printed = capsys.readouterr()
    assert "noise added" in printed.out and "left out 90 dB" in printed.err

    layout = {"sample_format": "sc16", "sample_rate": 4e6, "signal_rate": 2e6, "offset": 4e5}
    result = analyze("rx", sent="tx", methods=["zf", "clll-svd"], snr_db=[20, 30], **layout)
    assert result.table() in printed.out
    assert (result.scores["zf"].lost, result.scores["clll-svd"].lost) == (12, 0)
    rows = rows_of("a/b/summary.csv") + rows_of("a/b/noise.csv")
    for row, score in zip(rows, [*result.scores.values(), *result.noise_scores], strict=True):
        for name in ("method", "snr_db", "packets", "lost", "headers", "bits", "bit_errors"):
            assert row[name] == str(getattr(score, name))
        assert [float(row[name]) for name in ("ber", "ber_low", "ber_high")] == list(score.ber)
        assert row["format"] == "intforce-analysis-2"
        assert row["noise_added"] == str(int(score.snr_db in (20, 30)))
    bursts = np.load("a/b/bursts.npy")
    assert bursts.tobytes() == result.bursts.tobytes() and set(bursts["version"]) == {2}
    assert bursts["sample_offset"][0] == pytest.approx(2 * (1000 + 128), abs=2)
    np.testing.assert_array_equal(np.load("a/b/channels.npy"), result.channels)
    assert result.channels.shape == (12, 52, 2, 2)
    assert len(list(Path("a/b").glob("*.png"))) == len(list(Path("a/b").glob("*.pdf"))) == 7

    assert main(f"analyze rx -o a/b --no-plot {flags}".split()) == 0
    assert "read 2 antennas" in capsys.readouterr().err and not Path("a/b/noise.csv").exists()
    assert rows_of("a/b/summary.csv")[0]["bit_errors"] == ""


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.mark.parametrize("used", [False, True])
@pytest.mark.parametrize("name", ["channels.npy", "bursts.npy", "summary.csv", "overview.pdf"])
def test_the_users_own_files_are_never_replaced(capsys, name, used):
    send()
    Path("out").mkdir()
    if used:
        analyze("tx", "out", methods="zf", plot=False)
    if name.endswith("npy"):
        np.save(f"out/{name}", noise((6, 52, 2, 2)))
    else:
        Path("out", name).write_text("%PDF on gr-intforce and intforce-analysis-1")
    before = contents("out")
    assert main(["analyze", "tx", "-o", "out"]) == 2
    assert "is not an earlier result" in capsys.readouterr().err and contents("out") == before
    if name == "overview.pdf":
        assert main(["analyze", "tx", "-o", "out", "--no-plot"]) == 0
        assert contents("out")[name] == before[name]


@pytest.mark.parametrize("mishap", [KeyboardInterrupt(), OSError(errno.ENOSPC, "disk full")])
def test_a_used_folder_holds_one_whole_result(monkeypatch, mishap):
    first = analyze(record(mixed(send())), "out", methods="zf", snr_db=20, plot=False)
    with open("out/gain.png", "wb") as file:
        figures.write_figure(Figure((1, 1)), file, ".png", "analyze")
    before = contents("out")
    monkeypatch.setattr("gnuradio.intforce.analysis.figures.draw_all", Mock(side_effect=mishap))
    with pytest.raises(type(mishap)):
        analyze("tx", "out", methods="ml")
    assert contents("out") == before
    assert first.save("out", plot=False) and "gain.png" not in contents("out")
    analyze("tx", "out", methods="ml", plot=False)
    assert contents("out").keys() == {"summary.csv", "bursts.npy", "channels.npy"}


def test_the_constellation_is_unbiased_at_a_low_snr():
    """Each part of an unbiased point has at least the power of the grid's own, 1/4."""
    result = analyze(record(mixed(np.tile(send(), 3), 12, HARD)), methods="mmse")
    link_panels.after_mmse(panel := Figure().subplots(), result)
    assert np.mean(panel.collections[0].get_offsets() ** 2) > 0.25


def test_the_channels_for_a_sweep_do_not_depend_on_the_gains():
    result = analyze(record(mixed(np.tile(send(), 4), 30, np.eye(2)) * [[1], [0.01]]))
    first, second = abs(np.einsum("buii->ibu", result.channels)).mean(axis=(1, 2))
    assert first == pytest.approx(second, rel=0.05)


def test_the_figures_show_the_channel_that_was_simulated():
    x = send(CONTENT, "--order=16")
    y = mixed(x, 40, HARD) + 0.03 * mixed(np.roll(x, 40, 1), 40)
    drawn = analyze(record(y), sent="tx").figures()
    singular, profile = drawn["channel"].axes
    strong, weak = (np.median(line.get_ydata()) for line in singular.lines)
    assert strong - weak == pytest.approx(20 * np.log10(np.linalg.cond(HARD)), abs=2)
    (delay, level), *_ = sorted(
        (top for _, top in profile.collections[0].get_segments() if top[0] > 16),
        key=lambda t: -t[1],
    )
    assert delay == 40 and level == pytest.approx(20 * np.log10(0.03 * 1.17 / 1.55), abs=2)

    def scatter(panel):
        """About the grid at halves of a step."""
        return np.std(panel.collections[0].get_offsets() % 1)

    _, mmse, forcing = drawn["constellation"].axes
    assert scatter(forcing) < 0.7 * scatter(mmse)
    assert np.mean(drawn["gain"].axes[0].lines[0].get_ydata()) > 95


def cut_off(x):
    """The next burst begins inside each payload, and the recording ends inside the last."""
    return mixed(np.hstack([burst[:, :900] for burst in bursts_of(x)]))[:, :6400]


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    ("spoil", "methods"),
    [
        (lambda x: bursts_of(x)[0], "ml"),
        (lambda x: np.pad(mixed(x), ((0, 1), (0, 0))), "successive"),
        (lambda x: np.where(np.arange(x.shape[1]) % 2500 == 1000, [[np.nan], [1e30]], x), "clll"),
        (cut_off, "mmse,clll-svd"),
    ],
    ids=["one perfect burst", "a dead antenna", "spikes", "no payload"],
)
def test_odd_recordings_are_drawn(spoil, methods):
    y = spoil(send())
    result = analyze(record(y), sent="tx", methods=methods, antennas=len(y))
    assert "nan" not in result.table() and np.isfinite(result.channels).all()
    figures.write_figure(result.figures()["overview"], io.BytesIO(), ".svg", "analyze")


def test_what_cannot_be_used_is_refused_with_its_cause(capsys):
    x = send(b"another file" * 80)
    record(x, "other.cf")
    record(np.hstack(bursts_of(x := send())[::2]), "gaps.cf")
    record(mixed(x, 8), "noisy.cf")
    record(noise((2, 9000)), "noise.cf")
    os.mkfifo("fifo")
    Path("old").mkdir()
    np.save("old/channels.npy", mixed(x))
    for arguments, cause in {
        "- -o out": "standard input is a pipe",
        "tx -o out --sent fifo": "fifo is a pipe",
        "tx -o other.cf": "other.cf is a file",
        "old/channels.npy -o old": "would overwrite the input",
        "tx -o out --methods mmse,best": "'best' is not one of",
        "tx -o out --snr 0:50:0.1": "the limit is 100",
        "noise.cf -o out": "nothing to analyze; `intforce receive`",
        "tx -o out --sent other.cf": "none of the recording's 6 bursts is a packet of other.cf",
        "tx -o out --sent noisy.cf": "noisy.cf has a damaged burst",
        "tx -o out --sent gaps.cf": "not numbered in a row",
        "tx -o out --sent noise.cf": "noise.cf has no burst",
    }.items():
        capsys.readouterr()
        assert main(["analyze", *arguments.split()]) == 2
        assert cause in capsys.readouterr().err
    assert not list(Path("out").iterdir())


def test_the_manuals_experiment_runs_as_it_is_written():
    """But for the first 0.15 s only, and without the figures."""
    root = Path(__file__).parents[2]
    page = (root / "docs/analysis.md").read_text()
    commands = re.findall(r"^(?:\$ )?intforce (.*)", page, re.MULTILINE)
    room, notebook = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    shutil.copy(root / "LICENSE", ".")
    assert main(commands[0].split()) == 0
    subprocess.run(
        [sys.executable, "-c", room.replace("2_000_000", "300_000")], check=True, timeout=60
    )
    assert main([*commands[1].split(), "--no-plot"]) == 0
    assert main([*commands[2].split(), "--max-blocks=100", "--workers=1"]) == 0
    lost = {row["method"]: int(row["lost"]) for row in rows_of("room/summary.csv")}
    exec(notebook, names := {})
    assert names["score"].lost == lost["clll-svd"] < lost["mmse"] / 2
