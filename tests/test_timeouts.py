"""A test that hangs fails with its stack, and the others still run."""

import shutil
import subprocess
import sys
from pathlib import Path

TESTS = """
import ctypes, pytest

@pytest.mark.timeout(0.2)
def test_hangs_holding_the_gil():
    ctypes.PyDLL(None).sleep(100)

def test_next():
    pass
"""


def test_a_hang_in_a_worker_is_reported_and_the_run_goes_on(tmp_path, monkeypatch):
    shutil.copy(Path(__file__).with_name("conftest.py"), tmp_path)
    (tmp_path / "test_hang.py").write_text(TESTS)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    options = ["-p", "xdist.plugin", "-p", "pytest_timeout", "-n", "1", "--dist", "worksteal"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options], cwd=tmp_path, capture_output=True, text=True
    )
    assert "1 failed, 1 passed" in done.stdout
    assert "in test_hangs_holding_the_gil" in done.stderr
