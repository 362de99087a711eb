"""The packet examples that need no radio, compiled and run."""

import os
import re
import signal
import socket
import subprocess
import sys
import time

import pytest

NAMES = ("packet_loopback", "zeromq_transmitter", "zeromq_receiver")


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
        ["zeromq_transmitter.py", port, "--text=two processes", "--code=cc-1/2"],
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
    assert "(code . cc-1/2)" in printed.read_text()
    sequences = re.findall(r"\(sequence \. (\d+)\)", printed.read_text())
    assert sequences[:8] == list("01234567")


DRIVE_LOOPBACK = """
import time
from PyQt5 import Qt
from packet_loopback import packet_loopback

def run_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        application.processEvents()
        time.sleep(0.01)

application = Qt.QApplication([])
graph = packet_loopback()
graph.start()
graph.show()
run_until(lambda: graph.receiver.packets() >= 10 and int(graph._found_label_label.text()) >= 10)
graph.set_order(16)
graph.set_code("cc-1/2")
graph.set_method("successive")
before = graph.receiver.packets()
run_until(lambda: graph.receiver.packets() >= before + 10)
graph.set_snr_db(5)
run_until(lambda: int(graph._lost_label_label.text()) >= 10)
graph.stop()
graph.wait()
"""


def test_loopback_shows_its_counters_and_follows_its_controls(folder):
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": str(folder)}
    done = subprocess.run(
        [sys.executable, "-c", DRIVE_LOOPBACK],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        timeout=150,
    )
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr
