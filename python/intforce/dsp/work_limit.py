# SPDX-License-Identifier: GPL-3.0-or-later
"""How the array functions report searches that stopped at their work limit."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from .. import intforce_python as kernels

WORK_LIMIT: int = kernels.WORK_LIMIT


class WorkLimitWarning(RuntimeWarning):
    """`count` searches stopped at the work limit, and gave their best answer so far."""

    count = 0


_counter: ContextVar[WorkLimitWarning | None] = ContextVar("work_limit_hits", default=None)


@contextmanager
def count_work_limit() -> Iterator[WorkLimitWarning]:
    """Adds this thread's hits to one silent warning; `catch_warnings` is not thread-safe."""
    hits = WorkLimitWarning()
    token = _counter.set(hits)
    try:
        yield hits
    finally:
        _counter.reset(token)


def report_hits(count: int, work_limit: int) -> None:
    hits = _counter.get()
    if hits is not None:
        hits.count += count
    elif count:
        warning = WorkLimitWarning(
            f"{count} searches stopped at work_limit={work_limit} nodes, so their answers may not "
            "be the best; raise work_limit to let them finish"
        )
        warning.count = count
        warnings.warn(warning, stacklevel=3)
