"""One step of tracking: the best placement that the actuators can reach.

It maximises ‖h‖ + pull·Σ(x_n − start_n). The second term is what moving towards a better place gains in later steps,
by the slope of ‖a‖ towards it (`_steepest_chords`). All pinches feel the same pull: their own would crowd them, and
spoil the spacing that suits several antennas.

1. List nodes within each pinch's reach, and tabulate a(x) on them (`_nodes`).
2. For a unit combiner w, dynamic programming finds the nodes with the best Σ Re(wᴴa) + pull under the spacing rule
   (`best_chain`). Set w = h/‖h‖ and repeat.
3. Start that from combiners with every common phase (`_first_combiner`). Turning the common phase slides all pinches
   together and costs no SNR, so that even a small pull decides between the starts.
4. Polish the best placement between the nodes, for ‖h‖ alone (`_polish`).
5. Do the same for nodes well ahead, and keep the better (`_worth`). Otherwise the drift stalls: the last placement is
   polished and has its own combiner, which gives it a head start over the other nodes.
"""

import math

import numpy as np

from pinchwave._jit import kernel, leaf
from pinchwave._types import Floats
from pinchwave.channel.guide import nearest
from pinchwave.channel.response import Paths, pass_pinches, respond
from pinchwave.lattice.chain import best_chain
from pinchwave.search.link.rule import normalise

ROUNDS = 2  # of step 2 for each start; the polish does the rest
SLIDE = 0.7  # of the nodes' radius, by which step 5 moves ahead; the rest is left for the phases
SLIDE_STARTS = 3  # combiners for step 5, whose nodes span few phases
POLISH_SHRINK = 0.5  # of the polish's radius after each sweep
FAINT = 1e-200  # an amplitude that stands for 0, so that pinches in a full shadow divide by no zero and stay at rest
ROUNDING = 1e-12  # metres by which a spacing may fall short, as between sites that are exactly min_spacing apart
POLISH_POINTS = 8  # tried for a pinch in each sweep
POLISH_SWEEPS = 4  # over all pinches
SURVEY_POINTS = 96  # ‖a(x)‖ has no phase, so that a coarse grid shows its peak and the shadows
SURVEY_MARGIN = 3.0  # metres beyond the pinches and the user, to find the end of a shadow
NEAREST_CHORD = 0.1  # metres added to each distance, so that a shadow's edge does not give an unbounded slope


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


