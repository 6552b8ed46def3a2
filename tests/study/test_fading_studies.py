"""Studies and maps that count the fading, against the closed form of one blocked pinch."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import pinchwave as pw
from pinchwave.study.coverage import coverage_of
from pinchwave.study.drops import chances_of

GUIDE = {"length": 10, "height": 3, "n_eff": 1.4, "pinches": 1}
ROOM = pw.Scenario(frequency=28e9, power_dbm=10, noise_dbm=-90, waveguide=GUIDE, user={"center": [5, 1, 0]})
OUT = ROOM.replace(objective="outage", user={"center": [5, 1, 0], "target_rate": 2}, fading={"blockage": 0.1})
STUDY = {"drops": 6, "region": {"min": [0, -4, 0], "max": [10, 4, 0]}, "sweep": {"fading.blockage": [0, 0.1]}}


@pytest.fixture(scope="module")
def results():
    return pw.sweep(OUT.replace(study=STUDY), threads=1)


def test_outage_and_its_figures_follow_the_closed_form(results):
    expected = 1 - np.exp(-0.1 * np.hypot(results.user_y.values, 3))
    assert results.value.values[0, 1] == pytest.approx(expected, abs=0.01)
    assert not results.outage.values[0, 0].any()
    for threshold in None, 2:
        ax = pw.plots.outage(results, threshold, ax=Figure().add_subplot())
        (line,) = (line for line in ax.lines if line.get_gid() == "legend")
        assert line.get_ydata()[1] == pytest.approx(expected.mean(), abs=0.01)
        assert not np.isfinite(ax.transData.transform(line.get_xydata())[0, 1])  # so the line does not dive
    rates, shares = pw.plots.cdf(results, ax=Figure().add_subplot()).lines[0].get_data()
    assert shares[rates == 0].max() == pytest.approx(expected.mean(), abs=0.01)


def test_chunks_and_checkpoints_change_no_bit(results, tmp_path):
    for _ in range(2):
        again = pw.sweep(OUT.replace(study=STUDY), threads=2, chunk_size=4, checkpoint=tmp_path / "kept")
        xr.testing.assert_identical(again, results)


def test_a_cluster_changes_no_bit(results):
    with pytest.importorskip("distributed").Client(processes=False, n_workers=1, dashboard_address=None) as client:
        xr.testing.assert_identical(pw.sweep(OUT.replace(study=STUDY), client=client), results)


@pytest.mark.parametrize("kind", ["nc", "csv", "mat"])
def test_files_hold_it_all(results, tmp_path, kind):
    pw.save_results(results, tmp_path / f"r.{kind}")
    back = pw.load_results(tmp_path / f"r.{kind}")
    assert (back.attrs["format"], back.attrs["objective"]) == (2, "outage")
    for name, variable in results.data_vars.items():
        assert back[name].dims == variable.dims
        np.testing.assert_array_equal(back[name], variable)


def test_a_study_of_format_1_keeps_its_variables():
    shaky = ROOM.replace(user={"center": [5, 1, 0], "location_error": 0.01}, bandwidth=1e8, study={})
    assert set(pw.sweep(shaky).data_vars) == {"rate", "snr_db"}


def test_one_sample_a_drop_still_shows_the_tail():
    assert (chances_of(10**6, 0, 10**5) < 0.001).mean() == pytest.approx(0.001, rel=0.05)


def test_the_outage_map_follows_the_closed_form():
    x, y, values, _ = coverage_of(OUT, 0, 0.02)
    distance = np.sqrt((x - np.clip(x, 0, 10)) ** 2 + y[:, None] ** 2 + 9)
    assert values == pytest.approx(1 - np.exp(-0.1 * distance), abs=0.02)


@pytest.mark.parametrize(("spacing", "loss"), [("lambda/2", 1e-9), (0.1, 0.2)])
def test_the_rate_map_finds_the_way_past_an_obstacle(spacing, loss):
    room = ROOM.replace(waveguide=GUIDE | {"min_spacing": spacing}, obstacle={"min": [4, -9, 2], "max": [6, 9, 2.2]})
    x, y, values, optimal = coverage_of(room, 0, 0.005)
    best = pw.place_many(room, [[[a, b, 0]] for b in y for a in x]).rate.reshape(values.shape)
    assert (values <= best + 0.01).all()
    assert (values >= best - loss).all()
    assert optimal == (spacing == "lambda/2")


def test_a_map_that_needs_a_full_search_at_each_place_is_coarser():
    plain, reflecting = (ROOM.replace(waveguide=GUIDE | keys) for keys in ({}, {"reflection_db": -26}))
    assert coverage_of(reflecting, 0, 0.02).values.size < 100 < 400 <= coverage_of(plain, 0, 0.02).values.size
