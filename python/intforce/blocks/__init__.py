# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks, one to a file: buffers, tags and messages around the kernels."""
