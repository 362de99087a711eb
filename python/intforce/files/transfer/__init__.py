# SPDX-License-Identifier: GPL-3.0-or-later
"""Files over the burst link, behind ``intforce send`` and ``intforce receive``."""
