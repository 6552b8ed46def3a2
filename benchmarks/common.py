"""Set-ups, timing and tables for the benchmarks."""

import time

import numpy as np

import pinchwave as pw


def room(pinches=16, length=20, user=None, **guide):
    """The set-up of arXiv:2509.02166."""
    guide = {"length": length, "height": 4, "n_eff": 1.4, "pinches": pinches} | guide
    user = user or {"center": [10, 0, 0], "count": 2, "span": 0.6}
    return pw.Scenario(frequency=28e9, power_dbm=30, noise_dbm=-90, waveguide=guide, user=user)


def users(count, antennas):
    """Arrays 0.6 m wide, at random places within 3 m to either side of the guide."""
    centres = np.random.default_rng(0).uniform([3, -3, 0], [17, 3, 0], (count, 1, 3))
    return centres + np.outer(np.linspace(-0.3, 0.3, antennas), [1, 0, 0])


def seconds(*jobs, rounds=5):
    """The least time of each job. They take turns, so that a slow spell of the machine hits all alike."""
    best = [np.inf] * len(jobs)
    for _ in range(rounds):
        for n, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[n] = min(best[n], time.perf_counter() - start)
    return best


def duration(value):
    unit, size = next((pair for pair in (("s", 1), ("ms", 1e-3)) if value >= pair[1]), ("µs", 1e-6))
    return f"{float(f'{value / size:.2g}'):g} {unit}"


def table(title, header, rows):
    """Print a Markdown table."""
    print(f"\n{title}\n")
    for row in header, ["---"] * len(header), *rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
