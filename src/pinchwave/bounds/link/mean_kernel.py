"""The mean of a(x)ᴴa(x′) over errors and a band, which is all that the row bound needs of a(x).

For one antenna, a(x) has a row for every draw. It is the nominal path's phase c(x), times a slow envelope s(x).

1. Choose knots among the nodes, so that s is nearly straight between them (`_knots`).
2. Take the Gram matrix of s at the knots, and measure how far s strays from its chords (`_gram`).
3. Interpolate any row of the kernel from that matrix (`row_at_knots`, `kernel_at`).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pinchwave._jit import inline, leaf
from pinchwave._types import Complexes, Floats, Ints, Records, Singles
from pinchwave.channel.response import Paths, respond
from pinchwave.lattice.window import FAINT, AmplitudeProfile

DRAWS_AT_A_TIME = 256  # so that they stay in the cache, and a single-precision sum over them is off by under 1e-4
STEERING_DRAWS = 100  # to choose the knots by; the error that counts is measured on all draws
CHORD_ERROR = 0.002  # to aim for, relative to the greatest ‖a‖: it adds 0.02 dB where the pinches are in phase
STRAY_OVER_MIDDLE = 2  # a jump or a kink strays at most twice as far from its chord as at the middle; a bend, once
WORK_PER_PRODUCT = 0.25  # for one row and one pair of knots, in BLAS
WORK_PER_RESPONSE = 100  # for one row at a knot and at the middle after it
MAX_GRAM_ENTRIES = 1e7  # at 16 bytes each
SPLIT_SHARE = 0.3  # of the knots, added in one round where the error is greatest


class MeanKernel(NamedTuple):
    """It stands for ã(x), which is c(x) times the chord of s between two knots."""

    gram: Complexes  # (knots + 1, knots + 1, antennas): s(x)ᴴs(x′), and zeros past the last knot
    knots: Ints  # (knots + 1): their nodes, and last the number of nodes
    interval: Ints  # (nodes + 1): the last knot up to each node...
    share: Floats  # (nodes + 1): ...and the share of the way to the next
    carrier: Complexes  # (nodes + 1, antennas): c(x)
    bend: Floats  # (nodes): the bulge of ã on a cell, over the greater ‖s‖ of its two knots
    slip: Floats  # (knots): the most that ã changes from node to node after each, in that unit and up to a common phase
    stray: Floats  # (nodes): the most that ‖a − ã‖ is on the cells on both sides of a node
    least_penalty: Floats  # (knots): on the cells after each, so that a row can pass over them together


def mean_kernel(profile: AmplitudeProfile, paths: Paths, segments: Floats, budget: float) -> MeanKernel | None:
    """The kernel of `paths` on the cells `segments`, with as many knots as it needs or the `budget` allows.

    None if the budget does not cover a knot at each site, or at each end of the profile's segments.
    """
    x, widths, nominal = segments[:, 0].copy(), np.diff(segments)[:, 0], profile.link.nominal.rows
    for_each_row, ends = budget / len(paths.rows), np.flatnonzero(widths == 0)
    squared = min(for_each_row / WORK_PER_PRODUCT, MAX_GRAM_ENTRIES / len(nominal))
    most = int(min(math.sqrt(squared), for_each_row / WORK_PER_RESPONSE))
    knots = np.unique(np.r_[0, ends, ends + 1, np.searchsorted(x, profile.segments[:, 0])].clip(0, len(x) - 1))
    if len(knots) > most:
        return None
    knots = _knots(paths, nominal, segments, knots, most)
    interval = np.searchsorted(knots, np.arange(len(x)), side="right") - 1
    lengths = np.diff(x[knots], append=math.inf).clip(FAINT)[interval]
    share, stray = (x - x[knots][interval]) / lengths, _strays(paths, nominal, segments, knots)[interval]
    wavenumber, across = 2 * np.pi * nominal["per_metre"][0], np.sqrt(nominal["across2"])[:, None].clip(FAINT)
    cosines = (x - nominal["along"][:, None]) / np.hypot(x - nominal["along"][:, None], across)
    chirp = wavenumber * np.minimum(widths / across.min(), 2) * widths  # the most that a cell adds to a carrier's turn
    turn = wavenumber * abs(nominal["n_eff"][0] + cosines).max(axis=0) * widths + chirp
    bend = (turn**2 + chirp + 4 * turn * widths / lengths) / 8
    slip = wavenumber * np.ptp(cosines, axis=0) / 2 * widths + chirp + 2 * widths / lengths
    return MeanKernel(
        np.pad(_gram(paths, nominal, x[knots]), [(0, 1), (0, 1), (0, 0)]),
        np.r_[knots, len(x)],
        np.r_[interval, 0],
        np.r_[share, 0],
        _carriers(nominal, np.r_[x, 0]).T.copy(),
        bend,
        np.maximum.reduceat(slip, knots),
        np.maximum(stray, np.r_[0, stray[:-1]]),
        np.zeros(len(knots)),
    )


def _carriers(nominal: Records, x: Floats) -> Complexes:
    """c(x), shaped (antennas, len(x))."""
    rows = nominal[:, None]
    r = np.sqrt((x - rows["along"]) ** 2 + rows["across2"])
    return np.asarray(np.exp(-2j * np.pi * rows["per_metre"] * (r + rows["n_eff"] * x)))


def _responses(paths: Paths, antennas: int, x: Floats) -> Iterator[Singles]:
    """a(x) as (draws, antennas, 2, len(x)), some draws at a time."""
    for start in range(0, len(paths.rows), DRAWS_AT_A_TIME * antennas):
        some = slice(start, start + DRAWS_AT_A_TIME * antennas)
        parts = np.empty((2 * len(paths.rows[some]), len(x)), np.float32)
        respond(Paths(paths.rows[some], paths.shadows[some], paths.factors), x, parts)
        yield parts.reshape(-1, antennas, 2, len(x))


def _knots(paths: Paths, nominal: Records, segments: Floats, knots: Ints, most: int) -> Ints:
    """Halve the intervals with the greatest error, until all are within `CHORD_ERROR` or there are `most` knots."""
    rows = np.arange(len(paths.rows)).reshape(-1, len(nominal))
    picks = np.random.default_rng(0).permutation(rows)[:STEERING_DRAWS].ravel()
    few = Paths(paths.rows[picks], paths.shadows[picks], paths.factors)
    while True:
        errors = _strays(few, nominal, segments, knots)[:-1] * (np.diff(knots) > 1)
        worst = np.argsort(-errors)[: min(most - len(knots), math.ceil(SPLIT_SHARE * len(knots)))]
        worst = worst[errors[worst] > CHORD_ERROR * math.sqrt(len(picks) / len(paths.rows))]
        if not len(worst):
            return knots
        knots = np.union1d(knots, (knots[worst] + knots[worst + 1]) // 2)


def _strays(paths: Paths, nominal: Records, segments: Floats, knots: Ints) -> Floats:
    """How far s strays from its chord after each knot. It is 0 where no cell follows the knot."""
    x, spans = segments[knots, 0], segments[knots, 1] > segments[knots, 0]
    if not spans.any():
        return np.zeros(len(x))
    x = np.interp(np.arange(2 * len(x) - 1) / 2, np.arange(len(x)), x)
    turn, squares = _carriers(nominal, x).conj().astype(np.complex64), np.zeros(len(knots))
    for parts in _responses(paths, len(nominal), x):
        s = (parts[:, :, 0] + 1j * parts[:, :, 1]) * turn
        off = s[..., 1::2] - (s[..., :-1:2] + s[..., 2::2]) * 0.5
        squares[:-1] += (off.real**2 + off.imag**2).sum(axis=(0, 1))
    return np.asarray(STRAY_OVER_MIDDLE * np.sqrt(squares) * spans)


def _gram(paths: Paths, nominal: Records, x: Floats) -> Complexes:
    """s(x)ᴴs(x′), shaped (len(x), len(x), antennas)."""
    (real, mixed), carriers = np.zeros((2, len(nominal), len(x), len(x))), _carriers(nominal, x)
    for parts in _responses(paths, len(nominal), x):
        for m in range(len(nominal)):
            both = parts[:, m].reshape(-1, len(x))
            real[m] += both.T @ both
            mixed[m] += both[::2].T @ both[1::2]
    gram = (real + 1j * (mixed - mixed.transpose(0, 2, 1))) * carriers[:, :, None] * carriers[:, None].conj()
    return np.ascontiguousarray(gram.transpose(1, 2, 0))


@leaf
def row_at_knots(mean: MeanKernel, node: int, scale: float, row: Complexes) -> None:
    """Write `scale`·ã(x)ᴴs(x′) into `row` (knots + 1, antennas), for x at a node and x′ at each knot."""
    first, second, share = mean.gram[mean.interval[node]], mean.gram[mean.interval[node] + 1], mean.share[node]
    for m in range(row.shape[1]):
        turn = scale * mean.carrier[node, m].conjugate()
        for knot in range(len(row)):
            row[knot, m] = turn * (first[knot, m] + share * (second[knot, m] - first[knot, m]))


@inline
def kernel_at(mean: MeanKernel, row: Complexes, node: int) -> complex:
    """The value of a `row` for x′ at a node."""
    knot, share, total = mean.interval[node], mean.share[node], 0j
    for m in range(row.shape[1]):
        total += (row[knot, m] + share * (row[knot + 1, m] - row[knot, m])) * mean.carrier[node, m]
    return total


@inline
def row_ceiling(mean: MeanKernel, row: Complexes, knot: int) -> float:
    """A ceiling on the modulus of a `row` on the cells after a knot."""
    end, total = knot + (mean.bend[mean.knots[knot]] > 0), 0.0
    for m in range(row.shape[1]):
        first, last = row[knot, m], row[end, m]
        total += math.sqrt(max(first.real**2 + first.imag**2, last.real**2 + last.imag**2))
    return total
