"""Studies of an Objective: its swept parameters, and its variables and constraints in every kind of file."""

from dataclasses import replace

import numpy as np
import oracle
import pandas as pd
import pytest
import xarray as xr

import pinchwave as pw
from pinchwave.api.sweep import plan_of
from pinchwave.study.identity import checkpoint_id, study_id

pytestmark = pytest.mark.filterwarnings("ignore:constraint_rate_floor is below 0")


def rates(trial):
    beam = trial.channels[:, :, 0] @ trial.variables["W"]
    return np.log2(1 + trial.transmit_snr * abs(beam[..., 0]) ** 2) * (1 - trial.variables["w"][:, None])


OBJECTIVE = pw.Objective(
    lambda trial: trial.variables["w"] * trial.parameters["weight"],
    variables={"W": pw.Variable(("guides", 1), "ball"), "w": pw.Variable((), (0, 1))},
    constraints={"rate-floor": lambda trial: rates(trial) - trial.parameters["floor"]},
    parameters={"floor": 1, "weight": 1},
)
GUIDES = [{"feed": [0, y, 3], "end": [6, y, 3], "n_eff": 1.4, "pinches": 2} for y in (-1, 1)]
USERS = [{"center": [3, 1, 0]}] * 2
ROOM = pw.Scenario(frequency=28e9, power_dbm=10, noise_dbm=-90, waveguide=GUIDES, user=USERS, objective=OBJECTIVE)
SWEEP = {"objective.floor": [40, 2.5], "objective": {"weight": "1:1:2"}}


def study(objective=OBJECTIVE, **keys):
    region = {"min": [0, -3, 0], "max": [6, 3, 0]}
    usual = {"methods": ["uniform", "fixed-array"], "drops": 2, "region": region, "sweep": SWEEP}
    return ROOM.replace(objective=objective, study=usual | keys)


@pytest.fixture(scope="module")
def results():
    with pytest.warns(pw.ScenarioWarning, match="constraint_rate_floor is below 0 in 4 of 8 drops of uniform"):
        return pw.sweep(study())


def test_a_point_is_what_place_gives(results):
    assert results.variable_W.dims[:4] == results.value.dims == ("method", "floor", "objective_weight", "drop")
    at = pw.select(results, method="uniform", floor=2.5, objective_weight=2, drop=1)
    users = [{"center": centre} for centre in np.transpose([at.user_x, at.user_y, at.user_z])]
    objective = replace(OBJECTIVE, parameters={"floor": 2.5, "weight": 2})
    alone = pw.place(ROOM.replace(user=users, objective=objective), "uniform")
    assert at.value == alone.value == 2 * at.variable_w
    assert np.array_equal(at.variable_W[:2], alone.variables["W"])
    assert np.array_equal(at.constraint_rate_floor, alone.constraints["rate-floor"])
    assert at.variable_W[2:].isnull().all() and results.variable_W[1].notnull().all()  # the array has four signals
    assert results.feasible[:, 1].all() and not results.feasible[:, 0].any()
    assert pw.plots.mean_rate(results).get_xlabel() == "floor"


@pytest.mark.parametrize("kind", ["nc", "mat", "csv"])
def test_a_file_gives_all_of_it_back(results, tmp_path, kind):
    pw.save_results(results, path := tmp_path / f"r.{kind}")
    back = pw.load_results(path)
    xr.testing.assert_equal(back, results.reset_coords(drop=True) if kind == "csv" else results)
    assert (back.attrs["format"], back.variable_W.dtype) == (3, complex)
    pw.save_results(pw.select(results, floor=2.5), path)
    assert pw.load_results(path).floor.values.tolist() == [2.5]


def test_an_edited_csv_is_read_or_refused(results, tmp_path):
    pw.save_results(results, path := tmp_path / "r.csv")
    frame = pd.read_csv(path, dtype=str).sort_values("value").assign(note="mine")
    frame[["objective", *frame.columns.drop("objective")]].to_csv(path, index=False, sep=";")
    xr.testing.assert_equal(pw.load_results(path), results.reset_coords(drop=True))
    frame.drop(columns="variable_W[1][0].im").to_csv(path, index=False)
    with pytest.raises(pw.ScenarioError, match=r"column variable_W\[1\]\[0\].im"):
        pw.load_results(path)


def test_it_resumes_from_a_cluster(tmp_path):
    distributed, seen = pytest.importorskip("distributed"), []
    small = study(methods=["uniform"], sweep={"objective.floor": [2]})
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.Client(n_workers=1, set_as_default=False, **options) as client:
        first = pw.sweep(small, client=client, checkpoint=tmp_path)
    xr.testing.assert_identical(first, pw.sweep(small, checkpoint=tmp_path, progress=lambda done, _: seen.append(done)))
    xr.testing.assert_identical(first, pw.sweep(small))
    assert seen == [2]


@pytest.mark.parametrize("identity", [study_id, checkpoint_id])
def test_any_edit_makes_another_study(identity):
    edits = [
        {},
        {"function": lambda trial: trial.variables["w"]},
        {"variables": OBJECTIVE.variables | {"w": pw.Variable((), (0, 0.5))}},
        {"constraints": {"rate-floor": lambda trial: rates(trial) - 2 * trial.parameters["floor"]}},
        {"constraints": {"other": OBJECTIVE.constraints["rate-floor"]}},
        {"parameters": OBJECTIVE.parameters | {"table": np.ones(3)}},
        {"parameters": OBJECTIVE.parameters | {"table": np.zeros(3)}},
    ]
    names = [identity(plan_of(study(replace(OBJECTIVE, **edit)), False, False, 1)) for edit in [*edits, {}]]
    assert len(set(names)) == len(edits) and names[0] == names[-1]


def test_the_probe_notices_a_constraint_edited_elsewhere(monkeypatch):
    elsewhere = replace(OBJECTIVE, constraints={"floor": lambda trial: rates(trial) - oracle.FLOOR})
    monkeypatch.setattr(oracle, "FLOOR", 2, raising=False)
    before = checkpoint_id(plan_of(study(elsewhere), False, False, 1))
    monkeypatch.setattr(oracle, "FLOOR", 3)
    assert checkpoint_id(plan_of(study(elsewhere), False, False, 1)) != before


@pytest.mark.parametrize(
    ("objective", "sweep", "message"),
    [
        (OBJECTIVE, {"objective.flor": [1]}, "did you mean 'floor'"),
        (OBJECTIVE, {"objective.floor": ["high"]}, "objective.floor: .*high"),
        (OBJECTIVE, {"objective.floor": [1, 1.0]}, "floor twice"),
        (OBJECTIVE, {"objective": ["min_rate"], "objective.floor": [1]}, "would replace your own"),
        ("sum_rate", {"objective.floor": [1]}, "give pw.Objective parameters"),
        (replace(OBJECTIVE, constraints={"α": rates, "β": rates}), {}, "would both be stored"),
    ],
)
def test_a_bad_study_is_refused(objective, sweep, message):
    with pytest.raises(pw.ScenarioError, match=message):
        pw.sweep(study(objective, sweep=sweep))
