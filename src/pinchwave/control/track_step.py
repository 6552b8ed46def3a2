"""One step of tracking: the best placement that the actuators can reach.

It maximises ‖h‖ + pull·Σ(x_n − start_n). The second term is what moving towards a better place gains in later steps.
All pinches feel the same pull: their own would crowd them, and spoil the spacing that suits several antennas.

1. List nodes within each pinch's reach, and tabulate a(x) on them (`_nodes`).
2. For a unit combiner w, dynamic programming finds the nodes with the best Σ Re(wᴴa) + pull under the spacing rule
   (`_select`). Set w = h/‖h‖ and repeat.
3. Start that from combiners with every common phase (`_first_combiner`). Turning the common phase slides all pinches
   together and costs no SNR, so that even a small pull decides between the starts.
4. Polish the best placement between the nodes, for ‖h‖ alone (`ascend`).
5. Do the same for nodes well ahead, and keep the better (`_worth`). Otherwise the drift stalls: the last placement is
   polished and has its own combiner, which gives it a head start over the other nodes.
"""

import math

import numpy as np

from pinchwave._jit import kernel, leaf
from pinchwave._types import Floats, Ints
from pinchwave.channel.guide import nearest
from pinchwave.channel.response import Paths, respond

from .ascent import ROUNDING, ascend, least_gaps
from .drift import steepest_chords, strengths

ROUNDS = 2  # of step 2 for each start; later rounds gain little that the polish does not
SLIDE = 0.7  # of the nodes' radius, by which step 5 moves ahead; the rest is left for the phases
SLIDE_STARTS = 3
POLISH_SHRINK = 0.5  # of the polish's radius after each sweep


@leaf
def _nodes(allowed: Floats, start: float, reach: float, centre: float, radius: float, nodes: Floats) -> None:
    """Ascending allowed places within `radius` of `centre`. One is `start`, so that standing still is a choice."""
    closest, step = 0, 2 * radius / (len(nodes) - 1)
    for k in range(len(nodes)):
        nodes[k] = nearest(allowed, centre - radius + k * step, start - reach, start + reach)
        if abs(nodes[k] - start) > reach + ROUNDING:
            nodes[k] = start
        if k and nodes[k] < nodes[k - 1]:
            nodes[k] = nodes[k - 1]
        if nodes[k] <= start:
            closest = k
    nodes[closest] = start


@leaf
def _first_combiner(own: Floats, pinch: int, turn: float, w: Floats) -> None:
    """Σ a_n·a_nᴴ·a_pinch, which ignores the pinches' own phases, with its first row's phase set to `turn` radians."""
    w[:] = 0.0
    for n in range(own.shape[1]):
        real, imag = 0.0, 0.0
        for r in range(0, len(w), 2):
            real += own[r, n] * own[r, pinch] + own[r + 1, n] * own[r + 1, pinch]
            imag += own[r, n] * own[r + 1, pinch] - own[r + 1, n] * own[r, pinch]
        for r in range(0, len(w), 2):
            w[r] += own[r, n] * real - own[r + 1, n] * imag
            w[r + 1] += own[r, n] * imag + own[r + 1, n] * real
    angle = turn - math.atan2(w[1], w[0])
    cosine, sine = math.cos(angle), math.sin(angle)
    for r in range(0, len(w), 2):
        w[r], w[r + 1] = w[r] * cosine - w[r + 1] * sine, w[r] * sine + w[r + 1] * cosine


@leaf
def _normalise(w: Floats) -> float:
    """Scale w to length 1, unless it is zero, and return the length that it had."""
    power = 0.0
    for value in w:
        power += value * value
    for r in range(len(w) if power > 0 else 0):
        w[r] /= math.sqrt(power)
    return math.sqrt(power)


@leaf
def _select(nodes: Floats, gaps: Floats, score: Floats, back: Ints, picks: Ints) -> None:
    """Pick a node for each pinch, at least its gap past the one before, for the best sum of `score`. Spoils `score`."""
    count, width = nodes.shape
    for n in range(1, count):
        best, where, j = -math.inf, 0, 0
        for k in range(width):
            while j < width and nodes[n, k] - nodes[n - 1, j] >= gaps[n]:
                if score[(n - 1) * width + j] > best:
                    best, where = score[(n - 1) * width + j], j
                j += 1
            score[n * width + k] += best
            back[n, k] = where
    last, picks[-1] = (count - 1) * width, 0
    for k in range(width):
        if score[last + k] > score[last + picks[-1]]:
            picks[-1] = k
    for n in range(count - 1, 0, -1):
        picks[n - 1] = back[n, picks[n]]


