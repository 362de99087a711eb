"""The receiver on arrays, with impairments made here and not by radio_channel."""

import numpy as np
import pytest
from gnuradio.intforce.dsp.burst import BurstDecoder, modulate_burst
from gnuradio.intforce.dsp.checks import METHODS
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import firwin, lfilter, resample, resample_poly, upfirdn

pytestmark = pytest.mark.usefixtures("instruction_set")
H = np.array([[1, 0.5j], [-0.4, 0.9 + 0.2j]])
USED = np.r_[-26:0, 1:27]


def bursts_of(lengths, gap=0, **form):
    """Uncoded unless the format is given, since a code would hide a small fault."""
    rng, form = np.random.default_rng(len(lengths)), form or {"code": "none"}
    payloads = [rng.bytes(length) for length in lengths]
    parts = [
        np.pad(modulate_burst(p, i, **form), [(0, 0), (gap, 0)]) for i, p in enumerate(payloads)
    ]
    starts = np.cumsum([gap] + [part.shape[1] for part in parts[:-1]])
    return payloads, starts, np.concatenate(parts, axis=1)


def noisy(y, snr_db, seed=0):
    rng = np.random.default_rng(seed)
    variance = 2 * 0.25**2 * 64 / 52 / 10 ** (snr_db / 10)
    return y + np.sqrt(variance / 2) * rng.standard_normal((*y.shape, 2)) @ [1, 1j]


def turned(y, cycles_per_sample):
    return y * np.exp(2j * np.pi * cycles_per_sample * np.arange(y.shape[1]))


def delayed(y, delay):
    y = np.pad(y, [(0, 0), (0, 64)])
    return np.fft.ifft(np.fft.fft(y) * np.exp(-2j * np.pi * np.fft.fftfreq(y.shape[1]) * delay))


def decode(y, method="clll-svd"):
    decoder = BurstDecoder(len(y), method)
    return decoder.feed(y) + decoder.flush()


def delivered(y, method="clll-svd"):
    return [burst.payload for burst in decode(y, method) if burst.crc_ok]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("code", ["none", "cc-1/2", "cc-3/4"])
def test_every_method_decodes_every_code(method, code):
    payloads, _, x = bursts_of([1, 200], order=16, code=code, group=12)
    assert delivered(noisy(H @ x, 30), method) == payloads


@pytest.mark.parametrize("method", METHODS)
def test_every_method_decodes_every_mcs(method):
    for mcs in range(1, 10):
        payloads, _, x = bursts_of([1, 700], mcs=mcs, retrain=4)
        assert delivered(noisy(H @ x, 38), method) == payloads


@pytest.mark.parametrize("form", [{}, {"mcs": 3}])
@pytest.mark.parametrize("n_rx", [3, 8])
def test_more_antennas_and_a_dead_one(n_rx, form):
    payloads, _, x = bursts_of([50, 300], **form)
    y = noisy(np.random.default_rng(1).standard_normal((n_rx, 2, 2)) @ [1, 1j] @ x, 25)
    y[0] = 0
    assert delivered(y) == payloads


@pytest.mark.parametrize("channel", [[[1, -1], [1j, 1j]], [[1, 0.3], [-1, -0.3 + 1j]]])
def test_antennas_that_would_cancel_if_summed(channel):
    payloads, _, x = bursts_of([100] * 3)
    assert delivered(noisy(channel @ x, 25)) == payloads


def test_header_is_read_when_one_antenna_hears_only_noise():
    _, _, x = bursts_of([100] * 20, gap=301)
    bursts = decode(noisy([[0, 0], [1, 1j]] @ x, 8))
    assert [burst.sequence for burst in bursts] == list(range(20))


def test_any_carrier_offset_with_dc_stronger_than_the_signal():
    # The DC falls on and between the subcarriers in turn.
    payloads, _, x = bursts_of([300], gap=37, order=64)
    for seed, offset in enumerate(np.arange(-28, 29) / 256):
        [burst] = decode(noisy(turned(H @ x, offset), 36, seed) + np.c_[[2 + 1j, -0.3j]])
        assert burst.payload == payloads[0], offset
        assert burst.carrier_offset == pytest.approx(offset, abs=1e-5)


@pytest.mark.parametrize("offset", [-0.15, 0.15])
def test_largest_carrier_offset(offset):
    payloads, _, x = bursts_of([100] * 10, gap=5)
    assert delivered(noisy(turned(H @ x, offset), 20)) == payloads


