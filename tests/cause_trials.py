# SPDX-License-Identifier: GPL-3.0-or-later
"""A simulated fault against the cause that `intforce receive` names, and its advice.

A recording counts if its link is sound without the fault, and loses a packet with it.
"""

from __future__ import annotations

import contextlib
import io
import re
import tempfile
import zlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice
from pathlib import Path

import numpy as np
from faults import CAUSES, FAULTS, PACKETS, Link, Samples
from gnuradio.intforce.cli.main import main as intforce
from gnuradio.intforce.dsp.burst import Burst, BurstDecoder

# The faults whose advice is a gain, a sample rate or padding, which `Link.eased` follows.
EASED = {
    "transmit amplifier",
    "receive amplifier",
    "clipping",
    "echo",
    "cut start",
    "noise",
    "interferer",
}


def bursts_in(samples: Samples) -> list[Burst]:
    decoder = BurstDecoder(len(samples))
    decoder.preview(samples)
    return decoder.feed(samples) + decoder.flush()


def lost(link: Link, bursts: list[Burst] | None = None) -> int:
    packets = {
        burst.payload for burst in (bursts_in(link.recorded()) if bursts is None else bursts)
    }
    size = (PACKETS * (link.packet_bytes - 30)).to_bytes(4, "big")  # tells ours from a rival's
    return PACKETS - sum(packet[20:24] == size for packet in packets if packet)


def is_sound(link: Link) -> bool:
    """It loses nothing, and its antennas do not hear nearly the same by chance."""
    if lost(link, bursts := bursts_in(link.recorded())):
        return False
    H = bursts[0].H / np.linalg.norm(bursts[0].H, axis=(0, 2), keepdims=True)
    return np.median(np.linalg.cond(H)) < 8


def broken_links(fault: str, seed: int) -> Iterator[Link]:
    for draw in count(seed << 52 | zlib.crc32(fault.encode()) << 20):
        if lost(link := replace(Link.draw(draw), fault=fault)) and is_sound(Link.draw(draw)):
            yield link


def messages_on(samples: Samples) -> list[str]:
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()) as said:
        np.save(path := Path(folder) / "rx.npy", samples.astype(np.complex64))
        intforce(["receive", str(path), "-o", f"{folder}/out", "--sample-rate=2M"])
    return said.getvalue().splitlines()


def cause_in(line: str) -> str:
    """A file that arrived whole, from a second transmitter, gets none."""
    causes = CAUSES | {"none": f"{CAUSES['none']}|SHA-256 matches"}
    return next((name for name, words in causes.items() if re.search(words, line)), line[:40])


def advised(link: Link, line: str) -> Iterator[Link]:
    """The link with each piece of advice followed that can be simulated."""
    if link.fault in EASED:
        yield replace(link, eased=True)
    if match := re.search(r"--mcs (\d)", line):
        yield link.sending(mcs=int(match[1]), order=None, code=None, precoder=None)
    if match := re.search(r"--retrain (\d+)", line):
        yield link.sending(retrain=int(match[1]))


def row(fault: str, recordings: int, seed: int, verbose: bool = False) -> Counter[str]:
    """Counts "true", "none" and each false cause; advice that was "followed", and that "helped"."""
    counts: Counter[str] = Counter()
    for link in islice(broken_links(fault, seed), recordings):
        lines = messages_on(link.recorded())
        cause = cause_in(lines[-1])
        is_true = cause in FAULTS[fault][2]
        counts["true" if is_true else cause] += 1
        if verbose and not is_true:
            print(
                link, lines[0], *(x for x in lines[1:-1] if "measured" in x), lines[-1], sep="\n  "
            )
        for mended in advised(link, lines[-1]) if is_true else ():
            counts.update(followed=1, helped=lost(mended) < lost(link))
    return counts


def false_causes(counts: Counter[str]) -> dict[str, int]:
    return {k: n for k, n in counts.items() if k not in ("true", "none", "followed", "helped")}
