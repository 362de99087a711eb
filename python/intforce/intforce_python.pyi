# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled kernels. They are private: dsp/ and blocks/ check arguments and call them."""

from typing import Any

def __getattr__(name: str) -> Any: ...
