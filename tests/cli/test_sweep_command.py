import csv
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio.intforce.cli.main import main
from gnuradio.intforce.files.figures import write_figure
from gnuradio.intforce.sim import load_sweep, sweep
from matplotlib.figure import Figure

COMMAND = [sys.executable, "-c", f"import sys, {main.__module__} as m; sys.exit(m.main())"]


def run(line):
    return main(line.split())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("kind", "added"),
    [("ber", []), ("fer", ["mmse-joint", "ml-joint", "outage"]), ("rate", ["capacity"])],
)
def test_a_sweep_gives_a_table_a_csv_and_plots(capsys, kind, added):
    line = f"sweep {kind} --antennas 2x2 --order 4 --snr 0:30:5 --methods mmse,clll-svd --out F.csv"
    assert run(f"{line} --max-blocks 2e2 --workers 1 --progress") == 0
    printed = capsys.readouterr()
    result = sweep(kind, methods=["mmse", "clll-svd"], max_blocks=200, workers=1)
    assert printed.out == result.table() + "\n"
    assert "blocks/s" in printed.err
    assert load_sweep("F.csv").rows == result.rows
    assert [row.method for row in result.rows] == ["mmse", "clll-svd", *added] * 7
    assert Path("F.png").read_bytes().startswith(b"\x89PNG")
    assert b"/Type3" not in Path("F.pdf").read_bytes()


def test_the_plot_shows_the_values_and_draws_bounds_apart():
    result = sweep("ber", snr_db=[0, 10, 80], methods="ml", max_blocks=500, workers=1)
    curve, bound, _ = result.plot().axes[0].lines
    assert curve.get_xydata().tolist() == [[row.snr_db, row.value] for row in result.rows[:2]]
    assert bound.get_xydata().tolist() == [[80, result.rows[2].high]]


def test_snrs_may_start_below_zero():
    assert run("sweep rate --snr -10:0:5 --max-blocks 9 --no-plot -o a.csv") == 0
    assert list(load_sweep("a.csv").points) == [-10, -5, 0]
    assert os.listdir() == ["a.csv"]


def test_ambiguous_axes_name_a_flag_that_works(capsys):
    np.save("csi.npy", np.random.default_rng(0).standard_normal((2, 3, 60)).view(complex))
    line = "sweep ber --channels csi.npy --max-blocks 9"
    assert run(line) == 2
    assert "--channel-axes" in capsys.readouterr().err
    assert run(f"{line} --channel-axes tx,rx,subcarrier") == 0


@pytest.mark.parametrize("flag", ["", "--overwrite"])
@pytest.mark.parametrize(
    "content",
    [b"%PDF-1.5\nwe used gr-intforce", b"%PDF-1.4\n/PTEX.InfoDict << /Creator (gr-intforce sweep)"],
    ids=["mentions us", "includes a plot"],
)
def test_the_users_report_beside_the_csv_file_is_never_replaced(capsys, flag, content):
    Path("report.pdf").write_bytes(content)
    assert run(f"sweep ber --snr 5 --max-blocks 9 --out report.csv {flag}") == 2
    assert "report.pdf" in capsys.readouterr().err
    assert (os.listdir(), Path("report.pdf").read_bytes()) == (["report.pdf"], content)


@pytest.mark.parametrize("name", ["a.png", "a.pdf", "a.svg"])
def test_a_named_plot_replaces_a_sweeps_and_any_other_only_when_asked(name):
    line = f"sweep ber --snr 5 --max-blocks 9 --plot {name}"
    for command, status in ("", 0), ("sweep", 0), ("analyze", 2):  # 0.2.0 named no command
        with open(name, "wb") as file:
            write_figure(Figure((1, 1)), file, name[1:], command)
        before = Path(name).read_bytes()
        assert run(line) == status
        assert (Path(name).read_bytes() == before) == bool(status)
    assert run(f"{line} --overwrite") == 0


@pytest.mark.parametrize(
    "flags", ["--plot a.bmp", "--plot no/a.png", "-o no/a.csv", "-o a.png", "-o x.mat"]
)
def test_a_bad_path_is_named_before_the_work(capsys, flags):
    assert run(f"sweep ber --precision 0 --max-blocks 1e12 {flags}") == 2
    assert flags.split()[1].removesuffix("csv") in capsys.readouterr().err
    assert not os.listdir()


def test_names_are_taken_as_people_write_them(capsys):
    rest = "--snr 20 --max-blocks 9 --precoder Golden"
    assert run(f"sweep BER --order 16qam --code CC-1/2 --methods MMSE,CLLL-SVD {rest}") == 0
    typed = capsys.readouterr().out
    assert run(f"sweep ber --order 16 --code cc-1/2 --methods mmse,clll-svd {rest}") == 0
    assert capsys.readouterr().out == typed


