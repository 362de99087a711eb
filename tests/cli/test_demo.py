"""`intforce demo` on files as people have them."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from gnuradio.intforce.cli import demo_link
from gnuradio.intforce.cli.main import main

COMMAND = [sys.executable, "-c", "import sys, _intforce_launcher as m; sys.exit(m.main())", "demo"]


@pytest.fixture
def demo(capsys, monkeypatch):
    """Runs the demo: (its text, {receiver: [bit errors, BER, intact %, Mbit/s, MS/s]})."""
    monkeypatch.setattr(demo_link, "SPEED_SECONDS", 0.01)
    monkeypatch.setattr(demo_link, "SPEED_INTERVALS", 16)

    def run(*arguments, status=0):
        assert main(["demo", *map(str, arguments)]) == status
        out, err = capsys.readouterr()
        rows = [line.rsplit(maxsplit=5) for line in out.splitlines() if "%" in line]
        table = {
            name: [float(c.strip("%").replace(",", "")) for c in cells] for name, *cells in rows
        }
        return out + err, table

    return run


def random_file(path, size):
    path.write_bytes(np.random.default_rng(size).bytes(size))
    return path


def test_default_run_shows_if_beating_mmse_beating_zf(demo):
    text, table = demo()
    assert "the text of the GPL" in text
    assert list(table) == ["IF (clll-svd)", "MMSE", "ZF"]
    if_ber, mmse_ber, zf_ber = (row[1] for row in table.values())
    assert 4e-4 < if_ber < 1.2e-3 and 5 * if_ber < mmse_ber < zf_ber
    for *_, megabits, megasamples in table.values():
        assert megabits == pytest.approx(megasamples * 4 * 240 / 256, abs=0.25)


@pytest.mark.parametrize("size", [1, 119, 120, 121, 600_001])
def test_file_of_any_length_arrives_whole_on_a_clean_link(demo, tmp_path, size):
    sent = random_file(tmp_path / "é 'sent'", size)
    output = "-o", random_file(tmp_path / "received", 7), "--overwrite"
    text, table = demo(sent, "--snr", 150, "--methods", "clll-svd", *output)
    assert (tmp_path / "received").read_bytes() == sent.read_bytes()
    assert f"{size:,} byte" in text
    assert table["IF (clll-svd)"][:3] == [0, 0, 100]


@pytest.mark.parametrize("link", [[], ["--order", "16QAM", "--code", "CC-3/4"]])
def test_reported_errors_are_those_of_the_saved_file(demo, tmp_path, link):
    sent = random_file(tmp_path / "sent", 10_001)
    _, table = demo(sent, "--snr", 5, "--repeat", 3, "-o", tmp_path / "received", *link)
    wrong = np.tile(np.fromfile(sent, np.uint8), 3) ^ np.fromfile(tmp_path / "received", np.uint8)
    errors, ber, *_ = table["IF (clll-svd)"]
    assert errors == np.unpackbits(wrong).sum() > 0
    assert ber == pytest.approx(np.unpackbits(wrong).mean(), rel=0.01)


def test_a_ber_that_rests_on_a_few_fades_says_so(demo, tmp_path):
    text, _ = demo(random_file(tmp_path / "sent", 250_000), "--snr", 32)
    assert "intervals had errors with clll-svd" in text


@pytest.mark.parametrize("code", ["cc-1/2", "ldpc-1/2"])
def test_the_precoder_saves_intervals(demo, tmp_path, code):
    link = random_file(tmp_path / "sent", 60_000), "--snr", 11, "--methods", "successive"
    runs = [demo(*link, "--code", code, "--precoder", name) for name in ("none", "Golden")]
    plain, golden = (100 - table["IF (successive)"][2] for _, table in runs)
    assert golden < 0.75 * plain
    assert "golden precoder" in runs[1][0]


def test_seed_decides_the_errors(demo, tmp_path):
    arguments = random_file(tmp_path / "sent", 50_000), "--methods", "ZF", "--seed"
    first, again, other = (demo(*arguments, seed)[1]["ZF"][0] for seed in (1, 1, 2))
    assert first == again != other


def test_given_channels_are_used_at_any_scale(demo, tmp_path):
    # Nearly singular, yet unimodular up to scale: IF inverts it over the integers at no cost.
    np.save(tmp_path / "H.npy", np.tile(1e-5j * np.array([[2, 1], [3, 2]]), (50, 1, 1)))
    sent = random_file(tmp_path / "sent", 50_000)
    text, table = demo(sent, "--channels", tmp_path / "H.npy", "--snr", 27)
    assert "50 of the 50 matrices" in text and "condition numbers" in text
    assert table["IF (clll-svd)"][1] < 1e-4 and table["ZF"][1] > 0.01


def test_each_piece_of_a_file_meets_the_next_channels_and_new_noise(demo, tmp_path, monkeypatch):
    monkeypatch.setattr(demo_link, "PIECE_BYTES", 1200)
    H = np.tile([[1, 1j], [1, -1j]], (20, 1, 1))
    H[:10, 1] = H[:10, 0]  # singular
    np.save(tmp_path / "H.npy", H)
    (sent := tmp_path / "sent").write_bytes(bytes(2400))
    _, table = demo(sent, "--channels", tmp_path / "H.npy", "--keep-all", "--methods", "zf")
    assert table["ZF"][2] == 50
    demo(sent, "--snr", 0, "-o", tmp_path / "got")
    got = (tmp_path / "got").read_bytes()
    assert got[:1200] != got[1200:]


@pytest.mark.parametrize(("name", "count"), [("atheros_2x2", 38_976), ("intel5300_3x2", 16_200)])
def test_if_beats_mmse_on_every_measured_channel_set(demo, measured_data, name, count):
    text, table = demo("--channels", measured_data / f"{name}.npy")
    assert f"{count:,} of the {count:,} matrices" in text
    assert table["IF (clll-svd)"][1] < table["MMSE"][1] / 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["empty"], "empty is empty"),
        (["empty", "--repeat", 10**9], "empty is empty"),
        (["absent"], "absent: No such file"),
        (["."], "Is a directory"),
        (["--methods", "mmse,best"], "'best'"),
        (["--snr", "nan", "-o", "sent"], "nan"),
        (["--repeat", 0], "--repeat=0"),
        (["--order", 64, "--code", "cc-1/2", "-o", "sent"], "cc-1/2"),
        (["--channels", "sent"], "sent"),
        (["--channel-axes", "tx,rx,n"], "need --channels"),
        (["empty", "-o", "sent", "--overwrite"], "empty is empty"),
        (["-o", "sent"], "--overwrite"),
        (["sent", "-o", "./sent", "--overwrite"], "would overwrite"),
        (["sent", "-o", "/dev/full"], "No space left"),
    ],
)
def test_bad_input_is_named_and_harms_no_file(demo, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "empty").touch()
    sent = random_file(tmp_path / "sent", 3_000_000)
    text, table = demo(*arguments, status=2)
    assert cause in text and not table
    assert sent.stat().st_size == 3_000_000


def test_standard_input_can_be_a_pipe():
    with subprocess.Popen(
        [*COMMAND, "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        process.stdin.write(bytes(100_001))
        process.stdin.flush()
        time.sleep(0.3)  # a pause is not the end of the file
        output, _ = process.communicate(b"more", timeout=120)
    assert b"standard input, 100,005 bytes" in output


def test_interrupt_stops_the_wait_on_an_idle_pipe_and_reports_no_figures():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    # A shell starts background jobs with SIGINT ignored, which children inherit.
    listen = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
    command = [sys.executable, "-c", listen + COMMAND[2], "demo", "-"]
    with subprocess.Popen(command, bufsize=0, **pipes) as process:
        process.stdin.write(bytes(100_000))  # more than a pipe holds, so the flowgraph is reading
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        try:
            assert process.wait(timeout=60) == 130
        finally:
            process.kill()
        assert b"BER" not in process.stdout.read()


@pytest.mark.memory
def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak_bytes(size):
        with open(tmp_path / "sparse", "wb") as file:
            file.truncate(size)
        # A child's ru_maxrss starts from its parent's, so the child reads its own peak.
        report = "import atexit; atexit.register(lambda: print(open('/proc/self/status').read()));"
        command = [sys.executable, "-c", report + COMMAND[2], "demo", tmp_path / "sparse"]
        output = subprocess.check_output(
            [*command, "--methods", "mmse", "--order", "256"], text=True
        )
        return 1024 * int(output.partition("VmHWM:")[2].split()[0])

    assert peak_bytes(55_000_000) - peak_bytes(5_000_000) < 30_000_000
