"""Peak resident memory, mapped pages included, does not grow with the file."""

import subprocess
import sys
import tarfile

import numpy as np
import pytest
from recording_layouts import wav_bytes

# VmHWM starts afresh at exec. getrusage's peak would include that of the pytest process.
MEASURED = """
import re, sys
from gnuradio.intforce.cli.main import main
assert main(sys.argv[1:]) == 0
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def peak_megabytes(folder, *arguments):
    command = [sys.executable, "-c", MEASURED, *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=150)
    assert done.returncode == 0, done.stderr
    return int(done.stdout.split()[-1]) / 1024


def peaks(folder, size):
    content = np.random.default_rng(size).bytes(size)
    (folder / "file").write_bytes(content)
    found = {"send": peak_megabytes(folder, "send", "file", "-o", "tx")}
    samples = np.fromfile(folder / "tx.sigmf-data", np.complex64).reshape(-1, 2)
    np.save(folder / "tx.npy", np.ascontiguousarray(samples.T))
    with tarfile.open(folder / "tx.sigmf.gz", "w:gz", compresslevel=0) as archive:
        for name in ("tx.sigmf-meta", "tx.sigmf-data"):
            archive.add(folder / name, name)
    (folder / "tx.wav").write_bytes(wav_bytes(samples.T, 32, floats=True))
    # WAV goes through the resampler too, at a ratio that the decoder takes for a clock error.
    for name, *flags in [["tx.sigmf.gz"], ["tx.npy"], ["tx.wav", "--signal-rate=1.99999M"]]:
        found[name] = peak_megabytes(folder, "receive", name, "-o", "out", "--packets=log", *flags)
        assert (folder / "out").read_bytes() == content
    found["analyze"] = peak_megabytes(folder, "analyze", "tx", "-o", ".", "--sent=tx", "--no-plot")
    megabytes = samples.nbytes / 2**20
    print(f"{megabytes:.0f} MiB of samples:", {name: round(mb) for name, mb in found.items()})
    for path in folder.iterdir():
        path.unlink()
    return found


@pytest.mark.memory
def test_memory_is_flat_at_ten_times_the_length(tmp_path):
    short, long = peaks(tmp_path, 60_000), peaks(tmp_path, 600_000)
    assert all(long[name] < short[name] + 15 for name in short), (short, long)
