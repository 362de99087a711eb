# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulated fading, echoes and amplifiers, for the blocks and the sweeps."""
