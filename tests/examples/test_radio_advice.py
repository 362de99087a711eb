"""The advice of docs/radios.md, followed in simulation."""

import pytest
from burst_gain import FORMATS, reading
from burst_two_radios import LINKS, pair_loss

TEST_PACKETS, _, FASTEST = FORMATS.values()
ROBUST, FAST = LINKS


def follow_the_steps(rx_gain, quality):
    """The gains at which raising the transmit gain no longer improves `quality` of a reading."""

    def look(tx_gain):
        """Two seconds of the examples' test packets, once the level is between -30 and -15 dBFS."""
        nonlocal rx_gain
        while True:
            shown = reading(tx_gain, rx_gain, TEST_PACKETS, packets=10, length=23)
            if shown.loss == 1 or -30 <= shown.level_dbfs <= -15:
                return shown
            rx_gain += 10 if shown.level_dbfs < -30 else -10

    tx_gain = -12
    while (shown := look(tx_gain)).loss == 1:
        tx_gain += 10
    while True:
        gains, higher = (tx_gain, rx_gain), look(tx_gain + 3)
        if quality(higher) < quality(shown) + 0.5:
            return gains
        tx_gain, shown = tx_gain + 3, higher


@pytest.mark.parametrize("rx_gain", [-10, 35])
def test_setting_the_gains_by_evm_and_level_gives_a_link_that_carries_64_qam(rx_gain):
    gains = follow_the_steps(rx_gain, lambda shown: -shown.evm_db)
    assert reading(*gains, FASTEST, packets=20).loss == 0


def test_setting_them_by_snr_ends_in_a_dead_link_which_the_evm_shows():
    gains = follow_the_steps(0, lambda shown: shown.snr_db)
    shown = reading(*gains, FASTEST, packets=20)
    assert shown.loss == 1 and shown.snr_db > 30 and shown.evm_db > -15


@pytest.mark.parametrize("end", ["transmit", "receive"])
def test_two_radios_need_one_reference_or_retraining_and_close_carriers(end):
    assert pair_loss(FAST, end, hertz=0, late=8, retrain=16, packets=20) <= 0.05
    assert pair_loss(ROBUST, end, hertz=300, late=0, retrain=16, packets=20) <= 0.05
    assert pair_loss(ROBUST, end, hertz=300, late=0, retrain=0, packets=10) == 1
