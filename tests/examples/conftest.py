import contextlib
from pathlib import Path

import pytest
import virtual_radio


@pytest.fixture(scope="session")
def generate(grc, installed_share):
    """Writes an installed example's Python code into a folder, and returns its path."""

    def generate_(name, folder):
        source = installed_share / "examples/intforce" / f"{name}.grc"
        _, program = grc.load_and_generate_flow_graph(str(source), str(folder))
        assert program, f"{name} does not compile"
        return Path(program)

    return generate_


@pytest.fixture(scope="session")
def radio_environment(tmp_path_factory):
    if reason := virtual_radio.why_not_isolated():
        pytest.skip(f"radio drivers only run in a network namespace of their own: {reason}")
    return virtual_radio.build_driver(tmp_path_factory.mktemp("driver"))


@pytest.fixture
def bench(radio_environment, tmp_path):
    with contextlib.closing(virtual_radio.Bench(tmp_path, radio_environment)) as opened:
        yield opened
