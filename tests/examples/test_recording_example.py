"""recording_receiver.grc on one faded recording, and the files that it must leave alone."""

import os
import re
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, intforce
from gnuradio.intforce.dsp.burst import BurstDecoder, modulate_burst

COUNT, SIZE = 120, 200
FORMATS = [
    {"code": "none"},
    {"mcs": 3},
    {"code": "cc-1/2", "retrain": 16},
    {"order": 16, "code": "ldpc-1/2", "precoder": "golden"},
]
PAYLOADS = [np.random.default_rng(n).bytes(SIZE) for n in range(COUNT)]


@pytest.fixture(scope="module")
def folder(generate, tmp_path_factory):
    """Holds the program, and rx.cfile, which ends a few samples after its last burst."""
    folder = tmp_path_factory.mktemp("recording_example")
    generate("recording_receiver", folder)
    bursts = [modulate_burst(data, n, **FORMATS[n % 4]) for n, data in enumerate(PAYLOADS)]
    starts = np.cumsum([0] + [burst.shape[1] for burst in bursts[:-1]]).tolist()
    tags = [gr.python_to_tag((at, pmt.intern("packet_len"), pmt.PMT_T, pmt.PMT_F)) for at in starts]
    air = intforce.radio_channel(snr_db=19, carrier_offset=0.02, delay_spread=0.5, doppler=1e-5)
    graph, pair = gr.top_block(), blocks.streams_to_vector(gr.sizeof_gr_complex, 2)
    for port, row in enumerate(np.hstack(bursts)):
        graph.connect(blocks.vector_source_c(row, False, 1, tags), (air, port))
        graph.connect((air, port), (pair, port))
    sink = blocks.file_sink(2 * gr.sizeof_gr_complex, str(folder / "rx.cfile"))
    graph.connect(pair, sink)
    graph.run()
    sink.close()
    return folder


@pytest.fixture
def command(folder, tmp_path, monkeypatch):
    """Runs the program in a folder that has only the recording."""
    shutil.copy(folder / "rx.cfile", tmp_path)
    monkeypatch.chdir(tmp_path)
    return [sys.executable, folder / "recording_receiver.py"]


def run(command, *options):
    return subprocess.run([*command, *options], capture_output=True, text=True, timeout=170)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(("method", "overwrite"), [("clll-svd", False), ("mmse", True)])
def test_it_writes_the_packets_that_the_array_receiver_finds(command, tmp_path, method, overwrite):
    if overwrite:
        (tmp_path / "payloads.bin").write_bytes(b"old")
    done = run(command, f"--method={method}", *["--overwrite=1"] * overwrite)
    assert done.returncode == 0, done.stderr
    decoder = BurstDecoder(2, method)
    bursts = decoder.feed(np.fromfile("rx.cfile", "c8").reshape(-1, 2).T) + decoder.flush()
    good = [PAYLOADS[burst.sequence] for burst in bursts if burst.crc_ok]
    assert len(good) > COUNT / 2 and f"{len(good)} good packets" in done.stdout
    assert (tmp_path / "payloads.bin").read_bytes() == b"".join(good)
    assert sorted(os.listdir()) == ["payloads.bin", "rx.cfile"]


def test_it_takes_a_function_in_a_file_as_its_method(command, tmp_path):
    (tmp_path / "mine.py").write_text("def mine(H, noise_var):\n    raise KeyError('was called')")
    done = run(command, "--method=mine.py:mine")
    assert "KeyError: 'was called'" in done.stdout + done.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ([], "payloads.bin exists already"),
        (["--recording=typo.cfile", "--output=rx.cfile"], "typo.cfile|rx.cfile exists already"),
        (["--recording=typo.cfile", "--overwrite=1"], "typo.cfile"),
        (["--recording=silence.sigmf-data", "--overwrite=1"], "no packet arrived"),
        (["--output=./rx.cfile", "--overwrite=1"], "the input"),
        (["--recording=silence", "--output=silence.sigmf-meta", "--overwrite=1"], "the input"),
    ],
)
def test_a_run_that_fails_changes_no_file(command, tmp_path, options, cause):
    (tmp_path / "payloads.bin").write_bytes(b"old")
    (tmp_path / "silence.sigmf-data").write_bytes(bytes(16_000))
    metadata = '{"global": {"core:datatype": "cf32_le", "core:num_channels": 2}}'
    (tmp_path / "silence.sigmf-meta").write_text(metadata)
    before = files(tmp_path)
    done = run(command, *options)
    assert done.returncode != 0 and re.search(cause, done.stdout + done.stderr), done.stderr
    assert files(tmp_path) == before


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_run_that_is_ended_midway_leaves_the_earlier_payloads(command, tmp_path, ending):
    (tmp_path / "payloads.bin").write_bytes(b"old")
    os.truncate("rx.cfile", 1 << 38)  # hours of silence follow, and take no room
    with subprocess.Popen([*command, "--overwrite=1"]) as program:
        try:
            while not any(path.stat().st_size for path in tmp_path.glob(".*")):
                assert program.poll() is None
                time.sleep(0.02)
            program.send_signal(ending)
            assert program.wait(60) != 0
        finally:
            program.kill()
            os.remove("rx.cfile")
    assert (tmp_path / "payloads.bin").read_bytes() == b"old"
