"""Runs a generated example through its own main(), with a handle for the tests.

usage: driven.py EXAMPLE.py [ITS OPTIONS]

A transmitter sends what it is told in place of its strobe: each line of input is a list of
payloads in hexadecimal, which are posted together. A receiver writes the sequence number and the
payload of each PDU to packets.txt, and at the end what its window shows to window.json.
"""

import json
import runpy
import sys
import threading
from pathlib import Path

import numpy as np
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


def red_trace(graph):
    """The height of antenna 1's curve in each column of the spectrum, as a share of the plot's."""
    widgets = graph._spectrum_win.findChildren(Qt.QWidget)
    canvas = next(each for each in widgets if each.inherits("QwtPlotCanvas"))
    image = canvas.grab().toImage().convertToFormat(Qt.QImage.Format_RGBA8888)
    pixels = np.frombuffer(image.constBits().asstring(image.byteCount()), np.uint8)
    pixels = pixels.reshape(image.height(), image.width(), 4)
    red = (pixels[..., 0] > 200) & (pixels[..., 1] < 100)
    return [1 - np.flatnonzero(column).mean() / len(red) for column in red.T if column.any()]


def describe_window(graph):
    bars = graph.top_scroll.horizontalScrollBar(), graph.top_scroll.verticalScrollBar()
    labels = graph._status_win.findChildren(Qt.QLabel)
    buttons = graph._status_win.findChildren(Qt.QAbstractButton)
    window = {
        "hidden pixels": sum(bar.maximum() for bar in bars),
        "cut labels": [each.text() for each in labels if each.width() < each.sizeHint().width()],
        "labels": [each.text() for each in sorted(labels, key=lambda each: (each.x(), each.y()))],
        "buttons": [each.text() for each in buttons if not each.isHidden()],
        "gain": graph._rx_gain_win.d_widget.counter.value(),
        "spectrum": red_trace(graph),
    }
    Path("window.json").write_text(json.dumps(window))
    graph.grab().save("window.png")


def with_handle(**parameters):
    graph = example[name](**parameters)
    if name.endswith("transmitter"):
        graph.msg_disconnect(graph.packets, "strobe", graph.transmitter, "pdus")
        threading.Thread(target=post_input, args=[graph.transmitter], daemon=True).start()
    else:
        graph.packet_log = PacketLog()
        graph.msg_connect(graph.assembler, "pdus", graph.packet_log, "pdus")
        Qt.QApplication.instance().aboutToQuit.connect(lambda: describe_window(graph))
    return graph


del sys.argv[0]
sys.path.insert(0, str(Path(sys.argv[0]).parent))  # where GRC puts embedded blocks
example, name = runpy.run_path(sys.argv[0]), Path(sys.argv[0]).stem
example["main"](with_handle)
