"""What the kernels of the joint search work on: the problem, a design's channels, and those after a pinch has moved."""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import Addressable, call, inline, kernel, leaf
from pinchwave._random import seeded
from pinchwave._types import Floats, Ints, Words
from pinchwave.channel.feeds import Feeds, add_up, allowed_on, responses
from pinchwave.channel.guide import ADJUSTABLE, PROPORTIONAL, keeps_order, nearest
from pinchwave.channel.randomness import Block
from pinchwave.channel.two_ports import sums_after_moves, weigh_by_waves
from pinchwave.numerics.vector_ops import user_gains
from pinchwave.objectives.averaged import Averaged, user_scales
from pinchwave.objectives.interface import QUICK, Design, Moves, Rules
from pinchwave.scenario.constants import SLACK
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .budget import draws_for

PLACE, DISTANCE, GAIN = range(3)
# A distance is in units of the user's distance from the guide, which is the scale on which the amplitude changes.
PINCH_REACH = 0.3  # within this, a pinch's amplitude at the user changes by a few percent
FOCUS_PROBES = 512  # over all guides: enough to see past a zone or a shadow, or to find the feed under heavy loss
TABLE_WIDTH = 0.3  # stands for the distance, as a share of the guide, where a channel table gives no place
_LEAST_PROBES = 16  # on each feed

SEARCH_BLOCK = 1000  # the number of the block of draws that is searched on, which no result is scored on
DRAWN_VARIANTS = 3  # of the nominal strategy, from which each draw's is adapted


class Task(NamedTuple):
    """One problem, and the settings of its search."""

    guides: Feeds
    rules: Rules
    nominal: Rules  # the same, or if `averaged` the objective on the nominal channels
    averaged: bool  # whether `rules` are those of a mean over draws
    foci: Floats  # (guides, users, 3): where a pinch serves the user best, its distance from there, and its gain
    random: Words
    variants: int  # of the transmit strategy
    weigh_two_ports: int = 0  # this and the next are addresses, so that only a problem with two-ports compiles them
    move_two_ports: int = 0
    nodes: int = 0  # that a pinch tries in one move
    polish_steps: int = 0  # in each of the stages that follow the sweeps of a local search
    polish_stages: int = 0
    slope: int = 0  # the address of the function that the polish climbs


def prepare(problem: Problem, seed: int = 0, draws: int = 0) -> tuple[Task, Design]:
    """The problem as kernels take it, and a design to fill. A mean is over `draws`, or as many as suit a search."""
    network, objective = problem.network, problem.objective
    design = objective.blank(network.layout.earliest.copy(), np.zeros(network.shape, complex))
    design.amplitudes[:] = network.layout.amplitudes(design.positions[None])
    variants = objective.solver.variants
    if network.randomness:
        scene = network.scene(user_scales(objective), Block(draws or draws_for(problem), SEARCH_BLOCK))
        mean = Averaged(objective, scene, design)
        problem.in_use.append(mean)
        guides, rules, nominal, variants = scene.guides, mean.rules, mean.nominal, min(variants, DRAWN_VARIANTS)
    else:
        guides, rules, nominal = network.guides(objective.scale), objective.rules, objective.rules
    task = Task(guides, rules, nominal, bool(network.randomness), find_foci(guides), seeded(seed), variants)
    if network.layout.has_two_ports:
        line, table = np.empty(1), np.empty((1, 1))
        moves = Moves(0, np.empty(1, np.int64), line, line, table, 0, line)
        task = task._replace(weigh_two_ports=_weigh_two_ports.address(lambda: (guides, design, 0, table)))
        task = task._replace(move_two_ports=_move_two_ports.address(lambda: (guides, design, 0, moves, table)))
    return task, design


def placement_of(task: Task, design: Design) -> Placements:
    """A design as a batch of one, ascending on each feed."""
    feeds = task.guides.feeds
    order = np.lexsort((design.positions, np.repeat(feeds["first_pinch"], feeds["pinches"])))
    adjusted = (feeds["radiation"] == ADJUSTABLE).any()
    return Placements(design.positions[None, order], False, design.amplitudes[None, order] if adjusted else None)


