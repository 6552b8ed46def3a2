"""Checkpoints, killed runs and a real cluster."""

import json
import subprocess
import sys
import time
from pathlib import Path

import oracle
import pytest
import xarray as xr

import pinchwave as pw

PYTHON = [sys.executable, "-m"]
# The command, which never gets past drop 20.
STUCK = """
import runpy, threading
from pinchwave.study import work
compute = work.compute
work.compute = lambda series, start, *rest: compute(series, start, *rest) if start < 20 else threading.Event().wait()
runpy.run_module("pinchwave", run_name="__main__")
"""


def interrupt(study, folder):
    def stop(done, total):
        if done >= 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        pw.sweep(study, checkpoint=folder, chunk_size=10, threads=1, progress=stop)


def resume(study, folder):
    """The result, and how much of it came from the checkpoint."""
    seen = []
    return pw.sweep(study, checkpoint=folder, progress=lambda done, total: seen.append(done)), seen[0]


def test_resumes_only_the_same_study(tmp_path):
    study = oracle.study(drops=50)
    interrupt(study, tmp_path)
    for changed in oracle.study(drops=50, seed=2), study | {"power_dbm": 20}:
        assert resume(changed, tmp_path)[1] == 0
    results, kept = resume(study, tmp_path)
    assert kept == 20
    xr.testing.assert_identical(results, pw.sweep(study))


def test_an_edited_function_is_a_changed_study(tmp_path):
    def study(shift, step):
        method = eval(f"lambda scenario: [shift + {step} * n for n in range(16)]", {"shift": shift})
        return oracle.study(drops=50, methods=[method])

    interrupt(study(1, 0.1), tmp_path)
    assert [resume(study(*edit), tmp_path)[1] for edit in ((2, 0.1), (1, 0.2), (1, 0.1))] == [0, 0, 20]


def test_a_damaged_checkpoint_is_done_again(tmp_path):
    study = oracle.study(drops=50)
    interrupt(study, tmp_path)
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:200])
    with pytest.warns(pw.ScenarioWarning, match="damaged"):
        xr.testing.assert_identical(resume(study, tmp_path)[0], pw.sweep(study))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_killed_command_resumes(run):
    study = oracle.study(methods=["optimal"], drops=50)
    Path("study.json").write_text(json.dumps(study))
    expected = pw.sweep(study)
    with subprocess.Popen([sys.executable, "-c", STUCK, "sweep", "study.json", "--chunk-size", "10"]) as process:
        try:
            wait_for(lambda: any(Path().glob("study.nc.checkpoint/s*.npz")))
        finally:
            process.kill()
    assert not Path("study.nc").exists()
    assert "resuming" in run("sweep", "study.json").stderr
    xr.testing.assert_identical(pw.load_results("study.nc"), expected)
    assert not Path("study.nc.checkpoint").exists()


def test_a_cluster_that_loses_a_worker_gives_the_same_bits(run):
    distributed = pytest.importorskip("distributed")
    study = oracle.study(methods=["optimal", "sliding-window"], drops=400, sweep={"power_dbm": [0, 30]})
    Path("study.json").write_text(json.dumps(study))
    expected = pw.sweep(study)
    with (
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", processes=True
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        options = ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        command = [*PYTHON, "distributed.cli.dask_worker", cluster.scheduler_address, *options]
        workers = [subprocess.Popen(command) for _ in range(2)]

        def kill_one(done, total):
            if done > total // 4:
                workers[0].kill()

        try:
            client.wait_for_workers(2, timeout=120)
            xr.testing.assert_identical(pw.sweep(study, client=client, chunk_size=20, progress=kill_one), expected)
            wait_for(lambda: len(client.nthreads()) == 1)
            run("sweep", "study.json", "--scheduler", cluster.scheduler_address)
            xr.testing.assert_identical(pw.load_results("study.nc"), expected)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
