"""LossCounter against the truth of simulated senders."""

import numpy as np
import pytest
from gnuradio.intforce.dsp.burst.loss import LossCounter

PACE = 4000
INTACT, DAMAGED, UNHEARD = range(3)


def run(first, count, start=0):
    """(sequence, offset) of a sender's bursts, at a steady pace."""
    return [((first + k) % 2**32, start + k * PACE) for k in range(count)]


def loop(first, length, rounds):
    """A player of a file whose last burst is short."""
    period = length * PACE - 2500
    return [burst for k in range(rounds) for burst in run(first, length, k * period)]


def count(bursts, fates, counter=None):
    counter, rng = counter or LossCounter(), np.random.default_rng(0)
    for (sequence, offset), fate in zip(bursts, fates, strict=True):
        if fate != UNHEARD:
            heard = sequence if fate == INTACT else sequence % 2**16
            counter.add(heard, fate == INTACT, offset + int(rng.integers(3)))
    return counter


def fates(bursts, lost=()):
    return [UNHEARD if index in lost else INTACT for index in range(len(bursts))]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "bursts",
    [run(0, 600), run(2**16 - 300, 600), run(2**32 - 300, 600), loop(0, 20, 30), loop(900, 6, 100)],
    ids=["plain", "past 16 bits", "wrapping", "looping", "looping a part"],
)
def test_every_loss_is_counted(bursts, seed):
    drawn = np.random.default_rng(seed).choice(3, len(bursts), p=[0.6, 0.2, 0.2])
    drawn[:21] = drawn[-1] = INTACT  # numbers that were never heard cannot be missed
    counter = count(bursts, drawn)
    assert (counter.packets, counter.missed) == (sum(drawn == INTACT), sum(drawn != INTACT))
    assert counter.loss == np.mean(drawn != INTACT)


@pytest.mark.parametrize("lost", [range(45, 65), range(45, 212), range(57, 203), range(59, 61)])
def test_a_fade_may_hide_whole_rounds_of_a_loop(lost):
    bursts = loop(0, 20, 12)
    assert count(bursts, fates(bursts, lost)).missed == len(lost)


@pytest.mark.parametrize("pause", [0, 10**5, 10**7, 10**10])
@pytest.mark.parametrize("first", [0, 70_000, 2**31 + 5, 2**32 - 50])
def test_a_restart_is_no_loss(first, pause):
    bursts = run(first, 100)
    for length in 10, 300, 7:
        bursts += run(0, length, bursts[-1][1] + PACE + pause)
    assert count(bursts, fates(bursts)).missed == 0


@pytest.mark.parametrize("stopped_at", range(41, 58, 4))
def test_a_looping_player_that_is_restarted_loses_nothing(stopped_at):
    before = loop(0, 20, 3)[:stopped_at]
    bursts = before + run(0, 20, before[-1][1] + 2_000_000)
    assert count(bursts, fates(bursts)).missed == 0


def test_the_first_packets_after_a_restart_are_missed():
    bursts = run(0, 50) + run(0, 50, 10**7)
    assert count(bursts, fates(bursts, range(50, 57))).missed == 7


def test_a_sender_that_idles_or_drops_from_its_queue():
    gaps = np.random.default_rng(0).integers(1000, 10**6, 300).cumsum()
    bursts = list(zip([*range(10), *range(145), *range(5145, 5290)], gaps.tolist(), strict=True))
    assert count(bursts, fates(bursts)).missed == 5000


def test_an_outage_may_be_as_long_as_its_time_allows():
    assert count([(0, 0), (10**7, 10**7 * PACE)], [INTACT] * 2).missed == 10**7 - 1
    assert count([(0, 0), (10**7, PACE)], [INTACT] * 2).missed == 0


def test_damaged_packets_count_at_once_and_show_the_gaps_between_them():
    counter = count(run(2**20 - 4, 9), [DAMAGED, UNHEARD] * 4 + [DAMAGED])
    assert (counter.missed, counter.loss) == (9, 1)


def test_losses_from_before_a_reset_are_not_counted_after_it():
    counter = count(run(0, 9), [INTACT, DAMAGED, UNHEARD] * 3)
    counter.reset()
    assert (counter.packets, counter.missed, counter.loss) == (0, 0, None)
    count(run(500, 4, 500 * PACE), [INTACT, UNHEARD, INTACT, INTACT], counter)
    assert (counter.packets, counter.missed) == (3, 1)
