"""`element-wise`: the literature's usual method."""

import numpy as np

from pinchwave._jit import kernel, leaf
from pinchwave._types import Floats, Ints, Singles
from pinchwave.channel.guide import EQUAL, Guide
from pinchwave.channel.link import Link
from pinchwave.lattice.ordered import shares_of
from pinchwave.lattice.table import Table
from pinchwave.lattice.window import FAINT, AmplitudeProfile, lattice
from pinchwave.scenario.constants import SLACK
from pinchwave.search.baselines import coordinate_ascent
from pinchwave.search.link.amplitudes import unit_amplitudes
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .outward import require_count, single_antenna, uniform

_NODES_A_WAVELENGTH = 24
_LEVEL = 0.9  # the grid covers where the amplitude is this share of its best: about 0.45 distances to either side
_MOST_ENTRIES = 5e7  # nodes × (rows + _NODE_MEMORY), which limits a table's memory
_NODE_MEMORY = 6  # a node's working memory, counted in rows
_LEAST_SITES = 4096  # of the strongest, which a sweep covers at no great cost
_DRAWS = 127  # of errors and frequency, as many as `optimal` searches on
_MOST_SWEEPS = 200  # a safeguard: a sweep in which no pinch moves usually ends it
_LEAST_GAIN = 1e-6  # relative; a smaller one may be rounding in the table


def element_wise(problem: Problem, antennas: Floats) -> Placements:
    """Move one pinch at a time to its best grid point until none moves."""
    require_count(*problem.network.feeds)
    if problem.link is None or problem.network.layout.has_two_ports:
        return Placements.joined([coordinate_ascent(problem.at(row)) for row in antennas])
    return Placements(_for_link(problem.link, antennas))


def _for_link(link: Link, antennas: Floats) -> Floats:
    """One link starts from the single-antenna design."""
    if link.table is not None:
        starts = np.tile(link.guide.earliest, (len(antennas), 1))
    else:
        starts = (single_antenna if link.guide.n_eff > 1 else uniform)(link, antennas)
    return np.array([_one(link.at(points), start) for points, start in zip(antennas, starts, strict=True)])


def _one(link: Link, start: Floats) -> Floats:
    guide, profile = link.guide, AmplitudeProfile.of(link, link.paths(_DRAWS))
    if not profile.peak > FAINT:
        return start
    most_nodes = _MOST_ENTRIES / (len(profile.paths.rows) + _NODE_MEMORY)
    if guide.on_sites:
        window = profile.window(profile.level_holding(max(_LEAST_SITES, 4 * guide.pinches)))
        grid = profile.sites_in(window)
        if len(grid) > most_nodes:
            grid = profile.thinned_sites(window, np.diff(window).sum() / most_nodes)
    else:
        window = profile.window(min(_LEVEL, profile.level_holding(3 * guide.pinches)))
        step = max(np.diff(window).sum() / most_nodes, guide.wavelength / _NODES_A_WAVELENGTH)
        grid = np.concatenate(lattice(window, step))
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
    for _ in range(_MOST_SWEEPS):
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
    best, top = own, gain[own] + np.float32(_LEAST_GAIN) * (abs(gain[own]) + np.float32(1))
    for g in range(len(gain)):
        if gain[g] > top and not barred[g]:
            best, top = g, gain[g]
    return best


@leaf
def _add(table: Table, node: int, spacing: float, sign: int, h: Floats, barred: np.typing.NDArray[np.int32]) -> None:
    for part in range(len(h)):
        h[part] += sign * table.parts[part, node]
    g = node
    while g > 0 and table.x[node] - table.x[g - 1] < spacing - SLACK / 2:
        g -= 1
    while g < len(table.x) and table.x[g] - table.x[node] < spacing - SLACK / 2:
        barred[g] += sign
        g += 1


def sweep_in_order(guide: Guide, table: Table, picks: Ints) -> Floats:
    """From the nodes `picks`, move each pinch to its best node between its neighbours, until none moves.

    An adjustable pinch is judged at each node with its best share of the power, and all α are chosen anew after a move.
    """
    picks, shares, x, gap = np.sort(picks), shares_of(guide), table.x, guide.spacing - SLACK / 2
    free = not len(shares)
    alpha = unit_amplitudes(table.parts[:, picks].astype(float)) if free else shares
    for _ in range(_MOST_SWEEPS):
        before, h = picks.copy(), table.parts[:, picks] @ alpha
        for n, own in enumerate(before):
            low = min(int(np.searchsorted(x, x[picks[n - 1]] + gap)), own) if n else 0
            high = np.searchsorted(x, x[picks[n + 1]] - gap, side="right") if n + 1 < len(picks) else len(x)
            span, rest = slice(low, max(high, own + 1)), h - alpha[n] * table.parts[:, own]
            cross, powers = rest @ table.parts[:, span], table.strength[span].astype(float) ** 2
            if free:
                gains = _best_split(float(rest @ rest), cross, powers, max(1 - alpha[n] ** 2, _LEAST_GAIN))
            else:
                gains = alpha[n] * (2 * cross + alpha[n] * powers)
            if gains.max() > gains[own - low] + _LEAST_GAIN * (h @ h):
                picks[n] = low + gains.argmax()
                alpha = unit_amplitudes(table.parts[:, picks].astype(float)) if free else shares
                h = table.parts[:, picks] @ alpha
        if np.array_equal(picks, before):
            break
    return np.asarray(x[picks])


def _best_split(rest: float, cross: Floats, powers: Floats, share: float) -> Floats:
    """The gain with the power split best between one pinch and the others: an eigenvalue of their Gram matrix.

    The others give the gain `rest` from their `share` of the power, and `cross` is Re(hᴴa) with their channel h.
    """
    others = rest / share
    return np.asarray((others + powers) / 2 + np.sqrt((others - powers) ** 2 / 4 + np.maximum(cross, 0) ** 2 / share))
