"""`intforce send` and `intforce receive`, as a user runs them."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sigmf
from gnuradio.intforce.cli.main import main
from gnuradio.intforce.dsp.burst import modulate_burst
from recording_layouts import LAYOUTS, write_sigmf
from transfers import (
    CHUNK,
    CONTENT,
    PACKETS,
    bursts_of,
    mixed,
    noise,
    over_the_air,
    send,
    without,
)

pytestmark = pytest.mark.usefixtures("in_scratch_folder")

KEPT = Path(__file__).parent.parent / "fixtures"


@pytest.mark.parametrize(
    ("options", "carrier_offset", "ppm"),
    [
        ([], 0.1, 50),
        (["--mcs=1"], -0.1, 50),
        (["--mcs=6", "--packet-size=4096", "--gap=0"], 0.1, -50),
        (["--packet-size=4096", "--gap=0"], -0.1, -50),
        (["--order=16", "--packet-size=1024"], -0.1, 50),
        (["--code=cc-1/2", "--packet-size=4096"], 0.1, -50),
        (["--order=16", "--code=cc-3/4"], 0.1, 50),
    ],
    ids=str,
)
def test_file_crosses_all_impairments_at_32_db(receive, options, carrier_offset, ppm):
    content = np.random.default_rng(1).bytes(10_000)
    heard = over_the_air(send(content, *options), 32, carrier_offset, ppm)
    meta = write_sigmf(Path("rx"), heard / 16, "ci16_le", sample_rate=2e6)
    status, file, _, log = receive([meta])
    assert (status, file) == (0, content)
    assert [entry["packet"] for entry in log] == list(range(log[0]["packets"]))
    for entry in log:
        assert entry["carrier_offset_hz"] == pytest.approx(2e6 * carrier_offset, abs=1000)
        assert entry["snr_db"] == pytest.approx(32, abs=4)


def test_every_layout_gives_the_same_file_and_log(receive, tmp_path):
    heard, logs = over_the_air(send(), 25), []
    for i, (write, options, _) in enumerate(LAYOUTS.values()):
        (folder := tmp_path / str(i)).mkdir()
        flags = [f"--format={options['sample_format']}"] if "sample_format" in options else []
        status, file, messages, log = receive(
            write(folder, heard), *flags, *(["--planar"] if "planar" in options else [])
        )
        assert (status, file) == (0, CONTENT)
        assert "on 2 antennas" in messages
        logs.append([(e["sample_offset"], e["sequence"], round(e["snr_db"], 1)) for e in log])
    assert all(log == logs[0] for log in logs)


def test_send_writes_valid_interleaved_sigmf():
    samples = send()
    recording = sigmf.sigmffile.fromfile("tx")  # checks core:sha512
    recording.validate()
    sigmf.validate.validate(json.loads(Path("tx.sigmf-meta").read_text()))  # with nothing filled in
    assert recording.get_global_field("core:datatype") == "cf32_le"
    assert samples.shape[0] == 2 and np.abs(samples).max() <= 1
    assert sorted(os.listdir()) == ["sent.bin", "tx.sigmf-data", "tx.sigmf-meta"]


@pytest.mark.parametrize("size", [0, 1, CHUNK, CHUNK + 1])
def test_small_files(receive, size):
    send(CONTENT[:size])
    assert receive(["tx"])[:2] == (0, CONTENT[:size])


@pytest.mark.parametrize("method", ["zf", "ml", "successive"])
def test_other_methods_and_a_third_antenna(receive, method):
    heard = noise((3, 2)) @ send()
    assert receive(heard, "--antennas=3", f"--method={method}")[:2] == (0, CONTENT)


@pytest.mark.parametrize(
    ("lost", "named"),
    [
        ({0}, "0 (bytes 0-169)"),
        ({5}, "5 (bytes 850-999)"),
        ({0, 1, 2, 4, 5}, "0-2, 4-5 (bytes 0-509, 680-999)"),
    ],
)
def test_missing_packets_are_named_and_the_rest_kept(receive, lost, named):
    bursts = [burst * (i not in lost) for i, burst in enumerate(bursts_of(send()))]
    status, file, messages, log = receive(np.hstack(bursts))
    assert (status, file) == (1, without(lost))
    assert f"missing packets: {named}\n" in messages
    assert "cut" not in messages
    assert {entry["packet"] for entry in log} == set(range(PACKETS)) - lost


def test_damaged_burst_is_logged_and_not_used(receive):
    bursts = bursts_of(send())
    bursts[2][:, -500:-300] = np.nan
    status, file, messages, log = receive(np.hstack(bursts), "--log-channel")
    assert (status, file) == (1, without({2}))
    assert "400 samples are NaN" in messages
    assert [entry["crc_ok"] for entry in log] == [i != 2 for i in range(PACKETS)]
    assert (log[2]["sequence"], log[2]["packet"]) == (2, None)
    H = np.array(log[0]["channel"]) @ [1, 1j]
    np.testing.assert_allclose(np.abs(H), np.broadcast_to(np.eye(2), H.shape), atol=0.1)


def test_the_logged_evm_is_that_of_the_noise(receive):
    log = receive(mixed(send(CONTENT, "--packet-size=1030"), 25, np.eye(2)))[3]
    # The noise is spread over 64 subcarriers, and the signal over 52.
    assert log[0]["evm_db"] == pytest.approx(-25 - 10 * np.log10(64 / 52), abs=1)


def test_loop_joined_midway_and_mixed_with_other_traffic(receive):
    other = send(b"another file" * 30)
    looped = send(CONTENT, "--repeat=2")
    foreign = [modulate_burst(payload, 0) for payload in (b"hello", b"IFT\x09" + bytes(60))]
    length = looped.shape[1]
    heard = np.hstack(
        [*foreign, looped[:, length // 4 : length * 7 // 8], np.zeros((2, 2000)), other]
    )
    status, file, messages, _ = receive(heard)
    assert (status, file) == (0, CONTENT)
    other_id = hashlib.sha256(b"another file" * 30).hexdigest()[:8]
    for expected in ("not written by", "newer format", f"--select {other_id}"):
        assert expected in messages
    assert receive(heard, f"--select={other_id}")[:2] == (0, b"another file" * 30)


def test_file_that_fails_the_end_to_end_check_is_not_a_success(receive):
    header = b"IFT\x01" + bytes(16) + bytes.fromhex("00000002 0100 00000000")
    status, _, messages, _ = receive(modulate_burst(header + b"hi", 0))
    assert status == 1 and "damaged" in messages


@pytest.mark.parametrize("name", ["tx.sigmf-data", "rx.cfile"])
@pytest.mark.parametrize("odd_bytes", [0, 5])
def test_cut_recording(receive, name, odd_bytes):
    length = sum(burst.shape[1] for burst in bursts_of(send())[:4]) + 600
    Path(name).write_bytes(Path("tx.sigmf-data").read_bytes()[: 16 * length + odd_bytes])
    status, file, messages, log = receive([name])
    assert (status, file) == (1, without({4, 5}))
    assert "the recording is cut" in messages and "missing packets: 4-5" in messages
    assert sum(entry["crc_ok"] for entry in log) == 4


def test_a_pause_of_the_recorder_is_in_the_logs_times_and_is_no_fault_of_the_link(receive):
    heard = mixed(send())
    times = {e["packet"]: e["time"] for e in receive(heard, "--sample-rate=2M")[3]}
    start, stop = 4000, 7700
    meta = write_sigmf(Path("rx"), np.delete(heard, np.s_[start:stop], 1) / 2, sample_rate=2e6)
    about = json.loads(meta.read_text())
    about["captures"] = [
        {"core:sample_start": at, "core:global_index": index}
        for at, index in [(0, 0), (start, stop)]
    ]
    meta.write_text(json.dumps(about))
    status, _, messages, log = receive([meta])
    assert status == 1 and messages.endswith("the recording is cut: the recorder paused\n")
    assert "dropped" not in messages and "lost" not in messages
    kept = {entry["packet"]: entry["time"] for entry in log if entry["crc_ok"]}
    assert kept == pytest.approx({packet: times[packet] for packet in (0, 4, 5)})


def test_a_long_silence_is_reported_and_a_short_one_is_not(receive):
    sent = send()
    assert "silent" not in receive(mixed(sent))[2]
    messages = receive(mixed(np.pad(sent, ((0, 0), (0, 100_000)))))[2]
    silence = re.search(r"silent for ([\d,]+) samples", messages)[1]
    assert 100_000 < int(silence.replace(",", "")) < 103_000


def test_packets_that_are_heard_twice_count_once(receive):
    heard = mixed(send(CONTENT, "--gap=3000"), H=[[1, 0.6j], [0.7, -0.5]])
    heard = np.pad(heard, ((0, 0), (0, 2000)))
    _, _, messages, log = receive(np.array([heard[0], np.roll(heard[1], 2500)]))
    assert f"bursts {PACKETS}," in messages and "lost" not in messages
    assert [entry["packet"] for entry in log if entry["crc_ok"]] == list(range(PACKETS))


def test_names_and_rates_as_people_type_them(receive):
    send(CONTENT, "--order=16QAM", "--code=CC-1/2", "--sample-rate=2.5M")
    status, file, _, log = receive(["tx"], "--method=MMSE")
    assert (status, file, log[0]["order"], log[0]["code"]) == (0, CONTENT, 16, "cc-1/2")
    assert log[1]["time"] == pytest.approx(log[1]["sample_offset"] / 2.5e6)


@pytest.mark.parametrize(
    ("code", "precoder", "retrain"),
    [("ldpc-1/2", "golden", 8), ("none", "none", 4), ("ldpc-3/4", "none", 0)],
)
def test_waveform_2_round_trip_with_its_metadata_and_log(receive, code, precoder, retrain):
    sent = send(CONTENT, f"--code={code}", f"--precoder={precoder.title()}", f"--retrain={retrain}")
    metadata = sigmf.sigmffile.fromfile("tx")
    metadata.validate()
    status, file, _, log = receive(over_the_air(sent, 25))
    assert (status, file) == (0, CONTENT)
    for key, value in {"order": 4, "code": code, "precoder": precoder, "retrain": retrain}.items():
        assert metadata.get_global_field(f"intforce:{key}") == value
        assert all(entry[key] == value for entry in log)
    assert sum(entry["samples"] + 256 for entry in log) == sent.shape[1]
    change = log[0]["channel_change_db"]
    assert change < -15 if retrain else change is None


def test_file_sent_with_two_packet_sizes_is_one_file(receive):
    """Neither copy is whole: the first has bytes 0 to 679, and the second those from 470 on."""
    second = send(CONTENT, "--packet-size=500")
    heard = np.hstack([*bursts_of(send())[:4], second[:, 1500:]])
    status, file, messages, _ = receive(heard)
    assert (status, file) == (0, CONTENT)
    assert "another file" not in messages


def test_only_the_distributions_packages_are_needed(receive):
    """Debian 12 has no sigmf."""
    Path("sent.bin").write_bytes(CONTENT)
    script = (
        "import sys; sys.modules['sigmf'] = None\n"
        "from gnuradio.intforce.cli.main import main\n"
        "sys.exit(main('send sent.bin -o tx'.split()) or main('receive tx -o out'.split()))"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
    assert Path("out").read_bytes() == CONTENT


def test_every_field_of_our_extension_is_specified():
    written = {}
    for option in ("--order=4", "--mcs=1"):
        send(CONTENT, option)
        written |= json.loads(Path("tx.sigmf-meta").read_text())["global"]
    specification = (KEPT.parents[1] / "docs/formats.md").read_text()
    (extension,) = written["core:extensions"]
    assert f"namespace v{extension['version']}" in specification
    rows = dict(re.findall(r"^\| `(\w+)` \| \w+ \| (\w+) \|", specification, re.MULTILINE))
    ours = {key[9:]: value for key, value in written.items() if key.startswith("intforce:")}
    assert rows == {key: {int: "uint", str: "string"}[type(ours[key])] for key in ours}


def test_progress_bar(receive):
    send()
    assert "%|" in receive(["tx"], "--progress")[2]
    assert "%|" not in receive(["tx"])[2]


def test_kept_version_1_recording_and_log(receive):
    """Never regenerate these: what an earlier release wrote has to stay readable."""
    status, file, _, log = receive([KEPT / "transfer_v1.sigmf-meta"])
    assert (status, file) == (0, b"Integer forcing: decode the combinations, then invert.\n")
    kept = [json.loads(line) for line in (KEPT / "transfer_v1.jsonl").read_text().splitlines()]
    for old, new in zip(kept, log, strict=True):
        for key, value in old.items():
            assert type(new[key]) is type(value)
            if not isinstance(value, float):
                assert new[key] == value


def test_kept_recording_and_analysis_of_release_0_2(receive):
    """Its samples came from `send --code ldpc-1/2 --packet-size 100`, which still gives them."""
    status, file, _, _ = receive([KEPT / "transfer_v2.sigmf-meta"])
    assert (status, file) == (0, b"Decode the combinations, then invert.\n")
    Path("sent.bin").write_bytes(file)
    assert main(["send", "sent.bin", "-o", "tx", "--code", "ldpc-1/2", "--packet-size", "100"]) == 0
    old, new = (np.fromfile(f"{name}.sigmf-data", "<c8") for name in (KEPT / "transfer_v2", "tx"))
    np.testing.assert_allclose(new, old, atol=1e-6)

    shutil.copytree(KEPT / "analysis_v1", "room")
    assert main(["analyze", "tx", "-o", "room", "--no-plot"]) == 0
    assert np.load("room/bursts.npy")["mcs"].tolist() == [0]
