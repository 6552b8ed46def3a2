"""WDMA: each guide carries at most one user's stream, and each user has at most one guide.

A *matching* says which user has which guide. Each variant is one, and power control does the rest.
"""

import math

import numpy as np

from pinchwave._jit import Addressable, kernel, leaf
from pinchwave._random import seeded, uniform
from pinchwave._types import Complexes, Floats, Records
from pinchwave.numerics import SILENT
from pinchwave.numerics.small_matrices import squared_length
from pinchwave.numerics.vector_ops import add_power, add_product, fill
from pinchwave.objectives import power_control
from pinchwave.objectives.goals import MIN_POWER, is_constrained, may_send, reset_multipliers
from pinchwave.objectives.interface import Design, Moves, Rules, Solver
from pinchwave.objectives.power_control import power_of, receivers_of, score_ratio, stream_channels, through

_MOST_MATCHINGS = 256  # up to which all are tried: four users on four guides have 209, and three on six have 229
_RANDOM_MATCHINGS = 48  # tried otherwise
_MISJUDGED = 3.0  # nats by which a random matching may misjudge a gain
# Nats, more than any log(gain), that put the pairs of a numbered matching first, and before those the needed users.
_LISTED, _NEEDED = 1e3, 1e4


def solver(rules: Rules, users: int, antennas: int, guides: int) -> Solver:
    """Variant 0 is a guess from the gains. The others are all matchings in turn, or random ones if those are many."""
    count = _count_matchings(users, guides)
    return power_control.solver(users, _begin, _improve, _score, _directions)._replace(
        variants=int(count) if count <= _MOST_MATCHINGS else _RANDOM_MATCHINGS,
        solves_exactly=antennas == 1 and rules.goal == MIN_POWER and count <= _MOST_MATCHINGS,
    )


@leaf
def _count_matchings(users: int, guides: int) -> float:
    """How many matchings there are, with the partial ones and the empty one."""
    total, term = 1.0, 1.0
    for pairs in range(min(users, guides)):
        term = term * (users - pairs) * (guides - pairs) / (pairs + 1)
        total += term
    return total


@Addressable
def _begin(rules: Rules, design: Design, variant: int) -> float:
    """A matching, with equal powers. Under equal powers no guide is silent while a user waits."""
    (users, _, guides), random = design.channels.shape, seeded(variant)
    listed, worths = variant > 0 and _count_matchings(users, guides) <= _MOST_MATCHINGS, np.empty((users, guides))
    for k in range(users):
        for w in range(guides):
            worths[k, w] = math.log(squared_length(design.channels[k, :, w]) + SILENT)
            worths[k, w] += _NEEDED * is_constrained(rules, k)
            worths[k, w] += _MISJUDGED * uniform(random) if variant and not listed else 0.0
    pairs = _prefer_numbered(variant, worths) if listed else 1 + (variant - 1) % min(users, guides)
    _match(rules, worths.copy(), users if rules.equal_powers else pairs, design.users)
    if not variant:
        _swap(worths, design.users)
    reset_multipliers(rules, design.users)
    for k, user in enumerate(design.users):
        design.beams[k, 0, 0] = 1 / math.sqrt(users) if user.guide >= 0 else 0.0
    return 0.0


@kernel
def _prefer_numbered(number: int, worths: Floats) -> int:
    """Raise and count the pairs of the matching with this number. Each user in turn takes a free guide, or none."""
    (users, guides), taken, pairs = worths.shape, np.zeros(worths.shape[1]), 0
    for k in range(users):
        without = int(_count_matchings(users - k - 1, guides - pairs))
        if number >= without:
            pairs += 1
            choice, number = divmod(number - without, int(_count_matchings(users - k - 1, guides - pairs)))
            w = 0
            while taken[w] or choice:
                choice, w = choice - (not taken[w]), w + 1
            worths[k, w], taken[w] = worths[k, w] + _LISTED, 1.0
    return pairs


@leaf
def _match(rules: Rules, worths: Floats, pairs: int, users: Records) -> None:
    """Match the best free pair so many times, and then while a needed user waits. Spoils `worths`."""
    for user in users:
        user.guide = -1
    for count in range(min(worths.shape)):
        best, guide = divmod(worths.argmax(), worths.shape[1])
        if may_send(rules, best) and (count < pairs or is_constrained(rules, best)):
            users[best].guide = guide
        for k in range(len(users)):
            worths[k, guide] = -math.inf
        fill(worths[best], -math.inf)


@leaf
def _swap(worths: Floats, users: Records) -> None:
    """Let two users swap guides wherever that raises the product of their gains."""
    for _ in range(len(users)):
        for k in range(len(users)):
            for j in range(k):
                a, b = int(users[k].guide), int(users[j].guide)
                if min(a, b) >= 0 and worths[k, b] + worths[j, a] > worths[k, a] + worths[j, b]:
                    users[k].guide, users[j].guide = b, a


@kernel
def _directions(design: Design) -> Complexes:
    directions = np.zeros((len(design.users), design.channels.shape[2]), np.complex128)
    for k, user in enumerate(design.users):
        if user.guide >= 0:
            directions[k, int(user.guide)] = 1.0
    return directions


@Addressable
def _improve(rules: Rules, design: Design, effort: int) -> float:
    """The best powers for the matching, from where they are."""
    return power_control.improve_powers(rules, design, _directions(design), effort)


@Addressable
def _score(rules: Rules, design: Design, moves: Moves) -> float:
    """With the powers and the receivers held, a move changes what each user hears of one stream."""
    (users, antennas, _), by_stream = design.channels.shape, stream_channels(design, _directions(design))
    receivers, lines, moved = receivers_of(by_stream), np.empty((4, len(moves.x))), -1
    for j in range(users):
        moved = j if design.users[j].guide == moves.signal else moved
    if moved < 0:
        return 0.0
    for k in range(users):
        wanted, unwanted = 0.0, squared_length(receivers[k])
        for j in range(users):
            link = through(by_stream, receivers, k, j)
            power = 0.0 if j == moved else power_of(by_stream, j) * (link.real**2 + link.imag**2)
            wanted, unwanted = (power, unwanted) if j == k else (wanted, unwanted + power)
        fill(lines[0], 0.0)
        fill(lines[1], 0.0)
        for m in range(antennas):
            factor = receivers[k, m].conjugate() * by_stream.beams[moved, 0, 0]
            add_product(factor, moves.columns, k * antennas + m, lines, 0)
        fill(lines[2], wanted)
        fill(lines[3], unwanted)
        add_power(lines, 0, lines[2 if k == moved else 3])
        if wanted or k == moved:
            score_ratio(rules, design, k, lines[2], lines[3], moves)
    return 0.0
