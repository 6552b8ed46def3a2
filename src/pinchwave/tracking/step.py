"""One step of tracking: the best placement that the actuators can reach.

It maximises ‖h‖ + pull·Σ(x_n − start_n). The second term is what moving towards a better place gains in later steps,
by the slope of ‖a‖ towards it (`_mean_steepest_chord`). All pinches feel the same pull: their own would crowd them, and
spoil the spacing that suits several antennas.

1. List nodes within each pinch's reach, and tabulate a(x) on them (`_nodes`).
2. For a unit combiner w, dynamic programming finds the nodes with the best Σ Re(wᴴa) + pull under the spacing rule
   (`best_chain`). Set w = h/‖h‖ and repeat.
3. Start that from combiners with every common phase (`_first_combiners`). Turning the common phase slides all pinches
   together and costs no SNR, so that even a small pull decides between the starts.
4. Polish the best placement by step 2 on ever finer nodes around it, with no pull (`_polish`).
5. Do the same for nodes well ahead, and keep the better (`_worth`). Otherwise the drift stalls: the last placement is
   polished and has its own combiner, which gives it a head start over the other nodes.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Floats
from pinchwave.channel.guide import Guide, nearest
from pinchwave.channel.response import Paths, pass_pinches, respond
from pinchwave.lattice.ordered import best_chain, own_predecessors
from pinchwave.numerics.vector_ops import add_power
from pinchwave.search.link.rule import combine, normalise

WEAR = 0.05  # the share of a pinch's amplitude that a metre of travel must gain; it stops moves that gain nothing
NODES_PER_CYCLE = 8  # of the guide's phase, so that a node is at most 23° from the best phase
MOST_NODES, FEWEST_NODES = 81, 9  # for each pinch; the first bounds a step's time
NODE_BUDGET = 400  # nodes of a pinch times starts, which bounds it too
MOST_STARTS = 16
FAST_WAVELENGTHS = 16  # with a shorter reach, `optimal`'s next placement is seldom within it
ROUNDS = 2  # of step 2 for each start; the polish does the rest
SLIDE = 0.7  # of the nodes' radius, by which step 5 moves ahead; the rest is left for the phases
SLIDE_STARTS = 3  # combiners for step 5, whose nodes span few phases
POLISH_SHRINK = 0.5  # of the polish's radius after each sweep
FAINT = 1e-200  # an amplitude that stands for 0, so that pinches in a full shadow divide by no zero and stay at rest
ROUNDING = 1e-12  # metres by which a spacing may fall short, as between sites that are exactly min_spacing apart
POLISH_NODES = 9  # for a pinch in each sweep
POLISH_SWEEPS = 4  # by when the nodes are under a degree apart
SURVEY_POINTS = 96  # ‖a(x)‖ has no phase, so that a coarse grid shows its peak and the shadows
SURVEY_MARGIN = 3.0  # metres beyond the pinches and the user, to find the end of a shadow
NEAREST_CHORD = 0.1  # metres added to each distance, so that a shadow's edge does not give an unbounded slope


class Reach(NamedTuple):
    """One step's limit, and the size of the search within it."""

    metres: float
    ranges: Floats  # (pinches, 2): how far each pinch can get in any number of such steps
    radius: float  # of each pinch's nodes
    width: int  # their number
    starts: int
    fast: bool  # whether to ask for `optimal`'s placement


