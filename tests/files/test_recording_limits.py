"""Small files that unpack or parse into huge ones are read in flat memory, or refused at once."""

import io
import lzma
import os
import struct
import subprocess
import sys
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


def test_silence_in_a_zip_is_unpacked_a_block_at_a_time(tmp_path, peak_mib):
    path = zipped(tmp_path / "r.sigmf.zip", zipfile.ZIP_DEFLATED, META % "", 24)
    tracemalloc.reset_peak()
    recording = open_recording([path])
    assert sum(block.nbytes for block in recording.blocks()) == 24 << 20
    assert peak_mib() < 18 and not recording.notes


def large_metadata(path):
    with path.open("wb") as meta:
        meta.truncate((64 << 20) + 1)


def many_values(path):
    zipped(path, zipfile.ZIP_DEFLATED, META % ("{}," * 10**6 + "{}"), 1)


def tar_header_of_gigabytes(kind):
    def write(path):
        header = tarfile.TarInfo("name")
        header.type, header.size = kind, 4 << 30
        with path.open("wb") as archive:
            archive.write(header.tobuf(tarfile.GNU_FORMAT))
            archive.truncate(5 << 30)

    return write


def many_members(path):
    attributes = tarfile.TarInfo.create_pax_global_header({f"k{i}": "" for i in range(10_000)})
    path.write_bytes(lzma.compress(attributes + tarfile.TarInfo("name").tobuf() * 9000, preset=0))


def zip_directory_of_a_gigabyte(path):
    with path.open("wb") as archive:
        archive.write(b"PK\3\4")
        archive.seek(1 << 30)
        archive.write(struct.pack("<4s4H2LH", b"PK\5\6", 0, 0, 1, 1, 1 << 30, 0, 0))


INDEX = "index over the limit of 4 MiB"
PAST_THE_LIMITS = {
    "large.sigmf-meta": (large_metadata, "limit for metadata is 64 MiB"),
    "values.sigmf.zip": (many_values, "limit of 2,000,000 JSON values"),
    "name.sigmf": (tar_header_of_gigabytes(tarfile.GNUTYPE_LONGNAME), INDEX),
    "attributes.sigmf": (tar_header_of_gigabytes(tarfile.XHDTYPE), INDEX),
    "members.sigmf.xz": (many_members, INDEX),
    "bzip2.sigmf.zip": (lambda path: zipped(path, zipfile.ZIP_BZIP2, META % "", 1), "unpack it"),
    "directory.sigmf.zip": (zip_directory_of_a_gigabyte, INDEX),
}


@pytest.mark.parametrize("name", PAST_THE_LIMITS)
def test_a_file_past_a_limit_is_refused_before_it_is_held_in_memory(tmp_path, name, request):
    write, message = PAST_THE_LIMITS[name]
    write(tmp_path / name)
    peak_mib = request.getfixturevalue("peak_mib")
    with pytest.raises(ValueError, match=message):
        open_recording([tmp_path / name])
    assert peak_mib() < 24


CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
from gnuradio.intforce.cli.main import main
for name in sys.argv[1:]:
    print(main(["receive", name, "-o", "out"]))
"""


def test_the_command_refuses_them_with_a_gigabyte_of_memory(tmp_path):
    for name, (write, _) in PAST_THE_LIMITS.items():
        write(tmp_path / name)
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, *PAST_THE_LIMITS],
        cwd=tmp_path,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread reserves address space
        capture_output=True,
        text=True,
        timeout=60,
    )
    messages = [message for _, message in PAST_THE_LIMITS.values()]
    assert run.stdout.split() == ["2"] * len(messages), run.stderr
    for message, line in zip(messages, run.stderr.splitlines(), strict=True):
        assert message in line


def test_xz_in_several_streams_as_parallel_compressors_write_it(tmp_path):
    write_sigmf(tmp_path / "rx", samples := grid_samples(3000))
    plain = io.BytesIO(pack(tmp_path, "rx.sigmf")[0].read_bytes())
    streams = [lzma.compress(plain.read(count), preset=0) for count in (20_000, -1)]
    (tmp_path / "rx.sigmf.xz").write_bytes(b"".join(streams))
    found, notes = read([tmp_path / "rx.sigmf.xz"])
    np.testing.assert_array_equal(found, samples)
    assert not notes
