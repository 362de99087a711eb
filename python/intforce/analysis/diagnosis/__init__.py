# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a recording did not give its file: one cause, checked against the samples."""
