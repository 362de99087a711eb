"""What docs/architecture.md says that we assume of GNU Radio, FFTW and glibc."""

import os
import platform
import subprocess
import sys
import threading

import numpy as np
import pytest
from flowgraphs import join, pdu, post_all, run, sinks_for
from gnuradio import blocks, gr, intforce
from gnuradio.intforce.dsp.burst import modulate_burst
from packet_chain import Chain

FADED = [np.ones(256 * 50, np.complex64)] * 2


def python(code, **variables):
    """All that a new interpreter prints."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "check": True}
    return subprocess.run(
        [sys.executable, "-c", code], env=os.environ | variables, **options
    ).stdout


@pytest.mark.parametrize("error", [SystemExit, KeyboardInterrupt])
def test_leaving_python_inside_a_method_ends_the_flowgraph(error, capfd):
    class leaver(intforce.if_filter):
        def choose_A(self, H, noise_var):
            raise error("my own words")

    assert Chain(modulate_burst(b"x", 0), leaver(bursts=True)).run() == []
    assert "my own words" in "".join(capfd.readouterr())


def test_a_block_keeps_one_python_thread_state_from_call_to_call():
    local, calls = threading.local(), []

    class counter(intforce.channel_estimator):
        def process(self, *arguments):
            local.calls = getattr(local, "calls", 0) + 1
            calls.append(local.calls)
            return super().process(*arguments)

    run(counter(), FADED, [np.complex64] * 3 + [np.float32], cut=256)
    assert calls == list(range(1, len(calls) + 1)) and len(calls) > 1


def test_a_call_fills_each_output_as_far_as_its_own_buffer_allows():
    rooms = []

    class watcher(intforce.channel_estimator):
        def process(self, count, given, to):
            rooms.append((len(to.y[0]), len(to.H)))
            return super().process(count, given, to)

    payloads = [bytes([k]) * 1500 for k in range(100)]  # which go round the buffers
    y = np.hstack([modulate_burst(payload, k) for k, payload in enumerate(payloads)])
    assert Chain(y, watcher(bursts=True)).run() == payloads
    assert rooms[0][0] > 2 * rooms[0][1]


def test_the_longest_burst_passes_a_tagged_stream_block_on_a_second_run_too():
    graph, transmitter = gr.top_block(), intforce.burst_transmitter(code="ldpc-1/2")
    whole = blocks.tagged_stream_mux(gr.sizeof_gr_complex, "packet_len")
    whole.set_min_output_buffer(1 << 17)
    join(graph, transmitter, whole, 2)
    (sink,) = sinks_for(graph, whole, [np.complex64])
    lengths = []
    for _ in range(2):
        whole.set_max_output_buffer(0, -1)
        post_all(transmitter, [pdu(bytes(4096))])
        graph.run()
        lengths.append(len(sink.data()))
    assert lengths[1] == 2 * lengths[0] > 100_000


def test_a_stock_fft_keeps_the_users_wisdom_after_our_import(tmp_path):
    home = {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    fft = "from gnuradio import fft; fft.fft_vcc({}, True, [])"
    python(fft.format(48), **home)
    (wisdom,) = [path for path in tmp_path.rglob("*wisdom") if path.stat().st_size]
    before = set(wisdom.read_text().splitlines())
    said = python(f"from gnuradio import intforce; {fft.format(20)}", **home)
    assert "wisdom" not in said
    assert before < set(wisdom.read_text().splitlines())


@pytest.mark.memory
@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is steered")
def test_temporary_arrays_stop_costing_page_faults_once_freed_memory_is_kept():
    before, after = python("""
import resource, numpy as np
from gnuradio.intforce.dsp.batches import keep_freed_memory
def faults():
    start = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(20):
        [np.ones(1 << 17) for _ in range(8)]
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - start
print(faults())
keep_freed_memory()
print(faults())
""").split()
    assert int(after) < int(before) / 5
