"""Every example compiles against the installed module, and the loopbacks run.

The radio examples look for hardware, so they may not be run or even imported here.
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

EXAMPLES = sorted(path.name for path in (Path(__file__).parents[2] / "examples").glob("*.grc"))

# Reads the meter once its window holds only what was sent after the slider moved.
DRIVE_QT_EXAMPLE = """
import json, time
from gnuradio import blocks
from PyQt5 import Qt
from loopback_qt import loopback_qt, snippets_main_after_init

application = Qt.QApplication([])
graph = loopback_qt()
snippets_main_after_init(graph)
probes = [blocks.probe_signal_f(), blocks.probe_signal_f()]
for port, probe in enumerate(probes):
    graph.connect((graph.meter, port), probe)
graph.throttle.set_sample_rate(1e9)
graph.start()
graph.show()

def settled_ber():
    target = graph.source.nitems_written(0) + 12000 * 210
    while graph.meter.nitems_read(0) < target:
        application.processEvents()
        time.sleep(0.02)
    return [10 ** probe.level() for probe in probes]

readings = [settled_ber()]
graph._snr_db_win.d_widget.counter.setValue(10)
graph._method_combo_box.setCurrentText("successive")
readings.append(settled_ber())
graph.stop()
graph.wait()
assert graph.top_scroll.horizontalScrollBar().maximum() == 0
assert graph.top_scroll.verticalScrollBar().maximum() == 0
print(json.dumps([*readings, graph.if_filter.method()]))
"""

# Counts the lost frames among the first 200 that each detector gives.
DRIVE_OFDM_EXAMPLE = """
import json, time
from gnuradio import blocks
from PyQt5 import Qt
from ofdm_link import ofdm_link

application = Qt.QApplication([])
graph = ofdm_link()
sinks = [blocks.vector_sink_f(), blocks.vector_sink_f()]
for port, sink in enumerate(sinks):
    graph.connect((graph.methods, port), sink)
graph.throttle.set_sample_rate(1e9)
graph.start()
graph.show()
while len(sinks[1].data()) < 200:
    application.processEvents()
    time.sleep(0.02)
graph.set_snr_db(30)
graph.set_room(2)
graph.stop()
graph.wait()
print(json.dumps([*(sum(sink.data()[:200]) for sink in sinks), graph.forcing.dropped_symbols()]))
"""


@pytest.fixture
def compile_example(grc, installed_share, tmp_path):
    def compile_(name):
        source = installed_share / "examples/intforce" / name
        graph, program = grc.load_and_generate_flow_graph(str(source), str(tmp_path))
        assert program, graph.get_error_messages() if graph else f"{name} does not load"
        assert not [block.key for block in graph.blocks if block.is_dummy_block]
        return Path(program)

    return compile_


def run_python(*arguments, cwd=None):
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    command = [sys.executable, *arguments]
    done = subprocess.run(
        command, input="", capture_output=True, text=True, cwd=cwd, env=environment, timeout=170
    )
    assert done.returncode == 0 and "wrong wiring" not in done.stdout, done.stdout + done.stderr
    return done.stdout.splitlines()[-1]  # GNU Radio logs to stdout too


@pytest.mark.parametrize("name", EXAMPLES)
def test_example_compiles_with_blocks_that_every_supported_release_has(
    compile_example, installed_share, name
):
    code = compile_example(name).read_text()
    compile(code, name, "exec")
    assert "throttle2" not in code and "blocks.pdu_" not in code
    saved = yaml.safe_load((installed_share / "examples/intforce" / name).read_text())
    assert saved["metadata"]["file_format"] == 1
    assert "blocks_throttle2" not in {block["id"] for block in saved["blocks"]}


def test_loopback_reaches_the_ber_of_if_and_the_cxx_block_gives_the_same(compile_example):
    output = run_python(compile_example("loopback.grc"))
    assert output.startswith("BER ")
    assert 0 < float(output.split()[1]) < 1.1e-3
    assert run_python(compile_example("loopback_clll.grc")) == output


def test_loopback_takes_its_settings_from_the_command_line(compile_example):
    output = run_python(compile_example("loopback.grc"), "--method", "zf", "--snr-db", "10")
    assert float(output.split()[1]) > 0.07  # ZF's closed form with a known channel is 0.077


def test_qt_example_shows_if_beating_mmse_and_follows_its_controls(compile_example, tmp_path):
    compile_example("loopback_qt.grc")
    output = run_python("-c", DRIVE_QT_EXAMPLE, cwd=tmp_path)
    (if_20, mmse_20), (if_10, mmse_10), method = json.loads(output)
    assert 0 < if_20 < mmse_20 / 4
    assert 20 * if_20 < if_10 < mmse_10 < 0.1
    assert method == "successive"


def test_an_ofdm_link_of_stock_blocks_loses_fewer_frames_with_integer_forcing(
    compile_example, tmp_path
):
    code = compile_example("ofdm_link.grc").read_text()
    assert set(re.findall(r"\bintforce\.(\w+)", code)) == {"ofdm_detector"}
    forcing, mmse, dropped = json.loads(run_python("-c", DRIVE_OFDM_EXAMPLE, cwd=tmp_path))
    assert forcing < 30 and forcing < mmse / 2 and dropped == 0
