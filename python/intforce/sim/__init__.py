# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte Carlo sweeps of error rates and achievable rates: see docs/sweeps.md."""

from .results import SweepResult
from .sweep_files import load_sweep
from .sweeps import sweep

__all__ = ["SweepResult", "load_sweep", "sweep"]
