# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from flowgraphs import loopback
from gnuradio import intforce


@pytest.mark.parametrize(
    ("precoder", "method", "payload", "snr_db", "size"),
    [("none", "clll-svd", 1944, 15.1, 486), ("golden", "successive", 3888, 12.0, 972)],
)
def test_frame_errors_are_under_one_percent(precoder, method, payload, snr_db, size):
    link = {"pilots": 64, "payload": payload, "code": "ldpc-1/2", "precoder": precoder}
    tx, rx = intforce.transmitter(**link), intforce.receiver(method=method, **link)
    channel = intforce.fading_channel(interval=64 + payload, snr_db=snr_db)
    errors = loopback(tx, channel, rx, 3000)
    assert rx.bytes_per_interval == size
    assert 0 < errors.any(axis=1).mean() < 0.01
