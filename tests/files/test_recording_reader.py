"""Every layout gives the samples that were written; what cannot be read says why."""

import json
import os

import jsonschema
import numpy as np
import pytest
import recording_layouts as layouts
import sigmf
from gnuradio.intforce.files.recordings.reader import open_recording
from gnuradio.intforce.files.recordings.tracks import BLOCK
from recording_layouts import LAYOUTS, edit_json, encode, grid_samples, pack, read, write_sigmf

LONG, SHORT = grid_samples(BLOCK + 777), grid_samples(500)


def cut(path, count):
    os.truncate(path, path.stat().st_size - count)


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_samples(tmp_path, name):
    write, options, gain = LAYOUTS[name]
    samples, notes = read(write(tmp_path, LONG), **options)
    assert samples.dtype == np.complex64
    np.testing.assert_array_equal(samples, LONG * gain)
    assert bool(notes) == (name in ("file sinks", "archive without collection"))


WIDE = [f"c{t}_{o}" for t in ("f32", "f64", "i32", "i16", "u32", "u16") for o in ("le", "be")]


@pytest.mark.parametrize("datatype", [*WIDE, "ci8", "cu8"])
def test_every_complex_datatype_with_and_without_metadata(tmp_path, datatype):
    three = grid_samples(300, antennas=3)
    meta = write_sigmf(tmp_path / "rx", three, datatype)
    np.testing.assert_array_equal(read([meta])[0], three)
    meta.unlink()
    bare, _ = read([tmp_path / "rx.sigmf-data"], sample_format=datatype, antennas=3)
    np.testing.assert_array_equal(bare, three)


@pytest.mark.parametrize("suffixes", [[""], [".sigmf-data"], [".sigmf-data", ".sigmf-meta"]])
def test_a_recording_goes_by_any_of_its_names(tmp_path, suffixes):
    write_sigmf(tmp_path / "rx_2.4GHz", SHORT, sample_rate=2e6)
    paths = [f"{tmp_path}/rx_2.4GHz{suffix}" for suffix in suffixes]
    np.testing.assert_array_equal(read(paths)[0], SHORT)
    assert open_recording(paths).sample_rate == 2e6


@pytest.mark.parametrize("name", ["RX", "RX.SIGMF-META", "RX.SIGMF-DATA", "packed"])
def test_names_in_capitals(tmp_path, name):
    write_sigmf(tmp_path / "rx", SHORT)
    for path in list(tmp_path.iterdir()):
        path.rename(path.with_name(path.name.upper()))
    paths = pack(tmp_path, "rx.sigmf") if name == "packed" else [tmp_path / name]
    samples, notes = read(paths)
    np.testing.assert_array_equal(samples, SHORT)
    assert not notes


def test_collection_written_with_absolute_paths_survives_a_move(tmp_path):
    (old := tmp_path / "old").mkdir()
    names = [str(path) for path in layouts.per_antenna_sigmf(old, SHORT)]
    (old / "c.sigmf-collection").write_text(sigmf.SigMFCollection(names).dumps())
    np.testing.assert_array_equal(read([old.rename(tmp_path / "new") / "c"])[0], SHORT)


def test_non_conforming_dataset_skips_headers_and_trailer(tmp_path):
    parts = [encode(part, "ci16_le") for part in (SHORT[:, :123], SHORT[:, 123:])]
    (tmp_path / "dump.bin").write_bytes(b"HEAD1" + parts[0] + b"H2!" + parts[1] + b"END")
    fields = {"datatype": "ci16_le", "num_channels": 2, "dataset": "dump.bin", "trailing_bytes": 3}
    document = {
        "global": {f"core:{key}": value for key, value in fields.items()},
        "captures": [
            {"core:sample_start": 0, "core:header_bytes": 5},
            {"core:sample_start": 50},
            {"core:sample_start": 123, "core:header_bytes": 3},
        ],
    }
    (tmp_path / "rx.sigmf-meta").write_text(json.dumps(document))
    samples, notes = read([tmp_path / "rx"])
    np.testing.assert_array_equal(samples, SHORT)
    assert not notes


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_metadata_saved_by_a_windows_editor(tmp_path, encoding):
    meta = write_sigmf(tmp_path / "rx", SHORT, author="AUTHOR")
    meta.write_bytes(
        meta.read_text().replace("AUTHOR", "Zoë").replace("\n", "\r\n").encode(encoding)
    )
    np.testing.assert_array_equal(read([meta])[0], SHORT)