@pytest.mark.parametrize(("cutoff", "offset"), [(0.5, 0.1), (0.45, 0.05)])
def test_carrier_offset_ahead_of_a_radios_decimation_filter(cutoff, offset):
    payloads, _, x = bursts_of([1000] * 5, gap=7)
    air = turned(resample_poly(H @ x, 4, 1, axis=1, window=firwin(129, 0.25)), offset / 4)
    y = upfirdn(firwin(161, cutoff / 2, window=("kaiser", 6)), air)[:, 1::4]
    assert delivered(noisy(y, 32)) == payloads


def test_carrier_leaking_from_the_transmitter():
    payloads, _, x = bursts_of([300] * 3, order=64)
    assert delivered(noisy(turned(H @ (x + 0.1), 0.037), 36)) == payloads


@pytest.mark.parametrize("delay", np.arange(0, 16, 1.3))
def test_any_delay(delay):
    payloads, starts, x = bursts_of([300], gap=100, order=256)
    [burst] = decode(noisy(delayed(H @ x, delay), 45))
    assert burst.payload == payloads[0]
    assert abs(burst.offset - starts[0] - delay) <= 0.6


@pytest.mark.parametrize(("direct", "echo"), [(1, 0.5), (0.5, 1)])
@pytest.mark.parametrize("lag", [5, 12, 16])
def test_strong_echo_up_to_the_end_of_the_prefix(direct, echo, lag):
    payloads, _, x = bursts_of([300] * 8, gap=3, order=16)
    assert delivered(noisy(H @ (direct * x + 1j * echo * np.roll(x, lag, 1)), 35)) == payloads


@pytest.mark.parametrize("extra", [-8, -2, 2, 8])
def test_longest_burst_follows_the_sample_clock(extra):
    payloads, _, x = bursts_of([4096], gap=100, code="cc-1/2")
    x = np.pad(x, [(0, 0), (0, 40000 - x.shape[1])])
    [burst] = decode(noisy(turned(resample(H @ x, 40000 + extra, axis=1), -0.1), 15))
    assert burst.payload == payloads[0]
    assert burst.clock_offset_ppm == pytest.approx(extra * 25, abs=1)


def test_long_burst_follows_phase_noise():
    payloads, _, x = bursts_of([4096], order=16)
    walk = np.cumsum(np.random.default_rng(2).normal(0, 0.04 / np.sqrt(80), x.shape[1]))
    assert np.ptp(walk) > 0.3
    assert delivered(noisy(H @ x * np.exp(1j * walk), 32)) == payloads


def test_measurements_match_the_channel_that_was_applied():
    _, starts, x = bursts_of([300] * 30, gap=200)
    gains = np.c_[[3, 0.02]]
    bursts = decode(gains * noisy(H @ (x + 0.3j * np.roll(x, 1, axis=1)), 20))
    response = H * (1 + 0.3j * np.exp(-2j * np.pi * USED / 64))[:, None, None]
    snr = np.mean(abs(response) ** 2) * 100
    assert [burst.offset for burst in bursts] == list(starts)
    assert np.mean([b.snr_db for b in bursts]) == pytest.approx(10 * np.log10(snr), abs=0.3)
    noise_var = np.mean([b.noise_var for b in bursts], axis=0)
    np.testing.assert_allclose(noise_var, 0.02 * gains[:, 0] ** 2, rtol=0.1)

    # Up to the carrier's phase. Without smoothing the error would be noise_var / 4.
    estimates = np.array([burst.H / gains for burst in bursts])
    phases = np.angle(np.einsum("nkrt,krt->n", estimates, response.conj()))
    errors = estimates * np.exp(-1j * phases)[:, None, None, None] - response
    assert np.mean(abs(errors) ** 2) < 0.02 / 4 / 4


@pytest.mark.parametrize("scale", [1e-30, 1e-6, 32767, 1e30])
def test_any_scale(scale):
    payloads, _, x = bursts_of([300] * 3, gap=50, order=16)
    assert delivered(noisy(H @ x, 30) * scale) == payloads


def test_weak_burst_straight_after_a_strong_one():
    payloads, starts, x = bursts_of([100] * 3)
    x[:, starts[1] : starts[2]] *= 1e-3
    assert delivered(noisy(H @ x, 85)) == payloads


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf * 1j, 3e38, 0])
@pytest.mark.parametrize("form", [{}, {"mcs": 4, "retrain": 4}])
def test_spoilt_samples_cost_only_their_own_burst(value, form):
    payloads, starts, x = bursts_of([300] * 3, **form)
    for place in range(0, starts[1] - 300, 70):
        y = noisy(H @ x, 30).astype(np.complex64)
        y[:, starts[1] + place :][:, :200] = value
        decoder = BurstDecoder()
        bursts = decoder.feed(y)
        assert [b.payload for b in bursts if b.crc_ok and b.sequence != 1] == payloads[::2]
        assert all(b.payload in (None, payloads[1]) for b in bursts if b.sequence == 1)
        assert all(np.isfinite([b.snr_db, b.carrier_offset]).all() for b in bursts)
        assert decoder.counters["bad_samples"] == (0 if np.isfinite(value) else 400)


