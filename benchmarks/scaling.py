# SPDX-License-Identifier: GPL-3.0-or-later
"""The cost of `detect` as one setting at a time moves from 2×2, 4-QAM, 20 dB and 240 vectors."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gnuradio import intforce
from gnuradio.intforce import intforce_python as kernels
from measuring import figure, print_table, rayleigh_link, seconds

METHODS = ("mmse", "clll", "clll-svd", "successive", "exhaustive", "ml")
VECTORS = 15 << 15


def calls(
    instructions: str, threads: int = 1, length: int = 240, **changes: Any
) -> list[Callable[[], None]]:
    """One for each method, the choice of A and B included."""
    _, Y, H, noise_var = rayleigh_link(VECTORS // length, length=length, **changes)

    def detect(method: str) -> None:
        kernels.use_instruction_set(instructions)
        intforce.detect(Y, H, noise_var, method, changes.get("order", 4), threads=threads)

    return [partial(detect, method) for method in METHODS]


def main() -> None:
    cases: dict[str, dict[str, Any]] = {f"{n}×{n}": {"n": n} for n in (2, 3, 4, 6, 8)}
    cases |= {f"{order}-QAM": {"order": order} for order in (16, 64, 256)}
    cases |= {f"{snr_db} dB": {"snr_db": snr_db} for snr_db in (0, 10, 40)}
    cases |= {f"intervals of {length:,}": {"length": length} for length in (32, 2048, 32_768)}
    cases["4×4, two threads"] = {"n": 4, "threads": 2}
    *slower, fastest = kernels.instruction_sets()
    cases |= {f"instruction set `{name}`": {"instructions": name} for name in slower}
    every = [call for case in cases.values() for call in calls(**{"instructions": fastest} | case)]
    costs = np.reshape(seconds(*every), (len(cases), -1)) * 1e9 / VECTORS
    rows = ([name, *map(figure, row)] for name, row in zip(cases, costs, strict=True))
    print_table(["ns a vector", *(f"`{method}`" for method in METHODS)], rows)


if __name__ == "__main__":
    main()
