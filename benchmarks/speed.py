# SPDX-License-Identifier: GPL-3.0-or-later
"""Each part of gr-intforce beside its peer, on the same inputs in one run."""

from __future__ import annotations

import argparse
import itertools
import platform
import re
from collections.abc import Iterator
from pathlib import Path

import burst_cpu
import burst_latency
import burst_speed
import flowgraph_speed
import kernel_speed
import ldpc_speed
import link_speed
import numpy as np
import numpy_speed
import soft_speed
import stream_latency
from gnuradio import gr
from gnuradio.intforce import intforce_python as kernels
from measuring import Comparison, figure, print_table


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"{model[1] if model else platform.machine()}, {kernels.instruction_set()}; "
        f"GNU Radio {gr.version()}, NumPy {np.__version__}"
    )


def bursts() -> Iterator[Comparison]:
    ours, theirs = np.median([burst_speed.measure() for _ in range(3)], axis=0)
    work, beside = "`burst_receiver`, two antennas", "`digital.ofdm_rx`, one antenna"
    yield Comparison(work, beside, "samples per antenna", ours, theirs, 1, "packets delivered")


def row(c: Comparison) -> list[str]:
    ratio = c.ours / c.theirs
    aim = "" if c.target is None else f"{c.target:g}×{'' if ratio >= c.target else ' (missed)'}"
    rates = f"{figure(c.ours / 1e6)} / {figure(c.theirs / 1e6)} M {c.unit}"
    return [c.work, c.beside, rates, f"{figure(ratio)}×", aim, c.check]


PARTS = {
    "kernels": kernel_speed.compare,
    "soft": soft_speed.compare,
    "stream": flowgraph_speed.compare,
    "numpy": numpy_speed.compare,
    "precoded": ldpc_speed.compare,
    "moving": link_speed.moving,
    "function": link_speed.own_method,
    "threshold": link_speed.near_threshold,
    "link": link_speed.compare,
    "ofdm": bursts,
    "live": burst_cpu.compare,
}


def main() -> None:
    sets = kernels.instruction_sets()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument(
        "--instruction-set", choices=sets, default=sets[:2][-1], help="AVX2, if there"
    )
    args = parser.parse_args()
    kernels.use_instruction_set(args.instruction_set)
    gr.logging().set_default_level(gr.log_levels.err)
    print(machine())
    comparisons = itertools.chain.from_iterable(PARTS[part]() for part in args.parts)
    header = ["work", "beside", "ours / theirs, a second", "ratio", "aim", "check"]
    print_table(header, map(row, comparisons))

    latencies = {
        "one interval, `transmitter` to `receiver`": stream_latency.measure(),
        "one 300-byte packet, burst link": burst_latency.measure(),
    }
    print_table(
        ["latency on an idle link, ms", "median", "99th percentile"],
        (
            [name, *(f"{t:.2f}" for t in 1e3 * np.percentile(seconds, [50, 99]))]
            for name, seconds in latencies.items()
        ),
    )


if __name__ == "__main__":
    main()
