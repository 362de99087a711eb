# SPDX-License-Identifier: GPL-3.0-or-later
"""Noise, DC and tones into burst_receiver: no packet may come out, and memory must not grow."""

from __future__ import annotations

import argparse

from burst_link import watch_memory
from gnuradio import analog, blocks, gr, intforce

# (noise amplitude, DC, tones as (cycles per sample, amplitude)); 1/16 and 1/32 are sync tones.
SCENES = [
    (0.1, 0, []),
    (0, 0.5, []),
    (0.01, 0.5 + 0.2j, []),
    (0, 0, [(1 / 16, 0.5)]),
    (0.01, 0.1, [(1 / 16, 0.5), (1 / 32, 0.5)]),
    (0.1, 0.3j, [(0.1, 0.3), (0.1063, 0.3), (-0.3712, 0.1)]),
]


def listen(samples: int, noise: float, dc: complex, tones: list) -> tuple[int, int, list[float]]:
    """Bursts found, packets, and the memory in use along the way."""
    graph, receiver = gr.top_block(), intforce.burst_receiver()
    for port in range(2):
        adder, head = blocks.add_cc(), blocks.head(gr.sizeof_gr_complex, samples)
        parts = [analog.noise_source_c(analog.GR_GAUSSIAN, noise, port + 1)]
        parts += [analog.sig_source_c(1, analog.GR_COS_WAVE, *tone) for tone in tones]
        for index, part in enumerate(parts):
            graph.connect(part, (adder, index))
        graph.connect(adder, blocks.add_const_cc(dc), head, (receiver, port))
    memory = watch_memory(graph)
    return receiver.bursts_found(), receiver.packets(), memory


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
