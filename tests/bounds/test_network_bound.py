"""The bound on every objective: against random designs, against exact results, and against closed forms."""

import itertools

import numpy as np
import pytest
from networks import capacity, network, scaled_channels

import pinchwave as pw
from pinchwave.bounds.network import gains as gain_module
from pinchwave.bounds.network.gains import Gains, fed, gain_bounds
from pinchwave.bounds.network.regions import Capacity, Simultaneous
from pinchwave.bounds.problem import bounds_of
from pinchwave.search.problem import Problem

GOALS = "sum_rate", "min_rate", "min_power", "energy_efficiency"
UP = {"direction": "uplink"}
SCHEMES = {
    "tdma": {"access": "tdma"},
    "equal slots": {"access": "tdma", "slots": "equal"},
    "sdma": {"access": "sdma"},
    "zf": {"access": "sdma", "precoder": "zf"},
    "mrt": {"access": "sdma", "precoder": "mrt"},
    "wdma": {"access": "wdma"},
    "multicast": {"access": "multicast"},
    "noma, select": {"access": "noma", "feeding": "select"},
    "noma, aggregate": {"access": "noma", "feeding": "aggregate"},
    "uplink tdma": {"access": "tdma"} | UP,
    "uplink sdma": {"access": "sdma"} | UP,
    "uplink noma": {"access": "noma"} | UP,
}


def posed(seed, goal, scheme, target=0.2, sizes=(1, 2), **rest):
    weighted = goal in ("sum_rate", "energy_efficiency") and scheme.get("access") != "multicast"
    top = {"objective": goal, "power_dbm": 0} | scheme | ({"circuit_power_dbm": -5} if goal == GOALS[3] else {})
    room = network(seed, sizes=sizes, weights=[1 + weighted * k / 2 for k in range(len(sizes))], top=top, **rest)
    for k, user in enumerate(room["user"] if goal != "min_rate" else []):
        user["target_rate"] = target * (1 + k)
    return room


def gap(room, result):
    limit = pw.rate_bound(room, effort=0.02)
    return result.value - limit if room["objective"] == "min_power" else limit - result.value


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_choice_of_sites_passes_the_bound(scheme, goal):
    room = posed(len(scheme), goal, SCHEMES[scheme], pinches=1, sites=[2.0, 5.5])
    results = [pw.evaluate(room, list(x)) for x in itertools.product([2.0, 5.5], repeat=2)]
    assert min(gap(room, result) for result in results if result.feasible) >= -1e-9


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize(
    ("scheme", "sizes"),
    [(SCHEMES[name], (1, 2, 1)) for name in ("tdma", "equal slots")] + [({"access": "noma"}, (1, 2, 1)), ({}, (2,))],
    ids=["tdma", "equal slots", "noma", "one link"],
)
def test_the_bound_is_reached_where_the_gains_are_known(scheme, goal, sizes):
    room = posed(3, goal, scheme, sizes=sizes, guides=1, pinches=1, sites=[4.0])
    result = pw.evaluate(room, [4.0])
    assert result.feasible
    assert 0 <= gap(room, result) <= 1e-4 * abs(result.value)


