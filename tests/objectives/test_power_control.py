"""ZF, MRT and WDMA against brute force, and the scores of those and of TDMA against the slope of the value."""

import itertools

import numpy as np
import pytest
from networks import network, scaled_channels
from targets import objective_for, random_channels, scored_rise, solved

import pinchwave as pw
from pinchwave._jit import call, kernel
from pinchwave.objectives.built_in import BuiltIn

pytestmark = pytest.mark.filterwarnings("ignore::pinchwave.ScenarioWarning")

GOALS = ["sum_rate", "min_rate", "min_power", "energy_efficiency"]
SCHEMES = {
    "zf": {"access": "sdma", "precoder": "zf"},
    "mrt": {"access": "sdma", "precoder": "mrt"},
    "wdma": {"access": "wdma"},
    "tdma": {"access": "tdma"},
    "equal slots": {"access": "tdma", "slots": "equal"},
}


def room(scheme, objective, sizes, guides=3, seed=2):
    """A limit of 1 mW, and a circuit that takes 0.1 mW."""
    top = SCHEMES[scheme] | {"objective": objective, "power_dbm": 0}
    scenario = network(seed, guides, sizes, top=top | ({"circuit_power_dbm": -10} if "energy" in objective else {}))
    for user, target in zip(scenario["user"], (0.6, 0.3), strict=False):
        user["target_rate"] = 0 if objective == "min_rate" else target
    return scenario, np.tile([2.0, 4.1, 5.3], guides)


def all_directions(scheme, channels):
    """Each choice of directions, shaped (guides, users)."""
    guides = channels[0].shape[1]
    if scheme == "wdma":
        return [np.eye(guides)[:, pick] for pick in itertools.permutations(range(guides), len(channels))]
    rows = np.array([np.linalg.svd(h)[2][0] for h in channels])
    directions = np.linalg.pinv(rows) if scheme == "zf" else rows.conj().T
    return [directions / np.linalg.norm(directions, axis=0)]


def log_det_rates(channels, precoders):
    """The rates (users, …) of precoders shaped (…, guides, users)."""

    def rate(heard):
        return np.log2(np.linalg.det(np.eye(heard.shape[-2]) + heard @ heard.conj().swapaxes(-1, -2)).real)

    return np.array([rate(h @ precoders) - rate(h @ np.delete(precoders, k, -1)) for k, h in enumerate(channels)])


def best_on_grid(scheme, scenario, channels):
    """The best value for two users, with the least power as its negative."""
    objective, best = scenario["objective"], -np.inf
    totals = np.ones(1) if "rate" in objective else np.geomspace(1e-4, 1, 120)
    split = 1 / (1 + np.exp(np.linspace(-8, 8, 161 if len(totals) > 1 else 4001)))
    powers = (totals[:, None, None] * np.column_stack([split, 1 - split])).reshape(-1, 2)
    for directions in all_directions(scheme, channels):
        rates, milliwatts = log_det_rates(channels, directions * np.sqrt(powers)[:, None]), powers.sum(axis=1)
        values = [rates.sum(0), rates.min(0), -10 * np.log10(milliwatts), 1e3 * rates.sum(0) / (milliwatts + 0.1)]
        met = ([user["target_rate"] for user in scenario["user"]] <= rates.T).all(axis=1)
        best = max(best, values[GOALS.index(objective)][met].max(initial=-np.inf))
    return best


@pytest.mark.parametrize("sizes", [(1, 1), (2, 1)])
@pytest.mark.parametrize("objective", GOALS)
@pytest.mark.parametrize("scheme", ["zf", "mrt", "wdma"])
def test_no_point_of_a_grid_is_better(scheme, objective, sizes):
    scenario, x = room(scheme, objective, sizes)
    result, channels = pw.evaluate(pw.Scenario(**scenario), x), scaled_channels(scenario, x)
    precoders = np.column_stack(result.precoders) / np.sqrt(1e-3)
    powers = np.linalg.norm(precoders, axis=0)
    assert any(np.allclose(abs((d.conj() * precoders).sum(0)), powers) for d in all_directions(scheme, channels))
    assert log_det_rates(channels, precoders) == pytest.approx(result.user_rates, abs=1e-8)
    assert result.feasible
    assert powers @ powers <= 1 + 1e-9
    value, grid = -result.value if objective == "min_power" else result.value, best_on_grid(scheme, scenario, channels)
    assert grid - 1e-5 * abs(grid) <= value <= grid + 0.03 * abs(grid)


