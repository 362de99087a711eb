"""burst_transmitter and burst_receiver in flowgraphs."""

import gc
import time

import numpy as np
import pmt
import pytest
from burst_trials import IMPAIRMENTS, random_payloads
from flowgraphs import pdu, post_all, wait_for
from gnuradio import blocks, gr, intforce
from gnuradio import pdu as gr_pdu
from gnuradio.intforce.dsp.burst import modulate_burst


def chain(*stages):
    """Joins two-stream blocks; a list stands for one block on each stream."""
    graph = gr.top_block()
    for port in range(2):
        graph.connect(*[s[port] if isinstance(s, list) else (s, port) for s in stages])
    return graph


def store(graph, receiver, port="pdus"):
    sink = blocks.message_debug()
    graph.msg_connect(receiver, port, sink, "store")
    return sink


def stored(sink):
    messages = [sink.get_message(i) for i in range(sink.num_messages())]
    return [(pmt.to_python(pmt.car(m)), pmt.to_python(pmt.cdr(m))) for m in messages]


def payloads_in(sink):
    return [data.tobytes() for _, data in stored(sink)]


def sources(samples, tags=()):
    return [blocks.vector_source_c(row, False, 1, tags) for row in samples]


def send(transmitter, messages):
    sinks = [blocks.vector_sink_c(), blocks.vector_sink_c()]
    graph = chain(transmitter, sinks)
    post_all(transmitter, messages)
    graph.run()
    return sinks


def time_tag(offset, value):
    return gr.python_to_tag((offset, pmt.intern("rx_time"), value, pmt.PMT_F))


def radio_time(seconds, fraction):
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


@pytest.mark.parametrize("most_items", [7, 1000, 10**8])
def test_finite_flowgraph_of_stock_blocks_ends_with_every_packet(most_items):
    payloads = random_payloads(3 if most_items < 100 else 60, 200)
    transmitter, receiver = intforce.burst_transmitter(16, "cc-1/2"), intforce.burst_receiver()
    graph = chain(transmitter, receiver)
    to_pdus = gr_pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    transmitter.set_max_noutput_items(most_items)
    source = blocks.vector_source_b(list(b"".join(payloads)))
    graph.connect(source, blocks.stream_to_tagged_stream(1, 1, 200, "length"), to_pdus)
    graph.msg_connect(to_pdus, "pdus", transmitter, "pdus")
    sink = store(graph, receiver)
    graph.run()
    assert payloads_in(sink) == payloads
    assert transmitter.bursts_sent() == receiver.packets() == receiver.bursts_found()


def test_single_packets_arrive_with_nothing_behind_them_and_idling_is_free(monkeypatch):
    calls = []
    for kind in intforce.burst_transmitter, intforce.burst_synchronizer, intforce.if_filter:
        work = kind.general_work
        monkeypatch.setattr(kind, "general_work", lambda *a, work=work: calls.append(1) or work(*a))
    transmitter, receiver = intforce.burst_transmitter(), intforce.burst_receiver()
    radio = intforce.radio_channel(snr_db=40, taps=np.eye(2)[..., None], **IMPAIRMENTS)
    graph = chain(transmitter, radio, receiver)
    sink = store(graph, receiver)
    del radio
    gc.collect()
    graph.start()
    try:
        settings = [(4, "none", "zf", 1), (16, "cc-1/2", "ml", 4096), (4, "cc-3/4", "clll", 77)]
        for count, (order, code, method, length) in enumerate(settings, 1):
            transmitter.set_order(float(order))
            transmitter.set_code(code)
            receiver.set_method(method)
            transmitter.post(pmt.intern("pdus"), pdu(bytes(length)))
            wait_for(lambda count=count: sink.num_messages() == count)
        assert calls
        calls.clear()
        time.sleep(0.3)  # in which a block that spins would be called many thousand times
        assert len(calls) < 500
    finally:
        graph.stop()
        graph.wait()
    arrived = [(meta["order"], meta["code"], len(data)) for meta, data in stored(sink)]
    assert arrived == [(order, code, length) for order, code, _, length in settings]