@kernel
def find_foci(guides: Feeds) -> Floats:
    """For each guide and user, the best of the user's nearest point and of probes along the whole guide."""
    foci, antennas = np.zeros((len(guides.feeds), guides.users, 3)), guides.rows.shape[1] // guides.users
    x = np.empty(guides.users + max(FOCUS_PROBES // len(guides.feeds), _LEAST_PROBES))
    for feed in range(len(guides.feeds)):
        allowed, rows = allowed_on(guides, feed), guides.rows[feed]
        low, high, start = allowed[0, 0], allowed[-1, 1], guides.feeds[feed].start
        for i in range(len(x)):
            share = (i - guides.users) / (len(x) - guides.users - 1)
            wanted = rows[i * antennas].along + start if i < guides.users else low + share * (high - low)
            x[i] = nearest(allowed, wanted, low, high)
        a = responses(guides, feed, x)
        for k in range(guides.users):
            gains, best, row = user_gains(a, k, antennas), k, rows[k * antennas]
            for i in range(len(x)):
                best = i if gains[i] > gains[best] else best
            from_user = math.sqrt((x[best] - start - row.along) ** 2 + row.across2)
            distance = from_user if row.scale else TABLE_WIDTH * (high - low)
            foci[feed, k, PLACE], foci[feed, k, DISTANCE], foci[feed, k, GAIN] = x[best], distance, gains[best]
    return foci


@inline
def radian_on(guides: Feeds, feed: int) -> float:
    """About the distance along a guide in which a pinch's phase turns by a radian."""
    return float(guides.feeds[feed].wavelength / (2 * math.pi * max(guides.feeds[feed].n_eff, 1.0)))


@leaf
def nearest_distance(task: Task, feed: int) -> float:
    """The scale on which to look along a feed: the distance of the nearest user, unless the feed is much shorter."""
    allowed = allowed_on(task.guides, feed)
    distance = (allowed[-1, 1] - allowed[0, 0]) / PINCH_REACH
    for k in range(task.guides.users):
        distance = min(distance, task.foci[feed, k, DISTANCE])
    return float(distance)


@leaf
def has_room(guides: Feeds, feed: int, positions: Floats, pinch: int, x: float) -> bool:
    """Whether a pinch at x keeps its distance from all others."""
    guide, room = guides.feeds[feed], True
    for n in range(guide.first_near, guide.end_near):
        room &= (n == pinch) | (abs(positions[n] - x) >= guide.spacing - SLACK / 2)
    return room


@kernel
def refresh(task: Task, design: Design, feed: int) -> None:
    """Work out the responses of a feed's pinches, and its signal's column of the channels.

    Where a pinch's weight follows from its rank, the pinches are kept in order.
    """
    guide = task.guides.feeds[feed]
    x = design.positions[guide.first_pinch : guide.end_pinch]
    if keeps_order(guide):
        for n in range(1, len(x)):
            while n and x[n - 1] > x[n]:
                x[n - 1], x[n], n = x[n], x[n - 1], n - 1
    a = responses(task.guides, feed, x)
    if guide.through_phase or guide.reflection:
        call(task.weigh_two_ports, (task.guides, design, feed, a))
    for part in range(len(a)):
        for n in range(len(x)):
            design.responses[part, guide.first_pinch + n] = a[part, n]
    shares = design.amplitudes[guide.first_shared : guide.end_shared]
    add_up(design.responses, guide.first_shared, shares, design.channels, guide.signal)


@leaf
def value_as_placed(task: Task, design: Design) -> float:
    """Work out the channels of the design's placement, give it a first strategy, and return its value."""
    for feed in range(len(task.guides.feeds)):
        refresh(task, design, feed)
    call(task.rules.begin, (task.rules, design, 0))
    return call(task.rules.improve, (task.rules, design, QUICK))


@kernel
def moves_to(task: Task, design: Design, feed: int, pinch: Ints, x: Floats, a: Floats, hardness: int) -> Moves:
    """Moves of one feed's pinches `pinch` to `x`, where the responses are `a`, yet to be scored."""
    guide, antennas, n, alpha = task.guides.feeds[feed], design.channels.shape[1], pinch[0], design.amplitudes
    moves = Moves(guide.signal, pinch, x, np.empty(len(x)), np.empty(a.shape), hardness, np.zeros(len(x)))
    for c in range(len(x)):
        moves.amplitudes[c] = alpha[pinch[c]]
    if guide.through_phase or guide.reflection:
        call(task.move_two_ports, (task.guides, design, feed, moves, a))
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


@Addressable
def _weigh_two_ports(guides: Feeds, design: Design, feed: int, a: Floats) -> float:
    first, end = guides.feeds[feed].first_pinch, guides.feeds[feed].end_pinch
    weigh_by_waves(guides, feed, design.positions[first:end], design.amplitudes[first:end], a)
    return 0.0


@Addressable
def _move_two_ports(guides: Feeds, design: Design, feed: int, moves: Moves, a: Floats) -> float:
    """The columns where pinches delay or reflect the wave, so that one move changes the weights of all."""
    guide, antennas = guides.feeds[feed], design.channels.shape[1]
    first, end, count = guide.first_pinch, guide.end_pinch, guide.pinches
    x, responses_at_x = np.empty(count + len(moves.x)), np.empty((len(a), count + len(moves.x)))
    for n in range(len(x)):
        x[n] = design.positions[first + n] if n < count else moves.x[n - count]
    own = responses(guides, feed, x[:count])
    for part in range(len(a)):
        for n in range(len(x)):
            responses_at_x[part, n] = own[part, n] if n < count else a[part, n - count]
    sums = sums_after_moves(guides, feed, x, responses_at_x, design.amplitudes[first:end], moves.pinch - first)
    for part in range(len(a)):
        h = design.channels[part // 2 // antennas, part // 2 % antennas, guide.signal]
        others = h.imag if part % 2 else h.real  # of the feeds that share the signal
        for n in range(first, end):
            others -= design.amplitudes[n] * design.responses[part, n]
        for c in range(len(moves.x)):
            moves.columns[part, c] = others + sums[part, c]
    return 0.0
