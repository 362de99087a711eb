"""One seed gives the same counts on one core, on several, and on a cluster that loses a worker."""

import os
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pytest
from gnuradio.intforce.dsp.simulation.fading import FadingModel
from gnuradio.intforce.files.method_files import named_method
from gnuradio.intforce.sim import sweep, sweeps, workers

MEASURED = FadingModel(2, 2).draw(np.random.default_rng(0), 300)
SWEEPS = {
    "ber": {"snr_db": "5:25:10", "precision": 0.04, "max_blocks": 95_000, "pilots": 4},
    "fer": {"snr_db": [10, 15], "precision": 0.2, "max_blocks": 3500, "baselines": "ml-joint"},
    "rate": {"snr_db": [10, 30], "precision": 0.004, "channels": MEASURED},
}

# Each has a web server too, which would listen on every interface if it were not told otherwise.
WORKER = """
import asyncio, sys
from distributed import Worker

async def serve():
    async with Worker(
        sys.argv[1], host="127.0.0.1", nthreads=2, dashboard=False,
        dashboard_address="127.0.0.1:0", local_directory=sys.argv[2],
    ) as worker:
        await worker.finished()

asyncio.run(serve())
"""
MINE = """
from gnuradio import intforce

def mine(H, noise_var):
    return intforce.design(H, noise_var, "clll-svd").A
"""
UNGUARDED = """
import threading
from gnuradio.intforce.sim import sweep

print("start", flush=True)
threading.Thread(target=threading.Event().wait, daemon=True).start()
ours, theirs = sweep("ber", methods=["clll-svd", mine], snr_db=9, max_blocks=10_001, workers=2).rows
print(ours.errors == theirs.errors > 0, theirs.method)
"""


@pytest.fixture(scope="module")
def alone():
    """The rows of each of SWEEPS on one core."""
    rows = {kind: sweep(kind, workers=1, **options).rows for kind, options in SWEEPS.items()}
    for each in rows.values():
        assert len({row.blocks for row in each}) > 1, "the points should stop at different batches"
    return rows


def assert_functions_travel(folder, **where):
    """One is from a notebook, and one from a file that is gone before any worker could read it."""
    notebook, file = {"__name__": "__main__"}, folder / "ideas.py"
    exec(MINE, notebook)
    file.write_text(MINE.replace("mine", "filed") + "def broken(H, noise_var): 1 / 0")
    filed, broken = (named_method(f"{file}:{name}") for name in ("filed", "broken"))
    file.unlink()
    link = {"snr_db": 15, "max_blocks": 10_001, **where}
    rows = sweep("ber", methods=["clll-svd", notebook["mine"], filed], **link).rows
    assert rows[0].errors == rows[1].errors == rows[2].errors > 0
    with pytest.raises(ValueError, match=r"ideas\.py, line 6: ZeroDivisionError"):
        sweep("ber", methods=broken, **link)


def test_local_processes_give_the_counts_of_one(alone, monkeypatch, tmp_path):
    with workers.open_workers(2, None, 2) as pool:  # one start serves all the kinds
        monkeypatch.setattr(sweeps, "open_workers", lambda *_: nullcontext(pool))
        assert {kind: sweep(kind, **options).rows for kind, options in SWEEPS.items()} == alone
        assert_functions_travel(tmp_path)


def test_a_pool_passes_on_errors_and_ends_amid_long_tasks():
    with workers.open_workers(2, None, 2) as pool:
        worker = pool.start(os.getpid)()
        pool.start(time.sleep, 1000)
        with pytest.raises(ValueError, match="invalid literal"):
            pool.start(int, "x")()
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


def test_a_worker_that_dies_becomes_an_error():
    with pytest.raises(OSError, match="process died"), workers.open_workers(2, None, 2) as pool:
        pool.start(os._exit, 1)()


def test_a_script_without_a_main_guard_runs_once_and_can_send_its_own_function(tmp_path):
    (tmp_path / "script.py").write_text(MINE + UNGUARDED)
    assert (
        subprocess.check_output([sys.executable, tmp_path / "script.py"]) == b"start\nTrue mine\n"
    )


@pytest.fixture
def cluster(tmp_path):
    """A scheduler, and the processes of its two workers."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as local:
        command = [sys.executable, "-c", WORKER, local.scheduler_address, tmp_path]
        processes = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            while len(local.scheduler.workers) < 2:
                assert all(process.poll() is None for process in processes)
                time.sleep(0.05)
            yield local, processes
        finally:
            for process in processes:
                process.kill()
                process.wait()


def test_a_cluster_gives_the_same_counts_though_a_worker_is_killed(cluster, alone, tmp_path):
    local, processes = cluster
    assert_functions_travel(tmp_path, scheduler=local.scheduler_address)
    for kind, options in SWEEPS.items():
        spread = sweep(kind, scheduler=local.scheduler_address, **options)
        assert spread.rows == alone[kind]

    long = {"snr_db": "10:20:5", "methods": "mmse", "precision": 0, "max_blocks": 600_000}
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(sweep, "ber", scheduler=local.scheduler_address, **long)
        while not all(len(worker.processing) > 2 for worker in local.scheduler.workers.values()):
            assert not running.done(), running.result()
            time.sleep(0.005)
        processes[0].kill()
        assert not running.done()
        assert running.result().rows == sweep("ber", workers=1, **long).rows
    assert len(local.scheduler.workers) == 1


def test_a_module_that_the_cluster_lacks_is_named(cluster, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text(MINE)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(OSError, match="only_here"):
        sweep("ber", methods=__import__("only_here").mine, scheduler=cluster[0].scheduler_address)


def test_a_missing_scheduler_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(OSError, match=f"no Dask scheduler answers at {address}"):
            sweep("ber", scheduler=address)
