"""Settings and fixtures for all tests. They run against the installed module."""

import faulthandler
import inspect
import os
from pathlib import Path

import pytest
from gnuradio.intforce import intforce_python as kernels
from hypothesis import HealthCheck, settings

# The same examples on every run, and no verdict that depends on how busy the machine is.
settings.register_profile(
    "repeatable", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")

os.environ.setdefault("MPLBACKEND", "Agg")

REAL_STDERR = pytest.StashKey[int]()


def pytest_addoption(parser):
    parser.addoption("--installation", action="store_true", help="also test each way to install")
    parser.addoption("--radios", action="store_true", help="also run the radio and IP examples")


def pytest_configure(config):
    config.stash[REAL_STDERR] = os.dup(2)


def pytest_timeout_set_timer(item, settings):
    """Print every stack and end the process, which pytest-xdist reports and replaces.

    A signal cannot end a flowgraph whose C++ threads hang. The plugin's own thread needs the GIL,
    and prints to a worker's stdout, which nobody reads.
    """
    stderr = item.config.stash[REAL_STDERR]
    faulthandler.dump_traceback_later(settings.timeout, exit=True, file=stderr)
    return True


def pytest_timeout_cancel_timer(item):
    faulthandler.cancel_dump_traceback_later()
    return True


def pytest_runtest_setup(item):
    if item.get_closest_marker("installation") and not item.config.getoption("installation"):
        pytest.skip("builds the module afresh; run scripts/test --all")
    if item.get_closest_marker("radio") and not item.config.getoption("radios"):
        pytest.skip("runs flowgraphs in real time; run scripts/test --all")


@pytest.fixture(scope="session")
def measured_data():
    """The folder of measured channels and captures, which are not in the repository."""
    folder = os.environ.get("INTFORCE_TEST_DATA")
    if not folder:
        pytest.skip("INTFORCE_TEST_DATA does not name the folder of measured data")
    if not Path(folder).is_dir():
        pytest.fail(f"INTFORCE_TEST_DATA={folder} is not a folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def installed_share():
    """The share/gnuradio folder that was installed together with the module under test."""
    from gnuradio import intforce

    folders = (prefix / "share/gnuradio" for prefix in Path(intforce.__file__).parents)
    return next(folder for folder in folders if (folder / "examples/intforce").is_dir())


@pytest.fixture(scope="session")
def grc(installed_share):
    """GNU Radio Companion without its window, knowing the stock blocks and the installed ones."""
    from gnuradio import gr
    from gnuradio.grc.core.platform import Platform

    parts = (gr.major_version(), gr.api_version(), gr.minor_version())
    settings = {"version": gr.version(), "version_parts": parts, "prefs": gr.prefs()}
    if "install_prefix" in inspect.signature(Platform.Config).parameters:
        settings["install_prefix"] = gr.prefix()
    platform = Platform(**settings)
    platform.build_library([*platform.config.block_paths, str(installed_share / "grc/blocks")])
    return platform


@pytest.fixture(params=kernels.instruction_sets(), scope="module")
def instruction_set(request):
    """Runs a test on each instruction set that this processor has."""
    before = kernels.instruction_set()
    kernels.use_instruction_set(request.param)
    yield
    kernels.use_instruction_set(before)
