"""Figs. 2 to 5 of arXiv:2509.02166, and its claims beside what we compute. See docs/reproduction.md for assumptions."""

import itertools
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from pinchwave._types import Floats
from pinchwave.bounds.problem import bounds_of
from pinchwave.channel.budget import rate_at
from pinchwave.channel.link import Link
from pinchwave.channel.response import log_slope
from pinchwave.pipeline.chunks import thread_count
from pinchwave.pipeline.placing import solve
from pinchwave.scenario import Scenario
from pinchwave.search.problem import Problem

METHODS = ("optimal", "sliding-window", "single-antenna", "upper bound")
POWERS_DBM = tuple(range(0, 41, 5))
_POWER_DBM = 30  # at which the claims are checked
_EFFORT = 0.25  # of the bound, which is worked out at 23 points
_OURS, _THEIRS = "sliding-window", "single-antenna"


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


class Claim(NamedTuple):
    """Rates and gains are in bit/s/Hz, at 30 dBm. A gain is that of the paper's method over its benchmark."""

    where: str
    claim: str
    computed: str
    holds: bool


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.2f}" for value in values)


def _rising(values: Floats) -> bool:
    return bool((np.diff(values) > 0).all())


def claims(fig2: NextPinch, curves: list[Curve]) -> list[Claim]:
    """Check the claims. A stated figure holds if ours is within 10% of it; curves meet if within 0.1 bit/s/Hz."""
    return [*_fig2(fig2), *_fig3(*_rates_in(curves, 3)), *_fig4(*_rates_in(curves, 4)), *_fig5(*curves[-2:])]


def _rates_in(curves: list[Curve], figure: int) -> list[Floats]:
    """The rates of the paper's method and of its benchmark in each panel of a figure, at `_POWER_DBM`."""
    at, panels = POWERS_DBM.index(_POWER_DBM), [curve for curve in curves if curve.figure == figure]
    return [np.array([curve.rates[method][at] for curve in panels]) for method in (_OURS, _THEIRS)]


def _fig2(fig2: NextPinch) -> list[Claim]:
    peak, usual = (float(data.x[data.total_gain.argmax()]) for data in (fig2, next_pinch(28e9)))
    error = float(np.abs(np.angle(np.exp(1j * (fig2.phase - fig2.linear_phase))))[:, fig2.x <= peak].max())
    return [
        Claim("Fig. 2", "the gain peaks at 10.043 m, if at 5 GHz", f"{peak:.4f} m", abs(peak - 10.043) < 5e-4),
        Claim("Fig. 2", "the gain peaks at 10.043 m, if at 28 GHz", f"{usual:.4f} m", abs(usual - 10.043) < 5e-4),
        Claim("Fig. 2", "the linear phase model is accurate up to the peak", f"off by {error:.3f} rad", error < 0.1),
    ]


def _fig3(ours: Floats, theirs: Floats) -> list[Claim]:
    literal = np.array([rate_at(snr_db_of(set_up(pair(0.1), count), _THEIRS)) for count in (8, 16, 32)])
    return [
        Claim("Fig. 3", "the method's rate rises with N = 8, 16, 32", _listed(ours), _rising(ours)),
        Claim("Fig. 3", "its gain rises with N", _listed(ours - theirs), _rising(ours - theirs)),
        Claim("Fig. 3", "the benchmark's rate falls with N", _listed(theirs), _rising(-theirs)),
        Claim("Fig. 3", "the same, if Δu is the whole span, as defined", _listed(literal), _rising(-literal)),
    ]


def _fig4(ours: Floats, theirs: Floats) -> list[Claim]:
    two, four = ours - theirs
    both = f"{_listed(ours)}; {_listed(theirs)}"
    return [
        Claim("Fig. 4", "both rates rise from M = 2 to 4", both, _rising(ours) and _rising(theirs)),
        Claim("Fig. 4", "the gain is 4 for M = 2", f"{two:.2f}", bool(abs(two / 4 - 1) < 0.1)),
        Claim("Fig. 4", "the gain is 1.2 for M = 4", f"{four:.2f}", bool(abs(four / 1.2 - 1) < 0.1)),
        Claim("Fig. 4", "the gain is larger for the sparser array", _listed([two, four]), bool(two > four)),
    ]


def _fig5(narrow: Curve, wide: Curve) -> list[Claim]:
    d, theirs = wide.x, wide.rates[_THEIRS]
    meet, last = (float((c.rates[_OURS] - c.rates[_THEIRS])[d == at][0]) for c, at in ((narrow, 6), (wide, 10)))
    rise = max(float(np.diff(curve.rates[_OURS]).max()) for curve in (narrow, wide))
    top = int(theirs.argmax())
    one_hump = 0 < top < len(d) - 1 and _rising(theirs[: top + 1]) and _rising(-theirs[top:])
    shape = ", ".join(f"{theirs[n]:.1f} at {d[n]:g} m" for n in sorted({0, top, int(theirs.argmin()), len(d) - 1}))
    met = d[np.abs(narrow.rates[_OURS] - narrow.rates[_THEIRS]) < 0.1]
    meeting = f"gain {meet:.2f}; " + (f"they meet at {met[0]:g} m" if len(met) else "they never meet")
    return [
        Claim("Fig. 5", "the method's rate only falls with distance", f"largest step {rise:+.2f}", rise < 0),
        Claim("Fig. 5", "Δu = 0.4 m: the benchmark rises, then falls", shape, one_hump),
        Claim("Fig. 5", "Δu = 0.2 m: the two meet at 6 m", meeting, abs(meet) < 0.1),
        Claim("Fig. 5", "Δu = 0.4 m: a gain remains at 10 m", f"gain {last:.2f}", last > 0.1),
    ]
