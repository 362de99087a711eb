"""The nine formats in the blocks: how the transmitter chooses one, and that each is received."""

import numpy as np
import pmt
import pytest
from flowgraphs import pdu, wait_for
from gnuradio import intforce
from gnuradio.intforce.blocks.burst_transmitter import _length
from gnuradio.intforce.dsp.burst import modulate_burst
from packet_chain import Chain, air
from test_burst_blocks import chain, payloads_in, send, sources, store, stored
from test_live_traffic import RATE, drain, offer, wall  # noqa: F401

pytestmark = pytest.mark.usefixtures("wall")
NINE = [{"mcs": mcs} for mcs in range(1, 10)]


@pytest.fixture
def later(request):
    return request.getfixturevalue("wall").sleep


def with_metadata(**entries):
    return pmt.cons(pmt.to_pmt(entries), pmt.cdr(pdu(b"data")))


def report(transmitter, best_mcs, burst):
    transmitter._hear(pmt.to_pmt({"best_mcs": best_mcs, "sample_offset": burst}))


def sends(transmitter, form, message=None):
    """Whether the next burst is that of `modulate_burst` in this format."""
    transmitter._accept(message or pdu(b"data"))
    packet, sequence = transmitter._queue.take()
    transmitter._load(packet, sequence)
    return np.array_equal(transmitter._burst[:, 64:-64], modulate_burst(b"data", sequence, **form))


@pytest.mark.parametrize(
    ("settings", "form"),
    [
        ({}, {"mcs": 1, "retrain": 16}),
        ({"mcs": 9}, {"mcs": 9, "retrain": 16}),
        ({"mcs": 4, "retrain": 0}, {"mcs": 4, "retrain": 0}),
        ({"order": 16}, {"order": 16, "code": "none", "retrain": 0}),
    ],
)
def test_settings_and_their_defaults(settings, form):
    sinks = send(intforce.burst_transmitter(**settings, padding=0), [pdu(bytes(300))])
    assert np.array_equal([sink.data() for sink in sinks], modulate_burst(bytes(300), 0, **form))


@pytest.mark.parametrize("bad", [{"mcs": 0}, {"mcs": 10}, {"mcs": "4"}, {"mcs": 2, "order": 4}])
def test_a_bad_mcs_is_refused_and_changes_nothing(bad):
    transmitter = intforce.burst_transmitter(mcs=3)
    for take in intforce.burst_transmitter, transmitter.set_format:
        with pytest.raises(ValueError, match="mcs="):
            take(**bad)
    assert sends(transmitter, {"mcs": 3})


def test_setters_switch_between_an_mcs_and_the_older_settings():
    transmitter = intforce.burst_transmitter(16, "cc-1/2", precoder="golden")
    transmitter.set_order(64)  # it clashes with the code, and waits
    transmitter.set_mcs(5.0)
    assert sends(transmitter, {"mcs": 5, "retrain": 16})
    transmitter.set_code("ldpc-3/4")
    assert sends(transmitter, {"order": 4, "code": "ldpc-3/4", "retrain": 0})
    transmitter.set_retrain(8)
    transmitter.set_mcs(2)
    assert sends(transmitter, {"mcs": 2, "retrain": 8})


def test_a_pdus_own_mcs_beats_the_setting_and_the_feedback_for_that_burst_alone():
    transmitter = intforce.burst_transmitter(mcs=2)
    assert sends(transmitter, {"mcs": 7}, with_metadata(mcs=7)) and sends(transmitter, {"mcs": 2})
    report(transmitter, 5, 0)
    assert sends(transmitter, {"mcs": 7}, with_metadata(mcs=7)) and sends(transmitter, {"mcs": 5})
    for bad in 0, 10, 2.5, "4", [1], 2**40:
        transmitter._accept(with_metadata(mcs=bad))
    assert (transmitter.bad_pdus(), transmitter.queued()) == (6, 0)


def test_a_relay_sends_on_packets_of_every_waveform():
    receiver = intforce.burst_receiver()
    graph = chain(sources(air([{"mcs": 3}, {"code": "cc-1/2"}])[1]), receiver)
    sink = store(graph, receiver)
    graph.run()
    relay = intforce.burst_transmitter(mcs=2)
    for index in range(2):
        relay._accept(sink.get_message(index))
    assert [burst.mcs for burst in drain(relay)] == [3, 2]


