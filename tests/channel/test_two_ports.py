"""Pinches that delay and reflect the wave, against a linear system for all waves at once."""

import itertools
import json
from pathlib import Path

import numpy as np
import oracle
import pytest
from scipy.optimize import minimize

import pinchwave as pw

DELAYING = {"through_phase_deg": 21, "attenuation_db_per_m": 0.4, "radiation": "proportional"}
REFLECTING = DELAYING | {"reflection_db": -15}
ANTENNAS, X = [[3.9, 1, 0], [4.2, 1.1, 0.2]], np.array([3.3, 3.91, 4.0, 4.456])


def room(keys, antennas=ANTENNAS, **more):
    return oracle.room(antennas, height=3, length=8, **{"pinches": 4} | keys | more)


def solved(scenario, x, user=0):
    """h, S11 and S21. The unknowns are the waves that reach each pinch from the feed and from the far end."""
    guide, n = scenario["waveguide"][0], len(x)
    passed, turn = 0.1 ** (1 / n), np.exp(-1j * np.radians(guide["through_phase_deg"]))
    rho = 10 ** (guide.get("reflection_db", -np.inf) / 20)
    r, t, taken = -1j * rho * turn, np.sqrt((1 - rho**2) * passed) * turn, np.sqrt((1 - rho**2) * (1 - passed))

    def line(metres):
        return 10 ** (-0.4 * metres / 20) * np.exp(-2j * np.pi * 1.4 * metres / oracle.WAVELENGTH)

    up, down = np.diag(line(np.diff(x)), -1), np.diag(line(np.diff(x)), 1)
    system = np.eye(2 * n) - np.block([[t * up, r * up], [r * down, t * down]])
    forward, backward = np.linalg.solve(system, line(x[0]) * np.eye(2 * n)[0]).reshape(2, n)
    h = oracle.response(scenario, x, user=user) / line(x) @ (taken * (forward + backward))
    return h, (r * forward[0] + t * backward[0]) * line(x[0]), t * forward[-1] * line(8 - x[-1])


def snr_db(scenario, x, user=0):
    return oracle.to_db(scenario, np.linalg.norm(solved(scenario, np.asarray(x), user)[0]) ** 2)


@pytest.mark.parametrize("keys", [DELAYING, REFLECTING])
def test_the_channel_and_the_ports(keys):
    scenario = room(keys)
    (h, s11, s21), result = solved(scenario, X), pw.evaluate(scenario, X)
    assert result.user_channels[0].ravel() == pytest.approx(h, rel=1e-9)
    assert pw.channels(scenario, X[::-1]).ravel() == pytest.approx(h, rel=1e-9)
    assert 10 ** (np.r_[result.s11_db, result.s21_db] / 20) == pytest.approx(np.abs([s11, s21]))


def test_a_through_phase_alone_costs_what_the_closed_form_says():
    ideal = oracle.room([[10, 0, 0]])
    x, phase = pw.place(ideal).positions, np.radians(10)
    loss = pw.evaluate(ideal, x).snr_db - pw.evaluate(oracle.room([[10, 0, 0]], through_phase_deg=10), x).snr_db
    assert loss == pytest.approx(-20 * np.log10(np.sin(8 * phase) / (16 * np.sin(phase / 2))), abs=0.01)


def test_the_fragility_has_the_through_phase_that_costs_one_db(run):
    Path("one.json").write_text(json.dumps(oracle.room([[10, 0, 0]], through_phase_deg=10)))
    phase = np.radians(json.loads(run("place", "one.json", "--json").stdout)["fragility"]["through_phase_deg"])
    assert 20 * np.log10(np.sin(8 * phase) / (16 * np.sin(phase / 2))) == pytest.approx(-1, abs=0.03)
    assert "through_phase_deg is off by 5.9°" in run("place", "one.json").stdout


@pytest.mark.parametrize("more", [{"location_error": 1e-12}, {"position_error": 1e-12}, {"n_eff_error": 1e-14}])
def test_vanishing_randomness_keeps_the_through_phase(more):
    user = {key: more.pop(key) for key in more.keys() & {"location_error"}}
    assert pw.evaluate(room(DELAYING, user=user, **more), X).snr_db == pytest.approx(snr_db(room(DELAYING), X))


