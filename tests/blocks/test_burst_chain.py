# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst link through the separate blocks, and through blocks of a user's own."""

import burst_oracle as oracle
import numpy as np
import pmt
import pytest
from burst_trials import random_payloads
from flowgraphs import join, pdu, post_all, sinks_for, source, tag
from gnuradio import blocks, gr, intforce
from gnuradio.intforce.dsp.burst import BurstDecoder, modulate_burst
from packet_chain import FORMATS, Chain, air


@pytest.mark.parametrize(("n_rx", "cut"), [(2, None), (2, 997), (3, None), (8, None)])
def test_one_flowgraph_takes_every_format(n_rx, cut):
    payloads, y = air(FORMATS, n_rx)
    chain = Chain(y, covariance=n_rx > 2, cut=cut, method="successive" if cut else "clll-svd")
    assert chain.run() == payloads
    assert [{key: m[key] for key in FORMATS[0]} for m in chain.metadata] == FORMATS
    assert ["channel_change_db" in m for m in chain.metadata] == [f["retrain"] > 0 for f in FORMATS]


@pytest.mark.parametrize("method", ["clll-svd", "mmse", "ml"])
def test_blocks_and_array_decoder_lose_the_same_damaged_bursts(method):
    _, y = air(FORMATS * 3, snr_db=19, lengths=(200, 30, 500))
    rng = np.random.default_rng(0)
    for place in rng.integers(y.shape[1], size=25):
        y[:, place : place + rng.integers(400)] = rng.choice([0, np.nan, 1e30])
    y = np.delete(y, slice(30_000, 31_111), axis=1)
    decoder, chain = BurstDecoder(2, method), Chain(y, method=method, cut=3001)
    expected = [b.payload for b in decoder.feed(y) + decoder.flush() if b.crc_ok]
    assert chain.run() == expected
    assert (
        min(decoder.counters[name] for name in ("header_failures", "crc_failures", "packets")) > 1
    )
    for name in "bursts_found", "header_failures", "crc_failures":
        assert getattr(chain.assembler, name)() == decoder.counters[name]


@pytest.mark.parametrize("short", [4, 6, 8])
def test_burst_that_the_end_of_the_input_just_cuts_is_delivered(short):
    payload = random_payloads(1, 4096)[0]
    for _ in range(3):
        chain = Chain(modulate_burst(payload, 0)[:, : -80 - short])
        assert chain.run() == [payload] * chain.assembler.packets() == [payload]


@pytest.mark.parametrize("kind", ["uncoded", "coded"])
def test_chain_with_one_branch_counts_and_names_the_other_kind(kind, capfd):
    payloads, y = air([{"code": "none"}, {"code": "cc-1/2"}] * 2)
    chain = Chain(y, **{kind: False})
    assert chain.run() == payloads[kind == "uncoded" :: 2]
    assert chain.assembler.crc_failures() == 2
    assert "no input for their kind" in "".join(capfd.readouterr())


@pytest.mark.parametrize("n_rx", [2, 3])
def test_clll_block_chooses_for_the_packet_link(n_rx):
    payloads, y = air(FORMATS, n_rx)
    chooser = intforce.clll(n_rx=n_rx, covariance=n_rx > 2)
    assert Chain(y, chooser=chooser, covariance=n_rx > 2).run() == payloads


class FixedA(gr.sync_block):
    def __init__(self, A):
        super().__init__("fixed", [(np.complex64, 4), (np.float32, 2)], [(np.complex64, 4)])
        self.A = np.ravel(A)

    def work(self, input_items, output_items):
        output_items[0][:] = self.A
        return len(output_items[0])


@pytest.mark.parametrize("code", ["none", "cc-1/2"])
def test_packets_really_go_through_a_users_choice_of_a(code):
    payloads, y = air([{"code": code, "order": 16}] * 3, snr_db=35)
    for A, arriving in ([[1, 1], [1j, 0]], payloads), ([[90, 1], [1, 0]], []):
        chain = Chain(y, chooser=(chooser := FixedA(A)))
        tap = blocks.vector_sink_c(4)
        chain.graph.connect((chain.filter, 2), tap)
        assert chain.run() == arriving
        assert (np.reshape(tap.data(), (3 * 48, 4)) == chooser.A).all()


class LeastSquares(intforce.channel_estimator):
    def __init__(self, spoil):
        super().__init__(bursts=True)
        self.spoil = spoil

    def estimate_burst(self, Y, X, known_at, wanted_at):
        H = Y @ np.linalg.pinv(X)
        return self.spoil(H), np.mean(abs(Y - H @ X) ** 2, axis=(0, 2))


def test_packets_really_go_through_a_users_estimator(capfd):
    payloads, y = air([{"code": "none"}, {"code": "cc-1/2", "retrain": 8}, {"precoder": "golden"}])
    assert Chain(y, LeastSquares(lambda H: H)).run() == payloads
    assert Chain(y, LeastSquares(np.conj)).run() == []
    chain = Chain(y, LeastSquares(lambda H: H[:7]))
    assert chain.run() == [] and chain.assembler.crc_failures() == 3
    assert "broadcast" in "".join(capfd.readouterr())