@kernel
def _search(
    paths: Paths, nodes: Floats, gaps: Floats, alpha: Floats, reward: Floats, start: Floats, starts: int
) -> Floats:
    """Steps 2 and 3: the best of the nodes (pinches, width), whose `reward` is flat."""
    (count, width), parts = nodes.shape, 2 * len(paths.rows)
    table, own, w = np.empty((parts, count * width)), np.empty((parts, count)), np.empty(parts)
    score, back, picks = np.empty(count * width), np.empty((count, width), np.int64), np.empty(count, np.int64)
    respond(paths, nodes.reshape(count * width), table)
    pass_pinches(paths, table, 0, count, width)
    respond(paths, start, own)
    for r in range(parts):
        for n in range(count):
            for k in range(n * width, (n + 1) * width):
                table[r, k] *= alpha[n]
    x, best = start.copy(), -math.inf
    for attempt in range(starts):
        _first_combiner(own, attempt * count // starts, 2 * math.pi * attempt / starts, w)
        normalise(w)
        for _ in range(ROUNDS):
            for k in range(len(score)):
                score[k] = reward[k]
            for r in range(parts):
                row, weight = table[r], w[r]
                for k in range(len(score)):
                    score[k] += weight * row[k]
            best_chain(nodes, gaps, score, back, picks)
            value, w[:] = 0.0, 0.0
            for n in range(count):
                value += reward[n * width + picks[n]]
                for r in range(parts):
                    w[r] += table[r, n * width + picks[n]]
            value += normalise(w)
            if value > best:
                best = value
                for n in range(count):
                    x[n] = nodes[n, picks[n]]
    return x


@kernel
def _worth(paths: Paths, alpha: Floats, start: Floats, pull: float, cost: Floats, x: Floats) -> float:
    """‖h‖ at x, with the reward for the drift from `start` and each pinch's `cost` for a metre of travel."""
    value = 0.0
    for n in range(len(x)):
        value += alpha[n] * (pull * (x[n] - start[n]) - cost[n] * abs(x[n] - start[n]))
    return value + normalise(_channel(paths, alpha, x, np.empty((2 * len(paths.rows), len(x)))))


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
    nodes, reward, gaps = np.empty((count, width)), np.empty(count * width), _least_gaps(start, spacing)
    pull, strength = horizon * _steepest_chords(paths, start, ranges).sum() / count, _strengths(paths, start)
    cost = wear * strength + FAINT
    # Where the nodes span less than the reach, they lie ahead by the pull.
    lead = pull / max(strength.sum() / count, FAINT) * radius * radius
    lead = min(max(lead, radius - reach), reach - radius)
    for n in range(count):
        _nodes(allowed, start[n], reach, start[n] + lead, radius, nodes[n])
        for k in range(width):
            move = nodes[n, k] - start[n]
            reward[n * width + k] = alpha[n] * (pull * move - cost[n] * abs(move))
    x = _search(paths, nodes, gaps, alpha, reward, start, starts)
    _polish(paths, allowed, gaps, alpha, start, reach, 2 * radius / (width - 1), x)
    shift = lead + math.copysign(SLIDE * radius, pull)
    for n in range(count):
        _nodes(allowed, start[n], reach, start[n] + shift, (1 - SLIDE) * radius, nodes[n])
        for k in range(width):
            reward[n * width + k] = -alpha[n] * strength[n] if nodes[n, k] == start[n] else 0.0
    slid = _search(paths, nodes, gaps, alpha, reward, start + shift, SLIDE_STARTS)
    _polish(paths, allowed, gaps, alpha, start, reach, (1 - SLIDE) * radius / 2, slid)
    better = _worth(paths, alpha, start, pull, cost, slid) > _worth(paths, alpha, start, pull, cost, x)
    return slid if better else x


@kernel
def _polish(
    paths: Paths, allowed: Floats, gaps: Floats, alpha: Floats, start: Floats, reach: float, radius: float, x: Floats
) -> None:
    """Move each pinch of x in turn to its best point within `radius` of itself and `reach` of its `start`."""
    parts, points = 2 * len(paths.rows), np.empty(POLISH_POINTS)
    own, tried = np.empty((parts, len(x))), np.empty((parts, POLISH_POINTS))
    h = _channel(paths, alpha, x, own)
    for _ in range(POLISH_SWEEPS):
        for n in range(len(x)):
            low = max(x[n] - radius, start[n] - reach, x[n - 1] + gaps[n] + ROUNDING if n else -math.inf)
            high = min(x[n] + radius, start[n] + reach)
            high = min(high, x[n + 1] - gaps[n + 1] - ROUNDING if n + 1 < len(x) else math.inf)
            low, high = min(low, x[n]), max(high, x[n])
            for k in range(POLISH_POINTS):
                point = nearest(allowed, low + (high - low) * k / (POLISH_POINTS - 1), low, high)
                points[k] = point if low <= point <= high else x[n]
            respond(paths, points, tried)
            pass_pinches(paths, tried, n, 1, POLISH_POINTS)
            best, pick = 0.0, -1
            for k in range(POLISH_POINTS):
                rise = 0.0
                for r in range(parts):
                    change = alpha[n] * (tried[r, k] - own[r, n])
                    rise += change * (2 * h[r] + change)
                if rise > best:
                    best, pick = rise, k
            if pick >= 0:
                x[n] = points[pick]
                for r in range(parts):
                    h[r] += alpha[n] * (tried[r, pick] - own[r, n])
                    own[r, n] = tried[r, pick]
        radius *= POLISH_SHRINK


@kernel
def _channel(paths: Paths, alpha: Floats, x: Floats, own: Floats) -> Floats:
    """h for pinches at x. Each one's a(x) is left in `own`."""
    h = np.zeros(len(own))
    respond(paths, x, own)
    pass_pinches(paths, own, 0, len(x), 1)
    for n in range(len(x)):
        for r in range(len(h)):
            h[r] += alpha[n] * own[r, n]
    return h


@kernel
def _least_gaps(start: Floats, spacing: float) -> Floats:
    """How near each pinch may come to the one before it. The present distance is always allowed."""
    gaps = np.zeros(len(start))
    for n in range(1, len(start)):
        gaps[n] = max(min(spacing - ROUNDING, start[n] - start[n - 1]), 0.0)
    return gaps


@kernel
def _strengths(paths: Paths, x: Floats) -> Floats:
    """‖a(x)‖ at each of x."""
    parts, power = np.empty((2 * len(paths.rows), len(x))), np.zeros(len(x))
    respond(paths, x, parts)
    for part in range(len(parts)):
        for k in range(len(x)):
            power[k] += parts[part, k] * parts[part, k]
    for k in range(len(x)):
        power[k] = math.sqrt(power[k])
    return power


@kernel
def _steepest_chords(paths: Paths, x: Floats, ranges: Floats) -> Floats:
    """For each pinch, the signed slope of the steepest rising chord of ‖a‖ to a place within its range, per metre.

    Unlike the derivative, a chord sees across a shadow. `ranges` (pinches, 2) holds how far each can ever get.
    """
    user = paths.rows[0].along
    low = max(min(x[0], user) - SURVEY_MARGIN, ranges[0, 0])
    high = min(max(x[-1], user) + SURVEY_MARGIN, ranges[-1, 1])
    places, slopes = np.empty(SURVEY_POINTS), np.zeros(len(x))
    for k in range(SURVEY_POINTS):
        places[k] = low + (high - low) * k / (SURVEY_POINTS - 1)
    there, here = _strengths(paths, places), _strengths(paths, x)
    for n in range(len(x)):
        for k in range(SURVEY_POINTS):
            slope = (there[k] - here[n]) / (abs(places[k] - x[n]) + NEAREST_CHORD)
            if slope > abs(slopes[n]) and ranges[n, 0] <= places[k] <= ranges[n, 1]:
                slopes[n] = math.copysign(slope, places[k] - x[n])
    return slopes
