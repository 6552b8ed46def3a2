"""`compare`."""

import json
from pathlib import Path

import numpy as np
import pytest

import pinchwave as pw


def test_the_table_is_what_the_command_shows(run):
    Path("room.toml").write_text(Path("room.toml").read_text().replace("pinches = 16", "pinches = 2"))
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
