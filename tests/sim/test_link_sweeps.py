"""Sweeps of the packet link's formats, against that link and the conventional ones."""

import csv

import numpy as np
import pytest
from gnuradio.intforce.analysis import analyze
from gnuradio.intforce.cli.main import main
from gnuradio.intforce.dsp.burst import modulate_burst
from gnuradio.intforce.dsp.burst.stages import BackEnd, FrontEnd
from gnuradio.intforce.dsp.burst.waveform import SUBCARRIER_POWER
from gnuradio.intforce.dsp.simulation.propagation import convolve, rayleigh_taps
from gnuradio.intforce.sim import load_sweep, sweep
from gnuradio.intforce.sim.subcarriers import DATA_ORDER

QUICK = {"precision": 0, "workers": 1}
OURS = QUICK | {"methods": "clll-svd", "baselines": "none"}
BITS = [2, 3, 4, 6, 8, 9, 10, 12, 40 / 3]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def losses(**options):
    return {row.method: row.value or 0 for row in sweep("fer", **QUICK | options).rows}


@pytest.mark.parametrize("mcs", range(1, 10))
def test_the_frame_is_the_payload_of_a_1500_byte_burst(mcs):
    frame = sweep("fer", mcs=mcs, snr_db=60, max_blocks=1, **OURS).settings.frame()
    front = FrontEnd(2)
    burst = modulate_burst(np.random.default_rng(0).bytes(1500), 7, mcs=mcs, retrain=0)
    (found,) = (*front.feed(burst), *front.flush())
    assert BackEnd().decode(found, "ml").burst.crc_ok
    heard = np.reshape(found.estimated.y, (2, 48, -1)).swapaxes(0, 1)
    sent = np.linalg.solve(found.estimated.H, heard)[DATA_ORDER]
    data = frame.decode(sent, np.tile(np.eye(2), (48, 1, 1)), 1e-3)
    np.testing.assert_allclose(frame.encode(data), sent, atol=0.02)


def recorded_loss(mcs, snr_db, count):
    """The loss and the SNR that `analyze` finds. Each packet has echoes of its own."""
    rng = np.random.default_rng(mcs)
    bursts = [
        np.pad(modulate_burst(rng.bytes(1500), k, mcs=mcs), [(0, 0), (300, 0)])
        for k in range(count)
    ]
    y = np.hstack([convolve(x, rayleigh_taps(rng, 2, 2)) for x in bursts])
    y *= np.exp(0.01j * np.arange(y.shape[1]))
    noise = rng.standard_normal((2, 2 * y.shape[1]), np.float32).view(np.complex64)
    y += noise * np.sqrt(SUBCARRIER_POWER / 10 ** (snr_db / 10))
    y.T.tofile("room.cf32")
    options = {"methods": ["clll-svd"], "plot": False, "antennas": 2, "sample_rate": 2e6}
    result = analyze("room.cf32", "room", **options)
    return 1 - result.bursts["clll-svd"]["intact"].sum() / count, result.scores["clll-svd"].snr_db


def test_a_sweep_of_a_recordings_channels_predicts_its_loss_to_half_a_decibel():
    lost, snr_db = recorded_loss(4, 15.5, 150)
    link = {"channels": "room/channels.npy", "wideband": True, "pilots": "link", "mcs": 4}
    result = sweep("fer", snr_db=[snr_db - 0.5, snr_db + 0.5], max_blocks=400, **link, **OURS)
    noisier, quieter = result.curve("clll-svd")
    assert 0.1 < quieter.value < lost < noisier.value < 0.9


@pytest.mark.parametrize("form", [{"mcs": 2, "symbols": 960}, {"code": "ldpc-3/4", "symbols": 960}])
def test_the_links_training_costs_every_link_little_and_four_bare_pilots_much(form):
    link = form | {"delay_spread": 2, "snr_db": 9, "max_blocks": 100, "methods": "clll-svd"}
    known, trained, bare = (losses(pilots=pilots, **link) for pilots in (0, "link", 4))
    for curve in "clll-svd", "ml-joint", "mmse-joint":
        assert known[curve] < trained[curve] < known[curve] + 0.2 < bare[curve], curve