def test_padded_channels_put_no_floor_under_the_errors_unless_they_are_kept(capsys):
    H = np.random.default_rng(0).standard_normal((300, 2, 4)).view(complex)
    H[::3, :, 1] = 0
    np.save("H.npy", H)
    line = "sweep ber --snr 40 --methods mmse --max-blocks 500 --workers 1 --channels H.npy"
    assert run(f"{line} --no-plot --out kept.csv") == 0
    assert "left out 100 of 300 matrices" in capsys.readouterr().err
    assert run(f"{line} --no-plot --out all.csv --keep-all") == 0
    # Half the bits of one stream in two are wrong, in a third of the channels.
    assert load_sweep("all.csv").rows[0].value == pytest.approx(1 / 12, rel=0.25)
    assert (load_sweep("kept.csv").rows[0].value or 0) < 0.002


def test_no_output_replaces_the_channel_file(capsys):
    np.save("H.npy", 1j * np.eye(2))
    os.symlink("H.npy", "H.csv")
    assert run("sweep ber --channels H.npy --max-blocks 9 -o H.csv --no-plot --overwrite") == 2
    assert "would overwrite the input" in capsys.readouterr().err
    assert np.load("H.npy").shape == (2, 2)


def test_a_plot_that_fails_midway_leaves_the_earlier_one(monkeypatch):
    def fail(figure, target, **options):
        target.write(b"half")
        raise KeyboardInterrupt

    Path("a.svg").write_text("earlier")
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fail)
    assert run("sweep ber --snr 5 --max-blocks 9 --plot a.svg --overwrite") == 130
    assert (os.listdir(), Path("a.svg").read_text()) == (["a.svg"], "earlier")


@pytest.mark.parametrize("name", ["complexity.csv", "ber-4x4.pdf", "ber-4x4.csv"])
def test_paper_replaces_no_file_of_the_users(capsys, name):
    Path(name).write_text("a year's work")
    assert run("paper -o . --overwrite") == 2
    assert name in capsys.readouterr().err
    assert (os.listdir(), Path(name).read_text()) == ([name], "a year's work")


def saved_blocks():
    try:
        return load_sweep("a.csv").rows[0].blocks
    except (OSError, ValueError):
        return 0


@pytest.mark.parametrize("how", ["Ctrl-C", "kill"])
def test_a_stopped_run_leaves_no_workers_and_resumes(how):
    line = "sweep ber --snr 10 --methods mmse --precision 0 --workers 2 --no-plot -o a.csv"
    with subprocess.Popen(
        [*COMMAND, *line.split(), "--max-blocks", "1e9"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not saved_blocks():
            assert process.poll() is None
            time.sleep(0.02)
        if how == "kill":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGINT)
        # The workers share the pipe, so this returns only when they have gone too.
        errors = process.communicate(timeout=30)[1]
    if how == "Ctrl-C":
        assert process.returncode == 130
        assert errors == "interrupted: a.csv has the work so far; the same command resumes it\n"

    budget = saved_blocks() + 25_000
    assert run(f"{line} --max-blocks {budget} --workers 1") == 0
    whole = sweep("ber", snr_db=10, methods="mmse", precision=0, max_blocks=budget, workers=1)
    assert load_sweep("a.csv").rows == whole.rows


def test_paper_draws_four_figures_and_the_complexity_table(capsys):
    assert run("paper --effort 0.001 --workers 1") == 0
    names = ["ber-2x2", "ber-4x4", "complexity", "rate-2x2", "rate-4x4"]
    files = [f"{name}.{suffix}" for name in names for suffix in ("csv", "pdf", "png")]
    assert sorted(os.listdir("intforce-paper")) == files
    receivers = {"exhaustive", "minkowski", "clll-svd", "zf", "mmse"}
    assert receivers | {"ml"} <= set(load_sweep("intforce-paper/ber-2x2.csv").settings.curves)
    assert receivers | {"capacity"} <= set(
        load_sweep("intforce-paper/rate-4x4.csv").settings.curves
    )

    with open("intforce-paper/complexity.csv", newline="") as file:
        timings = list(csv.DictReader(file))
    assert {timing["antennas"] for timing in timings} >= {"2", "4", "8"}
    assert f"{float(timings[-1]['microseconds']):.2f}" in capsys.readouterr().out.splitlines()[-1]


def test_a_baseline_among_the_methods_of_an_uncoded_sweep_is_refused(capsys):
    assert main(["sweep", "ber", "--snr=10", "--max-blocks=5", "--methods=zf,ml-joint"]) == 2
    assert "the baselines are coded links" in capsys.readouterr().err
