"""The search by sites against brute force, and the quadrature against the draws that it stands for."""

import itertools

import numpy as np
import oracle
import pytest

import pinchwave as pw
from pinchwave.channel.link import Link
from pinchwave.channel.response import parts_of
from pinchwave.lattice.quadrature import quadrature
from pinchwave.search.link import step
from pinchwave.search.link.node_search import by_nodes


def link_of(scenario):
    return Link.of(pw.load(scenario))


@pytest.mark.parametrize("antennas", [2, 3, 8])
@pytest.mark.parametrize("seed", range(3))
def test_four_of_41_sites_are_the_best_of_all_choices(antennas, seed):
    sites, points = np.linspace(0, 20, 41), np.random.default_rng(seed).uniform([8, -2, 0], [11, 2, 1], (antennas, 3))
    scenario = oracle.room(points.tolist(), pinches=4, sites=sites.tolist())
    h = oracle.response(scenario, sites)[:, list(itertools.combinations(range(41), 4))].sum(axis=2)
    best = oracle.to_db(scenario, (np.abs(h) ** 2).sum(axis=0).max() / 4)
    assert pw.place(scenario).snr_db == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("pinches", [1, 16, 100, 101, "auto"])
def test_many_sites_do_as_well_as_by_dynamic_programming(pinches, monkeypatch):
    scenario = oracle.room(pinches=pinches, sites={"step": 0.2})
    result = pw.place(scenario)
    monkeypatch.setattr(step, "_keep_apart", lambda sites, spacing: False)
    other = oracle.snr_db(scenario, by_nodes(link_of(scenario)))
    assert result.snr_db > other - 1e-3
    assert pinches in ("auto", len(np.unique(result.positions)))


def test_pinches_fill_shaded_sites_when_too_few_are_clear():
    scenario = oracle.room(pinches=6, sites={"step": 1})
    scenario["obstacle"] = [{"min": [1.5, -1, 3.9], "max": [21, 1, 3.99]}]
    positions = pw.place(scenario).positions
    assert len(np.unique(positions)) == 6
    assert positions[0] <= 1


@pytest.mark.parametrize(("spacing", "apart"), [(0.5, 1), (0.51, 2), (1.2, 3)])
def test_sites_closer_than_the_spacing_rule_each_other_out(spacing, apart):
    sites, scenario = np.linspace(0, 20, 41), oracle.room(pinches=3, sites={"step": 0.5}, min_spacing=spacing)
    picks = np.array(list(itertools.combinations(range(41), 3)))
    h = oracle.response(scenario, sites)[:, picks[(np.diff(picks) >= apart).all(axis=1)]].sum(axis=2)
    best = oracle.to_db(scenario, (np.abs(h) ** 2).sum(axis=0).max() / 3)
    assert pw.place(scenario).snr_db == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize(
    "scenario",
    [
        oracle.room(user={"location_error": 0.02}),
        oracle.room(user={"location_error": [0.03, 0.01, 0]}, n_eff_error=0.002),
        oracle.room(user={"location_error": 0.005}) | {"bandwidth": 1e8},
        oracle.room() | {"bandwidth": 4e8},
        oracle.room(n_eff_error=0.003, position_error=3e-4, attenuation_db_per_m=0.3),
        oracle.room() | {"bandwidth": 1e8, "obstacle": [{"min": [10, -1, 2], "max": [10.5, 1, 2.1], "loss_db": 6}]},
    ],
)
def test_the_quadrature_has_the_mean_kernel_of_many_draws(scenario):
    link, x = link_of(scenario), np.sort(np.random.default_rng(0).uniform(9, 11.5, 100))
    drawn = link.coherent(8191)
    full, few = parts_of(drawn, x), parts_of(quadrature(link, drawn, 9, 11.5, 127), x)
    wanted, got = (a.conj().T @ a for a in (parts[::2] + 1j * parts[1::2] for parts in (full, few)))
    assert np.abs(got - wanted).max() < 0.02 * np.abs(wanted).max()


def test_no_quadrature_where_it_takes_many_nodes_or_does_not_stand_for_the_draws():
    shaded = oracle.room(user={"location_error": 0.01}) | {"obstacle": [{"min": [10, -1, 2], "max": [10.5, 1, 2.1]}]}
    wide, vertical = (oracle.room(user={"location_error": error}) for error in (0.5, [0, 0, 0.02]))
    for link in map(link_of, (shaded, wide, vertical)):
        assert quadrature(link, link.paths(127), 7, 13, 127) is None
