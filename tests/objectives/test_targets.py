"""Targets, the least power and the energy efficiency for fixed channels, against independent solvers."""

import numpy as np
import pytest
from targets import (
    CIRCUIT,
    best_powers,
    cone_power,
    downlink_rates,
    objective_for,
    orders,
    random_channels,
    rates_by_power,
    scored_rise,
    served,
    solved,
    uplink_powers,
    who_hears,
)

from pinchwave._jit import call, kernel
from pinchwave.objectives.interface import FULL, copy_of

SCHEMES = [("downlink", "sdma", 3), ("downlink", "noma", 1), ("uplink", "sdma", 3), ("uplink", "noma", 2)]
TARGETS = [(2, [0.01, 0.005]), (3, [0.2, 0, 0.3]), (3, [9, 6, 8]), (2, [0.9, 0.8, 0.9, 1]), (1, [0.3, 0.6, 0.5])]


@pytest.mark.parametrize(("guides", "targets"), TARGETS)
@pytest.mark.parametrize("share", [1e-4, 0.9999, 1.01])
def test_least_power_is_the_cone_programs(guides, targets, share):
    h = random_channels(1, len(targets), guides)
    h *= np.sqrt(cone_power(h[:, 0], targets) / share)
    outcome = served(h, targets, objective="min_power", access="sdma")
    assert outcome.feasible == (share < 1)
    assert 10 ** (outcome.value / 10 - 3) == pytest.approx(min(share, 1), rel=1e-4)
    assert (downlink_rates(h, outcome.allocation.precoders) >= np.array(targets)).all() == (share < 1)
    assert not outcome.allocation.precoders[np.array(targets) == 0].any()


@pytest.mark.parametrize(("guides", "targets"), [*TARGETS, (2, [1, 0.5, 0.8, 0.3, 0.6])])
@pytest.mark.parametrize("access", ["sdma", "noma"])
def test_least_uplink_power_is_the_fixed_points(guides, targets, access):
    h = 3 * random_channels(2, len(targets), guides)
    least = min(uplink_powers(h[:, 0], targets, order).sum() for order in orders(len(h), access == "noma"))
    outcome = served(h, targets, objective="min_power", access=access, direction="uplink")
    assert outcome.feasible
    assert 10 ** (outcome.value / 10 - 3) == pytest.approx(least, rel=1e-4)


def test_least_noma_power_for_two_users():
    outcome = served(np.array([10.0, 20j]).reshape(2, 1, 1), [1, 2], objective="min_power", access="noma")
    assert (abs(outcome.allocation.precoders.ravel()) ** 2).tolist() == pytest.approx(
        [3 / 400 + 1 / 100, 3 / 400], 1e-5
    )


@pytest.mark.parametrize(("direction", "access", "guides"), SCHEMES)
@pytest.mark.parametrize("objective", ["sum_rate", "energy_efficiency"])
@pytest.mark.parametrize(("targets", "weights"), [([0.5, 1, 0], [1, 1, 1]), ([0.4, 0.3, 0.6], [2, 1, 2.5])])
def test_floors_against_scipy(direction, access, guides, objective, targets, weights):
    h = random_channels(3, 3, guides)
    outcome = served(h, targets, weights, objective=objective, access=access, direction=direction)
    down, gains = direction == "downlink", abs(h[:, 0, 0]) ** 2
    ways = [rates_by_power(h[:, 0], who_hears(3, order)) for order in orders(3, access == "noma")]
    if down and access == "noma":
        ways = [lambda p: np.log2(1 + p * gains / (1 + gains * ((gains > gains[:, None]) @ p)))]
    best = max(best_powers(way, 3, objective, weights, targets, CIRCUIT, down, 6 // len(ways)) for way in ways)
    assert outcome.feasible
    assert outcome.value == pytest.approx(best, rel=1e-4)
    if down:
        assert downlink_rates(h, outcome.allocation.precoders, access == "noma") == pytest.approx(
            outcome.allocation.rates
        )


@pytest.mark.parametrize(("direction", "access", "guides"), SCHEMES)
@pytest.mark.parametrize("objective", ["sum_rate", "min_power", "energy_efficiency"])
def test_a_blocked_or_greedy_user_is_infeasible_and_spares_the_others(direction, access, guides, objective):
    h = random_channels(4, 3, guides) * np.array([3, 3, 0.1])[:, None, None]
    for blocked, last_target in (0, 1), (1, 30):
        channels = h * np.array([1, 1, blocked])[:, None, None]
        outcome = served(channels, [0.5, 0.5, last_target], objective=objective, access=access, direction=direction)
        assert not outcome.feasible
        assert np.isfinite([outcome.value, *outcome.allocation.rates]).all()
        assert outcome.allocation.rates[:2].min() > 0.499


@kernel
def improve(rules, design):
    return call(rules.improve, (rules, design, FULL))


@pytest.mark.parametrize(("direction", "access", "guides"), SCHEMES)
@pytest.mark.parametrize("objective", ["sum_rate", "min_rate", "min_power", "energy_efficiency"])
@pytest.mark.parametrize("antennas", [1, 2])
def test_score_has_the_slope_of_the_value(direction, access, guides, objective, antennas):
    h = random_channels(5, 3, guides, antennas)
    goal = objective_for(h.shape, [1, 2, 0.5], objective=objective, access=access, direction=direction)
    design, _ = solved(goal, h)

    def value(channels):  # from the same design, since a fresh start may end at another local optimum
        return improve(goal.rules, copy_of(design)._replace(channels=channels))

    change = np.zeros(h.shape, complex)
    change[..., 0] = 1e-3 * h[..., 0] * (np.random.default_rng(0).uniform(0, 1, (3, antennas, 2)) @ [1, 1j])
    assert scored_rise(goal, design, change) == pytest.approx(value(h + change) - value(h - change), rel=0.02)


def test_a_floor_that_was_slack_still_holds():
    targets = [0.56, 0.21, 0.34]
    h = 10 * random_channels(4, 3, 2)
    assert served(h, targets, [1.8, 2.8, 1.5], access="sdma", direction="uplink").feasible
