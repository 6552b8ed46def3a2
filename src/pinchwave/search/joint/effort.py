"""How much the joint search spends on a problem.

A problem gets as many local searches as its size and kind call for, within a limit on the estimated work.
"""

import functools
import logging
import math
from typing import NamedTuple

from pinchwave.channel.guide import ADJUSTABLE
from pinchwave.channel.randomness import block_size
from pinchwave.objectives.built_in import BuiltIn
from pinchwave.objectives.interface import MIN_POWER, MIN_RATE
from pinchwave.search.costs import Costs
from pinchwave.search.problem import Problem

from .tuning import DRAWN_CANDIDATES, SWEEPS


class Kind(NamedTuple):
    """What a kind of problem needs."""

    searches: float  # local searches for each pinch and user
    seconds: float  # the limit on the work
    nodes: int  # for a move, where pinches must be in phase with one another
    polish_steps: int
    polish_stages: int = 1
    drafts: int = 1  # starts that are valued, for each that is searched from
    fewest: int = 4  # local searches, even past the limit on the work
    more_at_low_snr: bool = True


# One antenna only needs each pinch near it and in phase.
_ALONE = Kind(searches=4, seconds=0.001, nodes=48, polish_steps=0, fewest=1, more_at_low_snr=False)
# A sum of rates is best with each guide near one user, which the starts find at once if there are guides enough.
_SUM = Kind(searches=6, seconds=0.035, nodes=640, polish_steps=6, drafts=8)
_SCHEDULED_SUM = Kind(searches=6, seconds=0.15, nodes=640, polish_steps=8, drafts=8)
# For the worst user, a pinch must be in phase for several users at once, which few of the nodes are.
_FAIR = Kind(searches=25, seconds=0.3, nodes=1536, polish_steps=7, polish_stages=2)
# Nothing is known of a user's own objective. Nulls and penalties need a long polish.
_OWN = Kind(searches=40, seconds=1.2, nodes=768, polish_steps=30)
# A mean over draws is smoother than its objective, but each value of it is dear.
_FADING_LINK = Kind(searches=8, seconds=0.5, nodes=1024, polish_steps=0, more_at_low_snr=False)
_FADING_PINCH = Kind(searches=1, seconds=0.001, nodes=64, polish_steps=0, fewest=1, more_at_low_snr=False)
_RANDOM = Kind(searches=4, seconds=3.0, nodes=1024, polish_steps=3, drafts=2, more_at_low_snr=False)

_START_SHARE = 0.25  # of the local searches, which begin afresh; the others perturb the best so far
_LONE_PINCH_NODES = 192  # where each guide has one pinch, phase matters only between users
_LONE_PINCH_ENTRIES = 32  # and the local optima are fewer, until the channels have about this many entries
_AMPLE_BITS, _MOST_SECONDS = 15, 0.42  # a stream of 15 bit/s/Hz loses 1% to half a dB
_MOST_ENTRIES, _FEWEST_NODES = 100_000, 32  # nodes × antennas that fit in the processor's cache
_LONG_SECONDS = 3  # for one local search, past which the user is told what to expect
_SEARCHES_FOR_TWO_FINALISTS = 40
_FINAL_STEPS, _FINAL_SHARE = 50, 1 / 16  # of each stage of the last polish: the most steps, and their share of the work
_RESPONSE = 3e-9  # seconds for a(x) at one node and antenna

# The draws that a search averages over: as many as leave it this many local searches, up to these numbers.
_SEARCHES_OVER_DRAWS = 24
_MEAN_DRAWS, _OUTAGE_DRAWS = 1021, 8191  # an outage of 0.01 needs some dozens of draws that are out
_LONE_PINCH_DRAWS = 509  # have few dimensions, and so cover them well


class Effort(NamedTuple):
    """The settings of one search."""

    drafts: int  # starts that are valued before any search
    starts: int  # the best of them, which are searched from
    rounds: int  # at each halving, shared among the designs that are left
    finalists: int
    nodes: int
    polish_steps: int
    polish_stages: int
    final_steps: int


def _kind_of(problem: Problem) -> Kind:
    objective, network = problem.objective, problem.network
    if network.randomness:
        return _RANDOM if not problem.is_one_link else _FADING_LINK if network.layout.counts[0] > 1 else _FADING_PINCH
    if not isinstance(objective, BuiltIn):
        return _OWN
    if network.sizes == [1]:
        return _ALONE
    if len(problem.members) > 1 and (objective.goal in (MIN_RATE, MIN_POWER) or objective.targets.any()):
        return _FAIR
    return _SUM if len(network.users) <= network.shape[2] and not objective.equal_slots else _SCHEDULED_SUM


