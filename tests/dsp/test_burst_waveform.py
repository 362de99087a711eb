"""The waveform is a stored format: it must match its specification, and old recordings."""

import itertools
from pathlib import Path

import burst_oracle as oracle
import numpy as np
import pytest
from gnuradio.intforce.dsp.burst import BurstDecoder, modulate_burst
from gnuradio.intforce.intforce_python import burst as kernels
from hypothesis import given
from hypothesis import strategies as st

pytestmark = pytest.mark.usefixtures("instruction_set")
formats = st.sampled_from(oracle.VERSION_1_FORMATS)
groups = st.sampled_from(oracle.GROUPS)
lengths = st.integers(1, 4096)
sequences = st.integers(0, 2**32 - 1)
DAMAGED = {"header_ok": False, "unknown_version": False}


def pack_header(order, code, group, length, sequence, precoder="none", retrain=0):
    return kernels.pack_header(
        kernels.Format(order, code, group, precoder, retrain), length, sequence
    )


@pytest.mark.parametrize(("order", "code"), oracle.VERSION_1_FORMATS)
def test_samples_are_those_of_the_specification_and_decode(order, code):
    rng = np.random.default_rng(order)
    for group, length in zip(
        oracle.GROUPS * 2, [4096, *rng.integers(1, 700, 7), *[1] * 8], strict=True
    ):
        payload, sequence = rng.bytes(length), int(rng.integers(2**32))
        samples = modulate_burst(payload, sequence, order, code, group)
        expected = oracle.modulate(payload, sequence, order, code, group)
        np.testing.assert_allclose(samples, expected, atol=1e-6)

        [burst] = BurstDecoder().feed(samples)
        assert (burst.payload, burst.sequence, burst.offset) == (payload, sequence, 0)
        assert (burst.order, burst.code, burst.length) == (order, code, length)
        assert burst.group == (48 if code == "none" else group)


@pytest.mark.parametrize(
    ("order", "precoder", "group"), [(4, "golden", 48), (16, "none", 48), (16, "golden", 4)]
)
def test_default_group_suits_the_format(order, precoder, group):
    burst = modulate_burst(b"x", 0, order, "cc-3/4", precoder=precoder)
    assert BurstDecoder().feed(burst)[0].group == group


@pytest.mark.parametrize("precoder", ["none", "golden"])
@pytest.mark.parametrize(("order", "code"), oracle.FORMATS)
def test_version_2_is_that_of_the_specification_and_decodes(order, code, precoder):
    rng = np.random.default_rng(order)
    lengths = [4096, *rng.integers(1, 1500, 4), 1, 1, 700]
    for group, length, retrain in zip(
        oracle.GROUPS, lengths, [16, 0, 5, 255, 7, 4, 0, 33], strict=True
    ):
        payload, sequence = rng.bytes(length), int(rng.integers(2**32))
        form = order, code, group, precoder, retrain
        samples = modulate_burst(payload, sequence, *form)
        np.testing.assert_allclose(samples, oracle.modulate(payload, sequence, *form), atol=1e-6)

        [burst] = BurstDecoder().feed(samples)
        assert (burst.payload, burst.sequence, burst.samples) == (
            payload,
            sequence,
            samples.shape[1],
        )
        assert (burst.precoder, burst.retrain) == (precoder, retrain)


@pytest.mark.parametrize("mcs", oracle.MCS)
def test_version_3_is_that_of_the_specification_and_decodes(mcs):
    rng = np.random.default_rng(mcs)
    for length, retrain in (4096, 16), (1, 0), (rng.integers(1500), 5), (rng.integers(300), 255):
        payload, sequence = rng.bytes(max(length, 1)), int(rng.integers(2**32))
        samples = modulate_burst(payload, sequence, mcs=mcs, retrain=retrain)
        expected = oracle.modulate_mcs(payload, sequence, mcs, retrain)
        np.testing.assert_allclose(samples, expected, atol=1e-6)

        [burst] = BurstDecoder().feed(samples)
        assert (burst.payload, burst.sequence) == (payload, sequence)
        assert (burst.mcs, burst.order, burst.retrain) == (mcs, oracle.MCS[mcs][0], retrain)


