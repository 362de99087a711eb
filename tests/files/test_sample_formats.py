"""--format settles the type of the samples, and files of other kinds are refused by name."""

import gzip

import numpy as np
import pytest
import soundfile
from recording_layouts import edit_json, encode, grid_samples, pack, read, write_sigmf
from scipy.io import savemat

SAMPLES = grid_samples(501)
RAILS = np.ascontiguousarray(SAMPLES.T).view(np.float32)

OTHER_FILES = {
    "rx.csv": ("text", lambda path: np.savetxt(path, RAILS, delimiter=",")),
    "rx.txt": ("text", lambda path: np.savetxt(path, RAILS, newline="\r\n", encoding="utf-8-sig")),
    "RX.CSV": ("text", lambda path: np.savetxt(path, RAILS, encoding="utf-16")),
    "rx.mat": ("a MATLAB file", lambda path: savemat(path, {"y": SAMPLES})),
    "old.mat": ("a MATLAB file", lambda path: savemat(path, {"y": SAMPLES}, format="4")),
    "rx.w64": ("a W64 file", lambda path: soundfile.write(path, RAILS, 48_000)),
    "rx.wav": ("a W64 file", lambda path: soundfile.write(path, RAILS, 48_000, format="W64")),
    "rx": (
        "a big-endian WAV file",
        lambda path: soundfile.write(path, RAILS, 48_000, None, "BIG", "WAV"),
    ),
    "rx.aiff": ("an AIFF file", lambda path: soundfile.write(path, RAILS, 48_000)),
    "rx.cf.gz": ("compressed", lambda path: path.write_bytes(gzip.compress(RAILS.tobytes()))),
}


@pytest.mark.parametrize("name", OTHER_FILES)
def test_other_files_are_refused_for_what_they_are(tmp_path, name):
    kind, write = OTHER_FILES[name]
    write(tmp_path / name)
    with pytest.raises(ValueError, match=f"{name} is {kind}, which cannot be read") as refusal:
        read([tmp_path / name])
    assert "is cut" not in str(refusal.value)


@pytest.mark.parametrize(("name", "sample_format"), [("rx.txt", None), ("rx.csv", "fc32")])
def test_bare_samples_under_a_misleading_name(tmp_path, name, sample_format):
    (tmp_path / name).write_bytes(encode(SAMPLES, "cf32_le"))
    np.testing.assert_array_equal(read([tmp_path / name], sample_format=sample_format)[0], SAMPLES)


@pytest.mark.parametrize("archived", [False, True])
@pytest.mark.parametrize("stated", ["cf64_le", "ri16_le", None, "ci16_le"])
def test_format_overrides_the_metadata(tmp_path, stated, archived):
    def mislabel(document):
        document["global"]["core:datatype"] = stated
        document["annotations"] = [{"core:sample_start": 0, "core:sample_count": 501}]

    edit_json(meta := write_sigmf(tmp_path / "rx", SAMPLES, "ci16_le"), mislabel)
    samples, notes = read(pack(tmp_path, "rx.sigmf") if archived else [meta], sample_format="sc16")
    np.testing.assert_array_equal(samples, SAMPLES)
    if stated == "ci16_le":
        assert not notes
    else:
        assert notes.endswith(f"as {stated!r}; using --format instead")


def test_unknown_format_lists_the_known(tmp_path):
    with pytest.raises(ValueError, match="'sc12' is unknown; use fc32, fc64, sc16, sc8"):
        read([tmp_path / "rx"], sample_format="sc12")
