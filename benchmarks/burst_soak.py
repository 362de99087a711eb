# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst link for a long time, with settings changed and bursts spoilt; then restarts."""

from __future__ import annotations

import argparse

from burst_endurance import SPOILT_EVERY, soak, start_and_stop


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=float, default=1e9, help="per antenna")
    parser.add_argument("--restarts", type=int, default=200)
    args = parser.parse_args()

    outcome, memory = soak(args.samples)
    # Each side stream takes memory until it has been written once, which is after 131,072 bursts.
    growth = memory[-1] - memory[len(memory) // 2]
    print(
        f"{outcome.sent} packets, one in {SPOILT_EVERY} spoilt; others lost: {outcome.lost}; "
        f"{outcome.wrong} wrong; at most {max(memory):.0f} MB, {growth:+.1f} MB after the first "
        "half",
        flush=True,
    )
    start_and_stop(args.restarts)
    print(f"{args.restarts} starts and stops without a hang")
    return int(bool(outcome.lost) or outcome.wrong > 0 or max(memory) > 500 or growth > 10)


if __name__ == "__main__":
    raise SystemExit(main())
