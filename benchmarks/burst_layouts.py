# SPDX-License-Identifier: GPL-3.0-or-later
"""The coded burst link beside the uncoded one, by codeword width and delay spread."""

from __future__ import annotations

import argparse
from collections.abc import Iterator

from burst_link import add_channel_arguments, channel_sets, noisy_link, threshold
from gnuradio.intforce.dsp.burst import modulate_burst
from measuring import print_table
from numpy.typing import NDArray

METHODS = ("clll-svd", "mmse")


def thresholds(
    taps: NDArray, settings: dict, length: int = 300, target: float = 0.1
) -> dict[str, float]:
    """Each method's SNR for the target loss, with one packet on each of `taps`."""
    loss_at = noisy_link(taps, settings, length)
    return {m: threshold(lambda snr, m=m: loss_at(snr, m), target) for m in METHODS}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_channel_arguments(parser, [0, 0.5, 2])
    parser.add_argument("--order", type=int, default=4)
    parser.add_argument("--code", default="cc-1/2")
    parser.add_argument("--length", type=int, default=300, help="bytes in a packet")
    parser.add_argument("--groups", type=int, nargs="+", default=[48, 12, 4])
    args = parser.parse_args()

    layouts = [{"order": args.order, "code": "none"}]
    layouts += [{"order": args.order, "code": args.code, "group": group} for group in args.groups]

    def rows() -> Iterator[list]:
        bursts = [modulate_burst(bytes(args.length), 0, **layout) for layout in layouts]
        yield ["samples in a burst", *(burst.shape[1] for burst in bursts)]
        for name, taps in channel_sets(args):
            results = [thresholds(taps, layout, args.length, args.loss) for layout in layouts]
            yield [name, *(" / ".join(f"{snr:.1f}" for snr in r.values()) for r in results)]

    print(f"SNR in dB for {args.loss:.0%} loss, {' / '.join(METHODS)}")
    print_table(["channel", "uncoded", *(f"group {group}" for group in args.groups)], rows())


if __name__ == "__main__":
    main()
