"""Runs a generated example through its own main(), with a handle for the tests.

usage: driven.py EXAMPLE.py [ITS OPTIONS]

A transmitter sends what it is told in place of its strobe: each line of input is a list of
payloads in hexadecimal, which are posted together. A receiver writes the sequence number and the
payload of each PDU to packets.txt, and at the end how many pixels of its window are out of sight to
hidden.txt.
"""

import runpy
import sys
import threading
from pathlib import Path

import pmt
from gnuradio import gr
from PyQt5 import Qt


class PacketLog(gr.basic_block):
    def __init__(self):
        super().__init__("packet_log", None, None)
        self.message_port_register_in(pmt.intern("pdus"))
        self.set_msg_handler(pmt.intern("pdus"), self.write)

    def write(self, pdu):
        sequence = pmt.dict_ref(pmt.car(pdu), pmt.intern("sequence"), pmt.PMT_NIL)
        with open("packets.txt", "a") as log:
            log.write(f"{sequence} {bytes(pmt.u8vector_elements(pmt.cdr(pdu))).hex()}\n")


def post_input(transmitter):
    # Not sys.stdin, whose lock a daemon thread may not hold when Python exits.
    with open(0, "rb", buffering=0) as lines:
        for line in lines:
            for payload in map(bytes.fromhex, line.decode().split()):
                vector = pmt.init_u8vector(len(payload), list(payload))
                transmitter._post(pmt.intern("pdus"), pmt.cons(pmt.make_dict(), vector))


def note_hidden_pixels(graph):
    bars = graph.top_scroll.horizontalScrollBar(), graph.top_scroll.verticalScrollBar()
    Path("hidden.txt").write_text(str(sum(bar.maximum() for bar in bars)))


def with_handle(**parameters):
    graph = example[name](**parameters)
    if name.endswith("transmitter"):
        graph.msg_disconnect(graph.packets, "strobe", graph.transmitter, "pdus")
        threading.Thread(target=post_input, args=[graph.transmitter], daemon=True).start()
    else:
        graph.packet_log = PacketLog()
        graph.msg_connect(graph.assembler, "pdus", graph.packet_log, "pdus")
        Qt.QApplication.instance().aboutToQuit.connect(lambda: note_hidden_pixels(graph))
    return graph


del sys.argv[0]
example, name = runpy.run_path(sys.argv[0]), Path(sys.argv[0]).stem
example["main"](with_handle)
