"""The burst transmitter in plain NumPy, written from docs/waveform.md and sharing no code."""

import math
import zlib
from fractions import Fraction

import ldpc_oracle
import numpy as np

USED = [k for k in range(-26, 27) if k]
PILOTS = [-21, -7, 7, 21]
DATA = [k for k in USED if k not in PILOTS]
SIGNS = [1 if c == "+" else -1 for c in "+--+--+-+--++--++----+--+-+++++-+----+-++++---++++--"]
ORDERS = [4, 16, 64, 256]
CODES = ["none", "cc-1/2", "cc-3/4", "ldpc-1/2", "ldpc-3/4"]
GROUPS = [48, 24, 12, 8, 6, 4, 2, 1]
STRIDES = {48: 11, 24: 7, 12: 5, 8: 3}
LEVEL_RATES = {
    (4, "cc-1/2"): ["1/2"],
    (4, "cc-3/4"): ["3/4"],
    (16, "cc-1/2"): ["1/4", "3/4"],
    (16, "cc-3/4"): ["1/2", "1"],
    (64, "cc-3/4"): ["1/2", "3/4", "1"],
    (256, "cc-3/4"): ["1/4", "3/4", "1", "1"],
    (4, "ldpc-1/2"): ["1/2"],
    (4, "ldpc-3/4"): ["3/4"],
    (16, "ldpc-1/2"): ["1/6", "5/6"],
    (16, "ldpc-3/4"): ["7/12", "11/12"],
    (64, "ldpc-3/4"): ["1/3", "11/12", "1"],
    (256, "ldpc-3/4"): ["1/6", "5/6", "1", "1"],
}
MCS = {
    1: (4, ["1/2"]),
    2: (4, ["3/4"]),
    3: (16, ["3/16", "13/16"]),
    4: (16, ["7/12", "11/12"]),
    5: (64, ["7/24", "19/24", "11/12"]),
    6: (64, ["11/24", "7/8", "11/12"]),
    7: (64, ["2/3", "11/12", "11/12"]),
    8: (256, ["1/3", "5/6", "11/12", "11/12"]),
    9: (256, ["7/12", "11/12", "11/12", "11/12"]),
}
LEAST_LENGTH = {"ldpc-1/2": 120, "ldpc-3/4": 120}
FORMATS = [(order, "none") for order in ORDERS] + list(LEVEL_RATES)
VERSION_1_FORMATS = [form for form in FORMATS if form[1] in CODES[:3]]


def with_crc(data):
    return data + zlib.crc32(data).to_bytes(4, "big")


def header_bytes(version, order_index, code_index, layout, length, sequence):
    word = f"{version:04b}{order_index:02b}{code_index:03b}{layout:03b}{length - 1:012b}"
    return with_crc(int(f"{word}{sequence:032b}", 2).to_bytes(7, "big"))


def bits_of(data):
    return np.unpackbits(np.frombuffer(bytes(data), np.uint8))


def whitening(state, count):
    states = [state := (1664525 * state + 1013904223) % 2**32 for _ in range(count)]
    return np.array(states) >> 24


def scrambling(count):
    bits = [int(c) for c in f"{0x5A5A5A:023b}"]
    for _ in range(count):
        bits.append(bits[-23] ^ bits[-18])
    return np.array(bits[23:])


def dimension(length, rate, code):
    return length if rate == "1" else int(length * Fraction(rate)) - 6 * code.startswith("cc")


def codeword(message, length, rate, code="cc-1/2"):
    if rate == "1":
        return message
    if code.startswith("ldpc"):
        return ldpc_oracle.encode(message, length, rate)
    generators = [[int(c) for c in f"{g:07b}"] for g in (0o133, 0o171)]
    pairs = np.stack([np.convolve(message, g) % 2 for g in generators], axis=1)
    if rate == "1/4":
        pairs = np.tile(pairs, 2)
    sent = pairs.ravel()
    if rate == "3/4":
        sent = sent[np.isin(np.arange(len(sent)) % 6, [0, 1, 2, 5])]
    return np.resize(sent, length)


