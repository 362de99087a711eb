"""The conventional link that integer forcing is compared with."""

from types import SimpleNamespace

import numpy as np
import pytest
from conventional_link import in_order, lost
from gnuradio import intforce
from gnuradio.intforce.dsp.checks import CODES, ORDERS, PRECODERS
from gnuradio.intforce.dsp.frames import Frame
from gnuradio.intforce.dsp.simulation.fading import FadingModel
from gnuradio.intforce.sim import sweep
from gnuradio.intforce.sim.joint_link import JointLink, rotating, shuffled

CODED = [code for code in CODES if code != "none"]
PAIRS = [(order, code) for order in ORDERS for code in CODED if order <= 16 or "3/4" in code]


@pytest.mark.parametrize("shape", [(1, 7, 2), (2, 240, 2), (2, 121, 4), (3, 100, 6), (8, 1, 8)])
@pytest.mark.parametrize("interleaver", [rotating, shuffled])
def test_an_interleaver_sends_each_code_bit_once(shape, interleaver):
    position = interleaver(*shape)
    assert position.shape == shape
    np.testing.assert_array_equal(np.sort(position, axis=None), np.arange(position.size))


def test_the_chosen_interleaver_loses_far_fewer_frames_than_sending_in_order():
    plain, chosen = lost([in_order, rotating], 4, "cc-1/2", "ml", 10, 5000)
    assert chosen < 0.6 * plain


@pytest.mark.parametrize(("order", "code"), PAIRS)
def test_it_carries_every_frames_bytes_across_a_quiet_channel(order, code):
    rng = np.random.default_rng(order)
    for n_tx, symbols, precoder in [(1, 241, "none"), (3, 200, "none"), (2, 240, PRECODERS[-1])]:
        frame = Frame(n_tx, order, code, symbols, precoder=precoder)
        link, H = JointLink(frame), FadingModel(n_tx, 4).draw(rng, 3)
        data = rng.integers(256, size=(3, frame.n_bytes), dtype=np.uint8)
        x = link.encode(data)
        assert x.shape == (3, n_tx, symbols)
        assert np.mean(abs(x) ** 2) == pytest.approx(1, abs=0.1)
        for method in ("mmse", "ml"):
            np.testing.assert_array_equal(link.decode(H @ x, H, 1e-6, method), data)


def test_ml_picks_the_codeword_that_brute_force_over_bit_metrics_does():
    one_byte = {"n_tx": 2, "order": 4, "code": "cc-1/2", "symbols": 7, "group": 1, "n_bytes": 1}
    rng, link = np.random.default_rng(1), JointLink(SimpleNamespace(**one_byte))
    sent = link.encode(np.arange(256, dtype=np.uint8)[:, None])
    H = FadingModel(2, 2).draw(rng, 200)
    Y = H @ sent[:200] + rng.standard_normal((200, 2, 14)).view(complex) * 0.9
    points = intforce.modulate(np.indices((4, 4)).reshape(2, 16), 4)
    distances = (abs(Y[..., None] - (H @ points)[:, :, None]) ** 2).sum(1)  # block, time, vector
    cost = np.zeros((200, 256))
    for antenna, part in np.ndindex(2, 2):
        sign, signs = ((np.real, np.imag)[part](x) > 0 for x in (points[antenna], sent[:, antenna]))
        cost += distances[..., sign].min(-1) @ signs.T + distances[..., ~sign].min(-1) @ ~signs.T
    best = cost.argmin(-1)
    assert 5 < (best != np.arange(200)).sum() < 150
    assert (link.decode(Y, H, 2 * 0.81, "ml")[:, 0] == best).mean() >= 0.99


@pytest.mark.parametrize("code", CODED)
def test_a_stream_34_db_below_the_other_loses_no_frame_on_a_quiet_link(code):
    link = {"channels": np.diag([1j, 0.02]), "order": 16, "code": code, "snr_db": 80}
    errors = {row.method: row.errors for row in sweep("fer", max_blocks=30, **link).rows}
    assert {"mmse-joint", "ml-joint"} <= set(errors)
    assert not any(errors.values()), errors


@pytest.mark.parametrize(
    ("options", "baselines"),
    [
        ({"order": 256}, ("mmse-joint", "ml-joint")),
        ({"antennas": "4x4"}, ("mmse-joint", "ml-joint")),
        ({"antennas": "4x4", "order": 16}, ("mmse-joint",)),
        ({"antennas": "4x4", "order": 16, "methods": "ml-joint"}, ("mmse-joint", "ml-joint")),
        ({"baselines": "ml-joint"}, ("ml-joint",)),
        ({"baselines": "none"}, ()),
        ({"code": "none"}, ()),
    ],
)
def test_baselines_come_unasked_where_they_are_quick(options, baselines):
    assert sweep("fer", snr_db=30, max_blocks=1, **options).settings.baselines == baselines
