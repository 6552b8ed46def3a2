"""A few rows with the same inner products as the many rows of a link's draws.

A search needs only the mean kernel K(x, x′) = a(x)ᴴa(x′). On a stretch of the guide, that is an integral over two
variables at most, which a quadrature rule takes with about one node for each radian that they turn the phase by.

- The frequency is uniform in the band, and takes Gauss–Legendre nodes (`_uniform_rule`).
- Errors in place and n_eff add a Gaussian length v(x)·z to the path through x, and so damp K by the distance between
  v(x) and v(x′). Where K is not yet 0, that is about the length of the curve v between them. So one Gaussian variable
  that turns the phase as fast along the guide stands for all four (`_equivalent_error`, `_gaussian_rule`).
"""

import math
from functools import cache

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.link import Link
from pinchwave.channel.randomness import index_change
from pinchwave.channel.response import ROW, Paths, shaded_alike
from pinchwave.scenario.constants import SPEED_OF_LIGHT

PROBES = np.linspace(0, 1, 17)  # shares of the stretch at which the rates are fitted; they change slowly
RIDGE = 1e-5  # on a short stretch many fits are as good, and the smallest keeps the phase linear in the error
MAX_MISFIT = 0.1  # of a rate, over the greatest; a placement loses only in the second order of this
GAUSSIAN_REACH = 3.2  # standard deviations that the nodes cover, which leaves out 0.1% of the chance
ALIAS_MARGIN = 3.5  # radians between the stretch and the rule's first alias, which then adds 0.2% to K


def quadrature(link: Link, drawn: Paths, low: float, high: float, most: int) -> Paths | None:
    """Rows that stand for the link's `drawn` paths from `low` to `high`, at `most` so many for each antenna.

    None if that takes more, if no one variable stands for the errors, or if obstacles shade the draws differently.
    """
    nominal, size, per_metre = link.nominal, link.size, 1 / link.guide.wavelength
    if len(link.boxes) and not all(shaded_alike(drawn.shadows[m::size], low, high) for m in range(size)):
        return None
    x = low + (high - low) * PROBES
    offset = x - nominal.rows["along"][:, None]
    r = np.sqrt(offset**2 + nominal.rows["across2"][:, None])
    error, rate, misfit = _equivalent_error(link, x, offset, r)
    turn = 2 * math.pi * per_metre * rate * (high - low)
    band = link.bandwidth / SPEED_OF_LIGHT
    band_turn = math.pi * band * float(np.ptp(r + (link.guide.n_eff + link.dispersion) * x, axis=1).max())
    band_nodes = math.ceil(band_turn / 2 + band_turn ** (1 / 3)) + 1  # past half the turn, the error falls very fast
    reach = math.ceil(GAUSSIAN_REACH * (turn + ALIAS_MARGIN) / (2 * math.pi) - 0.5) if turn else 0
    if misfit > MAX_MISFIT * rate or band_nodes * (2 * reach + 1) > most:
        return None
    (u, band_weights), (z, weights) = _uniform_rule(band_nodes), _gaussian_rule(reach, turn)
    rows = np.empty((len(u), len(z), size), ROW)
    rows[:] = nominal.rows
    rows["along"] += z[:, None] * error[0]
    rows["across2"] = (np.sqrt(rows["across2"]) + z[:, None] * error[1]) ** 2
    rows["n_eff"] += z[:, None] * error[2] + index_change(link.dispersion, band / per_metre * u)[:, None, None]
    rows["per_metre"] += band * u[:, None, None]
    rows["scale"] = np.sqrt(np.outer(band_weights, weights))[..., None] / (4 * math.pi * rows["per_metre"])
    rows["position_error"] = link.position_error
    return nominal._replace(rows=rows.ravel(), shadows=np.tile(nominal.shadows, (len(u) * len(z), 1, 1)))


def _equivalent_error(link: Link, x: Floats, offset: Floats, r: Floats) -> tuple[Floats, float, float]:
    """Changes (3, antennas) in an antenna's place along and across the guide, and in n_eff, that act as the errors do.

    They lengthen the path at the rate ‖v′(x)‖. Also returns the greatest rate, and the most that they miss it by.
    `offset` and `r` (antennas, probes) are the distances from each antenna to `x`, along the guide and in all.
    """
    if not any(link.location_error):
        return np.array([[0.0], [0.0], [link.n_eff_error]]), link.n_eff_error, 0.0
    guide, axis, cosine = link.guide, np.array(link.guide.axis), offset / r
    direction = (guide.feed + x[:, None] * axis - link.antennas[:, None]) / r[..., None]
    turning = (axis - cosine[..., None] * direction) / r[..., None] * link.location_error
    rates = np.sqrt((turning**2).sum(axis=2) + link.n_eff_error**2)
    sine, nearest = np.sqrt(np.maximum(1 - cosine**2, 0.0)), r.min(axis=1)[:, None]
    effects = np.stack([-(sine**2) * nearest / r, -sine * cosine * nearest / r, np.ones_like(r)], axis=1)
    fit = np.linalg.solve(effects @ effects.transpose(0, 2, 1) + RIDGE * len(x) * np.eye(3), effects @ rates[..., None])
    misfit = np.abs((fit * effects).sum(axis=1) - rates).max()
    return np.hstack([fit[:, :2, 0] * nearest, fit[:, 2]]).T, float(rates.max()), float(misfit)


@cache
def _uniform_rule(count: int) -> tuple[Floats, Floats]:
    """Nodes and weights for a variable that is uniform from −½ to ½."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return nodes / 2, weights / 2


def _gaussian_rule(reach: int, turn: float) -> tuple[Floats, Floats]:
    """Even nodes and their weights for exp(j·ω·z) up to ω = `turn`. Gauss–Hermite would need `turn`² nodes."""
    nodes = np.arange(-reach, reach + 1) * 2 * math.pi / (turn + ALIAS_MARGIN)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()
