"""First placements, and changes to several pinches at once.

Pinches that are in phase for a user hold one another in place, so no move of one pinch changes whom a guide serves, or
from where. Both the starts and the perturbations therefore choose a user for some pinches, and focus them on that user.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pinchwave._jit import kernel, leaf
from pinchwave._random import centred, integer, uniform
from pinchwave._types import Floats, Ints
from pinchwave.channel.feeds import allowed_on, make_room, responses
from pinchwave.channel.guide import ADJUSTABLE
from pinchwave.channel.link import Link
from pinchwave.objectives.interface import Design
from pinchwave.scenario.path_factor import Path, PathFactor
from pinchwave.search.link import routes
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .moves import snapped
from .task import DISTANCE, GAIN, PLACE, Task, has_room, nearest_distance, refresh, value_as_placed

_STAY = -1  # in place of a user, for a pinch that does not move
_MATCHED, _DEALT, _REMATCHED, _ONE_USER, _KINDS = range(5)  # the kinds of start, taken in turn
_SWAP, _GIVE_GUIDE, _GIVE_PINCHES, _REASSIGNMENTS = range(4)
_SEATED = 1e12  # lowers a pair's worth past any other's, once the user has its share of the guides
_PACKING = 1.5  # spacings between the pinches before they are focused, so that each can move

FOCUS_NODES = 96  # leave each of a few pinches within about 0.2 radians of the others
FOCUS_REACH = 0.15  # costs at most 0.1 dB of amplitude
FOCUS_OFFSET = 1.2  # so that two guides can reach a compact array from angles that differ enough for two streams
MATCHING_NOISE = 3.0  # the factor by which a pair's gain may be overrated, so that matchings vary
SCATTER_REACH = 0.15  # changes all phases, and the amplitudes by a few percent
MOST_RELOCATED = 3  # pinches in one perturbation


@kernel
def focus(task: Task, design: Design, users: Ints, offset: float) -> None:
    """Move each pinch that has one of `users` to where it adds most to that user's gain.

    It looks near a point that is up to `offset` distances away from the user's best.
    """
    x = np.empty(min(FOCUS_NODES, max(task.nodes, FOCUS_NODES // 4)))
    for feed in range(len(task.guides.feeds)):
        guide, allowed, last = task.guides.feeds[feed], allowed_on(task.guides, feed), _STAY
        span = allowed[-1, 1] - allowed[0, 0]
        h, a = np.zeros(len(design.responses)), np.empty((0, 0))
        for n in range(guide.first_shared, guide.end_shared):
            if users[n] == _STAY or n < guide.first_pinch:
                for part in range(len(h)):
                    h[part] += design.responses[part, n]
        for n in range(guide.first_pinch, guide.end_pinch):
            if users[n] == _STAY:
                continue
            if users[n] != last:
                last, distance = users[n], min(task.foci[feed, users[n], DISTANCE], span / FOCUS_REACH)
                centre = task.foci[feed, last, PLACE] + offset * distance * centred(task.random)
                for i in range(len(x)):
                    x[i] = snapped(allowed, centre + FOCUS_REACH * distance * centred(task.random))
                a = responses(task.guides, feed, x)
            _join(task, design, feed, n, last, x, a, h)
        if last != _STAY:
            for n in range(guide.first_pinch, guide.end_pinch):
                if guide.radiation == ADJUSTABLE:
                    design.amplitudes[n] = math.sqrt(guide.radiated / guide.pinches)
            refresh(task, design, feed)


@leaf
def _join(task: Task, design: Design, feed: int, pinch: int, user: int, x: Floats, a: Floats, h: Floats) -> None:
    """Move a pinch to that of the nodes `x` whose response in `a` adds most to a user's part of `h`, and add it."""
    antennas, best, top = design.channels.shape[1], -1, -1.0
    for i in range(len(x)):
        gain = 0.0
        for part in range(2 * user * antennas, 2 * (user + 1) * antennas):
            gain += (h[part] + a[part, i]) ** 2
        if gain > top and has_room(task.guides, feed, design.positions, pinch, x[i]):
            best, top = i, gain
    if best >= 0:
        design.positions[pinch] = x[best]
        for part in range(len(h)):
            h[part] += a[part, best]


@leaf
def _give(task: Task, users: Ints, feed: int, user: int) -> None:
    for n in range(task.guides.feeds[feed].first_pinch, task.guides.feeds[feed].end_pinch):
        users[n] = user