def test_default_is_mcs_1_with_retraining_unless_an_older_setting_is_named():
    samples = modulate_burst(bytes(1500), 7)
    assert samples.shape == (2, 12_080)
    np.testing.assert_allclose(samples, oracle.modulate_mcs(bytes(1500), 7, 1, 16), atol=1e-6)
    uncoded = oracle.modulate(b"x", 7, 4, "none", 48)
    for named in {"order": 4}, {"code": "none"}, {"group": 0}, {"precoder": "none"}:
        np.testing.assert_allclose(modulate_burst(b"x", 7, **named), uncoded, atol=1e-6)
        with pytest.raises(ValueError, match=f"leave out {next(iter(named))}"):
            modulate_burst(b"x", 7, mcs=1, **named)


@pytest.mark.parametrize("mcs", [0, 10, 1.5, "1"])
def test_bad_mcs_is_named(mcs):
    with pytest.raises(ValueError, match="mcs"):
        modulate_burst(b"x", 0, mcs=mcs)


@pytest.mark.parametrize(
    ("order", "code"),
    oracle.FORMATS + [(order, f"mcs-{mcs}") for mcs, (order, _) in oracle.MCS.items()],
)
def test_longest_bursts_fit_the_blocks_buffers(order, code):
    shares = list(kernels.Share.__members__.values())
    if code in oracle.CODES:
        number, layouts = oracle.CODES.index(code), itertools.product(oracle.GROUPS, [0, 1])
    else:
        number, layouts = 4 + int(code[-1]), [(48, 0)]
    for (group, precoder), retrain in itertools.product(layouts, range(4, 13)):
        item = [0, 0, 1, 4096, order, number, group, precoder, retrain]
        _, needs, _ = kernels.plan(np.array([item], np.int32), shares, [10**9] * len(shares))
        assert 4096 < max(needs) <= kernels.most_items


def test_version_1_recording_still_decodes():
    # One 12-bit burst for each format, through radio_channel with every impairment.
    pairs = np.load(Path(__file__).parents[1] / "fixtures" / "bursts_v1.npy")
    bursts = BurstDecoder().feed(pairs[..., 0] + 1j * pairs[..., 1])
    assert [(b.sequence, b.order, b.code, b.payload) for b in bursts] == [
        (index, order, code, f"version 1, {order}-QAM, {code}".encode())
        for index, (order, code) in enumerate(oracle.VERSION_1_FORMATS)
    ]


def test_version_2_recording_still_decodes():
    pairs = np.load(Path(__file__).parents[1] / "fixtures" / "bursts_v2.npy")
    bursts = BurstDecoder().feed(pairs[..., 0] + 1j * pairs[..., 1])
    extras = itertools.cycle([("none", 4), ("golden", 0), ("golden", 4)])
    forms = [form + extra for form, extra in zip(oracle.FORMATS[:16], extras, strict=False)]
    assert [(b.sequence, b.order, b.code, b.precoder, b.retrain, b.payload) for b in bursts] == [
        (70_000 + index, *form, 4 * "version 2, {}-QAM, {}, {}, {}. ".format(*form).encode())
        for index, form in enumerate(forms)
    ]


def test_version_3_recording_still_decodes():
    pairs = np.load(Path(__file__).parents[1] / "fixtures" / "bursts_v3.npy")
    bursts = BurstDecoder().feed(pairs[..., 0] + 1j * pairs[..., 1])
    assert [(b.sequence, b.mcs, b.retrain, b.payload) for b in bursts] == [
        (70_000 + mcs, mcs, 4 * (mcs % 2), 3 * mcs * f"version 3, mcs {mcs}. ".encode())
        for mcs in oracle.MCS
    ]


@pytest.mark.parametrize("fill", [0x00, 0xFF, 0x55])
@pytest.mark.parametrize(("code", "group"), [("none", 48), ("cc-1/2", 1), ("cc-3/4", 12)])
def test_constant_payloads_keep_the_full_level_and_fit_a_converter(fill, code, group):
    samples = modulate_burst(bytes([fill]) * 4096, 0, 16, code, group)
    assert abs(samples).max() < 1
    assert np.sqrt(np.mean(abs(samples[:, :-80]) ** 2)) == pytest.approx(0.25, rel=0.02)


