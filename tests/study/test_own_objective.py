"""A study with a user's own objective: its files, checkpoints, threads, cluster and figures."""

import json
import threading
import time
import types

import numpy as np
import oracle
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import pinchwave as pw
from pinchwave.plots.placement import scenario_page
from pinchwave.study.identity import older_id
from pinchwave.study.plan import Plan


def with_offset(offset, name="gain_db"):
    def objective(trial):
        return 10 * np.log10(trial.transmit_snr * (abs(trial.channels) ** 2).sum((1, 2, 3))) + offset

    objective.__name__ = name
    return objective


def study(objective):
    table = oracle.study(methods=["uniform", "optimal"], drops=3, sweep={"power_dbm": [10, 20]})["study"]
    return pw.Scenario(**oracle.room(pinches=2, sites={"step": 2}), study=table, objective=objective)


@pytest.fixture(scope="module")
def results():
    return pw.sweep(study(with_offset(0)), positions=True)


def test_the_value_is_kept_and_named(results):
    built_in = pw.sweep(study("sum_rate"))
    np.testing.assert_allclose(results["value"], built_in.snr_db)
    assert results.attrs["objective"] == "gain_db"
    assert results.rate.isnull().all()
    assert set(built_in) == {"rate", "snr_db"}
    assert "objective" not in built_in.attrs


def test_a_function_is_never_taken_for_the_built_in_objective_of_its_name():
    scenario = study(with_offset(0, "min_rate"))
    assert pw.load(scenario.to_dict()).objective is scenario.objective
    with pytest.raises(pw.ScenarioError, match="function min_rate"):
        pw.load(json.loads(pw.sweep(scenario).attrs["study"]))


@pytest.mark.parametrize("name", ["gain_db", "=sécurité"])
@pytest.mark.parametrize("kind", ["nc", "csv", "mat"])
def test_files_keep_the_value_and_its_name(results, tmp_path, kind, name):
    pw.save_results(results.assign_attrs(objective=name), path := tmp_path / f"results.{kind}")
    loaded = pw.load_results(path)
    for variable in results:
        np.testing.assert_array_equal(loaded[variable], results[variable])
    assert loaded.attrs["objective"] == name
    assert kind != "csv" or ",=" not in path.read_text(encoding="utf-8")


def test_columns_that_a_user_added_to_a_study_of_rates_are_passed_over(tmp_path):
    pw.save_results(pw.sweep(oracle.study()), path := tmp_path / "results.csv")
    pd.read_csv(path).assign(value="high", objective="mine").to_csv(path, index=False)
    loaded = pw.load_results(path)
    assert set(loaded) == {"rate", "snr_db"}
    assert "objective" not in loaded.attrs


def test_a_checkpoint_resumes_the_same_function_only(results, tmp_path):
    def run(offset):
        done = []
        found = pw.sweep(study(with_offset(offset)), checkpoint=tmp_path, progress=lambda n, _: done.append(n))
        np.testing.assert_allclose(found["value"], results["value"] + offset)
        return done[0]

    assert [run(0), run(0), run(1)] == [0, 6, 0]


# Each adds EDIT to the first position. `elsewhere` is another module, whose code and data no digest reads.
SOURCES = {
    "class attribute": "class F:\n  k = EDIT\n  def __call__(s, t): return t.positions[:, 0] + s.k\nf = F()",
    "helper method": "class F:\n  def k(s): return EDIT\n  def g(s, t): return t.positions[:, 0] + s.k()\nf = F().g",
    "inherited": "class B:\n  def __call__(s, t): return t.positions[:, 0] + EDIT\nclass F(B): pass\nf = F()",
    "cached": "import functools\nk = functools.cache(lambda: EDIT)\nf = lambda t: t.positions[:, 0] + k()",
    "own cache": "kept = {}\nf = lambda t: t.positions[:, 0] + kept.setdefault('k', EDIT)",
    "numba": "import numba\nk = numba.njit(lambda: EDIT)\nf = lambda t: t.positions[:, 0] + k()",
    "other module": "elsewhere.k = EDIT\nf = lambda t: t.positions[:, 0] + getattr(elsewhere, 'k')",
}


def written(source, edit, other=None):
    module = {"__name__": "mine", "elsewhere": other or types.ModuleType("elsewhere")}
    exec(source.replace("EDIT", str(edit)), module)
    return module["f"]


def resumed(scenario, folder):
    done = []
    return pw.sweep(scenario, checkpoint=folder, progress=lambda n, _: done.append(n)), done[0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SOURCES)
