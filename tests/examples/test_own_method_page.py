# SPDX-License-Identifier: GPL-3.0-or-later
"""docs/own-method.md, run as it is written."""

import csv
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from virtual_radio import HERE

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.timeout(600)


def blocks_of(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


SWEEP, RECORDING, RADIOS = blocks_of("own-method.md", "sh")


def prepare(folder):
    (folder / "mine.py").write_text(blocks_of("own-method.md", "python")[0])
    (folder / "room.py").write_text(blocks_of("analysis.md", "python")[0])
    shutil.copy(ROOT / "LICENSE", folder)


def run(commands, folder):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    done = subprocess.run(
        ["sh", "-ec", commands], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def rows_of(path):
    return list(csv.DictReader(x for x in path.read_text().splitlines() if not x.startswith("#")))


def test_the_sweep_puts_the_function_beside_clll_and_far_ahead_of_the_identity(tmp_path):
    prepare(tmp_path)
    run(SWEEP, tmp_path)
    rows = [row for row in rows_of(tmp_path / "ber.csv") if float(row["snr_db"]) == 30]
    ber = {row["method"]: float(row["ber"]) for row in rows}
    assert ber["clll-svd"] / 2 < ber["mine"] < ber["identity"] / 2


def test_the_recording_is_analyzed_and_received_with_the_function(tmp_path):
    prepare(tmp_path)
    run(RECORDING, tmp_path)
    assert (tmp_path / "copy").read_bytes() == (ROOT / "LICENSE").read_bytes()
    lost = dict.fromkeys(["identity", "clll-svd", "mine"], 0)
    for row in rows_of(tmp_path / "room/noise.csv"):
        lost[row["method"]] += int(row["lost"])
    assert lost["mine"] <= min(1.2 * lost["clll-svd"] + 10, lost["identity"])


@pytest.mark.radio
def test_the_function_chooses_A_behind_the_virtual_radio(generate, bench):
    prepare(bench.folder)
    run(RECORDING.splitlines()[0], bench.folder)
    with open(bench.folder / "mine.py", "a") as file:
        file.write("as_written = mine\n")
        file.write("def mine(*given): open('called', 'w').close(); return as_written(*given)\n")
    receiver, player = (
        [generate(Path(program).stem, bench.folder), *options, *bench.options("usrp")]
        for _, program, *options in map(shlex.split, RADIOS.splitlines())
    )
    receiver, log = bench.start(HERE / "driven.py", *receiver), bench.folder / "packets.txt"
    bench.start(*player)
    bench.wait_until(lambda: log.exists() and log.read_text().count("\n") >= 10)
    receiver.interrupt()
    assert (bench.folder / "called").exists() and "invalid A" not in receiver.console()
