# SPDX-License-Identifier: GPL-3.0-or-later
"""Our Viterbi decoder beside gr-fec's and our LDPC decoder beside IT++'s, on the same words."""

from __future__ import annotations

import ctypes
import time
from functools import partial
from pathlib import Path

import numpy as np
from flowgraph_speed import fec_decoder, fec_levels, noisy_codewords, output_rate, run_through
from gnuradio.intforce import intforce_python as kernels
from gnuradio.intforce.intforce_python import Code, ConvolutionalCode, LdpcCode
from itpp import load_itpp
from measuring import figure, print_table, seconds

EB_N0_DB = 3.0
PROTOTYPES = Path(__file__).parents[1] / "tests/fixtures/ldpc_prototypes.txt"


def noise_for(rate: float, eb_n0_db: float) -> float:
    return np.sqrt(1 / rate / 2 / 10 ** (eb_n0_db / 10))


def viterbi() -> None:
    code = ConvolutionalCode(240, "1/2")
    sigma = noise_for(code.dimension / 240, EB_N0_DB)
    bits, soft = noisy_codewords(code, 100_000, sigma)

    def row(name: str, rate: float, found: np.ndarray) -> list[str]:
        errors = np.any(found != bits[: len(found)], axis=1).mean()
        return [name, figure(rate / 1e6), f"{100 * errors:.2f}%"]

    levels = fec_levels(soft)
    (found,) = run_through([levels], [fec_decoder(code.dimension)], np.uint8)
    rate = output_rate([levels], [fec_decoder(code.dimension)])
    rows = [row("gr-fec", rate, found.reshape(-1, code.dimension))]
    for name in kernels.instruction_sets():  # the fastest is last, and stays in use
        kernels.use_instruction_set(name)
        (elapsed,) = seconds(partial(code.decode, soft), rounds=3)
        rows.append(row(f"ours, `{name}`", bits.size / elapsed, code.decode(soft)))
    print_table(["decoder", "Mbit/s", f"codewords lost at Eb/N0 = {EB_N0_DB:g} dB"], rows)


def itpp_ldpc(code: Code, ratios: np.ndarray) -> tuple[np.ndarray, float]:
    """Its messages and its time. Flooding needs twice the iterations of our layered schedule."""
    length = ratios.shape[1]
    z = length // 24
    rows = (length - code.dimension) // z
    tables = (part.replace("-", "-1").split() for part in PROTOTYPES.read_text().split("\n\n")[1:])
    shifts = next(rest for size, *rest in tables if (int(size), len(rest)) == (z, 24 * rows))
    decode, beliefs = load_itpp("itpp_soft.cc").decode_ldpc, ratios.astype(float)
    decode.argtypes = [ctypes.c_int] * 4 + [np.ctypeslib.ndpointer(flags="C")] * 2
    start = time.perf_counter()
    decode(len(beliefs), z, rows, 60, np.array(shifts, np.intc), beliefs)
    return beliefs[:, : code.dimension] < 0, time.perf_counter() - start


def ldpc_row(length: int, rate: str, eb_n0_db: float, count: int) -> list[str]:
    code = LdpcCode(length, rate)
    sigma = noise_for(code.dimension / length, eb_n0_db)
    bits, soft = noisy_codewords(code, count, sigma)
    theirs, elapsed = itpp_ldpc(code, 2 * soft / sigma**2)
    times = [elapsed]
    for name in kernels.instruction_sets():
        kernels.use_instruction_set(name)
        times += seconds(partial(code.decode, soft), rounds=3)
    # The same noise, a tenth of a decibel weaker, shows what a difference in errors is worth.
    better = noisy_codewords(code, count, noise_for(code.dimension / length, eb_n0_db + 0.1))[1]
    found = theirs, code.decode(soft), code.decode(better)
    return [
        f"{length}, {rate}",
        f"{eb_n0_db:g}",
        *(figure(bits.size / each / 1e6) for each in times),
        *(f"{100 * np.any(each != bits, axis=1).mean():.2f}%" for each in found),
    ]


def main() -> None:
    viterbi()
    speeds = [f"{name} Mbit/s" for name in ("IT++", *kernels.instruction_sets())]
    cases = [(1944, "1/2", 1.25), (1944, "3/4", 2.6), (648, "1/2", 1.6), (648, "5/6", 3.6)]
    cases += [(1944, "1/2", 8), (1944, "1/2", 14)]
    print_table(
        ["LDPC code", "Eb/N0, dB", *speeds, "IT++ loses", "we lose", "0.1 dB higher"],
        (ldpc_row(*case, 2000) for case in cases),
    )


if __name__ == "__main__":
    main()
