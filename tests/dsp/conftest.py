# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio.intforce import intforce_python as kernels


@pytest.fixture(params=kernels.instruction_sets(), scope="module")
def instruction_set(request):
    """Runs a test on each instruction set that this processor has."""
    before = kernels.instruction_set()
    kernels.use_instruction_set(request.param)
    yield
    kernels.use_instruction_set(before)