def test_feedback_steps_down_while_reports_stop_or_only_repeat(later):
    transmitter = intforce.burst_transmitter(mcs=2, retrain=8)
    for mcs in 4, 3, 2, 1, 1:
        report(transmitter, 4, burst=100)
        assert sends(transmitter, {"mcs": mcs, "retrain": 8})
        later(0.51)
    report(transmitter, 9, burst=50)  # as from a receiver that has started again
    later(1.1)
    assert sends(transmitter, {"mcs": 7, "retrain": 8})


def test_a_format_that_is_set_holds_until_the_next_news(later):
    transmitter = intforce.burst_transmitter()
    report(transmitter, 4, burst=1)
    transmitter.set_retrain(8)
    assert sends(transmitter, {"mcs": 4, "retrain": 8})
    transmitter.set_mcs(6)
    later(60)
    report(transmitter, 4, burst=1)
    assert sends(transmitter, {"mcs": 6, "retrain": 8})
    report(transmitter, 4, burst=2)
    assert sends(transmitter, {"mcs": 4, "retrain": 8})


def test_waiting_packets_follow_feedback_unless_their_airtime_is_booked():
    for settings, mcs in ({}, 1), ({"max_delay": 1, "sample_rate": RATE}, 9):
        transmitter = intforce.burst_transmitter(**settings)
        report(transmitter, 9, burst=1)
        offer(transmitter)
        report(transmitter, 1, burst=2)
        assert [burst.mcs for burst in drain(transmitter)] == [mcs]


def test_max_delay_admits_by_the_airtime_of_the_format_asked_for_and_works_it_out_once():
    transmitter = intforce.burst_transmitter(max_delay=0.1, sample_rate=RATE)
    report(transmitter, 8, burst=1)
    _length.cache_clear()
    airtime = (modulate_burst(bytes(1500), 0, mcs=8).shape[1] + 2 * 64 + 16) / RATE
    assert sum(offer(transmitter) for _ in range(100)) == int(0.1 / airtime)
    assert _length.cache_info().misses == 1


def test_it_follows_a_real_receiver_whatever_junk_came_before(capfd):
    transmitter, receiver = intforce.burst_transmitter(), intforce.burst_receiver()
    channel = intforce.radio_channel(snr_db=45, taps=np.eye(2)[..., None])
    graph = chain(transmitter, channel, receiver)
    graph.msg_connect(receiver, "status", transmitter, "feedback")
    sink = store(graph, receiver)
    junk = [None, 3, "text", (1, 2), [1, 2], np.ones(3)]
    junk += [{"best_mcs": best} for best in (0, 10, 2.5, float("nan"), "9", 1j, np.ones(2), {})]
    for message in [*map(pmt.to_pmt, junk), pdu(b"x"), pmt.list2(pmt.PMT_T, pmt.PMT_T)]:
        transmitter.post(pmt.intern("feedback"), message)

    def next_mcs():
        count = sink.num_messages()
        transmitter.post(pmt.intern("pdus"), pdu(b"data"))
        wait_for(lambda: sink.num_messages() > count)
        return stored(sink)[-1][0]["mcs"]

    graph.start()
    try:
        assert next_mcs() == 1
        wait_for(lambda: next_mcs() == 9)
    finally:
        graph.stop()
        graph.wait()
    assert "feedback ignored" in "".join(capfd.readouterr())


def own_choice(H, noise_var):
    return intforce.reference.choose_A(H, noise_var, "clll")


class own_filter(intforce.if_filter):
    def choose_A(self, H, noise_var):
        return own_choice(H, noise_var)


@pytest.mark.parametrize("method", ["clll-svd", "successive", "mmse", own_choice])
def test_burst_receiver_decodes_all_nine(method):
    payloads, y = air(NINE, lengths=(1, 300, 60))
    receiver = intforce.burst_receiver(method=method)
    graph = chain(sources(y), receiver)
    sink = store(graph, receiver)
    graph.run()
    assert payloads_in(sink) == payloads
    assert [metadata["mcs"] for metadata, _ in stored(sink)] == list(range(1, 10))


@pytest.mark.parametrize("kind", ["built in", "own choose_A", "NumPy", "covariance"])
def test_the_separate_blocks_decode_all_nine(kind):
    spare = kind == "covariance"
    payloads, y = air(NINE, 2 + spare, lengths=(1, 300, 60))
    own = [own_filter(bursts=True)] if kind == "own choose_A" else []
    assert Chain(y, *own, covariance=spare, compiled=kind != "NumPy").run() == payloads
