# SPDX-License-Identifier: GPL-3.0-or-later
"""Local worker processes that end at once with their parent, even inside a long search.

The standard pools share one queue among the workers: they can hang when a worker is stopped in
mid-message, and their workers outlive a killed parent. Here each worker has a pipe of its own.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from queue import SimpleQueue
from typing import Any


def _serve(pipe: Connection, parents_ends: list[Connection]) -> None:
    """Answer each task with (result, error) until the parent's end of the pipe closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for end in parents_ends:
        end.close()
    tasks: SimpleQueue[tuple[Any, ...]] = SimpleQueue()

    def receive() -> None:
        try:
            while True:
                tasks.put(pipe.recv())
        finally:
            os._exit(0)

    threading.Thread(target=receive, daemon=True).start()
    with suppress(OSError):
        while True:
            function, *arguments = tasks.get()
            try:
                answer: tuple[Any, Exception | None] = (function(*arguments), None)
            except Exception as error:
                answer = (None, error)
            pipe.send(answer)


@contextmanager
def _reporting_deaths() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError) as error:
        raise OSError("a worker process died; run the sweep again to resume it") from error


class ProcessPool:
    """Up to `count` workers, started as they are needed."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._processes: list[Any] = []
        # For each worker's pipe, the boxes that its next answers go into.
        self._boxes: dict[Any, deque[list[Any]]] = {}

    def _add_worker(self) -> None:
        # Forked workers do not import the caller's script again, so it needs no __main__ guard.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
        ours, theirs = context.Pipe()
        self._boxes[ours] = deque()
        with theirs:
            process = context.Process(target=_serve, args=(theirs, list(self._boxes)), daemon=True)
            process.start()
        self._processes.append(process)

    def start(self, *task: Any) -> Callable[[], Any]:
        """Give (function, *arguments) to the least busy worker; what this returns awaits it."""
        if len(self._boxes) < self._count and all(self._boxes.values()):
            self._add_worker()
        pipe = min(self._boxes, key=lambda pipe: len(self._boxes[pipe]))
        box: list[Any] = []
        self._boxes[pipe].append(box)
        with _reporting_deaths():
            pipe.send(task)

        def result() -> Any:
            with _reporting_deaths():
                while not box:
                    ready: list[Any] = wait(list(self._boxes))
                    for other in ready:
                        answer = other.recv()
                        self._boxes[other].popleft().extend(answer)
            value, error = box
            if error is not None:
                raise error
            return value

        return result

    def close(self) -> None:
        """End the workers, whatever they are doing."""
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.join()
        for pipe in self._boxes:
            pipe.close()
