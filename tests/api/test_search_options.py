"""`optimal`'s `start`, `effort` and `seed`."""

import numpy as np
import pytest

import pinchwave as pw
from pinchwave.search import choice
from pinchwave.search.placements import Placements

GUIDE = {"feed": [0, 0, 3], "end": [6, 0, 3], "n_eff": 1.4, "pinches": 3}
OTHER = GUIDE | {"feed": [0, 2, 3], "end": [6, 2, 3]}
USERS = [{"center": [1, -1, 0]}, {"center": [5, 2, 0]}]
LINK = pw.Scenario(
    frequency=28e9, power_dbm=10, noise_dbm=-90, waveguide=GUIDE, user={"center": [3, 1, 0], "count": 3, "span": 0.5}
)
FAIR = LINK.replace(user=USERS, objective="min_rate")
AUTO = GUIDE | {"pinches": "auto", "sites": {"step": 0.11}}
SPLIT = pw.Objective(
    lambda t: (np.log2(1 + t.transmit_snr * abs(t.channels[:, :, 0, 0]) ** 2) * t.variables["time"]).min(1),
    variables={"time": pw.Variable(2, "simplex")},
)
KINDS = {
    "variables": FAIR.replace(objective=SPLIT),
    "link": LINK,
    "adjustable": LINK.replace(waveguide=GUIDE | {"radiation": "adjustable"}),
    "link, auto": LINK.replace(waveguide=AUTO),
    "joint": FAIR,
    "least power": FAIR.replace(objective="min_power", user=[user | {"target_rate": 2} for user in USERS]),
    "auto": FAIR.replace(waveguide=AUTO),
    "per slot": FAIR.replace(placement="per_slot"),
    "per slot, auto": FAIR.replace(placement="per_slot", waveguide=AUTO),
    "select": FAIR.replace(waveguide=[GUIDE, OTHER], feeding="select"),
    "segments": FAIR.replace(waveguide=GUIDE | {"segments": 2}, feeding="select"),
}


def worth(scenario, result):
    return -result.value if scenario.objective == "min_power" else result.value


@pytest.mark.parametrize("kind", KINDS)
def test_a_brief_search_never_ends_below_its_start(kind):
    scenario = KINDS[kind]
    good = pw.place(scenario, effort=1.1, seed=1)
    start = np.split(good.positions, np.flatnonzero(np.diff(good.slot)) + 1) if "slot" in kind else good.positions
    result = pw.place(scenario, start=start, effort=0.01, seed=2)
    assert worth(scenario, result) >= worth(scenario, pw.evaluate(scenario, start))


def test_the_start_stands_if_the_search_misjudges_it(monkeypatch):
    good = pw.place(FAIR)
    monkeypatch.setattr(choice, "search", lambda *_: Placements(np.array([[0.0, 0.1, 0.2]])))
    assert pw.place(FAIR).value < good.value == pw.place(FAIR, start=good.positions).value


def test_a_start_is_searched_from():
    good = pw.place(FAIR, effort=4)
    near = good.positions + 5e-4 + [0, 1e-3, 0]
    assert pw.evaluate(FAIR, near).value < good.value - 0.01
    assert pw.place(FAIR, start=near, effort=0.01).value > good.value - 1e-3


def test_effort_and_seed_reach_the_search():
    assert np.array_equal(pw.place(FAIR).positions, pw.place(FAIR, start=None, effort=1, seed=0).positions)
    brief = [pw.place(FAIR, effort=0.01, seed=seed).value for seed in range(4)]
    assert len(set(brief)) > 1 and np.mean(brief) < pw.place(FAIR, effort=4).value
    assert pw.place(LINK, effort=2).value >= pw.place(LINK).value - 1e-12
    assert pw.compare(FAIR, ["optimal", "uniform"], effort=0.01, seed=3).value["optimal"] == brief[3]


@pytest.mark.parametrize("kind", ["joint", "link, auto"])
def test_many_take_a_start_for_each_or_for_all(kind):
    scenario = KINDS[kind]
    places = np.random.default_rng(0).uniform(0, [6, 2, 0], (3, sum(user.count for user in scenario.user), 3))
    good = pw.place_many(scenario, places)
    assert (pw.place_many(scenario, places, start=good.positions, effort=0.01).value >= good.value).all()
    first = good.positions[0][~np.isnan(good.positions[0])]
    assert pw.place_many(scenario, places, start=first, effort=0.01).value[0] >= good.value[0]
    with pytest.raises(pw.ScenarioError, match="start: has 2 placements for 3 places"):
        pw.place_many(scenario, places, start=good.positions[:2])


@pytest.mark.parametrize(
    ("key", "value"),
    [("start", x) for x in ([1, 2], [1, 2, 7], [1, 1, 2], [1, 2, np.nan], "middle", [])]
    + [("effort", x) for x in (0, -1, 101, np.nan, "much")]
    + [("seed", x) for x in (-1, 0.5, 2**63, "one", None, [1, 2])],
)
def test_a_bad_value_is_named(key, value):
    with pytest.raises(pw.ScenarioError, match=f"^{key}: "):
        pw.place(LINK, **{key: value})
