"""What the installation tests share: running commands as a user with no set-up of their own."""

import filecmp
import os
import subprocess
import sys
import sysconfig
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
BASE_PYTHON = Path(sys.base_prefix) / "bin" / f"python{sysconfig.get_python_version()}"
SITE = Path(f"lib/python{sysconfig.get_python_version()}/site-packages")
GRC_BLOCKS = Path("share/gnuradio/grc/blocks")
GRC_FILES = sorted(path.name for path in REPOSITORY.glob("grc/*.yml"))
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


def exports(doctor_output):
    """What the doctor says to run before GRC, in a virtual environment."""
    return [line for line in doctor_output.splitlines() if line.startswith("     export ")]


def follow_doctor(*doctor, **variables):
    """Paste the doctor's fixes into a shell until it is content; return the lines pasted."""
    pasted = []
    for _ in range(4):
        script = "\n".join([*pasted, '"$@"; echo "status $?"'])
        output = run("sh", "-c", script, "sh", *doctor, **variables)
        if output.endswith("status 0\n"):
            return pasted + exports(output)
        assert fixes(output), output
        assert all(fix.startswith("export ") for fix in fixes(output)), output
        pasted += fixes(output)
    raise AssertionError(f"the fixes did not help: {pasted}")


def check_usable(prefix, tmp_path):
    """The commands run, and after the doctor's fixes GRC compiles an example that runs too."""
    assert sorted(path.name for path in (prefix / GRC_BLOCKS).glob("intforce_*")) == GRC_FILES
    assert "clll-svd" in run(prefix / "bin/intforce", "demo", __file__)
    run(prefix / "bin/intforce", "send", __file__, "-o", "sent", cwd=tmp_path)
    run(prefix / "bin/intforce", "receive", "sent.sigmf-meta", "-o", "received", cwd=tmp_path)
    assert filecmp.cmp(__file__, tmp_path / "received", shallow=False)
    pasted = follow_doctor(prefix / "bin/intforce", "doctor")
    assert not any("LD_LIBRARY_PATH" in line for line in pasted)
    example = prefix / "share/gnuradio/examples/intforce/loopback_clll.grc"
    script = "\n".join([*pasted, 'grcc "$1" && "$2" loopback_clll.py'])
    assert "BER" in run(
        "sh", "-ec", script, "sh", example, BASE_PYTHON, cwd=tmp_path, HOME=tmp_path
    )
    return pasted
