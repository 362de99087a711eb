"""The error rates of `analyze`, against theory, a sweep, and errors that were planted."""

import numpy as np
import pytest
from gnuradio.intforce import design
from gnuradio.intforce.analysis import analyze
from gnuradio.intforce.analysis.scores import bit_error_rate
from gnuradio.intforce.dsp.burst import BurstDecoder, modulate_burst
from gnuradio.intforce.dsp.burst.waveform import IS_DATA
from gnuradio.intforce.dsp.precoding import effective_channel
from gnuradio.intforce.sim import sweep
from scipy.stats import norm
from transfers import CONTENT, PACKETS, mixed, noise, record, send

POWER = 0.25**2 * 64 / 52  # of white noise that is as strong on a subcarrier as one stream


def faded(rounds, noise_var, *options):
    """A looped file of ten packets, each through a flat Rayleigh channel of its own."""
    x = send(np.random.default_rng(0).bytes(10 * 570), "--packet-size=600", *options)
    H = noise((10 * rounds, 2, 2), 1)
    y = np.hstack(list(H @ np.array(np.split(np.tile(x, rounds), len(H), axis=1))))
    return record(y + np.sqrt(POWER * noise_var) * noise(y.shape, 2)), H


def zf_theory(H, noise_var):
    """4-QAM behind the inverse of each channel."""
    gains = np.einsum("kii->ki", np.linalg.inv(H.conj().swapaxes(1, 2) @ H)).real
    return norm.sf(np.sqrt(1 / (noise_var * gains))).mean()


def test_bit_error_rates_agree_with_theory_and_with_a_sweep_of_the_channels():
    """Both know the channel. Estimating it and the phase costs the receiver under 1 dB."""
    name, H = faded(20, 0.04)
    methods = ["zf", "mmse", "clll-svd", "ml"]
    result = analyze(name, "out", sent="tx", methods=methods, snr_db=[11], plot=False)
    snr_db = result.scores["zf"].snr_db
    assert snr_db == pytest.approx(10 * np.log10(2 * np.mean(abs(H) ** 2) / 0.04), abs=0.15)
    for score in (result.scores["zf"], result.noise_scores[0]):
        assert score.bits == 8 * 600 * score.headers and score.headers >= 198
        noise_var = 0.04 * 10 ** ((snr_db - score.snr_db) / 10)
        assert zf_theory(H, noise_var) * 0.95 < score.ber.value < zf_theory(H, noise_var * 1.2)

    options = {"methods": methods, "max_blocks": 60_000, "precision": 0, "workers": 1}
    swept = sweep("ber", channels="out/channels.npy", snr_db=snr_db + np.r_[-1, 0.4], **options)
    for method in methods:
        noisier, quieter = swept.curve(method)
        assert quieter.value < result.scores[method].ber.value < noisier.value, method


def test_added_noise_gives_the_snr_that_is_asked_for_whatever_the_gains():
    x = np.tile(send(), 6)
    for y in (x, mixed(x, 30, np.eye(2)) * [[1], [0.01]]):
        (score,) = analyze(record(y), sent="tx", methods="zf", snr_db=7).noise_scores
        assert norm.sf(10 ** (7.1 / 20)) < score.ber.value < norm.sf(10 ** (6.2 / 20))


@pytest.mark.parametrize(
    "options", [(16, "none", "none", 0), (4, "ldpc-1/2", "golden", 8), (64, "cc-3/4", "none", 0)]
)
def test_the_bits_of_a_failed_packet_are_counted_exactly(options):
    """The payload of a packet with 11 other bits, under this one's header, fails its CRC."""
    order, code, precoder, retrain = options

    def burst(packet, sequence):
        return modulate_burst(packet, sequence, order, code, 0, precoder, retrain)

    packets = [CONTENT[:300], CONTENT[300:600], CONTENT[600:900]]
    bursts = [burst(packet, 70_000 + k) for k, packet in enumerate(packets)]
    sent = record(np.hstack(bursts), "tx.cf")
    # The CRC covers the header, so the same whitening needs the same number, and another length.
    other = burst(bytes([packets[1][0] ^ 0xFF, packets[1][1] ^ 7]) + packets[1][2:] + b"x", 70_001)
    assert other.shape == bursts[1].shape
    bursts[1][:, 640:] = other[:, 640:]
    result = analyze(record(mixed(np.hstack(bursts), 45)), sent=sent)
    for method, score in result.scores.items():
        assert (score.packets, score.lost, score.bits, score.bit_errors) == (3, 1, 7200, 11)
        assert result.bursts[method]["bit_errors"].tolist() == [0, 11, 0]


