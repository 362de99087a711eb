# SPDX-License-Identifier: GPL-3.0-or-later
"""Our Viterbi decoder beside gr-fec's, which runs on VOLK, on the same noisy codewords."""

from __future__ import annotations

from functools import partial

import numpy as np
from flowgraph_speed import fec_decoder, fec_levels, noisy_codewords, output_rate, run_through
from gnuradio.intforce import intforce_python as kernels
from gnuradio.intforce.dsp.codes import ConvolutionalCode
from measuring import figure, print_table, seconds

EB_N0_DB = 3.0


def main() -> None:
    code = ConvolutionalCode(240)
    sigma = np.sqrt(code.length / code.dimension / 2 / 10 ** (EB_N0_DB / 10))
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
        (time,) = seconds(partial(code.decode, soft), rounds=3)
        rows.append(row(f"ours, `{name}`", bits.size / time, code.decode(soft)))
    print_table(["decoder", "Mbit/s", f"codewords lost at Eb/N0 = {EB_N0_DB:g} dB"], rows)


if __name__ == "__main__":
    main()
