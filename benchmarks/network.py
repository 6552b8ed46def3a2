"""Four guides of 8 pinches and four users of two antennas."""

from functools import partial

import baselines
import numpy as np
from common import duration, seconds, table

import pinchwave as pw

DROPS = 12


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
