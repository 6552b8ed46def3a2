"""How much the joint search spends on a problem.

A problem gets as many local searches as its size and kind call for, within a budget of operations. These are counted
from the problem's sizes, in multiplications and additions, so no result depends on the machine.
"""

import math
from typing import NamedTuple

from pinchwave.channel.randomness import block_size
from pinchwave.objectives.built_in import BuiltIn
from pinchwave.objectives.goals import EFFICIENCY, MIN_POWER, MIN_RATE, SUM_RATE
from pinchwave.search.problem import Problem

SWEEPS = 2  # a third gains less than a perturbation does in the same time

CALL = 1000  # operations that a call by address is counted as, with the arrays that it allocates
_PYTHON_CALL = 40 * CALL
_RESPONSE = 3  # for a(x) at one node and antenna, since its loop takes several nodes at a time
_OWN_ENTRY = 15  # assumed of a user's function, for each entry of the channels
_ELIMINATION = 4  # operations for each complex product in a small matrix's factorisation
_SMOOTH_STEPS, _CONSTRAINED_STEPS = 12, 30  # that the beam solver takes for a plain sum rate, and for any other goal
_ROW_PRODUCTS = 10  # complex ones in each of those steps, for each antenna and stream
_FINE_CANDIDATES = 50  # that a move tries after its nodes
_DRAWN_CANDIDATES = 16  # that a move tries on the draws
_NEIGHBOUR = 0.25  # for each other pinch of a link, to see whether one blocker shades both
_TWO_PORT = 25  # to follow the waves through one reflecting pinch
_LINE_SEARCH = 1.3  # evaluations in a step of the polish


class Work(NamedTuple):
    """The operations in an objective's steps."""

    candidate: float  # to score one candidate with the strategy held
    scoring: float  # to begin scoring
    improve: float  # to adapt the strategy quickly

    @classmethod
    def of(cls, problem: Problem) -> "Work":
        """Those of a problem. A scheme with beams factorises a matrix of its streams for each value."""
        (users, antennas, signals), objective = problem.network.shape, problem.objective
        rows = users * antennas
        if not isinstance(objective, BuiltIn):
            return cls(_OWN_ENTRY * (rows * signals + 2), _PYTHON_CALL, _PYTHON_CALL)
        linear = objective.scheme.linear
        streams = max(min(signals, rows), users) if linear else min(antennas, signals)
        streams *= users if objective.uplink and not (linear or objective.scheme.takes_turns) else 1
        matrix = _ELIMINATION * (streams**2 * (streams + signals) + rows * signals)
        candidate = rows + users + streams**2 * (antennas if objective.scheme.fixed_directions else 1)
        plain = objective.goal not in (MIN_POWER, EFFICIENCY) and not objective.targets.any()
        if objective.scheme.closed_form:
            powers = CALL * (1 / 3 if plain else 2 * users)  # a closed form, or a bisection for each user
            return cls(candidate, CALL + users * matrix, powers + _ELIMINATION * users * matrix * (signals > 1))
        steps = _SMOOTH_STEPS if objective.goal == SUM_RATE and plain else _CONSTRAINED_STEPS
        step = CALL + matrix + _ROW_PRODUCTS * _ELIMINATION * rows * min(antennas, signals)
        return cls(candidate, 2 * CALL + matrix, steps * step)


class Kind(NamedTuple):
    """What a kind of problem needs."""

    searches: float  # local searches for each pinch and user
    budget: float  # of operations
    nodes: int  # for a move, where pinches must be in phase with one another
    polish_steps: int
    polish_stages: int = 1
    drafts: int = 1  # starts that are valued, for each that is searched from
    fewest: int = 4  # local searches, even past the budget
    lone_pinch_entries: int = 32  # of the channels, below which one pinch on each guide has fewer local optima
    more_at_low_snr: bool = True
    most_raised: float = 4.2e8  # the budget there, which keeps a search under a second
    moves_suffice: bool = False  # so that a last polish pays only where it can adjust amplitudes
    shares_blockers: bool = False  # one link's pinches do, which costs operations in each draw
    equal_powers_first: bool = False  # see `drops_users`
    draws: tuple[int, int] = 0, 1021  # the fewest and the most that a search averages over...
    searches_over_draws: float = 24  # ...and between those, as many as leave it this many local searches