@pytest.mark.parametrize("keys", [DELAYING, REFLECTING])
@pytest.mark.parametrize("antennas", [1, 2])
def test_sites_against_all_placements(keys, antennas):
    sites = np.sort(np.random.default_rng(antennas).uniform(3, 5, 16))
    scenario = room(keys, ANTENNAS[:antennas], sites=sites.tolist(), min_spacing=0, pinches=3)
    best = max(snr_db(scenario, x) for x in itertools.combinations(sites, 3))
    assert pw.place(scenario).snr_db == pytest.approx(best, abs=1e-6)
    assert "reflection_db" in keys or best <= pw.bound(scenario, effort=0.1)


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"through_phase_deg": -100},
        {"keep_out": [[3.9, 4.2]], "min_spacing": 0.0076},
        {"radiation": "adjustable"},
        {"user": {"location_error": 0.02}},
        {"top": {"fading": {"blockage": 0.05, "blocker_width": 0.3}}},
        {"pinches": "auto", "min_spacing": 1.1},
    ],
    ids=str,
)
def test_optimal_wins_back_what_a_through_phase_costs(more):
    scenario = room(DELAYING, **{"pinches": 8} | more)
    aware, ideal = pw.place(scenario), pw.place(room(DELAYING, **{"pinches": 8} | more | {"through_phase_deg": 0}))
    assert ideal.rate - 0.05 < aware.rate <= pw.rate_bound(scenario, effort=0.05)
    assert aware.rate > pw.evaluate(scenario, ideal.positions, ideal.amplitudes).rate + 0.2


def test_no_climb_improves_the_design_for_reflecting_pinches():
    scenario = room(REFLECTING, ANTENNAS[:1], pinches=6, min_spacing=0)
    x = pw.place(scenario).positions
    climbed = minimize(lambda mm: -snr_db(scenario, np.sort(x + mm / 1e3)), np.zeros(6), method="Powell")
    assert snr_db(scenario, x) > -climbed.fun - 0.02
    assert snr_db(scenario, x) > snr_db(scenario, pw.place(room(DELAYING, ANTENNAS[:1], pinches=6)).positions) + 0.5


def test_two_users_and_segments():
    scenario = room(REFLECTING, top={"access": "multicast"})
    scenario["user"] = [{"antennas": [point]} for point in ANTENNAS]
    result = pw.place(scenario)
    assert result.snr_db == pytest.approx(min(snr_db(scenario, result.positions, user) for user in (0, 1)))
    joined = room(REFLECTING, segments=2, pinches=2, top={"feeding": "aggregate"})
    ideal = room({"radiation": "proportional"}, segments=2, pinches=2, top={"feeding": "aggregate"})
    assert pw.place(joined).snr_db > pw.evaluate(joined, pw.place(ideal).positions).snr_db


def test_tuning_tracking_and_the_page_know_the_through_phase():
    from pinchwave.plots.maps import radiators_on, snr_elsewhere

    scenario, truth = room(DELAYING, pinches=8), room(DELAYING, np.add(ANTENNAS, [0.02, 0, 0]), pinches=8)
    unsure = room(DELAYING, pinches=8, user={"location_error": 0.02})
    assert snr_db(truth, pw.tune(unsure, lambda x: snr_db(truth, x), 40).positions) > pw.place(truth).snr_db - 0.3
    run = pw.track(scenario, np.mean(ANTENNAS, axis=0) + np.outer(np.arange(6), [0.004, 0, 0]), max_speed=0.5)
    assert run.snr_db[-1] == pytest.approx(snr_db(truth, run.positions[-1]))
    assert run.snr_db[-1] > run.snr_db[0] - 0.2
    reflecting = pw.load(room(REFLECTING))
    source = radiators_on(reflecting, pw.evaluate(reflecting, X), 0, 0, np.ones(1))
    assert snr_elsewhere(reflecting, [source], np.zeros((1, 3))) == pytest.approx(snr_db(room(REFLECTING), X))


def test_a_conventional_array_has_no_two_ports():
    for method in "fixed-array", "central-array":
        assert pw.place(room(REFLECTING), method).snr_db == pw.place(room({}), method).snr_db


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ({"reflection_db": -6, "reflection_phase_deg": 21}, "not passive"),
        ({"reflection_db": None, "reflection_phase_deg": 21}, "needs reflection_db"),
        ({"top": {"bandwidth": 1e8}}, "remove bandwidth"),
        ({"pinches": "auto"}, "auto"),
    ],
)
def test_refusals(more, said):
    with pytest.raises(pw.ScenarioError, match=said):
        pw.load(room(REFLECTING, **more))