def test_bursts_are_padded_and_tagged_for_a_radio_sink():
    timed = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), radio_time(5, 0.25))
    messages = [pdu(b"a"), pmt.cons(timed, pmt.cdr(pdu(bytes(4096))))]
    sinks = send(
        intforce.burst_transmitter(4, length_tag="burst", padding=10, pad_to=512), messages
    )
    for port, sink in enumerate(sinks):
        tags = {(tag.offset, str(tag.key)): pmt.to_python(tag.value) for tag in sink.tags()}
        assert tags == {(0, "burst"): 1024, (1024, "burst"): 14848, (1024, "tx_time"): (5, 0.25)}
        assert len(sink.data()) == 1024 + 14848
        expected = np.pad(modulate_burst(b"a", 0, order=4)[port], (10, 214))
        np.testing.assert_array_equal(sink.data()[:1024], expected)


def test_bad_messages_are_counted_and_logged_and_the_next_is_sent(capfd):
    def timed(value):
        return pmt.cons(pmt.to_pmt({"tx_time": value}), pmt.cdr(pdu(b"x")))

    floats = pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0]))
    bad = [pdu(bytes(4097)), pdu(b""), pmt.PMT_NIL, pmt.intern("text"), pmt.make_dict(), floats]
    bad += [pmt.to_pmt({"a": 1}), timed("noon"), timed(1.5), timed((-1, 0.5))]
    odd_metadata = [pmt.cons(meta, pmt.cdr(pdu(b"ok"))) for meta in (pmt.PMT_T, pmt.from_long(3))]
    transmitter = intforce.burst_transmitter()
    send(transmitter, bad + odd_metadata)
    assert (transmitter.bad_pdus(), transmitter.bursts_sent()) == (len(bad), 2)
    assert "not having 1 to 4096 bytes" in "".join(capfd.readouterr())


def test_full_queue_drops_and_counts():
    transmitter = intforce.burst_transmitter(max_queue=5)
    send(transmitter, [pdu(b"x")] * 12)
    assert (transmitter.bursts_sent(), transmitter.dropped_pdus(), transmitter.queued()) == (
        5,
        7,
        0,
    )


def test_a_file_of_many_small_pdus_waits_whole():
    transmitter = intforce.burst_transmitter()
    graph = chain(transmitter, [blocks.null_sink(gr.sizeof_gr_complex) for _ in range(2)])
    post_all(transmitter, [pdu(bytes(64))] * 20_000)
    graph.run()
    assert (transmitter.bursts_sent(), transmitter.dropped_pdus()) == (20_000, 0)


def test_the_queue_is_bounded_in_bytes_and_the_total_dropped_is_logged(monkeypatch, capfd):
    monkeypatch.setattr("gnuradio.intforce.blocks.packet_queue.QUEUE_BYTES", 10_000)
    transmitter = intforce.burst_transmitter()
    for round_ in 1, 2:
        send(transmitter, [pdu(bytes(800))] * 33)
        assert (transmitter.bursts_sent(), transmitter.dropped_pdus()) == (10 * round_, 23 * round_)
        assert f"{23 * round_} in all" in "".join(capfd.readouterr())