@pytest.mark.parametrize("seed", range(40))
def test_random_designs_lie_in_their_region(seed):
    """Any channels and precoders at all, with the rates worked out here."""
    rng = np.random.default_rng(seed)
    uplink, linear, signals = seed % 2, seed % 4 != 3, rng.integers(1, 4)
    sizes = rng.integers(1, 3, rng.integers(2, 6))

    def draw(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    h = [draw(m, signals) * 10 ** rng.uniform(-1, 2) for m in sizes]
    links = np.column_stack([(abs(one) ** 2).sum(axis=0) for one in h])
    region = Simultaneous(Gains(links, links.sum(axis=1)), sizes, uplink, linear)
    for _ in range(4):
        powers = rng.uniform(size=len(h)) if uplink else rng.dirichlet(np.ones(len(h) + 1))[1:]
        v = [draw(m if uplink else signals, m) for m in sizes]
        v = [one * np.sqrt(p) / np.linalg.norm(one) for one, p in zip(v, powers, strict=True)]

        def log_det(k, heard, v=v):
            parts = [h[j].T @ v[j] if uplink else h[k] @ v[j] for j in heard]
            total = np.eye(signals if uplink else sizes[k]) + sum(part @ part.conj().T for part in parts)
            return np.linalg.slogdet(total)[1]

        others = [[j for j in range(len(h) if linear else k) if j != k] for k in range(len(h))]
        rates = np.array([log_det(k, [k, *rest]) - log_det(k, rest) for k, rest in enumerate(others)]) * (1 - 1e-8)
        weights, prices = rng.uniform(0.5, 2, len(h)), np.geomspace(1e-6, 1e3, 10)
        assert region.allows(rates)
        assert region.least_power(rates) <= powers.sum()
        for floors in rates, 0 * rates:
            assert (region.profit(weights, floors, prices[:, None]) >= weights @ rates - prices * powers.sum()).all()


@pytest.mark.parametrize("modes", [1, 2, 5])
def test_the_capacity_ceiling(modes):
    rng, ceiling = np.random.default_rng(modes), Capacity(np.geomspace(1e-3, 1e5, 60), np.full(60, modes))
    for gain, limit in zip(ceiling.gains, ceiling.rates(), strict=True):
        h = np.diag(np.sqrt(gain * rng.dirichlet(np.full(modes, 5.0))))
        assert capacity(h) * np.log(2) <= limit * (1 + 1e-9)
    np.testing.assert_allclose(ceiling.powers(ceiling.rates(0.3)), 0.3)
    grid, best = np.linspace(0, 60, 3000)[:, None], ceiling.best_rates(np.ones(60), np.ones(60))
    assert (best - ceiling.powers(best) >= (grid - ceiling.powers(grid)).max(axis=0) - 1e-12).all()


@pytest.mark.parametrize("feeding", ["multiplex", "select", "aggregate"])
@pytest.mark.parametrize("coarse", [0, 600])
def test_random_placements_stay_under_the_gains(feeding, coarse, monkeypatch):
    monkeypatch.setattr(gain_module, "_COARSE_LINKS", coarse)
    room, rng = network(5, guides=3, pinches=1), np.random.default_rng(0)
    gains = gain_bounds(Problem.of(pw.Scenario(**room)).network, feeding, 0.02).times(1e10)
    for x in rng.uniform(0, 8, (100, 3)):
        h = scaled_channels(room, x)
        h = [one.sum(axis=1, keepdims=True) / 3**0.5 for one in h] if feeding == "aggregate" else h
        links = np.column_stack([(abs(one) ** 2).sum(axis=0) for one in h])
        assert (links <= gains.links).all() and (links.sum(axis=1) <= gains.joint).all()


@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize(
    "extra", [{"placement": "per_slot"}, {"feeding": "aggregate"}, UP | {"access": "noma"}], ids=str
)
def test_segments_stay_under_the_bound(extra, goal):
    room = posed(2, goal, {"access": "tdma"} | extra, guides=1, segments=2, pinches=1, sites=[1.0, 3.0, 5.0, 7.0])
    result = pw.place(room)
    assert result.feasible
    assert gap(room, result) >= -1e-9


def test_equal_guides_in_phase_add_their_gains():
    assert fed(np.full((4, 1), 2.0), "aggregate") == pytest.approx(8)


def test_more_users_than_guides_are_limited_by_interference():
    room = posed(0, "min_rate", {"access": "sdma", "power_dbm": 60}, sizes=(1,) * 6)
    assert pw.rate_bound(room, effort=0.02) == pytest.approx(np.log2(6 / (6 - 2)), abs=1e-5)


def test_targets_out_of_reach():
    room = posed(0, "min_power", {"access": "sdma", "power_dbm": 60}, target=2, sizes=(1,) * 3)
    assert pw.bound(room, effort=0.02) == pw.rate_bound(room, effort=0.02) == np.inf
    hopeless, free = (posed(0, "sum_rate", {"access": "sdma"}, target=target) for target in (50, 0))
    assert pw.bound(hopeless, effort=0.02) == pw.bound(free, effort=0.02)


@pytest.mark.parametrize("goal", GOALS)
def test_levels_are_bounded_as_each_alone(goal):
    room = pw.Scenario(**posed(1, goal, {"access": "sdma"}))
    levels = [room.replace(power_dbm=power, noise_dbm=noise) for power, noise in [(0, -90), (10, -80), (-40, -90)]]
    assert list(bounds_of(list(map(Problem.of, levels)), 0.02)) == [pw.bound(one, effort=0.02) for one in levels]
