# SPDX-License-Identifier: GPL-3.0-or-later
"""The cost of `detect` as one setting at a time moves from 2×2, 4-QAM, 20 dB and 240 vectors."""

from __future__ import annotations

from functools import partial
from typing import Any

from gnuradio import intforce
from gnuradio.intforce import intforce_python as kernels
from measuring import figure, print_table, rayleigh_link, seconds

METHODS = ("mmse", "clll", "clll-svd", "successive", "exhaustive", "ml")
VECTORS = 1 << 19


def costs(threads: int = 1, **changes: Any) -> list[str]:
    """Nanoseconds a vector for each method, the choice of A and B included."""
    _, Y, H, noise_var = rayleigh_link(VECTORS // changes.get("length", 240), **changes)
    order = changes.get("order", 4)
    calls = [partial(intforce.detect, Y, H, noise_var, m, order, threads=threads) for m in METHODS]
    return [figure(1e9 * time / Y[:, 0].size) for time in seconds(*calls, rounds=5)]


def main() -> None:
    cases: dict[str, dict[str, Any]] = {f"{n}×{n}": {"n": n} for n in (2, 3, 4, 6, 8)}
    cases |= {f"{order}-QAM": {"order": order} for order in (16, 64, 256)}
    cases |= {f"{snr_db} dB": {"snr_db": snr_db} for snr_db in (0, 10, 40)}
    cases |= {f"intervals of {length:,}": {"length": length} for length in (32, 2048, 65_536)}
    cases["4×4, two threads"] = {"n": 4, "threads": 2}
    rows = [[name, *costs(**changes)] for name, changes in cases.items()]
    for name in kernels.instruction_sets()[:-1]:
        fastest = kernels.instruction_set()
        kernels.use_instruction_set(name)
        rows.append([f"instruction set `{name}`", *costs()])
        kernels.use_instruction_set(fastest)
    print_table(["ns a vector", *(f"`{method}`" for method in METHODS)], rows)


if __name__ == "__main__":
    main()
