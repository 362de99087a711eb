# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR at which each coded link loses a share of its frames, for docs/results.md.

It runs `sweep fer` for one curve at a time, and only near that SNR.
"""

from __future__ import annotations

import argparse
import math
from typing import Any

from gnuradio.intforce.sim import sweep

CURVES = (
    ("clll-svd", "none"),
    ("ml", "none"),
    ("clll-svd", "golden"),
    ("mmse", "none"),
    ("mmse-joint", "none"),
    ("ml-joint", "none"),
    ("outage", "none"),
)
STAGES = ((0.02, 4.0), (0.15, 2.0), (1.0, 1.5))  # share of the frames, and dB between two points


def needed_snr(curve: str, level: float, frames: int, guess: float, **link: Any) -> float:
    """Interpolated between two points that enclose the level; NaN if none under 60 dB do."""
    for share, step in STAGES:
        blocks = max(round(share * frames), 100)
        method = "mmse" if curve == "outage" else curve
        options = {"methods": method, "baselines": "none", "max_blocks": blocks, "precision": 0}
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
    for flag, default in (("order", 4), ("symbols", 240), ("pilots", 0), ("frames", 50_000)):
        parser.add_argument(f"--{flag}", type=int, default=default)
    parser.add_argument("--code", default="cc-1/2")
    parser.add_argument("--antennas", default="2x2")
    parser.add_argument("--channels")
    parser.add_argument("--delay-spread", type=float)
    parser.add_argument("--level", type=float, default=0.01, help="the share that is lost")
    parser.add_argument("--workers", type=int, default=1)
    link = vars(parser.parse_args())
    frames, level = link.pop("frames"), link.pop("level")

    plain, golden = (
        sweep("fer", snr_db=60, max_blocks=1, precoder=name, **link).settings
        for name in ("none", "golden")
    )
    print(f"{plain.describe()}; {golden.frame().n_bytes} bytes with the precoder")
    snr_db = 4.0 * math.log2(link["order"])
    for curve, precoder in CURVES:
        snr_db = needed_snr(curve, level, frames, snr_db, precoder=precoder, **link)
        name = curve if precoder == "none" else f"{precoder}, {curve}"
        print(f"  {name}: {snr_db:.2f} dB", flush=True)


if __name__ == "__main__":
    main()
