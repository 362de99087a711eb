# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays in, arrays out. Nothing here knows of GNU Radio."""
