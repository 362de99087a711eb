"""ping, TCP and a UDP flood between two hosts that have no link but the example's.

Each host is a new network namespace, so no packet can reach any real network.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from virtual_radio import HERE, PATIENCE

pytestmark = [pytest.mark.radio, pytest.mark.timeout(600)]

RATE = 300_000

ECHO_SERVER = """
import socket, sys
flood = socket.socket(type=socket.SOCK_DGRAM)
flood.bind((sys.argv[1], 5001))
with socket.create_server((sys.argv[1], 5000)) as server:
    print(flush=True)
    with server.accept()[0] as peer:
        peer.sendall(peer.makefile("rb").read())
    sys.stdin.read()
"""

ECHO_CLIENT = """
import random, socket, sys
data = random.Random(0).randbytes(12_000)
with socket.create_connection((sys.argv[1], 5000)) as peer:
    peer.sendall(data)
    peer.shutdown(socket.SHUT_WR)
    assert peer.makefile("rb").read() == data
"""

FLOOD_OF_4_MBIT_PER_S = """
import itertools, socket, sys, time
sender, start = socket.socket(type=socket.SOCK_DGRAM), time.monotonic()
for count in itertools.count():
    time.sleep(max(0, start + count * 1400 * 8 / 4e6 - time.monotonic()))
    sender.sendto(bytes(1400), (sys.argv[1], 5001))
"""


class Host:
    """A network namespace, which lasts as long as the programs in it."""

    def __init__(self, address):
        self.address, self._programs = address, []
        self.pid = self._start("unshare", "--net", "sh", "-c", "echo; exec cat").pid
        assert self._programs[0].stdout.readline()
        self.namespace = f"/proc/{self.pid}/ns/net"

    def _start(self, *command):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._programs.append(subprocess.Popen(command, **pipes))
        return self._programs[-1]

    def python(self, source, *arguments):
        command = sys.executable, "-c", source, *arguments
        return self._start("nsenter", f"--net={self.namespace}", *command)

    def bring_up(self, interface):
        run_in(self.pid, "ip", "address", "add", f"{self.address}/24", "dev", interface)
        run_in(self.pid, "ip", "link", "set", interface, "up")

    def ping(self, other, count, *options):
        """Goes on until it has so many answers."""
        run_in(self.pid, "ping", "-n", f"-c{count}", "-i0.1", "-w100", *options, other.address)

    def close(self):
        for program in self._programs:
            program.kill()
            program.communicate()


def run_in(pid, *command):
    command = ["nsenter", f"--net=/proc/{pid}/ns/net", *map(str, command)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stdout + done.stderr


def interfaces(pid):
    return set(re.findall(r"(\w+):", Path(f"/proc/{pid}/net/dev").read_text()))


@pytest.fixture
def hosts(bench):
    if os.geteuid() != 0 or not os.path.exists("/dev/net/tun"):
        pytest.skip("making a TUN device needs root and /dev/net/tun")
    pair = Host("192.168.200.1"), Host("192.168.200.2")
    yield pair
    for host in pair:
        host.close()


def check_link(bench, a, b, sender):
    """`sender` is the program at a's end."""
    a.ping(b, 5)
    b.ping(a, 2, "-s1472", "-Mdo")

    assert b.python(ECHO_SERVER, b.address).stdout.readline()
    assert a.python(ECHO_CLIENT, b.address).wait(PATIENCE) == 0

    a.python(FLOOD_OF_4_MBIT_PER_S, b.address)
    bench.wait_until(lambda: "is over max_delay=0.1 s behind" in sender.console())
    a.ping(b, 10)


def test_through_the_simulated_channel(bench, hosts, generate):
    link = bench.start(generate("ip_loopback", bench.folder), f"--samp-rate={RATE}")
    pid = link.process.pid
    bench.wait_until(lambda: link.console().count("Allocated virtual") == 2)
    for host, interface in zip(hosts, ["intforce0", "intforce1"], strict=True):
        run_in(pid, "ip", "link", "set", interface, "netns", host.pid)
        host.bring_up(interface)
    check_link(bench, *hosts, link)
    link.interrupt()
    assert "A to B: packets" in link.console() and "B to A: packets" in link.console()


def test_between_two_virtual_usrps_on_two_frequencies(bench, hosts, generate):
    program, radio = generate("uhd_ip", bench.folder), bench.options("usrp", rate=RATE)
    swapped = ["--tx-freq=2.47e9", "--rx-freq=2.42e9"]
    ends = [
        bench.start(HERE / "hosted.py", host.namespace, program, *radio, *frequencies)
        for host, frequencies in zip(hosts, [[], swapped], strict=True)
    ]
    bench.wait_until(lambda: all("virtual radio: listening" in end.console() for end in ends))
    for host, end in zip(hosts, ends, strict=True):
        assert "intforce0" not in interfaces(end.process.pid)
        host.bring_up("intforce0")
    check_link(bench, *hosts, ends[0])
    for end in ends:
        end.interrupt()
        assert end.console().count("virtual radio: opened") == 1
