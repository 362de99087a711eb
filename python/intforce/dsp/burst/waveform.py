# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst waveform's dimensions, and its transmitter."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...intforce_python import LEVEL_RATES
from ...intforce_python import burst as kernels
from ..checks import ORDERS, check_code, check_order, check_precoder, one_of, whole_number
from ..mcs import MCS_TABLE, check_mcs

N_TX: int = kernels.n_tx
FFT_SIZE: int = kernels.fft_size
PREFIX: int = kernels.prefix
MAX_PAYLOAD: int = kernels.max_payload
SEQUENCES = 2**32
HEADER_SEQUENCES = 2**16  # all that a burst with a damaged payload may know of its number
DEFAULT_MCS, MCS_RETRAIN = 1, 16
OLDER_SETTINGS = ("order", "code", "group", "precoder")

SUBCARRIERS = np.array(kernels.used_frequencies)
"""The used subcarriers' frequencies in subcarrier spacings, as `Burst.H` is ordered."""

IS_DATA = np.isin(np.arange(len(SUBCARRIERS)), kernels.data_subcarriers)
"""Which of them carry data and not tracking pilots."""
DATA_SUBCARRIERS = int(IS_DATA.sum())

SUBCARRIER_POWER: float = FFT_SIZE * kernels.tone_amplitude**2
"""The power of white noise that is as strong on a subcarrier as one antenna's signal."""


def suited_group(order: int, code: str, precoder: str) -> int:
    """The codeword width to use unless the user names one.

    A wide codeword rides out the subcarriers that fade. A precoded one has a single A, however,
    which must fit every subcarrier if the top level has no code.
    """
    narrow = precoder != "none" and "1" in LEVEL_RATES[code][ORDERS.index(order)]
    return kernels.narrow_group(code) if narrow else 48


def check_retrain(retrain: Any) -> int:
    retrain = whole_number("retrain", retrain, 0, kernels.most_retrain)
    if 0 < retrain < kernels.least_retrain:
        raise ValueError(
            f"retrain={retrain} is neither 0 nor from {kernels.least_retrain} "
            f"to {kernels.most_retrain}"
        )
    return retrain


def check_group(group: Any) -> int:
    return one_of("group", group, (0, *kernels.group_sizes))


def check_format(
    order: int | None = None,
    code: str | None = None,
    group: int | None = None,
    precoder: str | None = None,
    retrain: int | None = None,
    mcs: int | None = None,
) -> Any:
    """The settings as the modulator takes them; a ValueError if the waveform does not have them.

    Any of the first four makes it a format of waveforms 1 and 2. Otherwise it is an mcs.
    """
    older = zip(OLDER_SETTINGS, (order, code, group, precoder), strict=True)
    named = {name: value for name, value in older if value is not None}
    if not named:
        row = MCS_TABLE[check_mcs(DEFAULT_MCS if mcs is None else mcs)]
        retrain = check_retrain(MCS_RETRAIN if retrain is None else retrain)
        return kernels.Format(row.order, row.code, DATA_SUBCARRIERS, "none", retrain)
    if mcs is not None:
        raise ValueError(f"mcs={mcs!r} sets the whole format, so leave out {' and '.join(named)}")
    order, code = check_order(named.get("order", 4)), check_code(named.get("code", "none"))
    precoder = check_precoder(named.get("precoder", "none"))
    group = check_group(named.get("group", 0)) or suited_group(order, code, precoder)
    retrain = 0 if retrain is None else check_retrain(retrain)
    return kernels.Format(order, code, group, precoder, retrain)


def modulate_burst(
    payload: bytes,
    sequence: int,
    order: int | None = None,
    code: str | None = None,
    group: int | None = None,
    precoder: str | None = None,
    retrain: int | None = None,
    *,
    mcs: int | None = None,
) -> NDArray[np.complex64]:
    """One burst of 1 to 4,096 bytes, as (2, samples) with an RMS of 1/4 and a peak under 1.

    It begins with the preamble and ends with 80 zeros, so bursts can simply be joined. `mcs` is the
    format, from 1 (the default, and the sturdiest) to 9. `retrain` repeats a short training after
    each so many payload symbols, for a channel that moves: 4 to 255, 16 by default, or 0 for never.

    In place of `mcs`, any of `order`, `code`, `group` and `precoder` gives an older format, with no
    retraining by default. docs/waveform.md describes those.
    """
    sequence = whole_number("sequence", sequence, 0, SEQUENCES - 1)
    form = check_format(order, code, group, precoder, retrain, mcs)
    if (view := memoryview(payload)).itemsize != 1:
        raise ValueError(
            f"payload has items of {view.itemsize} bytes each; pass bytes, or an array of uint8"
        )
    return kernels.modulate(view.tobytes(), sequence, form, 0, 1)
