"""What SigMF says of time: which files can be antennas of one recording, and where it paused."""

import numpy as np
import pytest
from gnuradio.intforce.files.recordings.reader import open_recording
from recording_layouts import edit_json, grid_samples, read, write_sigmf

SAMPLES = grid_samples(500)  # half a second, at the rate below


def recorded(base, *captures, **fields):
    listed = [{f"core:{k}": v for k, v in ({"sample_start": 0} | c).items()} for c in captures]
    meta = write_sigmf(base, SAMPLES, sample_rate=1000, **fields)
    edit_json(meta, lambda document: document.update(captures=listed))
    return meta


def at(time):
    return {"datetime": f"2026-03-01T{time}"}


@pytest.mark.parametrize(
    ("first", "second", "lag"),
    [
        ({"global_index": 0}, {"global_index": 500}, "500 samples"),
        ({}, {"global_index": 9000}, "9,000 samples"),
        (at("10:00:00Z"), at("10:20:00Z"), "1,200.000 s"),
        (at("10:00:00.1Z"), at("10:00:00.600000001Z"), "0.500 s"),
        (at("10:00:00"), at("10:00:00-01:00"), "3,600.000 s"),
    ],
)
def test_files_from_different_times_are_not_antennas(tmp_path, first, second, lag):
    paths = [recorded(tmp_path / "a", first), recorded(tmp_path / "b", second)]
    for named in (paths, paths[::-1]):
        with pytest.raises(ValueError, match=rf"b.sigmf-data starts {lag} after \S*a.sigmf-data"):
            read(named)


def test_parts_that_are_numbered_by_their_offsets_are_not_antennas(tmp_path):
    parts = [recorded(tmp_path / f"{n}", {"sample_start": n}, offset=n) for n in (0, 500)]
    with pytest.raises(ValueError, match="starts 500 samples after"):
        read(parts)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"global_index": 10**9}, {"global_index": 10**9}),
        (at("10:00:00Z"), at("10:00:01.2Z")),  # the host stamped each as it opened it
        (at("10:00:00Z"), at("11:00:00+01:00")),
        (at("10:00:00Z"), {}),
    ],
)
def test_files_from_one_time_are_antennas(tmp_path, first, second):
    paths = [recorded(tmp_path / "a", first), recorded(tmp_path / "b", second)]
    samples, notes = read(paths)
    np.testing.assert_array_equal(samples, np.vstack([SAMPLES, SAMPLES]))
    assert not notes and open_recording(paths).antennas == 4


@pytest.mark.parametrize(("offset", "count"), [(0, 0), (0, 7000), (3000, 3000)])
def test_times_include_the_recorders_pauses(tmp_path, offset, count):
    kept = np.r_[0:100, 400:650, 700:850]  # of the recorder's stream
    captures = [
        {"sample_start": offset + start, "global_index": count + int(kept[start])}
        for start in (0, 50, 100, 350)
    ]
    captures.insert(3, {"sample_start": offset + 200, "frequency": 1e9})
    recording = open_recording([recorded(tmp_path / "rx", *captures, offset=offset)])
    assert recording.pauses == [(100, 300), (350, 50)]
    assert [recording.elapsed(sample) for sample in range(500)] == kept.tolist()
    assert "left out 350 samples" in recording.notes[0]
    np.testing.assert_array_equal(np.hstack(list(recording.blocks())), SAMPLES)


def test_antennas_that_pause_apart_are_remarked_on(tmp_path):
    paused = recorded(tmp_path / "a", {}, {"sample_start": 100, "global_index": 130})
    assert "different pauses" in read([recorded(tmp_path / "b", {}), paused])[1]