# One antenna only needs each pinch near it and in phase.
_ALONE = Kind(searches=4, budget=1e6, nodes=48, polish_steps=0, fewest=1, more_at_low_snr=False)
# A sum of rates is best with each guide near one user, which the starts find at once if there are guides enough.
_SUM = Kind(searches=6, budget=3.5e7, nodes=640, polish_steps=6, drafts=8)
_SCHEDULED_SUM = Kind(searches=6, budget=1.5e8, nodes=640, polish_steps=8, drafts=8)
# For the worst user, a pinch must be in phase for several users at once, which few of the nodes are.
_FAIR = Kind(searches=25, budget=3e8, nodes=1536, polish_steps=7, polish_stages=2)
# In the uplink, the powers are tuned to the pinches and hold even lone ones in place, so many placements come close.
_FAIR_UPLINK = _FAIR._replace(nodes=640, drafts=8, lone_pinch_entries=1, most_raised=9e8)
# Reflections make a link's pinches depend on one another, but its start is near the best.
_REFLECTING_LINK = Kind(searches=12, budget=8.5e7, nodes=256, polish_steps=8, more_at_low_snr=False)
# With MRT or WDMA only the pinches can cancel interference. Such nulls are narrow, and take a long polish.
_NULLING = Kind(searches=100, budget=7e8, nodes=640, polish_steps=25, equal_powers_first=True)
# Nothing is known of a user's own objective. Nulls and penalties need a long polish.
_OWN = Kind(searches=40, budget=1.2e9, nodes=768, polish_steps=30)
# A mean over draws is smoother than its objective, but each value of it is dear.
_RANDOM = Kind(searches=4, budget=3e9, nodes=1024, polish_steps=3, drafts=2, more_at_low_snr=False)
_FADING_LINK = Kind(searches=8, budget=5e8, nodes=1024, polish_steps=0, more_at_low_snr=False)
# A link's mean rate is best near its start, which has the strongest mean channel, and few draws serve to polish that...
_LINK_RATE = _FADING_LINK._replace(searches=0.5, budget=5e6, nodes=512, fewest=1, draws=(509, 509))
_FADING_PINCH = _LINK_RATE._replace(searches=1, budget=1e6, nodes=64, moves_suffice=True)
# ...unless a blocker shades several pinches at once, so that they must spread out. The rate then hangs on the few draws
# that block them all, so draws are worth more than searches.
_SHADED_LINK_RATE = _FADING_PINCH._replace(
    searches=4, budget=6e7, nodes=1024, shares_blockers=True, draws=(509, 4093), searches_over_draws=5
)
_OUTAGE_DRAWS, _OUTAGE_SEARCHES = 8191, 12  # likewise: an outage of 0.01 needs some dozens of draws that are out

_START_SHARE, _FEWEST_STARTS = 0.25, 3  # of the local searches, which begin afresh; the others perturb the best so far
_OVER_FEWEST = 1.5  # times a kind's fewest searches, which even the smallest problem gets if the budget allows
_FAR_PAST_BUDGET = 0.1  # where the budget covers less of one local search than this, one is all that is made
_LONE_PINCH_NODES = 192  # where each guide has one pinch, phase matters only between users
_LONE_PINCH_GROWTH = 1.5  # the searches then grow with this power of the entries, up to `Kind.lone_pinch_entries`
_AMPLE_BITS = 15  # a stream of so many bit/s/Hz loses 1% to half a dB; below it, the budget is raised
_FEW_BITS, _MOST_SENSITIVITY = 10, 10  # below so many bit/s/Hz the searches grow too, up to this factor
_MOST_ENTRIES, _FEWEST_NODES = 100_000, 32  # nodes × antennas that fit in the processor's cache
_SEARCHES_FOR_TWO_FINALISTS = 40
_FINAL_STEPS, _FINAL_SHARE = 50, 1 / 16  # of each stage of the last polish: the most steps, and their share of the work


