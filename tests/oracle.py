"""The model again in plain NumPy, on plain dicts, sharing no code with the package."""

import numpy as np

C = 299_792_458.0
WAVELENGTH = C / 28e9


def room(antennas=((9.7, 0, 0), (10.3, 0, 0)), *, height=4, length=20, user=None, top=None, **guide):
    """The paper's set-up as a dict, with changes."""
    guide = {"feed": [0, 0, height], "end": [length, 0, height], "n_eff": 1.4, "pinches": 16} | guide
    user = {"antennas": np.asarray(antennas, float).tolist()} | (user or {})
    return {"frequency": 28e9, "power_dbm": 30, "noise_dbm": -90, "waveguide": [guide], "user": [user]} | (top or {})


def random_room(seed, *, pinches=(1, 2, 3, 8, 17), hardware=False, **changes):
    """A tilted guide, an uneven array that may lie past the guide's ends, and any spacing."""
    rng = np.random.default_rng(seed)
    frequency, length = rng.choice([5e9, 15e9, 28e9]), rng.uniform(5, 12)
    axis = np.array([1, *rng.uniform(-0.15, 0.15, 2)])
    axis /= np.linalg.norm(axis)
    feed = np.array([*rng.uniform(-5, 5, 2), 4])
    along = rng.choice([-0.4, 0.02, length + 0.4, *rng.uniform(1, length - 1, 5)])
    centre = feed + along * axis + [0, rng.uniform(-3, 3), -rng.uniform(2, 4)]
    antennas = centre + rng.uniform(-0.5, 0.5, (rng.integers(1, 5), 3)) * [1, 1, 0.1] * rng.choice([0.02, 0.5, 3])
    guide = {"feed": feed.tolist(), "end": (feed + length * axis).tolist(), "pinches": int(rng.choice(pinches))}
    guide |= {
        "n_eff": rng.choice([1.2, 1.4, 1.8, 3.1]),
        "min_spacing": rng.choice([0, 0.1, 0.5, 0.5, 0.5, 2.3]) * C / frequency,
    }
    top = {"frequency": frequency}
    if hardware:
        middle = np.clip(along, 0.2, length - 0.2)
        box = (centre + feed + middle * axis) / 2
        extras = {
            "attenuation_db_per_m": rng.choice([0.08, 1.3]),
            "keep_out": [[middle - rng.uniform(0, 0.5), middle + rng.uniform(0.01, 0.5)]],
            "sites": {"step": rng.choice([0.004, 0.05])},
        }
        guide |= {key: value for key, value in extras.items() if rng.random() < 0.5}
        if rng.random() < 0.5:
            loss = {"loss_db": 6} if rng.random() < 0.5 else {}
            top["obstacle"] = [{"min": (box - [0.2, 1, 0.1]).tolist(), "max": (box + [0.2, 1, 0.1]).tolist()} | loss]
    return room(antennas, top=top, **(guide | changes))


def length(scenario, guide=0):
    table = scenario["waveguide"][guide]
    return np.linalg.norm(np.subtract(table["end"], table["feed"]))


def spacing(scenario, guide=0):
    return scenario["waveguide"][guide].get("min_spacing", C / scenario["frequency"] / 2)


def response(scenario, x, guide=0, user=0, *, antennas=None, frequency=None):
    """a(x), shaped (antennas, positions)."""
    table, x = scenario["waveguide"][guide], np.asarray(x, float)
    antennas = np.array(scenario["user"][user]["antennas"] if antennas is None else antennas, float)[:, None]
    rays = table["feed"] + np.outer(x / length(scenario, guide), np.subtract(table["end"], table["feed"])) - antennas
    r, wavelength = np.linalg.norm(rays, axis=2), C / (scenario["frequency"] if frequency is None else frequency)
    a = wavelength / (4 * np.pi * r) * np.exp(-2j * np.pi * (r + table["n_eff"] * x) / wavelength)
    for box in scenario.get("obstacle", []):
        with np.errstate(divide="ignore", invalid="ignore"):
            planes = np.sort([(box["min"] - antennas) / rays, (box["max"] - antennas) / rays], axis=0)
        inside = planes[0].max(axis=2).clip(0) < planes[1].min(axis=2).clip(None, 1)
        a[inside] *= 10 ** (-box["loss_db"] / 20) if "loss_db" in box else 0
    return a * 10 ** (-table.get("attenuation_db_per_m", 0) * x / 20)


def to_db(scenario, gain):
    with np.errstate(divide="ignore"):
        return scenario["power_dbm"] - scenario["noise_dbm"] + 10 * np.log10(gain)


def snr_db(scenario, x):
    return to_db(scenario, np.linalg.norm(response(scenario, x).sum(axis=1)) ** 2 / len(x))


def allowed(scenario, x, guide=0):
    table = scenario["waveguide"][guide]
    ok = (x > -1e-9) & (x < length(scenario, guide) + 1e-9)
    for low, high in table.get("keep_out", []):
        ok &= (x < low + 1e-9) | (x > high - 1e-9)
    if isinstance(sites := table.get("sites"), dict):
        ok &= np.abs(x - np.round(x / sites["step"]) * sites["step"]) < 1e-9
    elif sites is not None:
        ok &= np.abs(x[:, None] - sites).min(axis=1) < 1e-9
    return ok


def feasible(scenario, x, guide=0):
    table = scenario["waveguide"][guide]
    gap = max(spacing(scenario, guide), 2e-9 if "sites" in table else 0)
    return (
        table["pinches"] in ("auto", len(x)) and allowed(scenario, x, guide).all() and (np.diff(x) > gap - 1e-9).all()
    )


def small_room(seed, **changes):
    """A guide of five wavelengths with up to three pinches, which exhaustive search can cover."""
    rng, end = np.random.default_rng(seed), 5 * WAVELENGTH
    antennas = rng.uniform([-end, -end, 0], [2 * end, end, end], (rng.integers(1, 4), 3))
    guide = {"pinches": int(rng.integers(1, 4)), "n_eff": rng.choice([0.5, 1.0, 1.4, 2.0])}
    guide |= {"min_spacing": rng.choice([0.1, 0.5, 1.3]) * WAVELENGTH, "attenuation_db_per_m": rng.choice([0, 50])}
    guide |= {"keep_out": [[0.4 * end, 0.55 * end]]} if seed % 3 == 0 else {}
    boxes = [{"min": [0, -end, 1.5 * end], "max": [end / 3, end, 1.6 * end], "loss_db": 6}] * (seed % 4 == 0)
    return room(antennas, height=2 * end, length=end, top={"obstacle": boxes}, **guide | changes)


def exhaustive(scenario, grid):
    """The best SNR in dB of all placements on a grid."""
    grid, count = grid[allowed(scenario, grid)], scenario["waveguide"][0]["pinches"]
    picks = np.arange(len(grid))[:, None]
    for _ in range(count - 1):
        rows, later = np.nonzero(grid - grid[picks[:, -1:]] >= spacing(scenario))
        picks = np.column_stack([picks[rows], later])
    return to_db(scenario, sum(np.abs(a[picks].sum(axis=1)) ** 2 for a in response(scenario, grid)).max() / count)


def study(**table):
    """The paper's set-up with random users."""
    region = {"min": [1, -3, 0], "max": [19, 3, 0]}
    return room() | {"study": {"methods": ["uniform"], "drops": 5, "seed": 1, "region": region} | table}


def paper_room(case):
    return room(case["antennas"], height=case["height"], pinches=case["pinches"])
