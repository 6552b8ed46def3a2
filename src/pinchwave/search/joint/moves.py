"""Move each pinch of a guide in turn to its best place, with the other pinches and the transmit strategy held."""

import math

import numpy as np

from pinchwave._jit import call, inline, kernel, leaf
from pinchwave._random import centred, integer, uniform
from pinchwave._types import Floats
from pinchwave.channel.feeds import allowed_on, responses
from pinchwave.channel.guide import keeps_order, nearest
from pinchwave.objectives.interface import QUICK, Design, Moves

from .task import DISTANCE, PINCH_REACH, PLACE, Task, has_room, moves_to, nearest_distance, radian_on, refresh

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
    guide, allowed, random = task.guides.feeds[feed], allowed_on(task.guides, feed), task.random
    foci, span, on_sites = task.foci[feed], allowed[-1, 1] - allowed[0, 0], True
    x, nearest_user = np.empty(max(task.nodes, NODES_A_PINCH * guide.pinches)), nearest_distance(task, feed)
    for i in range(min(len(allowed), len(x))):
        x[i], on_sites = allowed[i, 0], on_sites and allowed[i, 0] == allowed[i, 1]
    if on_sites and len(allowed) <= len(x):
        return x[: len(allowed)]
    for i in range(len(x)):
        if i < NEAR_PINCHES * len(x):
            reach = PINCH_REACH * nearest_user * uniform(random) + 2 * guide.spacing
            wanted = positions[guide.first_pinch + i % guide.pinches] + reach * centred(random)
        elif i < (NEAR_PINCHES + NEAR_USERS) * len(x):
            k = integer(random, len(foci))
            wanted = foci[k, PLACE] + min(USER_REACH * foci[k, DISTANCE], span) * centred(random)
        else:
            wanted = allowed[0, 0] + span * uniform(random)
        x[i] = snapped(allowed, wanted)
    return x


@leaf
def _best_with_room(task: Task, design: Design, feed: int, moves: Moves, first: int, end: int, step: int) -> int:
    """The best of a range of moves that the spacing rule allows, or −1."""
    guide, best, top = task.guides.feeds[feed], -1, -math.inf
    for c in range(first, end, step):
        n, x = moves.pinch[c], moves.x[c]
        if task.averaged and guide.through_phase:  # a mean is scored with each pinch's rank held
            after = n == guide.first_pinch or design.positions[n - 1] < x
            if not (after and (n == guide.end_pinch - 1 or x < design.positions[n + 1])):
                continue
        if moves.values[c] > top and has_room(task.guides, feed, design.positions, n, x):
            best, top = c, moves.values[c]
    return best


@leaf
def _best_of_stretches(task: Task, design: Design, feed: int, moves: Moves, places: Floats, tops: Floats) -> None:
    """Write the place and value of the best node in each stretch of guide that has one.

    For a mean over draws, the nominal channels say which phases are good, but not where along the guide. So the
    stretches cover it all, and double in length away from this pinch or from another.
    """
    guide, n, random = task.guides.feeds[feed], moves.pinch[0], task.random
    other = guide.first_pinch + integer(random, guide.pinches)
    origin = design.positions[other if integer(random, 2) else n]
    unit = NEAREST_STRETCH * nearest_distance(task, feed) * (1 + uniform(random))
    for c, x in enumerate(moves.x):
        doublings = math.frexp((x - origin) / unit)[1]
        stretch = 2 * min(max(doublings, 0), STRETCHES - 1) + int(x < origin)
        if moves.values[c] > tops[stretch] and has_room(task.guides, feed, design.positions, n, x):
            places[stretch], tops[stretch] = x, moves.values[c]


@kernel
def _shortlist(task: Task, design: Design, feed: int, moves: Moves, zoom: int) -> Floats:
    """The pinch's own place and the best node of each group, each with `zoom` points around it in other phases."""
    groups, allowed = 2 * STRETCHES if task.averaged else SHORTLIST, allowed_on(task.guides, feed)
    centres = np.full(1 + groups, design.positions[moves.pinch[0]])
    if task.averaged:
        _best_of_stretches(task, design, feed, moves, centres[1:], np.full(groups, -math.inf))
    else:
        for group in range(groups):
            best = _best_with_room(task, design, feed, moves, group, len(moves.x), groups)
            centres[1 + group] = moves.x[best] if best >= 0 else centres[0]
    x, widest = np.empty(len(centres) * (zoom + 1)), ZOOM_RADIANS * radian_on(task.guides, feed)
    for group, centre in enumerate(centres):
        reach = widest * (uniform(task.random) ** 2 if centre == centres[0] else 1.0)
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
        best = _best_with_room(task, design, feed, moves, first, first + zoom + 1, 1)
        if best > 0 and (not first or moves.x[first] != x[0]):
            x[count], count = moves.x[best], count + 1
    return x[:count]


@kernel
def move_pinches(task: Task, design: Design, feed: int, nodes: Floats, zoom: int, hardness: int) -> float:
    """Move a guide's pinches, each to the best of `nodes` or near one. Then adapt the strategy and return the value."""
    guide, table = task.guides.feeds[feed], responses(task.guides, feed, nodes)
    pinch = np.empty(max(len(nodes), DRAWN_CANDIDATES * (zoom + 1)), np.int64)
    start, last_stage = integer(task.random, guide.pinches), 2 if task.averaged else 1
    for turn in range(guide.pinches):
        for c in range(len(pinch)):
            pinch[c] = guide.first_pinch + (start + turn) % guide.pinches
        x, a = nodes, table
        for stage in range(last_stage + 1):  # the nodes; the shortlist; and for a mean, its best points over the draws
            rules = task.rules if stage == last_stage else task.nominal
            moves = moves_to(task, design, feed, pinch[: len(x)], x, a, hardness)
            call(rules.score, (rules, design, moves))
            if stage == last_stage:
                break
            x = _best_phases(task, design, feed, moves, zoom) if stage else _shortlist(task, design, feed, moves, zoom)
            a = responses(task.guides, feed, x)
        best = _best_with_room(task, design, feed, moves, 0, len(x), 1)
        if best > 0:
            _take(design, moves, a, best)
            if keeps_order(guide):
                refresh(task, design, feed)
    return call(task.rules.improve, (task.rules, design, QUICK))


@leaf
def _take(design: Design, moves: Moves, a: Floats, c: int) -> None:
    design.positions[moves.pinch[c]], antennas = moves.x[c], design.channels.shape[1]
    for part in range(len(a)):
        design.responses[part, moves.pinch[c]] = a[part, c]
    for row in range(len(a) // 2):
        column = complex(moves.columns[2 * row, c], moves.columns[2 * row + 1, c])
        design.channels[row // antennas, row % antennas, moves.signal] = column
