"""The subclasses of docs/own-blocks.md and own_blocks.grc, where a researcher would put them."""

import itertools
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from flowgraphs import join, sinks_for, source, tag
from gnuradio import gr, intforce
from gnuradio.intforce.dsp.burst import modulate_burst
from packet_chain import Chain
from virtual_radio import HERE

ROOT = Path(__file__).parents[2]
TEN_LINES, CONSTRUCTOR = re.findall(
    r"```python\n(.*?)```", (ROOT / "docs/own-blocks.md").read_text(), re.DOTALL
)[:2]
TAPS = {"A": ("if_filter", 2, "complex", 4), "H": ("estimator", 2, "complex", 4)}
TAPS["noise"] = "estimator", 3, "float", 2


def make(code, **settings):
    exec(code, names := {})
    (kind,) = [v for v in names.values() if isinstance(v, type) and issubclass(v, gr.basic_block)]
    return kind(**settings)


def faded(bursts, snr_db, **air):
    """Each burst meets a channel of its own."""
    starts = np.cumsum([0] + [burst.shape[1] for burst in bursts[:-1]]).tolist()
    graph, channel = gr.top_block(), intforce.radio_channel(snr_db=snr_db, seed=1, **air)
    for port, row in enumerate(np.hstack(bursts)):
        graph.connect(source(row, [tag(at, "packet_len") for at in starts]), (channel, port))
    sinks = sinks_for(graph, channel, [np.complex64] * 2)
    graph.run()
    return np.array([sink.data() for sink in sinks], np.complex64)


def with_own_filter(grc, name, folder):
    """The example's program, with the ten lines pasted over its filter, and taps into files."""
    graph = yaml.safe_load((ROOT / "examples" / f"{name}.grc").read_text())
    (block,) = [block for block in graph["blocks"] if block["id"] == "intforce_if_filter"]
    block |= {"id": "epy_block", "parameters": {"_source_code": TEN_LINES + CONSTRUCTOR}}
    for tap, (origin, port, kind, length) in TAPS.items():
        settings = {"file": tap, "type": kind, "vlen": str(length), "unbuffered": "True"}
        sink = {"name": f"{tap}_file", "id": "blocks_file_sink", "parameters": settings}
        graph["blocks"].append(sink | {"states": block["states"]})
        graph["connections"].append([origin, str(port), sink["name"], "0"])
    (path := folder / f"{name}.grc").write_text(yaml.safe_dump(graph))
    _, program = grc.load_and_generate_flow_graph(str(path), str(folder))
    assert program, f"{name} does not compile"
    return program


def check_that_A_is_mine(A, H, rms):
    A, H, rms = A.reshape(-1, 2, 2), H.reshape(-1, 2, 2), rms.reshape(-1, 2)
    H, noise_var = H[: len(A)].astype(complex), rms[: len(A)].astype(float) ** 2
    assert len(A) >= 48 and np.array_equal(A, make(TEN_LINES).choose_A(H, noise_var))
    assert not A.imag.any() and not np.array_equal(A, intforce.design(H, noise_var).A)


def tapped(folder):
    return [np.fromfile(folder / tap, "f4" if tap == "noise" else "c8") for tap in TAPS]


def test_ten_lines_change_A_on_the_stream_link():
    data = np.random.default_rng(1).integers(256, size=50 * 120, dtype=np.uint8)
    graph, tx, channel = gr.top_block(), intforce.transmitter(), intforce.fading_channel(snr_db=45)
    estimator, filter_ = intforce.channel_estimator(), make(TEN_LINES)
    slicer, solver = intforce.mod_slicer(), intforce.mod_solver(output="bytes")
    graph.connect(source(data), tx)
    chain = [tx, channel, estimator, filter_, slicer, solver]
    for first, second in itertools.pairwise(chain):
        join(graph, first, second, first.output_signature().max_streams())
    graph.connect((filter_, 2), (solver, 2))
    types = [np.complex64] * 3 + [np.float32]
    sinks = sinks_for(graph, filter_, types)[2], *sinks_for(graph, estimator, types)[2:]
    (found,) = sinks_for(graph, solver, [np.uint8])
    graph.run()
    assert found.data() == data.tolist()
    check_that_A_is_mine(*(np.array(sink.data()) for sink in sinks))


def test_ten_lines_change_A_on_a_recording(grc, tmp_path):
    payloads = [bytes([n]) * 200 for n in range(12)]
    forms = [{"code": "none"}, {}, {"order": 16, "retrain": 16}, {"code": "ldpc-1/2"}]
    bursts = [modulate_burst(p, n, **forms[n % len(forms)]) for n, p in enumerate(payloads)]
    faded(bursts, 50, delay_spread=1).T.tofile(tmp_path / "rx.cfile")
    program = with_own_filter(grc, "recording_receiver", tmp_path)
    command = [sys.executable, program, "--recording=rx.cfile", "--output=payloads"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=170)
    assert done.returncode == 0 and "error" not in done.stdout, done.stdout + done.stderr
    assert (tmp_path / "payloads").read_bytes() == b"".join(payloads)
    check_that_A_is_mine(*tapped(tmp_path))


@pytest.mark.radio
@pytest.mark.timeout(600)
def test_ten_lines_change_A_behind_the_virtual_radio(grc, generate, bench):
    program, log = with_own_filter(grc, "uhd_receiver", bench.folder), bench.folder / "packets.txt"
    receiver = bench.start(HERE / "driven.py", program, *bench.options("usrp"))
    options = [*bench.options("usrp"), "--text=My own A"]
    transmitter = bench.start(generate("uhd_transmitter", bench.folder), *options)
    bench.wait_until(lambda: log.exists() and log.read_text().count(b"My own A".hex()) >= 5)
    transmitter.interrupt()
    receiver.interrupt()
    assert "wrong wiring" not in receiver.console()
    check_that_A_is_mine(*tapped(bench.folder))


def example_blocks(*names):
    blocks = yaml.safe_load((ROOT / "examples/own_blocks.grc").read_text())["blocks"]
    return [make(b["parameters"]["_source_code"]) for b in blocks if b["name"] in names]


@pytest.mark.parametrize("delay_spread", [0.5, 2])
def test_the_examples_estimator_has_no_error_floor(delay_spread):
    bursts = [modulate_burst(bytes(1000), n, code="none") for n in range(40)]
    y = faded(bursts, 45, delay_spread=delay_spread, delay=0.4, skew=[0, 1], carrier_offset=0.03)
    assert len(Chain(y, *example_blocks("estimator")).run()) == 40


def test_the_examples_slicer_and_solver_serve_every_uncoded_format():
    forms = [(order, precoder) for order in (4, 16, 64, 256) for precoder in ("none", "golden")]
    y = faded([modulate_burst(b"x" * 99, 0, o, precoder=p) for o, p in forms], 60)
    assert Chain(y, *example_blocks("slicer", "solver")).run() == [b"x" * 99] * 8
