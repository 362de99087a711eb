"""Whatever is in a recording, reading it gives samples or an error that the command can print."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pytest
from gnuradio.intforce.files.recordings.reader import open_recording
from hypothesis import given, settings
from hypothesis import strategies as st
from recording_layouts import LAYOUTS, collection, edit_json, grid_samples, write_sigmf

SAMPLES = grid_samples(40)

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=12),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=4,
)


def read_or_refuse(paths, **options):
    try:
        recording = open_recording(paths, **options)
    except ValueError as error:
        assert str(Path(paths[0]).parent) in str(error), "the message names no file"
        return None, []
    blocks = list(recording.blocks())
    assert all(b.dtype == np.complex64 and len(b) == recording.antennas for b in blocks)
    assert sum(b.shape[1] for b in blocks) == recording.length or recording.notes
    return np.hstack(blocks) if blocks else None, recording.notes


def damaged(original, trial, rng, reach):
    """Cut, or with up to three bytes changed among the first `reach` that are not zero."""
    content = np.frombuffer(original, np.uint8).copy()
    places = rng.choice(np.flatnonzero(content[:reach]), trial % 4)
    content[places] = rng.integers(0, 256, len(places))
    return content[: None if trial % 4 else rng.integers(len(content))].tobytes()


@pytest.mark.parametrize(
    "name",
    [
        "archive",
        "archive gz",
        "archive xz",
        "archive zip",
        "archived collection",
    ],
)
def test_damaged_archive_gives_the_right_samples_or_says_so(tmp_path, name):
    """Checksums cover an archive's headers, compressed bytes and samples; not plain JSON."""
    (path,) = LAYOUTS[name][0](tmp_path, SAMPLES)
    original, rng = path.read_bytes(), np.random.default_rng(len(name))
    for trial in range(60):
        path.write_bytes(content := damaged(original, trial, rng, None))
        samples, notes = read_or_refuse([path])
        described = name not in ("archive", "archived collection") or all(
            field in content for field in (b'"core:sha512": "', b'channels": 2', b'"cf32_le"')
        )
        if samples is not None and described and not notes:
            np.testing.assert_array_equal(samples, SAMPLES)


@pytest.mark.parametrize(
    ("name", "suffix", "header_bytes"),
    [
        ("sigmf", "", None),
        ("rx_to_file.py --numpy", "", 128),
        ("wav, interleaved", "", 120),
        ("rf64", "", 156),
        ("meta sinks", "", 150),
        ("meta sink of vectors, detached", ".hdr", None),
    ],
)
def test_damaged_header_gives_the_right_samples_or_says_so(tmp_path, name, suffix, header_bytes):
    paths = LAYOUTS[name][0](tmp_path, SAMPLES)
    path, (layout,) = Path(f"{paths[0]}{suffix}"), set(layouts_of(paths))
    original, rng = path.read_bytes(), np.random.default_rng(len(name))
    for trial in range(120):
        path.write_bytes(damaged(original, trial, rng, header_bytes))
        samples, notes = read_or_refuse(paths)
        # A header can be changed into a sound one for other samples, which nothing can tell.
        if samples is not None and not notes and set(layouts_of(paths)) == {layout}:
            np.testing.assert_array_equal(samples, SAMPLES[:, : samples.shape[1]])
            # WAV's stated length is trusted only to eight bytes, and an array's is its shape.
            assert samples.shape[1] >= SAMPLES.shape[1] - ("wav" in name) or "numpy" in name


def layouts_of(paths):
    return [(track.datatype, track.channels) for track in open_recording(paths).tracks]


FIELDS = [
    "datatype",
    "num_channels",
    "sample_rate",
    "sha512",
    "dataset",
    "offset",
    "trailing_bytes",
    "extensions",
]
KEYS = ["sample_start", "sample_count", "header_bytes", "global_index", "datetime"]
SEGMENTS = st.lists(
    st.dictionaries(
        st.sampled_from([f"core:{key}" for key in KEYS]),
        st.integers(-2, 60) | JSON,
    ),
    max_size=3,
)


@settings(max_examples=50)
@given(
    st.dictionaries(st.sampled_from(FIELDS), st.integers(0, 9) | JSON, max_size=2),
    st.dictionaries(st.sampled_from(["captures", "annotations"]), SEGMENTS | JSON),
)
def test_any_values_in_the_metadata(fields, sections):
    document = {
        "global": {"core:datatype": "cf32_le", "core:num_channels": 2},
        **sections,
    }
    document["global"].update({f"core:{key}": value for key, value in fields.items()})
    with tempfile.TemporaryDirectory() as folder:
        meta = write_sigmf(Path(folder, "rx"), SAMPLES)
        meta.write_text(json.dumps(document))
        read_or_refuse([meta])


NAMES = st.sampled_from(["rx0", "rx1", "", ".", "..", "/", "a\0b", "x" * 300]) | st.text(max_size=8)


@settings(max_examples=50)
@given(st.lists(st.tuples(NAMES, JSON) | st.fixed_dictionaries({"name": NAMES}) | JSON, max_size=3))
def test_any_streams_in_a_collection(streams):
    with tempfile.TemporaryDirectory() as folder:
        (path,) = collection(Path(folder), SAMPLES)
        edit_json(path, lambda document: document["collection"].update({"core:streams": streams}))
        read_or_refuse([path])


@settings(max_examples=100)
@given(
    st.sampled_from(["<c8", ">c16", "<f4", "|O", "<c32", "nonsense"]),
    st.booleans(),
    st.lists(st.integers(-3, 9) | st.integers(), max_size=3),
)
def test_any_npy_header(dtype, fortran_order, shape):
    header = repr({"descr": dtype, "fortran_order": fortran_order, "shape": tuple(shape)}).encode()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rx.npy")
        path.write_bytes(
            b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header + SAMPLES.tobytes()
        )
        read_or_refuse([path])
