"""The factor on a link's paths as data: a table along the guide for each antenna, which kernels interpolate linearly.

Searches and bounds know a `PathFactor` by this table alone. Results are scored on the factor itself.

Nodes are evenly spaced in t = y/(|y| + d), where y runs along the guide from its nearest point to the antenna, and d is
the distance there. That is nearly even in angle, so a pattern needs few nodes however long the guide is.
A factor that is not smooth gets the finest table at once, with a d so large that the nodes are nearly even in y.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pinchwave._jit import inline, leaf
from pinchwave._types import Complexes, Floats, Records

from .equation import Factors, point_on
from .guide import Guide

_GRID_FIELDS = [
    ("centre", float),  # the metres from the feed at which y is 0
    ("width", float),  # d
    ("low", float),  # t at the first node
    ("density", float),  # nodes for each unit of t
    ("error", float),  # the most by which the factor may differ from the table
    ("first", np.int64),  # the index of the first node's sample
    ("nodes", np.int64),
]
GRID = np.dtype((np.record, _GRID_FIELDS))

_FIRST_INTERVALS = 64  # enough for a beam of 10 dBi; they are doubled until the table is within the tolerance
_TOLERANCE = 2e-3  # of the antenna's greatest factor: it adds at most 0.02 dB to a bound
_FINEST_STEP = 1 / 24  # wavelengths near the antenna, past which a jump in the factor is not located more closely
_MOST_INTERVALS = 2**17  # 2 MB for an antenna
_MOST_FINE_SAMPLES = 2**22  # 64 MB for all of a link's antennas, where the factor is not smooth
_PATHS_A_CALL = 2**14  # of such a factor, or one antenna's if that is more, so that its working memory stays small


class FactorTable(NamedTuple):
    """The tables of some antennas. There are none if the factor is 1."""

    grids: Records  # (antennas) of GRID
    samples: Complexes


NO_FACTORS = FactorTable(np.empty(0, GRID), np.empty(0, complex))


def tabulate(
    factors: Factors, guide: Guide, antennas: Floats, draws: Sequence[tuple[Floats, float]] = ()
) -> FactorTable:
    """The tables for `antennas` (antennas, 3). Each depends on its own antenna alone.

    The stated error also covers the factor in each of `draws`: a shift of the antennas, and a wavelength.
    """
    grids, left, found = np.zeros(len(antennas), GRID), np.arange(len(antennas)), []
    centre = ((antennas - guide.feed) * guide.axis).sum(axis=1).clip(0, guide.length)
    width = np.sqrt(((antennas - point_on(guide, centre)) ** 2).sum(axis=1)).clip(guide.wavelength)
    low, high = (y / (abs(y) + width) for y in (-centre, guide.length - centre))
    finest = np.minimum((high - low) * width / (_FINEST_STEP * guide.wavelength), _MOST_INTERVALS)
    intervals, first = _FIRST_INTERVALS, 0
    while len(left):
        t = low[left, None] + (high - low)[left, None] * (np.arange(intervals + 1) / intervals)
        pinch, own = point_on(guide, centre[left, None] + width[left, None] * t / (1 - abs(t))), antennas[left, None]
        values = factors.between(guide, pinch, own, guide.wavelength)
        error = abs(np.diff(values, 2)).max(axis=1) / 2  # four times that of a smooth factor, and twice that at a kink
        done = (error <= _TOLERANCE * abs(values).max(axis=1)) | (intervals >= finest[left])
        drawn = (factors.between(guide, pinch, own + shift, wavelength) for shift, wavelength in draws)
        error += np.max([abs(other - values).max(axis=1) for other in drawn], axis=0) if draws else 0.0
        rows = left[done]
        grids["error"][rows], grids["nodes"][rows] = error[done], intervals + 1
        grids["first"][rows] = first + (intervals + 1) * np.arange(len(rows))
        found.append(values[done].ravel())
        left, intervals, first = left[~done], 2 * intervals, first + len(found[-1])
    grids["centre"], grids["width"], grids["low"] = centre, width, low
    grids["density"] = (grids["nodes"] - 1) / (high - low)
    return FactorTable(grids, np.concatenate(found))


def tabulate_finely(
    factors: Factors, guide: Guide, antennas: Floats, wavelengths: Floats, stretch: tuple[float, float]
) -> FactorTable:
    """The finest tables on a `stretch`, since a coarse one could miss a narrow feature. They state no error.

    `antennas` (rows, 3) may be draws, each with its own of `wavelengths` (rows).
    """
    start, end = max(stretch[0] - guide.wavelength, 0.0), min(stretch[1] + guide.wavelength, guide.length)
    most, step = min(_MOST_INTERVALS, _MOST_FINE_SAMPLES // len(antennas)), _FINEST_STEP * guide.wavelength
    nodes, width = min(math.ceil((end - start) / step), most) + 1, most * step / 2  # so the step at y = 0 is kept
    grids, samples = np.zeros(len(antennas), GRID), np.empty((len(antennas), nodes), complex)
    centre = ((antennas - guide.feed) * guide.axis).sum(axis=1).clip(start, end)
    low, high = (y / (abs(y) + width) for y in (start - centre, end - centre))
    for rows in np.array_split(np.arange(len(antennas)), min(1 + samples.size // _PATHS_A_CALL, len(antennas))):
        t = np.linspace(low[rows], high[rows], nodes).T
        pinch = point_on(guide, (centre[rows, None] + width * t / (1 - abs(t))).clip(start, end))
        wavelength = wavelengths[rows, None] if np.ptp(wavelengths) else float(wavelengths[0])
        samples[rows] = factors.between(guide, pinch, antennas[rows, None], wavelength)
    grids["centre"], grids["width"], grids["low"], grids["density"] = centre, width, low, (nodes - 1) / (high - low)
    grids["first"], grids["nodes"] = nodes * np.arange(len(antennas)), nodes
    return FactorTable(grids, samples.ravel())


def joined(tables: Sequence[FactorTable]) -> FactorTable:
    """Tables as one, with their antennas in turn."""
    grids = np.concatenate([table.grids for table in tables], dtype=GRID)
    starts = np.cumsum([0, *(len(table.samples) for table in tables[:-1])])
    grids["first"] += np.repeat(starts, [len(table.grids) for table in tables])
    return FactorTable(grids, np.concatenate([table.samples for table in tables]))


@inline
def _place(grid: Any, x: float) -> tuple[int, float]:
    """The index of the last sample before x, and the share of the way to the next."""
    y = x - grid.centre
    place = (y / (abs(y) + grid.width) - grid.low) * grid.density
    place = min(place, grid.nodes - 1.0) if place > 0 else 0.0
    node = min(int(place), grid.nodes - 2)
    return grid.first + node, place - node


@inline
def factor_at(table: FactorTable, antenna: int, x: float) -> complex:
    """The table's value at x."""
    node, share = _place(table.grids[antenna], x)
    return complex(table.samples[node] + share * (table.samples[node + 1] - table.samples[node]))


@inline
def slope_at(table: FactorTable, antenna: int, x: float) -> complex:
    """Its derivative, for each metre."""
    grid = table.grids[antenna]
    node, t_per_metre = _place(grid, x)[0], grid.width / (abs(x - grid.centre) + grid.width) ** 2
    return complex((table.samples[node + 1] - table.samples[node]) * (grid.density * t_per_metre))


@leaf
def limits_on(table: FactorTable, antenna: int, low: float, high: float) -> tuple[float, float]:
    """Ceilings on the size of the table's value and of its derivative, from `low` to `high`."""
    grid, step = table.grids[antenna], 0.0
    first, last = _place(grid, low)[0], _place(grid, high)[0]
    size = max(_power(factor_at(table, antenna, low)), _power(factor_at(table, antenna, high)))
    for node in range(first + 1, last + 1):
        size = max(size, _power(table.samples[node]))
    for node in range(first, last + 1):
        step = max(step, _power(table.samples[node + 1] - table.samples[node]))
    return math.sqrt(size), math.sqrt(step) * grid.density / grid.width


@inline
def _power(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag
