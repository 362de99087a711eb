# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's frame laid across the packet link's 48 data subcarriers, on a channel with echoes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dsp.burst.waveform import FFT_SIZE, IS_DATA, SUBCARRIERS
from ..dsp.simulation.fading import FadingModel
from ..dsp.simulation.propagation import delay_profile

COUNT = 48
DATA_ORDER = 11 * np.arange(COUNT) % COUNT
"""The order in which a burst's codeword visits them, so that neighbouring bits fade apart."""
PLACES = np.flatnonzero(IS_DATA)[DATA_ORDER]
"""Where they lie among the 52 used subcarriers, in that order."""
FREQUENCIES = SUBCARRIERS[PLACES]


def draw_responses(
    model: FadingModel, delay_spread: float, rng: np.random.Generator, count: int
) -> NDArray[np.complex128]:
    """Channels (count, 52, n_rx, n_tx), with radio_channel's profile of echoes.

    Each subcarrier follows `model`. The line of sight comes with the first path alone.
    """
    powers = delay_profile(delay_spread)
    sight = np.sqrt(model.k_factor / (model.k_factor + 1))
    paths = model.draw(rng, count * len(powers)).reshape(count, len(powers), -1) - sight
    turns = np.exp(-2j * np.pi * np.outer(SUBCARRIERS, np.arange(len(powers))) / FFT_SIZE)
    H = (turns * np.sqrt(powers)) @ paths + sight
    return H.reshape(count, -1, model.n_rx, model.n_tx)


def lay_across(x: NDArray[Any], subcarriers: int) -> NDArray[Any]:
    """(blocks, n, vectors) -> (blocks, subcarriers, n, time): the vectors take them in turn."""
    return np.moveaxis(x.reshape(*x.shape[:2], -1, subcarriers), -1, 1)