def test_flaws_in_fields_that_are_not_read_do_no_harm(tmp_path):
    def spoil(document):
        document["global"].update({"core:version": 1, "core:hw": None, "core:num_channels": 2.0})
        document["captures"] = [{"core:datetime": "yesterday", "core:frequency": "2.4 GHz"}]
        del document["annotations"]

    edit_json(meta := write_sigmf(tmp_path / "rx", SHORT), spoil)
    np.testing.assert_array_equal(read([meta])[0], SHORT)


@pytest.mark.parametrize(
    "name",
    [
        "sigmf",
        "archive gz",
        "archive xz",
        "archived collection",
        "rx_to_file.py --numpy",
        "wav, interleaved",
        "rf64",
        "meta sinks",
        "meta sink of vectors, detached",
    ],
)
def test_cut_recording_gives_its_start_and_says_so(tmp_path, name):
    paths = LAYOUTS[name][0](tmp_path, LONG)
    largest = max(tmp_path.iterdir(), key=lambda path: path.stat().st_size)
    cut(largest, largest.stat().st_size // 10 + 1)
    samples, notes = read(paths)
    assert 0.7 * LONG.shape[1] < samples.shape[1] < LONG.shape[1]
    np.testing.assert_array_equal(samples, LONG[:, : samples.shape[1]])
    assert ("was cut or changed" if name == "sigmf" else "is cut") in notes


@pytest.mark.parametrize("name", ["archive", "archive zip", "rx_to_file.py"])
def test_cut_recording_that_has_lost_its_layout_is_refused(tmp_path, name):
    write, options, _ = LAYOUTS[name]
    (path,) = write(tmp_path, LONG)
    cut(path, path.stat().st_size // 2 + 3)
    with pytest.raises(ValueError, match="is cut"):
        read([path], **options)


@pytest.mark.parametrize("name", ["sigmf", "collection"])
def test_unknown_extensions_are_remarked_on_unless_optional(tmp_path, name):
    extensions = [
        {"name": name, "version": "1.0.0", "optional": optional}
        for name, optional in [("scrambler", False), ("antenna", True), ("intforce", False)]
    ]
    (path,) = LAYOUTS[name][0](tmp_path, SHORT)
    key = "global" if name == "sigmf" else "collection"
    edit_json(path, lambda document: document[key].update({"core:extensions": extensions}))
    samples, notes = read([path])
    np.testing.assert_array_equal(samples, SHORT)
    assert "unknown here ('scrambler')" in notes


@pytest.mark.parametrize(
    "value", [-1, 0, 2, 2.0, 2.5, 1e13, 2**63, True, "2", "ab" * 64, [2]], ids=lambda v: repr(v)[:9]
)
def test_fields_are_judged_as_the_sigmf_library_judges_them(tmp_path, value):
    meta = write_sigmf(tmp_path / "rx", SHORT)
    schema = sigmf.schema.get_schema()["properties"]["global"]["properties"]
    original = json.loads(meta.read_text())
    for field in ("num_channels", "sample_rate", "sha512", "offset", "trailing_bytes"):
        key = f"core:{field}"
        meta.write_text(json.dumps(original | {"global": original["global"] | {key: value}}))
        try:
            open_recording([meta])
            valid = True
        except ValueError as error:
            valid = "not valid SigMF" not in str(error)
        assert valid == jsonschema.Draft7Validator(schema[key]).is_valid(value), key


def test_changed_samples_are_read_with_a_note(tmp_path):
    meta = write_sigmf(tmp_path / "rx", SHORT)
    (tmp_path / "rx.sigmf-data").write_bytes(encode(-SHORT, "cf32_le"))
    samples, notes = read([meta])
    np.testing.assert_array_equal(samples, -SHORT)
    assert "core:sha512" in notes


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("datatype", "rf32_le", "not a complex type"),
        ("datatype", "cf16_le", "core:datatype"),
        ("datatype", None, "core:datatype"),
        ("num_channels", 1, "only one channel"),
        ("num_channels", 0, "core:num_channels"),
        ("num_channels", "two", "core:num_channels"),
        ("num_channels", 10, "the limit is 8"),
        ("sample_rate", -1, "core:sample_rate"),
        ("dataset", "sub/../../rx.sigmf-data", "not a path"),
        ("dataset", "other.bin", "'other.bin' is not beside it"),
        ("trailing_bytes", 10**9, "empty or cut"),
    ],
)
def test_bad_metadata_names_the_field(tmp_path, field, value, message):
    meta = write_sigmf(tmp_path / "rx", SHORT)
    edit_json(meta, lambda document: document["global"].update({f"core:{field}": value}))
    with pytest.raises(ValueError, match=message):
        read([meta])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("rx.cfile", b"", "is empty"),
        ("rx.cfile", b"12345", "no whole sample"),
        ("rx.sigmf-meta", b'{"global": {"core:da', "cut or is not JSON"),
        ("rx.sigmf-meta", b"[" * 100_000, "not JSON"),
        (
            "rx.sigmf-meta",
            '{"global": {"core:author": "Zoë"}}'.encode("cp1252"),
            "not JSON in UTF-8",
        ),
        ("rx.sigmf-meta", b"[]", "not SigMF metadata"),
        ("rx.sigmf-data", bytes(64), "rx.sigmf-meta is missing"),
        ("rx.sigmf-collection", b'{"collection": {"core:streams": [["a", ""]]}}', "lists 'a'"),
        ("rx.sigmf", b"not a tar" * 200, "not an archive"),
        ("rx.npy", b"\x93NUMPY\x01\x00\x76\x00{'descr'", "damaged .npy header"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_wrong_file_names_the_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read([tmp_path / name])


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (SHORT[0], "only one channel"),
        (SHORT[:1], "only one channel"),
        (SHORT[:, :0], "is empty"),
        (SHORT.real, "holds float32"),
        (np.array([{}, {}]), "holds object"),
        (SHORT.reshape(20, 50), r"shape \(20, 50\)"),
        (SHORT.reshape(2, 2, -1), r"shape \(2, 2, 250\)"),
    ],
)
def test_wrong_array_names_the_cause(tmp_path, array, message):
    np.save(tmp_path / "rx.npy", array)
    with pytest.raises(ValueError, match=message):
        read([tmp_path / "rx.npy"])


