# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst receiver on moving channels, and beside tones and interferers, all made here."""

import numpy as np
import pytest
from gnuradio.intforce.dsp.burst import BurstDecoder, modulate_burst
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample

H = np.array([[1, 0.5j], [-0.4, 0.9 + 0.2j], [0.6j, 0.7], [0.3, -0.8j]])
POWER = 2 * 0.25**2  # of a burst on one antenna
LINKS = [({"order": 4, "code": "cc-1/2"}, 22), ({"order": 16, "code": "cc-3/4"}, 32)]
FINE = LINKS[1][0]


def gaussian(rng, *shape):
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] / 2**0.5


def stream(count, form, snr_db, channel, gap=64, length=1500):
    """`channel(rng, x)` is called for each burst."""
    rng = np.random.default_rng(count)
    bursts = (modulate_burst(rng.bytes(length), i, **form) for i in range(count))
    y = np.hstack([channel(rng, np.pad(x, [(0, 0), (gap, gap)])) for x in bursts])
    return y + gaussian(rng, *y.shape) * np.sqrt(POWER * 64 / 52 / 10 ** (snr_db / 10))


def fixed(rng, x):
    return H[:2] @ x


def decode(y, method="clll-svd"):
    decoder = BurstDecoder(len(y), method)
    return decoder.feed(y) + decoder.flush()


def lost(y, count, method="clll-svd"):
    return sorted(set(range(count)) - {b.sequence for b in decode(y, method) if b.crc_ok})


def tone(y, frequency, level_db, seed=0):
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random((len(y), 1)))
    wave = np.exp(2j * np.pi * frequency * np.arange(y.shape[1]))
    return np.sqrt(POWER * 10 ** (level_db / 10)) * phases * wave


def jakes(doppler):
    def channel(rng, x):
        shifts = doppler * np.cos(2 * np.pi * rng.random((2, 2, 12, 1)))
        times = np.arange(0, x.shape[1] + 200, 200)
        knots = (gaussian(rng, 2, 2, 12, 1) * np.exp(2j * np.pi * shifts * times)).sum(2) / 12**0.5
        paths = [np.interp(np.arange(x.shape[1]), times, k) for k in knots.reshape(4, -1)]
        return (np.reshape(paths, (2, 2, -1)) * x).sum(1)

    return channel


@pytest.mark.parametrize(("form", "snr_db"), LINKS)
def test_retraining_follows_100_hz_of_doppler_for_under_a_fifth_more_airtime(form, snr_db):
    assert len(lost(stream(100, form | {"retrain": 16}, snr_db, jakes(100 / 2e6)), 100)) <= 5
    assert len(lost(stream(10, form, snr_db, jakes(100 / 2e6)), 10)) >= 8
    plain, retrained = (modulate_burst(bytes(1500), 0, **form, retrain=n).shape[1] for n in (0, 16))
    assert retrained <= 1.2 * plain


