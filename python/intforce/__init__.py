# SPDX-License-Identifier: GPL-3.0-or-later
"""An integer-forcing MIMO receiver for GNU Radio: blocks, and the same algorithms on arrays."""

from . import reference
from ._version import __version__
from .blocks.burst_assembler import burst_assembler
from .blocks.burst_receiver import burst_receiver
from .blocks.burst_synchronizer import burst_synchronizer
from .blocks.burst_transmitter import burst_transmitter
from .blocks.channel_estimator import channel_estimator
from .blocks.if_decoder import if_decoder
from .blocks.if_filter import if_filter
from .blocks.link_status import link_status
from .blocks.mod_slicer import mod_slicer
from .blocks.mod_solver import mod_solver
from .blocks.ofdm_detector import ofdm_detector
from .blocks.receiver import receiver
from .blocks.simulation.fading_channel import fading_channel
from .blocks.simulation.radio_channel import radio_channel
from .blocks.soft_detector import soft_detector
from .blocks.strongest_window import strongest_window
from .blocks.transmitter import transmitter
from .dsp.arrays import Design, design, detect, modulate, reduce_basis, soft_detect
from .dsp.checks import CODES, METHODS
from .dsp.own_choice import InvalidAWarning
from .dsp.work_limit import WorkLimitWarning
from .intforce_python import clll

__all__ = [
    "CODES",
    "METHODS",
    "Design",
    "InvalidAWarning",
    "WorkLimitWarning",
    "__version__",
    "burst_assembler",
    "burst_receiver",
    "burst_synchronizer",
    "burst_transmitter",
    "channel_estimator",
    "clll",
    "design",
    "detect",
    "fading_channel",
    "if_decoder",
    "if_filter",
    "link_status",
    "mod_slicer",
    "mod_solver",
    "modulate",
    "ofdm_detector",
    "radio_channel",
    "receiver",
    "reduce_basis",
    "reference",
    "soft_detect",
    "soft_detector",
    "strongest_window",
    "transmitter",
]
