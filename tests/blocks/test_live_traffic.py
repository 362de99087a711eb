"""burst_transmitter when PDUs come faster than the link can carry them."""

import numpy as np
import pmt
import pytest
from flowgraphs import pdu, wait_for
from gnuradio import blocks, gr, intforce
from gnuradio.intforce.dsp.burst import BurstDecoder, modulate_burst
from test_burst_blocks import chain, send, store

RATE, SIZE = 1e6, 1500
AIRTIME = (modulate_burst(bytes(SIZE), 0).shape[1] + 2 * 64 + 16) / RATE


class Wall:
    """A time of day that the test sets."""

    now = 1000.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def wall(monkeypatch):
    wall = Wall()
    for module in "packet_queue", "format_choice", "simulation.impairments":
        monkeypatch.setattr(f"gnuradio.intforce.blocks.{module}.time", wall)
    return wall


def offer(transmitter, size=SIZE):
    """Whether it takes a PDU. The handler is called here, so that no thread races the clock."""
    before = transmitter.queued()
    transmitter._accept(pdu(bytes(size)))
    return transmitter.queued() > before


def drain(transmitter):
    """The bursts that were waiting."""
    decoder = BurstDecoder(2)
    samples = np.array([sink.data() for sink in send(transmitter, [])], np.complex64)
    return decoder.feed(samples) + decoder.flush()


def test_a_flood_fills_the_link_and_waits_no_longer_than_max_delay(wall, capfd):
    """The radio here is a queue that takes each burst at once and plays it at the sample rate."""
    transmitter = intforce.burst_transmitter(max_delay=0.1, sample_rate=RATE)
    start, radio_free, delays = wall.now, 0, []
    while wall.now < start + 3:
        if offer(transmitter):
            transmitter._load(*transmitter._queue.take())
            radio_free = max(radio_free, wall.now) + AIRTIME
            delays.append(radio_free - wall.now)
        wall.now += 8 * SIZE / 4e6
    assert 0.1 - AIRTIME < max(delays) <= 0.1 + 1e-9
    assert len(delays) * AIRTIME == pytest.approx(3.1, abs=2 * AIRTIME)
    assert "is over max_delay=0.1 s behind" in "".join(capfd.readouterr())


def test_a_stalled_sink_gets_only_fresh_packets_and_drops_leave_no_gaps(wall):
    transmitter = intforce.burst_transmitter(max_delay=3.5, sample_rate=RATE)
    for size in range(1, 21):
        offer(transmitter, size)
        wall.now += 1
    assert transmitter.queued() == 4
    sent = [(burst.sequence, len(burst.payload)) for burst in drain(transmitter)]
    assert sent == [(0, 18), (1, 19), (2, 20)]
    assert transmitter.dropped_pdus() == 17


def test_the_output_buffer_holds_little_more_than_max_delay():
    live = intforce.burst_transmitter(max_delay=0.03, sample_rate=RATE)
    assert 0.03 <= live.min_output_buffer(0) / RATE < 0.031
    assert intforce.burst_transmitter().min_output_buffer(0) > 2**17


def test_a_short_packet_fits_where_a_long_one_does_not(wall):
    transmitter = intforce.burst_transmitter(max_delay=2.5 * AIRTIME, sample_rate=RATE)
    taken = [offer(transmitter, size) for size in (SIZE, SIZE, SIZE, 50)]
    assert taken == [True, True, False, True]
    assert [burst.sequence for burst in drain(transmitter)] == [0, 1, 2]


def test_an_idle_link_takes_a_burst_that_is_longer_than_max_delay(wall):
    transmitter = intforce.burst_transmitter(max_delay=AIRTIME / 10, sample_rate=RATE)
    assert [offer(transmitter), offer(transmitter)] == [True, False]


def test_max_delay_drops_nothing_from_the_byte_input():
    transmitter = intforce.burst_transmitter(max_delay=1e-3, sample_rate=1e3, input_tag="length")
    graph = chain(transmitter, [blocks.null_sink(gr.sizeof_gr_complex) for _ in range(2)])
    tagger = blocks.stream_to_tagged_stream(1, 1, 100, "length")
    graph.connect(blocks.vector_source_b([0] * 3000), tagger, transmitter)
    graph.run()
    assert (transmitter.bursts_sent(), transmitter.dropped_pdus()) == (30, 0)


@pytest.mark.parametrize(("spacing", "warnings"), [(0, 0), (0.1, 1)])
def test_without_max_delay_all_are_sent_and_only_a_growing_wait_warns(
    wall, capfd, spacing, warnings
):
    transmitter = intforce.burst_transmitter()
    for _ in range(40):
        offer(transmitter)
        wall.now += spacing
    wall.now += 60
    assert len(drain(transmitter)) == 40
    assert "".join(capfd.readouterr()).count("for live traffic, set max_delay") == warnings


def test_max_delay_needs_the_sample_rate():
    with pytest.raises(ValueError, match="needs a sample_rate"):
        intforce.burst_transmitter(max_delay=0.1)


def test_a_throttled_channel_gives_a_burst_its_airtime_even_after_a_pause(wall):
    transmitter, receiver = intforce.burst_transmitter(), intforce.burst_receiver()
    air = intforce.radio_channel(taps=np.eye(2)[..., None], throttle=RATE / 40)
    graph = chain(transmitter, air, receiver)
    sink = store(graph, receiver)
    graph.start()
    try:
        began = wall.now = wall.now + 100
        transmitter.post(pmt.intern("pdus"), pdu(bytes(SIZE)))
        wait_for(sink.num_messages)
        assert wall.now - began > 0.9 * 40 * AIRTIME
    finally:
        graph.stop()
        graph.wait()