@given(st.integers(0, 2**32), st.floats(-36, 36))
def test_any_damage_at_any_scale_gives_finite_reports_and_no_wrong_packet(seed, exponent):
    rng = np.random.default_rng(seed)
    form = {"mcs": 3} if seed % 2 else {"order": 16, "code": "cc-1/2"}
    payloads, _, x = bursts_of([1, 60, 1, 200], **form)
    y = H @ x * 10**exponent
    for place in rng.integers(x.shape[1], size=6):
        y[rng.integers(2), place : place + int(500 ** rng.random())] = 10 ** rng.uniform(-44, 38.5)
    for burst in decode(y):
        assert np.isfinite([burst.snr_db, burst.carrier_offset, burst.clock_offset_ppm]).all()
        assert burst.payload is None or burst.payload == payloads[burst.sequence]


@given(st.data())
@settings(max_examples=300)
def test_dropped_samples_cost_only_the_bursts_they_touch(data):
    payloads, starts, x = bursts_of([20, 1000, 5, 300, 1])
    first = data.draw(st.integers(0, x.shape[1] - 1))
    last = data.draw(st.integers(first + 1, x.shape[1]) | st.sampled_from([*starts, x.shape[1]]))
    y = np.delete(noisy(turned(H @ x, 0.03), 30), slice(first, last), axis=1)
    ends = [*(starts[1:] - 80), x.shape[1] - 80]
    untouched = {
        p for p, a, b in zip(payloads, starts, ends, strict=True) if b <= first or a >= last
    }
    # Without flush(): a cut burst must not hold back the ones behind it.
    arrived = {burst.payload for burst in BurstDecoder().feed(np.pad(y, [(0, 0), (0, 80)]))}
    assert untouched <= arrived <= {None, *payloads}


def summary(bursts):
    return [(b.offset, b.header_ok, b.payload, b.snr_db, b.H.tobytes()) for b in bursts]


@given(st.lists(st.integers(0, 12000), max_size=40))
def test_result_does_not_depend_on_how_the_stream_is_cut(cuts):
    _, starts, x = bursts_of([20, 900, 5, 300, 1, 100])
    x[:, starts[3] + 480 : starts[3] + 640] = 0
    y = np.delete(noisy(turned(H @ x, -0.08), 20), slice(2000, 3500), axis=1)[:, :-300]
    decoder = BurstDecoder()
    pieces = [burst for part in np.split(y, sorted(cuts), axis=1) for burst in decoder.feed(part)]
    assert summary(pieces + decoder.flush()) == summary(decode(y))
    assert decoder.counters == {
        "bursts_found": 6,
        "header_failures": 1,
        "crc_failures": 2,
        "packets": 3,
        "unknown_versions": 0,
        "bad_samples": 0,
    }


def test_offsets_carry_on_after_a_flush():
    _, _, x = bursts_of([100])
    decoder = BurstDecoder()
    assert decoder.feed(x[:, :901]) == []
    [cut] = decoder.flush()
    [whole] = decoder.feed(x)
    assert (cut.header_ok, cut.crc_ok, whole.offset, whole.crc_ok) == (True, False, 901, True)


@pytest.mark.parametrize("pole", [0.8, 0.95, 0.99])
def test_narrowband_noise_is_seldom_taken_for_a_burst(pole):
    noise = noisy(np.zeros((3, 300_000)), 0)
    assert len(decode(lfilter([1], [1, -pole], noise[2]) + 0.01 * noise[:2])) <= 2


def test_weak_bursts_are_each_counted_once():
    _, _, x = bursts_of([30] * 400, gap=21)
    assert len(decode(noisy(turned(H @ x, 0.1), 7))) == 400


def test_header_outlasts_the_strongest_payload_code():
    _, _, x = bursts_of([100] * 100, gap=77, code="cc-1/2")
    bursts = decode(noisy(turned(H @ x, 0.09), 4.5))
    assert sum(b.header_ok for b in bursts) >= 90
    assert sum(b.crc_ok for b in bursts) < 50


@pytest.mark.parametrize(
    "samples", [np.zeros(100), np.zeros((100, 2)), np.zeros((2, 3, 4)), [np.zeros(3), np.zeros(4)]]
)
def test_wrong_shape_is_refused(samples):
    with pytest.raises(ValueError, match="antenna"):
        BurstDecoder().feed(samples)


def test_an_unknown_method_is_refused_when_it_is_set():
    decoder = BurstDecoder()
    with pytest.raises(ValueError, match="method='best'"):
        decoder.method = "best"
    assert decoder.method == "clll-svd"
