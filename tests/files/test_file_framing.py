"""Files come back from their packets, whatever is lost, repeated, reordered or mixed in."""

import hashlib
import io
from dataclasses import replace

import pytest
from gnuradio.intforce.files.transfer import framing
from gnuradio.intforce.files.transfer.assembly import MAX_TRANSFERS, Collector
from gnuradio.intforce.files.transfer.framing import parse_packet, plan_transfer, split
from hypothesis import given
from hypothesis import strategies as st

HEADER = 30


def packets_of(content, packet_bytes=64):
    stream = io.BytesIO(content)
    return list(split(stream, plan_transfer(stream, packet_bytes)))


def collect(packets):
    collector = Collector()
    for packet in packets:
        collector.add(parse_packet(packet.pack()))
    return collector


def saved(assembly):
    assembly.draft.seek(0)
    return assembly.draft.read().ljust(assembly.transfer.size, b"\0")


def test_version_1_is_laid_out_as_documented():
    content = bytes(range(40))
    digest = hashlib.sha256(content).digest()[:16]
    second = b"IFT\x01" + digest + bytes.fromhex("00000028 0022 00000001") + content[34:]
    assert packets_of(content)[1].pack() == second
    assert parse_packet(second).data == content[34:]
    with pytest.raises(framing.UnknownVersionError, match="version 2"):
        parse_packet(b"IFT\x02" + second[4:])


@given(st.binary(max_size=600), st.integers(64, 200), st.data())
def test_any_choice_and_order_of_packets(content, packet_bytes, data):
    packets, chunk = packets_of(content, packet_bytes), packet_bytes - HEADER
    heard = data.draw(st.lists(st.sampled_from(packets), min_size=1, max_size=40))
    lost = sorted(set(range(len(packets))) - {packet.index for packet in heard})
    expected = bytes(0 if i // chunk in lost else byte for i, byte in enumerate(content))
    with collect(heard) as collector:
        (assembly,) = collector.ranked()
        assert [index for run in assembly.missing() for index in run] == lost
        assert saved(assembly) == expected
        assert assembly.intact() == (not lost)


@given(st.binary(min_size=1, max_size=400), st.data())
def test_packets_of_several_sizes_fill_one_file(content, data):
    packets = [packet for size in (64, 71, 150) for packet in packets_of(content, size)]
    heard = data.draw(st.lists(st.sampled_from(packets), min_size=1, max_size=20))
    have = {p.index * p.transfer.chunk + i for p in heard for i in range(len(p.data))}
    lost = sorted(set(range(len(content))) - have)
    with collect(heard) as collector:
        (assembly,) = collector.ranked()
        assert [i for gap in assembly.gaps() for i in gap] == lost
        missing = [index for run in assembly.missing() for index in run]
        assert missing == sorted({i // assembly.transfer.chunk for i in lost})
        assert saved(assembly) == bytes(byte * (i in have) for i, byte in enumerate(content))
        assert assembly.intact() == (not lost)


def test_files_that_share_an_id_are_told_apart():
    (packet,) = packets_of(b"one")
    twin = replace(packet.transfer, digest=packet.transfer.digest[:4] + bytes(12))
    with collect([packet, replace(packet, transfer=twin)]) as collector:
        assert len(collector.ranked()) == 2


@given(st.binary(max_size=80), st.dictionaries(st.integers(3, 29), st.integers(0, 255)), st.data())
def test_a_spoilt_header_is_refused_or_stays_inside_its_file(content, changes, data):
    payload = bytearray(data.draw(st.sampled_from(packets_of(content))).pack())
    for place, value in changes.items():
        payload[place] = value
    payload = bytes(payload[: data.draw(st.none() | st.integers(0, 64))])
    try:
        packet = parse_packet(payload)
    except framing.UnknownVersionError:
        assert payload[3] != 1
        return
    if packet is not None:
        assert packet.pack() == payload
        assert packet.index * packet.transfer.chunk + len(packet.data) <= packet.transfer.size
        assert packet.transfer.packets <= framing.MAX_PACKETS


@given(st.binary(max_size=100).filter(lambda payload: not payload.startswith(b"IFT")))
def test_other_payloads_are_not_file_packets(payload):
    assert parse_packet(payload) is None


def test_end_to_end_check_catches_what_a_crc_let_through():
    packets = packets_of(bytes(100))
    packets[1] = replace(packets[1], data=b"\1" + packets[1].data[1:])
    with collect(packets) as collector:
        assert collector.ranked()[0].complete
        assert not collector.ranked()[0].intact()


def test_neither_a_stray_piece_nor_a_small_file_hides_the_main_one():
    small, large = packets_of(b"s" * 60), packets_of(b"L" * 3400)
    with collect(large[:9] + small) as collector:
        assert collector.ranked()[0].transfer.size == 60
    with collect(small + large[1:]) as collector:
        assert collector.ranked()[0].transfer.size == 3400


def test_a_flood_of_other_files_is_bounded_and_counted():
    wanted = packets_of(b"w" * 3400)
    strays = [packets_of(bytes([i]) * 200)[0] for i in range(len(wanted))]
    with collect(p for pair in zip(wanted, strays, strict=True) for p in pair) as collector:
        assert len(collector.ranked()) == MAX_TRANSFERS
        assert collector.dropped == len(strays) - (MAX_TRANSFERS - 1)
        assert saved(collector.ranked()[0]) == b"w" * 3400


def test_long_gaps_keep_their_length():
    content = b"a" * 10 + bytes(3 << 20)
    with collect(packets_of(content, 4096)[:1]) as collector:
        assert saved(collector.ranked()[0]) == content


def test_file_that_changes_or_is_too_large_is_refused(tmp_path):
    stream = io.BytesIO(bytes(100))
    transfer = plan_transfer(stream, 64)
    stream.getbuffer()[50] = 1
    with pytest.raises(ValueError, match="changed"):
        list(split(stream, transfer))
    with (tmp_path / "huge").open("w+b") as huge:
        huge.truncate(2**32)
        with pytest.raises(ValueError, match="4,294,967,295"):
            plan_transfer(huge, 1024)
