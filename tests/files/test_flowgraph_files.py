"""What the examples let a File Source read, and a radio play."""

import json

import numpy as np
import pytest
from gnuradio.intforce.files.flowgraph_files import playable_file, samples_file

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
    SAMPLES.tofile("tx.cfile")
    assert [playable_file(name) for name in ("tx.cfile", "no.cfile")] == ["tx.cfile", "no.cfile"]


@pytest.mark.parametrize(
    ("metadata", "cause"),
    [
        (describe(datatype="ci16_le"), "ci16_le"),
        (describe(num_channels=1), "1 channel"),
        ("[]", "not SigMF"),
        ("{", "not SigMF"),
    ],
)
def test_other_layouts_are_refused(folder, metadata, cause):
    (folder / "tx.sigmf-meta").write_text(metadata)
    with pytest.raises(ValueError, match=cause):
        samples_file("tx.sigmf-data")


def test_a_file_with_a_header_is_refused():
    np.save("tx.npy", SAMPLES)
    with pytest.raises(ValueError, match="not a plain file"):
        samples_file("tx.npy")


@pytest.mark.parametrize(
    "content", [b"", describe().encode(), (2 * SAMPLES).tobytes(), (np.nan * SAMPLES).tobytes()]
)
def test_what_is_not_samples_within_full_scale_is_not_played(folder, content):
    (folder / "file").write_bytes(content)
    with pytest.raises(ValueError, match=r"full scale|no samples"):
        playable_file("file")
