# SPDX-License-Identifier: GPL-3.0-or-later
"""transmitter, fading_channel and receiver together."""

import gc
import threading
import weakref

import flowgraphs
import numpy as np
import oracle
import pmt
import pytest
from flowgraphs import join, loopback, receive, transmit, wait_for
from gnuradio import blocks, gr, intforce


def noisy_link(intervals, snr_db=30, **settings):
    """The bytes sent, (intervals, bytes), and the two antennas' samples."""
    tx = intforce.transmitter(**settings)
    data = np.random.default_rng(1).integers(256, size=(intervals, tx.bytes_per_interval))
    channel = intforce.fading_channel(snr_db=snr_db)
    x = transmit(tx, data.astype(np.uint8).ravel())
    return data, np.array(flowgraphs.run(channel, x, [np.complex64] * 2))


@pytest.mark.parametrize("scale", [1e-6, 3e4])
def test_ber_at_20_db_with_16_pilots(scale):
    rx = intforce.receiver()
    errors = loopback(intforce.transmitter(), intforce.fading_channel(), rx, 60_000, scale)
    # No receiver beats ML with a known channel, which has 5.2e-4.
    assert 4.5e-4 < np.unpackbits(errors).mean() <= 1.1e-3


@pytest.mark.parametrize(
    ("order", "code", "snr_db", "least_bytes"),
    [(4, "cc-1/2", 16.1, 56), (4, "cc-3/4", 19.3, 86), (16, "cc-3/4", 27.4, 174)],
)
def test_coded_frame_error_rate_is_under_one_percent(order, code, snr_db, least_bytes):
    tx, rx = intforce.transmitter(order=order, code=code), intforce.receiver(order=order, code=code)
    errors = loopback(tx, intforce.fading_channel(snr_db=snr_db), rx, 40_000)
    assert tx.bytes_per_interval == rx.bytes_per_interval >= least_bytes
    assert 0 < errors.any(axis=1).mean() < 0.01


@pytest.mark.parametrize("method", intforce.METHODS)
@pytest.mark.parametrize(
    ("n_tx", "n_rx", "order", "pilots", "payload", "code"),
    [
        (1, 1, 256, 2, 1, "none"),
        (2, 3, 64, 7, 33, "none"),
        (3, 3, 4, 9, 7, "none"),
        (8, 8, 16, 24, 100, "none"),
        (2, 2, 16, 16, 240, "cc-1/2"),
        (3, 4, 256, 8, 61, "cc-3/4"),
    ],
)
def test_every_method_and_format_is_exact_without_noise(
    n_tx, n_rx, order, pilots, payload, code, method
):
    tx = intforce.transmitter(n_tx, order, pilots, payload, code)
    channel = intforce.fading_channel(n_tx, n_rx, pilots + payload, snr_db=np.inf)
    rx = intforce.receiver(n_tx, n_rx, order, pilots, payload, method, code)
    assert not loopback(tx, channel, rx, 23).any()
    assert rx.spoilt_intervals() == rx.work_limit_hits() == 0


@pytest.mark.parametrize(
    ("n", "order", "pilots", "code"),
    [(2, 4, 16, "none"), (2, 4, 65_532, "none"), (8, 256, 16, "none"), (2, 16, 16, "cc-3/4")],
)
def test_the_longest_intervals_pass_through_stock_blocks(n, order, pilots, code):
    settings = order, pilots, 65_536 - pilots
    tx, rx = intforce.transmitter(n, *settings, code), intforce.receiver(n, n, *settings, code=code)
    assert not loopback(tx, intforce.fading_channel(n, n, 65_536, snr_db=90), rx, 7).any()


@pytest.mark.parametrize("order", [4, 16, 256])
def test_constant_data_still_has_mean_power_1(order):
    tx = intforce.transmitter(order=order, payload=4000)
    x = transmit(tx, np.zeros(tx.bytes_per_interval, np.uint8))
    np.testing.assert_allclose(np.mean(np.abs(x) ** 2, axis=1), 1, rtol=0.05)
    assert np.abs(x.mean(axis=1)).max() < 0.05


