from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def generate(grc, installed_share):
    """Writes an installed example's Python code into a folder, and returns its path."""

    def generate_(name, folder):
        source = installed_share / "examples/intforce" / f"{name}.grc"
        _, program = grc.load_and_generate_flow_graph(str(source), str(folder))
        assert program, f"{name} does not compile"
        return Path(program)

    return generate_
