"""WAV, RF64 and File Meta Sink files, as recorders leave them."""

import os
import struct

import numpy as np
import pytest
import soundfile
from gnuradio.intforce.files.recordings import meta_sink_files, tracks
from gnuradio.intforce.files.recordings.reader import open_recording
from recording_layouts import grid_samples, read, wav_bytes, write_meta_sink

SAMPLES = grid_samples(500)
CHANNELS = np.ascontiguousarray(SAMPLES.T).view(np.float32)


def read_wav(folder, content):
    (folder / "rx.WAV").write_bytes(content)
    return read([folder / "rx.WAV"])


@pytest.mark.parametrize("kind", ["RIFF", "RF64"])
@pytest.mark.parametrize("sample", [(8,), (16,), (24,), (32,), (32, True), (64, True)], ids=str)
def test_every_sample_type(tmp_path, kind, sample):
    samples, notes = read_wav(tmp_path, wav_bytes(SAMPLES, *sample, kind=kind))
    np.testing.assert_array_equal(samples, SAMPLES)
    assert not notes


@pytest.mark.parametrize("kind", ["WAVEX", "RF64"])
def test_24_bits_are_read_as_libsndfile_reads_them(tmp_path, kind):
    values = np.random.default_rng(0).uniform(-1, 1, (300, 6))
    soundfile.write(path := tmp_path / "capture", values, 2_400_000, "PCM_24", format=kind)
    expected = soundfile.read(path, dtype="float32")[0].view(np.complex64).T
    np.testing.assert_array_equal(read([path])[0], expected)
    assert open_recording([path]).sample_rate == 2.4e6


@pytest.mark.parametrize("stated", [0, 804, 2**32 - 1])
def test_a_length_that_was_never_filled_in_or_has_wrapped(tmp_path, stated):
    content = bytearray(wav_bytes(SAMPLES))
    for place in (4, content.index(b"data") + 4):
        struct.pack_into("<I", content, place, stated)
    samples, notes = read_wav(tmp_path, content)
    np.testing.assert_array_equal(samples, SAMPLES)
    assert ("reading all 500" in notes) == (stated < 4000) == bool(notes)


@pytest.mark.parametrize("kind", ["RIFF", "RF64", "BW64"])
@pytest.mark.parametrize("before", [b"fmt ", b"data"])
def test_a_chunk_of_odd_size_before_the_samples(tmp_path, kind, before):
    content = kind.encode() + wav_bytes(SAMPLES, kind=kind.replace("BW", "RF"))[4:]
    content = content.replace(before, b"iXML\5\0\0\0<xml>\0" + before, 1)
    samples, notes = read_wav(tmp_path, content)
    np.testing.assert_array_equal(samples, SAMPLES)
    assert not notes


def test_a_wav_over_4_gib(tmp_path):
    (path := tmp_path / "rx.wav").write_bytes(wav_bytes(SAMPLES))
    os.truncate(path, path.stat().st_size + 2**32)
    assert open_recording([path]).length == 500 + 2**29


def test_tags_after_the_samples_are_not_samples(tmp_path):
    tags = b"id3 " + struct.pack("<I", 101) + bytes(102) + b"LIST\4\0\0\0INFO"
    samples, notes = read_wav(tmp_path, wav_bytes(SAMPLES) + tags)
    np.testing.assert_array_equal(samples, SAMPLES)
    assert not notes


@pytest.mark.parametrize(
    ("channels", "subtype", "message"),
    [
        (1, "PCM_16", "odd number"),
        (2, "PCM_16", "only one channel"),
        (4, "ULAW", "compressed audio"),
    ],
)
def test_audio_is_refused(tmp_path, channels, subtype, message):
    soundfile.write(tmp_path / "rx.wav", CHANNELS[:, :channels], 48000, subtype)
    with pytest.raises(ValueError, match=message):
        read([tmp_path / "rx.wav"])


@pytest.mark.parametrize(("start", "stop"), [(0, 30), (44, None)])
def test_a_wav_without_its_header_is_refused(tmp_path, start, stop):
    with pytest.raises(ValueError, match=r"WAV.* header"):
        read_wav(tmp_path, wav_bytes(SAMPLES)[start:stop])


@pytest.mark.parametrize("pattern", ["*.dat", "*.hdr", "*"])
def test_detached_headers_by_any_name(tmp_path, pattern):
    for i, row in enumerate(SAMPLES):
        write_meta_sink(tmp_path / f"rx{i}.dat", row, detached=True, segment=100, shorts=True)
    paths = sorted(tmp_path.glob(pattern))
    samples, notes = read(paths)
    np.testing.assert_array_equal(samples, SAMPLES)
    assert not notes and open_recording(paths).sample_rate == 2e6


@pytest.mark.parametrize("detached", [False, True])
def test_a_lone_sink_behind_an_interleaver(tmp_path, detached):
    path = write_meta_sink(tmp_path / "rx", SAMPLES.T.ravel(), detached, segment=333)
    np.testing.assert_array_equal(read([path])[0], SAMPLES)


def test_short_segments_are_read_in_whole_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(tracks, "BLOCK", 200)
    recording = open_recording([write_meta_sink(tmp_path / "rx", SAMPLES, segment=7)])
    pieces = list(recording.blocks())
    assert [piece.shape[1] for piece in pieces] == [200, 200, 100]
    np.testing.assert_array_equal(np.hstack(pieces), SAMPLES)


def test_a_sink_that_was_killed(tmp_path):
    content = bytearray(write_meta_sink(tmp_path / "rx", SAMPLES, segment=200).read_bytes())
    struct.pack_into(">Q", content, content.rindex(b"bytes\x0b") + 6, 0)
    (tmp_path / "rx").write_bytes(content)
    samples, notes = read([tmp_path / "rx"])
    np.testing.assert_array_equal(samples, SAMPLES)
    assert "was not closed" in notes


def test_headers_past_the_limit_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(meta_sink_files, "MAX_SEGMENTS", 10)
    with pytest.raises(ValueError, match="more than 10 headers"):
        read([write_meta_sink(tmp_path / "rx", SAMPLES, segment=20)])
