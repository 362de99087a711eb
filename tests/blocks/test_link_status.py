"""What link_status prints and shows."""

import io
import os
import subprocess
import sys
import threading
import time

import numpy as np
import pmt
import pytest
from flowgraphs import pdu, wait_for
from gnuradio import gr, intforce
from gnuradio.pdu import pdu_remove

STATUS = {
    "packets": 1234,
    "missed": 26,
    "evm_db": -18.04,
    "level_dbfs": np.array([-12.2, -30.7]),
    "crc_failures": 5,
    "header_failures": 6,
    "bad_samples": 0,
    "snr_db": 21.26,
    "carrier_offset_hz": -1500.2,
    "order": 16,
    "code": "cc-1/2",
    "precoder": "none",
    "retrain": 16,
}
LINE = (
    "IF: packets 1,234, missed 26, loss 2.1%, CRC failures 5, header failures 6, SNR 21.3 dB, "
    "EVM -18.0 dB, levels -12 / -31 dBFS, offset -1,500 Hz, format 16-QAM cc-1/2 retrain 16"
)


def printed(capsys, messages, pause=0.0, linger=lambda: False, **settings):
    graph, status = gr.top_block(), intforce.link_status("IF", **settings)
    graph.msg_connect(pdu_remove(pmt.PMT_NIL), "pdus", status, "status")
    graph.start()
    for port, message in messages:
        status._post(pmt.intern(port), message)
        time.sleep(pause)
    wait_for(lambda: not linger())
    graph.stop()
    graph.wait()
    return capsys.readouterr().out.splitlines()


def test_the_last_state_is_printed_when_the_flowgraph_stops(capsys):
    messages = [("status", pmt.to_pmt(STATUS | {"packets": n})) for n in (1, 2, 1234)]
    assert printed(capsys, messages, period=1000) == [LINE]


def test_a_flood_prints_one_line_a_period(capsys, monkeypatch):
    periods, wait = [], threading.Event.wait

    def counted(event, seconds=None):
        periods.append(seconds)
        return wait(event, seconds)

    monkeypatch.setattr(threading.Event, "wait", counted)
    messages = [("status", pmt.to_pmt(STATUS | {"packets": n})) for n in range(935, 1235)]
    lines = printed(capsys, messages, pause=0.002, period=0.1)
    assert len(lines) <= periods.count(0.1) + 1
    assert lines[-1] == LINE


def test_a_state_is_printed_once_and_needs_no_later_message(capsys):
    seen = []

    def nothing_yet():
        seen.extend(capsys.readouterr().out.splitlines())
        return not seen

    later = printed(capsys, [("status", pmt.to_pmt(STATUS))] * 5, 0.03, nothing_yet, period=0.01)
    assert (seen, later) == ([LINE], [])


def test_a_period_of_zero_prints_nothing(capsys):
    assert printed(capsys, [("status", pmt.to_pmt(STATUS))], period=0) == []


@pytest.mark.parametrize(
    ("packets", "missed", "loss"),
    [(0, 0, None), (9, 0, "0.0%"), (9999, 1, "<0.1%"), (1, 9999, ">99.9%"), (0, 3, "100.0%")],
)
def test_loss_is_never_rounded_to_all_or_nothing(packets, missed, loss):
    status = intforce.link_status(period=0)
    status._post(pmt.intern("status"), pmt.to_pmt({"packets": packets, "missed": missed}))
    status.stop()
    assert status.fields().get("loss") == loss


def test_the_recent_state_stands_beside_the_totals(capsys):
    status = {"packets": 105, "missed": 60, "inferred": 55, "recent_loss": 0.0, "bit_rate": 2.5e6}
    assert printed(capsys, [("status", pmt.to_pmt(status | {"silent_seconds": 0.1}))]) == [
        "IF: packets 105, missed 60 (55 by timing), loss 36.4%, recent loss 0%, bit rate 2.5 Mbit/s"
    ]


def test_a_silence_is_printed_each_time_it_gains_a_digit(capsys):
    status = intforce.link_status("IF", period=0)
    for seconds in range(30):
        state = {"packets": 3, "silent_seconds": float(seconds), "bit_rate": 2e3 * (seconds < 1)}
        status._take_status(pmt.to_pmt(state))
        status._print()
    assert capsys.readouterr().out.splitlines() == [
        "IF: packets 3, bit rate 2.0 kbit/s",
        "IF: packets 3, bit rate 0.0 kbit/s, silent for 2 s",
        "IF: packets 3, bit rate 0.0 kbit/s, silent for 10 s",
    ]


