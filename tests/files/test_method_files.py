"""Methods that are named as FILE.py:FUNCTION."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import intforce
from gnuradio.intforce.dsp.methods import name_of
from gnuradio.intforce.files.method_files import named_method

SHEAR = """
import numpy as np
from shear_factor import FACTOR

def Mine(H, noise_var):
    return np.tile([[1, 0], [FACTOR, 1]], (len(H), 1, 1))

if __name__ == "__main__":
    raise SystemExit("this is for running the file as a script")
"""


def test_a_function_is_loaded_and_reaches_another_process_as_it_was_then(tmp_path):
    (tmp_path / "shear_factor.py").write_text("FACTOR = 3")
    (path := tmp_path / "my: file.py").write_text(SHEAR, "utf-8-sig", newline="\r\n")
    method = named_method(f"{path}:Mine")
    path.write_text("changed")
    assert name_of(method) == "Mine"
    assert intforce.design(np.eye(2), 1, method).A.tolist() == [[1, 0], [3, 1]]
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)([0], 0).tolist())"
    said = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(method))
    assert said.strip() == b"[[[1, 0], [3, 1]]]"


@pytest.mark.parametrize(
    ("source", "name", "cause"),
    [
        ("def other(): pass", ":mine", "has no function 'mine'"),
        ("x = 1\nx / 0", ":mine", "line 2: ZeroDivisionError"),
        ("def mine(:", ":mine", "SyntaxError"),
        ("def clll(): pass", ":clll", "built-in method"),
        ("", "", "needs the name of a function"),
    ],
)
def test_a_file_that_gives_no_method_is_refused_with_the_cause(tmp_path, source, name, cause):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(ValueError, match=cause):
        named_method(f"{tmp_path / 'mine.py'}{name}")
