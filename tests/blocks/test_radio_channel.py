"""Each of radio_channel's impairments against its closed form."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, intforce

DIRECT = np.eye(2)[..., None]
LATENCY = 16
TIME = np.arange(20000)


def through(x, tags=(), most_items=10**8, **settings):
    graph, radio = gr.top_block(), intforce.radio_channel(**{"snr_db": 300, **settings})
    tags = [gr.python_to_tag((at, pmt.intern("packet_len"), pmt.PMT_T, pmt.PMT_F)) for at in tags]
    for port, row in enumerate(x):
        cutter = blocks.copy(gr.sizeof_gr_complex)
        cutter.set_max_noutput_items(most_items)
        graph.connect(blocks.vector_source_c(row, False, 1, tags), cutter, (radio, port))
    sinks = [blocks.vector_sink_c() for _ in range(settings.get("n_rx", 2))]
    for port, sink in enumerate(sinks):
        graph.connect((radio, port), sink)
    graph.run()
    return np.array([sink.data()[: len(x[0]) - 50] for sink in sinks])


def tone(frequency, time=TIME):
    return np.exp(2j * np.pi * frequency * time)


@pytest.mark.parametrize("frequency", [0.01, -26 / 64, 26 / 64])
@pytest.mark.parametrize("ppm", [-50, 0, 50])
def test_tone_is_delayed_resampled_turned_scaled_and_offset(frequency, ppm):
    settings = {"delay": 0.3, "skew": 1.5, "gains_db": [0, -20], "dc": [0.1, 1j]}
    y = through(
        [tone(frequency)] * 2, taps=DIRECT, clock_offset_ppm=ppm, carrier_offset=0.1, **settings
    )
    time = np.arange(y.shape[1])
    for row, delay, gain, dc in zip(y, [0.3, 1.8], [1, 0.1], [0.1, 1j], strict=True):
        expected = tone(frequency, time / (1 + ppm * 1e-6) - LATENCY - delay) * tone(0.1, time)
        np.testing.assert_allclose((row[50:] - dc) / gain, expected[50:], atol=0.01)


@pytest.mark.parametrize("most_items", [50, 10**8])
def test_given_taps_are_convolved_and_change_at_each_tag(most_items):
    rng = np.random.default_rng(0)
    taps, x = rng.standard_normal((2, 3, 2, 5)), rng.standard_normal((2, 3000))
    y = through(x, [0, 1000, 2000], most_items, n_rx=3, taps=taps)[:, LATENCY:]
    for draw, part in [(0, slice(0, 1000)), (1, slice(1000, 2000)), (0, slice(2000, 2900))]:
        expected = [np.convolve(x[0], h[0]) + np.convolve(x[1], h[1]) for h in taps[draw]]
        np.testing.assert_allclose(y[:, part], np.array(expected)[:, part], atol=1e-3)


def test_rayleigh_paths_have_the_stated_profile_and_follow_the_seed():
    x = np.zeros((2, 40 * 1000))
    x[0, ::40] = 1
    y, again, other = (through(x, range(0, 40000, 40), delay_spread=2, seed=s) for s in (1, 1, 2))
    powers = np.mean(abs(y[:, LATENCY:][:, : 40 * 990].reshape(-1, 40)) ** 2, axis=0)
    profile = np.exp(-np.arange(17) / 2)
    np.testing.assert_allclose(powers[:17], profile / profile.sum(), rtol=0.1)
    assert powers[17:].max() < 1e-8
    np.testing.assert_allclose(y, again, atol=1e-5)
    assert abs(y - other).max() > 1


def test_noise_has_the_stated_power_and_differs_between_antennas():
    y = through(np.zeros((2, 50000)), snr_db=10)
    variance = 2 * 0.25**2 * 64 / 52 / 10
    np.testing.assert_allclose(y @ y.conj().T / y.shape[1] / variance, np.eye(2), atol=0.02)


def test_bad_samples_become_zero():
    x = np.ones((2, 3000))
    x[0, 1000], x[1, 1001] = np.nan, np.inf
    y = through(x, taps=DIRECT)[:, LATENCY:]
    np.testing.assert_allclose(
        y, np.isfinite(x).all(axis=0)[None, : y.shape[1]] * np.ones((2, 1)), atol=1e-4
    )


def test_converter_rounds_and_clips():
    x = [3 * tone(0.001)] * 2
    y = through(x, taps=DIRECT, adc_bits=12).view(float)
    exact = through(x, taps=DIRECT).view(float)
    np.testing.assert_array_equal(y * 1024, np.round(y * 1024))
    np.testing.assert_allclose(y, np.clip(exact, -2, 2047 / 1024), atol=0.51 / 1024)


@pytest.mark.parametrize(
    "settings",
    [
        {"n_rx": 1},
        {"snr_db": np.nan},
        {"carrier_offset": 1000},
        {"delay": -1},
        {"skew": [1, 2, 3]},
        {"dc": "none"},
        {"gains_db": np.inf},
        {"taps": np.ones((2, 2))},
        {"taps": np.ones((2, 2, 1000))},
        {"adc_bits": 17},
    ],
)
def test_bad_parameters_are_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        intforce.radio_channel(**settings)