@pytest.mark.parametrize("retrain", [4, 16, 255])
@pytest.mark.parametrize("ppm", [-200, 200])
@pytest.mark.usefixtures("instruction_set")
def test_retrained_burst_follows_the_clock_and_the_carrier(retrain, ppm):
    x = modulate_burst(bytes(4096), 0, code="cc-1/2", retrain=retrain)
    x = resample(np.pad(x, [(0, 0), (100, 49_900 - x.shape[1])]), 50_000 + ppm // 20, axis=1)
    y = H[:2] @ x * np.exp(0.5j * np.arange(x.shape[1]))
    [burst] = decode(y + 0.07 * gaussian(np.random.default_rng(0), *y.shape))
    assert burst.crc_ok and burst.clock_offset_ppm == pytest.approx(ppm, abs=2)
    assert burst.channel_change_db < -15


@pytest.mark.parametrize("angle", [0.1, 0.8])
def test_reported_change_is_how_far_the_channel_moved(angle):
    def turning(rng, x):
        # The second antenna's paths turn, between the first training and the last.
        turn = angle * np.clip((np.arange(x.shape[1]) - 344) / (x.shape[1] - 568), 0, 1)
        return np.array([[1, 1], [1, -1]]) @ (x * np.exp(1j * np.outer([0, 1], turn)))

    [burst] = decode(stream(1, {"order": 4, "retrain": 8}, 35, turning))
    expected = 10 * np.log10(2 - 2 * np.cos(angle / 2))
    assert burst.crc_ok and burst.channel_change_db == pytest.approx(expected, abs=0.5)
    assert decode(stream(1, {"retrain": 0}, 35, fixed))[0].channel_change_db is None


@pytest.mark.parametrize("level_db", [-20, -10, 0, 20])
@pytest.mark.parametrize("frequency", [10 / 64, -13.5 / 64, 7 / 64, 1 / 16, 0.0013, -0.4])
def test_steady_tone_costs_only_the_first_packets(frequency, level_db):
    y = stream(16, FINE, 32, fixed)
    assert max(lost(y + tone(y, frequency, level_db), 16), default=0) <= (
        4 if level_db == -20 else 2
    )


@pytest.mark.parametrize(
    ("frequencies", "gap"), [((0.1, -0.2345, 0.31), 0), ((0.1, 0.103, 0.11), 64)]
)
def test_three_tones_and_dc_beside_a_carrier_offset(frequencies, gap):
    y = stream(20, FINE, 32, fixed, gap)
    y *= np.exp(0.3j * np.arange(y.shape[1]))
    tones = sum(
        tone(y, f, level, level + 20) for f, level in zip(frequencies, (0, -8, -20), strict=True)
    )
    assert set(lost(y + tones + 0.4, 20)) <= {0, 1, 2, 3}


@pytest.mark.parametrize("level_db", [-20, 0])
def test_tone_that_starts_jumps_and_stops_costs_a_few_packets(level_db):
    y = stream(40, FINE, 32, fixed)
    time = np.arange(y.shape[1]) / y.shape[1]
    envelope = (time > 0.21) * (time < 0.76) * np.where(time < 0.51, 1, -1j)
    missing = lost(y + envelope * tone(y, 0.1234, level_db), 40)
    assert set(missing) <= {*range(8, 12), *range(20, 24), 30, 31}


@pytest.mark.parametrize("level_db", [-20, -10, 0])
@pytest.mark.parametrize("frequency", [10 / 64, -0.21, 0.3333])
def test_preview_saves_the_first_packets_too(frequency, level_db):
    y = stream(12, FINE, 32, fixed, length=700)
    y += tone(y, frequency, level_db)
    decoder = BurstDecoder()
    decoder.preview(y)
    assert [b.crc_ok for b in decoder.feed(y)] == [True] * 12


@pytest.mark.parametrize("seed", range(12))
def test_bursts_own_spectrum_is_no_tone(seed):
    # Long bursts leave few gaps, and an echo gives their spectrum humps, some at the band's edge.
    rng = np.random.default_rng(seed)
    echo, lag = 0.7 * np.exp(2j * np.pi * rng.random()), 1 + seed
    y = stream(
        20, {"order": 16}, 42, lambda _, x: H[:2] @ (x + echo * np.roll(x, lag, 1)), length=4096
    )
    assert lost(y, 20) == []


@pytest.mark.parametrize("retrain", [4, 6])
def test_frequent_retrainings_are_no_tones(retrain):
    def echo(_, x):
        return H[:2] @ (x + 0.7 * np.roll(x, 3, 1))

    assert lost(stream(60, {"order": 4, "retrain": retrain}, 40, echo, length=4096), 60) == []


@pytest.mark.parametrize("level_db", [10, 40, 240])
def test_short_whistle_costs_only_the_burst_that_it_hits(level_db):
    y = stream(300, {"order": 16}, 40, fixed, length=300)
    size, whistle = y.shape[1] // 300, tone(y[:, :200], 0.1, level_db)
    for burst in range(0, 300, 5):
        y[:, burst * size + 64 + burst * 7 % 1000 :][:, :200] += whistle
    assert set(lost(y + 0.1, 300)) <= set(range(0, 300, 5))


@pytest.mark.usefixtures("instruction_set")
def test_step_in_the_dc_is_no_tone():
    y = stream(12, FINE, 32, fixed)
    step = np.arange(y.shape[1]) // (y.shape[1] // 12) % 2
    assert lost(y + step * (1 + 2j), 12) == []


@pytest.mark.parametrize(("seed", "start"), [(6, 20), (9, 5), (24, 70), (116, 150), (147, 70)])
def test_dropout_beside_dc_costs_no_later_packet(seed, start):
    """These few in 23,000 dropouts look like two tones that cancel each other."""
    rng = np.random.default_rng(seed)
    bursts = (modulate_burst(rng.bytes(100), i, order=16) for i in range(20))
    y = np.hstack([np.pad(x, [(0, 0), (64, 64)]) for x in bursts])
    y = y + 0.1 + 0.002 * rng.standard_normal((2, 2 * y.shape[1])).view(complex)
    y[:, start : start + 200] = 0
    assert lost(y, 20) == [0]


def interfered(n_rx, level_db):
    def channel(rng, x):
        others = gaussian(rng, n_rx, 1) * gaussian(rng, x.shape[1])
        return gaussian(rng, n_rx, 2) @ x + np.sqrt(POWER * 10 ** (level_db / 10)) * others

    return channel


@pytest.mark.parametrize(("n_rx", "level_db"), [(3, 0), (3, 20), (3, -15), (4, 10), (8, 20)])
@pytest.mark.parametrize(("form", "snr_db"), LINKS)
def test_spare_antenna_nulls_an_interferer_that_is_new_for_each_packet(
    form, snr_db, n_rx, level_db
):
    y = stream(40, form, snr_db, interfered(n_rx, level_db), length=500)
    assert len(lost(y * np.exp(0.4j * np.arange(y.shape[1])) + 0.1, 40)) <= 2


@pytest.mark.usefixtures("instruction_set")
def test_interferer_and_tone_beside_a_retrained_precoded_burst():
    form = {"code": "ldpc-1/2", "precoder": "golden", "retrain": 16}
    y = stream(20, form, 22, interfered(3, 0), length=500)
    assert len(lost(y + tone(y, 0.2, -3), 20)) <= 2


@pytest.mark.usefixtures("instruction_set")
def test_interferer_and_tones_alone_are_no_burst():
    rng = np.random.default_rng(0)
    y = gaussian(rng, 3, 1) * gaussian(rng, 1_000_000) + 0.01 * gaussian(rng, 3, 1_000_000)
    assert decode(y + tone(y, 1 / 16, 0) + tone(y, 1 / 32, 0, 1)) == []


@given(st.lists(st.integers(0, 25_000), max_size=30))
@settings(max_examples=20)
def test_cuts_between_calls_stay_invisible(cuts):
    y = stream(12, FINE | {"retrain": 4}, 30, interfered(3, 0), length=300)
    y += tone(y, 0.11, -3)
    decoder = BurstDecoder(3)
    pieces = [b for part in np.split(y, sorted(cuts), axis=1) for b in decoder.feed(part)]

    def summary(bursts):
        return [(b.offset, b.payload, b.snr_db, b.channel_change_db) for b in bursts]

    assert summary(pieces + decoder.flush()) == summary(decode(y))
    assert sum(b.crc_ok for b in pieces) >= 8


@given(st.integers(0, 2**32), st.floats(-30, 30))
@settings(max_examples=60)
def test_any_damage_to_a_retrained_interfered_stream_gives_finite_reports(seed, exponent):
    rng = np.random.default_rng(seed)
    form = {"mcs": 1 + seed % 9} if seed % 2 else {"code": "cc-1/2"}
    y = stream(6, form | {"retrain": 4}, 30, interfered(3, 0), length=100)
    y = (y + tone(y, 0.11, 0)) * 10**exponent
    for place in rng.integers(y.shape[1], size=6):
        y[rng.integers(3), place : place + int(900 ** rng.random())] = 10 ** rng.uniform(-44, 38.5)
    for b in decode(y):
        assert np.isfinite(
            [b.snr_db, b.carrier_offset, b.clock_offset_ppm, b.channel_change_db or 0]
        ).all()


def pulsed(level_db, first=640, last=None):
    """Rayleigh multipath, and noise for up to two symbols that begins between those samples."""

    def channel(rng, x):
        taps = gaussian(rng, 2, 2, 8) * np.sqrt(0.4 * 0.6 ** np.arange(8))
        y = np.array(
            [sum(np.convolve(*pair)[: x.shape[1]] for pair in zip(h, x, strict=True)) for h in taps]
        )
        start = 64 + rng.integers(first, last or x.shape[1] - 128)
        hit = y[:, start : start + rng.integers(1, 161)]
        hit += gaussian(rng, *hit.shape) * np.sqrt(POWER * 10 ** (level_db / 10))
        return y

    return channel


@pytest.mark.parametrize("level_db", [0, 10, 20])
@pytest.mark.parametrize(("retrain", "length"), [(0, 1500), (16, 1500), (0, 300), (16, 300)])
def test_ldpc_rides_out_a_pulse_anywhere_after_the_header(retrain, length, level_db):
    form = {"code": "ldpc-1/2", "retrain": retrain}
    assert len(lost(stream(60, form, 20, pulsed(level_db), length=length), 60)) <= 1


@pytest.mark.parametrize("level_db", [-5, 5, 20])
@pytest.mark.parametrize("retraining", [0, 1, 2])
def test_a_spoilt_retraining_is_left_out_of_the_channel(retraining, level_db):
    form, place = {"code": "ldpc-1/2", "retrain": 16}, 80 * (24 + 18 * retraining)
    y = stream(30, form, 20, pulsed(level_db, place - 100, place + 150), length=560)
    assert not lost(y, 30)


@pytest.mark.parametrize("hertz", [300, 500, 550])
def test_a_path_that_turns_steadily_spoils_no_retraining(hertz):
    def channel(rng, x):
        turn = np.exp(2j * np.pi * hertz / 2e6 * np.arange(x.shape[1]))
        return H[:2] @ [x[0], x[1] * turn]

    assert not lost(stream(10, {"code": "ldpc-1/2", "retrain": 16}, 20, channel), 10)


@pytest.mark.parametrize("level_db", [-40, -22, -10, 0, 20])
def test_burst_inside_another_is_reported_alike_however_much_is_at_hand(level_db):
    """Only a payload that comes in one piece can be spared the search."""
    y = stream(6, {"code": "ldpc-1/2", "retrain": 16}, 20, fixed)
    inner = H[2:] @ modulate_burst(b"inside", 99, code="none") * 10 ** (level_db / 20)
    each = y.shape[1] // 6
    for i, start in enumerate([900, 5000, each - 1500, each - 700, each - 400]):
        y[:, i * each + start :][:, : inner.shape[1]] += inner

    decoder = BurstDecoder()
    pieces = [b for part in np.array_split(y, 400, axis=1) for b in decoder.feed(part)]
    found = [
        [(b.offset, b.header_ok, b.crc_ok, b.payload) for b in bursts]
        for bursts in (decode(y), pieces + decoder.flush())
    ]
    assert found[0] == found[1]
    assert level_db < 20 or sum(payload == b"inside" for *_, payload in found[0]) == 5
