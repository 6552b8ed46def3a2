"""What every objective and every piece of physics promise, in seeded random combinations of them all."""

import numpy as np
import pytest

import pinchwave as pw
from pinchwave.search import outcomes
from pinchwave.search.joint import budget

pytestmark = pytest.mark.filterwarnings("ignore::pinchwave.ScenarioWarning", "error::RuntimeWarning")


def weakest(trial):
    return np.log1p(trial.transmit_snr * (abs(trial.channels) ** 2).sum(axis=(2, 3))).min(axis=1)


def combination(rng):
    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    def sometimes(chance, **keys):
        return keys if rng.random() < chance else {}

    guides = [
        {"feed": [0, 2 * w, 3], "end": [6, 2 * w + one_of(0, 0.5), 3], "n_eff": 1.4, "pinches": one_of(1, 2, 3)}
        | sometimes(0.4, sites=[0.5, 2.2, 3, 4.1, 5.5], pinches=one_of(1, 2, "auto"))
        | sometimes(0.25, segments=2)
        | sometimes(0.3, radiation=one_of("proportional", "adjustable"))
        | sometimes(0.3, keep_out=[[1.9, 2.6]], attenuation_db_per_m=0.5)
        | sometimes(0.1, n_eff_error=0.001, position_error=0.001)
        for w in range(one_of(1, 2))
    ]
    objective = one_of("sum_rate", "min_rate", "min_power", "energy_efficiency", "outage", weakest)
    users = [
        {"center": rng.uniform([0, -2, 0], [6, 4, 0]), "count": one_of(1, 2), "span": 0.2}
        | sometimes(1 if objective in ("min_power", "outage") else 0.3, target_rate=one_of(0.3, 1, 3))
        | sometimes(0.1, location_error=0.01)
        for _ in range(one_of(1, 2, 3))
    ]
    keys = {"frequency": 28e9, "power_dbm": one_of(-10, 20), "noise_dbm": -90, "circuit_power_dbm": 10}
    keys |= {"waveguide": guides, "user": users, "objective": objective}
    keys |= sometimes(0.2, fading={"blockage": 0.1, "blocker_width": 0.5} | sometimes(0.5, rician_k_db=10))
    keys |= sometimes(0.25, obstacle=[{"min": [1, -3, 1.4], "max": [2.5, 6, 1.5]} | sometimes(0.5, loss_db=6)])
    if objective is not weakest:
        access = one_of("tdma", "sdma", "noma", "multicast", "wdma")
        keys |= {"access": access, "feeding": one_of("multiplex", "multiplex", "select", "aggregate")}
        keys |= sometimes(0.3, direction="uplink") | sometimes(0.4 * (access == "sdma"), precoder=one_of("zf", "mrt"))
        keys |= sometimes(0.6 * (access == "tdma"), placement="per_slot", slots=one_of("optimal", "equal"))
    return keys


def sound_combination(seed):
    rng = np.random.default_rng(seed)
    while True:
        try:
            return pw.Scenario(**combination(rng))
        except pw.ScenarioError:
            continue


@pytest.fixture(autouse=True)
def _brief(monkeypatch):
    """These promises do not depend on how long the search is, or on how many draws a mean has."""
    for kind in "_SUM", "_SCHEDULED_SUM", "_FAIR", "_FAIR_UPLINK", "_OWN", "_FADING_LINK", "_RANDOM":
        monkeypatch.setattr(budget, kind, getattr(budget, kind)._replace(budget=5e6, more_at_low_snr=False))
    monkeypatch.setattr(outcomes, "_MOST_DRAWS", 1)
    for lattice in "_NETWORK_LATTICE", "_OUTAGE_LATTICE":
        monkeypatch.setattr(outcomes, lattice, 31)


@pytest.mark.parametrize("seed", range(60))
def test_a_placement_is_feasible_keeps_its_value_and_is_within_the_bound(seed):
    scenario = sound_combination(seed)
    result = pw.place(scenario)
    slots = [True] if result.slot is None else [result.slot == k for k in range(len(scenario.user))]
    lists = [result.positions[slot & (result.waveguide == w)] for slot in slots for w in range(len(scenario.waveguide))]
    assert pw.evaluate(scenario, lists, result.amplitudes).value == pytest.approx(result.value, rel=1e-6)
    if scenario.objective is not weakest and result.feasible:
        sign = -1 if scenario.objective in ("min_power", "outage") else 1
        assert sign * (pw.rate_bound(scenario, effort=0.01) - result.value) > -1e-9
