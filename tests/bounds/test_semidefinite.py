"""The semidefinite bound, by itself against every choice of a few sites, and within `bound` on many."""

import itertools

import numpy as np
import oracle
import pytest

import pinchwave as pw
from pinchwave.bounds.link import bound as bounds
from pinchwave.bounds.link import semidefinite
from pinchwave.bounds.link.cells import cut


def bound_by_it_alone(scenario, level, sites_afforded, monkeypatch):
    cost = sites_afforded**2 * (semidefinite.WORK_PER_ENTRY + semidefinite.WORK_PER_CUBE * sites_afforded)

    def alone(profile, h, known, work):
        budget = 1.01 * semidefinite.FEWEST_STEPS * cost
        return semidefinite.semidefinite_bound(cut(profile, level, 1.0), known, np.linalg.norm(h) / 2, budget)

    monkeypatch.setattr(bounds, "tighten", alone)
    return pw.bound(scenario, effort=1e-9)


@pytest.mark.parametrize("radiation", ["equal", "proportional", "adjustable"])
@pytest.mark.parametrize("pinches", [3, "auto"])
@pytest.mark.parametrize("seed", range(2))
def test_it_stays_above_every_choice_of_sites_whichever_are_left_out(radiation, pinches, seed, monkeypatch):
    rng = np.random.default_rng(seed)
    sites, antennas = np.sort(rng.uniform(4, 16, 9 if pinches == 3 else 6)), rng.uniform([9, -1, 0], [11, 1, 0], (5, 3))
    scenario = pw.load(oracle.room(antennas, pinches=pinches, sites=sites.tolist(), radiation=radiation))
    choices = [x for n in (range(1, 7) if pinches == "auto" else [3]) for x in itertools.combinations(sites, n)]
    best = max(pw.place(scenario).snr_db, *(pw.evaluate(scenario, list(x)).snr_db for x in choices))
    for level, afforded in (0.85, 20), (-np.inf, 7), (-np.inf, 20):
        assert bound_by_it_alone(scenario, level, afforded, monkeypatch) >= best


@pytest.mark.parametrize("seed", range(6))
def test_it_is_within_half_a_db_above_the_best_sites_under_a_spacing(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    sites, antennas = np.sort(rng.uniform(5, 15, 14)), rng.uniform([9, -1, 0], [11, 1, 0], (6, 3))
    scenario = oracle.room(antennas, pinches=4, sites=sites.tolist(), min_spacing=0.6 if seed % 2 else 1e-4)
    assert 0 <= bound_by_it_alone(scenario, -np.inf, 40, monkeypatch) - oracle.exhaustive(scenario, sites) < 0.5


@pytest.mark.parametrize("keys", [{}, {"radiation": "adjustable"}, {"n_eff_error": 0.005}])
def test_eight_antennas_under_many_pinches_on_sites_are_bounded_within_half_a_db(keys):
    scenario = oracle.room(np.linspace([9.7, 2, 0], [10.3, 2, 0], 8), pinches=24, sites={"step": 0.2}, **keys)
    assert 0 < pw.bound(scenario) - pw.place(scenario).snr_db < 0.5


def test_a_position_error_that_leaves_no_phase():
    scenario = oracle.room(pinches="auto", sites=[9.5, 9.502, 9.8, 10, 10.3], position_error=0.0345)
    assert pw.bound(scenario) >= pw.place(scenario).snr_db