@pytest.mark.parametrize(("pilots", "warns"), [("4", True), ("link", False), ("0", False)])
def test_bare_pilots_across_subcarriers_point_to_the_links(capsys, pilots, warns):
    line = f"sweep fer --delay-spread 2 --pilots {pilots} --snr 20 --max-blocks 1 --workers 1"
    assert main(line.split()) == 0
    assert ("--pilots link" in capsys.readouterr().out) == warns


def test_with_an_mcs_mmse_and_zf_decode_rail_by_rail():
    """`identity` has the same A, and the decoder that they must not get."""
    link = {"mcs": 1, "delay_spread": 2, "max_blocks": 200, "baselines": "mmse-joint"}
    lost = losses(snr_db=5, methods="zf,mmse,identity", **link)
    assert 2 * lost["identity"] < lost["mmse"] < lost["zf"] / 1.4
    # Soft MMSE on the conventional link is less than 0.6 dB ahead.
    assert (
        lost["mmse-joint"]
        < lost["mmse"]
        < losses(snr_db=4.4, methods="mmse-joint", **link)["mmse-joint"]
    )


def test_throughput_is_the_best_of_the_nine_sweeps_of_frames():
    """On one channel, away from the thresholds, a format loses all of its frames or none."""
    link = {"channels": [[1, 0.5j], [0.3, 1]], "snr_db": [-5, 18, 45], "max_blocks": 3} | OURS
    rows = sweep("throughput", **link).curve("clll-svd")
    each = [sweep("fer", mcs=mcs, **link).curve("clll-svd") for mcs in range(1, 10)]
    delivered = (1 - np.array([[row.value or 0 for row in curve] for curve in each]).T) * BITS
    assert [row.value for row in rows] == pytest.approx(delivered.max(axis=1))
    assert [row.mcs for row in rows] == list(1 + delivered.argmax(axis=1))
    assert rows[0].value == 0 < rows[1].low < rows[1].value < rows[2].value == rows[2].high


def test_a_throughput_takes_a_function_and_workers_and_is_resumed_and_drawn(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\ndef mine(H, noise_var):\n    return np.tile(np.eye(2), (len(H), 1, 1))"
    )
    np.save("H.npy", np.fft.fft(np.random.default_rng(0).normal(size=(20, 3, 2, 2)), 30, axis=1))
    line = "sweep throughput --channels H.npy --wideband --pilots link --snr 10 --precision 0"
    line += " --methods identity,mine.py:mine"
    assert main(f"{line} --max-blocks 3 --workers 1 -o a.csv --no-plot".split()) == 0
    assert main(f"{line} --max-blocks 12 --workers 1 -o a.csv --plot a.png".split()) == 0
    assert main(f"{line} --max-blocks 12 --workers 2 -o b.csv --no-plot".split()) == 0
    assert load_sweep("a.csv").rows == load_sweep("b.csv").rows
    assert (tmp_path / "a.png").stat().st_size
    with open("a.csv", newline="") as file:
        found = {r["method"]: (float(r["throughput"]), int(r["mcs"])) for r in csv.DictReader(file)}
    assert list(found) == ["identity", "mine", "mmse-joint", "ml-joint", "outage"]
    assert (1, 1) < found["identity"] == found["mine"] < found["outage"]


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [
        ("fer", {"mcs": 10}, "mcs=10"),
        ("fer", {"mcs": 1, "order": 4, "code": "none"}, "leave out order and code"),
        ("fer", {"mcs": 1, "antennas": "4x4"}, "two streams"),
        ("fer", {"code": "mcs-1"}, "code="),
        ("rate", {"mcs": 1}, "no mcs"),
        ("throughput", {"mcs": 1}, "tries every mcs"),
        ("ber", {"pilots": "link"}, "use fer, or ber with a code"),
        ("fer", {"pilots": "link", "antennas": "3x3"}, "two streams"),
        ("fer", {"pilots": "link", "symbols": 48_000}, "no burst has symbols=48000"),
        ("fer", {"wideband": True}, "--channels"),
        ("fer", {"wideband": True, "channels": 1j * np.eye(2)}, "two or more subcarriers"),
    ],
)
def test_what_the_link_does_not_have_is_refused(kind, options, cause):
    with pytest.raises(ValueError, match=cause):
        sweep(kind, **options)
