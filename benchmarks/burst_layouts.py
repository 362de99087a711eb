# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR that a coded format needs, by the number of subcarriers that share a codeword."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from functools import partial

from burst_link import add_channel_arguments, channel_sets, threshold
from burst_trials import noisy_link
from gnuradio.intforce.dsp.burst import modulate_burst
from measuring import print_table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_channel_arguments(parser, [0, 2])
    parser.add_argument("--order", type=int, default=4)
    parser.add_argument("--code", default="cc-1/2")
    parser.add_argument("--precoder", default="none")
    parser.add_argument("--length", type=int, default=300, help="bytes in a packet")
    parser.add_argument("--groups", type=int, nargs="+", default=[48, 12, 4])
    args = parser.parse_args()

    form = {"order": args.order, "code": args.code, "precoder": args.precoder}
    layouts = [form | {"group": group} for group in args.groups]

    def rows() -> Iterator[list]:
        bursts = [modulate_burst(bytes(args.length), 0, **layout) for layout in layouts]
        yield ["samples in a burst", *(burst.shape[1] for burst in bursts)]
        for name, taps in channel_sets(args):
            links = (noisy_link(taps, layout, args.length) for layout in layouts)
            needs = (threshold(partial(link, method="clll-svd"), args.loss) for link in links)
            yield [name, *(f"{snr:.1f}" for snr in needs)]

    print(f"SNR in dB for {args.loss:.0%} loss")
    print_table(["channel", *(f"group {group}" for group in args.groups)], rows())


if __name__ == "__main__":
    main()
