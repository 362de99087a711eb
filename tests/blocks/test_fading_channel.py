# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import oracle
import pytest
from flowgraphs import loopback, run
from gnuradio import intforce

X = oracle.gaussian(np.random.default_rng(1), 2, 8 * 20_000).astype(np.complex64)


def through(cut=None, x=X, **settings):
    """The samples (intervals, 3, 8) and the true channels (intervals, 3, 2)."""
    block = intforce.fading_channel(2, 3, 8, output_H=True, **settings)
    *y, H = run(block, x, [np.complex64] * 4, cut)
    return np.reshape(y, (3, -1, 8)).swapaxes(0, 1), H.reshape(-1, 3, 2)


@pytest.mark.parametrize("snr_db", [-20, 13, 100])
def test_output_is_the_true_channel_times_the_input_plus_noise(snr_db):
    y, H = through(snr_db=snr_db)
    noise = y - H @ X.reshape(2, -1, 8).swapaxes(0, 1)
    assert np.mean(np.abs(H) ** 2) == pytest.approx(1, rel=0.02)
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(2 * 10 ** (-snr_db / 10), rel=0.02)


def test_line_of_sight_and_correlation_reach_the_channel():
    assert through(k_factor=3)[1].mean() == pytest.approx(np.sqrt(3 / 4), abs=0.01)
    H = through(tx_correlation=0.8, rx_correlation=0.4)[1]
    assert np.mean(H[:, 0, 0] * H[:, 0, 1].conj()) == pytest.approx(0.8, abs=0.03)
    assert np.mean(H[:, 0, 0] * H[:, 1, 0].conj()) == pytest.approx(0.4, abs=0.03)


def test_a_seed_fixes_the_output_however_the_stream_is_cut():
    x = X[:, :4000]
    assert np.array_equal(through(x=x, seed=5)[0], through(24, x, seed=5)[0])
    assert not np.array_equal(through(x=x, seed=5)[0], through(x=x, seed=6)[0])


def test_given_channels_are_replayed_in_a_loop(tmp_path):
    channels = oracle.gaussian(np.random.default_rng(2), 7, 3, 2).astype(np.complex64)
    np.save(tmp_path / "room.npy", channels)
    for source in (channels, tmp_path / "room.npy"):
        H = through(40, X[:, :800], channels=source, normalize=False)[1]
        assert np.array_equal(H, np.resize(channels, (100, 3, 2)))


@pytest.mark.parametrize("scale", [30, 0.001])
def test_a_file_at_any_scale_gives_the_snr_that_was_asked_for(tmp_path, capfd, scale):
    channels = scale * oracle.gaussian(np.random.default_rng(2), 50, 3, 2)
    channels[7] = 0
    np.save(tmp_path / "room.npy", channels)
    y, H = through(channels=tmp_path / "room.npy", snr_db=15)
    signal = H @ X.reshape(2, -1, 8).swapaxes(0, 1)
    assert np.var(signal) / np.var(y - signal) == pytest.approx(10**1.5, rel=0.03)
    assert "left out 1 of 50 matrices" in "".join(capfd.readouterr())


def test_an_ambiguous_file_is_settled_as_its_error_says(tmp_path):
    channels = oracle.gaussian(np.random.default_rng(3), 4, 3, 2).astype(np.complex64)
    np.savez(path := tmp_path / "rooms.npz", hall=channels.T, lab=0 * channels)
    with pytest.raises(ValueError, match="variable="):
        through(channels=path)
    H = through(x=X[:, :32], channels=path, variable="hall", axes="tx,rx,n")[1]
    np.testing.assert_allclose(H, channels / np.sqrt(np.mean(abs(channels) ** 2)), rtol=1e-5)


def test_integer_forcing_beats_mmse_on_the_measured_link(measured_data):
    def ber(method):
        channel = intforce.fading_channel(channels=measured_data / "intel5300_3x2.npy")
        errors = loopback(intforce.transmitter(), channel, intforce.receiver(method=method), 16_200)
        return np.unpackbits(errors).mean()

    assert ber("clll-svd") < ber("mmse") / 5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"interval": 65_537}, "interval=65537"),
        ({"snr_db": np.nan}, "snr_db=nan"),
        ({"seed": -1}, "seed=-1"),
        ({"n_tx": 3}, "n_rx=2 receive antennas cannot separate n_tx=3"),
        ({"channels": np.ones((5, 2, 2)), "k_factor": 1}, "k_factor"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        intforce.fading_channel(**settings)
