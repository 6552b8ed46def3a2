"""Move each pinch of a guide in turn to its best place, with the other pinches and the transmit strategy held."""

import math

import numpy as np

from pinchwave._jit import call, inline, kernel, leaf, spliced
from pinchwave._random import centred, integer, uniform
from pinchwave._types import Floats, Ints
from pinchwave.channel.feeds import allowed_on, responses
from pinchwave.channel.guide import PROPORTIONAL, keeps_order, nearest
from pinchwave.channel.two_ports import sums_after_moves
from pinchwave.objectives.interface import QUICK, Design, Moves, Rules

from .task import DISTANCE, PINCH_REACH, PLACE, Task, has_room, nearest_distance, radian_on, refresh

NEAR_PINCHES, NEAR_USERS = 0.45, 0.4  # their shares of the nodes; the rest fall anywhere
USER_REACH = 1.2  # far enough to find the places between two users
NODES_A_PINCH = 8  # at least, since a node next to another pinch is of no use
SHORTLIST = 5  # nodes whose phase is then tuned
ZOOM_POINTS, ZOOM_RADIANS = 7, 0.6  # how: about the error in phase that the best of the random nodes have
MOST_HARDNESS = 5  # a soft minimum's exponent is 2 to the power of the hardness: soft explores, and hard finishes

# For a mean over random draws
STRETCHES = 7  # of guide on each side, whose best nodes are tried on the draws
NEAREST_STRETCH = 1 / 128  # so that it holds a few wavelengths, and the farthest begins at half a distance
DRAWN_CANDIDATES = 2 * STRETCHES + 2


@inline
def snapped(allowed: Floats, x: float) -> float:
    """The allowed point nearest to x."""
    low, high = allowed[0, 0], allowed[-1, 1]
    return min(max(x, low), high) if len(allowed) == 1 else nearest(allowed, x, low, high)


@kernel
def draw_nodes(task: Task, positions: Floats, feed: int) -> Floats:
    """Nodes about the guide's pinches, about the users, and anywhere. Few sites are all taken."""
    guide, allowed, random, foci = (
        task.guides.feeds[feed],
        allowed_on(task.guides, feed),
        task.random,
        task.foci[feed],
    )
    pinches, span, on_sites = guide.end_pinch - guide.first_pinch, allowed[-1, 1] - allowed[0, 0], True
    x, nearest_user = np.empty(max(task.nodes, NODES_A_PINCH * pinches)), nearest_distance(task, feed)
    for i in range(min(len(allowed), len(x))):
        x[i], on_sites = allowed[i, 0], on_sites and allowed[i, 0] == allowed[i, 1]
    if on_sites and len(allowed) <= len(x):
        return x[: len(allowed)]
    for i in range(len(x)):
        if i < NEAR_PINCHES * len(x):
            reach = PINCH_REACH * nearest_user * uniform(random) + 2 * guide.spacing
            wanted = positions[guide.first_pinch + i % pinches] + reach * centred(random)
        elif i < (NEAR_PINCHES + NEAR_USERS) * len(x):
            k = integer(random, len(foci))
            wanted = foci[k, PLACE] + min(USER_REACH * foci[k, DISTANCE], span) * centred(random)
        else:
            wanted = allowed[0, 0] + span * uniform(random)
        x[i] = snapped(allowed, wanted)
    return x


@spliced
def score_moves(
    rules: Rules, task: Task, design: Design, feed: int, pinch: Ints, x: Floats, a: Floats, hardness: int
) -> Moves:
    """Score moves of one feed's pinches `pinch` to `x`, where the responses are `a`."""
    moves = moves_to(task, design, feed, pinch, x, a, hardness)
    call(rules.score, (rules, design, moves))
    return moves


