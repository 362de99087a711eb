# SPDX-License-Identifier: GPL-3.0-or-later
"""`intforce doctor`: checks the installation and prints the fix for each fault.

This file also runs on its own, when the package cannot be imported, so it uses only the standard
library. Each check runs in a new interpreter, which sees what other programs see and may crash.
"""

import argparse
import importlib.metadata
import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

PACKAGE = Path(__file__).absolute().parents[1]
SITE = PACKAGE.parents[1]
OLDEST_GNURADIO = (3, 10, 5)
GRC_FILE = "intforce_receiver.block.yml"
REBUILD = "delete the build folder, then build and install gr-intforce again"

# The pip package behind each module that is imported only when used. Debian adds "python3-".
OPTIONAL_PACKAGES = {
    "dask": "distributed",
    "distributed": "distributed",
    "h5py": "h5py",
    "joblib": "joblib",
    "matplotlib": "matplotlib",
    "tqdm": "tqdm",
}
CONDA_NAMES = {"matplotlib": "matplotlib-base"}

BINDING_PROBE = """
from gnuradio import blocks, gr, intforce
graph, sink = gr.top_block(), blocks.vector_sink_c(4)
block = intforce.clll(2, 2)
graph.connect(blocks.vector_source_c([1, 0, 0, 1], False, 4), (block, 0))
graph.connect(blocks.vector_source_f([0.01, 0.01], False, 2), (block, 1))
graph.connect(block, sink)
graph.run()
a, b, c, d = sink.data()
assert abs(a * d - b * c) == 1, f"the block gave A = {sink.data()} for the identity channel"
"""

