"""Sweeps: what they compute, and that nothing else changes it."""

import json

import numpy as np
import oracle
import pytest
import xarray as xr
from networks import network
from scipy.integrate import dblquad

import pinchwave as pw
from pinchwave.study import work


def above(scenario):
    return scenario.user[0].center[0] + 0.01 * np.arange(scenario.waveguide[0].pinches)


def test_each_point_is_what_place_gives():
    sweep = {"power_dbm": [10, "20 dBm"], "waveguide": {"pinches": [2, 5], "height": ["3 m"]}, "frequency": ["15 GHz"]}
    results = pw.sweep(oracle.study(methods=["optimal", "fixed-array", above], drops=3, sweep=sweep), positions=True)
    assert results.rate.dims == ("method", "power_dbm", "pinches", "height", "frequency", "drop")
    for index in np.ndindex(results.rate.shape):
        at = results.isel(dict(zip(results.rate.dims, index, strict=True)))
        antennas = np.array([at.user_x, at.user_y, at.user_z]) + [[-0.3, 0, 0], [0.3, 0, 0]]
        top = {"power_dbm": at.power_dbm.item(), "frequency": 15e9}
        scenario = oracle.room(antennas, height=3, pinches=at.pinches.item(), top=top)
        alone = pw.place(scenario, above if index[0] == 2 else at.method.item())
        assert (at.rate, at.snr_db) == pytest.approx((alone.rate, alone.snr_db), abs=1e-5)
        assert at.positions.dropna("pinch").values == pytest.approx(alone.positions, abs=1e-5)


def test_identical_for_any_threads_and_chunks():
    study = oracle.study(methods=["optimal", "greedy", "fixed-array", above], drops=80, sweep={"noise_dbm": [-90, -80]})
    first = pw.sweep(study, threads=1, positions=True)
    for ways in {"threads": 3}, {"threads": 2, "chunk_size": 1}, {"threads": 1, "chunk_size": 37}:
        xr.testing.assert_identical(pw.sweep(study, positions=True, **ways), first)
    assert not pw.sweep(oracle.study(seed=2)).rate.equals(pw.sweep(oracle.study()).rate)


def test_power_and_noise_reuse_placements(monkeypatch):
    placed, design = [], work.design
    monkeypatch.setattr(work, "design", lambda *a: placed.append(len(a[1])) or design(*a))
    pw.sweep(oracle.study(drops=20, sweep={"power_dbm": [0, 10], "waveguide.pinches": [2, 3], "noise_dbm": [-90, -80]}))
    assert sum(placed) == 20 * 2


def test_an_own_method_is_called_again_only_if_it_reads_the_power():
    calls = []

    def blind(scenario):
        calls.append(scenario.frequency)
        return above(scenario)

    methods = [blind, lambda s: above(s) + s.power_dbm / 100, lambda s: above(s) + s.to_dict()["power_dbm"] / 100]
    results = pw.sweep(oracle.study(methods=methods, drops=4, sweep={"power_dbm": [0, 10]}), positions=True)
    assert len(calls) == 4
    assert results.method.values.tolist() == ["blind", "<lambda>", "<lambda> (2)"]
    assert results.positions.diff("power_dbm").values.mean(axis=(1, 2, 3)) == pytest.approx([0, 0.1, 0.1])


@pytest.mark.parametrize("method", ["optimal", "fixed-array"])
def test_mean_rate_over_a_square_room_matches_integration(method):
    def rate(y, x):
        offset = 0 if method == "optimal" else x - 5
        return np.log2(1 + 1e12 * (oracle.WAVELENGTH / (4 * np.pi)) ** 2 / (offset**2 + y**2 + 9)) / 100

    table = {"methods": [method], "drops": 40_000, "region": {"min": [0, -5, 0], "max": [10, 5, 0]}}
    rates = pw.sweep(oracle.room([[0, 0, 0]], length=10, height=3, pinches=1) | {"study": table}).rate.values
    assert rates.mean() == pytest.approx(dblquad(rate, 0, 10, -5, 5)[0], abs=4 * rates.std() / 200)


def test_the_bound_and_the_record():
    results = pw.sweep(oracle.study(drops=3, sweep={"power_dbm": [0, 30]}), bound=True, effort=0.02)
    gaps = (results.bound_snr_db - results.snr_db.sel({"method": "uniform"})).values
    assert results.bound_rate.dims == ("power_dbm", "drop")
    assert gaps.min() > 0
    assert gaps[0] == pytest.approx(gaps[1])
    assert (results.seed, results.attrs["format"], results.version) == (1, 1, pw.__version__)
    assert pw.sweep(json.loads(results.study)).rate.equals(results.rate)


def test_goes_on_without_a_method_that_does_not_apply():
    with pytest.warns(pw.ScenarioWarning, match="skipped greedy at some.*n_eff > 1"):
        results = pw.sweep(oracle.study(methods=["greedy", "uniform"], sweep={"waveguide.n_eff": [0.9, 1.4]}))
    assert results.rate.isnull().mean("drop").values.tolist() == [[1, 0], [0, 0]]
    with pytest.warns(pw.ScenarioWarning, match="skipped greedy: "):
        results = pw.sweep(oracle.study(methods=["greedy", "uniform"], sweep={"waveguide.n_eff": [0.9]}))
    assert results.method.values.tolist() == ["uniform"]


def test_several_users():
    sweep = {"power_dbm": [-20, 10], "waveguide.0.pinches": [1], "waveguide[1].pinches": [2]}
    study = network(0) | {"study": oracle.study(methods=["optimal"], drops=2, sweep=sweep)["study"]}
    results = pw.sweep(study, bound=True, effort=0.02, threads=2)
    assert results.user_rates.dims[2:] == ("waveguide_0_pinches", "waveguide_1_pinches", "drop", "user")
    assert results.user_rates.sum("user").values == pytest.approx(results.rate.values)
    assert (results.rate <= results.bound_rate).all()
    assert len(np.unique(results.user_x)) == 6
    xr.testing.assert_identical(pw.sweep(study, bound=True, effort=0.02, threads=1), results)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"sweep": {"pinches": [2]}}, "did you mean 'waveguide.pinches'"),
        ({"sweep": {"power": [2]}}, "did you mean 'power_dbm'"),
        ({"sweep": {"power_dbm": [2, 2.0]}}, "twice"),
        ({"sweep": {"waveguide.pinches": [4, 9000]}}, "at pinches = 9000.*too short"),
        ({"sweep": {"obstacle.loss_db": [3]}}, "has 0 such tables"),
        ({"methods": ["uniform", "Uniform"]}, "twice"),
        ({"methods": ["optimum"]}, "did you mean 'optimal'"),
        ({"region": {"min": [0, 0, 4], "max": [20, 0, 4]}}, "study.region.*on waveguide"),
    ],
)
def test_bad_studies(table, cause):
    with pytest.raises(pw.ScenarioError, match=cause):
        pw.sweep(oracle.study(**table))