class Effort(NamedTuple):
    """The settings of one search."""

    drafts: int  # starts that are valued before any search
    starts: int  # the best of them, which are searched from
    rounds: int  # at each halving, shared among the designs that are left
    finalists: int
    nodes: int
    polish_steps: int
    stages: int  # of the polish
    final_steps: int
    operations: float  # in one local search


def _kind_of(problem: Problem) -> Kind:
    objective, network = problem.objective, problem.network
    if network.randomness:
        return _kind_of_random(problem)
    if not isinstance(objective, BuiltIn):
        return _OWN
    if network.layout.reflects and problem.is_one_link:
        return _REFLECTING_LINK
    if network.sizes == [1] and not network.layout.has_two_ports:
        return _ALONE
    if len(problem.members) > 1 and objective.scheme.leaves_interference:
        return _NULLING
    if len(problem.members) > 1 and (objective.goal in (MIN_RATE, MIN_POWER) or objective.targets.any()):
        return _FAIR_UPLINK if objective.uplink and objective.goal == MIN_RATE else _FAIR
    return _SUM if len(network.users) <= network.shape[2] and not objective.equal_slots else _SCHEDULED_SUM


def _kind_of_random(problem: Problem) -> Kind:
    random, objective = problem.network.randomness, problem.scenario.objective
    if problem.is_one_link and problem.network.layout.counts[0] == 1:
        return _FADING_PINCH._replace(draws=(_OUTAGE_DRAWS, _OUTAGE_DRAWS)) if objective == "outage" else _FADING_PINCH
    kind = _FADING_LINK if problem.is_one_link else _RANDOM
    if objective == "outage":
        return kind._replace(draws=(0, _OUTAGE_DRAWS), searches_over_draws=_OUTAGE_SEARCHES)
    if not problem.is_one_link or random.has_errors or objective == "min_power":  # a link's worst draws then decide
        return kind
    return _SHADED_LINK_RATE if random.blockage and random.blocker_width else _LINK_RATE


def drops_users(problem: Problem) -> bool:
    """Whether the best powers may silence a user before the pinches have made the nulls that would let it be served."""
    if not _kind_of(problem).equal_powers_first:
        return False
    return problem.objective.rules.goal in (SUM_RATE, EFFICIENCY) and not problem.objective.rules.equal_powers


def _sensitivity(problem: Problem, bits: float) -> float:
    """By what to multiply the searches where a small loss in dB is a large share of the value, as it is of a power."""
    objective = problem.objective
    if not isinstance(objective, BuiltIn) or objective.scheme.closed_form:
        return 1.0  # a closed form leaves no local optima in the strategy to escape from
    if objective.goal in (MIN_POWER, EFFICIENCY) or objective.scheme.fixed_directions:
        return _MOST_SENSITIVITY
    return min(max(_FEW_BITS / bits, 1) ** 2, _MOST_SENSITIVITY)


def _nominal_work(problem: Problem, nodes: int) -> tuple[float, float]:
    """The operations in a sweep and in a step of the polish, on the nominal channels."""
    work, network = Work.of(problem), problem.network
    feeds, pinches, response = len(network.feeds), sum(network.layout.counts), _RESPONSE * math.prod(network.shape[:2])
    layout = network.layout
    waves = (response + _TWO_PORT * layout.reflects) * pinches / feeds * layout.has_two_ports  # for each candidate
    sweep = pinches * (2 * work.scoring + nodes * work.candidate + _FINE_CANDIDATES * response)
    sweep += pinches * (nodes + _FINE_CANDIDATES) * waves
    sweep += feeds * (nodes * (response + 3 * _RESPONSE) + work.improve)  # drawing a node counts as three responses
    return sweep, _LINE_SEARCH * (feeds * work.scoring + 3 * pinches * (response + waves) + work.improve / 3)


