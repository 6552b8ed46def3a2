"""The search for several guides or users, and for a user's own objective."""

import itertools
import json
from pathlib import Path

import numpy as np
import oracle
import pytest
from networks import capacity, channels, feasible, network, scaled_channels

import pinchwave as pw

pytestmark = pytest.mark.filterwarnings("ignore::pinchwave.ScenarioWarning")
MODES = [*itertools.product(["sdma", "tdma", "noma"], ["sum_rate", "min_rate"]), ("multicast", "min_rate")]
KNOWN = json.loads((Path(__file__).parents[1] / "data/joint.json").read_text())  # from a separate, slow search
FEW_SITES = {"sites": [2.0, 2.9, 3.31, 3.9, 4.52, 5.2], "pinches": 2, "min_spacing": 1.25}


def secrecy(trial):
    rates = np.log2(1 + trial.transmit_snr * (abs(trial.channels) ** 2).sum((2, 3)))
    return rates[:, 0] - rates[:, 1:].max(axis=1)


def harvest(trial):
    return 10 * np.log10(trial.transmit_snr * (abs(trial.channels) ** 2).sum((2, 3)).min(axis=1) + 1e-30)


def placements(scenario):
    each = [
        [x for x in itertools.combinations(g["sites"], g["pinches"]) if oracle.feasible(scenario, np.array(x), w)]
        for w, g in enumerate(scenario["waveguide"])
    ]
    return [np.concatenate(parts) for parts in itertools.product(*each)]


@pytest.mark.parametrize(("access", "objective"), MODES)
@pytest.mark.parametrize("guides", [1, 2])
def test_few_sites_give_the_best_of_all_placements(access, objective, guides):
    top = {"access": access, "objective": objective}
    scenario = network(guides, 1 if access == "noma" else guides, (1, 2), top=top, **FEW_SITES)
    result = pw.place(scenario)
    assert result.exact == (access in ("tdma", "noma") or (access, guides) == ("multicast", 1))  # no local optima
    assert feasible(scenario, result.positions)
    assert result.rate == pytest.approx(max(pw.evaluate(scenario, x).rate for x in placements(scenario)), abs=1e-9)


@pytest.mark.parametrize(("guides", "pinches"), [(1, 1), (1, 2), (1, 3), (2, 3), (3, 1)])
def test_few_sites_give_one_user_its_best_capacity(guides, pinches):
    gains_without_spacing = []
    for seed in range(4):
        scenario = network(seed, guides, [3], **FEW_SITES | {"pinches": pinches})
        result = pw.place(scenario)
        assert result.exact
        assert feasible(scenario, result.positions)
        assert result.rate == pytest.approx(max(capacity(*scaled_channels(scenario, x)) for x in placements(scenario)))
        free = network(seed, guides, [3], **FEW_SITES | {"pinches": pinches, "min_spacing": 0})
        gains_without_spacing.append(pw.place(free).rate - result.rate)
    assert (max(gains_without_spacing) > 1e-6) == (pinches > 1)


def test_few_sites_give_the_best_of_an_own_objective():
    scenario = network(0, 2, (1, 1), top={"objective": secrecy}, **FEW_SITES)
    rates = np.log2([[1 + np.linalg.norm(h) ** 2 for h in scaled_channels(scenario, x)] for x in placements(scenario)])
    result = pw.place(scenario)
    assert result.exact
    assert result.value == pytest.approx((rates[:, 0] - rates[:, 1]).max())


@pytest.mark.parametrize("guide", [{}, {"sites": {"step": 0.01}}])
def test_many_placements_are_not_called_exact(guide):
    assert not pw.place(network(0, 2, (1, 1), **guide)).exact


@pytest.mark.parametrize("seed", range(8))
def test_a_compact_array_keeps_its_second_stream(seed):
    scenario = network(seed, 2, [1], top={"power_dbm": 20}, pinches=4)
    antennas = scenario["user"][0]["antennas"]
    antennas.append(np.add(antennas[0], [oracle.WAVELENGTH / 2, 0, 0]).tolist())
    result = pw.place(scenario)
    (h,) = scaled_channels(scenario, result.positions)
    assert result.rate == pytest.approx(capacity(h))
    assert result.rate > np.log2(1 + np.linalg.norm(h) ** 2) + 5


@pytest.mark.parametrize("case", KNOWN, ids=lambda case: case["name"])
def test_known_values_are_met(case):
    own = {"secrecy": secrecy, "harvest": harvest}.get(case.get("objective"))
    result = pw.place(case["scenario"] | ({"objective": own} if own else {}))
    assert feasible(case["scenario"], result.positions)
    assert result.value >= case["best"] - (0.1 if own else max(0.01 * case["best"], 0.02))


AWKWARD = {
    "full guides": ({"min_spacing": 4}, {}),
    "full around a zone": ({"min_spacing": 3, "keep_out": [[3, 8]]}, {}),
    "zero spacing": ({"min_spacing": 0}, {}),
    "only the ends allowed": ({"pinches": 2, "keep_out": [[0, 8]]}, {}),
    "zones": ({"keep_out": [[0.01, 3], [3.001, 7.9]]}, {}),
    "heavy loss on a long guide": ({"feed": [-900, 0, 3], "attenuation_db_per_m": 20}, {}),
    "shadows": ({}, {"obstacle": [{"min": [0.5, -9, 2.8], "max": [7.9, 9, 2.9]}]}),
    "very low power": ({}, {"power_dbm": -120}),
    "very high power": ({}, {"power_dbm": 100}),
}


def awkward(name, access, objective):
    guide, top = AWKWARD[name]
    guides = 1 if access == "noma" else 2
    return network(3, guides, (2, 1), top=top | {"access": access, "objective": objective}, **guide)


def assert_sound(scenario, result):
    assert feasible(scenario, result.positions)
    assert np.isfinite([result.rate, *result.user_rates, *result.time_shares]).all()
    assert all(np.isfinite(v).all() for v in result.precoders)
    assert result.rate >= pw.place(scenario, "uniform").rate * (1 - 1e-6)


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize(("access", "objective"), [("sdma", "sum_rate"), ("tdma", "min_rate")])
def test_awkward_rooms(name, access, objective):
    scenario = awkward(name, access, objective)
    assert_sound(scenario, pw.place(scenario))


@pytest.mark.parametrize(("access", "objective"), MODES)
def test_a_channel_table_for_one_user_of_two(access, objective, tmp_path):
    scenario = network(1, 1, (1, 2), top={"access": access, "objective": objective}, pinches=2)
    x = np.arange(1, 16) / 2
    (a,) = oracle.response(scenario, x) * np.exp(2j * np.pi * 1.4 * x / oracle.WAVELENGTH)
    (tmp_path / "h.csv").write_text(
        "position,re,im\n" + "".join(f"{p},{h.real},{h.imag}\n" for p, h in zip(x, a, strict=True))
    )
    result = pw.place(scenario | {"user": [{"channel": pw.load_channel(tmp_path / "h.csv")}, scenario["user"][1]]})
    scenario["waveguide"][0]["sites"] = x.tolist()
    assert result.exact == (access != "sdma")
    assert_sound(scenario, result)
    assert result.user_channels[0] == pytest.approx(channels(scenario, result.positions)[0])
    assert result.rate == pytest.approx(pw.place(scenario).rate)