def test_antennas_that_do_not_belong_together_are_refused(tmp_path):
    a, b = (write_sigmf(tmp_path / f"{i}", SHORT[i], sample_rate=1e6 * (i + 1)) for i in (0, 1))
    with pytest.raises(ValueError, match="differ in sample rate"):
        read([a, b])
    with pytest.raises(ValueError, match="only one channel"):
        read([a, a])


def test_paths_that_are_not_files_are_refused_at_once(tmp_path):
    for name, message in [
        ("/dev/zero", "a device"),
        (".", "is a folder"),
        ("no", "does not exist"),
    ]:
        with pytest.raises(ValueError, match=message):
            read([tmp_path / name])


def test_member_names_never_become_paths(tmp_path, monkeypatch):
    (folder := tmp_path / "a" / "b").mkdir(parents=True)
    monkeypatch.chdir(folder)
    for prefix in ("../..", str(tmp_path)):
        write_sigmf(folder / "rx", SHORT)
        (archive,) = pack(folder, "rx.sigmf", place=lambda path, p=prefix: f"{p}/{path.name}")
        np.testing.assert_array_equal(read([archive])[0], SHORT)
        assert [path for path in tmp_path.rglob("*") if path.is_file()] == [archive]
        archive.unlink()


def test_collection_cannot_point_outside_its_folder(tmp_path):
    write_sigmf(tmp_path / "outside", SHORT)
    (tmp_path / "in").mkdir()
    path = tmp_path / "in" / "c.sigmf-collection"
    for name in ("../outside", "x/../../outside", str(tmp_path / "outside")):
        path.write_text(json.dumps({"collection": {"core:streams": [{"name": name}]}}))
        with pytest.raises(ValueError, match="not beside or below it"):
            read([path])


def test_recordings_of_one_name_in_two_folders_are_told_apart_by_their_hashes(tmp_path):
    (path,) = layouts.unpacked_collection(tmp_path, samples := grid_samples(300))
    (tmp_path / "day 0").mkdir()
    layouts.per_antenna_sigmf(tmp_path / "day 0", grid_samples(200))
    np.testing.assert_array_equal(read([path])[0], samples)
    edit_json(path, lambda document: document["collection"]["core:streams"][0].pop("hash"))
    with pytest.raises(ValueError, match=r"may be 'day 0/rx0.sigmf-meta' or 'day 1/"):
        read([path])
