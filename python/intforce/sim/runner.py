# SPDX-License-Identifier: GPL-3.0-or-later
"""Feeds a sweep's batches to the workers, and adds up what comes back.

Batches are added in the order of their numbers, and a point stops at the first batch that satisfies
it. Work that ran ahead of that batch is dropped. So the counts do not depend on how many workers
there were, which of them was quickest, or where the sweep was interrupted.
"""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

from numpy.typing import NDArray

from ..dsp.methods import ChooseA
from .kept_sweep import KeptSweep
from .results import SweepResult
from .rows import UNFINISHED
from .trials import Span, pick_channels, run_batch
from .workers import Workers

_SAVE_SECONDS = 1.0


def _tasks(result: SweepResult, running: set[float]) -> Iterator[tuple[int, list[Span]]]:
    """Each batch's number, with its spans for the points that are still `running` when asked."""
    size = result.settings.batch_blocks
    started = {snr_db: result.points[snr_db].blocks for snr_db in sorted(running)}
    while wanted := [
        s for s in started if s in running and started[s] < result.points[s].max_blocks
    ]:
        number = min(started[snr_db] for snr_db in wanted) // size
        first, spans = number * size, []
        for snr_db in wanted:
            if started[snr_db] < first + size:
                stop = min(size, result.points[snr_db].max_blocks - first)
                spans.append(Span(snr_db, started[snr_db] - first, stop))
                started[snr_db] = first + stop
        yield number, spans


def run_points(
    result: SweepResult,
    running: set[float],
    measured: NDArray[Any] | None,
    own: dict[str, ChooseA],
    workers: Workers,
    out: KeptSweep | None,
    progress: bool,
) -> None:
    """Run the `running` points of `result` until each stops, saving to `out` along the way."""
    settings, trials = result.settings, result.settings.trials_per_block()
    tasks = _tasks(result, running)
    waiting: deque[Callable[[], Any]] = deque()
    earlier = sum(point.blocks for point in result.points.values())
    saved_at, bar = -float("inf"), None
    with ExitStack() as stack:
        if out is not None:
            stack.callback(out.save, result)
        if progress:
            from tqdm import tqdm

            bar = stack.enter_context(tqdm(unit=" blocks", unit_scale=True, leave=False))
        while running:
            while len(waiting) < workers.window() and (task := next(tasks, None)):
                number, spans = task
                channels = None if measured is None else pick_channels(settings, number, measured)
                waiting.append(workers.start(run_batch, settings, number, spans, channels, own))
            for snr_db, tallies in waiting.popleft()().items():
                if snr_db in running:
                    result.points[snr_db] = result.points[snr_db].plus(tallies)
                    if result.points[snr_db].status(trials) != UNFINISHED:
                        running.remove(snr_db)
            if bar is not None:  # its total is the budget, which precision may cut short
                points = result.points.items()
                done = sum(point.blocks for _, point in points) - earlier
                bar.total = done + sum(p.max_blocks - p.blocks for s, p in points if s in running)
                bar.update(done - bar.n)
            if out is not None and time.monotonic() - saved_at >= _SAVE_SECONDS:
                out.save(result)
                saved_at = time.monotonic()