def test_format_stream_describes_the_labels_that_come_out():
    payload = bytes(100)
    chain = Chain(modulate_burst(payload, 0, 16))
    solver, formats = intforce.mod_solver(bursts=True), blocks.vector_sink_i(9)
    join(chain.graph, chain.slicer, solver, 2)
    chain.graph.connect((chain.filter, 2), (solver, 2))
    chain.graph.connect((chain.filter, 4), (solver, 3))
    chain.graph.connect((chain.front, 2), formats)
    sinks = sinks_for(chain.graph, solver, [np.uint8] * 2)
    assert chain.run() == [payload]
    assert list(formats.data()) == [6, 3, 48, 100, 16, 0, 48, 0, 0]
    sent = oracle.payload_values(
        oracle.header_bytes(1, 1, 0, 0, 100, 0), payload, 0, 16, "none", 48, "none", 0
    )
    labels = np.array([sink.data() for sink in sinks]).reshape(2, 48, 3).swapaxes(0, 1)
    np.testing.assert_allclose(intforce.modulate(labels, 16), sent, atol=1e-6)


def test_burst_with_the_most_side_stream_items_passes():
    payloads, y = air(
        [{"code": "cc-1/2", "precoder": "golden", "group": 8, "retrain": 8}] * 3, lengths=[4096]
    )
    assert Chain(y).run() == payloads


def test_last_status_has_the_final_counts():
    _, y = air([{"code": "none"}, {"code": "cc-1/2", "retrain": 8}])
    chain, status = Chain(y), blocks.message_debug()
    chain.graph.msg_connect(chain.assembler, "status", status, "store")
    chain.run()
    last = pmt.to_python(status.get_message(status.num_messages() - 1))
    assert (last["packets"], last["bytes"], last["code"], last["retrain"]) == (2, 701, "cc-1/2", 8)


def loop(transmitter):
    graph, receiver, sink = gr.top_block(), intforce.burst_receiver(), blocks.message_debug()
    join(graph, transmitter, receiver, 2)
    graph.msg_connect(receiver, "pdus", sink, "store")
    return graph, sink


def test_tagged_stream_holds_its_source_back_and_drops_nothing():
    data = np.random.default_rng(0).integers(256, size=20 * 3000, dtype=np.uint8)
    transmitter = intforce.burst_transmitter(input_tag="length", max_queue=1)
    graph, sink = loop(transmitter)
    graph.connect(source(data), blocks.stream_to_tagged_stream(1, 1, 20, "length"), transmitter)
    graph.run()
    messages = map(sink.get_message, range(sink.num_messages()))
    assert b"".join(bytes(pmt.u8vector_elements(pmt.cdr(m))) for m in messages) == data.tobytes()
    assert transmitter.dropped_pdus() == 0


def test_bytes_outside_any_packet_are_counted_aloud(capfd):
    transmitter = intforce.burst_transmitter(input_tag="length")
    graph, sink = loop(transmitter)
    tags = [
        tag(3, "length", 5),
        tag(8, "length", 5000),
        tag(15, "length", 9),
        tag(20, "length", 4),
        tag(24, "length", 9),
    ]
    graph.connect(source(np.arange(30, dtype=np.uint8), tags), transmitter)
    graph.run()
    arrived = [pmt.u8vector_elements(pmt.cdr(sink.get_message(i))) for i in range(3)]
    assert list(map(list, arrived)) == [[3, 4, 5, 6, 7], [20, 21, 22, 23], [24, 25, 26, 27, 28, 29]]
    assert "a true 'length' tag of 1 to 4096: 10 so far" in "".join(capfd.readouterr())


@pytest.mark.parametrize(
    ("changes", "sent", "warned"),
    [
        ({"order": 64, "code": "cc-3/4"}, (64, "cc-3/4"), False),
        ({"code": "cc-3/4", "order": 64}, (64, "cc-3/4"), False),
        ({"order": 64, "retrain": 8}, (16, "cc-1/2"), True),
    ],
)
def test_order_and_code_may_change_one_at_a_time(changes, sent, warned, capfd):
    transmitter = intforce.burst_transmitter(16, "cc-1/2")
    for name, value in changes.items():
        getattr(transmitter, f"set_{name}")(value)
    with pytest.raises(ValueError, match="order=32"):
        transmitter.set_order(32)
    graph, sink = loop(transmitter)
    post_all(transmitter, [pdu(b"x")])
    graph.run()
    metadata = pmt.to_python(pmt.car(sink.get_message(0)))
    assert (metadata["order"], metadata["code"]) == sent
    assert metadata["retrain"] == changes.get("retrain", 0)
    assert ("not supported with order=64" in "".join(capfd.readouterr())) == warned


def test_bursts_posted_together_are_timed_one_after_another():
    graph, transmitter = gr.top_block(), intforce.burst_transmitter(code="none")
    transmitter.set_clock(lambda: 41.75, 1000, lead=0.5)
    sinks = sinks_for(graph, transmitter, [np.complex64] * 2)
    post_all(transmitter, [pdu(bytes(length)) for length in (1, 300, 1)])
    graph.run()
    times = [sum(pmt.to_python(t.value)) for t in sinks[1].tags() if str(t.key) == "tx_time"]
    assert times == pytest.approx([42.25, 42.25 + 0.944, 42.25 + 0.944 + 1.904])