def _work_of_a_draw(problem: Problem, kind: Kind) -> tuple[float, float]:
    """What each random draw adds to `_nominal_work`."""
    work, network, built_in = Work.of(problem), problem.network, isinstance(problem.objective, BuiltIn)
    feeds, pinches, rows = len(network.feeds), sum(network.layout.counts), math.prod(network.shape[:2])
    shading = _NEIGHBOUR * pinches * kind.shares_blockers
    response = rows * (1 + 2 * _RESPONSE * network.randomness.has_errors) + len(network.users) + shading
    node = response + 2 * rows + (_RESPONSE if problem.is_one_link else work.candidate + 2 * rows)
    scoring, improve = (work.scoring, work.improve) if built_in and not problem.is_one_link else (0.0, node)
    neighbours, improve = response * pinches / network.shape[2], improve + pinches * response
    sweep = pinches * (scoring + neighbours + _DRAWN_CANDIDATES * node) + feeds * improve
    return sweep, _LINE_SEARCH * (feeds * scoring + pinches * (neighbours + 2 * node) + improve)


def draws_for(problem: Problem) -> int:
    """How many draws the search averages over."""
    kind = _kind_of(problem)
    (sweep, step), (fewest, most) = _work_of_a_draw(problem, kind), kind.draws
    affordable = kind.budget / kind.searches_over_draws / (SWEEPS * sweep + kind.polish_steps * step)
    return block_size(min(max(affordable, fewest), most, problem.network.most_draws))


def _searches(problem: Problem, kind: Kind, snr: float) -> tuple[float, float]:
    """The local searches that a problem calls for, and its budget. At a low `snr`, a dB is more of the rate."""
    (users, antennas, signals), pinches = problem.network.shape, sum(problem.network.layout.counts)
    share = 1.0 if pinches > signals else min(users * antennas * signals / kind.lone_pinch_entries, 1.0)
    wanted = max(kind.searches * users * pinches * share**_LONE_PINCH_GROWTH, _OVER_FEWEST * kind.fewest)
    if not kind.more_at_low_snr:
        return wanted, kind.budget
    bits = math.log2(2 + snr)
    raised = min(kind.budget * (_AMPLE_BITS / bits) ** 2, kind.most_raised)
    return wanted * _sensitivity(problem, bits), max(raised, kind.budget)


def effort_for(problem: Problem, snr: float, patience: float) -> Effort:
    """The settings for a problem whose users have about this `snr`. `patience` multiplies the local searches."""
    kind, network = _kind_of(problem), problem.network
    (users, antennas, signals), pinches = network.shape, sum(network.layout.counts)
    nodes = kind.nodes if pinches > signals else min(kind.nodes, _LONE_PINCH_NODES)
    nodes = min(nodes, max(_MOST_ENTRIES // (users * antennas), _FEWEST_NODES))
    adjustable = network.layout.adjustable
    smooth = adjustable or not all(guide.on_sites for guide in network.feeds)
    sweep, step = _nominal_work(problem, nodes)
    if network.randomness:
        draws, (more, more_a_step) = draws_for(problem), _work_of_a_draw(problem, kind)
        sweep, step = sweep + draws * more, step + draws * more_a_step
    polish_steps, (wanted, budget) = kind.polish_steps * smooth, _searches(problem, kind, snr)
    each = SWEEPS * sweep + kind.polish_stages * polish_steps * step
    fewest = kind.fewest if budget / each > _FAR_PAST_BUDGET else 1
    searches = max(patience * max(min(wanted, budget / each), fewest), 1)
    starts = int(max(_START_SHARE * searches, min(searches, kind.fewest, _FEWEST_STARTS)))
    drafts, finalists = starts * (kind.drafts if budget > each else 1), 1 + (searches > _SEARCHES_FOR_TWO_FINALISTS)
    rounds = int((searches - starts) / max(math.log2(starts / finalists), 1))
    polished = (adjustable and pinches > 1) if kind.moves_suffice else smooth
    final_steps = int(min(_FINAL_STEPS, 2 + _FINAL_SHARE * kind.budget / step)) * polished
    return Effort(drafts, starts, rounds, finalists, nodes, polish_steps, kind.polish_stages, final_steps, each)
