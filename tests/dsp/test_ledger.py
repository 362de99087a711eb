"""The ledger against the truth of simulated senders."""

import numpy as np
import pytest
from gnuradio.intforce.dsp.burst.heard import Heard
from gnuradio.intforce.dsp.burst.ledger import Ledger
from gnuradio.intforce.dsp.burst.pace import Round

PACE, SAMPLES = 4000, 1400
INTACT, DAMAGED, UNHEARD = range(3)


def run(first, count, start=0):
    """(sequence, offset) of a sender's bursts, at a steady pace."""
    return [((first + k) % 2**32, start + k * PACE) for k in range(count)]


def loop(first, length, rounds):
    """A player of a file whose last burst is short."""
    period = length * PACE - 2500
    return [burst for k in range(rounds) for burst in run(first, length, k * period)]


def count(bursts, fates, ledger=None):
    ledger, rng = ledger or Ledger(), np.random.default_rng(0)
    for (sequence, offset), fate in zip(bursts, fates, strict=True):
        if fate != UNHEARD:
            heard = sequence if fate == INTACT else sequence % 2**16
            digest = sequence if fate == INTACT else None
            ledger.add(Heard(heard, offset + int(rng.integers(3)), SAMPLES, 3, 3, digest))
    return ledger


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
    ledger = count(bursts, drawn)
    assert (ledger.packets, ledger.missed) == (sum(drawn == INTACT), sum(drawn != INTACT))
    assert ledger.damaged == sum(drawn == DAMAGED)
    assert ledger.recent_loss == pytest.approx(np.mean(drawn[-50:] != INTACT))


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
    ledger = count(run(2**20 - 4, 9), [DAMAGED, UNHEARD] * 4 + [DAMAGED])
    assert (ledger.missed, ledger.recent_loss) == (9, 1)


def test_losses_from_before_a_reset_are_not_counted_after_it():
    ledger = count(run(0, 9), [INTACT, DAMAGED, UNHEARD] * 3)
    ledger.reset()
    assert (ledger.packets, ledger.missed, ledger.recent_loss) == (0, 0, 0)
    count(run(500, 4, 500 * PACE), [INTACT, UNHEARD, INTACT, INTACT], ledger)
    assert (ledger.packets, ledger.missed) == (3, 1)


def played(length):
    starts = [k * PACE for k in range(length)]
    return Round(starts, [start + SAMPLES for start in starts], length * PACE - 2500)


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("length", [20, 55, 60, 66])
def test_a_fade_in_the_first_round_is_counted_once_the_loop_shows(length, known):
    bursts = loop(0, length, 8)
    ledger = count(bursts, fates(bursts, range(11, 71)), Ledger(played(length) if known else None))
    shown_by_numbers = 71 % length - 11 if 71 % length > 10 else 71 % length
    assert (ledger.missed, ledger.inferred) == (60, 60 - shown_by_numbers)


@pytest.mark.parametrize("lost", [range(0), range(1, 6), range(10, 15)])
def test_a_looped_file_of_one_packet_is_heard_anew_each_round(lost):
    bursts = loop(0, 1, 30)
    ledger = count(bursts, fates(bursts, lost))
    assert (ledger.packets, ledger.repeats) == (30 - len(lost), 0)
    assert ledger.missed == ledger.inferred == len(lost)


@pytest.mark.parametrize("seed", range(20))
def test_no_more_is_inferred_than_fits_in_the_time(seed):
    rng, bursts = np.random.default_rng(seed), run(0, 40)
    for _ in range(30):
        first, pause = rng.choice([0, 0, 5, 20]), rng.choice([1, 1, 2, 30]) * PACE
        bursts += run(int(first), int(rng.choice([1, 10, 10, 40])), bursts[-1][1] + int(pause))
    ledger = count(bursts, fates(bursts))
    assert ledger.inferred <= bursts[-1][1] // PACE + 1 - len(bursts)


def changing(lengths, numbers=3):
    """A sender that repeats its numbers, with bursts of these lengths back to back."""
    offsets = np.cumsum([0, *lengths]).tolist()
    return [Heard(k % numbers, offsets[k], n, 3, 3, k % numbers) for k, n in enumerate(lengths)]


