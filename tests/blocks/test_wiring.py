# SPDX-License-Identifier: GPL-3.0-or-later
"""Mistakes that GNU Radio lets pass are named at the start, before any sample has come."""

import re

import numpy as np
import pytest
from flowgraphs import join, source
from gnuradio import blocks, gr, intforce

PACKET_WIRES = """
    front:0,1,2 estimator:0,1,2   estimator:0,1,2,3,4,5 filter:0,1,2,3,4,5
    filter:0,1,2,3,4 slicer:0,1,2,3,4   filter:0,1,2,3,4 decoder:0,1,2,3,4
    slicer:0,1 solver:0,1   filter:2,4 solver:2,3
    solver:0 assembler:0   decoder:0 assembler:1   front:3 assembler:2
"""
STAGES = {
    "estimator": lambda **s: intforce.channel_estimator(covariance=True, **s),
    "filter": lambda **s: intforce.if_filter(covariance=True, **s),
    "slicer": intforce.mod_slicer,
    "solver": lambda output="bytes", **s: intforce.mod_solver(output=output, **s),
    "decoder": intforce.if_decoder,
}


def complaints(graph, capfd):
    graph.start()
    graph.stop()
    graph.wait()
    lines = re.findall(r"(\w+?)\d+ :error: wrong wiring: (.*)", "".join(capfd.readouterr()))
    return [f"{block}: {text}" for block, text in lines]


def packet_receiver(swap=None, **replaced):
    """Wires what ports there are, as one would in GRC. `swap` exchanges two inputs of a block."""
    parts = {name: make(bursts=True) for name, make in STAGES.items()}
    parts |= {"front": intforce.burst_synchronizer(), "assembler": intforce.burst_assembler()}
    parts |= replaced
    graph, used = gr.top_block(), set()
    graph.parts = parts
    for port in range(2):
        graph.connect(source(np.zeros(1, np.complex64)), (parts["front"], port))
    for first, outputs, second, inputs in re.findall(r"(\w+):(\S+) (\w+):(\S+)", PACKET_WIRES):
        for output, port in zip(*(map(int, p.split(",")) for p in (outputs, inputs)), strict=True):
            if swap and second == swap[0] and port in swap[1:]:
                port = sum(swap[1:]) - port
            end = first, output
            if output >= parts[first].output_signature().max_streams():
                end = "front", 2  # the format, from the only block that has it
            if port < parts[second].input_signature().max_streams():
                graph.connect((parts[end[0]], end[1]), (parts[second], port))
                used.add(end)
    for name, block in parts.items():
        for port in range((outputs := block.output_signature()).max_streams()):
            if (name, port) not in used:
                graph.connect((block, port), blocks.null_sink(outputs.sizeof_stream_item(port)))
    return graph


def test_the_right_wiring_gets_no_word(capfd):
    assert complaints(packet_receiver(), capfd) == []


@pytest.mark.parametrize("name", STAGES)
def test_a_block_left_on_the_stream_link_is_named(name, capfd):
    block = STAGES[name]()
    (said,) = complaints(packet_receiver(**{name: block}), capfd)
    assert said.startswith(f"{block.name()}: its Link is Stream") and "bursts=True" in said


def test_a_solver_left_on_labels_is_named(capfd):
    solver = intforce.mod_solver(bursts=True)
    (said,) = complaints(packet_receiver(solver=solver), capfd)
    assert solver.alias() in said and "Output to bytes" in said


@pytest.mark.parametrize(
    ("swap", "names"),
    [
        (("filter", 2, 4), ("H", "corr")),
        (("filter", 0, 1), ("y0", "y1")),
        (("filter", 1, 3), ("y1", "noise")),
        (("slicer", 0, 1), ("By0", "By1")),
        (("decoder", 0, 1), ("By0", "By1")),
        (("solver", 0, 1), ("r0", "r1")),
        (("assembler", 0, 1), ("uncoded bytes", "coded bytes")),
    ],
    ids=str,
)
def test_swapped_inputs_are_named(swap, names, capfd):
    graph = packet_receiver(swap)
    said = complaints(graph, capfd)
    assert len(said) == 2
    for line, port, wanted, given in zip(said, swap[1:], names, names[::-1], strict=True):
        assert f"input {port} of {graph.parts[swap[0]].alias()} takes {wanted}," in line
        assert line.endswith(f"which gives {given}.")


