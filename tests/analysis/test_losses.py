"""The packets that `analyze` counts as lost, against those that were."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.intforce.analysis import analyze
from gnuradio.intforce.dsp.burst import modulate_burst
from transfers import CONTENT, PACKETS, bursts_of, mixed, noise, record, send

OTHER = CONTENT[::-1]


def played(places, silent=(), pause=0):
    """The loop's bursts at these places, some of them lost, with a pause before each round."""
    bursts = bursts_of(send())
    parts = [
        np.pad(bursts[k % PACKETS] * (k not in silent), ((0, 0), (pause * (k % PACKETS == 0), 0)))
        for k in places
    ]
    y = np.hstack(parts)
    return y + 0.003 * noise(y.shape)


def counts(name, sent="tx", method="zf"):
    score = analyze(name, sent=sent, methods=method).scores[method]
    return score.packets, score.lost, score.inferred


def damaged(x, packet):
    bursts = bursts_of(x.copy())
    bursts[packet][:, 900:1100] = 0
    return np.hstack(bursts)


@pytest.mark.parametrize(
    ("places", "silent", "pause", "inferred", "blind"),
    [
        (range(6), {2}, 0, 0, (6, 1, 0)),
        (range(6), {0, 5}, 0, 2, (4, 0, 0)),
        (range(4, 21), {5, 6, 13}, 0, 1, None),
        (range(4, 21), {8, 9, 13}, 0, 0, (17, 3, 0)),
        (range(3, 27), set(range(5, 19)), 0, 13, None),  # two whole rounds, which only time shows
        (range(24), {5, 6}, 30_000, 1, None),  # a pause is no lost round
    ],
)
def test_packets_that_were_never_heard_are_lost(places, silent, pause, inferred, blind):
    name = record(played(places, silent, pause))
    assert counts(name) == (len(places), len(silent), inferred)
    if blind:  # the numbers show only what lies between the highest and the lowest that were heard
        assert counts(name, None) == blind


def test_what_timing_suggests_is_shown_apart():
    result = analyze(record(played(range(24), range(5, 19))), sent="tx", methods="zf")
    assert "14 (13 by timing)" in result.table()
    assert any("prove 1 lost packets; timing suggests 13 more" in note for note in result.notes)


def test_a_repeated_transmission_a_stranger_and_a_cut_end():
    stranger = modulate_burst(bytes(200), 1, 4)
    y = np.hstack([played(range(8)), stranger, played(range(2, 4))[:, :-900]])
    send(CONTENT, "--repeat=3")
    result = analyze(record(y), sent="tx", methods="zf")
    assert (result.scores["zf"].packets, result.scores["zf"].lost) == (9, 0)
    assert sum(note.startswith("left out 1 burst") for note in result.notes) == 2


@pytest.mark.parametrize("sent", ["tx", None])
def test_a_packet_that_is_heard_twice_counts_once(sent):
    y = mixed(send(CONTENT, "--gap=3000"), 45, [[1, 0.6j], [0.7, -0.35]])
    assert counts(record([y[0], np.roll(y[1], 2000)]), sent, "ml") == (PACKETS, 0, 0)


@pytest.mark.parametrize("sent", ["tx", None])
def test_a_player_that_is_restarted_loses_nothing(sent):
    x = send()
    y = np.hstack([*bursts_of(x)[:2], np.zeros((2, 3000)), x])
    assert counts(record(mixed(y)), sent) == (2 + PACKETS, 0, 0)


def test_another_file_that_is_played_in_turn_is_no_loss():
    other, own = damaged(send(OTHER), 3), send()
    assert counts(record(mixed(np.hstack([own, other, own, other])))) == (2 * PACKETS, 0, 0)


@pytest.mark.parametrize("packet", [0, 3])
def test_the_wrong_file_is_refused_even_if_a_packet_is_damaged(packet):
    name = record(mixed(damaged(send(OTHER), packet)))
    send()
    with pytest.raises(ValueError, match="none of the recording's 6 bursts"):
        counts(name)


@pytest.mark.parametrize("sent", ["tx", None])
def test_a_link_that_dies_is_said_to_be_silent(sent):
    result = analyze(record(played(range(60), range(6, 60))), sent=sent, methods="zf")
    (note,) = (note for note in result.notes if "silent" in note)
    assert result.scores["zf"].lost == 0
    assert "90% of the recording" in note and "cannot be known" in note
    assert "room for 54 packets" in note or not sent


@pytest.mark.parametrize("sent", ["tx", None])
@pytest.mark.parametrize("inside", [0, 1000], ids=["between bursts", "inside one"])
def test_a_pause_that_the_recorder_declares_is_no_loss(sent, inside):
    y = played(range(PACKETS))
    pace = bursts_of(y)[0].shape[1]
    stop, resume = 2 * pace + inside, 4 * pace - inside
    record(np.hstack([y[:, :stop], y[:, resume:]]), "rx.sigmf-data")
    about = {"core:datatype": "cf32_le", "core:version": "1.2.0", "core:num_channels": 2}
    captures = [
        {"core:sample_start": start, "core:global_index": index}
        for start, index in [(0, 0), (stop, resume)]
    ]
    Path("rx.sigmf-meta").write_text(json.dumps({"global": about, "captures": captures}))
    result = analyze("rx", sent=sent, methods="zf")
    assert (result.scores["zf"].packets, result.scores["zf"].lost) == (4, 0)
    assert result.bursts["elapsed"] // pace == pytest.approx([0, 1, 4, 5])
