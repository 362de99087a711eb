"""The nine formats through `send`, `receive` and `analyze`, also mixed in one recording."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio.intforce.analysis import analyze, link_panels
from gnuradio.intforce.analysis.measurements import modulate_like
from gnuradio.intforce.cli.main import main
from gnuradio.intforce.dsp.burst import BurstDecoder, modulate_burst
from gnuradio.intforce.dsp.simulation.propagation import compress
from gnuradio.intforce.files.transfer.framing import plan_transfer, split
from matplotlib.figure import Figure
from transfers import CONTENT, PACKETS, mixed, record, send

pytestmark = pytest.mark.usefixtures("in_scratch_folder")


def our_fields():
    about = json.loads(Path("tx.sigmf-meta").read_text())["global"]
    names = "mcs", "order", "code", "precoder", "retrain"
    return {name: about[f"intforce:{name}"] for name in names if f"intforce:{name}" in about}


def test_the_default_is_mcs_1_with_retraining(receive):
    Path("sent.bin").write_bytes(CONTENT)
    assert main(["send", "sent.bin", "-o", "tx"]) == 0
    assert our_fields() == {"mcs": 1, "retrain": 16}
    assert {(entry["mcs"], entry["retrain"]) for entry in receive(["tx"])[3]} == {(1, 16)}


@pytest.mark.parametrize("option", ["--order=4", "--code=none", "--precoder=none"])
def test_any_older_setting_brings_the_older_defaults(receive, option):
    Path("sent.bin").write_bytes(CONTENT)
    assert main(["send", "sent.bin", "-o", "tx", option]) == 0
    older = {"order": 4, "code": "none", "precoder": "none", "retrain": 0}
    assert our_fields() == older
    assert all(entry.items() >= (older | {"mcs": None}).items() for entry in receive(["tx"])[3])


@pytest.mark.parametrize("mcs", range(1, 10))
def test_each_format_arrives_and_is_reported(receive, mcs):
    x = send(CONTENT, f"--mcs={mcs}")
    status, file, _, log = receive(y := mixed(x, 40))
    assert (status, file, our_fields()["mcs"]) == (0, CONTENT, mcs)
    assert {(entry["mcs"], entry["best_mcs"]) for entry in log} == {(mcs, 9)}

    result = analyze(record(y), sent="tx")
    assert {(s.packets, s.lost, s.bit_errors) for s in result.scores.values()} == {(PACKETS, 0, 0)}
    assert set(result.bursts[["mcs", "best_mcs"]].tolist()) == {(mcs, 9)}
    assert ("weaker than a conventional" in " ".join(result.findings())) == (mcs > 2)
    assert result.findings()[1].endswith("would carry mcs 9 for nine tenths of them.")
    link_panels.after_mmse(panel := Figure().subplots(), result)
    assert np.std(panel.collections[0].get_offsets() % 1) < 0.2  # off the grid, it is 0.29


@pytest.mark.parametrize(
    "form", [{"mcs": 5}, {"mcs": 9, "retrain": 0}, {"order": 16}, {"code": "ldpc-1/2", "group": 4}]
)
def test_a_burst_is_rebuilt_in_its_own_waveform(form):
    x, decoder = modulate_burst(CONTENT, 70_000, **form), BurstDecoder(2)
    (burst,) = decoder.feed(x) + decoder.flush()
    np.testing.assert_array_equal(modulate_like(burst, CONTENT), x)


def test_a_link_that_varies_is_given_a_format_for_half_and_one_for_nine_tenths():
    x = send(CONTENT, "--mcs=1")
    result = analyze(record(np.hstack([mixed(x, 40), mixed(x, 40), mixed(x, 12)])), methods="zf")
    assert re.search("carry mcs 9 for half and mcs [1-4] for nine tenths", result.findings()[1])


def adaptive(formats):
    """A file with a packet in each of these formats: its content and its bursts."""
    content = np.random.default_rng(0).bytes(570 * len(formats))
    packets = split(stream := io.BytesIO(content), plan_transfer(stream, 600))
    pairs = zip(packets, formats, strict=True)
    return content, [modulate_burst(p.pack(), p.index, mcs=mcs) for p, mcs in pairs]


@pytest.mark.parametrize("sent", ["tx.cf", None])
@pytest.mark.parametrize("silent", [(), (4, 5, 20)])
def test_a_changing_format_invents_no_loss(receive, sent, silent):
    formats = [9, 9, 9, 9, 1, 1, 1, 8, 2, 9, 4, 4]
    content, bursts = adaptive(formats)
    record(np.hstack(bursts), "tx.cf")
    y = mixed(np.hstack([burst * (k not in silent) for k, burst in enumerate(3 * bursts)]), 40)
    result = analyze(record(y), sent=sent, methods="clll-svd")
    score = result.scores["clll-svd"]
    assert (score.packets, score.lost, score.inferred) == (36, len(silent), 0)
    assert result.bursts["mcs"].tolist() == np.delete(3 * formats, list(silent)).tolist()
    status, file, messages, _ = receive(y)
    assert (status, file) == (0, content) and "timing" not in messages


def test_a_step_to_a_faster_format_is_not_taken_for_dropped_samples(receive):
    _, bursts = adaptive([1, 1, 1, 1, 6, 6, 6])
    messages = receive(mixed(np.hstack([b * (k != 5) for k, b in enumerate(bursts)])))[2]
    assert "missing packets: 5" in messages and messages.endswith("the cause is unknown\n")


def test_the_channels_stay_physical_under_the_transmitters_distortion():
    """The estimator then mixes the antennas, which must not reach the results."""
    H = np.array([[1, 0.8], [0.7, 0.2j]])
    result = analyze(record(mixed(compress(send(CONTENT, "--mcs=3"), 1.6), 45, H)))
    assert (result.bursts["evm_db"] > -25).all()
    for channels in result.bursts["H"], result.channels:
        rows = abs(channels).mean(axis=(0, 1))
        np.testing.assert_allclose(rows[:, 1] / rows[:, 0], abs(H[:, 1] / H[:, 0]), atol=0.05)
