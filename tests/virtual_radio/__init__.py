"""Runs programs on the virtual radio of driver.cc, and on nothing else.

Radio drivers broadcast to find devices. So each program runs in a new network namespace that has
only loopback, where SoapySDR knows no other driver, and is told the device's name.
"""

import functools
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
BRIDGE = HERE.parents[1] / "build/uhd-bridge"
RATE = 100_000
PATIENCE = 120
SLACK = 0.5
"""Seconds by which the virtual radio delays all that it sends; see streams.h."""

# Runs inside the namespace, and becomes the program only if it finds no network there.
GUARD = """
import os, socket, sys
interfaces = [name for _, name in socket.if_nameindex()]
if interfaces != ["lo"]:
    sys.exit(f"the namespace has the interfaces {interfaces}")
os.execv(sys.executable, [sys.executable, *sys.argv[1:]])
"""


def isolated(*arguments):
    """The command that runs Python with these arguments, away from any network."""
    as_root = [] if os.geteuid() == 0 else ["--map-root-user"]
    return ["unshare", "--net", *as_root, sys.executable, "-c", GUARD, *map(str, arguments)]


@functools.cache
def why_not_isolated():
    """Empty if `isolated` works here."""
    try:
        done = subprocess.run(isolated("-c", ""), capture_output=True, text=True, timeout=PATIENCE)
    except FileNotFoundError as error:
        return str(error)
    return (done.stderr.strip() or "unshare failed") if done.returncode else ""


def build_driver(folder):
    """Compiles the driver, and returns the environment in which it is the only one."""
    plugins, empty = folder / "plugins", folder / "empty"
    plugins.mkdir()
    empty.mkdir()
    options = ["-std=c++17", "-O1", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
    files = [HERE / "driver.cc", "-lSoapySDR", "-o", plugins / "libvirtual.so"]
    without_sanitizer = {key: value for key, value in os.environ.items() if key != "LD_PRELOAD"}
    compiler = os.environ.get("CXX", "c++")
    subprocess.run([compiler, *options, *files], env=without_sanitizer, check=True)
    modules = next(BRIDGE.glob("usr/lib/**/uhd/modules"), None)
    assert modules, f"{BRIDGE} is missing; run scripts/setup --installation-tests"
    return os.environ | {
        "SOAPY_SDR_ROOT": str(empty),
        "SOAPY_SDR_PLUGIN_PATH": str(plugins),
        "UHD_MODULE_PATH": str(modules),
        "QT_QPA_PLATFORM": "offscreen",
        "XDG_CONFIG_HOME": str(folder / "settings"),
        # Fresh memory is then never zero by luck, which shows a driver's uninitialised members.
        "MALLOC_PERTURB_": "1",
    }


class Bench:
    """Programs that share one air. Their output goes to files in `folder`."""

    def __init__(self, folder, environment):
        self.folder = folder
        self._environment, self._programs = environment, []

    def device(self, like, **habits):
        """The driver's arguments."""
        settings = {"air": "air", "like": like, **habits}
        return ",".join(f"{key}={value}" for key, value in settings.items())

    def options(self, like, rate=RATE, **habits):
        """What names this radio to an example: a UHD one for "usrp", and otherwise a Soapy one.

        A `rate` of None leaves the example its own.
        """
        device, rates = self.device(like, **habits), [f"--samp-rate={rate}"] if rate else []
        if like == "usrp":
            return [f"--device=type=soapy,driver=virtual,{device}", *rates]
        # The example then takes the settings for `like`, and SoapySDR the later of the two names.
        return [f"--driver={like}", f"--device=driver=virtual,{device}", *rates]

    def on_the_air(self):
        """The `index` and the `samples` of all that was lately sent on the one frequency in use."""
        slot = [("index", "i8"), ("samples", "c8", 2)]
        paths = [path for path in self.folder.glob("air-*") if path.stat().st_size]
        slots = np.memmap(*paths, slot, "r") if paths else np.empty(0, slot)
        sent = slots[slots["index"] > 0]
        return sent[sent["index"].argsort()]

    def start(self, *arguments):
        log = self.folder / f"console-{len(self._programs)}.txt"
        self._programs.append(Program(isolated(*arguments), log, self._environment))
        return self._programs[-1]

    def wait_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            running = all(each.stopped or each.process.poll() is None for each in self._programs)
            consoles = "\n----\n".join(each.console()[-3000:] for each in self._programs)
            assert running and time.monotonic() < deadline, consoles
            time.sleep(0.1)

    def close(self):
        for program in self._programs:
            program.process.kill()
            program.process.communicate()
        for path in self.folder.glob("air-*"):
            path.unlink()


class Program:
    def __init__(self, command, log, environment):
        self._log, self.stopped = log, False
        with log.open("w") as output:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                cwd=log.parent,
                env=environment,
            )

    def console(self):
        return self._log.read_text(errors="replace")

    def tell(self, line):
        self.process.stdin.write(f"{line}\n".encode())
        self.process.stdin.flush()

    def wait(self):
        self.stopped = True
        return self.process.wait(PATIENCE)

    def interrupt(self):
        """Ctrl-C, which must end it cleanly."""
        self.process.send_signal(signal.SIGINT)
        assert self.wait() == 0 and "Traceback" not in self.console(), self.console()
