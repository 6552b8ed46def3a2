"""`pinchwave compile`, and `pw.compare` beside its command."""

import json
import subprocess
import sys

import numpy as np
import pytest

import pinchwave as pw
from pinchwave._jit import disk


def test_after_compile_a_command_compiles_nothing(run):
    assert "the kernels are in" in run("compile").stderr
    for command in "place", "compare":
        done = subprocess.run([sys.executable, "-m", "pinchwave", command, "room.toml"], capture_output=True, text=True)
        assert done.returncode == 0
        assert "compiling" not in done.stderr


def test_compile_fails_without_a_folder(run, monkeypatch):
    monkeypatch.setattr(disk, "cache_root", lambda: None)
    assert "NUMBA_CACHE_DIR" in run("compile", "room.toml", status=2).stderr


def test_the_table_is_what_the_command_shows(run):
    shown, table = json.loads(run("compare", "room.toml", "--json").stdout), pw.compare(pw.load("room.toml"))
    assert table.index.tolist() == [row["method"] for row in shown["results"]]
    for column in "snr_db", "gap_db":
        np.testing.assert_equal(table[column].to_numpy(), np.array([row[column] for row in shown["results"]], float))


def test_own_methods_options_and_methods_that_do_not_apply(run):
    def packed(scenario):
        return 10 + 0.01 * np.arange(16)

    room = pw.load("room.toml")
    table = pw.compare(room, [packed, "greedy"], candidates=2)
    assert table.snr_db.tolist() == [pw.place(room, packed).snr_db, pw.place(room, "greedy", candidates=2).snr_db]
    assert "one user" in pw.compare(room.replace(user=[room.user[0]] * 2), "greedy").attrs["skipped"]["greedy"]
    with pytest.raises(pw.ScenarioError, match="threads"):
        pw.compare(room, threads=2)


def test_an_own_objective_has_values_and_no_gaps(run):
    room = pw.load("room.toml").replace(objective=lambda trial: trial.positions[:, 0])
    table = pw.compare(room, "uniform")
    assert table.value.item() == table.positions.item()[0]
    assert table.gap_value.isna().all()
