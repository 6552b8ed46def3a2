"""The time of `optimal` in every kind of room, and of the first command, in units of B.

B is the time of the NumPy element-wise search for the ideal link, in the same run.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import baselines
import numpy as np
from common import duration, room, seconds, table, users
from random_rooms import DROPS, random_room

import pinchwave as pw

BASELINE_USERS = 10
ROOMS = {"certain": 120, "errors": 60, "fading": 45}  # of each kind in the spread


def baseline():
    """A job that takes BASELINE_USERS times B."""
    links = [baselines.Link(room(), points) for points in users(BASELINE_USERS, 2)]
    return lambda: list(map(baselines.element_wise, links))


def in_b(value, b):
    return f"{float(f'{value / b:.2g}'):,g} B" if value > b / 1.5 else f"B/{b / value:.3g}"


def several(guides, pinches, count, antennas, drops, **keys):
    """A scenario with several users, and drops of them in a room of 20 × 10 m."""
    ys = (np.arange(guides) + 0.5) * 10 / guides - 5
    tables = [{"feed": [0, y, 3], "end": [20, y, 3], "n_eff": 1.4, "pinches": pinches} for y in ys]
    centres = np.random.default_rng(1).uniform([1, -5, 0], [19, 5, 0], (drops, count, 1, 3))
    points = centres + np.outer(np.arange(antennas), [0.2, 0, 0])
    people = [{"antennas": own} for own in points[0]]
    return pw.Scenario(frequency=28e9, power_dbm=30, noise_dbm=-90, waveguide=tables, user=people, **keys), points


def cases():
    over = np.random.default_rng(0).uniform([9.5, -1, 0], [10.5, 1, 0], (200, 1, 3)) + np.outer([-0.3, 0.3], [1, 0, 0])
    shaky = {"center": [10, 0, 0], "count": 2, "span": 0.6, "location_error": 0.02}
    zones = [[x + 0.4, x + 0.6] for x in range(20)]
    return {
        "the ideal link": (room(), users(2000, 2)),
        "keep-out zones of 20 cm every metre": (room(keep_out=zones), users(200, 2)),
        "an obstacle over the user": (room().replace(obstacle={"min": [9.5, -2, 2], "max": [10.5, 2, 2.1]}), over),
        "an obstacle that shades nothing": (
            room().replace(obstacle={"min": [9, 5, 0], "max": [10, 6, 1]}),
            users(1000, 2),
        ),
        "4 pinches on 41 sites": (room(4, sites={"step": 0.5}), users(200, 2)),
        "16 pinches on 401 sites": (room(sites={"step": 0.05}), users(30, 2)),
        '"auto" on 401 sites': (room("auto", sites={"step": 0.05}), users(10, 2)),
        "2 cm of location error": (room(user=shaky), users(10, 2)),
        "a 400 MHz band": (room().replace(bandwidth=4e8), users(10, 2)),
        "TDMA min_rate, one pinch, five users": several(1, 1, 5, 1, 50, objective="min_rate"),
        "SDMA min_rate, two guides of one pinch, two users": several(2, 1, 2, 1, 30, objective="min_rate"),
        "SDMA sum_rate, four guides of 8 pinches, four users": several(4, 8, 4, 1, 6),
        "the same with two antennas each": several(4, 8, 4, 2, 6),
    }


def speed():
    unit, rows, threaded = baseline(), [], []
    for name, (scenario, points) in cases().items():
        jobs = [partial(pw.place_many, scenario, points, threads=threads) for threads in (1, 2)]
        b, one = seconds(unit, jobs[0], rounds=4)
        rows.append([name, duration(one / len(points)), in_b(one / len(points), b / BASELINE_USERS)])
        if len(scenario.user) > 1:
            jobs = [partial(job.func, scenario, np.concatenate([points] * 4), **job.keywords) for job in jobs]
            threaded.append([name, f"{np.divide(*seconds(*jobs, rounds=3)):.2f}×"])
    table("One placement", ["case", "time", "in B"], rows)
    table("Two threads against one", ["case", "speed"], threaded)


def spread():
    unit, rows = baseline(), []
    for kind, count in ROOMS.items():
        times, b = [], np.inf
        for seed in range(count):
            scenario, points = random_room(kind, seed)
            with warnings.catch_warnings(action="ignore", category=pw.ScenarioWarning):
                times += seconds(partial(pw.place_many, scenario, points, threads=1), rounds=2)
            if seed % 10 == 0:
                b = min(b, *seconds(unit, rounds=1))
        quantiles = np.percentile(times, [50, 90]) / DROPS[kind]
        rows.append([kind, count, *(f"{duration(t)}, {in_b(t, b / BASELINE_USERS)}" for t in quantiles)])
    table("One placement in random rooms", ["kind", "rooms", "median", "90th percentile"], rows)


def first_run():
    examples, rows = Path(__file__).parent.parent / "examples", []
    with tempfile.TemporaryDirectory() as cache:
        for words in "place room.toml", "place room.toml", "compare room.toml", "place two-users.toml":
            command, start = [sys.executable, "-m", "pinchwave", *words.split()], time.perf_counter()
            subprocess.run(
                command, cwd=examples, env=os.environ | {"NUMBA_CACHE_DIR": cache}, capture_output=True, check=True
            )
            took = time.perf_counter() - start
            rows.append([f"`pinchwave {words}`", duration(took), in_b(took, seconds(baseline())[0] / BASELINE_USERS)])
    table("From an empty cache, one command after another", ["command", "time", "in B"], rows)
