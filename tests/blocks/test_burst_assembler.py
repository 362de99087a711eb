"""The link's state as burst_assembler reports it, and its inputs wired wrongly."""

import sys
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from flowgraphs import join, source
from gnuradio import blocks, gr, intforce
from gnuradio.intforce.dsp.burst import modulate_burst


def receive(bursts, receiver):
    """The last status."""
    graph, sink = gr.top_block(), blocks.message_debug()
    for port, row in enumerate(np.hstack(bursts)):
        graph.connect(source(row), (receiver, port))
    graph.msg_connect(receiver, "status", sink, "store")
    graph.run()
    return pmt.to_python(sink.get_message(sink.num_messages() - 1))


@pytest.mark.parametrize("code", ["none", "ldpc-1/2"])
@pytest.mark.parametrize(
    "sequences",
    [range(100), [(k - 50) % 2**32 for k in range(100)], [*range(25)] * 4],
    ids=["plain", "wrapping", "looping"],
)
def test_bursts_that_vanish_in_a_fade_are_missed(sequences, code):
    bursts = [modulate_burst(bytes(100), sequence, code=code) for sequence in sequences]
    for burst in bursts[40:80]:
        burst[:] = 0
    bursts[90][:, 640:] = 0
    status = receive(bursts, receiver := intforce.burst_receiver())
    assert (status["packets"], status["missed"], status["crc_failures"]) == (59, 41, 1)
    assert receiver.missed() == 41


def test_counters_start_again_from_a_reset():
    bursts = [modulate_burst(bytes(100), sequence, code="none") for sequence in (0, 1, 5, 6)]
    bursts[1][:, 700:800] = np.nan
    receive(bursts, receiver := intforce.burst_receiver())
    names = ["bursts_found", "crc_failures", "packets", "missed", "bad_samples"]
    assert [getattr(receiver, name)() for name in names] == [4, 1, 3, 4, 200]
    receiver.reset_counters()
    assert [getattr(receiver, name)() for name in names] == [0] * 5
    status = receive([modulate_burst(b"x", sequence) for sequence in (90, 92)], receiver)
    assert [status[name] for name in [*names, "bytes"]] == [2, 0, 2, 1, 0, 2]


def test_levels_are_shown_even_when_no_header_can_be_read():
    burst = modulate_burst(bytes(100), 0) * np.float32([[1], [0.1]])
    burst[:, 480:640] = burst[:, 640:800]
    status = receive([burst], intforce.burst_receiver())
    assert (status["header_failures"], status["packets"]) == (1, 0)
    assert status["level_dbfs"] == pytest.approx(20 * np.log10([0.25, 0.025]), abs=0.7)


def wired(samples, assembler, order):
    """The chain, with the branches named in `order` on the assembler's inputs."""
    graph, front = gr.top_block(), intforce.burst_synchronizer()
    estimator, filter_ = intforce.channel_estimator(bursts=True), intforce.if_filter(bursts=True)
    for port, row in enumerate(samples):
        graph.connect(source(row), (front, port))
    join(graph, front, estimator, 3)
    join(graph, estimator, filter_, 5)
    for port, branch in enumerate(order):
        if branch == "solver":
            slicer = intforce.mod_slicer(bursts=True)
            end = intforce.mod_solver(output="bytes", bursts=True)
            join(graph, filter_, slicer, 5)
            join(graph, slicer, end, 2)
            graph.connect((filter_, 2), (end, 2))
            graph.connect((filter_, 4), (end, 3))
        else:
            join(graph, filter_, end := intforce.if_decoder(bursts=True), 5)
        graph.connect(end, (assembler, port))
    graph.connect((front, 3), (assembler, len(order)))
    return graph


# Whitening turns a first byte of 60 into a zero, which is what a stage gives for the other kind.
@pytest.mark.parametrize("payload", [b"text" * 9, bytes([60] * 36)])
@pytest.mark.parametrize("bursts", [1, 200])
@pytest.mark.parametrize(("code", "port"), [("none", "uncoded"), ("cc-1/2", "coded")])
def test_swapped_inputs_are_named(capfd, code, port, bursts, payload):
    samples = np.hstack([modulate_burst(payload, k, code=code) for k in range(bursts)])
    wired(samples, intforce.burst_assembler(), ["decoder", "solver"]).run()
    log = "".join(capfd.readouterr())
    assert log.count(f"takes {port} bytes, but") == 1 and "burst_assembler" in log
    wired(samples, assembler := intforce.burst_assembler(), ["solver", "decoder"]).run()
    assert assembler.packets() == bursts and "wrong wiring" not in "".join(capfd.readouterr())


def test_the_wrong_branch_on_a_lone_input_is_named(capfd):
    burst = modulate_burst(b"x", 0, code="none")
    wired(burst, intforce.burst_assembler(coded=False), ["decoder"]).run()
    assert "uncoded bytes, but is wired to output 0 of if_decoder" in "".join(capfd.readouterr())


