"""The anchor bound: it must find the best placement when it aims lower, and it narrows what the rows leave."""

import numpy as np
import oracle
import pytest

import pinchwave as pw
from pinchwave.bounds.link import bound as bounds
from pinchwave.bounds.link.anchors import anchor_bound


def line_array(seed):
    rng = np.random.default_rng(seed)
    antennas = np.outer(np.linspace(-0.5, 0.5, rng.integers(3, 9)), [rng.uniform(0.1, 0.5), rng.uniform(0, 0.05), 0])
    radiation = ["equal", "proportional", "adjustable"][seed % 3]
    keys = {"pinches": int(rng.choice([6, 12])), "radiation": radiation, "attenuation_db_per_m": 0.1 * (seed % 2)}
    return oracle.room(np.add(antennas, [rng.uniform(6, 14), 0, 0]), **keys)


def bound_by_anchors_alone(scenario, aim, monkeypatch):
    def anchors_alone(profile, h, known, work):
        reached = np.linalg.norm(h)
        cells = bounds._cells(profile, h.view(float) / reached, 0.3)
        return anchor_bound(cells, known, aim * reached, 0.12, np.inf)

    monkeypatch.setattr(bounds, "tighten", anchors_alone)
    return pw.bound(scenario, effort=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_anchors_alone_hold_when_they_aim_below_the_best_placement(seed, monkeypatch):
    scenario = line_array(seed)
    assert 0 <= bound_by_anchors_alone(scenario, 0.997, monkeypatch) - pw.place(scenario).snr_db < 0.2


def test_they_hold_where_the_cells_cover_the_whole_guide(monkeypatch):
    scenario = oracle.room(np.linspace([0.27, 0, 0], [0.33, 0, 0], 5), height=0.1, length=0.6, pinches=32)
    assert bound_by_anchors_alone(scenario, 0.9, monkeypatch) >= pw.place(scenario).snr_db


def test_six_antennas_that_resolve_a_cluster_are_bounded_within_a_tenth_of_a_db():
    scenario = oracle.room(np.linspace([9.88, 0, 0], [10.12, 0, 0], 6), pinches=32)
    assert 0 < pw.bound(scenario) - pw.place(scenario).snr_db < 0.1