def _seconds(kind: Kind, snr: float) -> float:
    """The limit on the work. At a low `snr`, the same loss in dB costs a greater share of the rate."""
    raised = min(kind.seconds * (_AMPLE_BITS / math.log2(2 + snr)) ** 2, _MOST_SECONDS)
    return max(raised * kind.more_at_low_snr, kind.seconds)


def _nominal_costs(problem: Problem, nodes: int) -> tuple[float, float]:
    """The seconds of a sweep and of a step of the polish, on the nominal channels."""
    costs, network = Costs.of(problem), problem.network
    feeds, pinches, response = len(network.feeds), sum(network.layout.counts), _RESPONSE * math.prod(network.shape[:2])
    sweep = pinches * (2 * costs.call + nodes * costs.node + 50 * response)
    sweep += feeds * (nodes * (response + 10e-9) + costs.improve)
    return sweep, 1.3 * (feeds * costs.call + 3 * pinches * response + costs.improve / 3)


def _costs_of_a_draw(problem: Problem) -> tuple[float, float]:
    """What each random draw adds to `_nominal_costs`."""
    costs, network, built_in = Costs.of(problem), problem.network, isinstance(problem.objective, BuiltIn)
    feeds, pinches, rows = len(network.feeds), sum(network.layout.counts), math.prod(network.shape[:2])
    response = rows * (7e-9 if network.randomness.has_errors else 1e-9) + 1e-9 * len(network.users)
    by_scheme = built_in and not problem.is_one_link
    node = response + 2e-9 * rows + (costs.node + 2e-9 * rows if not problem.is_one_link else 3e-9)
    call, improve = (costs.call, costs.improve) if by_scheme else (0.0, node)
    neighbours, improve = response * pinches / network.shape[2], improve + pinches * response
    sweep = pinches * (call + neighbours + DRAWN_CANDIDATES * node) + feeds * improve
    return sweep, 1.3 * (feeds * call + pinches * (neighbours + 2 * node) + improve)


def draws_for(problem: Problem) -> int:
    """How many draws the search averages over."""
    kind, (sweep, step) = _kind_of(problem), _costs_of_a_draw(problem)
    outage = isinstance(problem.objective, BuiltIn) and problem.objective.counts_outage
    if kind is _FADING_PINCH:
        return _OUTAGE_DRAWS if outage else _LONE_PINCH_DRAWS
    affordable = kind.seconds / _SEARCHES_OVER_DRAWS / (SWEEPS * sweep + kind.polish_steps * step)
    return block_size(
        min(affordable * (1 + outage), _OUTAGE_DRAWS if outage else _MEAN_DRAWS, problem.network.most_draws)
    )


def effort_for(problem: Problem, snr: float, patience: float) -> Effort:
    """The settings for a problem whose users have about this `snr`. `patience` multiplies the local searches."""
    kind, network = _kind_of(problem), problem.network
    (users, antennas, signals), pinches = network.shape, sum(network.layout.counts)
    nodes = kind.nodes if pinches > signals else min(kind.nodes, _LONE_PINCH_NODES)
    nodes = min(nodes, max(_MOST_ENTRIES // (users * antennas), _FEWEST_NODES))
    smooth = any(not guide.on_sites or guide.radiation == ADJUSTABLE for guide in network.feeds)
    sweep, step = _nominal_costs(problem, nodes)
    if network.randomness:
        draws, (more, more_a_step) = draws_for(problem), _costs_of_a_draw(problem)
        sweep, step = sweep + draws * more, step + draws * more_a_step
    each = SWEEPS * sweep + kind.polish_stages * kind.polish_steps * smooth * step
    if each > _LONG_SECONDS:
        _say_it_is_long(round(2 * each, -1))
    affordable = _seconds(kind, snr) / each
    share = 1.0 if pinches > signals else min(users * antennas * signals / _LONE_PINCH_ENTRIES, 1.0) ** 1.5
    wanted = max(kind.searches * users * pinches * share, 1.5 * kind.fewest)
    searches = max(patience * max(min(wanted, affordable), kind.fewest if affordable > 0.1 else 1), 1)
    starts = int(max(_START_SHARE * searches, min(searches, kind.fewest, 3)))
    finalists = 1 + (searches > _SEARCHES_FOR_TWO_FINALISTS)
    rounds = int((searches - starts) / max(math.log2(starts / finalists), 1))
    final_steps = int(min(_FINAL_STEPS, 2 + _FINAL_SHARE * kind.seconds / step)) * smooth * (kind is not _FADING_PINCH)
    drafts = starts * (kind.drafts if affordable > 1 else 1)
    return Effort(drafts, starts, rounds, finalists, nodes, kind.polish_steps * smooth, kind.polish_stages, final_steps)


@functools.cache
def _say_it_is_long(seconds: float) -> None:
    logging.getLogger("pinchwave").warning("pinchwave: a problem of this size takes about %.0f s to place.", seconds)
