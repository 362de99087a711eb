"""What the Burst Transmitter's form sends: new, and as earlier releases saved it."""

import types

import numpy as np
import pytest
from flowgraphs import pdu, post_all, sinks_for
from gnuradio import gr, intforce
from gnuradio.intforce.dsp.burst import modulate_burst

SAVED_BY_0_1 = {"order": "16", "code": "none", "group": "0", "length_tag": "packet_len"}
SAVED_BY_0_2 = SAVED_BY_0_1 | {"code": "ldpc-1/2", "precoder": "golden", "retrain": "0"}


def load(grc, parameters, **variables):
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    saved = [("block", "intforce_burst_transmitter", parameters | {"padding": "0"})]
    saved += [(name, "variable", {"value": repr(value)}) for name, value in variables.items()]
    blocks = [{"name": n, "id": i, "parameters": p, "states": states} for n, i, p in saved]
    graph = grc.make_flow_graph()
    options = {"parameters": {"id": "saved"}, "states": states}
    graph.import_data({"options": options, "blocks": blocks, "metadata": {"file_format": 1}})
    graph.rewrite()
    block = graph.get_block("block")
    block.validate()
    assert not [error for error in block.get_error_messages() if "not connected" not in error]
    return block, eval(block.templates.render("make"), {"intforce": intforce, **variables})


def assert_sends(transmitter, form):
    graph = gr.top_block()
    sinks = sinks_for(graph, transmitter, [np.complex64] * 2)
    post_all(transmitter, [pdu(bytes(600))])
    graph.run()
    assert np.array_equal([sink.data() for sink in sinks], modulate_burst(bytes(600), 0, **form))


@pytest.mark.parametrize(
    ("parameters", "form"),
    [
        ({}, {"mcs": 1, "retrain": 16}),
        ({"mcs": "6", "retrain": "0", "order": "64"}, {"mcs": 6, "retrain": 0}),
        (SAVED_BY_0_1, {"order": 16, "code": "none", "retrain": 0}),
        (SAVED_BY_0_2, {"order": 16, "code": "ldpc-1/2", "precoder": "golden", "retrain": 0}),
    ],
)
def test_a_new_block_has_mcs_1_and_a_saved_one_sends_what_it_sent(grc, parameters, form):
    assert_sends(load(grc, parameters)[1], form)


@pytest.mark.parametrize(
    ("name", "parameters", "first", "then", "others"),
    [
        ("mcs", {"code": "mcs", "mcs": "mcs"}, 2, 8, {}),
        ("code", SAVED_BY_0_1 | {"code": "code"}, "none", "cc-3/4", {"order": 16}),
    ],
)
def test_a_variable_sets_the_format_and_changes_it(grc, name, parameters, first, then, others):
    assert_sends(load(grc, parameters, **{name: first})[1], others | {name: first})
    block, transmitter = load(grc, parameters, **{name: first})
    (callback,) = [line for line in block.get_callbacks() if f"({name})" in line]
    exec(callback, {"self": types.SimpleNamespace(block=transmitter), name: then})
    assert_sends(transmitter, others | {name: then})
