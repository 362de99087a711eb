"""No channel file, however damaged or large, takes the process down."""

import io
import os
import resource
import runpy
import signal
import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest
from channel_layouts import MATLAB_H, WRITERS, H, load, write
from gnuradio.intforce.files import array_files, confinement
from gnuradio.intforce.files.channel_files import load_channels
from joblib.externals import loky
from scipy.io import savemat

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
from gnuradio.intforce.cli.main import main
for line in sys.argv[1:]:
    print("status", main(f"sweep ber --snr 9 --max-blocks 9 --workers 1 {line}".split()))
"""


def mat_bytes(**arrays):
    savemat(stream := io.BytesIO(), arrays)
    return stream.getvalue()


def test_a_file_that_crashes_scipy_is_named(tmp_path):
    data = bytearray(mat_bytes(H=MATLAB_H))
    data[data.index(struct.pack("<II", 9, 8 * H.size)) + 1] = 0x10  # a type that does not exist
    (tmp_path / "a.mat").write_bytes(data)
    with pytest.raises(ValueError, match=r"cannot read .*a\.mat"):
        load(tmp_path / "a.mat")


@pytest.mark.parametrize(
    ("reader", "cause"),
    [("os.abort()", "crashed its reader"), ("sum(range(10**18))", "had not ended")],
)
def test_a_reader_that_dies_or_spins_becomes_an_error(tmp_path, monkeypatch, reader, cause):
    monkeypatch.setattr(confinement, "BASE_SECONDS", 0.1)
    (tmp_path / "a").write_text(f"import os; {reader}")
    with pytest.raises(ValueError, match=cause):
        confinement.read_confined(runpy.run_path, tmp_path / "a")


@pytest.fixture(scope="module")
def one_reader():
    """Keeps a confined reader from file to file until it dies; each start costs half a second."""

    def limited(reader, *arguments):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
        signal.setitimer(signal.ITIMER_PROF, 5)
        return reader(*arguments)

    def read(*task):
        pool = loky.get_reusable_executor(1)
        try:
            return pool.submit(limited, *task).result()
        except loky.BrokenProcessPool:
            raise ValueError("it crashed its reader") from None

    yield read
    loky.get_reusable_executor(1).shutdown()


@pytest.mark.parametrize(
    ("writer", "checksummed"),
    [
        ("npy", False),
        ("npz with notes", True),
        ("mat struct", False),
        ("mat cells", True),
        ("mat v7.3", False),
        ("mat v7.3 cells", False),
    ],
)
def test_damage_gives_matrices_or_an_error_that_names_the_file(
    tmp_path, monkeypatch, one_reader, writer, checksummed
):
    """Damage to a number cannot be seen in a format without checksums, but harms no other."""
    monkeypatch.setattr(array_files, "read_confined", one_reader)
    path, rng = write(tmp_path, writer), np.random.default_rng(len(writer))
    whole, refused = path.read_bytes(), 0
    for _ in range(30):
        data, place = bytearray(whole), int(len(whole) * rng.random() ** 3)  # mostly the headers
        data[place : place + rng.choice([1, 1, 1, 1, 0, 2])] = rng.bytes(1)
        path.write_bytes(data)
        try:
            found, _, report = load_channels(path, 2, 3, normalize=False)
        except ValueError as error:
            assert str(path) in str(error)
            refused += 1
        else:
            if len(data) == len(whole) or checksummed:
                assert len(found) == len(H) or "left out 1 " in report
                assert np.isin(found, H, invert=True).sum() <= (0 if checksummed else 1), place
    assert refused


def deflated_zeros(start, megabytes):
    """A zlib stream of `start` and then zeros, made by repeating one compressed block."""
    packer = zlib.compressobj()
    head = packer.compress(start) + packer.flush(zlib.Z_FULL_FLUSH)
    block = packer.compress(bytes(2**20)) + packer.flush(zlib.Z_FULL_FLUSH)
    low, high = zlib.adler32(start) & 0xFFFF, zlib.adler32(start) >> 16
    checksum = struct.pack(">HH", (high + low * megabytes * 2**20) % 65521, low)
    return head + block * megabytes + b"\3\0" + checksum


def huge_mat_variable(name, megabytes):
    """A compressed matrix of bytes, all zero."""
    size = megabytes * 2**20
    body = struct.pack("<6I2i", 6, 8, 9, 0, 5, 8, size // 1024, 1024)
    body += struct.pack("<HH4sII", 1, len(name), name, 2, size)
    packed = deflated_zeros(struct.pack("<II", 14, len(body) + size) + body, megabytes)
    return struct.pack("<II", 15, len(packed)) + packed


def test_an_array_past_the_limit_is_refused_unread(tmp_path):
    np.lib.format.open_memmap(tmp_path / "a.npy", "w+", np.complex64, (2**27, 2, 2))  # sparse
    with pytest.raises(ValueError, match="the limit is 268,435,456"):
        load(tmp_path / "a.npy")


@pytest.mark.memory
def test_under_a_1_gb_cap_huge_arrays_are_passed_over_or_refused(tmp_path):
    h5py = pytest.importorskip("h5py")
    small = mat_bytes(H=MATLAB_H)
    (tmp_path / "a.mat").write_bytes(small[:128] + huge_mat_variable(b"raw", 1500) + small[128:])
    np.lib.format.open_memmap(tmp_path / "b.npy", "w+", np.complex64, (2**26, 2, 2))
    np.lib.format.open_memmap(tmp_path / "a.npy", "w+", np.complex64, (2**27, 2, 2))  # sparse
    WRITERS["mat v7.3"](tmp_path / "b.mat")
    with h5py.File(tmp_path / "b.mat", "r+") as file:
        file.create_dataset("raw", (2**20, 2**20), float, chunks=(64, 64))

    with open(tmp_path / "long.csv", "wb") as file:
        file.truncate(2**32)

    outcomes = {
        "a.mat --channel-variable H": None,
        "b.mat --channel-variable run.H": None,
        "b.mat": "the limit is 268,435,456",
        "a.mat --channel-variable raw": "more memory than there is",
        "b.npy": "more memory than there is",
        "a.npy": "more memory than there is",
        "a.mat --channel-variable H --no-plot -o long.csv": "is not as a sweep wrote it",
    }
    command = [sys.executable, "-c", CAPPED, *(f"--channels {line}" for line in outcomes)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    statuses = [line for line in done.stdout.splitlines() if line.startswith("status")]
    assert statuses == [f"status {2 if cause else 0}" for cause in outcomes.values()], done.stderr
    causes = filter(None, outcomes.values())
    refusals = [line for line in done.stderr.splitlines() if line.startswith("intforce:")]
    for cause, line in zip(causes, refusals, strict=True):
        assert cause in line
