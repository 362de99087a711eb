"""Our hierarchical blocks take a flowgraph's calls, and are freed, as plain blocks are."""

import gc
import os
import threading
import time
import weakref

import numpy as np
import pmt
import pytest
from flowgraphs import join, pdu, post_all, source, wait_for
from gnuradio import blocks, gr, intforce
from gnuradio.intforce.dsp.burst import modulate_burst

HIERARCHICAL = ["burst_receiver", "radio_channel", "receiver"]


def around(block, samples=None):
    """A flowgraph that feeds the block and takes its streams."""
    graph, inputs, outputs = gr.top_block(), block.input_signature(), block.output_signature()
    for port in range(inputs.min_streams()):
        dtype = np.uint8 if inputs.sizeof_stream_item(port) == 1 else np.complex64
        items = np.ones(2560, dtype) if samples is None else samples[port]
        graph.connect(source(items), (block, port))
    for port in range(outputs.min_streams()):
        graph.connect((block, port), blocks.null_sink(outputs.sizeof_stream_item(port)))
    return graph


@pytest.mark.parametrize("name", HIERARCHICAL)
def test_a_flowgraphs_log_level_and_affinity_reach_the_parts(name):
    block, core = getattr(intforce, name)(), [min(os.sched_getaffinity(0))]
    graph = around(block)
    graph.set_log_level("error")
    graph.set_processor_affinity(core)
    assert (block.log_level(), block.processor_affinity()) == ("error", core)
    parts = [part for part in vars(block).values() if isinstance(part, gr.basic_block)]
    assert {part.log_level() for part in parts} == {"error"}
    graph.unset_processor_affinity()
    assert block.processor_affinity() == []
    graph.set_processor_affinity(core)
    graph.run()


@pytest.mark.parametrize("level", ["warn", "error"])
def test_a_flowgraphs_log_level_governs_the_blocks_warnings(capfd, level):
    graph = around(intforce.receiver(), np.zeros((2, 2560), np.complex64))
    graph.set_log_level(level)
    graph.run()
    assert ("intervals with zeros" in "".join(capfd.readouterr())) == (level == "warn")


@pytest.mark.parametrize("port", ["pdus", "symbols", "status"])
def test_a_message_port_can_be_disconnected(port):
    graph, sender, receiver = (
        gr.top_block(),
        intforce.burst_transmitter(),
        intforce.burst_receiver(),
    )
    kept, dropped = blocks.message_debug(), blocks.message_debug()
    join(graph, sender, receiver, 2)
    for sink in kept, dropped:
        graph.msg_connect(receiver, port, sink, "store")
    post_all(sender, [pdu(b"x")])
    graph.run()
    before = kept.num_messages(), dropped.num_messages()
    graph.msg_disconnect(receiver, port, dropped, "store")
    post_all(sender, [pdu(b"x")])
    graph.run()
    assert kept.num_messages() > before[0]
    assert (dropped.num_messages(), dropped.nmsgs(pmt.intern("store"))) == (before[1], 0)


def test_message_ports_stay_connected_through_a_lock():
    sender, receiver = intforce.burst_transmitter(), intforce.burst_receiver()
    graph, sink = gr.top_block(), blocks.message_debug()
    join(graph, sender, receiver, 2)
    graph.msg_connect(receiver, "pdus", sink, "store")
    graph.start()
    graph.lock()
    graph.unlock()
    sender.post(pmt.intern("pdus"), pdu(b"x"))
    wait_for(sink.num_messages)
    graph.stop()
    graph.wait()
    assert sink.num_messages() == 1


def test_receivers_that_nothing_holds_are_freed():
    parts = [weakref.ref(intforce.burst_receiver()._filter) for _ in range(4)]
    for _ in range(3):
        gc.collect()
        intforce.burst_receiver()
    gc.collect()
    assert not any(part() for part in parts)


class Mine(gr.hier_block2):
    """It has a message output, so GNU Radio never frees it. It keeps no reference to `receiver`."""

    def __init__(self, receiver):
        super().__init__("mine", receiver.input_signature(), receiver.output_signature())
        join(self, self, receiver, 2)
        self.message_port_register_hier_out("pdus")
        self.msg_connect(receiver, "pdus", self, "pdus")


def test_a_receiver_that_only_a_users_block_holds_runs_again_and_again():
    mine, sink = Mine(intforce.burst_receiver()), blocks.message_debug()
    for _ in range(3):
        graph = around(mine, modulate_burst(b"x", 0))
        graph.msg_connect(mine, "pdus", sink, "store")
        gc.collect()
        intforce.burst_receiver()
        graph.start()
        intforce.burst_receiver()
        graph.wait()
        graph.disconnect_all()
    assert sink.num_messages() == 3


def test_the_manuals_way_to_free_a_users_block_frees_the_receiver():
    mine = Mine(receiver := intforce.burst_receiver())
    around(mine).run()
    mine.msg_disconnect(receiver, "pdus", mine, "pdus")
    mine.disconnect_all()
    part = weakref.ref(receiver._filter)
    del mine, receiver
    for _ in range(3):
        gc.collect()
        intforce.burst_receiver()
    assert part() is None


def test_a_receiver_may_be_replaced_while_another_thread_waits_for_the_flowgraph():
    def connect_a_receiver():
        receiver = intforce.burst_receiver()
        for port, row in enumerate(modulate_burst(b"x", 0)):
            graph.connect(blocks.vector_source_c(row, True), (receiver, port))
        return receiver

    graph = gr.top_block()
    receiver, runner = connect_a_receiver(), threading.Thread(target=graph.run)
    runner.start()
    try:
        for _ in range(3):
            wait_for(receiver.packets)
            graph.lock()
            time.sleep(0.5)  # GNU Radio itself crashes if `run` has yet to notice the lock
            graph.disconnect_all()
            del receiver
            gc.collect()
            receiver = connect_a_receiver()
            graph.unlock()
        wait_for(receiver.packets)
    finally:
        graph.stop()
        runner.join()
    assert receiver.crc_failures() == 0