def test_metadata_and_time_across_an_overflow():
    burst = np.pad(modulate_burst(b"hello", 2**32 - 1, 16, "cc-3/4"), [(0, 0), (200, 0)])
    size = burst.shape[1]
    samples = np.tile([[2, 0], [1j, 1]] @ burst, 4) * np.exp(
        2j * np.pi * 0.01 * np.arange(4 * size)
    )
    tags = [time_tag(size, radio_time(10, 0.9)), time_tag(size + 1, pmt.intern("nonsense"))]
    tags.append(time_tag(3 * size, radio_time(2**40, 0.0)))
    receiver = intforce.burst_receiver(sample_rate=1000)
    graph = chain(sources(samples, tags), receiver)
    sink = store(graph, receiver)
    graph.run()

    metadata = [meta for meta, _ in stored(sink)]
    assert [m["sample_offset"] for m in metadata] == [200 + i * size for i in range(4)]
    assert "rx_time" not in metadata[0]
    assert metadata[1]["rx_time"] == pytest.approx((11, 0.1))
    assert sum(metadata[2]["rx_time"]) == pytest.approx(11.1 + size / 1000)
    assert metadata[3]["rx_time"] == (2**40, pytest.approx(0.2))
    first = metadata[0]
    assert (first["sequence"], first["order"], first["code"]) == (2**32 - 1, 16, "cc-3/4")
    assert first["carrier_offset_hz"] == pytest.approx(10, abs=1e-3)
    assert first["carrier_offset"] == pytest.approx(0.01, abs=1e-6)
    assert first["snr_db"] > 50
    np.testing.assert_allclose(
        abs(first["channel"].reshape(52, 2, 2)), [[[2, 0], [1, 1]]] * 52, atol=0.01
    )


def test_counters_tell_the_failures_apart_and_include_a_cut_last_burst():
    bursts = [modulate_burst(bytes(300), sequence, code="none") for sequence in range(5)]
    bursts[1][:, 480:640] = 0
    bursts[2][:, 800:900] = np.nan
    receiver = intforce.burst_receiver()
    graph = chain(sources(np.concatenate(bursts, axis=1)[:, :-500]), receiver)
    sink = store(graph, receiver)
    graph.run()
    assert [meta["sequence"] for meta, _ in stored(sink)] == [0, 3]
    assert (receiver.bursts_found(), receiver.header_failures(), receiver.crc_failures()) == (
        5,
        1,
        2,
    )
    assert (receiver.packets(), receiver.bad_samples(), receiver.unknown_versions()) == (2, 200, 0)


@pytest.mark.parametrize("method", ["zf", "ml"])
def test_symbols_port_shows_the_constellation(method):
    receiver = intforce.burst_receiver(method=method)
    graph = chain(sources([[1, 0.5], [0.2j, 1]] @ modulate_burst(bytes(300), 0)), receiver)
    sink = store(graph, receiver, "symbols")
    graph.run()
    [(_, symbols)] = stored(sink)
    np.testing.assert_allclose(abs(symbols.view(np.float32)), np.full(768, 0.5**0.5), atol=0.01)


def test_reconfiguring_in_the_middle_of_a_burst_loses_nothing():
    samples = modulate_burst(b"in two halves", 0)
    feeds = [gr_pdu.pdu_to_tagged_stream(gr.types.complex_t, "length") for _ in range(2)]
    receiver = intforce.burst_receiver()
    graph = chain(feeds, receiver)
    sink = store(graph, receiver)

    def feed(part):
        for block, row in zip(feeds, part, strict=True):
            vector = pmt.init_c32vector(len(row), row.tolist())
            block.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, vector))

    graph.start()
    try:
        feed(samples[:, :400])
        wait_for(lambda: receiver._synchronizer.nitems_read(0) == 400)
        graph.lock()
        graph.unlock()
        feed(samples[:, 400:])
        wait_for(sink.num_messages)
    finally:
        graph.stop()
        graph.wait()
    assert payloads_in(sink) == [b"in two halves"]


@pytest.mark.parametrize(
    ("block", "arguments", "message"),
    [
        ("burst_transmitter", {"order": 32}, "order"),
        ("burst_transmitter", {"order": 256, "code": "cc-1/2"}, "not supported"),
        ("burst_transmitter", {"group": 7}, "group"),
        ("burst_transmitter", {"padding": -1}, "padding"),
        ("burst_transmitter", {"length_tag": 3}, "length_tag"),
        ("burst_receiver", {"n_rx": 1}, "n_rx"),
        ("burst_receiver", {"n_rx": 9}, "n_rx"),
        ("burst_receiver", {"method": "best"}, "best"),
        ("burst_receiver", {"sample_rate": -1}, "sample_rate"),
    ],
)
def test_bad_parameters_are_named(block, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(intforce, block)(**arguments)
