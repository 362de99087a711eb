"""What the installation tests share: running commands as a user with no set-up of their own."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
BASE_PYTHON = Path(sys.base_prefix) / "bin" / f"python{sysconfig.get_python_version()}"
SITE = Path(f"lib/python{sysconfig.get_python_version()}/site-packages")
GRC_BLOCKS = Path("share/gnuradio/grc/blocks")
SEARCH_PATHS = ("PYTHONPATH", "GRC_BLOCKS_PATH", "VIRTUAL_ENV")


def run(*command, status=0, cwd="/", **variables):
    """Run a command outside the checkout, check its exit status, and return all it printed."""
    environment = {name: value for name, value in os.environ.items() if name not in SEARCH_PATHS}
    done = subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        env=environment | {name: str(value) for name, value in variables.items()},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == status, done.stdout
    return done.stdout


def fixes(doctor_output):
    """The fixes that the doctor printed."""
    lines = doctor_output.splitlines()
    return [line.partition("fix: ")[2] for line in lines if line.startswith("     fix: ")]


def follow_doctor(*doctor, **variables):
    """Paste the doctor's fixes into a shell until it is content; return the lines pasted."""
    pasted = []
    for _ in range(4):
        script = "\n".join([*pasted, '"$@"; echo "status $?"'])
        output = run("sh", "-c", script, "sh", *doctor, **variables)
        if output.endswith("status 0\n"):
            return pasted
        assert fixes(output), output
        assert all(fix.startswith("export ") for fix in fixes(output)), output
        pasted += fixes(output)
    raise AssertionError(f"the fixes did not help: {pasted}")