@kernel
def moves_to(task: Task, design: Design, feed: int, pinch: Ints, x: Floats, a: Floats, hardness: int) -> Moves:
    """The same moves, yet to be scored."""
    guide, antennas, n, alpha = task.guides.feeds[feed], design.channels.shape[1], pinch[0], design.amplitudes
    moves = Moves(guide.signal, pinch, x, np.empty(len(x)), np.empty(a.shape), hardness, np.zeros(len(x)))
    for c in range(len(x)):
        moves.amplitudes[c] = alpha[pinch[c]]
    if guide.through_phase or guide.reflection:
        _move_two_ports(task, design, feed, moves, a)
        return moves
    for part in range(len(a)):
        h = design.channels[part // 2 // antennas, part // 2 % antennas, guide.signal]
        now, old, new, out = h.imag if part % 2 else h.real, design.responses[part], a[part], moves.columns[part]
        if n == pinch[-1]:
            rest, amplitude = now - alpha[n] * old[n], alpha[n]
            for c in range(len(x)):
                out[c] = rest + amplitude * new[c]
        else:
            for c in range(len(x)):
                out[c] = now + alpha[pinch[c]] * (new[c] - old[pinch[c]])
    if guide.radiation == PROPORTIONAL:
        _pass_neighbours(design, moves, a, guide.first_pinch, guide.end_pinch)
    return moves


@kernel
def _move_two_ports(task: Task, design: Design, feed: int, moves: Moves, a: Floats) -> None:
    """The columns where pinches delay or reflect the wave, so that one move changes the weights of all."""
    guide, antennas = task.guides.feeds[feed], design.channels.shape[1]
    first, end, ranks = guide.first_pinch, guide.end_pinch, np.empty(len(moves.x), np.int64)
    x, responses_at_x = np.empty(end - first + len(ranks)), np.empty((len(a), end - first + len(ranks)))
    for n in range(len(x)):
        x[n] = design.positions[first + n] if n < end - first else moves.x[n - (end - first)]
    own = responses(task.guides, feed, x[: end - first])
    for part in range(len(a)):
        for n in range(len(x)):
            responses_at_x[part, n] = own[part, n] if n < end - first else a[part, n - (end - first)]
    for c in range(len(ranks)):
        ranks[c] = moves.pinch[c] - first
    sums = sums_after_moves(task.guides, feed, x, responses_at_x, design.amplitudes[first:end], ranks)
    for part in range(len(a)):
        h = design.channels[part // 2 // antennas, part // 2 % antennas, guide.signal]
        others = h.imag if part % 2 else h.real  # of the feeds that share the signal
        for n in range(first, end):
            others -= design.amplitudes[n] * design.responses[part, n]
        for c in range(len(ranks)):
            moves.columns[part, c] = others + sums[part, c]


@leaf
def _pass_neighbours(design: Design, moves: Moves, a: Floats, first: int, end: int) -> None:
    """Under proportional radiation, a pinch that passes another swaps amplitudes with it."""
    for c in range(len(moves.x)):
        n = moves.pinch[c]
        side = 1 if moves.x[c] > design.positions[n] else -1
        while first <= n + side < end and side * (moves.x[c] - design.positions[n + side]) > 0:
            gain = design.amplitudes[n + side] - design.amplitudes[n]
            for part in range(len(a)):
                moves.columns[part, c] += gain * (a[part, c] - design.responses[part, n + side])
            n += side


@leaf
def _best_with_room(task: Task, design: Design, feed: int, moves: Moves, first: int, end: int) -> int:
    """The best of a range of moves that the spacing rule allows, or −1."""
    guide, best, top = task.guides.feeds[feed], -1, -math.inf
    for c in range(first, end):
        n, x = moves.pinch[c], moves.x[c]
        if task.averaged and guide.through_phase:  # a mean is scored with each pinch's rank held
            after = n == guide.first_pinch or design.positions[n - 1] < x
            if not (after and (n == guide.end_pinch - 1 or x < design.positions[n + 1])):
                continue
        if moves.values[c] > top and has_room(task.guides, feed, design.positions, n, x):
            best, top = c, moves.values[c]
    return best


@leaf
def _best_of_groups(task: Task, design: Design, feed: int, moves: Moves, places: Floats) -> None:
    """Write the place of the best node in each of some groups; the pinch's own place where a group has none.

    For a mean over draws, the nominal channels say which phases are good, but not where along the guide. So there a
    group is a stretch of guide, and the stretches double in length away from this pinch or from another.
    """
    guide, n, random, by_stretch = task.guides.feeds[feed], moves.pinch[0], task.random, task.averaged
    origin, nearest = design.positions[n], 1.0
    if by_stretch:
        other = guide.first_pinch + integer(random, guide.end_pinch - guide.first_pinch)
        origin = design.positions[other if integer(random, 2) else n]
        nearest = NEAREST_STRETCH * nearest_distance(task, feed) * (1 + uniform(random))
    for group in range(len(places)):
        places[group], top, first, step = (
            design.positions[n],
            -math.inf,
            0 if by_stretch else group,
            1 if by_stretch else len(places),
        )
        side, depth = 1 - 2 * (group % 2), group // 2
        low, high = (
            nearest * 2.0 ** (depth - 1) * (depth > 0),
            math.inf if depth == STRETCHES - 1 else nearest * 2.0**depth,
        )
        for c in range(first, len(moves.x), step):
            inside = not by_stretch or low <= side * (moves.x[c] - origin) < high
            if inside and moves.values[c] > top and has_room(task.guides, feed, design.positions, n, moves.x[c]):
                places[group], top = moves.x[c], moves.values[c]


@kernel
def _shortlist(task: Task, design: Design, feed: int, moves: Moves, zoom: int) -> Floats:
    """The pinch's own place and the best nodes, each with `zoom` points around it that have other phases."""
    centres, allowed = np.empty(1 + (2 * STRETCHES if task.averaged else SHORTLIST)), allowed_on(task.guides, feed)
    centres[0], x = design.positions[moves.pinch[0]], np.empty(len(centres) * (zoom + 1))
    _best_of_groups(task, design, feed, moves, centres[1:])
    for group, centre in enumerate(centres):
        reach = (
            ZOOM_RADIANS * radian_on(task.guides, feed) * (uniform(task.random) ** 2 if centre == centres[0] else 1.0)
        )
        x[group * (zoom + 1)], offset = centre, uniform(task.random)
        for i in range(zoom):
            x[group * (zoom + 1) + 1 + i] = snapped(allowed, centre + reach * (2 * (i + offset) / zoom - 1))
    return x


@kernel
def _best_phases(task: Task, design: Design, feed: int, moves: Moves, zoom: int) -> Floats:
    """Of a scored shortlist, the pinch's own place and the best point about each node."""
    x, count = np.empty(DRAWN_CANDIDATES), 1
    x[0] = moves.x[0]
    for first in range(0, len(moves.x), zoom + 1):
        best = _best_with_room(task, design, feed, moves, first, first + zoom + 1)
        if best > 0 and (not first or moves.x[first] != x[0]):
            x[count], count = moves.x[best], count + 1
    return x[:count]


@kernel
def move_pinches(task: Task, design: Design, feed: int, nodes: Floats, zoom: int, hardness: int) -> float:
    """Move a guide's pinches, each to the best of `nodes` or near one. Then adapt the strategy and return the value."""
    guide, table = task.guides.feeds[feed], responses(task.guides, feed, nodes)
    count, pinch = (
        guide.end_pinch - guide.first_pinch,
        np.empty(max(len(nodes), DRAWN_CANDIDATES * (zoom + 1)), np.int64),
    )
    start = integer(task.random, count)
    for turn in range(count):
        for c in range(len(pinch)):
            pinch[c] = guide.first_pinch + (start + turn) % count
        x, a, last_stage = nodes, table, 2 if task.averaged else 1
        for stage in range(last_stage + 1):  # the nodes; the shortlist; and for a mean, its best points over the draws
            rules = task.rules if stage == last_stage else task.nominal
            moves = score_moves(rules, task, design, feed, pinch[: len(x)], x, a, hardness)
            if stage < last_stage:
                x = (
                    _best_phases(task, design, feed, moves, zoom)
                    if stage
                    else _shortlist(task, design, feed, moves, zoom)
                )
                a = responses(task.guides, feed, x)
        best = _best_with_room(task, design, feed, moves, 0, len(x))
        if best > 0:
            _take(design, moves, a, best)
            if keeps_order(guide):
                refresh(task.guides, design, feed)
    return call(task.rules.improve, (task.rules, design, QUICK))


@leaf
def _take(design: Design, moves: Moves, a: Floats, c: int) -> None:
    design.positions[moves.pinch[c]], antennas = moves.x[c], design.channels.shape[1]
    for part in range(len(a)):
        design.responses[part, moves.pinch[c]] = a[part, c]
    for row in range(len(a) // 2):
        column = complex(moves.columns[2 * row, c], moves.columns[2 * row + 1, c])
        design.channels[row // antennas, row % antennas, moves.signal] = column