@kernel
def _search(
    paths: Paths, nodes: Floats, gaps: Floats, alpha: Floats, reward: Floats, start: Floats, starts: int
) -> Floats:
    """Steps 2 and 3: the best of the nodes (pinches, width), whose `reward` is flat."""
    (count, width), parts = nodes.shape, 2 * len(paths.rows)
    table, own, w = np.empty((parts, count * width)), np.empty((parts, count)), np.empty(parts)
    score, back, picks = np.empty(count * width), np.empty((count, width), np.int64), np.empty(count, np.int64)
    respond(paths, nodes.reshape(count * width), table)
    respond(paths, start, own)
    for r in range(parts):
        for n in range(count):
            for k in range(n * width, (n + 1) * width):
                table[r, k] *= alpha[n]
    x, best = start.copy(), -math.inf
    for attempt in range(starts):
        _first_combiner(own, attempt * count // starts, 2 * math.pi * attempt / starts, w)
        _normalise(w)
        for _ in range(ROUNDS):
            for k in range(len(score)):
                score[k] = reward[k]
            for r in range(parts):
                row, weight = table[r], w[r]
                for k in range(len(score)):
                    score[k] += weight * row[k]
            _select(nodes, gaps, score, back, picks)
            value, w[:] = 0.0, 0.0
            for n in range(count):
                value += reward[n * width + picks[n]]
                for r in range(parts):
                    w[r] += table[r, n * width + picks[n]]
            value += _normalise(w)
            if value > best:
                best = value
                for n in range(count):
                    x[n] = nodes[n, picks[n]]
    return x


@kernel
def _worth(paths: Paths, alpha: Floats, start: Floats, pull: float, wear: float, x: Floats) -> float:
    """‖h‖ at x, with the reward for the drift from `start` and the cost of the travel."""
    own, h, strength = np.empty((2 * len(paths.rows), len(x))), np.zeros(2 * len(paths.rows)), strengths(paths, start)
    respond(paths, x, own)
    value = 0.0
    for n in range(len(x)):
        value += alpha[n] * (pull * (x[n] - start[n]) - wear * strength[n] * abs(x[n] - start[n]))
        for r in range(len(h)):
            h[r] += alpha[n] * own[r, n]
    return value + _normalise(h)


@kernel
def advance(
    paths: Paths,
    allowed: Floats,
    ranges: Floats,
    spacing: float,
    alpha: Floats,
    start: Floats,
    reach: float,
    radius: float,
    width: int,
    starts: int,
    horizon: float,
    wear: float,
) -> Floats:
    """The placement after one step from `start`, in which no pinch moves farther than `reach`.

    Each pinch has `width` nodes within `radius`. A gain in ‖a‖ is counted for `horizon` steps, and a metre of travel
    costs the share `wear` of a pinch's ‖a‖.
    """
    count = len(start)
    nodes, reward, gaps = np.empty((count, width)), np.empty(count * width), least_gaps(start, spacing)
    pull, strength = horizon * steepest_chords(paths, start, ranges).sum() / count, strengths(paths, start)
    # Where the nodes span less than the reach, they lie ahead by the pull.
    lead = pull / max(strength.sum() / count, 1e-300) * radius * radius
    lead = min(max(lead, radius - reach), reach - radius)
    for n in range(count):
        _nodes(allowed, start[n], reach, start[n] + lead, radius, nodes[n])
        for k in range(width):
            move = nodes[n, k] - start[n]
            reward[n * width + k] = alpha[n] * (pull * move - (wear * strength[n] + 1e-200) * abs(move))
    x = _search(paths, nodes, gaps, alpha, reward, start, starts)
    ascend(paths, allowed, gaps, alpha, start, reach, 2 * radius / (width - 1), POLISH_SHRINK, 0.0, x)
    shift = lead + math.copysign(SLIDE * radius, pull)
    for n in range(count):
        _nodes(allowed, start[n], reach, start[n] + shift, (1 - SLIDE) * radius, nodes[n])
        for k in range(width):
            reward[n * width + k] = -alpha[n] * strength[n] if nodes[n, k] == start[n] else 0.0
    slid = _search(paths, nodes, gaps, alpha, reward, start + shift, SLIDE_STARTS)
    ascend(paths, allowed, gaps, alpha, start, reach, (1 - SLIDE) * radius / 2, POLISH_SHRINK, 0.0, slid)
    better = _worth(paths, alpha, start, pull, wear, slid) > _worth(paths, alpha, start, pull, wear, x)
    return slid if better else x
