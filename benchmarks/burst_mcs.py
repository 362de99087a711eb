# SPDX-License-Identifier: GPL-3.0-or-later
"""The nine formats: their bit rates and thresholds, their losses in trouble, and best_mcs."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import Any

from burst_rooms import (
    LENGTH,
    PROMISED_SNR_DB,
    Room,
    airtime,
    narrowband,
    pulse,
    share_of_the_best_choice,
)
from measuring import print_table

SAMPLE_RATE = 2e6
TROUBLES: dict[str, tuple[Room, int, dict[str, Any]]] = {
    "Flat fading, 11.5 dB": (Room(11.5, spread=0), 1, {"code": "ldpc-1/2"}),
    "A pulse, 20 dB": (Room(20, interferer=pulse(28, 10)), 1, {"code": "ldpc-1/2"}),
    "Narrowband, 25 dB": (Room(25, interferer=narrowband(0)), 1, {"code": "ldpc-1/2"}),
    "An amplifier, 35 dB": (Room(35, saturation=0.3), 4, {"order": 16, "code": "ldpc-3/4"}),
}


def formats(packets: int) -> Iterator[list]:
    yield ["mcs", "Mbit/s", "with retrain=0", "SNR", "lost with retrain=0", "lost with retrain=16"]
    for mcs, snr_db in PROMISED_SNR_DB.items():
        rates = [8 * LENGTH * SAMPLE_RATE / airtime(mcs=mcs, retrain=n) for n in (16, 0)]
        losses = [Room(snr_db).loss(packets, mcs=mcs, retrain=n) for n in (0, 16)]
        yield [mcs, *(f"{r / 1e6:.2f}" for r in rates), snr_db, *(f"{p:.1%}" for p in losses)]


def troubles(packets: int) -> Iterator[list]:
    yield ["trouble", "mcs", "retrain=16", "retrain=0", "older, retrain=16", "older, retrain=0"]
    for name, (room, mcs, older) in TROUBLES.items():
        forms = [form | {"retrain": n} for form in ({"mcs": mcs}, older) for n in (16, 0)]
        yield [name, mcs, *(f"{room.loss(packets, **form):.1%}" for form in forms)]


def following(packets: int) -> Iterator[list]:
    snrs = range(5, 36, 5)
    yield ["spread", *(f"{snr_db} dB" for snr_db in snrs)]
    for spread in 0, 2:
        rooms = (Room(snr_db, spread, seed=snr_db) for snr_db in snrs)
        yield [spread, *(f"{share_of_the_best_choice(room, packets // 20):.0%}" for room in rooms)]


def main() -> None:
    tables = {table.__name__: table for table in (formats, troubles, following)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=tables, default=list(tables))
    parser.add_argument(
        "--packets", type=int, default=2000, help="for each figure; a twentieth for following"
    )
    args = parser.parse_args()
    for name in args.tables:
        rows = tables[name](args.packets)
        print_table(next(rows), rows)


if __name__ == "__main__":
    main()
