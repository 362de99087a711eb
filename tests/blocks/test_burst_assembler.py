"""The link's state as burst_assembler reports it, and its inputs wired wrongly."""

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
    bursts = [modulate_burst(bytes(100), sequence) for sequence in (0, 1, 5, 6)]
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
def test_swapped_inputs_are_named_at_the_first_burst(capfd, code, port, bursts, payload):
    samples = np.hstack([modulate_burst(payload, k, code=code) for k in range(bursts)])
    wired(samples, intforce.burst_assembler(), ["decoder", "solver"]).run()
    log = "".join(capfd.readouterr())
    assert log.count(f"the input `{port}` gets") == 1 and "burst_assembler" in log
    wired(samples, assembler := intforce.burst_assembler(), ["solver", "decoder"]).run()
    assert assembler.packets() == bursts and "the input" not in "".join(capfd.readouterr())


def test_the_wrong_branch_on_a_lone_input_is_named(capfd):
    wired(modulate_burst(b"x", 0), intforce.burst_assembler(coded=False), ["decoder"]).run()
    assert "`uncoded` gets the bytes of if_decoder" in "".join(capfd.readouterr())
