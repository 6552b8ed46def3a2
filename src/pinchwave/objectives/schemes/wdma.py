"""WDMA: each guide carries at most one user's stream, and each user has at most one guide.

The beams are the precoders, (users, 1, guides), with one entry for each user that is served.
A matching lists each user's guide, or −1 if it has none.
"""

import math

import numpy as np

from pinchwave._jit import Addressable, kernel, leaf
from pinchwave._random import seeded, uniform
from pinchwave._types import Complexes, Floats, Ints
from pinchwave.numerics import SILENT
from pinchwave.numerics.small_matrices import squared_length
from pinchwave.numerics.vector_ops import add_power, add_product, fill
from pinchwave.objectives.goals import is_constrained, reset_multipliers
from pinchwave.objectives.interface import MIN_POWER, Allocation, Design, Moves, Rules, Scheme
from pinchwave.objectives.power_control import (
    allocation_of,
    improve_powers,
    power_of,
    receivers_of,
    score_ratio,
    stream_channels,
    through,
    utility,
)

_MOST_MATCHINGS = 256  # up to which all are tried: four users on four guides have 209, and three on six have 229
_RANDOM_MATCHINGS = 48  # tried otherwise
_MISJUDGED = 3.0  # nats by which a random matching may misjudge a gain
_NEEDED = 1e4  # nats, more than any log(gain), that put a user whom the goal needs before the others


@leaf
def count_matchings(users: int, guides: int) -> float:
    """How many matchings there are, with the partial ones and the empty one."""
    total, term = 1.0, 1.0
    for pairs in range(min(users, guides)):
        term = term * (users - pairs) * (guides - pairs) / (pairs + 1)
        total += term
    return total


def _variants(_: Rules, users: int, _antennas: int, guides: int) -> int:
    """How many matchings to try. The best guess takes the place of the empty one."""
    count = count_matchings(users, guides)
    return int(count) if count <= _MOST_MATCHINGS else _RANDOM_MATCHINGS


@kernel
def _matching(rules: Rules, design: Design, variant: int) -> Ints:
    """Variant 0 is a guess from the gains. The others are all matchings in turn, or random ones if those are many."""
    (users, _, guides), random = design.channels.shape, seeded(variant)
    listed = variant > 0 and count_matchings(users, guides) <= _MOST_MATCHINGS
    worths, matching, owners = np.empty((users, guides)), np.full(users, -1), np.full(guides, -1)
    for k in range(users):
        for w in range(guides):
            gain = squared_length(design.channels[k, :, w]) + SILENT
            worths[k, w] = math.log(gain) + _NEEDED * is_constrained(rules, k)
            worths[k, w] += _MISJUDGED * uniform(random) if variant and not listed else 0.0
    if listed:
        _numbered(variant, matching, owners)
    else:
        _greedy(worths, 1 + (variant - 1) % min(users, guides), matching, owners)
    for k in range(users):
        if matching[k] < 0 and is_constrained(rules, k):
            _make_room(rules, worths[k], k, matching, owners)
    for k in range(users):
        if matching[k] < 0 and rules.equal_powers and -1 in owners:  # no guide is silent while a user waits
            _make_room(rules, worths[k], k, matching, owners)
    for k in range(users):
        if rules.goal == MIN_POWER and not is_constrained(rules, k):
            matching[k] = -1
    if not variant:
        _swap(worths, matching)
    return matching


@leaf
def _numbered(number: int, matching: Ints, owners: Ints) -> None:
    """The matching with this number: each user in turn takes no guide, or one of those still free."""
    free = len(owners)
    for k in range(len(matching)):
        later = len(matching) - k - 1
        without, each = int(count_matchings(later, free)), int(count_matchings(later, free - 1))
        if number >= without:
            choice, number, free = (number - without) // each, (number - without) % each, free - 1
            for w in range(len(owners)):
                if owners[w] < 0:
                    if not choice:
                        matching[k], owners[w] = w, k
                    choice -= 1


