"""The search by peaks among keep-out zones and obstacles, against the search by nodes and closed forms."""

import numpy as np
import oracle
import pytest

import pinchwave as pw
from pinchwave.channel.factor_table import NO_FACTORS
from pinchwave.channel.link import Link
from pinchwave.channel.response import ROW, Paths
from pinchwave.channel.strength import smooth_pieces
from pinchwave.search.link.node_search import by_nodes
from pinchwave.search.link.peak_search import by_peaks
from pinchwave.search.link.rule import rule_of

SHELF = {"min": [9.5, -2, 2], "max": [10.5, 2, 2.1]}
ROOMS = {
    "wide zones": ({"keep_out": [[x + 0.4, x + 0.6] for x in range(20)]}, []),
    "zones narrower than the spacing": ({"keep_out": [[x, x + 0.002] for x in np.arange(8, 12, 0.05).tolist()]}, []),
    "gaps of two cycles": ({"keep_out": [[x, x + 0.015] for x in np.arange(6, 14, 0.03).tolist()]}, []),
    "a spacing that rules out the next peaks": ({"min_spacing": 0.02}, []),
    "a spacing just above a cycle": ({"min_spacing": 0.008}, []),
    "a spacing that lets two pinches share a peak": ({"min_spacing": 0.001}, []),
    "a wide spacing under heavy loss": ({"min_spacing": 0.016, "attenuation_db_per_m": 1.3}, []),
    "an opaque shelf": ({}, [SHELF]),
    "a lossy shelf": ({}, [SHELF | {"loss_db": 0.2}]),
    "a post that shades one antenna at a time": ({}, [{"min": [9.98, -2, 2], "max": [10.02, 2, 2.1]}]),
}


def peaks(link):
    return by_peaks(link.guide, rule_of(link.guide), link.at(link.antennas).nominal, link.size)[0]


@pytest.mark.parametrize("name", ROOMS)
def test_peaks_serve_rooms_as_well_as_nodes(name):
    guide, obstacles = ROOMS[name]
    for centre in np.random.default_rng(0).uniform([9.5, -1, 0], [10.5, 1, 0], (5, 3)):
        antennas = (centre + np.outer([-0.3, 0.3], [1, 0, 0])).tolist()
        scenario = oracle.room(antennas, pinches=16, **guide) | {"obstacle": obstacles}
        link = Link.of(pw.load(scenario))
        x = peaks(link)
        assert oracle.feasible(scenario, x)
        assert oracle.snr_db(scenario, x) > oracle.snr_db(scenario, by_nodes(link)) - 0.01


def test_gaps_shorter_than_a_cycle_are_left_to_the_nodes():
    scenario = oracle.room(pinches=16, keep_out=[[x, x + 0.027] for x in np.arange(6, 14, 0.03).tolist()])
    assert np.isnan(peaks(Link.of(pw.load(scenario)))[0])


def test_an_obstacle_that_shades_nothing_changes_nothing():
    aside = oracle.room() | {"obstacle": [{"min": [9, 5, 0], "max": [10, 6, 1]}]}
    assert (peaks(Link.of(pw.load(aside))) == peaks(Link.of(pw.load(oracle.room())))).all()


def test_pieces_are_cut_at_each_edge_of_a_shadow_once():
    shadows = np.array([[[1, 2, 0], [np.inf, -np.inf, 0]], [[1, 4, 0.5], [6, np.inf, 0]]], float)
    paths, free = Paths(np.ones(2, ROW), shadows, NO_FACTORS), np.array([[0, 3], [5, 7]], float)
    assert smooth_pieces(paths, free, 0.25).tolist() == [[0, 0.75], [1.25, 1.75], [2.25, 3], [5, 5.75], [6.25, 7]]
    assert smooth_pieces(paths, free[1:], 0.0).tolist() == [[5, 6], [6, 6], [6, 7]]