def reach_of(guide: Guide, x: Floats, metres: float) -> Reach:
    """The reach of pinches at x that move at most `metres`. They cannot cross a gap that is wider."""
    metres, allowed = min(metres, guide.length), guide.allowed
    gaps = allowed[1:, 0] - allowed[:-1, 1]
    cuts = np.flatnonzero(gaps > metres + ROUNDING)
    lows, highs = allowed[np.r_[0, cuts + 1], 0], allowed[np.r_[cuts, -1], 1]
    stretch = np.searchsorted((lows[1:] + highs[:-1]) / 2, x)
    step = guide.wavelength / max(guide.n_eff, 1.0) / NODES_PER_CYCLE
    if guide.on_sites and len(gaps):
        step = max(step, float(np.median(gaps)))
    radius = min(metres, step * (MOST_NODES - 1) / 2)
    width = min(max(2 * math.ceil(radius / step) + 1, FEWEST_NODES), MOST_NODES)
    fast = metres >= min(FAST_WAVELENGTHS * guide.wavelength, guide.length) and (lows < highs).any()
    ranges = np.column_stack([lows[stretch], highs[stretch]])
    return Reach(metres, ranges, radius, width, min(NODE_BUDGET // width, MOST_STARTS), bool(fast))


class Move(NamedTuple):
    """What holds throughout a step."""

    paths: Paths
    allowed: Floats
    alpha: Floats
    start: Floats
    reach: float  # the most that a pinch may move from its start
    gaps: Floats  # how near each pinch may come to the one before it
    cost: Floats  # of a metre of each pinch's travel, in units of ‖a‖


@kernel
def advance(
    paths: Paths, allowed: Floats, spacing: float, alpha: Floats, start: Floats, reach: Reach, horizon: float
) -> Floats:
    """The placement after one step from `start`. A gain in ‖a‖ is counted for `horizon` steps."""
    metres, ranges, radius, width, starts, _ = reach
    count, strength, gaps = len(start), _strengths(paths, start), np.zeros(len(start))
    for n in range(1, count):  # the present distance is always allowed
        gaps[n] = max(min(spacing - ROUNDING, start[n] - start[n - 1]), 0.0)
    move = Move(paths, allowed, alpha, start, metres, gaps, WEAR * strength + FAINT)
    pull, mean_strength = horizon * _mean_steepest_chord(paths, start, strength, ranges), strength.sum() / count
    # Where the nodes span less than the reach, they lie ahead by the pull.
    lead = min(max(pull / max(mean_strength, FAINT) * radius * radius, radius - metres), metres - radius)
    nodes = _nodes(move, start, lead, radius, width)
    x = _search(move, start, nodes, pull, 0.0, _first_combiners(paths, start, starts))
    x = _polish(move, x, 2 * radius / (width - 1))
    shift = lead + math.copysign(SLIDE * radius, pull)
    nodes = _nodes(move, start, shift, (1 - SLIDE) * radius, width)
    slid = _search(move, start, nodes, 0.0, mean_strength, _first_combiners(paths, start + shift, SLIDE_STARTS))
    slid = _polish(move, slid, (1 - SLIDE) * radius / 2)
    return slid if _worth(move, slid, pull) > _worth(move, x, pull) else x


@kernel
def _nodes(move: Move, x: Floats, shift: float, radius: float, width: int) -> Floats:
    """For each pinch, ascending places in reach within `radius` of x + `shift`. One is x, so that it may rest."""
    nodes, step = np.empty(len(x) * width), 2 * radius / (width - 1)
    for n, start in enumerate(move.start):
        own, closest = nodes[n * width :], 0
        for k in range(width):
            own[k] = nearest(move.allowed, x[n] + shift - radius + k * step, start - move.reach, start + move.reach)
            if abs(own[k] - start) > move.reach + ROUNDING:
                own[k] = x[n]
            if k and own[k] < own[k - 1]:
                own[k] = own[k - 1]
            if own[k] <= x[n]:
                closest = k
        own[closest] = x[n]
    return nodes


@kernel
def _first_combiners(paths: Paths, x: Floats, starts: int) -> Floats:
    """Each is Σ a_n·a_nᴴ·a_m for some pinch m, which ignores the pinches' own phases, in a common phase of its own."""
    own, combiners = np.empty((2 * len(paths.rows), len(x))), np.zeros((starts, 2 * len(paths.rows)))
    respond(paths, x, own)
    for attempt in range(starts):
        w, m = combiners[attempt].view(np.complex128), attempt * len(x) // starts
        for n in range(len(x)):
            product = 0j
            for r in range(len(w)):
                product += complex(own[2 * r, n], -own[2 * r + 1, n]) * complex(own[2 * r, m], own[2 * r + 1, m])
            for r in range(len(w)):
                w[r] += complex(own[2 * r, n], own[2 * r + 1, n]) * product
        turn = cmath.rect(1.0, 2 * math.pi * attempt / starts - cmath.phase(w[0]))
        for r in range(len(w)):
            w[r] *= turn
    return combiners


@kernel
def _search(move: Move, x: Floats, nodes: Floats, pull: float, resting: float, combiners: Floats) -> Floats:
    """Step 2 from each of `combiners`: the best `nodes` for pinches from x, where one that stays pays `resting`."""
    count, width, alpha, before = len(x), len(nodes) // len(x), move.alpha, own_predecessors(nodes, move.gaps)
    table, reward, score = np.empty((combiners.shape[1], len(nodes))), np.empty(len(nodes)), np.empty(len(nodes))
    respond(move.paths, nodes, table)
    pass_pinches(move.paths, table, 0, count, width)
    for n in range(count):
        for k in range(n * width, (n + 1) * width):
            reward[k] = pull * (nodes[k] - x[n]) - move.cost[n] * abs(nodes[k] - x[n]) - resting * (nodes[k] == x[n])
    found, best, picks = x.copy(), -math.inf, np.empty(count, np.int64)
    for attempt in range(len(combiners)):
        w = combiners[attempt]
        normalise(w)
        for _ in range(ROUNDS):
            for k in range(len(score)):
                score[k] = reward[k]
            for r in range(len(w)):
                row, weight = table[r], w[r]
                for k in range(len(score)):
                    score[k] += weight * row[k]
            best_chain(before, score, score, width, alpha, 0.0, picks)
            value, w[:] = 0.0, 0.0
            for n in range(count):
                value += alpha[n] * reward[picks[n]]
                for r in range(len(w)):
                    w[r] += alpha[n] * table[r, picks[n]]
            value += normalise(w)
            if value > best:
                best = value
                for n in range(count):
                    found[n] = nodes[picks[n]]
    return found


@kernel
def _polish(move: Move, x: Floats, radius: float) -> Floats:
    combiner = _channel(move, x)  # which each search brings up to date
    for _ in range(POLISH_SWEEPS):
        x = _search(move, x, _nodes(move, x, 0.0, radius, POLISH_NODES), 0.0, 0.0, combiner)
        radius *= POLISH_SHRINK
    return x


@kernel
def _worth(move: Move, x: Floats, pull: float) -> float:
    """‖h‖ at x, with the reward for the drift and the cost of the travel."""
    value = normalise(_channel(move, x)[0])
    for n, start in enumerate(move.start):
        value += move.alpha[n] * (pull * (x[n] - start) - move.cost[n] * abs(x[n] - start))
    return value


@kernel
def _channel(move: Move, x: Floats) -> Floats:
    """h for pinches at x, as the one row of a matrix."""
    own, h = np.empty((2 * len(move.paths.rows), len(x))), np.empty((1, 2 * len(move.paths.rows)))
    respond(move.paths, x, own)
    pass_pinches(move.paths, own, 0, len(x), 1)
    combine(own, move.alpha, h[0])
    return h


@kernel
def _strengths(paths: Paths, x: Floats) -> Floats:
    """‖a(x)‖ at each of x."""
    parts, strengths = np.empty((2 * len(paths.rows), len(x))), np.zeros(len(x))
    respond(paths, x, parts)
    for row in range(len(paths.rows)):
        add_power(parts, row, strengths)
    for k in range(len(x)):
        strengths[k] = math.sqrt(strengths[k])
    return strengths


@kernel
def _mean_steepest_chord(paths: Paths, x: Floats, here: Floats, ranges: Floats) -> float:
    """Over the pinches, the signed slope of the steepest rising chord of ‖a‖ to a place within its range, per metre.

    Unlike the derivative, a chord sees across a shadow. `here` is ‖a(x)‖, and `ranges` how far each can ever get.
    """
    user = paths.rows[0].along
    low = max(min(x[0], user) - SURVEY_MARGIN, ranges[0, 0])
    high = min(max(x[-1], user) + SURVEY_MARGIN, ranges[-1, 1])
    places, slopes = np.empty(SURVEY_POINTS), np.zeros(len(x))
    for k in range(SURVEY_POINTS):
        places[k] = low + (high - low) * k / (SURVEY_POINTS - 1)
    there = _strengths(paths, places)
    for n in range(len(x)):
        for k in range(SURVEY_POINTS):
            slope = (there[k] - here[n]) / (abs(places[k] - x[n]) + NEAREST_CHORD)
            if slope > abs(slopes[n]) and ranges[n, 0] <= places[k] <= ranges[n, 1]:
                slopes[n] = math.copysign(slope, places[k] - x[n])
    return float(slopes.sum() / len(x))