@pytest.mark.parametrize("code", ["none", "cc-1/2"])
@pytest.mark.parametrize("method", ["clll-svd", "exhaustive", "successive", "zf", "lr-mmse", "ml"])
def test_spoilt_intervals_are_counted_and_leave_their_neighbours_intact(method, code):
    _, clean = noisy_link(40, snr_db=15, code=code)
    y = clean.copy().reshape(2, 40, 256)
    y[:, 3] = 0
    y[0, 7, 2] = np.nan
    y[1, 8, 200] = np.inf
    y[:, 9] = np.nan
    y[:, 15, 16:] = 0
    y[:, 20, :16] = 0
    y[1, 25] = 2j * y[0, 25]
    y[0, 30] = 0
    y[:, 39, 100] = 3e38
    spoilt = [3, 7, 8, 9, 15, 20, 25, 30, 39]

    rx = intforce.receiver(method=method, code=code)
    found = receive(rx, y.reshape(2, -1))
    expected = receive(intforce.receiver(method=method, code=code), clean)
    assert np.array_equal(np.delete(found, spoilt, 0), np.delete(expected, spoilt, 0))
    assert rx.spoilt_intervals() == len(spoilt)


def test_a_dead_spare_antenna_does_no_harm():
    data, y = noisy_link(20, snr_db=60)
    rx = intforce.receiver(n_rx=3)
    assert np.array_equal(receive(rx, [y[0], 0 * y[0], y[1]]), data)
    assert rx.spoilt_intervals() == 0


def test_spoilt_intervals_are_logged_sparingly(capfd):
    rx = intforce.receiver()
    assert len(receive(rx, np.zeros((2, 256 * 2000)), cut=256)) == 2000
    assert rx.spoilt_intervals() == 2000
    lines = [line for line in "".join(capfd.readouterr()).splitlines() if "with zeros" in line]
    assert len(lines) == 5 and lines[-1].endswith("2000 in all")


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_gains_change_no_decision(scale):
    _, y = noisy_link(100, snr_db=12)
    gains = scale * np.array([[1], [1000]])
    differing = receive(intforce.receiver(), gains * y) != receive(intforce.receiver(), y)
    assert differing.sum() <= 1  # a tie in single precision


@pytest.mark.parametrize("cut", [1, 700, 5000])
def test_output_does_not_depend_on_how_the_stream_is_cut(cut):
    _, y = noisy_link(100, snr_db=10)
    cut = receive(intforce.receiver(), y, cut=cut)
    assert np.array_equal(cut, receive(intforce.receiver(), y))


@pytest.mark.parametrize(("samples", "intervals"), [(0, 0), (255, 0), (256, 1), (1000, 3)])
def test_whole_intervals_come_out_and_the_rest_is_reported(samples, intervals, capfd):
    data, y = noisy_link(4, snr_db=60)
    assert np.array_equal(receive(intforce.receiver(), y[:, :samples]), data[:intervals])
    reported = f"stopped {samples % 256} items into" in "".join(capfd.readouterr())
    assert reported == bool(samples % 256)


def test_antennas_of_unequal_length_end_with_the_shorter():
    data, y = noisy_link(3000, snr_db=80)
    (found,) = flowgraphs.run(intforce.receiver(), [y[0], y[1, : 5 * 256 + 9]], [np.uint8])
    assert np.array_equal(found, data[:5].ravel())


@pytest.mark.parametrize("cut", [1, None])
@pytest.mark.parametrize("size", [1, 119, 240, 250])
def test_bytes_that_fill_no_interval_are_sent_with_zeros(size, cut, capfd):
    data = np.arange(1, size + 1, dtype=np.uint8)
    x = flowgraphs.run(intforce.transmitter(), [data], [np.complex64] * 2, cut=cut)
    assert not "".join(capfd.readouterr())
    assert np.array_equal(receive(intforce.receiver(), x).ravel(), np.pad(data, (0, -size % 120)))


def test_a_tag_on_both_antennas_comes_out_once_at_its_interval():
    _, y = noisy_link(10)
    graph, rx = gr.top_block(), intforce.receiver()
    for port in range(2):
        tags = [flowgraphs.tag(3 * 256 + 40, "rx_time", 7), flowgraphs.tag(9 * 256, f"own{port}")]
        graph.connect(flowgraphs.source(y[port], tags), (rx, port))
    (sink,) = flowgraphs.sinks_for(graph, rx, [np.uint8])
    graph.run()
    found = sorted((tag.offset, pmt.to_python(tag.key)) for tag in sink.tags())
    assert found == [(3 * 120, "rx_time"), (9 * 120, "own0"), (9 * 120, "own1")]


