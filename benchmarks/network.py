"""Several users: the methods in one large room, and how often `optimal` misses in many small ones."""

import time
from functools import partial

import baselines
import numpy as np
from common import duration, seconds, table

import pinchwave as pw

DROPS = 12
ROOMS = 24  # of each kind
RIVALS = [{"seed": seed, "effort": 2} for seed in (1, 2)]
KINDS = {  # a room's keys, and the objectives that its kind takes in turn
    "MRT": ({"access": "sdma", "precoder": "mrt"}, ["sum_rate", "energy_efficiency"]),
    "WDMA": ({"access": "wdma"}, ["sum_rate"]),
    "zero forcing": ({"access": "sdma", "precoder": "zf"}, ["sum_rate", "energy_efficiency"]),
    "multicast": ({"access": "multicast"}, ["energy_efficiency"]),
    "uplink SDMA": ({"access": "sdma", "direction": "uplink"}, ["sum_rate"]),
    "uplink NOMA": ({"access": "noma", "direction": "uplink"}, ["min_rate"]),
    "floors, SDMA": ({"access": "sdma"}, ["sum_rate", "min_power"]),
    "floors, uplink SDMA": ({"access": "sdma", "direction": "uplink"}, ["sum_rate", "energy_efficiency"]),
    "floors, WDMA": ({"access": "wdma"}, ["sum_rate"]),
}


def network():
    guides = [{"feed": [0, y, 3], "end": [20, y, 3], "n_eff": 1.4, "pinches": 8} for y in (-3.75, -1.25, 1.25, 3.75)]
    centres = np.random.default_rng(1).uniform([1, -5, 0], [19, 5, 0], (DROPS, 4, 1, 3))
    figures = []
    for antennas in centres + np.array([[-0.1, 0, 0], [0.1, 0, 0]]):
        users = [{"antennas": points} for points in antennas]
        scenario = pw.Scenario(frequency=28e9, power_dbm=30, noise_dbm=-90, waveguide=guides, user=users)
        jobs = {
            "upper bound": partial(pw.rate_bound, scenario),
            **{name: partial(_rate, scenario, name) for name in ("optimal", "element-wise", "fixed-array")},
            "NumPy element-wise, zero forcing": partial(baselines.zero_forcing, scenario, antennas),
        }
        figures.append([[job() for job in jobs.values()], seconds(*jobs.values(), rounds=2)])
    rates, times = np.mean(figures, axis=0)
    rows = [
        [name, f"{r:.2f}", duration(t), f"{times[-1] / t:.0f}×"] for name, r, t in zip(jobs, rates, times, strict=True)
    ]
    table("4 guides, 4 users", ["method", "sum rate (bit/s/Hz)", "time", "speed against NumPy"], rows)


def _rate(scenario, method):
    return pw.place(scenario, method).rate


def small_room(kind, seed):
    """Two or three guides of one to three pinches, some lossy or with sites, and two to four users."""
    rng, (keys, objectives) = np.random.default_rng([list(KINDS).index(kind), seed]), KINDS[kind]
    length, count, pinches = rng.uniform(6, 20), int(rng.integers(2, 4)), int(rng.integers(1, 4))
    guides = []
    for y in np.linspace(-1, 1, count) * rng.uniform(1, 4):
        height = rng.uniform(2.5, 4)
        guide = {"feed": [0, y, height], "end": [length, y, height], "n_eff": rng.uniform(1.1, 1.8), "pinches": pinches}
        guide |= {"attenuation_db_per_m": rng.uniform(0, 0.6)} if rng.random() < 0.5 else {}
        guides.append(guide | ({"sites": {"step": length / 30}} if rng.random() < 0.25 else {}))
    most = 4 if keys["access"] in ("noma", "multicast") else count  # the others give each user a signal
    users = [{"center": rng.uniform([0, -4, 0], [length, 4, 1]).tolist()} for _ in range(rng.integers(2, most + 1))]
    if kind.startswith("floors"):
        users = [user | {"target_rate": rng.uniform(0.2, 1)} for user in users]
    frequency, objective = float(rng.choice([2.4e9, 6e9, 15e9, 28e9, 60e9])), objectives[seed % len(objectives)]
    power = 20 * np.log10(frequency / 28e9) + rng.uniform(-12, 28)  # one pinch gives about 0 to 40 dB from 6 m
    keys = keys | ({"circuit_power_dbm": power - rng.uniform(0, 15)} if objective == "energy_efficiency" else {})
    return pw.Scenario(
        frequency=frequency, power_dbm=power, noise_dbm=-90, waveguide=guides, user=users, objective=objective, **keys
    )


def _merit(scenario, **options):
    """The value of `optimal`, or the inverse of a least power. It is 0 if a floor is missed."""
    result = pw.place(scenario, **options)
    return result.feasible * (10 ** (-result.value / 10) if scenario.objective == "min_power" else result.value)


def _loss_and_time(scenario):
    best, start = max(_merit(scenario, **options) for options in RIVALS), time.process_time()
    merit = _merit(scenario)
    return 1 - merit / best if best > merit else 0.0, time.process_time() - start


def misses():
    rows = []
    for kind in KINDS:
        losses, times = np.transpose([_loss_and_time(small_room(kind, seed)) for seed in range(ROOMS)])
        rows.append([kind, ROOMS, np.sum(losses > 0.01), f"{losses.max():.2%}", duration(np.median(times))])
    table("optimal against other seeds", ["kind", "rooms", "lose over 1%", "worst loss", "median time"], rows)
