# SPDX-License-Identifier: GPL-3.0-or-later
"""The block, on frames from GNU Radio's own carrier allocator."""

import flowgraphs
import numpy as np
import oracle
import pmt
import pytest
from gnuradio import blocks, digital, gr, intforce
from gnuradio.intforce.dsp.user_constellation import UserConstellation
from gnuradio.intforce.dsp.user_ofdm import UserOfdm

PILOTS = (-21, -7, 7, 21)
CARRIERS = [k for k in range(-26, 27) if k not in (0, *PILOTS)]
WORD = np.random.default_rng(0).choice([-1, 1], 64)
QAM16 = digital.qam_constellation(16, False, "gray")
LAYOUT = {
    "fft_len": 64,
    "occupied_carriers": [CARRIERS],
    "sync_words": np.array([[WORD, -WORD], [WORD, WORD]]),
    "constellation": QAM16,
    "pilot_carriers": [PILOTS],
    "pilot_symbols": [[(1, 1, -1, -1), (1, -1, -1, 1)], [(1, -1, -1, 1)]],
}
NO_PILOTS = {"pilot_carriers": [()], "pilot_symbols": [[()], [()]]}


def allocated(link, antenna, labels):
    points = np.array(link["constellation"].points(), np.complex64)[labels]
    allocator = digital.ofdm_carrier_allocator_cvc(
        link["fft_len"],
        link["occupied_carriers"],
        link["pilot_carriers"],
        link["pilot_symbols"][antenna],
        link["sync_words"][antenna].tolist(),
        "n",
        link.get("input_is_shifted", True),
    )
    graph, source = gr.top_block(), flowgraphs.source(points, [flowgraphs.tag(0, "n", len(points))])
    source.set_min_output_buffer(2 * len(points) + 8192)
    allocator.set_min_output_buffer(len(points) // 8 + 256)
    graph.connect(source, allocator)
    (sink,) = flowgraphs.sinks_for(graph, allocator, [np.complex64])
    graph.run()
    return np.reshape(sink.data(), (-1, link["fft_len"]))


def frame(count=480, rms=1e-4, drift=0, seed=0, **changes):
    """The labels (n_tx, count), and (n_rx, symbols, fft_len) with a new channel on each carrier."""
    link, rng = LAYOUT | changes, np.random.default_rng(seed)
    n_tx, n_rx = len(link["sync_words"]), link.get("n_rx", 2)
    labels = rng.integers(link["constellation"].arity(), size=(n_tx, count))
    X = np.array([allocated(link, *each) for each in enumerate(labels)])
    Y = np.einsum("rtk,tsk->rsk", oracle.gaussian(rng, n_rx, n_tx, link["fft_len"]), X)
    Y *= np.exp(1j * drift * np.arange(Y.shape[1]))[:, None]
    return labels, Y + np.reshape(rms, (-1, 1, 1)) * oracle.gaussian(rng, *Y.shape)


def detector(**changes):
    return intforce.ofdm_detector(**LAYOUT | changes)


def run(block, frames, tags=None, cut=None):
    """The outputs, and the tags of the last as (offset, key, value)."""
    starts = np.cumsum([0] + [Y.shape[1] for Y in frames])
    if tags is None:
        tags = [(at, "frame_len", Y.shape[1]) for at, Y in zip(starts, frames, strict=False)]
    tags = [flowgraphs.tag(int(offset), key, value) for offset, key, value in tags]
    graph, outputs = gr.top_block(), block.output_signature()
    for port, items in enumerate(np.concatenate(frames, axis=1).astype(np.complex64)):
        graph.connect(flowgraphs.source(items, tags), (block, port))
    dtype = np.float32 if outputs.sizeof_stream_item(0) == 4 else np.uint8
    sinks = flowgraphs.sinks_for(graph, block, [dtype] * outputs.max_streams())
    graph.run(cut or 10**8)
    found = [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sinks[-1].tags()]
    return np.array([sink.data() for sink in sinks]), sorted(found)


def bits_of(labels, width=4):
    return (labels[..., None] >> np.arange(width)[::-1] & 1).reshape(len(labels), -1)


@pytest.mark.parametrize(
    "constellation",
    [
        digital.constellation_qpsk(),
        digital.psk_constellation(4),
        digital.constellation_16qam(),
        digital.qam_constellation(16),
        digital.qam_constellation(64, False, "gray"),
        digital.qam_constellation(256, False, "none"),
    ],
)
def test_the_constellation_gives_the_scale_and_the_labels(constellation):
    labels, Y = frame(constellation=constellation)
    assert np.array_equal(
        run(detector(constellation=constellation, output="labels"), [Y])[0], labels
    )
    soft, _ = run(detector(constellation=constellation), [Y])
    assert np.array_equal(np.sign(soft), 2 * bits_of(labels, constellation.bits_per_symbol()) - 1)


@pytest.mark.parametrize(
    "changes",
    [
        NO_PILOTS,
        {"n_rx": 3, "method": "mmse"},
        {"method": lambda H, noise_var: intforce.design(H, noise_var).A},
        {"input_is_shifted": False},
        {"occupied_carriers": [[5, -3, 60, 1], CARRIERS[::-1], CARRIERS[:30]]},
        {"pilot_carriers": [PILOTS, ()], "pilot_symbols": [[(1, 1, 1, 1), ()]] * 2},
        {"sync_words": np.array([[WORD, 0 * WORD, WORD], [0 * WORD, 2j * WORD, WORD]])},
        {"sync_words": np.array([[WORD]]), "n_rx": 1} | NO_PILOTS | {"pilot_symbols": [[()]]},
        {"sync_words": np.eye(3)[..., None] * WORD, "n_rx": 4, "method": "ml"}
        | NO_PILOTS
        | {"pilot_symbols": [[()]] * 3},
    ],
)
def test_it_undoes_any_allocation(changes):
    labels, Y = frame(301, **changes)
    tags = [(0, "frame_len", Y.shape[1]), (0, "packet_len", 301), (3, "rx_time", 7)]
    block = detector(output="labels", packet_len_tag_key="packet_len", **changes)
    found, tags = run(block, [Y], tags)
    assert np.array_equal(found, labels)
    assert tags == [(0, "packet_len", 301), (0, "rx_time", 7)]


def test_frames_of_any_length_pass_default_buffers_however_they_are_cut():
    sent, frames = zip(*(frame(48 * n, seed=n) for n in (1, 1500, 7)), strict=True)
    soft, tags = run(detector(), frames)
    assert np.array_equal(soft > 0, bits_of(np.hstack(sent)))
    assert tags == [(192 * at, "frame_len", 192 * n) for at, n in [(0, 1), (1, 1500), (1501, 7)]]

    frames = [frame(48 * n, 0.1, seed=n)[1] for n in (3, 1, 4)]
    block = detector()
    block.set_max_noutput_items(5)
    whole, cut = run(detector(), frames), run(block, frames, cut=1)
    assert np.array_equal(whole[0], cut[0]) and whole[1] == cut[1]


def test_a_tagged_stream_block_can_follow():
    graph, block, (labels, Y) = gr.top_block(), detector(output="labels"), frame(48 * 100)
    for port, items in enumerate(Y.astype(np.complex64)):
        graph.connect(
            flowgraphs.source(items, [flowgraphs.tag(0, "frame_len", 102)]), (block, port)
        )
    sink = blocks.tsb_vector_sink_b(1, "frame_len")
    graph.connect(block, sink)
    graph.connect((block, 1), blocks.null_sink(1))
    graph.run()
    assert np.array_equal(sink.data(), labels[:1])


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_pilots_follow_the_phase_at_any_scale(scale):
    labels, Y = frame(48 * 40, drift=0.4)
    assert np.array_equal(run(detector(output="labels"), [scale * Y])[0], labels)


@pytest.mark.parametrize("changes", [{}, NO_PILOTS])
def test_bad_samples_cost_only_their_frame_or_their_vector(changes):
    labels, Y = frame(**changes)
    frames = [Y.copy() for _ in range(7)]
    frames[1][0, 1, 40], frames[2][:] = np.nan, 0
    frames[3][1, 2, 32 + CARRIERS[0]], frames[4][0, 5, 32 + PILOTS[0]] = np.inf, np.nan
    frames[5][:, 2:] = 3e38
    block = detector(**changes)
    soft = run(block, frames)[0].reshape(2, 7, -1)
    expected = np.stack([2 * bits_of(labels) - 1] * 7, axis=1)
    expected[:, 1:3] = expected[:, 3, :4] = 0
    assert np.isfinite(soft).all()
    assert np.array_equal(np.delete(np.sign(soft), 5, 1), np.delete(expected, 5, 1))
    assert block.spoilt_frames() == 4


@pytest.mark.parametrize("length", [13, 2, 0, -1, 2**40, 12.0, "twelve", None])
def test_a_false_length_costs_only_its_frame(length):
    labels, Y = frame()
    tags = [(0, "frame_len", 12), (12, "frame_len", length), (24, "frame_len", 12)]
    block = detector(output="labels")
    found, tags = run(block, [Y, Y, Y], tags)
    assert np.array_equal(found, np.tile(labels, 2))
    assert tags == [(0, "frame_len", 480), (480, "frame_len", 480)]
    assert block.dropped_symbols() == 12


@pytest.mark.parametrize(
    ("changes", "rms"),
    [({}, [0.1, 0.3]), ({}, [0.003, 0.001]), (NO_PILOTS, [0.03, 0.03])],
)
def test_the_noise_is_found_although_the_training_leaves_no_residual(changes, rms):
    layout = LAYOUT | changes
    qam = UserConstellation(QAM16.points(), "")
    names = "occupied_carriers", "pilot_carriers", "pilot_symbols", "sync_words"
    link = UserOfdm(64, *(layout[name] for name in names), qam, True)
    frames = [frame(48 * 20, rms, seed=seed, **changes)[1] for seed in range(10)]
    found = np.mean([link.estimate(Y, link.places(20))[2] for Y in frames], axis=(0, 1))
    # Two training symbols leave each entry of H with half the noise, which the data multiplies.
    expected = np.square(rms) * (1 + np.var(QAM16.points()))
    np.testing.assert_allclose(found, expected, rtol=0.3)


@pytest.mark.parametrize("method", ["clll-svd", "mmse"])
def test_soft_bits_are_as_often_wrong_as_their_size_says(method):
    sent, frames = zip(*(frame(48 * 20, 0.15, seed=seed) for seed in range(10)), strict=True)
    ratios = run(detector(method=method, soft_scale=1), frames)[0]
    wrong = np.mean((ratios > 0) != bits_of(np.hstack(sent)))
    assert wrong == pytest.approx(np.mean(1 / (1 + np.exp(np.abs(ratios)))), rel=0.25)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"constellation": digital.constellation_8psk()}, "constellation_8psk, with 8 points"),
        ({"constellation": digital.psk_constellation(16)}, "16 points, is not a square QAM"),
        ({"constellation": [1, -1]}, "not a constellation object"),
        ({"sync_words": [WORD, WORD]}, r"sync_words has shape \(2, 64\)"),
        ({"sync_words": [[WORD, WORD]] * 2}, "cannot separate 2 transmit antennas on carrier -26"),
        ({"occupied_carriers": CARRIERS}, "a list of numbers for each symbol"),
        ({"occupied_carriers": [[64]]}, "64 is not a carrier"),
        ({"occupied_carriers": ()}, "names no carrier"),
        ({"pilot_symbols": [(1, 1, 1, 1)]}, "a table for each of 2 antennas"),
        ({"pilot_symbols": [[(1, 1)]] * 2}, "4 pilot_carriers, but 2 pilot_symbols"),
        ({"n_rx": 1}, "cannot separate n_tx=2"),
        ({"method": "zf"}, "method='zf'"),
        ({"len_tag_key": ""}, "len_tag_key"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        detector(**changes)
