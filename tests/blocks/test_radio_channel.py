"""Each of radio_channel's impairments against its closed form."""

import numpy as np
import pmt
import pytest
from flowgraphs import pdu, wait_for
from gnuradio import blocks, gr, intforce
from gnuradio.intforce.dsp.burst import modulate_burst
from gnuradio.intforce.dsp.simulation.propagation import MovingPaths
from scipy.special import j0
from test_burst_blocks import chain
from test_live_traffic import wall  # noqa: F401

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


@pytest.mark.parametrize(
    "settings",
    [
        {"carrier_offset": 0.013, "clock_offset_ppm": 40, "tones": [(0.1, -10), (0.3, -20)]},
        {"doppler": 1e-4, "interferer_db": -10, "iq_phase_deg": 3, "backoff_db": 6},
    ],
)
def test_a_seed_gives_the_same_samples_however_the_stream_is_cut(settings):
    x, settings = [tone(0.01), tone(0.2)], {"snr_db": 20, "delay_spread": 1, **settings}
    y, cut = (through(x, [0, 9000], most, **settings) for most in (10**8, 77))
    np.testing.assert_array_equal(y, cut)


def test_the_carrier_does_not_jump_when_its_offset_changes():
    graph = gr.top_block()
    radio = intforce.radio_channel(taps=DIRECT, snr_db=300, carrier_offset=0.001)
    sources = [blocks.vector_source_c(np.ones(3000)) for _ in range(2)]
    sinks = [blocks.vector_sink_c() for _ in range(2)]
    for port in range(2):
        graph.connect(sources[port], (radio, port), sinks[port])
    graph.run()
    first = len(sinks[0].data())
    radio.set_carrier_offset(-0.002)
    for source in sources:
        source.rewind()
    graph.run()
    y = np.array(sinks[0].data())
    time = np.arange(len(y))
    cycles = 0.001 * np.minimum(time, first) - 0.002 * np.maximum(time - first, 0)
    np.testing.assert_allclose(y[first + 50 :], tone(1, cycles)[first + 50 :], atol=0.01)


def test_noise_has_the_stated_power_and_differs_between_antennas():
    y = through(np.zeros((2, 50000)), snr_db=10)
    variance = 2 * 0.25**2 * 64 / 52 / 10
    np.testing.assert_allclose(y @ y.conj().T / y.shape[1] / variance, np.eye(2), atol=0.02)


@pytest.mark.parametrize("burst", [60, 10**6])
def test_doppler_has_the_bessel_autocorrelation_across_bursts_and_paths_fade_apart(burst):
    doppler, x = 4e-3, np.zeros((2, 100_100))
    x[0, ::20] = 1
    y = through(x, range(0, x.shape[1], burst), n_rx=8, delay_spread=2, doppler=doppler)
    h = y[:, LATENCY:][:, :100_000].reshape(8, -1, 20)[..., :6]
    profile = np.exp(-np.arange(17) / 2)
    h = h / np.sqrt(profile[:6] / profile.sum())
    lags = np.arange(25)
    correlation = [np.mean(h[:, lag:] * h[:, : h.shape[1] - lag].conj()) for lag in lags]
    np.testing.assert_allclose(correlation, j0(2 * np.pi * doppler * 20 * lags), atol=0.1)
    assert np.mean(abs(h) ** 4) == pytest.approx(2, abs=0.4)
    for one, other in [(h[:4], h[4:]), (h[..., :3], h[..., 3:])]:
        assert abs(np.mean(one * other.conj())) < 0.15


