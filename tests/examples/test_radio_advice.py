"""The advice of docs/radios.md, followed in simulation."""

import numpy as np
import pytest
from flowgraphs import sinks_for, source
from gnuradio import gr, intforce
from gnuradio.intforce.dsp.burst import BurstDecoder, modulate_burst

SAMPLE_RATE = 2e6
PATHS = np.array([[1.2, 0.75j], [0.75, 1.2]])


def bursts(count, size, mcs):
    rng = np.random.default_rng(0)
    made = [modulate_burst(rng.bytes(size), n, mcs=mcs) for n in range(count)]
    return np.hstack([np.pad(burst, [(0, 0), (200, 200)]) for burst in made])


def through(x, **air):
    graph, channel = gr.top_block(), intforce.radio_channel(seed=1, **air)
    for port, row in enumerate(x.astype(np.complex64)):
        graph.connect(source(row), (channel, port))
    sinks = sinks_for(graph, channel, [np.complex64] * 2)
    graph.run()
    return np.array([sink.data() for sink in sinks], np.complex64)


def intact(y):
    decoder = BurstDecoder(2)
    return [burst for burst in decoder.feed(y) + decoder.flush() if burst.crc_ok]


def heard_at(tx_gain, rx_gain, x):
    """The amplifiers saturate at a transmit gain of 36 dB, and the converters have 12 bits."""
    gains = {"snr_db": tx_gain, "backoff_db": 36 - tx_gain, "gains_db": tx_gain + rx_gain - 39}
    return intact(through(x, taps=PATHS[..., None], adc_bits=12, full_scale=1, **gains))


def follow_the_steps(rx_gain):
    """The gains at which raising the transmit gain no longer improves the EVM."""
    test_packets = bursts(10, 23, 1)

    def evm_db(tx_gain):
        """Once the level is between -30 and -15 dBFS; None while most packets are lost."""
        nonlocal rx_gain
        while len(heard := heard_at(tx_gain, rx_gain, test_packets)) > 5:
            level = np.mean([np.max(burst.level_dbfs) for burst in heard])
            if -30 <= level <= -15:
                return np.mean([burst.evm_db for burst in heard])
            rx_gain += 10 if level < -30 else -10
        return None

    tx_gain = -12
    while (evm := evm_db(tx_gain)) is None:
        tx_gain += 10
    while True:
        gains, higher = (tx_gain, rx_gain), evm_db(tx_gain + 3)
        if higher > evm - 0.5:
            return gains
        tx_gain, evm = tx_gain + 3, higher


@pytest.mark.parametrize("rx_gain", [-10, 35])
def test_setting_the_gains_by_evm_and_level_gives_a_link_that_carries_64_qam(rx_gain):
    assert len(heard_at(*follow_the_steps(rx_gain), bursts(20, 1000, 6))) == 20


@pytest.mark.parametrize("end", ["transmit", "receive"])
@pytest.mark.parametrize(("hertz", "late"), [(0, 8), (500, 0)])
def test_two_radios_at_one_end_may_be_8_samples_or_500_hz_apart(end, hertz, late):
    def apart(x):
        turn = np.exp(2j * np.pi * hertz / SAMPLE_RATE * np.arange(x.shape[1]))
        return np.array([x[0], np.roll(x[1], late) * turn], np.complex64)

    x, air = bursts(20, 1500, 4), {"taps": PATHS[..., None], "snr_db": 30}
    y = through(apart(x), **air) if end == "transmit" else apart(through(x, **air))
    assert len(intact(y)) == 20
