"""What the search relies on: with the strategy held, a scheme's `score` has the slope of its value."""

import numpy as np
import pytest
from networks import network, scaled_channels
from targets import scored_rise, solved

import pinchwave as pw
from pinchwave.objectives.built_in import BuiltIn

STEP = 1e-3  # of the channels' size


@pytest.mark.parametrize("objective", ["sum_rate", "min_rate"])
@pytest.mark.parametrize(("access", "guides"), [("sdma", 3), ("tdma", 1), ("tdma", 2), ("noma", 1), ("multicast", 2)])
def test_score_has_the_slope_of_the_value(access, guides, objective):
    scenario = network(2, guides, (2, 2, 2), top={"access": access, "objective": objective, "power_dbm": -10})
    goal, positions = BuiltIn(pw.Scenario(**scenario), range(3), (3, 2, guides)), np.tile([2.0, 4.1, 5.3], guides)
    h = np.array(scaled_channels(scenario, positions))
    change = np.zeros(h.shape, complex)
    change[..., 0] = STEP * abs(h).mean() * np.random.default_rng(0).normal(size=(3, 2, 2)) @ [1, 1j]
    rise = solved(goal, h + change)[1] - solved(goal, h - change)[1]
    assert scored_rise(goal, solved(goal, h)[0], change) == pytest.approx(rise, rel=0.02)
