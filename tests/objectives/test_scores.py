"""What the search relies on: with the strategy held, a scheme's `score` has the slope of its value."""

import numpy as np
import pytest
from networks import network, scaled_channels

import pinchwave as pw
from pinchwave._jit import call, kernel
from pinchwave.objectives.built_in import BuiltIn
from pinchwave.objectives.interface import Moves
from pinchwave.objectives.precoding import optimise_precoders

STEP = 1e-3  # of the channels' size


@kernel
def score(rules, design, moves):
    call(rules.score, (rules, design, moves))


@pytest.mark.parametrize("objective", ["sum_rate", "min_rate"])
@pytest.mark.parametrize(("access", "guides"), [("sdma", 3), ("tdma", 1), ("tdma", 2), ("noma", 1), ("multicast", 2)])
def test_score_has_the_slope_of_the_value(access, guides, objective):
    scenario = network(2, guides, (2, 2, 2), top={"access": access, "objective": objective, "power_dbm": -10})
    goal, positions = BuiltIn(pw.Scenario(**scenario), range(3), (3, 2, guides)), np.tile([2.0, 4.1, 5.3], guides)
    h = np.array(scaled_channels(scenario, positions))

    def served(channels):
        design = goal.blank(positions, channels)
        return design, optimise_precoders(goal.rules, design, goal.solver.variants)

    change = np.zeros(h.shape, complex)
    change[..., 0] = STEP * abs(h).mean() * np.random.default_rng(0).normal(size=(3, 2, 2)) @ [1, 1j]
    columns = np.column_stack([(h + sign * change)[..., 0].ravel().view(float) for sign in (1, -1)])
    moves = Moves(0, np.zeros(2, np.int64), np.zeros(2), np.ones(2), columns, 0, np.zeros(2))
    score(goal.rules, served(h)[0], moves)
    assert moves.values[0] - moves.values[1] == pytest.approx(served(h + change)[1] - served(h - change)[1], rel=0.02)
