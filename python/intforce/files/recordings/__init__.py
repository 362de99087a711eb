# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of antennas' samples; docs/files.md gives the formats."""
