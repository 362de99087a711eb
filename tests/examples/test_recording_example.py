"""recording_receiver.grc against `intforce receive`, on one faded recording."""

import json
import subprocess
import sys

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, intforce
from gnuradio.intforce.dsp.burst import modulate_burst

COUNT, SIZE = 240, 200
FORMATS = [
    {},
    {"order": 16, "code": "cc-3/4"},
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


def run(folder, *arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=170)


@pytest.mark.parametrize("method", ["clll-svd", "mmse"])
def test_it_writes_the_packets_that_the_command_finds(folder, method):
    options = ["--recording=rx.cfile", "--output=payloads", f"--method={method}"]
    done = run(folder, "recording_receiver.py", *options)
    assert done.returncode == 0, done.stderr
    log = folder / f"{method}.jsonl"
    command = [f"{sys.prefix}/bin/intforce", "receive", "rx.cfile", "-o", "no-file", options[2]]
    run(folder, *command, "--packets", log)
    lines = [json.loads(line) for line in log.read_text().splitlines()]
    good = [line["sequence"] for line in lines if line["crc_ok"]]
    assert COUNT / 2 < len(good) < COUNT - 10
    assert (folder / "payloads").read_bytes() == b"".join(PAYLOADS[n] for n in good)
    assert f"{len(good)} good packets" in done.stdout


def test_it_will_not_write_over_the_recording(folder):
    before = (folder / "rx.cfile").stat().st_size
    done = run(folder, "recording_receiver.py", "--recording=rx.cfile", "--output=./rx.cfile")
    assert done.returncode != 0 and "is the recording" in done.stderr
    assert (folder / "rx.cfile").stat().st_size == before
