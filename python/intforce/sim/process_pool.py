# SPDX-License-Identifier: GPL-3.0-or-later
"""Local worker processes that end at once with their parent, even inside a long search.

The standard pools share one queue among the workers: they can hang when a worker is stopped in
mid-message, and their workers outlive a killed parent. Here each worker has a pipe of its own.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from multiprocessing.connection import wait
from typing import Any

from .._processes import Child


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
        self._children: list[Child] = []
        # For each worker's pipe, the boxes that its next answers go into.
        self._boxes: dict[Any, deque[list[Any]]] = {}

    def start(self, *task: Any) -> Callable[[], Any]:
        """Give (function, *arguments) to the least busy worker; what this returns awaits it."""
        if len(self._boxes) < self._count and all(self._boxes.values()):
            self._children.append(Child())
            self._boxes[self._children[-1].pipe] = deque()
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
        for child in self._children:
            child.close()
