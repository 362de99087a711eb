"""Bursts that follow each other closely travel together, and none is kept waiting for more."""

import time

import burst_cpu
import numpy as np
import pmt
import pytest
from gnuradio import gr, intforce, pdu
from gnuradio.intforce import intforce_python as kernels
from gnuradio.intforce.dsp.burst import modulate_burst


def test_a_train_of_bursts_wakes_the_chain_once_for_several(monkeypatch):
    calls, process = [], intforce.if_filter.process
    monkeypatch.setattr(
        intforce.if_filter, "process", lambda *given: (calls.append(given[1]), process(*given))[1]
    )
    burst_cpu.live_share(burst_cpu.air({}), 0.5, receiver := intforce.burst_receiver())
    assert receiver.packets() == 173 and len(calls) < 173 / 2.5


@pytest.mark.parametrize("cuts", [[1200, 2400], [2000, 3100, 3900]], ids=["lone", "overlapping"])
def test_only_overlapping_bursts_wait_and_then_need_no_more_samples(monkeypatch, cuts):
    waits, gather = [], kernels.gather_input
    monkeypatch.setattr(kernels, "gather_input", lambda *given: waits.append(gather(*given)))
    samples = np.hstack(
        [np.pad(modulate_burst(bytes(50), k), [(0, 0), (0, 240)]) for k in range(4)]
    )
    feeds = [pdu.pdu_to_tagged_stream(gr.types.complex_t, "length") for _ in range(2)]
    graph, receiver = gr.top_block(), intforce.burst_receiver()
    for port, feed in enumerate(feeds):
        graph.connect(feed, (receiver, port))
    graph.start()
    deadline = time.monotonic() + 30
    for start, stop in zip([0, *cuts], [*cuts, samples.shape[1]], strict=True):
        for feed, row in zip(feeds, samples[:, start:stop], strict=True):
            vector = pmt.init_c32vector(len(row), row.tolist())
            feed.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, vector))
        while receiver.packets() < stop // 1200 and time.monotonic() < deadline:
            time.sleep(0.001)
    graph.stop()
    graph.wait()
    assert receiver.packets() == 4 and bool(waits) == (cuts[0] % 1200 > 0)
