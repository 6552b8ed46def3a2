"""`element-wise`: the literature's usual method."""

import numpy as np

from pinchwave._jit import kernel, leaf
from pinchwave._types import Floats, Ints, Singles
from pinchwave.channel.guide import EQUAL
from pinchwave.channel.link import Link
from pinchwave.lattice.table import Table
from pinchwave.lattice.window import FAINT, AmplitudeProfile, lattice
from pinchwave.search.joint.baselines import coordinate_ascent
from pinchwave.search.link.radiation_sweep import sweep_in_order
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .outward import require_count
from .single_antenna import single_antenna
from .uniform import uniform

_NODES_A_WAVELENGTH = 24
_LEVEL = 0.9  # the grid covers where the amplitude is this share of its best: about 0.45 distances to either side
_MOST_ENTRIES = 5e7
_DRAWS = 127


def element_wise(problem: Problem, antennas: Floats) -> Placements:
    """Move one pinch at a time to its best grid point until none moves."""
    if problem.link is None:
        for guide in range(len(problem.network.feeds)):
            require_count(problem.network.link(guide, 0))
        return Placements.joined([coordinate_ascent(problem.at(row)) for row in antennas])
    return Placements(_for_link(problem.link, antennas))


def _for_link(link: Link, antennas: Floats) -> Floats:
    """One link starts from the single-antenna design."""
    require_count(link)
    if link.table is not None:
        starts = np.tile(link.guide.earliest, (len(antennas), 1))
    else:
        starts = (single_antenna if link.guide.n_eff > 1 else uniform)(link, antennas)
    return np.array([_one(link.at(points), start) for points, start in zip(antennas, starts, strict=True)])


def _one(link: Link, start: Floats) -> Floats:
    guide, profile = link.guide, AmplitudeProfile.of(link, link.paths(_DRAWS))
    if not profile.peak > FAINT:
        return start
    if guide.on_sites:
        window = profile.window(profile.level_holding(max(4096, 4 * guide.pinches)))
        grid = profile.sites_in(window)
        if len(grid) * (len(profile.paths.rows) + 6) > _MOST_ENTRIES:
            grid = profile.thinned_sites(window, np.diff(window).sum() * (len(profile.paths.rows) + 6) / _MOST_ENTRIES)
    else:
        window = profile.window(min(_LEVEL, profile.level_holding(3 * guide.pinches)))
        step = np.diff(window).sum() * (len(profile.paths.rows) + 6) / _MOST_ENTRIES
        grid = np.concatenate(lattice(window, max(step, guide.wavelength / _NODES_A_WAVELENGTH)))
    x = np.unique(np.r_[grid, start])
    table = profile.table(x)
    picks = _sweep(table, np.searchsorted(x, start), guide.spacing)
    return np.sort(x[picks]) if guide.radiation == EQUAL else sweep_in_order(guide, table, picks)


@kernel
def _sweep(table: Table, picks: Ints, spacing: float) -> Ints:
    parts, gain, h = table.parts, table.lines[0][: len(table.x)], np.zeros(len(table.parts))
    barred = np.zeros(len(table.x), np.int32)  # how many pinches are too near each node
    for node in picks:
        _add(table, node, spacing, 1, h, barred)
    for _ in range(200):
        moved = False
        for n in range(len(picks)):
            _add(table, picks[n], spacing, -1, h, barred)
            for g in range(len(gain)):
                gain[g] = table.strength[g] * table.strength[g]
            for part in range(len(h)):
                weight, line = np.float32(2 * h[part]), parts[part]
                for g in range(len(gain)):
                    gain[g] += weight * line[g]
            best = _best(gain, barred, picks[n])
            moved, picks[n] = moved or best != picks[n], best
            _add(table, best, spacing, 1, h, barred)
        if not moved:
            break
    return picks


@leaf
def _best(gain: Singles, barred: np.typing.NDArray[np.int32], own: int) -> int:
    best, top = own, gain[own] + np.float32(1e-6) * (abs(gain[own]) + np.float32(1))
    for g in range(len(gain)):
        if gain[g] > top and not barred[g]:
            best, top = g, gain[g]
    return best


@leaf
def _add(table: Table, node: int, spacing: float, sign: int, h: Floats, barred: np.typing.NDArray[np.int32]) -> None:
    for part in range(len(h)):
        h[part] += sign * table.parts[part, node]
    g = node
    while g > 0 and table.x[node] - table.x[g - 1] < spacing - 5e-10:
        g -= 1
    while g < len(table.x) and table.x[g] - table.x[node] < spacing - 5e-10:
        barred[g] += sign
        g += 1
