"""Uses the installed .deb as a new user would, then removes it.

scripts/test-systems runs this in a throwaway root that has no network and no pytest.
"""

import os
import pwd
import random
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

SHARE = Path("/usr/share/gnuradio")
# Radios are never started here, and only root can make a TUN device.
ONLY_COMPILED = ("uhd_", "soapy_", "iio_", "network_tuntap")
HOME = Path(tempfile.mkdtemp())
PAYLOAD = random.Random(1).randbytes(20_000)


def start(*command, **variables):
    """Start a command as an ordinary user: the process, and the file that takes its output."""
    user = pwd.getpwnam("nobody")
    os.chown(HOME, user.pw_uid, user.pw_gid)
    handle, log = tempfile.mkstemp()
    process = subprocess.Popen(
        command,
        cwd=HOME,
        env={"HOME": HOME, "PATH": "/usr/bin", **variables},
        user=user.pw_uid,
        group=user.pw_gid,
        stdin=subprocess.DEVNULL,
        stdout=handle,
        stderr=handle,
    )
    os.close(handle)
    return process, Path(log)


def finish(process, log):
    status = process.wait(timeout=300)
    assert status == 0 and "Traceback" not in log.read_text(), (process.args, log.read_text())
    return log.read_text()


def run(*command):
    return finish(*start(*command))


def interrupt(process, log):
    assert process.poll() is None, log.read_text()
    process.send_signal(signal.SIGINT)
    return finish(process, log)


def wait_until(condition, process, log):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None and time.monotonic() < deadline, log.read_text()
        time.sleep(0.2)


def handles_sigterm(process):
    """GRC's programs catch it once their flowgraph has started."""
    caught = Path(f"/proc/{process.pid}/status").read_text().split("SigCgt:")[1].split()[0]
    return int(caught, 16) >> (signal.SIGTERM - 1) & 1


def check_command():
    assert "FAIL" not in run("intforce", "doctor")
    assert "clll-svd" in run("intforce", "demo")
    sweep = ["ber", "--antennas", "2x2", "--snr", "0", "--methods", "mmse", "--out", "ber.csv"]
    run("intforce", "sweep", *sweep)
    assert "mmse" in (HOME / "ber.csv").read_text()


def check_send_and_receive():
    (HOME / "sent").write_bytes(PAYLOAD)
    run("intforce", "send", "sent", "-o", "tx", "--code", "cc-1/2")
    run("intforce", "receive", "tx.sigmf-meta", "-o", "received")
    assert (HOME / "received").read_bytes() == PAYLOAD


def run_window(program):
    window = start("python3", program, QT_QPA_PLATFORM="offscreen")
    wait_until(lambda: handles_sigterm(window[0]), *window)
    time.sleep(3)
    interrupt(*window)


def run_zeromq_pair():
    receiver = start("python3", "-u", "zeromq_receiver.py")
    transmitter = start("python3", "zeromq_transmitter.py", "--text=packaged")
    wait_until(lambda: b"packaged".hex(" ") in receiver[1].read_text(), *receiver)
    interrupt(*transmitter)
    interrupt(*receiver)


def check_examples():
    examples = sorted(SHARE.glob("examples/intforce/*.grc"))
    run("grcc", "-o", ".", *examples)
    for example in examples:
        graph = yaml.safe_load(example.read_text())
        options = graph["options"]["parameters"]
        program = f"{options['id']}.py"
        assert (HOME / program).exists(), f"{example.name} did not compile"
        if any(block["id"].startswith(ONLY_COMPILED) for block in graph["blocks"]):
            continue
        print("    running", program, flush=True)
        if options["generate_options"] == "qt_gui":
            run_window(program)
        elif program == "zeromq_receiver.py":
            run_zeromq_pair()
        elif program == "recording_receiver.py":
            run("python3", program, "--recording=tx.sigmf-data", "--output=payloads")
            assert PAYLOAD[:100] in (HOME / "payloads").read_bytes()
        elif program != "zeromq_transmitter.py":
            assert "BER" in run("python3", program)


def check_removal():
    subprocess.run(["dpkg", "--remove", "gr-intforce"], check=True, stdout=subprocess.DEVNULL)
    assert not list(Path("/usr").rglob("*intforce*"))


if __name__ == "__main__":
    if not Path("/tmp/gr-intforce.deb").exists():
        sys.exit("this removes the package, and is only for scripts/test-systems")
    for check in (
        check_command,
        check_send_and_receive,
        check_examples,
        check_removal,
    ):
        check()
        print("ok ", check.__name__, flush=True)
