# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a recording did not give its file: what was measured, and the cause that it shows."""
