# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a reader in a process of its own, with bounded memory and time.

On a damaged file SciPy's MATLAB reader and the HDF5 library can crash, spin, or take all memory.
"""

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


def _serve() -> None:
    more_bytes, seconds, reader, *arguments = pickle.load(sys.stdin.buffer)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with suppress(OSError, ValueError):  # there is no /proc, or a lower limit holds already
        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + more_bytes,) * 2)
    signal.setitimer(signal.ITIMER_PROF, seconds)  # counts CPU time, and ends even a loop in C
    try:
        answer = reader(*arguments)
    except ValueError as error:
        answer = error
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
    if child.returncode == -signal.SIGPROF:
        raise ValueError(f"it is damaged: reading had not ended after {seconds:.0f} s")
    if child.returncode:
        raise ValueError("it crashed its reader: it is damaged, or memory ran out")
    if isinstance(answer := pickle.loads(child.stdout), ValueError):
        raise answer
    return answer
