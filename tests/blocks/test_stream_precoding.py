# SPDX-License-Identifier: GPL-3.0-or-later
"""Precoding and correlated noise in the stream blocks, and finding lost pilots again."""

import numpy as np
import pytest
from flowgraphs import loopback, receive, run, transmit
from gnuradio import intforce
from gnuradio.intforce.dsp.frames import Frame
from gnuradio.intforce.dsp.pilots import pilot_matrix
from gnuradio.intforce.dsp.precoding import effective_channel

C64, F32, U8 = np.complex64, np.float32, np.uint8


def gaussian(rng, *shape):
    return (rng.standard_normal((*shape, 2)) @ [1, 1j] / 2**0.5).astype(C64)


def frame_errors(n_rx, snr_db, frames, method, pilots=16, payload=240, **form):
    link = {"pilots": pilots, "payload": payload, **form}
    tx, rx = intforce.transmitter(**link), intforce.receiver(n_rx=n_rx, method=method, **link)
    channel = intforce.fading_channel(2, n_rx, pilots + payload, snr_db, seed=1)
    return loopback(tx, channel, rx, frames).any(axis=1).mean(), tx.bytes_per_interval


@pytest.mark.parametrize(
    ("order", "code", "precoder", "method", "pilots", "payload", "least_bytes", "snr_db", "frames"),
    [
        (4, "cc-1/2", "golden", "successive", 16, 240, 54, 12.8, 8000),
        (16, "cc-3/4", "golden", "successive", 16, 240, 174, 24.6, 8000),
    ],
)
def test_frame_errors_are_about_one_percent_or_less(
    order, code, precoder, method, pilots, payload, least_bytes, snr_db, frames
):
    form = {"order": order, "code": code, "precoder": precoder}
    errors, size = frame_errors(2, snr_db, frames, method, pilots, payload, **form)
    assert size >= least_bytes and 0 < errors < 0.01 + np.sqrt(0.01 / frames)


@pytest.mark.parametrize("n_rx", [2, 5])
@pytest.mark.parametrize(
    ("order", "code"), [(4, "none"), (256, "none"), (64, "cc-3/4"), (16, "ldpc-3/4")]
)
def test_every_kind_of_precoded_link_is_clean_without_noise(n_rx, order, code):
    for method in "clll-svd", "zf", "ml":
        assert frame_errors(n_rx, 70, 20, method, order=order, code=code, precoder="golden")[0] == 0


def test_separate_blocks_force_integers_on_the_effective_channel():
    rng = np.random.default_rng(0)
    frame = Frame(2, 16, "none", 10, precoder="golden")
    data, H = rng.integers(256, size=(50, frame.n_bytes), dtype=U8), gaussian(rng, 50, 2, 2)
    y = (H @ frame.encode(data)[:, 0]).swapaxes(0, 1).reshape(2, -1)
    channels = [H.reshape(50, 4), np.full((50, 2), 0.01, F32)]
    (A,) = run(intforce.clll(method="hkz", precoder="golden"), channels, [C64])
    expected = intforce.design(effective_channel(H, "golden"), 1e-4, "hkz")
    G = np.linalg.inv(
        np.eye(4) + (E := effective_channel(H, "golden")).conj().swapaxes(1, 2) @ E / 1e-4
    )
    noise = np.einsum("kij,kjl,kil->ki", A.reshape(50, 4, 4), G, A.reshape(50, 4, 4).conj()).real
    np.testing.assert_allclose(noise.max(1), expected.effective_noise.max(1), rtol=1e-3)

    link = {"payload": 10, "precoder": "golden"}
    *rows, used, rule = run(
        intforce.if_filter(**link, external_A=True),
        [*y, *channels, A.reshape(50, 16)],
        [C64] * 3 + [F32],
    )
    assert (used == A).all()
    side = [A.reshape(50, 16), rule.reshape(50, 37)]
    residues = run(intforce.mod_slicer(order=16, **link), rows + side, [U8] * 2)
    (found,) = run(intforce.mod_solver(order=16, output="bytes", **link), residues + side[:1], [U8])
    assert (found == data.ravel()).all()
    labels = np.array(run(intforce.mod_solver(order=16, **link), residues + side[:1], [U8] * 2))
    streams = labels.reshape(2, 50, 2, 5).swapaxes(0, 1).reshape(50, 1, 4, 5)
    np.testing.assert_allclose(intforce.modulate(streams, 16), Frame(4, 16, "none", 5).encode(data))


