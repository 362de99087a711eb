# SPDX-License-Identifier: GPL-3.0-or-later
"""What a recording says about its link: measurements, causes and the report."""

from .analyzing import analyze
from .report import Analysis

__all__ = ["Analysis", "analyze"]
