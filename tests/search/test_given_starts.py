"""The joint search from given placements, and from the link's search under fading."""

import numpy as np
import pytest

import pinchwave as pw
from pinchwave.search.joint.search import search
from pinchwave.search.joint.starts import link_starts
from pinchwave.search.outcomes import merit_of
from pinchwave.search.problem import Problem


def room(users, fading=None, **guide):
    guide = pw.Waveguide(length=20, height=3, n_eff=1.4, **guide)
    users = [pw.User(center=center) for center in users]
    return pw.Scenario(frequency="28 GHz", power_dbm=20, noise_dbm=-90, waveguide=guide, user=users, fading=fading)


@pytest.mark.parametrize("radiation", ["equal", "proportional", "adjustable"])
def test_a_brief_search_does_not_end_below_its_start(radiation):
    users = [[4, 2, 0], [9, -1, 0], [15, 3, 0]]
    problem = Problem.of(room(users, pinches=6, radiation=radiation).replace(access="tdma", objective="min_rate"))
    start = search(problem)
    alone, started = (merit_of(problem, search(problem, 0.001, 1, starts))[1] for starts in ([], [start]))
    assert alone < merit_of(problem, start)[1] <= started + 1e-6


def test_the_start_under_blockage_is_where_the_mean_amplitude_peaks():
    scenario = room([[15, 2, 0]], {"blockage": 0.2}, pinches=2, attenuation_db_per_m=1.3)
    x = np.linspace(0, 20, 2001)
    r = np.sqrt((x - 15) ** 2 + 13)
    peak = x[np.argmax(10 ** (-1.3 * x / 20) * np.exp(-0.2 * r) / r)]
    (start,) = link_starts(Problem.of(scenario))
    assert start.positions == pytest.approx(peak, abs=0.05)


def test_pinches_spread_out_only_for_a_blocker_with_a_width():
    tight, spread = (
        np.ptp(pw.place(room([[10, 2, 0]], {"blockage": 0.1, "blocker_width": width}, pinches=4)).positions)
        for width in (0, 0.5)
    )
    assert tight < 0.5 < 1.2 < spread
