# SPDX-License-Identifier: GPL-3.0-or-later
"""The `intforce` command: one module for each subcommand."""
