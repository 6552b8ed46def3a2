import itertools

import numpy as np
import oracle
import pytest

import pinchwave as pw

WALK = np.linspace([10, 1, 0], [10.8, 1.2, 0], 41)
BOX = {"min": [10.2, -3, 2], "max": [10.6, 3, 2.2], "loss_db": 20}
ROOMS = {
    "open": {},
    "loss": {"attenuation_db_per_m": 1, "min_spacing": 0.02},
    "zones": {"keep_out": [[10.05, 10.053], [10.1, 10.4]]},
    "sites": {"sites": {"step": 0.002}},
    "obstacle": {"top": {"obstacle": [BOX]}},
    "proportional": {"radiation": "proportional"},
}


def at(room, center):
    antennas = np.array(room["user"][0]["antennas"])
    return room | {"user": [{"antennas": (antennas - antennas.mean(axis=0) + center).tolist()}]}


@pytest.mark.parametrize("name", ROOMS)
@pytest.mark.parametrize(("method", "speed"), [("track", 0.05), ("track", 0.25), ("track", 4), ("chase", 0.25)])
def test_every_step_keeps_the_rules(name, method, speed):
    room = oracle.room(pinches=6, **ROOMS[name])
    run = pw.track(room, WALK[:12] if method == "chase" else WALK, 0.02, speed, method)
    moves = np.abs(np.diff(run.positions, axis=0))
    assert moves.max() <= speed * 0.02 + 2e-12
    assert all(oracle.feasible(room, x) for x in run.positions)
    assert run.moved == pytest.approx([0, *moves.sum(axis=1)])
    assert run.snr_db[-1] == pytest.approx(pw.evaluate(at(room, run.path[-1]), run.positions[-1]).snr_db)


def test_track_is_the_tracker_and_starts_from_optimal():
    room, intervals = oracle.room(), np.random.default_rng(0).uniform(0.005, 0.04, 40)
    run, tracker = pw.track(room, WALK, intervals), pw.Tracker(room)
    assert np.array_equal(run.positions, [tracker.step(*now) for now in zip(WALK, [None, *intervals], strict=True)])
    assert run.positions[0] == pytest.approx(pw.place(at(room, WALK[0])).positions)
    assert (np.abs(np.diff(run.positions, axis=0)).max(axis=1) <= 0.25 * intervals + 1e-12).all()
    assert run.snr_db[20] == pytest.approx(oracle.snr_db(at(room, WALK[20]), run.positions[20]))


@pytest.mark.parametrize("name", ["open", "zones"])
def test_fast_actuators_reach_optimal(name):
    room = oracle.room(pinches=6, **ROOMS[name])
    best = [pw.place(at(room, center)).snr_db for center in WALK[:5]]
    assert pw.track(room, WALK[:5], max_speed=np.inf).snr_db == pytest.approx(best)


def test_a_step_is_near_the_best_within_reach():
    room = oracle.room(pinches=2)
    run = pw.track(room, WALK[:6], max_speed=0.05)
    for before, center, snr in zip(run.positions, WALK[1:], run.snr_db[1:], strict=False):
        trials = (before + move for move in itertools.product(np.linspace(-1e-3, 1e-3, 9), repeat=2))
        assert snr > max(oracle.snr_db(at(room, center), x) for x in trials if oracle.feasible(room, x)) - 0.05


def test_pinches_drift_to_a_user_who_has_stopped_and_then_rest():
    room, path = oracle.room([[10, 0, 0]]), np.array([[10, 0, 0]] + [[12, 0, 0]] * 700)
    run = pw.track(room, path)
    assert run.snr_db[-1] > pw.place(at(room, path[-1])).snr_db - 0.05 > run.snr_db[1] + 0.5
    assert run.moved[-50:].sum() < 1e-3


def test_pinches_do_not_travel_for_nothing():
    assert not pw.track(oracle.room(), [[10, 0, 0]] * 100).moved.any()
    room, path = oracle.room([[10, 0, 0]]), [[10, 0, 0]] + [[10.3, 0, 0]] * 200
    run = pw.track(room, path)
    assert run.snr_db[-1] > pw.place(at(room, path[-1])).snr_db - 0.01
    assert run.moved.sum() < 0.8 * 0.3 * run.positions.shape[1]  # the last of the way gains nothing


