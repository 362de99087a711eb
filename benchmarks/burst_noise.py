# SPDX-License-Identifier: GPL-3.0-or-later
"""Noise, DC and tones into burst_receiver: no packet may come out, and memory must not grow."""

from __future__ import annotations

import argparse

from burst_endurance import SCENES, listen


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=float, default=1e8, help="per antenna, in each scene")
    samples = int(parser.parse_args().samples)
    failed = False
    for scene in SCENES:
        found, packets, memory = listen(samples, *scene)
        growth = memory[-1] - memory[len(memory) // 4]
        failed |= packets > 0 or growth > 5
        print(
            f"noise {scene[0]}, DC {scene[1]}, {len(scene[2])} tones: {found} bursts found, "
            f"{packets} packets, {max(memory):.0f} MB, growth {growth:+.1f} MB",
            flush=True,
        )
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