GRC_PROBE = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
known = {"version": gr.version(), "prefs": gr.prefs(), "install_prefix": gr.prefix()}
settings = {name: known[name] for name in inspect.signature(Config).parameters if name in known}
print(*Config(**settings).block_paths, sep="\\n")
"""


class Finding(NamedTuple):
    """The outcome of one check. It is a fault if it has a fix."""

    subject: str
    detail: str
    fix: str = ""


def probe(code: str, python: str = sys.executable) -> tuple[str, str]:
    """Run `code` in a new interpreter: its output, and its error text, empty if it succeeded."""
    without_current_folder = "import sys; sys.path[:] = filter(None, sys.path)\n"
    command = [python, "-c", without_current_folder + code]
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=60)
    except (OSError, subprocess.TimeoutExpired) as error:
        return "", getattr(error, "strerror", "no answer within a minute")
    if done.returncode == 0:
        return done.stdout.strip(), ""
    crash = f"\nPython died of signal {-done.returncode}" if done.returncode < 0 else ""
    return "", (done.stderr + crash).strip() or f"exit status {done.returncode}"


def last_line(error: str) -> str:
    """The line of a traceback that names the cause."""
    return error.splitlines()[-1]


def install_command(*packages: str) -> str:
    """The command that installs `packages` for this Python and leaves NumPy as it is."""
    is_managed = Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()
    if sys.prefix == sys.base_prefix and Path(sys.prefix, "conda-meta").is_dir():
        names = [CONDA_NAMES.get(name, name) for name in packages]
        return shlex.join(["conda", "install", "-c", "conda-forge", *names])
    if sys.prefix != sys.base_prefix or not is_managed:
        pin = f"numpy=={importlib.metadata.version('numpy')}"
        return shlex.join([sys.executable, "-m", "pip", "install", pin, *packages])
    # A distribution's own Python refuses pip.
    if shutil.which("apt-get"):
        return "sudo apt-get install " + " ".join(f"python3-{name}" for name in packages)
    return f"install Python's {', '.join(packages)} with your system's package manager"


def export_command(variable: str, folder: Path) -> str:
    """The shell command that puts `folder` first on a search path."""
    rest = f':"${variable}"' if os.environ.get(variable) else ""
    return f"export {variable}={shlex.quote(str(folder))}{rest}"


def check_gnuradio() -> Finding:
    """Does this Python import a GNU Radio that is new enough?"""
    version, error = probe("from gnuradio import gr, blocks; print(gr.version())")
    if not error:
        if tuple(map(int, re.findall(r"\d+", version)[:3])) < OLDEST_GNURADIO:
            return Finding("GNU Radio", f"{version} is too old", "install 3.10.5 or later")
        return Finding("GNU Radio", f"{version} under {sys.executable}")
    if re.search(r"NumPy 1\.x|_ARRAY_API|multiarray", error):
        uninstall = shlex.join([sys.executable, "-m", "pip", "uninstall", "numpy"])
        return Finding("GNU Radio", "it was built for another NumPy than pip installed", uninstall)
    fix = "install GNU Radio 3.10.5 or later (on Debian: apt-get install gnuradio)"
    for python in filter(None, [companion_python(), "/usr/bin/python3"]):
        if not probe("from gnuradio import gr", python)[1]:
            venv = shlex.join([python, "-m", "venv", "--system-site-packages"])
            fix = f"install gr-intforce in a venv that sees GNU Radio: {venv} FOLDER"
            break
    return Finding("GNU Radio", f"{sys.executable}: {last_line(error)}", fix)


def import_fix(error: str) -> str:
    """What to do about the traceback `error` of importing the package."""
    cause = last_line(error)
    if "unknown base type" in cause:
        wanted = probe("import os; os.system('gnuradio-config-info --pybind')")[0]
        return (
            "the module's pybind11 ABI is not GNU Radio's. Use the compiler and the pybind11 "
            f"{wanted} that came with GNU Radio, not PyPI's: {REBUILD}"
        )
    if required := re.search(r"No module named '(filelock|scipy)'", cause):
        return install_command(required[1])
    if library := re.search(r"(libgnuradio-intforce\S*): cannot open", cause):
        for prefix in PACKAGE.parents[:6]:
            for pattern in ("lib*/", "lib/*-linux-*/"):
                for found in prefix.glob(pattern + library[1]):
                    return export_command("LD_LIBRARY_PATH", found.parent)
    if re.search(r"libgnuradio-(runtime|pmt)|undefined symbol", cause):
        return f"GNU Radio has changed since the module was built: {REBUILD}"
    if re.search(r"No module named 'gnuradio\.intforce'", cause):
        return export_command("PYTHONPATH", SITE)
    return REBUILD


def check_import() -> Finding:
    """Does `gnuradio.intforce` import, and is it the copy that this command belongs to?"""
    found, error = probe("import gnuradio.intforce as module; print(module.__path__[0])")
    if error:
        return Finding("import", last_line(error), import_fix(error))
    if not PACKAGE.samefile(found):
        return Finding("import", f"another copy hides {PACKAGE}", f"uninstall the one in {found}")
    return Finding("import", found)


def check_run(subject: str, code: str, success: str, python: str = sys.executable) -> Finding:
    """Does `code`, which uses the package, run under `python`?"""
    if error := probe(code, python)[1]:
        return Finding(subject, f"{python}: {last_line(error)}", import_fix(error))
    return Finding(subject, success)


def grc_folder() -> Path | None:
    """Where the block definitions of this copy were installed."""
    folders = (prefix / "share/gnuradio/grc/blocks" for prefix in PACKAGE.parents)
    return next((folder for folder in folders if (folder / GRC_FILE).exists()), None)


def point_grc_at_venv() -> str | None:
    """GRC never looks into a virtual environment by itself, so it is checked as it must be started.

    Returns the way to start it, unless the user has already prepared for that.
    """
    if sys.prefix == sys.base_prefix or not PACKAGE.is_relative_to(sys.prefix):
        return None
    exports = []
    for variable, folder in ("GRC_BLOCKS_PATH", grc_folder()), ("PYTHONPATH", SITE):
        searched = list(filter(None, os.environ.get(variable, "").split(os.pathsep)))
        if folder and str(folder) not in searched:
            exports.append(export_command(variable, folder))
            os.environ[variable] = os.pathsep.join([str(folder), *searched])
    launcher = Path(sys.prefix).parent.parent / "scripts/companion"
    if exports and launcher.exists():
        return f"start GRC with {shlex.quote(str(launcher))}"
    return "\n     ".join(["before you start GRC, run:", *exports]) if exports else None


def check_grc_path() -> Finding:
    """Will GNU Radio Companion find the block definitions of this copy?"""
    ours = grc_folder()
    if ours is None:
        return Finding("GRC blocks", f"{GRC_FILE} was not installed", REBUILD)
    searched, error = probe(GRC_PROBE)
    if error:
        absent = "No module named 'gnuradio.grc'" in error
        fix = "install GNU Radio Companion" if absent else "mend GNU Radio Companion's installation"
        return Finding("GRC blocks", last_line(error), fix)
    found = [file for path in searched.splitlines() for file in Path(path).rglob(GRC_FILE)]
    if not any(file.samefile(ours / GRC_FILE) for file in found):
        fix = export_command("GRC_BLOCKS_PATH", ours)
        return Finding("GRC blocks", f"GRC does not search {ours}", fix)
    # Of two definitions of a block, GRC keeps the later.
    if found[-1].read_bytes() != (ours / GRC_FILE).read_bytes():
        fix = f"uninstall the one in {found[-1].parent}"
        return Finding("GRC blocks", f"another version hides {ours}", fix)
    return Finding("GRC blocks", str(ours))


def companion_python() -> str | None:
    """The interpreter that runs GNU Radio Companion, and so the flowgraphs started from it."""
    companion = shutil.which("gnuradio-companion")
    if companion is None:
        return None
    with open(companion, errors="replace") as script:
        python = re.match(r"#!.*?(\S*python\S*)", script.readline())
    return shutil.which(python[1]) if python else None


def examine() -> Iterator[Finding]:
    """Every check that the ones before it leave meaningful."""
    yield (gnuradio := check_gnuradio())
    if gnuradio.fix:
        return
    yield (imported := check_import())
    if not imported.fix:
        yield check_run("binding", BINDING_PROBE, "the C++ block runs in a flowgraph")
    how_to_start = point_grc_at_venv()
    yield check_grc_path()
    if not imported.fix and (python := companion_python()):
        success = f"{python} imports the module"
        yield check_run("GRC's Python", "import gnuradio.intforce", success, python)
    if how_to_start:
        yield Finding("virtual environment", how_to_start)


def run(args: argparse.Namespace | None = None) -> int:
    """Print the findings; 0 if all is well, else 1."""
    faults = 0
    for subject, detail, fix in examine():
        print(f"{'FAIL' if fix else 'ok':<5}{subject}: {detail}", flush=True)
        if fix:
            print(f"     fix: {fix}")
            faults += 1
    absent = {pip for name, pip in OPTIONAL_PACKAGES.items() if not importlib.util.find_spec(name)}
    if absent and importlib.util.find_spec("numpy"):
        print(f"note some subcommands also need: {install_command(*sorted(absent))}")
    return 1 if faults else 0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The doctor takes no arguments."""
    parser.epilog = "The exit status is 0 if every check passes, and 1 if not."
