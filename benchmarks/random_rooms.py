"""Seeded random links of the kinds that users bring, to measure speed over a spread instead of on chosen cases."""

import numpy as np

import pinchwave as pw

DROPS = {"certain": 24, "errors": 4, "fading": 2}  # places of the user in a room of each kind


def random_room(kind, seed):
    """A scenario, and antennas (drops, antennas, 3) for `place_many`. Each piece of hardware has its own chance."""
    rng = np.random.default_rng([list(DROPS).index(kind), seed])
    frequency, length, height = (
        float(rng.choice([6e9, 15e9, 28e9, 28e9, 60e9])),
        float(rng.choice([10, 20, 40])),
        rng.uniform(2.5, 5),
    )
    wavelength = 299_792_458 / frequency
    guide = {
        "feed": [0, 0, height],
        "end": [length, 0, height],
        "n_eff": rng.uniform(1.15, 1.6),
        "pinches": int(rng.choice([1, 2, 4, 8, 16, 32])),
    }
    s = {"frequency": frequency, "power_dbm": 20, "noise_dbm": -90, "waveguide": [guide]}
    if rng.random() < 0.5:
        guide["attenuation_db_per_m"] = float(rng.choice([0.08, 0.6, 1.3]))
    if rng.random() < 0.25:
        guide["min_spacing"] = wavelength * float(rng.choice([1, 1.5, 2]))
    if rng.random() < 0.3:
        guide["radiation"] = str(rng.choice(["proportional", "adjustable"]))
    if rng.random() < 0.15:
        guide["keep_out"] = [
            [x, x + rng.uniform(0.05, 0.4)] for x in np.arange(1, length - 1, rng.uniform(1, 3)).tolist()
        ]
    if rng.random() < 0.15:
        guide["sites"] = {"step": length / int(rng.choice([80, 200, 400]))}
        guide.pop("min_spacing", None)
    if rng.random() < 0.25:
        corners = rng.uniform([0, -4, 1.6], [length, 2, 2.0], (int(rng.integers(1, 4)), 3))
        s["obstacle"] = [
            {
                "min": c.tolist(),
                "max": (c + rng.uniform([0.3, 1, 0.1], [4, 6, 0.4])).tolist(),
                "loss_db": rng.uniform(3, 25),
            }
            for c in corners
        ]
    count = int(rng.choice([1, 1, 2, 2, 4, 8]))
    array = np.outer(np.linspace(-0.5, 0.5, count), [float(rng.choice([(count - 1) * wavelength / 2, 0.2, 0.6])), 0, 0])
    drops = array + rng.uniform([0.5, -5, 0], [length - 0.5, 5, 1.5], (DROPS[kind], 1, 3))
    s["user"] = [{"antennas": drops[0].tolist()}]
    if kind == "errors":
        table, key, values = [
            (s["user"][0], "location_error", (0.02, 0.05, 0.2)),
            (s, "bandwidth", (frequency / 280, frequency / 70)),
            (guide, "n_eff_error", (0.001, 0.005)),
            (guide, "position_error", (wavelength / 50, wavelength / 15)),
        ][seed % 4]
        table[key] = float(rng.choice(values))
    if kind == "fading":
        s["fading"] = [
            {"blockage": 0.1},
            {"rician_k_db": 10},
            {"blockage": 0.05, "blocker_width": 0.5, "rician_k_db": 15},
        ][seed % 3]
    return pw.load(s), drops
