"""A function that chooses A, in sweeps and in the demo."""

import csv
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from gnuradio import intforce
from gnuradio.intforce import sim
from gnuradio.intforce.cli import demo_link
from gnuradio.intforce.cli.main import main

sweep = partial(sim.sweep, snr_db=[6, 14], precision=0, max_blocks=60, workers=1)
SOURCE = """from gnuradio import intforce

def Mine(H, noise_var):
    return intforce.design(H, noise_var, "clll-svd").A
"""
METHODS = "--methods", "CLLL-SVD,My Ideas.py:Mine"


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(demo_link, "SPEED_SECONDS", 0.01)
    monkeypatch.setattr(demo_link, "SPEED_INTERVALS", 16)
    Path("My Ideas.py").write_text(SOURCE)
    return Path("My Ideas.py")


def mine(H, noise_var, method="clll-svd"):
    return intforce.design(H, noise_var, method).A


def called(name, **keywords):
    function = lambda H, noise_var: mine(H, noise_var, **keywords)  # noqa: E731
    function.__name__ = name
    return function


def figures(result, curve):
    return [row.value or 0 for row in result.curve(curve)]


@pytest.mark.parametrize("precoder", ["none", "golden"])
@pytest.mark.parametrize(
    ("kind", "link"),
    [
        ("ber", {"order": 16}),
        ("ber", {"code": "ldpc-1/2", "pilots": 4, "order": 16}),
        ("fer", {"code": "none"}),
        ("fer", {"order": 16}),  # with a code, A does not matter to 4-QAM
        ("ber", {"order": 16, "code": "cc-3/4", "delay_spread": 2, "symbols": 192}),
        ("rate", {}),
        ("rate", {"pilots": 4}),
    ],
)
def test_the_built_in_A_gives_the_built_in_result(kind, link, precoder):
    methods = ["clll-svd", mine, "identity", called("unit", method="mmse")]
    result = sweep(kind, methods=methods, precoder=precoder, baselines="none", **link)
    assert figures(result, "mine") == pytest.approx(figures(result, "clll-svd"), rel=1e-5)
    assert figures(result, "unit") == pytest.approx(figures(result, "identity"), rel=1e-5)
    assert figures(result, "mine") != figures(result, "unit")


@pytest.mark.parametrize(("kind", "pilots"), [("ber", 0), ("fer", 0), ("rate", 0), ("rate", 4)])
def test_an_invalid_A_loses_its_channel_and_is_counted_and_named(kind, pilots):
    def even(H, noise_var):
        return np.tile(2 * np.eye(2), (len(H), 1, 1))

    with pytest.warns(intforce.InvalidAWarning, match=r"120 A from even.*first is \[\[\(2"):
        result = sweep(kind, methods=even, pilots=pilots, out="a.csv")
    lost = {"ber": 0.5, "fer": 1, "rate": 0}[kind]
    assert figures(result, "even") == pytest.approx([lost] * 2, abs=0.06)
    assert [row.invalid_A for row in result.curve("even")] == [60, 60]
    assert "120 A from even" in sim.load_sweep("a.csv").table()


@pytest.mark.parametrize(
    "names", [["mmse"], ["outage"], ["ml-joint"], ["twin", "twin"], [""], ["a\nb"]]
)
def test_a_name_that_clashes_or_cannot_be_shown_is_refused(names):
    with pytest.raises(ValueError, match="the name"):
        sweep("fer", methods=map(called, names))


@pytest.mark.parametrize("name", ["<lambda>", "_mine", "=SUM(1, 2) $x^$ %20", "-δ"])
def test_any_name_stays_text(name):
    result = sweep("ber", methods=["mmse", called(name)], out="a.csv")
    stored = sim.load_sweep("a.csv")
    assert stored.curve(name) == result.curve(name)
    with open("a.csv", encoding="utf-8") as lines:
        assert not any(row["method"][0] in "=+-@" for row in csv.DictReader(lines))
    label = stored.plot("a.svg").axes[0].get_legend().get_texts()[1].get_text()
    assert label.replace("\\", "").strip() == name


def test_a_file_resumes_only_with_the_same_code_and_opens_without_it(file, capsys):
    line = ["sweep", "ber", *METHODS, "--snr=9", "--workers=1", "--no-plot", "-oa.csv"]
    assert main([*line, "--max-blocks=30"]) == main([*line, "--max-blocks=60"]) == 0
    file.write_text(SOURCE.replace("clll-svd", "clll"))
    assert main([*line, "--max-blocks=90"]) == 2
    assert "has changed" in capsys.readouterr().err
    file.unlink()
    stored = sim.load_sweep("a.csv")
    assert figures(stored, "Mine") == figures(sweep("ber", snr_db=9), "clll-svd")
    assert stored.plot()


def test_only_a_command_line_may_name_a_file():
    with pytest.raises(ValueError, match="is not one of"):
        sweep("ber", methods=["My Ideas.py:Mine"])


def in_a_notebook(cells):
    scope = {"__name__": "__main__", "intforce": intforce}
    exec(cells, scope)
    return scope["mine"]


CELLS = """
METHOD = "clll"
def helper(H, v): return intforce.design(H, v, METHOD).A
class Mine:
    def __call__(self, H, v): return (lambda: helper(H, v))()
mine = Mine()
"""


@pytest.mark.parametrize(
    "make",
    [
        lambda method: partial(mine, method=method),
        lambda method: called("mine", method=method),
        lambda method: in_a_notebook(CELLS.replace("clll", method)),
    ],
)
def test_a_change_in_what_a_function_uses_is_noticed(make):
    sweep("ber", methods=make("clll"), out="a.csv")
    assert sweep("ber", methods=make("clll"), out="a.csv", max_blocks=70).rows[0].blocks == 70
    with pytest.raises(ValueError, match="has changed"):
        sweep("ber", methods=make("hkz"), out="a.csv")


def test_a_change_in_the_rest_of_a_notebook_is_no_obstacle():
    sweep("ber", methods=in_a_notebook(CELLS), out="a.csv")
    later = in_a_notebook("\n\n" + CELLS + "A = 5")
    assert sweep("ber", methods=later, out="a.csv", max_blocks=70).rows[0].blocks == 70


@pytest.mark.parametrize("command", [["sweep", "fer", "--workers=1"], ["demo", "-o", "got"]])
def test_an_exception_is_reported_with_its_file_and_line(file, capsys, command):
    file.write_text(SOURCE.replace("clll-svd", "best"))
    assert main([*command, *METHODS]) == 2
    assert "My Ideas.py, line 4: ValueError" in capsys.readouterr().err
    assert not Path("got").exists()


def test_the_demo_gives_the_built_in_errors_and_names_an_invalid_A(file, capsys):
    line = ["demo", "--repeat=1", "--snr=12", *METHODS]
    assert main(line) == 0
    rows = [row.split() for row in capsys.readouterr().out.splitlines() if row.startswith("IF (")]
    assert [row[1] for row in rows] == ["(clll-svd)", "(Mine)"]
    assert rows[0][2:5] == rows[1][2:5]

    file.write_text(SOURCE.replace(".A", ".A * 2"))
    assert main(line) == 0
    assert "A from Mine are not" in capsys.readouterr().out