@leaf
def _greedy(worths: Floats, pairs: int, matching: Ints, owners: Ints) -> None:
    """Match the best free pair, so many times."""
    for _ in range(pairs):
        user, guide, top = 0, 0, -math.inf
        for k in range(len(matching)):
            for w in range(len(owners)):
                if matching[k] < 0 and owners[w] < 0 and worths[k, w] > top:
                    user, guide, top = k, w, worths[k, w]
        matching[user], owners[guide] = guide, user


@leaf
def _make_room(rules: Rules, worths: Floats, user: int, matching: Ints, owners: Ints) -> None:
    """Give a user its best free guide, or else one whose owner the goal does not need."""
    guide, top = -1, -math.inf
    for w in range(len(owners)):
        worth = worths[w] + _NEEDED * (owners[w] < 0)
        if worth > top and (owners[w] < 0 or not is_constrained(rules, owners[w])):
            guide, top = w, worth
    if guide >= 0:
        if owners[guide] >= 0:
            matching[owners[guide]] = -1
        matching[user], owners[guide] = guide, user


@leaf
def _swap(worths: Floats, matching: Ints) -> None:
    """Let two users swap guides wherever that raises the product of their gains."""
    for _ in range(len(matching)):
        for k in range(len(matching)):
            for j in range(k):
                a, b = matching[k], matching[j]
                if min(a, b) >= 0 and worths[k, b] + worths[j, a] > worths[k, a] + worths[j, b]:
                    matching[k], matching[j] = b, a


@Addressable
def begin(rules: Rules, design: Design, variant: int) -> float:
    """A matching, with equal powers."""
    matching = _matching(rules, design, variant)
    reset_multipliers(rules, design.users)
    for k in range(len(matching)):
        for w in range(design.beams.shape[2]):
            design.beams[k, 0, w] = 1 / math.sqrt(len(matching)) if w == matching[k] else 0.0
    return 0.0


@kernel
def _by_stream(design: Design) -> tuple[Design, Complexes]:
    """The design by stream, and the streams' directions, each of which picks one guide."""
    users, _, guides = design.beams.shape
    directions, amplitudes = np.zeros((users, guides), np.complex128), np.zeros((users, 1, 1), np.complex128)
    for k in range(users):
        for w in range(guides):
            if design.beams[k, 0, w] != 0:
                directions[k, w], amplitudes[k, 0, 0] = 1.0, design.beams[k, 0, w]
    return stream_channels(design, directions, amplitudes), directions


@Addressable
def improve(rules: Rules, design: Design, effort: int) -> float:
    """The best powers for the matching, from where they are."""
    by_stream, directions = _by_stream(design)
    value = improve_powers(rules, by_stream, effort)
    for k in range(len(directions)):
        for w in range(directions.shape[1]):
            design.beams[k, 0, w] = directions[k, w] * by_stream.beams[k, 0, 0]
    return value


@Addressable
def score(rules: Rules, design: Design, moves: Moves) -> float:
    """With the powers and the receivers held, a move changes what each user hears of one stream."""
    (users, antennas, _), (by_stream, directions) = design.channels.shape, _by_stream(design)
    receivers, lines, moved = receivers_of(by_stream), np.empty((4, len(moves.x))), -1
    for j in range(users):
        moved = j if directions[j, moves.signal] != 0 else moved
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


def _allocation(_: Rules, design: Design) -> Allocation:
    return allocation_of(design.channels, abs(design.beams[:, 0]).astype(complex))


WDMA = Scheme(
    begin,
    improve,
    score,
    _allocation,
    lambda k, m, w: (k, 1, w),
    _variants,
    utility,
    solves_exactly=lambda rules, k, m, w: (
        m == 1 and rules.goal == MIN_POWER and count_matchings(k, w) <= _MOST_MATCHINGS
    ),
    linear=True,
    fixed_directions=True,
    leaves_interference=True,
    one_guide_each=True,
    serves_arrays=False,
)
