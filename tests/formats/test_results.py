"""A study's files and figures."""

import json
import shutil
import subprocess
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import oracle
import pandas as pd
import pytest
import xarray as xr

import pinchwave as pw

STUDY = oracle.study(methods=["uniform", "greedy"], drops=40, sweep={"power_dbm": [30, 0], "waveguide.pinches": [2, 4]})


@pytest.fixture(scope="module")
def results():
    return pw.sweep(STUDY, positions=True)


@pytest.fixture
def study(run):
    Path("study.json").write_text(json.dumps(STUDY))
    return "study.json"


@pytest.mark.parametrize("kind", ["nc", "mat", "csv"])
@pytest.mark.parametrize("table", [STUDY, oracle.study(drops=1)])
def test_files_read_back_to_the_bit(tmp_path, kind, table):
    saved = pw.sweep(table, positions=True, bound=table is not STUDY, effort=0.02)
    pw.save_results(saved, tmp_path / f"r.{kind}")
    loaded = pw.load_results(tmp_path / f"r.{kind}")
    xr.testing.assert_equal(loaded, saved.reset_coords(drop=True) if kind == "csv" else saved)
    assert loaded.attrs == {name: value for name, value in saved.attrs.items() if (kind, name) != ("csv", "study")}


def test_csv_has_one_row_a_point(run, study, results):
    run("sweep", study, "-o", "r.csv")
    frame = pd.read_csv("r.csv", dtype={"rate": str})
    assert list(frame)[:6] == ["method", "power_dbm", "pinches", "drop", "snr_db", "rate"]
    assert list(map(float, frame["rate"])) == results.rate.values.ravel().tolist()
    frame["rate"] = frame["rate"].str.replace(".", ",")
    frame.to_csv("excel.csv", sep=";", decimal=",", encoding="utf-16", index=False)
    assert pw.load_results("excel.csv").rate.equals(results.rate.reset_coords(drop=True))
    frame[:-1].to_csv("short.csv", index=False)
    with pytest.raises(pw.ScenarioError, match="lacks the rows"):
        pw.load_results("short.csv")


def test_a_selection_is_saved_with_what_was_selected(tmp_path, results):
    pw.save_results(results.sel({"method": "greedy", "pinches": 4}), tmp_path / "r.csv")
    loaded = pw.load_results(tmp_path / "r.csv").rate.sel({"method": "greedy", "pinches": 4})
    assert loaded.values.tolist() == results.rate.values[1, :, 1].tolist()


def test_names_stay_text(tmp_path, results):
    named = results.assign_coords(method=["=1+1", r"_$\nonsense$"])
    pw.save_results(named, tmp_path / "r.csv")
    assert (tmp_path / "r.csv").read_text().splitlines()[1].startswith("'=1+1,")
    ax = pw.plots.mean_rate(pw.load_results(tmp_path / "r.csv"))
    pw.plots.save(ax, tmp_path / "r.png")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == named.method.values.tolist()


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs Octave")
def test_octave_loads_the_mat_file(run, study, results):
    run("sweep", study, "-o", "r.mat")
    code = "load r.mat; printf('%s %s %.17g', method{2}, dims.rate{3}, rate(2, 1, 2, 7))"
    printed = subprocess.run(["octave-cli", "--eval", code], capture_output=True, text=True, check=True).stdout
    assert printed == f"greedy pinches {results.rate.values[1, 0, 1, 6]:.17g}"


@pytest.mark.parametrize("name", ["r.nc", "r.csv", "r.mat"])
def test_another_studys_result_is_not_overwritten_unasked(run, study, name):
    run("sweep", study, "-o", name)
    before = Path(name).read_bytes()
    assert "already" in run("sweep", study, "-o", name).stderr
    Path(study).write_text(json.dumps(STUDY | {"noise_dbm": -80}))
    assert "--force" in run("sweep", study, "-o", name, status=2).stderr
    assert Path(name).read_bytes() == before
    run("sweep", study, "-o", name, "--force")
    assert Path(name).read_bytes() != before


@pytest.mark.parametrize(("name", "cause"), [("no/r.nc", "does not exist"), ("r.xlsx", ".nc, .csv or .mat")])
def test_a_bad_output_fails_before_the_work(run, study, name, cause):
    stderr = run("sweep", study, "-o", name, status=2).stderr
    assert cause in stderr
    assert "left" not in stderr


def test_a_newer_format_is_refused(tmp_path, results):
    for kind in "nc", "csv", "mat":
        pw.save_results(results.assign_attrs(format=4), tmp_path / f"r.{kind}")
        with pytest.raises(pw.ScenarioError, match="upgrade"):
            pw.load_results(tmp_path / f"r.{kind}")


def test_figures_show_the_data(results):
    _, (first, second, third) = plt.subplots(3)
    rates = results.rate.sel({"method": "uniform", "power_dbm": 0}).values
    assert pw.plots.mean_rate(results, "pinches", ax=first) is first
    assert first.lines[0].get_ydata() == pytest.approx(rates.mean(axis=1))
    top = (rates.mean(axis=1) + 1.96 * rates.std(axis=1, ddof=1) / np.sqrt(40)).max()
    assert first.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(top)
    assert pw.plots.cdf(results, ax=second).lines[0].get_xdata()[1:] == pytest.approx(np.sort(rates[1]))
    curve = next(
        line for line in pw.plots.outage(results, 5, "pinches", ax=third).lines if line.get_label() == "uniform"
    )
    assert curve.get_ydata() == pytest.approx((rates < 5).mean(axis=1))


def test_plot_command(run, study):
    run("sweep", study)
    run("plot", "study.nc", "-m", "greedy", "--kind", "cdf", "-o", "one.svg")
    assert "greedy" in Path("one.svg").read_text()
    assert "uniform" not in Path("one.svg").read_text()
    run("plot", "study.nc", "--x", "pinches", "--at", "power_dbm=30", "-o", "all.pdf")
    assert b"/MediaBox [ 0 0 252 " in Path("all.pdf").read_bytes()  # 3.5 inches
    for setting in "power_dbm=5", "drop=1":
        assert "was not swept" in run("plot", "study.nc", "--at", setting, status=2).stderr
    assert "was not swept" in run("plot", "study.nc", "--x", "height", status=2).stderr
    pw.save_results(pw.sweep(oracle.study()), "flat.csv")
    run("plot", "flat.csv")


def test_one_users_selection_is_one_column_of_a_csv_file(tmp_path):
    users = [{"center": [5, 1, 0]}, {"center": [15, 1, 0]}]
    chosen = pw.select(pw.sweep(oracle.study(methods=["uniform"], drops=3) | {"user": users}), user=1)
    pw.save_results(chosen, tmp_path / "one.csv")
    np.testing.assert_array_equal(pw.load_results(tmp_path / "one.csv").user_rates, chosen.user_rates.values[..., None])
