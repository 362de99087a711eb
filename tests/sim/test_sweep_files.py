"""The CSV file: ordinary to read, exact to resume from, and never mixed or overwritten unasked."""

import csv
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from gnuradio.intforce.sim import load_sweep, runner, sweep

FIXTURES = Path(__file__).parent / "fixtures"
LINK = {"snr_db": [10, 20], "methods": "mmse,clll-svd", "precision": 0, "seed": 7, "workers": 1}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "sweep.csv"


def records(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_plain_csv_reader_finds_the_figures_the_settings_and_the_seed(out):
    result = sweep("ber", out=out, max_blocks=500, order=16, **LINK | {"snr_db": [10, 90]})
    noisy, *_, quiet = records(out)
    assert (
        float(noisy["ber"]) == result.rows[0].value == int(noisy["errors"]) / int(noisy["trials"])
    )
    expected = {"snr_db": "10.0", "method": "mmse", "order": "16", "seed": "7", "blocks": "500"}
    assert expected.items() <= noisy.items()
    assert quiet["ber"] == ""
    assert float(quiet["ci_high"]) > 0
    assert len(np.genfromtxt(out, delimiter=",", names=True)) == 4


@pytest.mark.parametrize(("kind", "batch"), [("ber", 10_000), ("fer", 1000), ("rate", 10_000)])
def test_an_interrupted_sweep_resumes_to_the_same_file(out, monkeypatch, kind, batch):
    whole = out.with_name("whole.csv")
    sweep(kind, out=whole, max_blocks=3 * batch, **LINK)
    run_batch, numbers = runner.run_batch, []

    def interrupted_once(settings, number, *rest):
        numbers.append(number)
        if numbers == [0, 1, 2]:
            raise KeyboardInterrupt
        return run_batch(settings, number, *rest)

    monkeypatch.setattr(runner, "run_batch", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        sweep(kind, out=out, max_blocks=3 * batch, **LINK)
    assert {row.status for row in load_sweep(out).rows} == {"unfinished"}
    for _ in range(2):
        sweep(kind, out=out, max_blocks=3 * batch, **LINK)
    assert numbers == [0, 1, 2, 2]
    assert out.read_bytes() == whole.read_bytes()


def test_a_larger_budget_and_more_snrs_extend_the_file_and_lose_nothing(out):
    first = sweep("ber", out=out, max_blocks=12_345, **LINK)
    later = LINK | {"snr_db": [15, 20], "methods": "clll-svd,mmse"}
    sweep("ber", out=out, max_blocks=25_000, **later)
    fresh = sweep("ber", max_blocks=25_000, **later)
    assert set(load_sweep(out).rows) == {*first.rows[:2], *fresh.rows}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 8}, "seed 7, not 8"),
        ({"order": 16}, "order 4, not 16"),
        ({"methods": "zf"}, "methods clll-svd,mmse, not zf"),
        ({"pilots": 4}, "pilots 0, not 4"),
        ({"channels": [[1, 2j], [3, 5]]}, "channel_sha256"),
    ],
)
def test_other_settings_neither_mix_nor_overwrite_unless_asked(out, change, message):
    link = LINK | {"channels": [[1, 2j], [3, 4]], "max_blocks": 100}
    sweep("ber", out=out, **link)
    before = out.read_bytes()
    with pytest.raises(ValueError, match=f"{message}.*--overwrite"):
        sweep("ber", out=out, **link | change)
    assert out.read_bytes() == before
    sweep("ber", out=out, overwrite=True, **link | change)
    assert load_sweep(out).rows == sweep("ber", **link | change).rows


DAMAGE = {
    "someone else's table": lambda text: "a,b\n1,2\n",
    "one line of notes": lambda text: "remember the milk",
    "notes after a blank line": lambda text: "\nremember the milk",
    "binary": lambda text: "\0\1\2" * 99_999,
    "a later format": lambda text: text.replace("intforce-sweep-1", "intforce-sweep-2"),
    "a column of the user's": lambda text: text.replace("\n", ",note\n"),
    "a cell of the user's": lambda text: text.rstrip() + ",note\n",
    "a lost row": lambda text: "".join(text.splitlines(True)[:-1]),
    "a repeated row": lambda text: text + text.splitlines(True)[-1],
    "a cut row": lambda text: text[:-30],
    "a cleared column": lambda text: text.replace("mmse clll-svd", ""),
    "semicolons": lambda text: text.replace(",", ";"),
}


@pytest.mark.parametrize("kind", ["ber", "rate"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_foreign_or_damaged_file_is_left_alone(out, kind, damage):
    sweep(kind, out=out, max_blocks=100, **LINK)
    out.write_text(DAMAGE[damage](out.read_text()))
    before = out.read_bytes()
    with pytest.raises(ValueError, match=r"sweep\.csv.*--overwrite"):
        sweep(kind, out=out, max_blocks=100, **LINK)
    assert out.read_bytes() == before


def test_a_file_that_a_spreadsheet_sorted_and_marked_still_loads(out):
    result = sweep("fer", out=out, max_blocks=100, **LINK)
    header, *lines = out.read_text().splitlines()
    out.write_text("\n".join([header, *reversed(lines), "", ",,,"]), encoding="utf-8-sig")
    assert load_sweep(out).rows == result.rows


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_second_sweep_is_refused_while_the_first_holds_the_file(out, monkeypatch, overwrite):
    out.with_name("link.csv").symlink_to(out)
    run_batch, refusals = runner.run_batch, []

    def with_a_rival(*task):
        rival = LINK | {"snr_db": 5, "overwrite": overwrite, "max_blocks": 9}
        with pytest.raises(ValueError, match=r"another sweep is writing .*link\.csv") as refusal:
            sweep("ber", out=out.with_name("link.csv"), **rival)
        refusals.append(refusal)
        return run_batch(*task)

    with monkeypatch.context() as patch:
        patch.setattr(runner, "run_batch", with_a_rival)
        first = sweep("ber", out=out, max_blocks=10_001, **LINK)
    assert len(refusals) == 2
    sweep("ber", out=out, max_blocks=9, **LINK | {"snr_db": 5})
    assert load_sweep(out).rows[2:] == first.rows


def test_only_ordinary_files_are_replaced(out):
    os.mkfifo(out)
    with pytest.raises(ValueError, match="not an ordinary file"):
        sweep("ber", out=out, overwrite=True, **LINK)


def test_a_channel_files_name_stays_text(out):
    channels = out.with_name("=SUM(1,2) $x^$\n.npy")
    np.save(channels, 1j * np.eye(2))
    result = sweep("ber", out=out, channels=channels, max_blocks=10, **LINK)
    assert records(out)[0]["channel"] == "measured:=SUM(1,2) $x^$?.npy"
    result.plot(out.with_suffix(".png"))  # Matplotlib would raise on $x^$ as mathematics


# These curves depend on the draws alone, and not on any choice that a better kernel might make.
@pytest.mark.parametrize(
    ("kind", "curve"), [("ber", "mmse"), ("fer", "outage"), ("rate", "capacity")]
)
def test_files_of_format_1_resume_with_the_same_draws(out, kind, curve):
    shutil.copy(FIXTURES / f"{kind}-format-1.csv", out)
    assert load_sweep(out).rows[0].blocks == 40
    resumed = sweep(kind, out=out, max_blocks=80, **LINK).curve(curve)
    fresh = sweep(kind, max_blocks=80, **LINK).curve(curve)
    assert [row.value for row in resumed] == pytest.approx([row.value for row in fresh])