def frame_bits(order, code, places, streams):
    if code == "none":
        return streams * places * int(np.log2(order))
    return sum(2 * streams * dimension(places, rate, code) for rate in LEVEL_RATES[order, code])


def frame(data, order, code, group, symbols, streams):
    """(group, stream, symbol)."""
    places, side = group * symbols, int(np.sqrt(order))
    bits = scrambling(frame_bits(order, code, places, streams))
    bits[: 8 * len(data)] ^= bits_of(data)
    if code == "none":
        gray = bits.reshape(group, streams, symbols, 2, -1)
        weights = 2 ** np.arange(gray.shape[-1])[::-1]
        q, i = np.moveaxis(np.cumsum(gray, axis=-1) % 2 @ weights, -1, 0)
    else:
        rails = np.zeros((2 * streams, places))
        for level, rate in enumerate(LEVEL_RATES[order, code]):
            messages, bits = np.split(bits, [2 * streams * dimension(places, rate, code)])
            rails += 2**level * np.array(
                [codeword(m, places, rate, code) for m in np.split(messages, 2 * streams)]
            )
        i, q = rails.reshape(streams, 2, symbols, group).transpose(1, 3, 0, 2)
    return (i + 1j * q - (side - 1) / 2 * (1 + 1j)) * np.sqrt(6 / (order - 1))


def header_values(header):
    """(data subcarrier, antenna, symbol)."""
    bits = codeword(np.append(bits_of(header), [0, 0]), 192, "1/2") ^ whitening(0, 192) >> 7
    rails = np.zeros((4, 48))
    rails[:, 11 * np.arange(48) % 48] = (1 - 2 * bits.reshape(4, 48)) / np.sqrt(2)
    a, b = rails[0] + 1j * rails[1], rails[2] + 1j * rails[3]
    return np.array([[a, -b.conj()], [b, a.conj()]]).transpose(2, 0, 1)


def golden(streams):
    """(..., 4, T) -> (..., 2, 2 T)."""
    s0, s1, s2, s3 = np.moveaxis(streams, -2, 0)
    t, u = (1 + 5**0.5) / 2, (1 - 5**0.5) / 2
    a, b = 1 + 1j * u, 1 + 1j * t
    uses = [[a * (s0 + t * s1), a * (s2 + t * s3)], [1j * b * (s2 + u * s3), b * (s0 + u * s1)]]
    return np.stack([np.stack(pair, -1).reshape(*s0.shape[:-1], -1) for pair in uses], -2) / 5**0.5


