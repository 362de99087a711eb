"""The burst transmitter in plain NumPy, written from docs/waveform.md and sharing no code."""

import zlib
from fractions import Fraction

import numpy as np

USED = [k for k in range(-26, 27) if k]
PILOTS = [-21, -7, 7, 21]
DATA = [k for k in USED if k not in PILOTS]
SIGNS = [1 if c == "+" else -1 for c in "+--+--+-+--++--++----+--+-+++++-+----+-++++---++++--"]
ORDERS = [4, 16, 64, 256]
CODES = ["none", "cc-1/2", "cc-3/4"]
GROUPS = [48, 24, 12, 8, 6, 4, 2, 1]
STRIDES = {48: 11, 24: 7, 12: 5, 8: 3}
LEVEL_RATES = {
    (4, "cc-1/2"): ["1/2"],
    (4, "cc-3/4"): ["3/4"],
    (16, "cc-1/2"): ["1/4", "3/4"],
    (16, "cc-3/4"): ["1/2", "1"],
    (64, "cc-3/4"): ["1/2", "3/4", "1"],
    (256, "cc-3/4"): ["1/4", "3/4", "1", "1"],
}
FORMATS = [(order, "none") for order in ORDERS] + list(LEVEL_RATES)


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


def dimension(length, rate):
    return length if rate == "1" else int(length * Fraction(rate)) - 6


def codeword(message, length, rate):
    if rate == "1":
        return message
    generators = [[int(c) for c in f"{g:07b}"] for g in (0o133, 0o171)]
    pairs = np.stack([np.convolve(message, g) % 2 for g in generators], axis=1)
    if rate == "1/4":
        pairs = np.tile(pairs, 2)
    sent = pairs.ravel()
    if rate == "3/4":
        sent = sent[np.isin(np.arange(len(sent)) % 6, [0, 1, 2, 5])]
    return np.resize(sent, length)


def frame_bits(order, code, places):
    if code == "none":
        return 2 * places * int(np.log2(order))
    return sum(4 * dimension(places, rate) for rate in LEVEL_RATES[order, code])


def frame(data, order, code, group, symbols):
    """(group, antenna, symbol)."""
    places, side = group * symbols, int(np.sqrt(order))
    bits = scrambling(frame_bits(order, code, places))
    bits[: 8 * len(data)] ^= bits_of(data)
    if code == "none":
        gray = bits.reshape(group, 2, symbols, 2, -1)
        weights = 2 ** np.arange(gray.shape[-1])[::-1]
        q, i = np.moveaxis(np.cumsum(gray, axis=-1) % 2 @ weights, -1, 0)
    else:
        rails = np.zeros((4, places))
        for level, rate in enumerate(LEVEL_RATES[order, code]):
            messages, bits = np.split(bits, [4 * dimension(places, rate)])
            rails += 2**level * np.array([codeword(m, places, rate) for m in np.split(messages, 4)])
        i, q = rails.reshape(2, 2, symbols, group).transpose(1, 3, 0, 2)
    return (i + 1j * q - (side - 1) / 2 * (1 + 1j)) * np.sqrt(6 / (order - 1))


def header_values(header):
    """(data subcarrier, antenna, symbol)."""
    bits = codeword(np.append(bits_of(header), [0, 0]), 192, "1/2") ^ whitening(0, 192) >> 7
    rails = np.zeros((4, 48))
    rails[:, 11 * np.arange(48) % 48] = (1 - 2 * bits.reshape(4, 48)) / np.sqrt(2)
    a, b = rails[0] + 1j * rails[1], rails[2] + 1j * rails[3]
    return np.array([[a, -b.conj()], [b, a.conj()]]).transpose(2, 0, 1)


def payload_values(header, payload, sequence, order, code, group):
    data = with_crc(header[:7] + payload)[7:]
    symbols = -(-32 // group)
    while (size := frame_bits(order, code, group * symbols) // 8) * (48 // group) < len(data):
        symbols += 1
    data = np.frombuffer(data.ljust(size * (48 // group), b"\0"), np.uint8)
    data = (data ^ whitening(sequence, len(data))).astype(np.uint8)
    values = np.zeros((48, 2, symbols), complex)
    for index, part in enumerate(data.reshape(-1, size)):
        subcarriers = index * group + np.arange(group) * STRIDES.get(group, 1) % group
        values[subcarriers] = frame(part, order, code, group, symbols)
    return values


def modulate(payload, sequence, order, code, group, version=1):
    group = 48 if code == "none" else group
    fields = ORDERS.index(order), CODES.index(code), GROUPS.index(group), len(payload), sequence
    header = header_bytes(version, *fields)
    body = payload_values(header, payload, sequence, order, code, group)
    values = np.concatenate([header_values(header), body], axis=2)

    X = np.zeros((2, 6 + values.shape[2], 64), complex)
    for m in range(2):
        tones = [k for k in USED if k % 4 == 2 * m]
        for index, k in enumerate(tones):
            X[index % 2, m, k] = SIGNS[USED.index(k)] * np.sqrt(104 / len(tones))
    for t in range(2):
        for j in range(4):
            X[t, 2 + j, USED] = np.exp(1j * np.pi * j * (j + 2 * t) / 4) * np.array(SIGNS)
        for m in range(6, X.shape[1]):
            X[t, m, DATA] = values[:, t, m - 6]
            X[t, m, PILOTS] = [SIGNS[(m + 13 * i) % 52] * 1j ** (t * (m + i) % 4) for i in range(4)]

    x = np.fft.ifft(X) * 64 / (4 * np.sqrt(52))
    x = np.concatenate([x[..., -16:], x], axis=-1).reshape(2, -1)
    return np.pad(x * min(1, 0.999 / abs(x).max()), [(0, 0), (0, 80)])
