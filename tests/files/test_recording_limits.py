"""Small files that unpack or parse into huge ones are read in flat memory, or refused at once."""

import io
import lzma
import struct
import tarfile
import tracemalloc
import zipfile

import numpy as np
import pytest
from gnuradio.intforce.files.recordings.reader import open_recording
from recording_layouts import grid_samples, pack, read, write_sigmf

META = '{"global": {"core:datatype": "cf32_le", "core:num_channels": 2}, "annotations": [%s]}'


@pytest.fixture
def peak_mib():
    tracemalloc.start()
    yield lambda: tracemalloc.get_traced_memory()[1] >> 20
    tracemalloc.stop()


def zipped(path, codec, meta, mebibytes):
    with zipfile.ZipFile(path, "w", codec, compresslevel=1) as archive:
        archive.writestr("r.sigmf-meta", meta)
        with archive.open("r.sigmf-data", "w") as data:
            for _ in range(mebibytes):
                data.write(bytes(1 << 20))
    return path


@pytest.mark.parametrize("codec", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_silence_in_a_zip_is_unpacked_a_block_at_a_time(tmp_path, codec, peak_mib):
    path = zipped(tmp_path / "r.sigmf.zip", codec, META % "", 24)
    tracemalloc.reset_peak()
    recording = open_recording([path])
    assert sum(block.nbytes for block in recording.blocks()) == 24 << 20
    assert peak_mib() < 18 and not recording.notes  # 8 of them are LZMA's dictionary


def test_metadata_past_its_size_is_refused_unread(tmp_path, peak_mib):
    with (path := tmp_path / "r.sigmf-meta").open("wb") as meta:
        meta.truncate((64 << 20) + 1)
    with pytest.raises(ValueError, match="limit for metadata is 64 MiB"):
        open_recording([path])
    assert peak_mib() < 2


def test_metadata_of_many_small_values_is_refused_unparsed(tmp_path, peak_mib):
    path = zipped(tmp_path / "r.sigmf.zip", zipfile.ZIP_DEFLATED, META % ("{}," * 10**6 + "{}"), 1)
    with pytest.raises(ValueError, match="limit of 2,000,000 JSON values"):
        open_recording([path])
    assert peak_mib() < 24  # parsed, they take 70


@pytest.mark.parametrize("kind", [tarfile.GNUTYPE_LONGNAME, tarfile.XHDTYPE])
def test_a_tar_header_that_claims_gigabytes(tmp_path, kind, peak_mib):
    header = tarfile.TarInfo("name")
    header.type, header.size = kind, 4 << 30
    with (path := tmp_path / "r.sigmf").open("wb") as archive:
        archive.write(header.tobuf(tarfile.GNU_FORMAT))
        archive.truncate(5 << 30)
    with pytest.raises(ValueError, match="index over the limit of 16 MiB"):
        open_recording([path])
    assert peak_mib() < 40


def test_a_zip_directory_that_claims_a_gigabyte(tmp_path, peak_mib):
    with (path := tmp_path / "r.sigmf.zip").open("wb") as archive:
        archive.write(b"PK\3\4")
        archive.seek(1 << 30)
        archive.write(struct.pack("<4s4H2LH", b"PK\5\6", 0, 0, 1, 1, 1 << 30, 0, 0))
    with pytest.raises(ValueError, match="index over the limit of 16 MiB"):
        open_recording([path])
    assert peak_mib() < 40


def test_a_dictionary_past_the_limit_is_refused(tmp_path):
    path = zipped(tmp_path / "r.sigmf.zip", zipfile.ZIP_LZMA, META % "", 0)
    usual = b"\x5d" + struct.pack("<I", 8 << 20)
    path.write_bytes(path.read_bytes().replace(usual, b"\x5d" + struct.pack("<I", 3 << 30)))
    with pytest.raises(ValueError, match="dictionary is over the limit of 64 MiB"):
        open_recording([path])


def test_xz_in_several_streams_as_parallel_compressors_write_it(tmp_path):
    write_sigmf(tmp_path / "rx", samples := grid_samples(3000))
    plain = io.BytesIO(pack(tmp_path, "rx.sigmf")[0].read_bytes())
    streams = [lzma.compress(plain.read(count), preset=0) for count in (20_000, -1)]
    (tmp_path / "rx.sigmf.xz").write_bytes(bytes(8).join(streams))
    found, notes = read([tmp_path / "rx.sigmf.xz"])
    np.testing.assert_array_equal(found, samples)
    assert not notes
