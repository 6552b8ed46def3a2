"""The experiments of arXiv:2509.02166, Figs. 2 to 5. docs/reproduction.md gives the assumptions."""

import itertools
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from pinchwave._types import Floats
from pinchwave.bounds.problem import bounds_of
from pinchwave.channel.link import Link
from pinchwave.channel.response import log_slope
from pinchwave.objectives.budget import rate_at
from pinchwave.pipeline.chunks import thread_count
from pinchwave.pipeline.placing import solve
from pinchwave.scenario import Scenario
from pinchwave.search.problem import Problem

METHODS = ("optimal", "sliding-window", "single-antenna", "upper bound")
POWERS_DBM = tuple(range(0, 41, 5))
_POWER_DBM = 30
_EFFORT = 0.25


class Curve(NamedTuple):
    """Rates of each of METHODS, for one panel of a figure."""

    figure: int
    panel: str
    key: str  # what x is
    x: Floats
    rates: dict[str, Floats]


class NextPinch(NamedTuple):
    """Fig. 2: a pinch at x beside one at 10 m. Rows are antennas; gains are relative to that of the first pinch."""

    x: Floats
    phase: Floats
    linear_phase: Floats
    gain: Floats
    total_gain: Floats


def set_up(places: Sequence[float], pinches: int = 16, distance: float = 4, frequency: float = 28e9) -> Scenario:
    """The paper's 20 m guide, with antennas at `places` along it."""
    guide = {"length": 20, "height": distance, "n_eff": 1.4, "pinches": pinches}
    user = {"antennas": [[x, 0, 0] for x in places]}
    keys: dict[str, Any] = {"frequency": frequency, "power_dbm": _POWER_DBM, "noise_dbm": -90}
    keys |= {"waveguide": guide, "user": user}
    return Scenario(**keys)


def pair(offset: float) -> tuple[float, float]:
    """Two antennas `offset` to either side of 10 m."""
    return 10 - offset, 10 + offset


def snrs_db(scenario: Scenario) -> list[float]:
    """The SNR of each of METHODS."""
    bound = bounds_of([Problem.of(scenario)], _EFFORT)[0]
    return [*(snr_db_of(scenario, method) for method in METHODS[:-1]), bound]


def snr_db_of(scenario: Scenario, method: str) -> float:
    """The SNR that a method reaches."""
    problem = Problem.of(scenario)
    return float(solve(problem, problem.antennas[None], method, {}).snr_db[0])


def next_pinch(frequency: float = 5e9) -> NextPinch:
    """Fig. 2, from half a wavelength on. The paper's peak fits 5 GHz."""
    link = Link.of(set_up(pair(0.2), 8, frequency=frequency))
    x = 10 + link.guide.wavelength * np.linspace(0.5, 3.5, 3001)
    first, a = link.response(np.array([10.0])), link.response(x)
    slopes = np.array([[log_slope(row, x[0])[1]] for row in link.nominal.rows])
    phase, gain, unit = -np.angle(a / first), np.abs(first + a) ** 2, np.abs(first) ** 2
    linear = phase[:, :1] + slopes * (x - x[0])
    return NextPinch(x, phase % (2 * np.pi), linear % (2 * np.pi), gain / unit, gain.sum(axis=0) / unit.sum())


def curves() -> list[Curve]:
    """Figs. 3 to 5."""
    distances, powers = np.arange(2.0, 11.0), np.array(POWERS_DBM, float)
    panels: list[tuple[int, str, list[Scenario]]] = [(3, f"N = {n}", [set_up(pair(0.2), n)]) for n in (8, 16, 32)]
    panels += [(4, "M = 2", [set_up(pair(0.3))]), (4, "M = 4", [set_up([9.7, 9.9, 10.1, 10.3])])]
    panels += [(5, f"Δu = {u} m", [set_up(pair(u), distance=d) for d in distances]) for u in (0.2, 0.4)]
    with ThreadPoolExecutor(thread_count(None)) as pool:
        results = pool.map(snrs_db, [scenario for *_, scenarios in panels for scenario in scenarios])
    found = []
    for figure, panel, scenarios in panels:
        snr: Any = np.array(list(itertools.islice(results, len(scenarios)))).T
        key, x, snr = ("distance", distances, snr) if figure == 5 else ("power_dbm", powers, snr + powers - _POWER_DBM)
        found.append(Curve(figure, panel, key, x, dict(zip(METHODS, rate_at(snr), strict=True))))
    return found