def test_a_throttled_room_moves_through_a_pause_as_it_would_under_samples(wall):  # noqa: F811
    pause, rate = 30_000, 1e5
    settings = {"doppler": 1e-4, "delay_spread": 1}
    expected = through(np.ones((2, 2 * pause)), **settings)
    transmitter = intforce.burst_transmitter(padding=0)
    air = intforce.radio_channel(snr_db=300, throttle=rate, **settings)
    sinks = [blocks.vector_sink_c(), blocks.vector_sink_c()]
    silence = [blocks.multiply_const_cc(0) for _ in sinks]
    ones = [blocks.add_const_cc(1) for _ in sinks]
    graph = chain(transmitter, silence, ones, air, sinks)
    length, began = modulate_burst(b"x", 0).shape[1], wall.now
    graph.start()
    try:
        for count in 1, 2:
            transmitter.post(pmt.intern("pdus"), pdu(b"x"))
            wait_for(lambda count=count: len(sinks[0].data()) > count * length - 50)
            wait_for(lambda: wall.now >= began + (length - 0.5) / rate)
            wall.now += pause / rate
    finally:
        graph.stop()
        graph.wait()
    for at, true_time in (500, 500), (length + 500, length + 500 + pause):
        assert sinks[0].data()[at] == pytest.approx(expected[0, true_time], abs=1e-3)


@pytest.mark.parametrize("doppler", [5e-5, 1e-3, 1e-2])
def test_doppler_moves_given_taps_smoothly_however_the_stream_is_cut(doppler):
    x, taps = np.ones((2, 6000)), DIRECT * [[[1]], [[2j]]]
    y, cut = (through(x, [0, 3000], most, taps=taps, doppler=doppler) for most in (10**8, 77))
    np.testing.assert_allclose(y, cut, atol=1e-5)
    np.testing.assert_allclose(y[:, LATENCY], [1, 2j], atol=1e-4)
    steps = abs(np.diff(y[:, LATENCY:])) / (2 * np.pi * doppler) / [[1], [2]]
    assert 0.1 < steps.mean() < steps.max() < 3


def test_a_series_of_given_taps_moves_on_at_each_tag_even_with_doppler():
    y = through(np.ones((2, 2000)), [0, 1000], taps=[DIRECT, 3 * DIRECT], doppler=1e-3)
    np.testing.assert_allclose(y[0, [LATENCY, LATENCY + 1000]], [1, 3], atol=1e-3)


def test_paths_do_not_jump_when_the_doppler_changes():
    paths = MovingPaths(np.random.default_rng(0), np.ones((2, 2, 1)), np.ones(1))
    y = np.hstack([paths.convolve(np.ones((2, 999)), doppler) for doppler in (1e-3, 3e-4, 0)])
    assert 1e-3 < abs(np.diff(y)).max() < 0.03
    assert abs(np.diff(y[:, -999:])).max() < 1e-6


def received_power():
    return 2 * np.mean(abs(modulate_burst(bytes(range(256)) * 16, 0)) ** 2)


def test_tones_are_steady_at_their_levels_whatever_the_carrier_offset():
    tones = [(0.1234, -20), (-0.49, 3)]
    y = through(np.zeros((2, 20000)), [0, 7000], tones=tones, carrier_offset=0.1)
    waves = np.array([tone(frequency, np.arange(y.shape[1])) for frequency, _ in tones])
    gains = y @ np.linalg.pinv(waves)
    np.testing.assert_allclose(y, gains @ waves, atol=1e-5)
    levels = 10 * np.log10(abs(gains) ** 2 / received_power())
    np.testing.assert_allclose(levels, [[-20, 3]] * 2, atol=0.2)
    assert abs(np.angle(gains[0] / gains[1])).min() > 0.01


@pytest.mark.parametrize("delay_spread", [0, 2])
def test_interferer_has_its_level_and_comes_from_one_place_for_each_burst(delay_spread):
    x, tags = np.zeros((2, 301 * 200)), range(0, 301 * 200, 200)
    y = through(x, tags, n_rx=3, interferer_db=-6, delay_spread=delay_spread)
    bursts = y[:, LATENCY:][:, : 300 * 200].reshape(3, 300, 200).transpose(1, 0, 2)
    overall = y @ y.conj().T / y.shape[1] / received_power()
    np.testing.assert_allclose(overall / 10**-0.6, np.eye(3), atol=0.17)
    assert abs(np.mean(y[:, 1:] * y[:, :-1].conj())) < 0.05 * np.mean(abs(y) ** 2)
    strengths = np.linalg.svd(bursts, compute_uv=False)
    assert (np.median(strengths[:, 1] / strengths[:, 0]) < 1e-4) == (delay_spread == 0)


