# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link's physical layer on arrays. docs/waveform.md specifies the waveform."""

from .decoder import BurstDecoder
from .stages import Burst
from .waveform import MAX_PAYLOAD, modulate_burst

__all__ = ["MAX_PAYLOAD", "Burst", "BurstDecoder", "modulate_burst"]
