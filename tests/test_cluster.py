# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps on a real Dask scheduler and worker processes, on loopback."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import distributed
import pytest
from gnuradio import kerr
from helpers import free_port, refusal, wait_until

LINK = kerr.Link(sps=16)
SETTINGS = {"powers_dbm": [-4, 0, 2, 10], "symbols": 5_000_000, "errors": 400, "seed": 8}


class Cluster:
    def __init__(self, folder):
        port = free_port()
        self.address, self.folder, self.processes = f"tcp://127.0.0.1:{port}", folder, []
        dashboard = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        self.start("scheduler", "--port", str(port), *dashboard, sees_module=False)
        self.client = distributed.Client(self.address, timeout=60, set_as_default=False)

    def start(self, *arguments, sees_module):
        hidden = () if sees_module else ("PYTHONPATH",)
        environment = {name: value for name, value in os.environ.items() if name not in hidden}
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1"]
        self.processes.append(
            subprocess.Popen(command, env=environment, cwd=self.folder, stderr=subprocess.DEVNULL)
        )

    def add_workers(self, count, sees_module=True):
        flags = [
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        for _ in range(count):
            self.start("worker", self.address, *flags, sees_module=sees_module)
        self.client.wait_for_workers(count, timeout=60)

    def tasks_done(self):
        return min(self.client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    yield cluster
    cluster.client.close(timeout=2)
    for process in cluster.processes:
        process.kill()
        process.wait()


def test_counts_equal_the_local_run_also_when_a_worker_dies(cluster):
    cluster.add_workers(2)
    local = kerr.sweep(LINK, **SETTINGS).rows
    assert local[0].symbols < local[6].symbols < local[-1].symbols
    with ThreadPoolExecutor() as pool:
        sweep = pool.submit(kerr.sweep, LINK, scheduler=cluster.address, **SETTINGS)
        wait_until(lambda: cluster.tasks_done() > 5)
        cluster.processes[-1].kill()
        assert not sweep.done()
        assert sweep.result().rows == local
    learning = {
        "powers_dbm": [2],
        "receivers": "trained",
        "symbols": 70_000,
        "training_symbols": 2000,
    }
    assert kerr.sweep(LINK, scheduler=cluster.address, **learning) == kerr.sweep(LINK, **learning)


def test_losing_the_scheduler_is_an_error_and_keeps_the_counts(cluster, tmp_path):
    cluster.add_workers(1)
    flags = ["--sps", 16, "--power", 10, "--symbols", "1e10", "--out", tmp_path / "out"]
    with ThreadPoolExecutor() as pool:
        line = pool.submit(refusal, "sweep", "--scheduler", cluster.address, *flags)
        wait_until(lambda: cluster.tasks_done() > 10)
        cluster.processes[0].kill()
        assert "lost the connection" in line.result()
    assert kerr.SweepResults.load(tmp_path / "out").rows


def test_a_worker_without_the_module(cluster, tmp_path):
    cluster.add_workers(1, sees_module=False)
    if not any(
        cluster.client.run(
            eval, "__import__('importlib.util').util.find_spec('gnuradio.kerr') is None"
        ).values()
    ):
        pytest.skip("gr-kerr is installed for the whole system")
    line = refusal("sweep", "--scheduler", cluster.address, cwd=tmp_path)
    assert "worker tcp://127.0.0.1" in line
    assert "cannot import gnuradio.kerr" in line


def test_an_unreachable_scheduler(tmp_path):
    address = f"tcp://127.0.0.1:{free_port()}"
    assert f"cannot reach {address}" in refusal("sweep", "--scheduler", address, cwd=tmp_path)
    assert not os.listdir(tmp_path)
