# SPDX-License-Identifier: GPL-3.0-or-later
"""Which format a transmitter sends in: the one it was set to, or the one a receiver asks for."""

import functools
import time
from contextlib import suppress
from typing import Any

import pmt

from ..dsp.burst.waveform import OLDER_SETTINGS, check_format
from ..dsp.mcs import check_mcs

# Seconds without news of a burst, for each step down.
STEP_DOWN = 0.5
BEST_MCS, OFFSET = pmt.intern("best_mcs"), pmt.intern("sample_offset")
# The same object each time, by which the transmitter remembers the lengths of bursts.
_same_format = functools.cache(check_format)


class FormatChoice:
    """The settings are the arguments of `check_format`."""

    def __init__(self, **settings: Any) -> None:
        self._wanted: dict[str, Any] = {}
        self._report: tuple[int, float] | None = None  # best_mcs, and when it came
        self._reported_burst = pmt.PMT_NIL
        self.set(**settings)

    def set(self, **settings: Any) -> None:
        """All of them at once, or a ValueError."""
        wanted = _changed(self._wanted, settings)
        self.form = check_format(**wanted)
        self._in_use = self._wanted = wanted
        self.conflict = ""
        if settings.keys() != {"retrain"}:
            self._report = None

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
        return _same_format(mcs=mcs, retrain=self._in_use["retrain"])

    def hear(self, status: Any) -> None:
        """A receiver repeats its latest report while it hears nothing, which is no news."""
        if not pmt.is_dict(status):
            raise TypeError("not a dictionary")
        best, burst = (pmt.dict_ref(status, key, pmt.PMT_NIL) for key in (BEST_MCS, OFFSET))
        if pmt.is_null(best):  # it has heard no burst yet
            return
        if pmt.is_null(burst) or not pmt.equal(burst, self._reported_burst):
            self._report = check_mcs(pmt.to_python(best)), time.monotonic()
            self._reported_burst = burst

    def asked_for(self) -> Any:
        """The format that the reports call for now; None before the first."""
        if (report := self._report) is None:
            return None
        mcs, then = report
        return self.of_mcs(max(1, mcs - int((time.monotonic() - then) / STEP_DOWN)))


def _changed(settings: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """An mcs replaces the older formats' settings, and any of those replaces it."""
    named = {name for name, value in changes.items() if value is not None}
    dropped = OLDER_SETTINGS if "mcs" in named else ["mcs"] if named & {*OLDER_SETTINGS} else []
    return settings | dict.fromkeys(dropped) | changes