def sections(vectors, least, uses, retrain):
    count = min(-(-vectors * uses // retrain), vectors // least) if retrain else 1
    return [vectors // count + (i < vectors % count) for i in range(count)]


def payload_values(header, data, seed, order, code, group, precoder, retrain):
    data = with_crc(header[:7] + data)[7:]
    uses = 2 if precoder == "golden" else 1
    vectors = least = -(-LEAST_LENGTH.get(code, 32) // group)

    def size(count):
        return frame_bits(order, code, group * count, 2 * uses) // 8

    while True:
        parts = sections(vectors, least, uses, 0 if code == "none" else retrain)
        if (total := sum(map(size, parts)) * (48 // group)) >= len(data):
            break
        vectors += 1
    data = (np.frombuffer(data.ljust(total, b"\0"), np.uint8) ^ whitening(seed, total)).astype("u1")
    values = [np.zeros((48, 2 * uses, count), complex) for count in parts]
    for section, count in zip(values, parts, strict=True):
        for first in range(0, 48, group):
            part, data = np.split(data, [size(count)])
            subcarriers = first + np.arange(group) * STRIDES.get(group, 1) % group
            section[subcarriers] = frame(part, order, code, group, count, 2 * uses)
    streams = np.concatenate(values, axis=2)
    return golden(streams) if uses == 2 else streams


def modulate(payload, sequence, order, code, group, precoder="none", retrain=0, version=None):
    group = 48 if code == "none" else group
    fields = ORDERS.index(order), CODES.index(code), GROUPS.index(group), len(payload)
    if retrain or precoder != "none" or code not in CODES[:3]:
        high, sequence = divmod(sequence, 2**16)
        last = ["none", "golden"].index(precoder) << 29 | retrain << 21 | sequence
        header, payload = (
            header_bytes(version or 2, *fields, last),
            high.to_bytes(2, "big") + payload,
        )
    else:
        header = header_bytes(version or 1, *fields, sequence)
    body = payload_values(header, payload, sequence, order, code, group, precoder, retrain)
    return samples(header, body, retrain)


def mcs_header(mcs, length, sequence, retrain):
    word = f"{3:04b}{mcs:08b}{length - 1:012b}000{retrain:08b}00000{sequence % 2**16:016b}"
    return with_crc(int(word, 2).to_bytes(7, "big"))


def spread(word):
    runs = len(word) // 8
    q = 618 * runs // 1000
    while math.gcd(q, runs) > 1:
        q += 1
    return word.reshape(runs, 8)[q * np.arange(runs) % runs].ravel()


def modulate_mcs(payload, sequence, mcs, retrain):
    """Version 3."""
    order, rates = MCS[mcs]
    header = mcs_header(mcs, len(payload), sequence, retrain)
    data = with_crc(header[:7] + (sequence >> 16).to_bytes(2, "big") + payload)[7:]

    def sizes(symbols):
        return [4 * int(48 * symbols * Fraction(rate)) for rate in rates]

    S = 3
    while (total := sum(sizes(S)) // 8) < len(data):
        S += 1
    data = np.frombuffer(data.ljust(total, b"\0"), np.uint8) ^ whitening(sequence % 2**16, total)
    bits = scrambling(sum(sizes(S)))
    bits[: 8 * total] ^= bits_of(data.astype(np.uint8))

    j, rails = np.arange(48 * S), np.zeros((4, 48, S))
    for level, part in enumerate(np.split(bits, np.cumsum(sizes(S))[:-1])):
        for rail, message in zip(rails, np.split(part, 4), strict=True):
            word = spread(ldpc_oracle.encode(message, 48 * S, rates[level]))
            rail[11 * j % 48, j // 48] += 2**level * word
    points = rails[::2] + 1j * rails[1::2] - (1 + 1j) * (order**0.5 - 1) / 2
    body = points.transpose(1, 0, 2) * np.sqrt(6 / (order - 1))
    body[1::2] = body[1::2, ::-1].copy()
    return samples(header, body, retrain)


def samples(header, body, retrain):
    """`body` is (data subcarrier, antenna, payload symbol)."""
    symbols = [np.zeros((2, 64), complex) for _ in range(2)]
    for m, X in enumerate(symbols):
        tones = [k for k in USED if k % 4 == 2 * m]
        for index, k in enumerate(tones):
            X[index % 2, k] = SIGNS[USED.index(k)] * np.sqrt(104 / len(tones))

    def train(count):
        for j in range(count):
            symbols.append(X := np.zeros((2, 64), complex))
            X[:, USED] = np.outer(np.exp(1j * np.pi * j * (j + 2 * np.arange(2)) / count), SIGNS)

    def send(values):
        for column in values.T:
            m = len(symbols)
            symbols.append(X := np.zeros((2, 64), complex))
            X[:, DATA] = column
            for i, k in enumerate(PILOTS):
                X[:, k] = SIGNS[(m + 13 * i) % 52] * np.array([1, 1j ** ((m + i) % 4)])

    train(4)
    send(header_values(header))
    for first in range(0, body.shape[2], retrain or body.shape[2]):
        send(body[..., first : first + retrain] if retrain else body)
        train(2 if retrain else 0)

    x = np.fft.ifft(np.stack(symbols, axis=1)) * 64 / (4 * np.sqrt(52))
    x = np.concatenate([x[..., -16:], x], axis=-1).reshape(2, -1)
    return np.pad(x * min(1, 0.999 / abs(x).max()), [(0, 0), (0, 80)])
