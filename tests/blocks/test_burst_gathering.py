"""Bursts that follow each other closely travel together, and none is kept waiting for more."""

import numpy as np
import pmt
import pytest
from flowgraphs import wait_for
from gnuradio import gr, intforce, pdu
from gnuradio.intforce import intforce_python as kernels
from gnuradio.intforce.dsp.burst import modulate_burst

SPACING = 1200


class Link:
    """A running receiver, which is given a train of bursts piece by piece."""

    def __init__(self, bursts):
        train = [modulate_burst(bytes(50), k, code="none") for k in range(bursts)]
        self.samples = np.hstack([np.pad(x, [(0, 0), (0, SPACING - x.shape[1])]) for x in train])
        self.feeds = [pdu.pdu_to_tagged_stream(gr.types.complex_t, "length") for _ in range(2)]
        self.graph, self.receiver, self.fed = gr.top_block(), intforce.burst_receiver(), 0
        for port, feed in enumerate(self.feeds):
            self.graph.connect(feed, (self.receiver, port))

    def feed_up_to(self, stop):
        pieces, self.fed = self.samples[:, self.fed : stop], stop
        for feed, row in zip(self.feeds, pieces, strict=True):
            vector = pmt.init_c32vector(len(row), row.tolist())
            feed.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, vector))
        wait_for(lambda: all(feed.nitems_written(0) >= stop for feed in self.feeds))

    def __enter__(self):
        self.graph.start()
        return self

    def __exit__(self, *error):
        self.graph.stop()
        self.graph.wait()


def test_the_bursts_that_come_during_a_wait_are_handed_on_together(monkeypatch):
    link, gather, batches = Link(6), kernels.gather_input, []

    def gather_the_rest(block, milliseconds):
        link.feed_up_to(6 * SPACING)
        return gather(block, 0)

    def note(block, count, *buffers, process=intforce.channel_estimator.process):
        batches.append(count)
        process(block, count, *buffers)

    monkeypatch.setattr(kernels, "gather_input", gather_the_rest)
    monkeypatch.setattr(intforce.channel_estimator, "process", note)
    with link:
        link.feed_up_to(2000)
        wait_for(lambda: link.receiver.packets() == 6)
    assert batches in ([1, 5], [6])


@pytest.mark.parametrize("cuts", [[1200, 2400], [2000, 3100, 3900]], ids=["lone", "overlapping"])
def test_only_overlapping_bursts_wait_and_then_need_no_more_samples(monkeypatch, cuts):
    waits, gather = [], kernels.gather_input
    monkeypatch.setattr(kernels, "gather_input", lambda *given: waits.append(1) or gather(*given))
    with Link(4) as link:
        for stop in [*cuts, 4 * SPACING]:
            link.feed_up_to(stop)
            wait_for(lambda stop=stop: link.receiver.packets() >= stop // SPACING)
    assert bool(waits) == (cuts[0] % SPACING > 0)