def test_method_and_snr_change_while_running_without_losing_an_interval():
    graph, tx, rx = gr.top_block(), intforce.transmitter(order=16), intforce.receiver(order=16)
    channel = intforce.fading_channel(snr_db=90)
    data = np.random.default_rng(2).integers(256, size=7 * 240, dtype=np.uint8)
    graph.connect(blocks.vector_source_b(data, True), blocks.throttle(1, 2e6), tx)
    join(graph, tx, channel, 2)
    join(graph, channel, rx, 2)
    (sink,) = flowgraphs.sinks_for(graph, rx, [np.uint8])
    graph.start()
    for k, method in enumerate(intforce.METHODS):
        rx.set_method(method)
        channel.set_snr_db(np.float32(90 + k))
        wait_for(lambda goal=(k + 1) * 50_000: sink.nitems_read(0) > goal)
    graph.stop()
    graph.wait()
    found = np.array(sink.data(), np.uint8)
    assert rx.method() == "ml"
    assert np.array_equal(found, np.resize(data, len(found)))


def test_a_second_run_keeps_its_large_buffers(capfd):
    data, y = noisy_link(10, snr_db=60)
    graph, rx, sources = gr.top_block(), intforce.receiver(), list(map(flowgraphs.source, y))
    for port, source in enumerate(sources):
        graph.connect(source, (rx, port))
    (sink,) = flowgraphs.sinks_for(graph, rx, [np.uint8])
    for _ in range(2):
        graph.run()
        for source in sources:
            source.rewind()
    assert sink.data() == 2 * data.ravel().tolist()
    assert not "".join(capfd.readouterr())


def test_stopping_ends_an_endless_search(monkeypatch):
    searching, process = threading.Event(), intforce.mod_slicer.process
    monkeypatch.setattr(intforce.mod_slicer, "process", lambda *a: searching.set() or process(*a))
    noise = oracle.gaussian(np.random.default_rng(3), 8, 65_536).astype(np.complex64)
    noise[:, 16:] *= 5
    graph, rx = gr.top_block(), intforce.receiver(8, 8, 256, 16, 65_520, "ml", work_limit=2**62)
    for port in range(8):
        graph.connect(blocks.vector_source_c(noise[port], True), (rx, port))
    graph.connect(rx, blocks.null_sink(1))
    graph.start()
    searching.wait()
    graph.stop()
    graph.wait()
    assert rx.work_limit_hits() > 0


def test_blocks_live_as_long_as_their_flowgraph_and_no_longer():
    def build():
        graph, sink = gr.top_block(), blocks.vector_sink_b()
        tx, channel, rx = (
            intforce.transmitter(),
            intforce.fading_channel(snr_db=60),
            intforce.receiver(),
        )
        graph.connect(blocks.vector_source_b([7] * 1200), tx)
        join(graph, tx, channel, 2)
        join(graph, channel, rx, 2)
        graph.connect(rx, sink)
        return graph, sink, weakref.ref(channel)

    graph, sink, channel = build()
    intforce.mod_slicer()
    gc.collect()
    graph.run()
    assert sink.data() == [7] * 1200

    del graph, sink
    gc.collect()
    intforce.mod_slicer()
    gc.collect()
    assert channel() is None


def test_sliders_may_send_floats_and_numpy_scalars():
    tx = intforce.transmitter(2.0, np.int64(16), np.float32(16), 240.0)
    assert tx.bytes_per_interval == intforce.receiver(2.0, 2.0, 16.0).bytes_per_interval == 240


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_tx": 9}, "n_tx=9"),
        ({"n_tx": 1.5}, "n_tx=1.5"),
        ({"order": 32}, "order=32"),
        ({"pilots": 2}, "pilots=2 .* at least 3"),
        ({"payload": 0}, "payload=0"),
        ({"payload": 1}, "whole byte"),
        ({"payload": 65_521}, "65537 samples"),
        ({"code": "ldpc"}, "code='ldpc'"),
        ({"code": "cc-1/2", "order": 64}, "code='cc-1/2' is not supported with order=64"),
        ({"code": "cc-1/2", "payload": 10}, "at least 14"),
    ],
)
@pytest.mark.parametrize("block", [intforce.transmitter, intforce.receiver])
def test_bad_settings_are_named(block, settings, message):
    with pytest.raises(ValueError, match=message):
        block(**settings)


def test_a_bad_method_is_refused_and_changes_nothing():
    rx = intforce.receiver(method="zf")
    with pytest.raises(ValueError, match="method='best'"):
        rx.set_method("best")
    assert rx.method() == "zf"