def test_a_checkpoint_notices_an_edit_and_resumes_without_one(tmp_path, kind):
    (first, _), (_, again), (edited, kept) = (resumed(study(written(SOURCES[kind], k)), tmp_path) for k in (1, 1, 2))
    assert (again, kept) == (6, 0)
    np.testing.assert_allclose(edited["value"], first["value"] + 1)


@pytest.mark.parametrize("own", ["objective", "method"])
def test_the_probe_alone_notices_an_edit_in_another_module(tmp_path, own):
    other, done = types.ModuleType("elsewhere"), []
    for other.k in 2, 2, 4:
        if own == "objective":
            scenario = study(written("f = lambda t: t.positions[:, 0] + elsewhere.k", "", other))
        else:
            scenario = study("sum_rate").replace(
                study={"methods": [written("f = lambda s: [0, elsewhere.k]", "", other)]}
            )
        done.append(resumed(scenario, tmp_path)[1] > 0)
    assert done == [False, True, False]


@pytest.mark.parametrize(
    ("source", "doubt"),
    [
        ("import threading\nlock = threading.Lock()\nf = lambda t: t.positions[:, 0] + lock.locked()", "be pickled"),
        ("import random\nf = lambda t: t.positions[:, 0] + random.random()", "other values each time"),
        ("log = []\nf = lambda t: log.append(1) or t.positions[:, 0]", "changes its own data"),
    ],
)
def test_a_fingerprint_that_cannot_be_stable_gets_a_warning(tmp_path, source, doubt):
    with pytest.warns(pw.ScenarioWarning, match=doubt):
        resumed(study(written(source, "")), tmp_path)


@pytest.mark.parametrize(("edit", "kept"), [(1, 6), (2, 0)])
def test_a_checkpoint_under_its_older_name_resumes_if_its_values_hold(tmp_path, edit, kept):
    other = types.ModuleType("elsewhere")
    scenario, other.k = study(written("f = lambda t: t.positions[:, 0] + elsewhere.k", "", other)), 1
    first, _ = resumed(scenario, tmp_path)
    for n, path in enumerate(list(tmp_path.iterdir())):
        path.rename(tmp_path / f"{older_id(Plan.of(scenario, False, 0.0))}-{n}.npz")
    other.k = edit
    found, done = resumed(scenario, tmp_path)
    assert done == kept
    np.testing.assert_allclose(found["value"], first["value"] + edit - 1)


def test_drops_at_minus_infinity_are_not_feasible(tmp_path):
    with pytest.warns(pw.ScenarioWarning, match="the objective is −∞ in 6 of 6 drops of uniform;"):
        found = pw.sweep(study(lambda trial: np.where(np.ptp(trial.positions, axis=1) > 3, 1, -np.inf)))
    assert found.feasible.mean(["power_dbm", "drop"]).values.tolist() == [0, 1]
    pw.save_results(found, tmp_path / "found.csv")
    np.testing.assert_array_equal(pw.load_results(tmp_path / "found.csv").feasible, found.feasible)


def test_one_thread_is_the_callers_and_two_give_the_same(results):
    seen, gain_db = set(), with_offset(0)

    def noting(trial):
        seen.add(threading.get_ident())
        return gain_db(trial)

    pw.sweep(study(noting))
    assert seen == {threading.get_ident()}
    xr.testing.assert_identical(pw.sweep(study(gain_db), positions=True, threads=2), results)


def test_a_cluster_gives_the_same_in_one_thread_a_worker(results, monkeypatch):
    def gain_db(trial):
        time.sleep(0.002)
        threading.seen_by_test.add(threading.get_ident())  # a module is not copied to the worker
        return plain(trial)

    plain = with_offset(0)
    monkeypatch.setattr(threading, "seen_by_test", set(), raising=False)
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 1,
        "threads_per_worker": 2,
        "processes": False,
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        found = pw.sweep(study(gain_db), positions=True, client=client, chunk_size=1)
    xr.testing.assert_identical(found, results.assign_attrs(study_id=found.study_id))
    assert len(threading.seen_by_test) == 1


def test_figures_show_the_value_under_its_name(results):
    mean, cdf, outage = Figure().subplots(3)
    assert pw.plots.mean_rate(results, ax=mean).get_ylabel() == "Mean gain_db"
    np.testing.assert_allclose(mean.lines[0].get_ydata(), results["value"][0].mean("drop"))
    assert pw.plots.cdf(results, ax=cdf).get_xlabel() == "gain_db"
    assert pw.plots.outage(results, 40, ax=outage).get_ylabel() == "Outage: P(gain_db < 40)"
    scenario = study(with_offset(0))
    result = pw.place(scenario)
    assert scenario_page(scenario, result).get_suptitle() == f"optimal: gain_db = {result.value:.4g}"
