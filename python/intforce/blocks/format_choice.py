# SPDX-License-Identifier: GPL-3.0-or-later
"""Which format a transmitter sends in: the one it was set to, or the one a receiver asks for."""

from __future__ import annotations

import time
from contextlib import suppress
from typing import Any

from ..dsp.burst.waveform import OLDER_SETTINGS, check_format

# Seconds without news of a burst, for each step down.
STEP_DOWN = 0.5


class FormatChoice:
    """The settings are the arguments of `check_format`."""

    def __init__(self, **settings: Any) -> None:
        self._wanted: dict[str, Any] = {}
        self._report: tuple[int, float] | None = None  # best_mcs, and when it came
        self._reported_burst: Any = None
        self.set(**settings)

    def set(self, **settings: Any) -> None:
        """All of them at once, or a ValueError."""
        wanted = _changed(self._wanted, settings)
        self.form = check_format(**wanted)
        self._in_use = self._wanted = wanted
        self.conflict = ""

    def change(self, **setting: Any) -> None:
        """One that does not go with the others waits until they have changed too."""
        try:
            self.set(**setting)
        except ValueError as error:
            self._wanted, self.conflict = _changed(self._wanted, setting), str(error)
            with suppress(ValueError):  # a setting that has no part in the clash need not wait
                in_use = _changed(self._in_use, setting)
                self.form, self._in_use = check_format(**in_use), in_use

    def of_mcs(self, mcs: Any) -> Any:
        return check_format(mcs=mcs, retrain=self._in_use["retrain"])

    def hear(self, best_mcs: int, burst: Any) -> None:
        """A receiver repeats its latest report while it hears nothing, which is no news."""
        if burst is None or burst != self._reported_burst:
            self._report, self._reported_burst = (best_mcs, time.monotonic()), burst

    def asked_for(self) -> Any:
        """The format that the reports call for now; None before the first."""
        if self._report is None:
            return None
        mcs, then = self._report
        return self.of_mcs(max(1, mcs - int((time.monotonic() - then) / STEP_DOWN)))


def _changed(settings: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """An mcs replaces the older formats' settings, and any of those replaces it."""
    named = {name for name, value in changes.items() if value is not None}
    dropped = OLDER_SETTINGS if "mcs" in named else ["mcs"] if named & {*OLDER_SETTINGS} else []
    return settings | dict.fromkeys(dropped) | changes
