# SPDX-License-Identifier: GPL-3.0-or-later
"""A child process that calls functions for its parent, and ends at once with it.

The child is a new interpreter that runs this file. A fork is unsafe once a process has threads, as
NumPy's and GNU Radio's have; and multiprocessing's other ways import the caller's script again,
which would need a __main__ guard.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from queue import SimpleQueue
from typing import Any

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Child:
    """Answers each (function, *arguments) that is sent down `pipe` with (result, error), in order.

    The pipe raises EOFError or OSError once the child has died. A `quiet` child prints nothing.
    """

    def __init__(self, quiet: bool = False) -> None:
        self.pipe, theirs = Pipe()
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, __file__, str(theirs.fileno()), *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL if quiet else None,
                pass_fds=[theirs.fileno()],
                env=os.environ | _ONE_THREAD,
            )

    def close(self) -> None:
        """End the child, whatever it is doing."""
        self.process.kill()
        self.process.wait()
        self.pipe.close()


def _serve(pipe: Connection) -> None:
    tasks: SimpleQueue[bytes] = SimpleQueue()

    def receive() -> None:
        try:
            while True:
                tasks.put(pipe.recv_bytes())
        finally:
            os._exit(0)

    threading.Thread(target=receive, daemon=True).start()
    with suppress(OSError):
        while True:
            try:
                function, *arguments = pickle.loads(tasks.get())
                answer: tuple[Any, Exception | None] = (function(*arguments), None)
                message = pickle.dumps(answer, pickle.HIGHEST_PROTOCOL)
            except MemoryError:
                message = pickle.dumps((None, MemoryError()))
            except Exception as error:
                message = pickle.dumps((None, error))
            pipe.send_bytes(message)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    sys.path[:] = sys.argv[2:]
    _serve(Connection(int(sys.argv[1])))
