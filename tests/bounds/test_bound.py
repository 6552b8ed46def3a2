"""`bound` is above everything feasible, and near the best."""

import json

import numpy as np
import oracle
import pytest
from awkward import AWKWARD, PLACERS

import pinchwave as pw
from pinchwave.bounds.link import bound as bounds
from pinchwave.bounds.link.cells import cut, support
from pinchwave.channel.link import Link
from pinchwave.lattice.selection import lowered
from pinchwave.lattice.window import AmplitudeProfile

pytestmark = pytest.mark.filterwarnings("ignore::pinchwave.ScenarioWarning")


@pytest.mark.parametrize("seed", range(30))
def test_above_every_method_and_random_placements(seed):
    scenario, rng = oracle.random_room(seed, hardware=seed % 2), np.random.default_rng(seed)
    bound, best = pw.bound(scenario, effort=0.03), pw.place(scenario).positions
    assert all(pw.place(scenario, method).snr_db <= bound for method in PLACERS)
    for spread in np.geomspace(1e-6, 1, 60):
        x = np.sort(best + rng.normal(0, spread, len(best)))
        assert not oracle.feasible(scenario, x) or oracle.snr_db(scenario, x) <= bound


@pytest.mark.parametrize("seed", range(12))
def test_holds_when_the_search_that_steers_it_is_poor(seed, monkeypatch):
    scenario = oracle.small_room(seed)
    best = pw.place(scenario).snr_db
    monkeypatch.setattr(bounds, "optimal", lambda link, _: link.guide.earliest[None])
    assert pw.bound(scenario, effort=0.1) >= best


@pytest.mark.parametrize("nodes_a_cycle", [1.0, 3.0, 9.0])
def test_coarse_cells_cover_the_points_between_nodes(nodes_a_cycle):
    for seed in range(10):
        scenario, rng = oracle.small_room(seed, pinches=1), np.random.default_rng(seed)
        link = Link.of(pw.load(scenario))
        profile, x = (
            AmplitudeProfile.of(link, link.nominal, margin=0.0),
            np.linspace(0, oracle.length(scenario), 20_000),
        )
        cells, a = cut(profile, -np.inf, nodes_a_cycle), oracle.response(scenario, x[oracle.allowed(scenario, x)])
        for w in rng.normal(size=(5, 2 * len(a))):
            w /= np.linalg.norm(w)
            assert support(cells, w, 1.0, 0.0)[0] >= (w.view(complex).conj() @ a).real.max() / profile.peak


@pytest.mark.parametrize("name", AWKWARD)
def test_holds_in_awkward_rooms(name):
    assert pw.place(AWKWARD[name]).snr_db <= pw.bound(AWKWARD[name], effort=0.02) < np.inf


def test_the_rounding_that_evaluate_forgives_gains_nothing():
    box = {"min": [3.15, -1, 1.5], "max": [11, 1, 2]}  # its shadow begins between 2.3 and the site 23 × 0.1
    shaded = oracle.room([[4, 0, 0]], length=10, height=3, pinches=1, sites={"step": 0.1}, top={"obstacle": [box]})
    assert pw.evaluate(shaded, [2.3]).snr_db <= pw.bound(shaded)
    half = oracle.WAVELENGTH / 2
    tight = oracle.room([[5, 0, 0]], n_eff=2, pinches=2, sites=[5, 5 + half - 2e-9, 9.9])
    with pytest.raises(pw.ScenarioError, match="under min_spacing"):
        pw.evaluate(tight, [5 - 9e-10, 5 + half - 1.1e-9])


def test_tight_on_the_papers_set_ups(paper_case):
    assert 0 <= pw.bound(oracle.paper_room(paper_case)) - paper_case["best_snr_db"] < 0.2


def test_boxes_halve_the_gap_that_rows_leave_for_three_antennas_far_apart(monkeypatch):
    scenario = oracle.room([[9, 1, 1], [9.7, 1.4, 1], [11, 2, 1]], pinches=48) | {"frequency": 6e9}
    best, with_boxes = pw.place(scenario).snr_db, pw.bound(scenario)
    monkeypatch.setattr(bounds, "LAST_BOX_GAPS_DB", {})
    assert 0 < with_boxes - best < (pw.bound(scenario) - best) / 2


@pytest.mark.parametrize("floor", [-1.0, 0.5, 1.0, 1.02])
def test_a_floor_falls_even_from_above_one_where_coarse_cells_overstate(floor):
    assert lowered(floor, 4.0) < floor


def test_one_pinch_above_one_antenna_has_a_closed_form():
    scenario = oracle.room([[10, 0, 0]], pinches=1)
    assert 0 <= pw.bound(scenario) - oracle.to_db(scenario, (oracle.WAVELENGTH / (16 * np.pi)) ** 2) < 0.01


def test_commands_show_the_gap(run):
    placed = json.loads(run("place", "room.toml", "-m", "uniform", "--json").stdout)
    assert placed["bound_snr_db"] == pw.bound(pw.load("room.toml"))
    assert placed["gap_db"] == placed["bound_snr_db"] - placed["snr_db"] > 20
    assert f"{placed['gap_db']:.3f} dB" in run("evaluate", "room.toml", *placed["positions"]).stdout
    assert f"{placed['gap_db']:.2f}" in run("compare", "room.toml", "-m", "uniform").stdout
