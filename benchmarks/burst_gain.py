# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver shows as one gain drives an amplifier, or the other a converter, too hard."""

from __future__ import annotations

import argparse
from typing import Any, NamedTuple

import numpy as np
from burst_trials import random_payloads, receive, transmit
from measuring import print_table

FORMATS: dict[str, dict[str, Any]] = {f"MCS {mcs}": {"mcs": mcs} for mcs in (1, 4, 6)}
# A still channel that mixes the streams, with paths of mean power 1.
PATHS = np.array([[1.2, 0.75j], [0.75, 1.2]])[..., None]
# With both gains at 0 dB.
SNR_DB, BACKOFF_DB, PATH_GAIN_DB = 0, 36, -39
BEST_TX_GAIN = 27


class Reading(NamedTuple):
    """The means of what the receiver shows; NaN if it finds no burst."""

    snr_db: float
    evm_db: float
    level_dbfs: float
    loss: float


def reading(
    tx_gain: float, rx_gain: float, form: dict[str, Any], packets: int, length: int = 1000
) -> Reading:
    samples = transmit(
        random_payloads(packets, length),
        form,
        taps=PATHS,
        carrier_offset=0.01,
        backoff_db=BACKOFF_DB - tx_gain,
        snr_db=SNR_DB + tx_gain,
        gains_db=PATH_GAIN_DB + tx_gain + rx_gain,
        adc_bits=12,
        full_scale=1,
    )
    bursts = [burst for burst in receive(samples) if burst.evm_db is not None]
    shown = [(b.snr_db, b.evm_db, np.max(b.level_dbfs)) for b in bursts] or [(np.nan,) * 3]
    snr_db, evm_db, level_dbfs = np.mean(shown, axis=0)
    return Reading(snr_db, evm_db, level_dbfs, 1 - sum(b.crc_ok for b in bursts) / packets)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=100, help="for each figure")
    packets = parser.parse_args().packets
    gains = [(tx_gain, 0) for tx_gain in (12, 18, 24, 27, 30, 33, 36, 39)]
    gains += [(BEST_TX_GAIN, rx_gain) for rx_gain in (-30, -15, 12, 18, 21)]

    def row(pair: tuple[int, int]) -> list[str]:
        readings = [reading(*pair, form, packets) for form in FORMATS.values()]
        shown = [f"{value:.1f}" for value in readings[0][:3]]
        return [*map(str, pair), *shown, *(f"{each.loss:.0%}" for each in readings)]

    print_table(["transmit gain", "receive gain", "SNR", "EVM", "level", *FORMATS], map(row, gains))


if __name__ == "__main__":
    main()
