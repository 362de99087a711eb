# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR at which each coded link loses 1% of its frames: the coded tables of docs/results.md.

It runs `sweep fer` for one curve at a time, and only near that SNR.
"""

from __future__ import annotations

import argparse
import math
from typing import Any

import numpy as np
from gnuradio.intforce.sim import sweep

LEVEL = 0.01
CURVES = (
    ("clll-svd", "none"),
    ("successive", "none"),
    ("clll-svd", "golden"),
    ("successive", "golden"),
    ("mmse", "none"),
    ("mmse-joint", "none"),
    ("ml-joint", "none"),
)
STAGES = ((0.02, 4.0), (0.15, 2.0), (1.0, 1.5))  # share of the frames, and dB between two points


def needed_snr(curve: str, frames: int, guess: float, **link: Any) -> float:
    """Interpolated between two points that enclose the level; NaN if none under 60 dB do."""
    for share, step in STAGES:
        blocks = max(round(share * frames), 100)
        options = {"methods": curve, "baselines": "none", "max_blocks": blocks, "precision": 0}
        rates: dict[float, float] = {}
        wanted = [guess - step / 2, guess + step / 2]
        while wanted:
            for row in sweep("fer", snr_db=wanted, **options, **link).curve(curve):
                rates[row.snr_db] = row.value or 0.5 / blocks
            if max(rates) > 60:
                return math.nan
            wanted = [min(rates) - step] if rates[min(rates)] < LEVEL else []
            wanted += [max(rates) + step] if rates[max(rates)] >= LEVEL else []
        left = max(snr for snr in rates if rates[snr] >= LEVEL)
        right = min(snr for snr in rates if snr > left)
        guess = left + step * math.log(rates[left] / LEVEL) / math.log(rates[left] / rates[right])
    return guess


def outage_snr(bits_per_use: float, **channel: Any) -> float:
    """The SNR at which 1% of the channels have less capacity."""
    options = {"snr_db": "-4:30:2", "methods": "ml", "precision": 0, "max_blocks": 100_000}
    rows = sweep("rate", outage=LEVEL, **options, **channel).curve("capacity")
    rates = [row.outage.value for row in rows]
    return float(np.interp(bits_per_use, rates, [row.snr_db for row in rows]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, default in (("order", 4), ("symbols", 240), ("pilots", 0), ("frames", 50_000)):
        parser.add_argument(f"--{flag}", type=int, default=default)
    parser.add_argument("--code", default="cc-1/2")
    parser.add_argument("--antennas", default="2x2")
    parser.add_argument("--channels")
    parser.add_argument("--workers", type=int, default=1)
    link = vars(parser.parse_args())
    frames = link.pop("frames")
    channel = {name: link[name] for name in ("antennas", "channels", "workers")}

    plain, golden = (
        sweep("fer", snr_db=60, max_blocks=1, precoder=name, **link).settings
        for name in ("none", "golden")
    )
    print(f"{plain.describe()}; {golden.frame().n_bytes} bytes with the precoder")
    limit = outage_snr(8 * plain.frame().n_bytes / link["symbols"], **channel)
    print(f"  outage: {limit:.2f} dB", flush=True)
    for curve, precoder in CURVES:
        snr_db = needed_snr(curve, frames, limit + 6, precoder=precoder, **link)
        name = curve if precoder == "none" else f"{precoder}, {curve}"
        print(f"  {name}: {snr_db:.2f} dB", flush=True)


if __name__ == "__main__":
    main()
