# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a reader in a process of its own, with bounded memory and time.

On a damaged file SciPy's MATLAB reader and the HDF5 library can crash, spin, or take all memory.
"""

from __future__ import annotations

import os
import pickle
import resource
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

_BASE_BYTES, _MOST_BYTES = 2**28, 2**34
_BYTES_PER_BYTE = 4096  # deflate packs up to 1,032 to 1, and a reader makes copies
BASE_SECONDS, _SECONDS_PER_BYTE = 10, 5e-6
_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"


def _limited(more_bytes: int, seconds: float, reader: Callable[..., T], *arguments: Any) -> T:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(OSError):  # without /proc, only the sizes that a file states are checked
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        most = used + more_bytes if hard < 0 else min(used + more_bytes, hard)
        resource.setrlimit(resource.RLIMIT_AS, (most, hard))
    signal.setitimer(signal.ITIMER_PROF, seconds)  # counts CPU time, and ends even a loop in C
    return reader(*arguments)


def _serve() -> None:
    answer: tuple[Any, Exception | None]
    try:
        answer = _limited(*pickle.load(sys.stdin.buffer)), None
    except Exception as error:
        answer = None, error
    pickle.dump(answer, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)


def read_confined(reader: Callable[..., T], path: Path, *arguments: Any) -> T:
    """`reader(path, *arguments)`. If that takes its process down, this raises a ValueError."""
    size = path.stat().st_size
    more_bytes = min(_BASE_BYTES + _BYTES_PER_BYTE * size, _MOST_BYTES)
    seconds = BASE_SECONDS + _SECONDS_PER_BYTE * size
    child = subprocess.run(
        [sys.executable, "-c", _CHILD, *map(str, sys.path)],
        input=pickle.dumps((more_bytes, seconds, reader, path, *arguments)),
        capture_output=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # each thread would take address space
    )
    if child.returncode:
        causes = {
            -signal.SIGPROF: f"it is damaged: reading had not ended after {seconds:.0f} s",
            -signal.SIGKILL: "its reader was killed, perhaps for want of memory",
        }
        crashed = "it crashed its reader: it is damaged, or memory ran out"
        raise ValueError(causes.get(child.returncode, crashed))
    value, error = pickle.loads(child.stdout)
    if error is not None:
        raise error
    return value
