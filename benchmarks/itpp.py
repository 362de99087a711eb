# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds this folder's wrappers around IT++."""

from __future__ import annotations

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path


@cache
def load_itpp(source: str) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        path, library = Path(__file__).with_name(source), Path(folder, "wrapper.so")
        subprocess.run(
            ["c++", "-O3", "-shared", "-fPIC", path, "-litpp", "-o", library], check=True
        )
        return ctypes.CDLL(str(library))