def test_tracking_beats_chasing_and_standing_still():
    guide, chase, static = (pw.track(oracle.room(), WALK, method=name) for name in ("track", "chase", "static"))
    assert guide.rate.mean() > max(chase.rate.mean(), static.rate.mean()) + 2
    assert not static.moved.any()


def test_wide_gaps_are_not_crossed():
    assert not pw.track(oracle.room(pinches=4, sites={"step": 0.05}), WALK).moved.any()
    run = pw.track(oracle.room(pinches=4, keep_out=[[10.5, 10.6]]), [[10, 0, 0]] + [[13, 0, 0]] * 200)
    assert 10.45 < run.positions.max() <= 10.5


@pytest.mark.parametrize(
    "changes",
    [
        {"pinches": "auto", "sites": [9.9, 9.91, 9.92, 10.0, 10.01, 10.1]},
        {"pinches": 4, "radiation": "adjustable"},
        {"pinches": 4, "user": {"location_error": 0.01}, "position_error": 2e-4},
    ],
)
def test_other_hardware_starts_from_optimal_and_beats_standing_still(changes):
    room, path = oracle.room(**changes), WALK[:8] - WALK[0] + [10, 0, 0]
    run, first = pw.track(room, path, max_speed=1), pw.place(room)
    assert run.positions[0] == pytest.approx(first.positions)
    assert run.snr_db[0] == pytest.approx(first.snr_db)
    assert run.snr_db.mean() > pw.track(room, path, method="static").snr_db.mean()


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"path": WALK[:, :2]}, "path"),
        ({"path": [[10, 0, np.nan]]}, "path"),
        ({"path": [[10, 0, 4]]}, "path"),
        ({"interval": 0}, "interval"),
        ({"interval": [0.02] * 41}, "interval"),
        ({"max_speed": -1}, "max_speed"),
        ({"method": "chse"}, "method"),
        ({"scenario": oracle.room(segments=2)}, "waveguide[0].segments"),
        ({"scenario": oracle.room() | {"user": [{"center": [1, 0, 0]}] * 2}}, "user"),
    ],
)
def test_bad_input_is_refused_by_name(changes, key):
    with pytest.raises(pw.ScenarioError) as refusal:
        pw.track(**{"scenario": oracle.room(), "path": WALK} | changes)
    assert refusal.value.key == key


def best_points_in_turn(room, start, reach):
    x, gap = start.copy(), oracle.spacing(room)
    for n in list(range(len(x))) * 4:
        low = max(start[n] - reach, x[n - 1] + gap if n else 0)
        high = min(start[n] + reach, x[n + 1] - gap if n + 1 < len(x) else 20)
        grid = np.append(np.linspace(low, high, int(8 + 12 * (high - low) / gap)), x[n])
        others = oracle.response(room, np.delete(x, n)).sum(axis=1, keepdims=True)
        x[n] = grid[np.linalg.norm(others + oracle.response(room, grid), axis=0).argmax()]
    return x


@pytest.mark.parametrize("speed", [0.05, 0.25, 1])
def test_tracking_is_no_worse_than_moving_each_pinch_in_turn(speed):
    room = oracle.room(pinches=8)
    run = pw.track(room, WALK, max_speed=speed)
    x, snrs = run.positions[0], []
    for center in WALK[1:]:
        x = best_points_in_turn(at(room, center), x, speed * 0.02)
        snrs.append(oracle.snr_db(at(room, center), x))
    assert run.snr_db[1:].mean() > np.mean(snrs) - 0.05


def test_the_drift_does_not_stall_with_several_antennas():
    run = pw.track(oracle.room(), [[10, 0, 0]] + [[12, 0, 0]] * 300, max_speed=1)
    assert run.positions[-1].mean() == pytest.approx(12, abs=0.7)
