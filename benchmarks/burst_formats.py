# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR at which each format loses 1% of 1,500-byte packets."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from functools import cache

import numpy as np
from burst_link import add_channel_arguments, channel_sets, threshold
from burst_trials import noisy_link, snr_at
from gnuradio.intforce.dsp.burst import modulate_burst
from measuring import print_table
from numpy.typing import NDArray

LENGTH = 1500
FORMATS = [
    (4, "cc-1/2", "none"),
    (4, "ldpc-1/2", "none"),
    (4, "ldpc-1/2", "golden"),
    (16, "cc-3/4", "none"),
    (16, "ldpc-3/4", "none"),
    (16, "ldpc-3/4", "golden"),
    (64, "ldpc-3/4", "none"),
]
STEP_DB = 1.5


def needed_snr(taps: NDArray, form: dict, method: str, target: float) -> float:
    """Found roughly on a few packets, and then between two SNRs on all of them."""
    link = noisy_link(taps, form, LENGTH)
    loss_at = cache(lambda snr: link(snr, method))
    few = min(len(taps), round(1.5 / target))
    snr = np.nan_to_num(threshold(lambda snr: link(snr, method, few), target), nan=40)
    while loss_at(snr) <= target:
        snr -= STEP_DB
    while loss_at(snr + STEP_DB) > target and snr < 48:
        snr += STEP_DB
    return snr_at(target, [snr, snr + STEP_DB], [loss_at(snr), loss_at(snr + STEP_DB)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_channel_arguments(parser, [0, 2])
    parser.add_argument("--rows", type=int, nargs="+", default=range(len(FORMATS)), help="from 0")
    parser.add_argument("--method", default="clll-svd")
    parser.set_defaults(loss=0.01)
    args = parser.parse_args()
    channels = dict(channel_sets(args))

    def rows() -> Iterator[list]:
        for order, code, precoder in (FORMATS[row] for row in args.rows):
            form = {"order": order, "code": code, "precoder": precoder}
            needs = (needed_snr(taps, form, args.method, args.loss) for taps in channels.values())
            samples = modulate_burst(bytes(LENGTH), 0, **form).shape[1]
            yield [order, code, precoder, samples, *(f"{snr:.1f}" for snr in needs)]

    print_table(["order", "code", "precoder", "samples", *channels], rows())


if __name__ == "__main__":
    main()
