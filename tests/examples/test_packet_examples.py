"""The packet examples that need no radio, compiled and run."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import textwrap
import time

import pytest

NAMES = ("adaptive_link", "packet_loopback", "own_blocks", "zeromq_transmitter", "zeromq_receiver")


@pytest.fixture(scope="module")
def folder(generate, tmp_path_factory):
    folder = tmp_path_factory.mktemp("packet_examples")
    for name in NAMES:
        generate(name, folder)
    return folder


def test_two_processes_joined_by_zeromq(folder):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = f"--port={probe.getsockname()[1]}"
    assert "'tcp://127.0.0.1:' + str(port)" in (folder / "zeromq_transmitter.py").read_text()
    printed, wanted = folder / "printed", b"two processes".hex(" ")
    commands = [
        ["zeromq_receiver.py", port],
        ["zeromq_transmitter.py", port, "--text=two processes", "--mcs=2"],
    ]
    with printed.open("w") as output:
        processes = [
            subprocess.Popen([sys.executable, *command], cwd=folder, stdout=output)
            for command in commands
        ]
    try:
        deadline = time.monotonic() + 90
        while printed.read_text().count(wanted) < 8:
            assert time.monotonic() < deadline and all(p.poll() is None for p in processes)
            time.sleep(0.1)
        for process in reversed(processes):
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=30) == 0
    finally:
        for process in processes:
            process.kill()
            process.wait()
    assert "(mcs . 2)" in printed.read_text()
    sequences = re.findall(r"\(sequence \. (\d+)\)", printed.read_text())
    assert sequences[:8] == list("01234567")


PRELUDE = """
import itertools, json, sys, time
from unittest import mock
import pmt
from gnuradio import blocks
from PyQt5 import Qt

def run_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        application.processEvents()
        time.sleep(0.01)

def post(payload):
    pdu = pmt.cons(pmt.make_dict(), pmt.init_u8vector(len(payload), list(payload)))
    graph.transmitter._post(pmt.intern("pdus"), pdu)

def payloads(store):
    pdus = map(store.get_message, range(store.num_messages()))
    return [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus]

def arrivals(count=30, size=300):
    # A burst in a deep fade is never found, so markers follow until each receiver has one.
    marker = bytes([next(rounds)])
    for _ in range(count):
        post(marker * size)

    def marked(polls=itertools.count()):
        if next(polls) % 20 == 0:
            post(marker)
        return all(marker in payloads(store) for store in stores)

    run_until(marked)
    return [payloads(store).count(marker * size) for store in stores]

def choose(name, text):
    box = getattr(graph, f"_{name}_combo_box")
    assert box.findText(text) >= 0
    box.setCurrentText(text)

def slide(name, value):
    getattr(graph, f"_{name}_win").d_widget.counter.setValue(value)

application = Qt.QApplication([])
module = __import__(sys.argv[1])
graph, results = getattr(module, sys.argv[1])(), {}
module.snippets_main_after_init(graph)
"""
# Stands in for the strobe, so that each setting gets a known number of packets.
DRIVER = (
    PRELUDE
    + """
graph.msg_disconnect(graph.packets, "strobe", graph.transmitter, "pdus")
rounds, stores = itertools.count(), [blocks.message_debug(), blocks.message_debug()]
for receiver, store in zip([graph.assembler, graph.baseline], stores):
    graph.msg_connect(receiver, "pdus", store, "store")
graph.start()
graph.show()
exec(sys.argv[2])
shown = lambda: [label.text() for label in graph._status_win.findChildren(Qt.QLabel)]
run_until(lambda: str(graph.assembler.packets()) in shown())
graph.stop()
graph.wait()
for _ in range(10):  # the last values may widen their columns, one layout after another
    application.processEvents()
for bar in graph.findChildren(Qt.QToolBar):
    assert bar.width() >= bar.sizeHint().width(), "a menu is folded away"
assert graph.top_scroll.horizontalScrollBar().maximum() == 0, "the window is too narrow"
assert graph.top_scroll.verticalScrollBar().maximum() == 0, "the window is too low"
json.dump(results, open("results.json", "w"))
"""
)


def drive(folder, name, steps, driver=DRIVER):
    """What the steps put in `results`: packets through the separate blocks, and the baseline."""
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder)}
    command = [sys.executable, "-c", driver, name, textwrap.dedent(steps)]
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=170
    )
    output = done.stdout + done.stderr
    assert done.returncode == 0 and "Traceback" not in output, output
    return json.loads((folder / "results.json").read_text())


def test_loopback_shows_its_state_and_follows_its_controls(folder):
    steps = """
        results["start"] = arrivals(100)
        graph.channel = channel = mock.Mock(wraps=graph.channel)
        slide("snr_db", 35), choose("order", "16"), choose("code", "cc-1/2")
        choose("method", "successive"), choose("tone", "-10 dB")
        channel.set_tones.assert_called_with([(0.137, -10)])
        results["tone"] = arrivals()
        choose("tone", "off"), slide("doppler", 300), choose("retrain", "4")
        channel.set_doppler.assert_called_with(300 / graph.samp_rate)
        results["retrained"] = arrivals(size=1000)
        slide("doppler", 0), choose("retrain", "never"), slide("iq_phase", 20)
        channel.set_iq_phase_deg.assert_called_with(20)
        slide("iq_phase", 0), choose("code", "none"), choose("interferer", "-10 dB")
        channel.set_interferer_db.assert_called_with(-10)
        choose("third", "3")
        results["nulled"] = arrivals()
    """
    results = drive(folder, "packet_loopback", steps)
    integer_forcing, mmse = results.pop("start")
    assert integer_forcing >= 85 and integer_forcing > mmse
    assert min(good for good, _ in results.values()) >= 18, results


def test_own_blocks_beat_mmse_and_carry_every_kind_of_packet(folder):
    steps = """
        graph.baseline.set_method("mmse")
        results["mmse"] = arrivals(150)
        slide("snr_db", 35), choose("code", "cc-1/2"), graph.transmitter.set_retrain(4)
        results["longest"] = arrivals(3, size=4096)
        choose("order", "16"), graph.transmitter.set_precoder("golden")
        results["golden"] = arrivals(5)
    """
    results = drive(folder, "own_blocks", steps)
    own, mmse = results["mmse"]
    assert own >= 100 and own > mmse
    assert results["longest"][0] >= 2 and results["golden"][0] >= 4


def test_the_adaptive_link_follows_its_slider_up_and_down(folder):
    steps = """
        plot = blocks.message_debug()
        graph.msg_connect(graph.history, "mcs", plot, "store")
        graph.start(), graph.show()
        plotted = lambda: pmt.to_python(pmt.cdr(plot.get_message(plot.num_messages() - 1)))[-1]
        for snr_db, formats in (40, (8, 9)), (8, (1,)), (40, (8, 9)):
            slide("snr_db", snr_db)
            run_until(lambda: plot.num_messages() and plotted() in formats)
            before = graph.receiver.packets()
            run_until(lambda: graph.receiver.packets() > before + 5)
        labels = graph._status_win.findChildren(Qt.QLabel)
        run_until(lambda: "MCS 9 retrain 16" in [label.text() for label in labels])
        graph.stop(), graph.wait()
        json.dump(graph.status.fields(), open("results.json", "w"))
    """
    shown = drive(folder, "adaptive_link", steps, PRELUDE + "exec(sys.argv[2])")
    assert shown["best format"].startswith("MCS") and "bit/s" in shown["bit rate"]