def test_payload_made_to_peak_is_turned_down_and_not_clipped():
    masks = oracle.whitening(0, 2048) ^ np.packbits(oracle.scrambling(8 * 2048))
    payload = masks.astype(np.uint8).tobytes()  # the same corner point on every subcarrier
    samples = modulate_burst(payload, 0, 256)
    assert abs(samples).max() == pytest.approx(0.999)
    assert [b.payload for b in BurstDecoder().feed(samples)] == [payload]


def test_later_version_is_reported_and_not_decoded():
    decoder = BurstDecoder()
    [burst] = decoder.feed(oracle.modulate(b"from the future", 0, 4, "none", 48, version=4))
    assert burst.unknown_version and not burst.header_ok and burst.payload is None
    assert decoder.counters["unknown_versions"] == decoder.counters["header_failures"] == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((b"", 0), "1 to 4096 bytes, not 0"),
        ((bytes(4097), 0), "not 4097"),
        ((b"x", -1), "sequence"),
        ((b"x", 2**32), "sequence"),
        ((b"x", 0, 8), "order"),
        ((b"x", 0, 4, "ldpc"), "ldpc"),
        ((b"x", 0, 64, "cc-1/2"), "not supported"),
        ((b"x", 0, 4, "cc-1/2", 5), "group=5"),
        ((b"x", 0, 4, "none", 0, "silver"), "golden"),
        ((b"x", 0, 4, "none", 0, "none", 3), "neither 0 nor from 4 to 255"),
        ((b"x", 0, 4, "none", 0, "none", 256), "retrain=256"),
    ],
)
def test_bad_settings_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        modulate_burst(*arguments)


@given(formats, groups, lengths, sequences)
def test_header_fields_survive(form, group, length, sequence):
    assert kernels.parse_header(pack_header(*form, group, length, sequence)) == {
        "header_ok": True,
        "unknown_version": False,
        "order": form[0],
        "code": form[1],
        "group": 48 if form[1] == "none" else group,
        "length": length,
        "sequence": sequence,
        "precoder": "none",
        "retrain": 0,
    }


@given(formats, lengths, sequences, st.sets(st.integers(0, 87), min_size=1, max_size=6))
def test_header_with_a_few_wrong_bits_is_refused(form, length, sequence, wrong):
    bits = oracle.bits_of(pack_header(*form, 12, length, sequence))
    bits[list(wrong)] ^= 1
    assert kernels.parse_header(np.packbits(bits).tobytes()) == DAMAGED


@given(st.binary(min_size=11, max_size=11))
def test_random_bytes_are_no_header(data):
    assert kernels.parse_header(data) == DAMAGED


@pytest.mark.parametrize("last", [7, 16 << 21, 1 << 29, 2 << 29, 3 << 21, 16 << 21 | 1 << 16])
def test_every_intact_header_is_either_one_we_send_or_unknown(last):
    accepted = [0] * 16
    for fields in np.ndindex(16, 4, 8, 8):
        header = oracle.header_bytes(*fields, 300, last)
        parsed = kernels.parse_header(header)
        assert parsed.pop("header_ok") != parsed.pop("unknown_version")
        if parsed:
            accepted[fields[0]] += 1
            assert parsed.pop("mcs", None) == (
                header[0] % 16 * 16 + header[1] // 16 if fields[0] == 3 else None
            )
            assert pack_header(**parsed) == header

    def layouts(formats):
        return sum(1 if code == "none" else len(oracle.GROUPS) for _, code in formats)

    first, every = layouts(oracle.VERSION_1_FORMATS), layouts(oracle.FORMATS)
    second = {7: every - first, 16 << 21: every, 1 << 29: every}.get(last, 0)
    third = len(oracle.MCS) if last in (7, 16 << 21) else 0
    assert accepted == [0, first, second, third] + [0] * 12


def test_a_payload_of_wider_numbers_is_refused_and_one_of_bytes_is_sent():
    with pytest.raises(ValueError, match="items of 8 bytes"):
        modulate_burst(np.array([72, 105], np.int64), 0)
    assert np.array_equal(
        modulate_burst(np.array([72, 105], np.uint8), 0), modulate_burst(b"Hi", 0)
    )
