"""Damaged checkpoints, full disks, outputs that cannot be saved, memory and Ctrl-C."""

import contextlib
import json
import os
import re
import signal
import sys
import threading
import time
from pathlib import Path

import numpy as np
import oracle
import pytest
import xarray as xr
from conftest import ROOT

import pinchwave as pw
from pinchwave import _memory
from pinchwave.api.sweep import plan_of
from pinchwave.formats.results import files as result_files
from pinchwave.study import plan, work
from pinchwave.study.checkpoint import sealed, unsealed

RELEASED = next((ROOT / "tests/data/format-1/checkpoint").iterdir())


def flipped(data, bit):
    return data[: bit // 8] + bytes([data[bit // 8] ^ 1 << bit % 8]) + data[bit // 8 + 1 :]


def read(data):
    with contextlib.suppress(Exception):
        return {name: (array.shape, array.dtype, array.tobytes()) for name, array in unsealed(data).items()}


def written(study):
    Path("study.json").write_text(json.dumps(study))
    return study


@contextlib.contextmanager
def files_up_to(size):
    """The system refuses writes past `size` bytes, as a full disk does."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_every_flipped_bit_and_every_cut_is_noticed():
    data = sealed({"format": 1, "0-0-2-rate": np.ones((1, 2))})
    assert set(read(data)) == {"format", "0-0-2-rate"}
    assert not any(read(flipped(data, bit)) for bit in range(8 * len(data)))
    assert not any(read(data[:size]) for size in range(len(data)))


def test_no_flipped_bit_changes_what_a_released_checkpoint_gives():
    data = RELEASED.read_bytes()
    whole, directory = read(data), data.index(b"PK\x01\x02")
    assert set(whole) == set(np.load(RELEASED).files)
    lengths = range(8 * (directory + 28), 8 * (directory + 34))  # of the first entry's name, extra field and comment
    for bit in [*lengths, *np.random.default_rng(0).integers(8 * len(data), size=100).tolist()]:
        assert read(flipped(data, bit)) in (None, whole)


def test_a_hidden_part_of_the_zip_directory_is_done_again(tmp_path):
    study = oracle.study()
    expected = pw.sweep(study, checkpoint=tmp_path, chunk_size=5)
    (path,) = tmp_path.iterdir()
    data = path.read_bytes()
    path.write_bytes(flipped(data, 8 * (list(re.finditer(b"PK\x01\x02", data))[-2].start() + 33)))
    with pytest.warns(pw.ScenarioWarning, match="damaged"):
        xr.testing.assert_identical(pw.sweep(study, checkpoint=tmp_path), expected)


def test_a_full_disk_under_the_checkpoint_does_not_stop_the_run(tmp_path):
    expected = pw.sweep(oracle.study())
    with pytest.warns(pw.ScenarioWarning, match="the run goes on"), files_up_to(100):
        results = pw.sweep(oracle.study(), checkpoint=tmp_path)
    xr.testing.assert_identical(results, expected)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("kind", ["nc", "mat", "csv"])
def test_a_full_disk_leaves_the_old_file_and_the_result(tmp_path, kind):
    results, path = pw.sweep(oracle.study(drops=300)), tmp_path / f"results.{kind}"
    pw.save_results(results, path)
    old = path.read_bytes()
    for size in 0, 100, len(old) // 3, len(old) - 1:
        with pytest.raises(OSError, match=f"choose another folder.*results.{kind}"), files_up_to(size):
            pw.save_results(results, path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [old]
    pw.save_results(results, tmp_path / "other.nc")
    xr.testing.assert_identical(pw.load_results(tmp_path / "other.nc"), results)


def test_a_long_name_goes_into_a_mat_file(tmp_path):
    results = pw.sweep(oracle.study(sweep={"waveguide.attenuation_db_per_m": [0, 0.1]}))
    results = results.rename(attenuation_db_per_m="waveguide_0_attenuation_db_per_m")
    pw.save_results(results, tmp_path / "results.mat")
    xr.testing.assert_equal(pw.load_results(tmp_path / "results.mat").rate, results.rate)


def test_an_output_taken_meanwhile_is_saved_under_another_name(run, monkeypatch):
    expected, (write, load) = pw.sweep(written(oracle.study())), result_files.KINDS[".nc"]
    taking = lambda *arguments: (write(*arguments), Path("study.nc").write_text("a colleague's"))  # noqa: E731
    with monkeypatch.context() as patch:
        patch.setitem(result_files.KINDS, ".nc", (taking, load))
        assert "--checkpoint study.nc.checkpoint" in run("sweep", "study.json", status=2).stderr
    monkeypatch.delattr(work, "design")  # nothing can be placed again
    run("sweep", "study.json", "-o", "other.nc")
    xr.testing.assert_identical(pw.load_results("other.nc"), expected)
    assert Path("study.nc").read_text() == "a colleague's"
    assert not list(Path().glob("*.checkpoint"))


def test_a_disk_too_full_for_checkpoint_and_output(run, monkeypatch):
    expected, fsync = pw.sweep(written(oracle.study())), os.fsync
    Path("full").mkdir()

    def refusing(descriptor):
        if any(Path("full").rglob(".*.partial.*")):
            raise OSError(28, "No space left on device")
        fsync(descriptor)

    monkeypatch.setattr("os.fsync", refusing)
    said = run("sweep", "study.json", "-o", "full/results.nc", status=2).stderr
    xr.testing.assert_identical(pw.load_results(re.search("saved as (.*) instead", said)[1]), expected)


@pytest.mark.parametrize(
    ("memory", "disk", "output", "cause"),
    [
        (6e9, 1e12, "a.nc", "needs 8.6 GB of memory.*leave out the positions.*610,000 drops"),
        (1e12, 1e12, "a.mat", "positions takes 8.2 GB.*save it as .nc"),
        (1e12, 1e9, "a.nc", "needs at least 8.2 GB.*1.0 GB free"),
    ],
)
def test_what_cannot_fit_is_refused_at_once(run, monkeypatch, memory, disk, output, cause):
    written(oracle.study(drops=10**6, sweep={"waveguide.pinches": [1024]}))
    monkeypatch.setattr(plan, "available_bytes", lambda: int(memory))
    monkeypatch.setattr(result_files, "free_bytes", lambda _: int(disk))
    monkeypatch.delattr(work, "design")
    assert re.search(cause, run("sweep", "study.json", "--positions", "-o", output, status=2).stderr)


def test_the_estimate_is_the_size_of_the_result():
    study = oracle.study(methods=["uniform", "fixed-array"], sweep={"waveguide.pinches": [2, 5], "power_dbm": [0, 9]})
    results = pw.sweep(study, positions=True)
    sizes = {name: array.nbytes for name, array in results.variables.items() if "drop" in array.dims}
    assert plan.array_bytes(plan_of(study, True, False, 1)) == sizes


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/job/step", {"job/memory.max": "5000", "job/memory.current": "3000", "job/step/memory.max": "max"}),
        ("4:memory:/job", {"memory/job/memory.limit_in_bytes": "5000", "memory/job/memory.usage_in_bytes": "3000"}),
    ],
)
def test_a_cgroup_limits_the_memory(tmp_path, monkeypatch, line, files):
    stats = {"job/memory.stat": "inactive_file 500", "memory/job/memory.stat": "total_inactive_file 500"}
    for name, text in (files | stats | {"self/cgroup": line, "meminfo": "MemAvailable: 8 kB"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(_memory, "_PROC", tmp_path)
    monkeypatch.setattr(_memory, "_CGROUP", tmp_path)
    assert _memory.available_bytes() == 2500
    (tmp_path / "self/cgroup").unlink()
    assert _memory.available_bytes() == 8192


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal to a thread")
@pytest.mark.parametrize("count", [1, 2])
def test_ctrl_c_keeps_the_work_and_waits_for_no_chunk(tmp_path, monkeypatch, capsys, count):
    study, release, ended, shown = oracle.study(drops=30), threading.Event(), [], []
    expected, compute = pw.sweep(study), work.compute

    def stuck(series, start, stop, halt):
        if start == 20:
            deadline = time.monotonic() + 30
            while "20 of 30" not in "".join(shown) and time.monotonic() < deadline:
                shown.append(capsys.readouterr().err)
                time.sleep(0.05)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            ended.append(release.wait(30))
        return compute(series, start, stop)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(work, "compute", stuck)
        patch.setattr("pinchwave.formats.progress._SILENCE", 0)
        pw.sweep(study, checkpoint=tmp_path, chunk_size=10, threads=count, progress=True)
    assert not ended
    release.set()
    assert "20 of 30" in "".join(shown)
    seen = []
    xr.testing.assert_identical(pw.sweep(study, checkpoint=tmp_path, progress=lambda n, _: seen.append(n)), expected)
    assert seen[0] == 20