@pytest.mark.parametrize("sizes", [(1, 1), (2, 2)])
@pytest.mark.parametrize("objective", GOALS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_score_has_the_slope_of_the_value(scheme, objective, sizes):
    scenario, x = room(scheme, objective, sizes, guides=2)
    goal, h = BuiltIn(pw.Scenario(**scenario), range(2), (2, max(sizes), 2)), np.array(scaled_channels(scenario, x))
    change = np.zeros(h.shape, complex)
    change[..., 0] = 1e-3 * abs(h).mean() * np.random.default_rng(0).normal(size=(*h.shape[:2], 2)) @ [1, 1j]
    rise = solved(goal, h + change)[1] - solved(goal, h - change)[1]
    assert scored_rise(goal, solved(goal, h)[0], change) == pytest.approx(rise, rel=0.02)


@pytest.mark.parametrize("objective", GOALS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_blocked_user_leaves_the_other_served(scheme, objective):
    scenario, x = room(scheme, objective, (2, 2))
    goal = BuiltIn(pw.Scenario(**scenario), range(2), (2, 2, 3))
    h = np.array(scaled_channels(scenario, x)) / goal.scale
    rates = goal.outcome(x, h * np.array([0, 1])[:, None, None]).allocation.rates
    assert rates[0] == 0
    assert rates[1] >= 0.3
    assert np.isfinite(goal.values(x[None], 0 * h[None])).all()


def test_wdma_with_too_few_guides_serves_a_sum_but_not_everyone():
    scenario, x = room("wdma", "sum_rate", (1, 1, 1), guides=2)
    assert pw.evaluate(pw.Scenario(**scenario), x).user_rates[2] == 0
    with pytest.raises(pw.ScenarioError, match="one user a guide"):
        pw.Scenario(**room("wdma", "min_rate", (1, 1, 1), guides=2)[0])


def test_the_search_needs_no_more_power_for_zf_than_a_slow_search_found():
    guides = [{"feed": [0, y, 3], "end": [10, y, 3], "n_eff": 1.4, "pinches": 4} for y in (-3, 3)]
    users = [{"antennas": [at], "target_rate": 8} for at in ([7.297, -2.488, 0], [1.127, 1.129, 0])]
    keys = {"frequency": 28e9, "power_dbm": 20, "noise_dbm": -90, "objective": "min_power", "precoder": "zf"}
    scenario = keys | {"waveguide": guides, "user": users}
    result = pw.place(pw.Scenario(**scenario))
    h = np.vstack(scaled_channels(scenario, result.positions))
    assert result.value == pytest.approx(20 + 10 * np.log10(255 * np.linalg.norm(np.linalg.inv(h)) ** 2), abs=1e-4)
    assert result.value <= 2.196 + 0.05


@pytest.mark.parametrize("objective", GOALS)
@pytest.mark.parametrize("sizes", [(1, 1), (2, 1)])
@pytest.mark.parametrize("scheme", ["zf", "mrt", "wdma"])
def test_equal_powers_have_the_best_common_level(scheme, sizes, objective):
    scenario, x = room(scheme, objective, sizes)
    result, channels = pw.evaluate(scenario | {"powers": "equal"}, x), scaled_channels(scenario, x)
    totals, targets = np.geomspace(1e-4, 1, 4000), [[user["target_rate"]] for user in scenario["user"]]
    amplitudes = np.sqrt(totals / 2)[:, None, None]
    rates = np.array([log_det_rates(channels, amplitudes * unit) for unit in all_directions(scheme, channels)])
    values = {
        "sum_rate": rates.sum(axis=1),
        "min_rate": rates.min(axis=1),
        "min_power": 1 / totals,
        "energy_efficiency": rates.sum(axis=1) / (totals + 0.1) * 1e3,
    }[objective]
    reached = 10 ** (-result.value / 10) if objective == "min_power" else result.value
    first, second = (np.linalg.norm(precoder) for precoder in result.precoders)
    assert first == pytest.approx(second, rel=1e-9)
    assert result.feasible
    assert reached == pytest.approx((values * (rates >= targets).all(axis=1)).max(), rel=3e-3)


@pytest.mark.parametrize("keys", [{"access": "sdma"}, {"access": "tdma"}, {"objective": lambda trial: 0}])
def test_equal_powers_are_refused_for_other_schemes(keys):
    with pytest.raises(pw.ScenarioError, match="powers"):
        pw.Scenario(**network(0, top=keys | {"powers": "equal"}))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("scheme", ["mrt", "wdma"])
def test_the_power_that_floors_leave_goes_to_the_right_user(scheme, seed):
    scenario, x = room(scheme, "sum_rate", (1, 1), guides=2, seed=seed)
    scenario["power_dbm"] = 20
    assert pw.evaluate(scenario, x).value > best_on_grid(scheme, scenario, scaled_channels(scenario, x)) - 1e-4


@pytest.mark.parametrize(
    ("scheme", "objective", "exact"), [("zf", "sum_rate", True), ("mrt", "sum_rate", False), ("mrt", "min_rate", True)]
)
def test_only_powers_without_local_optima_are_called_exact(scheme, objective, exact):
    top = SCHEMES[scheme] | {"objective": objective}
    assert pw.place(network(0, 2, (1, 1), top=top, pinches=1, sites=[2, 4, 6])).exact == exact


@pytest.mark.parametrize("seed", range(6))
def test_the_surplus_in_the_uplink_is_no_worse_than_on_a_grid(seed):
    scenario = network(seed, 2, (1, 1, 1), [2.4, 2.8, 2.5], {"direction": "uplink", "power_dbm": 25}, pinches=1)
    for user in scenario["user"]:
        user["target_rate"] = 0.3
    h = np.concatenate(scaled_channels(scenario, [2.0, 5.3]))
    roots = np.array(list(itertools.product(np.geomspace(1e-3, 1, 31), repeat=3)))
    errors = np.linalg.inv(np.eye(3) + roots[:, :, None] * (h @ h.conj().T) * roots[:, None])
    rates = -np.log2(np.diagonal(errors, axis1=1, axis2=2).real)
    result = pw.evaluate(scenario, [2.0, 5.3])
    assert result.feasible
    assert result.value > (rates[(rates >= 0.3).all(axis=1)] @ [2.4, 2.8, 2.5]).max() - 1e-4


def test_optimal_powers_are_no_worse_than_equal_ones():
    scenario = network(0, 3, (1, 1, 1), top=SCHEMES["mrt"] | {"power_dbm": 30}, pinches=1)
    assert pw.place(scenario).value >= pw.place(scenario | {"powers": "equal"}).value - 1e-6


@kernel
def begin(rules, design, variant):
    call(rules.begin, (rules, design, variant))


@pytest.mark.parametrize(("users", "guides"), [(2, 3), (3, 2), (3, 3)])
def test_the_variants_of_wdma_are_all_matchings(users, guides):
    h = random_channels(0, users, guides)
    goal, found = objective_for(h.shape, [0] * users, access="wdma"), set()
    design = goal.blank(np.zeros(1), h)
    for variant in range(1, goal.solver.variants):
        begin(goal.rules, design, variant)
        found.add(tuple(design.users["guide"]))
    assert found == set(itertools.permutations([*range(guides), *[-1] * (users - 1)], users))