def test_antennas_may_come_in_any_order(capfd):
    assert complaints(packet_receiver(("estimator", 0, 1)), capfd) == []


def test_the_cxx_block_is_checked_on_both_sides(capfd):
    graph, chooser = packet_receiver(), intforce.clll(covariance=True)
    estimator, solver, filter_ = (graph.parts[name] for name in ("estimator", "solver", "filter"))
    for port, output in enumerate([4, 3, 2]):
        graph.connect((estimator, output), (chooser, port))
    graph.disconnect((filter_, 2), (solver, 2))
    graph.disconnect((estimator, 2), (filter_, 2))
    graph.connect(chooser, (solver, 2))  # an A, if not the filter's
    graph.connect(chooser, (filter_, 2))
    said = sorted(complaints(graph, capfd))
    assert len(said) == 3
    assert f"input 0 of {chooser.alias()} takes H" in said[0]
    assert said[2].startswith("if_filter:") and said[2].endswith("which gives A.")


@pytest.mark.parametrize("kind", [gr.sync_block, gr.basic_block])
@pytest.mark.parametrize("name", STAGES)
def test_a_sync_block_in_place_of_a_stage_is_named_once(name, kind, capfd):
    model = STAGES[name](bursts=True)
    methods = {"work": lambda *_: -1, "general_work": lambda *_: -1}
    mine = type("mine", (kind,), methods)("mine", model.in_sig(), model.out_sig())
    said = complaints(packet_receiver(**{name: mine}), capfd)
    assert len(said) == (kind is gr.sync_block)
    assert all(f"{mine.alias()} is a sync_block" in line and "subclass" in line for line in said)


@pytest.mark.parametrize(("ports", "stalls"), [((0, 1), False), ((0, 3), True)])
def test_a_stock_sink_on_ports_of_different_rates_is_named(ports, stalls, capfd):
    graph, sink = packet_receiver(), blocks.null_sink(8)
    for port, output in enumerate(ports):
        graph.connect((graph.parts["estimator"], output), (sink, port))
    assert len(complaints(graph, capfd)) == stalls


def stream_link(data, **receiver):
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    chain = intforce.transmitter(), intforce.fading_channel(snr_db=90)
    graph.rx = intforce.receiver(**receiver)
    graph.connect(source(data), chain[0])
    join(graph, *chain, 2)
    join(graph, chain[1], graph.rx, 2)
    graph.connect(graph.rx, sink)
    return graph


@pytest.mark.parametrize(
    ("key", "value", "block"),
    [
        ("order", 16, "mod_slicer"),
        ("pilots", 8, "channel_estimator"),
        ("payload", 120, "channel_estimator"),
        ("code", "cc-1/2", "if_decoder"),
        ("precoder", "golden", "if_filter"),
    ],
)
def test_a_setting_that_differs_along_a_stream_link_is_named_once(key, value, block, capfd):
    (said,) = complaints(stream_link(np.zeros(120, np.uint8), **{key: value}), capfd)
    assert said.startswith(f"{block}: it has {key}={value!r}, but transmitter")


@pytest.mark.parametrize(
    ("interval", "wrong"), [(256, True), (258, True), (516, False), (1032, False)]
)
def test_a_channel_that_changes_within_an_interval_is_named(interval, wrong, capfd):
    graph, channel = gr.top_block(), intforce.fading_channel(interval=interval)
    sender, receiver = intforce.transmitter(payload=500), intforce.receiver(payload=500)
    graph.connect(source(np.zeros(250, np.uint8)), sender)
    join(graph, sender, channel, 2)
    join(graph, channel, receiver, 2)
    graph.connect(receiver, blocks.null_sink(1))
    said = complaints(graph, capfd)
    assert len(said) == wrong
    assert all(line.startswith(f"fading_channel: it has interval={interval}") for line in said)
    assert all("pilots + payload = 516" in line for line in said)
