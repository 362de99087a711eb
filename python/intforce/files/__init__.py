# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings, channel files, file transfer and safe writing."""
