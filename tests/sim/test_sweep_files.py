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
        ({"precoder": "golden"}, "precoder none, not golden"),
        ({"pilots": 4}, "pilots 0, not 4"),
        ({"channels": [[1, 2j], [3, 5]]}, "other matrices"),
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
    "a later format": lambda text: text.replace("intforce-sweep-4", "intforce-sweep-5"),
    "a column of the user's": lambda text: text.replace("\n", ",note\n"),
    "a cell of the user's": lambda text: text.rstrip() + ",note\n",
    "a lost row": lambda text: "".join(text.splitlines(True)[:-1]),
    "a repeated row": lambda text: text + text.splitlines(True)[-1],
    "a cut row": lambda text: text[:-30],
    "a cleared column": lambda text: text.replace("mmse clll-svd", ""),
    "a changed setting": lambda text: text.replace(",0.75,", ",0.99,"),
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


@pytest.mark.parametrize(
    ("delimiter", "encoding", "cause"),
    [(";", "utf-8-sig", "snr_db;"), ("\t", "utf-8", r"snr_db\\t"), (",", "utf-16", "")],
)
def test_a_file_saved_in_another_dialect_gets_the_cause(out, delimiter, encoding, cause):
    sweep("ber", out=out, max_blocks=9, **LINK)
    out.write_text(out.read_text().replace(",", delimiter).replace(".", ","), encoding=encoding)
    with pytest.raises(ValueError, match=f"{cause}.*only UTF-8 with commas"):
        sweep("ber", out=out, max_blocks=9, **LINK)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("snr_db,", "Run 3\nsnr_db,", "line 1, the header, which starts 'Run 3'"),
        ("snr_db,", "sep=,\nsnr_db,", "starts 'sep=,'"),
        ("seed,", "Seed,", "its own columns"),
        ("ci_low,ci_high", "ci_high,ci_low", "in their order"),
        (",1000000,", ",1.00E+06,", "line 2, its work_limit is '1.00E.06'"),
    ],
)
def test_a_spreadsheets_changes_are_named(out, old, new, cause):
    out.write_text((FIXTURES / "ber-format-2.csv").read_text().replace(old, new))
    with pytest.raises(ValueError, match=cause):
        load_sweep(out)


@pytest.mark.parametrize("kind", ["ber", "fer", "rate"])
@pytest.mark.parametrize("version", [1, 2])
def test_damage_gives_the_right_rows_or_an_error_that_names_the_file(out, kind, version):
    """Format 1 has no checksum, so a digit that is changed there may pass."""
    fixture, rng = FIXTURES / f"{kind}-format-{version}.csv", np.random.default_rng(version)
    whole, rows, refused = fixture.read_bytes(), load_sweep(fixture).rows, 0
    for _ in range(150):
        data, place = bytearray(whole), rng.integers(len(whole))
        data[place : place + rng.integers(3)] = rng.choice(
            [*'0179,.-e \n"', "", "nan", "9" * 30]
        ).encode()
        out.write_bytes(data)
        try:
            result = load_sweep(out)
        except ValueError as error:
            assert "sweep.csv" in str(error)
            refused += 1
            continue
        assert result.table()
        for found, right in zip(result.rows, rows, strict=True):
            assert version == 1 or found[:2] == right[:2]
            assert version == 1 or found[5:8] == right[5:8]
            assert version == 1 or found[3:5] == pytest.approx(right[3:5], rel=1e-3)
    assert refused > 50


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
        with pytest.raises(ValueError, match=r"another run is writing .*link\.csv") as refusal:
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


@pytest.mark.parametrize("fixture", sorted(FIXTURES.iterdir()), ids=lambda path: path.name)
def test_files_of_every_format_open_whole(fixture):
    result, stored = load_sweep(fixture), records(fixture)
    kind = result.settings.kind
    assert [(r.snr_db, r.method, r.value, r.blocks) for r in result.rows] == [
        (float(s["snr_db"]), s["method"], float(s[kind]) if s[kind] else None, int(s["blocks"]))
        for s in stored
    ]


# These curves depend on the draws alone, and not on any choice that a better kernel might make.
@pytest.mark.parametrize(
    ("name", "curve"),
    [
        ("ber-format-1", "mmse"),
        ("rate-format-1", "capacity"),
        ("ber-format-2", "mmse"),
        ("fer-format-3", "outage"),
        ("rate-format-2", "capacity"),
    ],
)
def test_stored_files_resume_with_the_same_draws(out, monkeypatch, name, curve):
    monkeypatch.setattr("gnuradio.intforce.sim.settings.CODING_REVISION", 3)
    shutil.copy(FIXTURES / f"{name}.csv", out)
    settings = load_sweep(out).settings
    link = LINK | {"delay_spread": settings.delay_spread, "max_blocks": 80}
    fresh = sweep(settings.kind, **link).curve(curve)
    run_batch, starts = runner.run_batch, []

    def watched(settings, number, spans, *rest):
        starts.extend(span.start for span in spans)
        return run_batch(settings, number, spans, *rest)

    monkeypatch.setattr(runner, "run_batch", watched)
    resumed = sweep(settings.kind, out=out, **link).curve(curve)
    assert starts == [40, 40]
    assert [row.value for row in resumed] == pytest.approx([row.value for row in fresh])
    assert records(out)[0]["format"] == "intforce-sweep-4"


def test_coded_frames_are_not_added_to_an_earlier_decoders(out):
    shutil.copy(FIXTURES / "fer-format-3.csv", out)
    with pytest.raises(ValueError, match="another release's decoder"):
        sweep("fer", out=out, delay_spread=load_sweep(out).settings.delay_spread, **LINK)


def test_a_stored_sweep_of_measured_channels_resumes_only_with_the_same_matrices(out):
    """The file was made from these very channels, so a change in their scaling would show."""
    channels = 30 * np.exp(1j * np.arange(120) ** 2).reshape(20, 3, 2) * [[1], [1], [3]]
    link = LINK | {"channels": channels, "max_blocks": 80}
    shutil.copy(FIXTURES / "measured-3x2-format-3.csv", out)
    resumed = sweep("ber", antennas="3x2", out=out, **link)
    assert resumed.curve("mmse") == sweep("ber", antennas="3x2", **link).curve("mmse")

    # Release 0.2.0 let the unused third antenna set the scale.
    shutil.copy(FIXTURES / "measured-2x2-format-3.csv", out)
    with pytest.raises(ValueError, match=r"other matrices.*scaled differently"):
        sweep("ber", out=out, **link)
    assert out.read_bytes() == (FIXTURES / "measured-2x2-format-3.csv").read_bytes()


def test_coded_sweeps_of_format_2_had_the_same_draws_and_another_decoder():
    old = load_sweep(FIXTURES / "fer-format-2.csv")
    fresh = sweep("fer", precoder="golden", max_blocks=40, **LINK)
    assert "decoded by another release" in old.table()
    assert old.curve("mmse-joint") == fresh.curve("mmse-joint")


def test_coded_counts_of_format_1_are_never_added_to(out):
    old = (FIXTURES / "fer-format-1.csv").read_bytes()
    out.write_bytes(old)
    assert "decoded by another release" in load_sweep(out).table()
    with pytest.raises(ValueError, match=r"another release's decoder.*--overwrite"):
        sweep("fer", out=out, max_blocks=80, **LINK)
    assert out.read_bytes() == old