def test_rare_counters_appear_once_they_count(capsys):
    status = pmt.to_pmt({"packets": 0, "bad_samples": 7, "unknown_versions": 0})
    assert printed(capsys, [("status", status)]) == ["IF: packets 0, bad samples 7"]


@pytest.mark.parametrize(
    ("payload", "shown"),
    [
        ("grüß\n".encode(), '"grüß"'),
        (b"a" * 40, '"' + "a" * 32 + '"...'),
        (b"\x1b[2J", "4 bytes"),
        (b"\xff" * 1500, "1,500 bytes"),
    ],
)
def test_a_payload_is_shown_only_if_it_is_text(capsys, payload, shown):
    assert printed(capsys, [("pdus", pdu(payload))]) == [f"IF: payload {shown}"]


def test_other_messages_change_nothing(capsys):
    odd = [pmt.PMT_NIL, pmt.from_long(1), pmt.to_pmt({"snr_db": 3.0})]
    messages = [(port, message) for port in ("status", "pdus") for message in odd]
    messages = [("status", pmt.to_pmt(STATUS)), *messages, ("status", pdu(b"x"))]
    assert printed(capsys, messages, pause=0.002, period=1000) == [LINE]


def test_a_status_that_cannot_be_read_is_counted_once_and_the_next_is_shown(capfd):
    status = intforce.link_status(period=0)
    status._take_status(pmt.to_pmt(STATUS | {"snr_db": "high"}))
    assert status.fields() == status.fields() == {} and status._refused.count == 1
    status._take_status(pmt.to_pmt({"packets": 3}))
    assert status.fields() == {"packets": "3"}


@pytest.mark.parametrize("settings", [{"period": -1}, {"period": "1"}, {"label": 3}])
def test_bad_parameters_are_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        intforce.link_status(**settings)


WIDGET = """
import pmt
from gnuradio import gr, intforce
from PyQt5 import Qt

application, graph = Qt.QApplication([]), gr.top_block()
sender, receiver = intforce.burst_transmitter(), intforce.burst_receiver(sample_rate=1e6)
status, unwired = intforce.link_status(period=0), intforce.link_status(period=0)
widget, other = status.widget(), unwired.widget()
for antenna in range(2):
    graph.connect((sender, antenna), (receiver, antenna))
graph.msg_connect(receiver, "status", status, "status")
graph.msg_connect(receiver, "status", unwired, "status")
graph.msg_connect(receiver, "pdus", status, "pdus")
graph.msg_connect(status, "reset", receiver, "reset")
graph.start()


def wait_for(*texts):
    labels = {}
    while not set(texts) <= labels.keys():
        application.processEvents(Qt.QEventLoop.WaitForMoreEvents)
        labels = {label.text(): label for label in widget.findChildren(Qt.QLabel)}
    return labels


for _ in range(17):
    sender.post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(4, list(b"<hr>"))))
labels = wait_for('"<hr>"', "Packets", "17", "Loss", "0.0%", "0%", "EVM", "-12 / -12 dBFS")
assert labels['"<hr>"'].textFormat() == Qt.Qt.PlainText
assert other.findChild(Qt.QPushButton).isHidden()
assert not widget.findChild(Qt.QPushButton).isHidden()
widget.findChild(Qt.QPushButton).click()
assert not {"17", "0.0%"} & wait_for("–").keys() and receiver.packets() == 0
graph.stop()
graph.wait()
"""


def test_the_widget_follows_a_link_resets_it_and_keeps_text_plain():
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    subprocess.run([sys.executable, "-c", WIDGET], env=environment, check=True, timeout=120)


def test_a_payload_that_the_console_cannot_encode_is_escaped(capsys, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "latin-1")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", console)
        printed(capsys, [("pdus", pdu("é π".encode()))], period=1000)
    assert console.buffer.getvalue() == b'IF: payload "\xe9 \\u03c0"\n'


def test_an_mcs_shows_as_its_number_beside_the_best():
    status = intforce.link_status(period=0)
    status._take_status(pmt.to_pmt(STATUS | {"mcs": 4, "code": "mcs-4", "best_mcs": 6}))
    fields = status.fields()
    assert (fields["format"], fields["best format"]) == ("MCS 4 retrain 16", "MCS 6")
