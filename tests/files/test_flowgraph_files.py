"""What the examples let a File Source read, and a radio play."""

import json
import os
import zipfile

import numpy as np
import pytest
from gnuradio.intforce.files.flowgraph_files import playable_file, samples_file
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
    SAMPLES.tofile("tx.cfile")
    assert [playable_file(name) for name in ("tx.cfile", "no.cfile")] == ["tx.cfile", "no.cfile"]


@pytest.mark.parametrize(
    ("metadata", "cause"),
    [
        (describe(datatype="ci16_le"), "ci16_le"),
        (describe(num_channels=1), "1 channel"),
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
        else:
            np.save(file, SAMPLES)
    with pytest.raises(ValueError, match="not a plain file"):
        samples_file(name)


@pytest.mark.parametrize(
    "content", [b"", describe().encode(), (2 * SAMPLES).tobytes(), (np.nan * SAMPLES).tobytes()]
)
def test_what_is_not_samples_within_full_scale_is_not_played(folder, content):
    (folder / "file").write_bytes(content)
    with pytest.raises(ValueError, match=r"full scale|no samples"):
        playable_file("file")
