# SPDX-License-Identifier: GPL-3.0-or-later
"""The release number. CMake and pyproject.toml read it from here."""

__version__ = "0.3.0"
