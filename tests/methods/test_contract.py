"""What every method promises."""

import numpy as np
import oracle
import pytest
from awkward import AWKWARD, PLACERS

import pinchwave as pw
from pinchwave.methods.catalogue import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::pinchwave.ScenarioWarning")
QUICK = {"particle-swarm": {"particles": 6, "iterations": 3}}  # options that shorten a slow method


@pytest.mark.parametrize("method", PLACERS)
def test_feasible_in_random_rooms(method):
    for seed in range(60):
        scenario = oracle.random_room(seed, hardware=seed % 2)
        assert oracle.feasible(scenario, pw.place(scenario, method, **QUICK.get(method, {})).positions), seed


@pytest.mark.parametrize("method", PLACERS)
@pytest.mark.parametrize("name", AWKWARD)
def test_feasible_in_awkward_rooms(method, name):
    result = pw.place(AWKWARD[name], method, **QUICK.get(method, {}))
    assert oracle.feasible(AWKWARD[name], result.positions)
    assert pw.evaluate(AWKWARD[name], result.positions[::-1]).rate == result.rate >= 0


@pytest.mark.parametrize("method", METHODS)
def test_place_many_is_place_for_each_on_any_threads(method):
    antennas = np.random.default_rng(1).uniform([-1, -3, 0], [21, 3, 1], (9, 1, 3)) + [[0, 0, 0], [0.3, 0.1, 0]]
    options = QUICK.get(method, {})
    one, three = (pw.place_many(oracle.room(), antennas, method, threads=threads, **options) for threads in (1, 3))
    assert one.to_dict() == three.to_dict()
    for b, points in enumerate(antennas):
        alone = pw.place(oracle.room(points), method, **options)
        assert (one.positions[b] == alone.positions).all()
        assert (one.snr_db[b], one.rate[b]) == (alone.snr_db, alone.rate)


def test_own_function_sees_each_scenario_and_its_options():
    def above(scenario, shift=0.0):
        guide = scenario.waveguide[0]
        return scenario.user[0].center[0] + shift + guide.min_spacing * np.arange(guide.pinches)

    result = pw.place_many(oracle.room(), [[[3, 0, 0]], [[5, 1, 0]]], above, shift=0.5)
    assert result.method == "above"
    assert result.positions[:, 0].tolist() == [3.5, 5.5]
    with pytest.raises(pw.ScenarioError, match=r"positions from above.*off the guide"):
        pw.place(oracle.room(), above, shift=10)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "slidingwindow"}, "did you mean 'sliding-window'"),
        ({"method": "uniform", "candidates": 3}, "not an option of uniform"),
        ({"method": "greedy", "candidates": 0}, "out of range"),
        ({"method": "particle-swarm", "particles": 0}, "out of range"),
        ({"threads": 0}, "out of range"),
        ({"antennas": np.zeros((3, 3))}, "shape"),
        ({"antennas": [[[1, np.nan, 0]]]}, "NaN"),
        ({"antennas": [[[1, 0, 4]]]}, "on waveguide"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(pw.ScenarioError, match=cause):
        pw.place_many(oracle.room(), **({"antennas": [[[1, 0, 0]]], "method": "uniform"} | arguments))