@pytest.mark.parametrize(("gain_db", "degrees"), [(1, 0), (0, 6.5), (-2, -10)])
def test_iq_imbalance_gives_the_textbook_image(gain_db, degrees):
    y = through([tone(0.1)] * 2, taps=DIRECT, iq_gain_db=gain_db, iq_phase_deg=degrees)
    wanted, image = (abs(y[:, 100:10100] @ tone(f, TIME[:10000])) ** 2 for f in (-0.1, 0.1))
    gain = 10 ** (gain_db / 20)
    cross = 2 * gain * np.cos(np.radians(degrees))
    np.testing.assert_allclose(image / wanted, (1 + gain**2 - cross) / (1 + gain**2 + cross), 1e-3)


def test_other_impairments_leave_a_seeds_paths_and_noise_alone():
    x, tags = [tone(0.01), tone(0.2)], range(0, 20000, 1000)
    settings = {"snr_db": 10, "delay_spread": 1, "seed": 5}
    faint = {"tones": [(0.1, -200)], "interferer_db": -200}
    np.testing.assert_allclose(
        through(x, tags, **settings, **faint), through(x, tags, **settings), atol=1e-4
    )
    one_room = through(x, tags, **settings, doppler=1e-12)
    np.testing.assert_allclose(one_room, through(x, **settings), atol=1e-4)


@pytest.mark.parametrize("doppler", [0, 1e-12])
def test_bad_samples_become_zero(doppler):
    x = np.ones((2, 3000))
    x[0, 1000], x[1, 1001] = np.nan, np.inf
    y = through(x, taps=DIRECT, doppler=doppler)[:, LATENCY:]
    np.testing.assert_allclose(
        y, np.isfinite(x).all(axis=0)[None, : y.shape[1]] * np.ones((2, 1)), atol=1e-4
    )


@pytest.mark.parametrize("backoff_db", [-3, 12])
def test_each_amplifier_is_linear_then_saturates_before_the_paths_mix(backoff_db):
    """Rapp's curve is 1.5 dB down where a linear amplifier would reach saturation."""
    saturation = 0.25 * 10 ** (backoff_db / 20)
    drives, outputs = np.array([0, 0.01, 1, 100, 1e30]), np.array([0, 0.01, 2**-0.25, 1, 1])
    x = saturation * np.repeat([1j * drives, drives[::-1]], 200, axis=1)
    y = through(x, taps=[[[1], [1]], [[0], [1]]], backoff_db=backoff_db)[:, 100::200]
    expected = [1j * outputs + outputs[::-1], outputs[::-1]]
    np.testing.assert_allclose(y / saturation, expected, atol=1e-3)


def test_throttle_changes_no_sample():
    x, settings = [tone(0.01), tone(0.2)], {"tags": range(0, 20000, 1000), "delay_spread": 1}
    np.testing.assert_allclose(
        through(x, throttle=3e5, **settings), through(x, **settings), atol=1e-5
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
        {"doppler": 100},
        {"tones": (0.1, -20)},
        {"tones": [(1e5, -20)]},
        {"tones": [(0.1, np.nan)]},
        {"tones": [(0.1, 0)] * 17},
        {"interferer_db": "loud"},
        {"iq_gain_db": np.inf},
        {"iq_phase_deg": 90},
        {"backoff_db": np.nan},
        {"throttle": -1},
    ],
)
def test_bad_parameters_are_named(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        intforce.radio_channel(**settings)