def test_estimator_gives_the_correlation_of_what_its_fit_leaves():
    rng = np.random.default_rng(0)
    Y, X = gaussian(rng, 5, 3, 3) @ gaussian(rng, 5, 3, 20), pilot_matrix(2, 16)
    block = intforce.channel_estimator(2, 3, 16, 4, covariance=True)
    *_, found = run(block, Y.swapaxes(0, 1).reshape(3, -1), [C64] * 4 + [F32, C64])
    left = Y[..., :16] @ (np.eye(16) - np.linalg.pinv(X) @ X)
    left /= np.linalg.norm(left, axis=-1, keepdims=True)
    np.testing.assert_allclose(found.reshape(5, 3, 3), left @ left.conj().swapaxes(1, 2), atol=1e-5)


@pytest.mark.parametrize("precoder", ["none", "golden"])
@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_receiver_with_covariance_nulls_an_interferer(precoder, scale):
    rng = np.random.default_rng(0)
    tx = intforce.transmitter(precoder=precoder)
    data = rng.integers(256, size=(100, tx.bytes_per_interval), dtype=U8)
    x = np.vstack([transmit(tx, data.ravel()), 3 * gaussian(rng, 1, 25_600)])
    y = scale * (gaussian(rng, 3, 3) @ x + 0.02 * gaussian(rng, 3, 25_600))
    assert (receive(intforce.receiver(n_rx=3, precoder=precoder, covariance=True), y) == data).all()
    assert (receive(intforce.receiver(n_rx=3, precoder=precoder), y) != data).any(1).mean() > 0.9


@pytest.mark.parametrize("cut", [None, 300])
@pytest.mark.parametrize(("n", "missing"), [(2, 1), (2, 100), (2, 255), (2, 4099), (1, 9), (8, 1)])
def test_receiver_finds_the_pilots_again_after_samples_go_missing(n, missing, cut, capfd):
    rng = np.random.default_rng(0)
    tx, rx = intforce.transmitter(n), intforce.receiver(n, n)
    data = rng.integers(256, size=(120, tx.bytes_per_interval), dtype=U8)
    y = np.linalg.qr(gaussian(rng, n, n))[0] @ transmit(tx, data.ravel())
    y = np.delete(y + 0.05 * gaussian(rng, *y.shape), slice(5000, 5000 + missing), axis=1)
    found = receive(rx, y, cut=cut)
    assert (found[:19] == data[:19]).all() and (found[-68:] == data[-68:]).all()
    assert rx.realignments() == 1 and "found again" in "".join(capfd.readouterr())


@pytest.mark.parametrize(("pilots", "snr_db"), [(3, 0), (3, 12), (16, -10), (16, 3)])
def test_weak_signal_is_not_taken_for_lost_samples(pilots, snr_db):
    tx, rx = intforce.transmitter(pilots=pilots), intforce.receiver(pilots=pilots)
    loopback(tx, intforce.fading_channel(interval=pilots + 240, snr_db=snr_db), rx, 3000)
    assert rx.realignments() == 0


def test_block_that_fails_says_why_and_ends_the_flowgraph(capfd):
    class Failing(intforce.channel_estimator):
        def process(self, count, inputs, outputs):
            raise MemoryError("no room")

    outputs = run(Failing(), np.ones((2, 256), C64), [C64] * 3 + [F32])
    assert not outputs[0].size and "no room" in "".join(capfd.readouterr())


def test_only_a_channel_that_stays_singular_is_warned_of(capfd):
    tx, rx = intforce.transmitter(payload=8), intforce.receiver(payload=8)
    loopback(tx, intforce.fading_channel(interval=24, snr_db=20), rx, 40_000)
    assert rx.spoilt_intervals() > 0 and "singular" not in "".join(capfd.readouterr())
    tx, rx = intforce.transmitter(), intforce.receiver()
    loopback(tx, intforce.fading_channel(snr_db=60, channels=np.ones((1, 2, 2), C64) * 1j), rx, 20)
    assert "singular channel" in "".join(capfd.readouterr())