@pytest.mark.parametrize("numbers", [1, 3, 5])
@pytest.mark.parametrize("seed", range(20))
def test_a_loop_whose_format_changes_loses_nothing(seed, numbers):
    rng, ledger = np.random.default_rng(seed), Ledger()
    lengths = np.repeat(rng.choice([1200, 2400, 3600, 4800], 30), rng.integers(1, 20, 30)).tolist()
    assert all(map(ledger.add, changing(lengths, numbers)))
    assert (ledger.packets, ledger.missed) == (len(lengths), 0)


def test_hidden_rounds_count_again_once_the_new_format_has_looped():
    ledger, bursts = Ledger(), changing([1200] * 16 + [2400] * 44)
    for burst in bursts[:40] + bursts[46:]:
        ledger.add(burst)
    assert ledger.missed == ledger.inferred == 6


def twice(bursts, lag, early=(1, 3), late=(2, 3), lost=()):
    first = [Heard(n, at, SAMPLES, *early, n) for n, at in bursts if n not in lost]
    second = [Heard(n, at + lag, SAMPLES, *late, n) for n, at in bursts]
    return sorted(first + second, key=lambda burst: burst.offset)


@pytest.mark.parametrize("lag", [700, 2000, 10_000, 590_000])
@pytest.mark.parametrize("antennas", [[(1, 3), (2, 3)], [(3, 2), (3, 1)]], ids=["rx", "tx"])
def test_a_packet_that_a_late_antenna_repeats_is_delivered_once(lag, antennas):
    ledger, heard = Ledger(), twice(run(0, 200), lag, *antennas, lost=[7, 8, 50])
    assert sorted(burst.sequence for burst in heard if ledger.add(burst)) == list(range(200))
    assert (ledger.packets, ledger.missed, ledger.repeats) == (200, 0, 197)
    assert ledger.repeated[1].offset - ledger.repeated[0].offset == lag


@pytest.mark.parametrize("length", [1, 20])
def test_a_late_antenna_does_not_hide_the_rounds_of_a_loop(length):
    ledger = Ledger()
    delivered = sum(map(ledger.add, twice(loop(0, length, 10), 600)))
    assert (delivered, ledger.missed) == (10 * length, 0)


def test_an_echo_on_all_antennas_is_told_by_its_time():
    ledger = Ledger()
    heard = [burst for burst in twice(run(0, 40), 2000, (3, 3), (3, 3)) if burst.offset != 2000]
    assert (sum(map(ledger.add, heard)), ledger.missed) == (40, 0)


def test_a_copy_mends_a_damaged_packet_and_another_payload_is_no_copy():
    ledger = Ledger()
    assert ledger.add(Heard(0, 0, SAMPLES, 1, 3, None))
    assert ledger.add(Heard(0, 2000, SAMPLES, 2, 3, 11))
    assert (ledger.packets, ledger.damaged, ledger.missed) == (1, 0, 0)
    assert ledger.add(Heard(0, 9000, SAMPLES, 4, 3, 12))


@pytest.mark.parametrize("known", [False, True])
def test_packets_in_a_pause_of_the_recorder_are_not_missed(known):
    ledger = count(run(0, 8), [INTACT] * 8, Ledger(played(36) if known else None))
    ledger.end(8 * PACE)
    count(run(28, 8, 8 * PACE), [INTACT] * 8, ledger).end(16 * PACE)
    assert (ledger.packets, ledger.missed) == (16, 0)


def test_a_link_that_dies_leaves_a_silence_with_room_for_the_rest():
    bursts = loop(0, 36, 10)
    ledger = count(bursts, fates(bursts, range(36, 360)), Ledger(played(36)))
    ledger.end(10 * played(36).period)
    assert ledger.missed == 0 and "room for 324 packets" in ledger.caveats()[0]


def test_the_recent_loss_forgets_a_fade():
    bursts = run(0, 200)
    ledger = count(bursts, fates(bursts, range(40, 105)))
    assert (ledger.missed, ledger.recent_loss) == (65, 0)
