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


@pytest.mark.parametrize("seed", range(6))
def test_anchors_alone_hold_when_they_aim_below_the_best_placement(seed, monkeypatch):
    def anchors_alone(profile, h, known, work):
        reached = np.linalg.norm(h)
        cells = bounds._cells(profile, h.view(float) / reached, 0.3)
        return anchor_bound(cells, known, 0.997 * reached, 0.12, np.inf)

    scenario = line_array(seed)
    best, triangle = pw.place(scenario).snr_db, pw.bound(scenario, effort=1e-9)
    monkeypatch.setattr(bounds, "tighten", anchors_alone)
    assert best <= pw.bound(scenario, effort=1e-9) < min(best + 0.2, triangle + 0.2)


def test_six_antennas_that_resolve_a_cluster_are_bounded_within_a_tenth_of_a_db():
    scenario = oracle.room(np.linspace([9.88, 0, 0], [10.12, 0, 0], 6), pinches=32)
    assert 0 < pw.bound(scenario) - pw.place(scenario).snr_db < 0.1
