# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR at which each mcs and the conventional links lose a share of their frames.

It runs `sweep fer` for one curve at a time, and only near that SNR. docs/results.md has the table.
"""

from __future__ import annotations

import argparse
import math
from typing import Any

from gnuradio.intforce.dsp.mcs import MCS_TABLE
from gnuradio.intforce.sim import sweep

CURVES = ("clll-svd", "ml-joint", "mmse-joint")
STAGES = ((0.1, 2.0), (1.0, 1.0))  # share of the frames, and dB between two points


def needed_snr(curve: str, level: float, frames: int, guess: float, **link: Any) -> float:
    """Interpolated between two points that enclose the level; NaN if none under 60 dB do."""
    for share, step in STAGES:
        blocks = round(share * frames)
        options = {"methods": curve, "baselines": "none", "max_blocks": blocks, "precision": 0}
        rates: dict[float, float] = {}
        wanted = [guess - step / 2, guess + step / 2]
        while wanted:
            for row in sweep("fer", snr_db=wanted, **options, **link).curve(curve):
                rates[row.snr_db] = row.value or 0.5 / blocks
            if max(rates) > 60:
                return math.nan
            wanted = [min(rates) - step] if rates[min(rates)] < level else []
            wanted += [max(rates) + step] if rates[max(rates)] >= level else []
        left = max(snr for snr in rates if rates[snr] >= level)
        right = min(snr for snr in rates if snr > left)
        guess = left + step * math.log(rates[left] / level) / math.log(rates[left] / rates[right])
    return guess


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mcs", type=int, nargs="+", default=list(MCS_TABLE))
    parser.add_argument("--channels", help="measured ones, with an axis of frequency")
    parser.add_argument("--delay-spread", type=float)
    parser.add_argument("--level", type=float, default=0.1, help="the share that is lost")
    parser.add_argument("--frames", type=int, default=500, help="at each SNR")
    parser.add_argument("--workers", type=int, default=1)
    link = vars(parser.parse_args())
    link["wideband"] = link["channels"] is not None

    print("mcs", *CURVES)
    for mcs in link.pop("mcs"):
        needed = [2 + 2.2 * MCS_TABLE[mcs].bits]  # a first guess, and then each curve's
        for curve in CURVES:
            needed.append(needed_snr(curve, guess=needed[-1], mcs=mcs, **link))
        print(mcs, *(f"{snr_db:.2f}" for snr_db in needed[1:]), flush=True)


if __name__ == "__main__":
    main()