def published(samples, receiver, tags=()):
    """The metadata of each packet."""
    graph, sink = gr.top_block(), blocks.message_debug()
    for port, row in enumerate(samples):
        graph.connect(blocks.vector_source_c(row, False, 1, tags), (receiver, port))
    graph.msg_connect(receiver, "pdus", sink, "store")
    graph.run()
    return [pmt.to_python(pmt.car(sink.get_message(k))) for k in range(sink.num_messages())]


def on_the_air(sequences, gap=0, unheard=()):
    bursts = [
        modulate_burst(bytes([n] * 100), n) * (k not in unheard) for k, n in enumerate(sequences)
    ]
    y = np.array([[1, 0.6j], [0.7, -0.5]]) @ np.hstack(np.pad(bursts, [(0, 0), (0, 0), (0, gap)]))
    noise = np.random.default_rng(0).standard_normal((2, 2 * y.shape[1])).view(complex)
    return (y + 0.002 * noise).astype(np.complex64)


@pytest.mark.parametrize("sequences", [range(20), [0] * 20], ids=["a file", "one looped packet"])
def test_a_packet_that_a_late_antenna_repeats_is_published_once(sequences):
    y, receiver = on_the_air(sequences, gap=3000), intforce.burst_receiver(method="ml")
    heard = published([y[0], np.roll(y[1], 2000)], receiver)
    assert [packet["sequence"] for packet in heard] == list(sequences)
    assert (receiver.packets(), receiver.missed(), receiver.repeats()) == (20, 0, 20)


@pytest.mark.parametrize(
    ("sequences", "unheard", "inferred"),
    [([0] * 30, range(10, 15), 5), ([*range(55)] * 3, range(10, 70), 55)],
    ids=["one packet", "in the first round"],
)
def test_the_hidden_rounds_of_a_loop_are_missed_and_shown_apart(sequences, unheard, inferred):
    status = receive([on_the_air(sequences, 0, unheard)], receiver := intforce.burst_receiver())
    assert (status["missed"], status["inferred"]) == (len(unheard), inferred)
    assert receiver.packets() == len(sequences) - len(unheard)


def test_a_link_that_has_recovered_has_no_recent_loss():
    status = receive([on_the_air(range(165), 0, range(10, 70))], intforce.burst_receiver())
    assert (status["missed"], status["inferred"], status["recent_loss"]) == (60, 0, 0)


def test_the_bit_rate_and_the_silence_follow_the_clock(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 100.0)
    monkeypatch.setattr(sys.modules[intforce.burst_assembler.__module__], "time", clock)
    graph = wired(
        on_the_air(range(10)), assembler := intforce.burst_assembler(), ["solver", "decoder"]
    )
    graph.run()
    clock.monotonic, sent = lambda: 104.0, []
    monkeypatch.setattr(
        assembler, "gateway", SimpleNamespace(message_port_pub=lambda _, m: sent.append(m))
    )
    assembler._publish_status()
    status = pmt.to_python(sent[0])
    assert (status["bit_rate"], status["silent_seconds"]) == (8 * 1000 / 4, 4)


def tag(offset, key, value):
    return gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


TIME = tag(0, "rx_time", pmt.make_tuple(pmt.from_uint64(1000), pmt.from_double(0)))
LATE = np.pad(modulate_burst(b"x", 0), [(0, 0), (20_000, 0)])
LATE = LATE * np.exp(2j * np.pi * 0.001 * np.arange(LATE.shape[1]))


@pytest.mark.parametrize(
    ("settings", "rates", "seconds", "hertz"),
    [
        ({}, {0: 2e6}, 1000.01, 2000),
        ({"sample_rate": 1.0}, {0: 2_000_000}, 1000.01, 2000),
        ({}, {0: 2e6, 10_000: 1e6}, 1000.015, 1000),
        ({"sample_rate": 5e5}, {0: 2e6}, 1000.04, 500),
    ],
    ids=["left out", "one", "changed", "resampled"],
)
def test_the_radios_rate_gives_the_time_and_the_hertz(capfd, settings, rates, seconds, hertz):
    tags = [TIME, *(tag(at, "rx_rate", pmt.to_pmt(rate)) for at, rate in rates.items())]
    (packet,) = published(LATE, intforce.burst_receiver(**settings), tags)
    assert sum(packet["rx_time"]) == pytest.approx(seconds, abs=1e-6)
    assert packet["carrier_offset_hz"] == pytest.approx(hertz, abs=1)
    assert ("rx_rate tag says" in "".join(capfd.readouterr())) == (hertz == 500)


@pytest.mark.parametrize("rate", [None, "fast", 0.0, float("nan")])
def test_without_a_rate_there_is_no_time_and_no_hertz(rate):
    tags = [TIME, tag(0, "rx_rate", pmt.to_pmt(rate))]
    (packet,) = published(LATE, intforce.burst_receiver(), tags)
    assert not {"rx_time", "carrier_offset_hz"} & packet.keys()
    assert packet["carrier_offset"] == pytest.approx(0.001, abs=1e-6)
