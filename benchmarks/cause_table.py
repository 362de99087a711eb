# SPDX-License-Identifier: GPL-3.0-or-later
"""How often `intforce receive` names the true cause of each fault in tests/faults.py."""

import argparse
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from cause_trials import false_causes, row
from faults import FAULTS

MOST_FALSE, LEAST_TRUE = 0.02, 0.9  # of all the recordings


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recordings", type=int, default=40, help="for each fault")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="show each miss")
    parser.add_argument("faults", nargs="*", default=list(FAULTS), help="default: all")
    args = parser.parse_args()
    print("| fault | true | none | false | advice helped |\n| --- | --- | --- | --- | --- |")
    rows = []
    for fault in args.faults:
        rows.append(counts := row(fault, args.recordings, args.seed, args.verbose))
        false = ", ".join(f"{n} {cause}" for cause, n in false_causes(counts).items()) or "0"
        advice = f"{counts['helped']} of {counts['followed']}" if counts["followed"] else ""
        print(f"| {fault} | {counts['true']} | {counts['none']} | {false} | {advice} |", flush=True)
    wrong, total = sum(sum(false_causes(c).values()) for c in rows), len(rows) * args.recordings
    true = sum(counts["true"] for counts in rows)
    print(f"\nof {total} recordings, {true} got the true cause and {wrong} a false one")
    return int(wrong > MOST_FALSE * total or true < LEAST_TRUE * total)


if __name__ == "__main__":
    raise SystemExit(main())