@pytest.mark.parametrize(
    ("n_rx", "options"),
    [(2, ["--order=16"]), (3, ["--order=16", "--code=ldpc-3/4", "--retrain=8"])],
)
def test_each_method_loses_the_packets_that_its_decoder_loses(n_rx, options):
    x = np.tile(send(CONTENT, *options), 6)
    H = np.array([[1, 0.8], [0.7, 0.2j], [0.5, 0.45]])[:n_rx]
    y = H @ x + 0.2 * (n_rx > 2) * np.array([[1], [1j], [-1]])[:n_rx] * noise((1, x.shape[1]), 3)
    y = (y + (0.023 if n_rx == 2 else 0.038) * noise(y.shape)).astype(np.complex64)
    result = analyze(record(y), antennas=n_rx, methods="mmse,clll-svd,successive,ml")
    for method in result.scores:
        decoder = BurstDecoder(n_rx, method)
        intact = [burst.crc_ok for burst in decoder.feed(y) + decoder.flush() if burst.header_ok]
        assert result.bursts[method]["intact"].tolist() == intact
    assert any(0 < score.lost < score.packets for score in result.scores.values())


@pytest.mark.parametrize(("precoder", "streams"), [("none", 2), ("golden", 4)])
def test_each_burst_has_its_channel_its_A_and_what_that_gains(precoder, streams):
    H = np.array([[1, 0.8], [0.7, 0.45 + 0.1j]])
    y = mixed(send(CONTENT, f"--precoder={precoder}"), 40, H)
    bursts = analyze(record(y), methods="clll-svd,successive").bursts
    np.testing.assert_allclose(abs(bursts["H"]), np.broadcast_to(abs(H), (6, 52, 2, 2)), atol=0.02)
    assert bursts["clll-svd"]["A"].shape == (PACKETS, IS_DATA.sum(), streams, streams)
    G, noise_var = effective_channel(H, precoder), 1e-4 * 52 / 64
    mmse = design(G, noise_var, "mmse").effective_noise.max()
    for method in ("clll-svd", "successive"):
        gain_db = 10 * np.log10(mmse / design(G, noise_var, method).effective_noise.max())
        assert gain_db > 3
        assert np.median(bursts[method]["gain_db"]) == pytest.approx(gain_db, abs=0.4)


def test_a_payload_that_the_next_burst_cuts_off_counts_as_a_guess():
    first, second = np.split(send(2 * CONTENT[:970], "--packet-size=1000"), 2, axis=1)
    score = analyze(record(mixed(np.hstack([first[:, :900], second]))), sent="tx").scores["ml"]
    assert (score.headers, score.bits, score.bit_errors) == (2, 16_000, 4000)


def test_a_step_in_the_receivers_gain_changes_no_result():
    y = mixed(np.tile(send(), 8), 30)
    stepped = y * np.where(np.arange(y.shape[1]) < y.shape[1] // 2, 1, 10)
    steady, step = (
        analyze(record(each), sent="tx", methods="zf", snr_db=9) for each in (y, stepped)
    )
    assert step.scores["zf"].snr_db == pytest.approx(steady.scores["zf"].snr_db, abs=0.3)
    assert steady.noise_scores[0].bit_errors > 200
    assert step.noise_scores[0].bit_errors == pytest.approx(
        steady.noise_scores[0].bit_errors, rel=0.25
    )
    assert np.ptp(20 * np.log10(np.linalg.norm(step.channels[:, 0], axis=(1, 2)))) < 3
    assert (steady.bursts["rx_gain"] == 1).all()


def test_an_snr_above_60_db_is_not_capped():
    lower, higher = (analyze(record(mixed(send(), snr)), methods="zf") for snr in (45, 65))
    assert higher.scores["zf"].snr_db - lower.scores["zf"].snr_db == pytest.approx(20, abs=1)


@pytest.mark.parametrize("at_once", [1, 7, 100])
def test_the_upper_limit_grows_with_the_errors(at_once):
    counts, limits = np.zeros(200, int), []
    for packet in range(60):
        limits.append(bit_error_rate(counts, 200 * 8192).high)
        counts[packet % 50] += at_once
    assert limits[0] < 0.0012 and (np.diff(limits) > 0).all()


@pytest.mark.parametrize(("packets", "snr"), [(30, 10), (300, 30), (300, 1000), (3000, 300)])
def test_the_interval_covers_the_true_rate_on_fading_where_few_packets_make_the_errors(
    packets, snr
):
    rng = np.random.default_rng(0)
    truth = (1 - np.sqrt(snr / (1 + snr))) / 2
    errors = rng.binomial(2400, norm.sf(np.sqrt(2 * snr * rng.exponential(size=(300, packets)))))
    rates = [bit_error_rate(counts, 2400 * packets) for counts in errors]
    assert np.mean([rate.low <= truth <= rate.high for rate in rates]) >= 0.94