@kernel
def _match(task: Task, users: Ints, noise: float, seats: int) -> None:
    """Give guides to users by the rate that each pair promises: greedily, and then by swaps while they gain.

    All users have `seats` guides before any has more.
    """
    guides, count = task.foci.shape[:2]
    worth, served, chosen = np.empty((guides, count)), np.zeros(count, np.int64), np.full(guides, _STAY)
    for feed in range(guides):
        for k in range(count):
            gain = task.foci[feed, k, GAIN] * noise ** uniform(task.random)
            worth[feed, k] = task.rules.weights[k] * math.log1p(gain)
    for _ in range(guides):
        best, top = (0, 0), -math.inf
        for feed in range(guides):
            for k in range(count):
                if chosen[feed] == _STAY and worth[feed, k] - _SEATED * (served[k] // seats) > top:
                    best, top = (feed, k), worth[feed, k] - _SEATED * (served[k] // seats)
        chosen[best[0]] = best[1]
        served[best[1]] += 1
    for pair in range(2 * guides * guides):
        a, b = pair % guides, pair // guides % guides
        if worth[a, chosen[b]] + worth[b, chosen[a]] > worth[a, chosen[a]] + worth[b, chosen[b]]:
            chosen[a], chosen[b] = chosen[b], chosen[a]
    for feed in range(guides):
        _give(task, users, feed, chosen[feed])


@kernel
def start(task: Task, design: Design, number: int) -> float:
    """Give the design a first placement, and return its value. In the first, each guide serves a user of its own."""
    users, count, kind = np.full(len(design.positions), _STAY), task.guides.users, number % _KINDS
    if count > 1 and kind in (_MATCHED, _REMATCHED) and (len(task.guides.feeds) > 1 or not number):
        seats = 1 + integer(task.random, design.channels.shape[1]) if kind == _REMATCHED else 1
        _match(task, users, MATCHING_NOISE if number else 1.0, seats)
    else:
        first = integer(task.random, count) if kind == _DEALT else number // 2
        late_in_second_round = number // _KINDS % 2 == 1 and kind >= _REMATCHED  # these are dealt out too
        for n in range(len(users)):
            users[n] = (first + n * (kind == _DEALT or late_in_second_round)) % count
    for feed in range(len(task.guides.feeds)):  # any feasible placement near each feed's first user
        guide = task.guides.feeds[feed]
        centre, step = task.foci[feed, users[guide.first_pinch], PLACE], _PACKING * guide.spacing
        for n in range(guide.first_pinch, guide.end_pinch):
            design.positions[n] = centre + step * (n - (guide.first_pinch + guide.end_pinch) / 2)
    make_room(task.guides, design.positions)
    focus(task, design, users, FOCUS_OFFSET * uniform(task.random) ** 2 if number else 0.0)
    return value_as_placed(task, design)


@leaf
def _best_served(task: Task, design: Design, feed: int) -> int:
    """The user that hears a feed's pinches best."""
    (users, antennas, _), guide, best, top = design.channels.shape, task.guides.feeds[feed], 0, -1.0
    for k in range(users):
        gain = 0.0
        for part in range(2 * k * antennas, 2 * (k + 1) * antennas):
            total = 0.0
            for n in range(guide.first_pinch, guide.end_pinch):
                total += design.amplitudes[n] * design.responses[part, n]
            gain += total * total
        if gain > top:
            best, top = k, gain
    return best


@leaf
def scatter(task: Task, design: Design, feed: int) -> None:
    """Move some of a guide's pinches by many cycles, but little against their distance from the users."""
    guide, allowed, share = task.guides.feeds[feed], allowed_on(task.guides, feed), uniform(task.random)
    count, reach = guide.pinches, SCATTER_REACH * nearest_distance(task, feed)
    for _ in range(1 + int(2 * count * share**2)):
        n = guide.first_pinch + integer(task.random, count)
        x = snapped(allowed, design.positions[n] + reach * centred(task.random))
        if has_room(task.guides, feed, design.positions, n, x):
            design.positions[n] = x
    refresh(task, design, feed)


@kernel
def reassign(task: Task, design: Design, feed: int) -> None:
    """Give a few pinches of a guide, or all, to other users, or let it swap users with another guide."""
    random, guides, count = task.random, len(task.guides.feeds), task.guides.users
    users, kind, guide = np.full(len(design.positions), _STAY), integer(random, _REASSIGNMENTS), task.guides.feeds[feed]
    if kind == _SWAP and guides > 1:
        other = (feed + 1 + integer(random, guides - 1)) % guides
        _give(task, users, feed, _best_served(task, design, other))
        _give(task, users, other, _best_served(task, design, feed))
    elif kind == _GIVE_GUIDE and guides > 1:
        _give(task, users, feed, integer(random, count) if integer(random, 2) else _best_served(task, design, feed))
    else:
        for _ in range(1 + integer(random, MOST_RELOCATED)):
            users[guide.first_pinch + integer(random, guide.pinches)] = integer(random, count)
    focus(task, design, users, FOCUS_OFFSET * uniform(random))


class _ClearChance(PathFactor):
    """The chance that a path is clear, by which blockage multiplies its mean amplitude."""

    blockage: float
    exponent: float

    def factor(self, path: Path) -> Any:
        return np.exp(-self.blockage * path.distance**self.exponent)


def link_starts(problem: Problem) -> list[Placements]:
    """The placement with the strongest mean channel, if the problem is one link of several pinches.

    Outage gets none, since the search ends with a higher outage from there than from its other starts.
    """
    network, random = problem.network, problem.network.randomness
    if not (problem.is_one_link and network.layout.counts[0] > 1) or problem.scenario.objective == "outage":
        return []
    link = network.link(0, 0)
    if random.blockage:
        clear = _ClearChance(blockage=random.blockage, exponent=random.blockage_exponent)
        link = replace(link, factors=link.factors._replace(of_room=(*link.factors.of_room, clear)))
    return [link_optimum(link, problem.antennas[None])]


def link_optimum(link: Link, antennas: Floats) -> Placements:
    """What the link's own search finds for each of `antennas` (batch, antennas, 3)."""
    positions, adjusted = routes.optimal(link, antennas), link.guide.radiation == ADJUSTABLE
    return Placements(positions, False, routes.best_amplitudes(link, antennas, positions) if adjusted else None)
