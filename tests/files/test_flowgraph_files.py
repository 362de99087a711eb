"""What the examples let a File Source read, a radio play, and a File Sink write."""

import json
import os
import zipfile

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.intforce.files.flowgraph_files import (
    Capture,
    partial_file,
    playable_file,
    samples_file,
)
from scipy.io import wavfile

SAMPLES = np.full((100, 2), 0.9 - 1j, "<c8")


def describe(**changes):
    stated = {"datatype": "cf32_le", "num_channels": 2} | changes
    return json.dumps({"global": {f"core:{key}": value for key, value in stated.items()}})


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SAMPLES.tofile("tx.sigmf-data")
    (tmp_path / "tx.sigmf-meta").write_text(describe())
    return tmp_path


@pytest.mark.parametrize("name", ["tx", "tx.sigmf-meta", "tx.sigmf-data"])
def test_any_name_of_a_sigmf_recording_gives_its_samples(name):
    assert playable_file(name) == "tx.sigmf-data"


def test_plain_and_missing_files_are_left_to_the_file_source():
    for name in "tx.cfile", "bare.sigmf-data":
        SAMPLES.tofile(name)
        assert playable_file(name) == name
    assert playable_file("no.cfile") == "no.cfile"


@pytest.mark.parametrize(
    ("metadata", "cause"),
    [
        (describe(datatype="ci16_le"), "ci16_le"),
        (describe(num_channels=1), "only one channel"),
        ("[]", "not SigMF"),
        ("{", "not JSON"),
        (describe(trailing_bytes=8), "trailing bytes"),
        (describe()[:-1] + ', "captures": [{"core:header_bytes": 4}]}', "headers"),
    ],
)
def test_other_layouts_are_refused(folder, metadata, cause):
    (folder / "tx.sigmf-meta").write_text(metadata)
    with pytest.raises(ValueError, match=cause):
        samples_file("tx.sigmf-data")


def test_metadata_past_the_limit_is_refused_unread():
    os.truncate("tx.sigmf-meta", 2**27)
    with pytest.raises(ValueError, match="the limit for metadata"):
        samples_file("tx")


def test_the_metadata_may_name_its_dataset_and_a_needed_extension(folder):
    SAMPLES.tofile("other.bin")
    needed = [{"name": "scrambled", "optional": False}]
    (folder / "tx.sigmf-meta").write_text(describe(dataset="other.bin", extensions=needed))
    with pytest.warns(UserWarning, match="scrambled"):
        assert samples_file(str(folder / "tx")) == str(folder / "other.bin")


@pytest.mark.parametrize("name", ["tx.npy", "array.dat", "sound.iq", "tx.sigmf.zip"])
def test_a_file_with_a_header_is_refused_whatever_its_name(name):
    with open(name, "wb") as file:
        if name == "sound.iq":
            wavfile.write(file, 48_000, SAMPLES.view("<f4"))
        elif name == "tx.sigmf.zip":
            with zipfile.ZipFile(file, "w") as archive:
                archive.write("tx.sigmf-data")
                archive.write("tx.sigmf-meta")
        else:
            np.save(file, SAMPLES)
    with pytest.raises(ValueError, match="not a plain file"):
        samples_file(name)


@pytest.mark.parametrize(
    "content", [b"", describe().encode(), (2 * SAMPLES).tobytes(), (np.nan * SAMPLES).tobytes()]
)
def test_what_is_not_samples_within_full_scale_is_not_played(folder, content):
    (folder / "file").write_bytes(content)
    with pytest.raises(ValueError, match=r"full scale|is empty"):
        playable_file("file")


@pytest.mark.parametrize("value", [np.nan, 42, -np.inf, 1.01j])
def test_one_bad_sample_at_the_end_of_a_long_file_is_found_and_named(value):
    with open("long", "wb") as file:
        file.seek(16 * (2**20 + 5))
        file.write(np.array([0, value], "<c8").tobytes())
    with pytest.raises(ValueError, match="sample 1,048,581 has"):
        playable_file("long")


def test_a_file_that_has_been_replaced_is_checked_again():
    playable_file("tx")
    (42 * SAMPLES).tofile("louder")
    os.replace("louder", "tx.sigmf-data")
    with pytest.raises(ValueError, match="full scale"):
        playable_file("tx")


def test_a_pipe_is_not_played():
    os.mkfifo("pipe")
    with pytest.raises(ValueError, match="cannot be checked"):
        playable_file("pipe")


def record(name):
    """As the receivers do, up to the moment when they have stopped."""
    capture, graph = Capture(name), gr.top_block()
    sink = blocks.file_sink(16, partial_file(name))
    graph.connect(blocks.vector_source_c(SAMPLES.ravel(), False, 2), sink)
    graph.run()
    return capture, sink


def test_a_capture_gets_its_name_when_it_is_finished_and_leaves_nothing_else(folder):
    before = set(os.listdir())
    capture, sink = record("rx.cfile")
    assert not os.path.exists("rx.cfile")
    for _ in range(2):  # Ctrl-C, and then the window closes
        capture.finish(sink)
    assert (folder / "rx.cfile").read_bytes() == SAMPLES.tobytes()
    assert set(os.listdir()) == before | {"rx.cfile"}


@pytest.mark.parametrize("old", ["rx.cfile", "rx.cfile.partial"])
def test_an_old_capture_is_never_recorded_over(folder, old):
    (folder / old).write_bytes(b"old")
    with pytest.raises(SystemExit, match=f"{old} exists already"):
        record("rx.cfile")
    assert (folder / old).read_bytes() == b"old"


def test_a_second_run_is_refused_before_the_first_has_written_anything():
    Capture("rx.cfile")
    with pytest.raises(SystemExit, match="another run"):
        Capture("rx.cfile")


def test_a_capture_that_was_cut_short_stays_partial(folder):
    capture, sink = record("rx.cfile")
    os.truncate("rx.cfile.partial", 160)
    with pytest.warns(UserWarning, match="stays in rx.cfile.partial"):
        capture.finish(sink)
    assert not os.path.exists("rx.cfile") and os.path.getsize("rx.cfile.partial") == 160


def test_a_file_that_has_taken_the_name_meanwhile_is_kept_and_so_is_the_capture(folder):
    capture, sink = record("rx.cfile")
    (folder / "rx.cfile").write_bytes(b"other")
    with pytest.warns(UserWarning, match="stays in rx.cfile.partial"):
        capture.finish(sink)
    assert (folder / "rx.cfile").read_bytes() == b"other"
    assert (folder / "rx.cfile.partial").read_bytes() == SAMPLES.tobytes()


def test_a_device_takes_the_samples_itself():
    capture, sink = record(os.devnull)
    capture.finish(sink)
    assert partial_file(os.devnull) == os.devnull and sink.nitems_read(0) == len(SAMPLES)
