"""The search on a fine table of nodes. It serves every link, in milliseconds.

1. Choose the level of the first window, and the lowest level that is allowed (`_level_range`).
2. Tabulate a(x) on all of the window's sites, some of them, or a grid, as memory allows (`_node_problem`). Under error
   or bandwidth its rows are quadrature nodes for the window, or else draws.
3. Search the window. If it must grow, go to 2.
4. Move the finalists off the nodes (`_polish_finalists`). Where all sites were nodes, the best one is the result.
5. If the rows were draws, choose among them and polish once more on a truer mean (`_best_on_more_draws`).
"""

import math
from operator import itemgetter

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.guide import Guide, make_feasible
from pinchwave.channel.link import Link
from pinchwave.channel.response import Paths, pass_pinches
from pinchwave.lattice.window import FAINT, AmplitudeProfile, lattice

from .multistart import STEP_TOLERANCE
from .polish import MAX_POLISH_ROUNDS, SEARCH_DRAWS, gain, new_workspace, polish, polish_draws, weighted_sum
from .rule import rule_of
from .step import NodeProblem, new_problem, step
from .widening import Limits, Stage, search_window

# The table
MIN_NODES_PER_CYCLE = 5  # fewer would not show a peak's parabola
MAX_NODES_PER_CYCLE = 32  # a node then loses at most 0.5% of a score, which the parabola and the polish win back
UNCERTAIN_NODES_PER_CYCLE = 6  # the most under error or bandwidth, where rows are many and windows wide
MAX_QUADRATURE_NODES = 509  # for an antenna, in a table of the usual size; a larger one has at most `SEARCH_DRAWS`
TABLE_ENTRIES = 3e6  # nodes × (rows + NODE_WORK) to aim for: a step then takes under a millisecond
MAX_TABLE_ENTRIES = 8e7  # nodes × (rows + NODE_MEMORY), at 8 bytes each
NODE_MEMORY = 16  # a node's working memory, counted in rows
NODE_WORK = 6  # a node's time in a step beside its rows, counted in rows
LISTED_NODE_WORK = 60  # the same where there is no floor, so that most nodes enter the dynamic program

# The window
FIRST_ROOM_PER_PINCH = 2  # places in the first window, since only about half of each cycle scores above 0
SPARE_ROOM = 16  # further places, so that a few pinches have a choice too
AUTO_LEVEL = 0.15  # the first under "auto", which takes pinches down to half of their mean score
LOWEST_UNCERTAIN_LEVEL = 0.75  # under error or bandwidth the multiplier is low, yet weaker clusters gain nothing...
UNCERTAIN_ROOM_PER_PINCH = 8  # ...unless the window would have fewer places than this
CROWD_DEPTH = 0.05  # there the best pinches crowd together, so none is this much weaker than a mean score once reached
MAX_DEPTH_GROWTH = 4.0  # in one widening on a certain link, since a cramped window gives far too low a multiplier

# The work
WORK = 3e8  # starts × entries, which limits the time on a large table
UNCERTAIN_WORK = 1e6  # under error or bandwidth, where a shallow window has few local optima...
DEEP_STARTS = 80  # ...but a deep one gets this many starts for each unit of depth...
MAX_UNCERTAIN_WORK = 6e7  # ...within this work, since cones rule out little of a table with many rows
UNCERTAIN_SITE_WORK = 5e6  # on sites, where a pinch's own share of the combiner holds it in place and starts stall...
STARTS_PER_SITE = 2  # ...but no more than this many for each site and pinch
PINCH_WORK = 8  # a chosen pinch's time in a step, counted in nodes
MIN_STARTS = 8  # whatever the work

# The polish
FINALIST_GAP = 1e-3  # a finalist this far behind the best is not worth more polish
POLISH_TOLERANCE = 1e-7  # cheap beside the search
DRAWN_POLISH_TOLERANCE = 2e-5  # over draws a step is dear, and their mean is no truer than this
UNCERTAIN_POLISH_ROUNDS = 10  # a crowd of pinches creeps along the guide by a cycle or so in each

_Finalists = list[tuple[Floats, float]]  # the positions and the multiplier of each, best first


def by_nodes(link: Link) -> Floats:
    """The best placement found, in metres from the feed."""
    guide, profile = link.guide, AmplitudeProfile.of(link, link.paths(SEARCH_DRAWS))
    if not profile.peak > FAINT:
        return any_placement(guide)
    level, lowest = _level_range(profile)
    narrowed, problem, group, finalists = _search_widening(profile, level, lowest)
    if not finalists:
        return any_placement(guide)
    if not guide.on_sites or (link.uncertain and link.table is None):
        placements = _polish_finalists(narrowed, problem, group, finalists)
        return _best_on_more_draws(profile, placements) if _is_drawn(narrowed) else placements[0]
    best, _ = finalists[0]
    return best if _takes_all_sites(profile) else _move_to_nearby_sites(profile, best)


def any_placement(guide: Guide) -> Floats:
    """A feasible placement, for when no signal reaches the user."""
    return guide.earliest[:1] if guide.auto else guide.earliest


def _search_widening(
    whole: AmplitudeProfile, level: float, lowest: float
) -> tuple[AmplitudeProfile, NodeProblem, int, _Finalists]:
    """Steps 2 and 3. Returns the last window's profile and `_node_problem`, and the finalists whose pinches fit."""
    stage = Stage(level, 0.0, True)
    while True:
        profile = _for_window(whole, level)
        problem, group = _node_problem(profile, level)
        limits = _limits(profile, problem, level)
        starts, finalists, stage = search_window(problem, stage, level <= lowest, limits)
        if finalists:
            fitting = [i for i in starts.order[:finalists] if starts.value[i] > 0]
            found = [(starts.x[i, : starts.taken[i]].copy(), starts.count_multiplier[i]) for i in fitting]
            return profile, problem, group, found
        if limits.crowded:
            lowest = max(lowest, min(level, stage.guess - CROWD_DEPTH * (1 - 1 / problem.rule.pinches)))
        level = max(stage.level, lowest)
        stage = Stage(level, stage.guess, level > lowest)  # in the widest window, an estimate would decide nothing


def _for_window(profile: AmplitudeProfile, level: float) -> AmplitudeProfile:
    """The profile with as few rows as the window of `level` needs."""
    link, window = profile.link, profile.window(level)
    if not link.uncertain:
        return profile
    if link.guide.on_sites and not _takes_all_sites(profile):  # some thinned sites lie outside a window
        window = link.guide.allowed
    nodes = len(link.guide.allowed) if link.guide.on_sites else np.diff(window).sum() / _grid_step(profile, window)
    most = min(max(TABLE_ENTRIES / (nodes * link.size + 1), SEARCH_DRAWS), MAX_QUADRATURE_NODES)
    return profile.within(window[0, 0], window[-1, 1], int(most), SEARCH_DRAWS)


def _is_drawn(profile: AmplitudeProfile) -> bool:
    """Whether the rows are draws. A quadrature that happens to have as many only costs a needless polish."""
    return int(np.count_nonzero(profile.paths.rows["incoherent"] == 0)) == SEARCH_DRAWS * profile.link.size


def _level_range(profile: AmplitudeProfile) -> tuple[float, float]:
    """The level of the first window, and that of the widest."""
    guide = profile.link.guide
    pinches = 1 if guide.auto else guide.pinches
    first = profile.level_holding(FIRST_ROOM_PER_PINCH * pinches + SPARE_ROOM)
    lowest = min(first, _lowest_level_in_memory(profile))
    if profile.link.uncertain and profile.link.table is None:
        roomy = profile.level_holding(UNCERTAIN_ROOM_PER_PINCH * pinches + SPARE_ROOM)
        lowest = max(lowest, min(LOWEST_UNCERTAIN_LEVEL, roomy))
    return max(AUTO_LEVEL, lowest) if guide.auto else first, lowest


def _limits(profile: AmplitudeProfile, problem: NodeProblem, level: float) -> Limits:
    """How many starts the table's size allows, and how the window may grow."""
    uncertain, rule, rows = profile.link.uncertain, problem.rule, len(problem.table.parts) / 2
    listed = math.acos(min(max(level, -1.0), 1.0)) / math.pi  # at most this share of a cycle passes the floor
    per_node = LISTED_NODE_WORK if rule.auto or level <= 0 else NODE_WORK
    nodes = len(problem.table.x) + PINCH_WORK * rule.pinches
    entries = nodes * (rows + per_node + listed * NODE_WORK * len(rule.shares))
    if not uncertain:
        return Limits(MIN_STARTS, WORK / entries, MAX_DEPTH_GROWTH, False)
    least, most = MIN_STARTS + DEEP_STARTS * (1 - max(level, 0.0)), UNCERTAIN_WORK / entries
    if not problem.sliding:
        most = min(UNCERTAIN_SITE_WORK / entries, STARTS_PER_SITE * len(problem.table.x) * rule.pinches)
    least = max(min(least, MAX_UNCERTAIN_WORK / entries), MIN_STARTS)
    return Limits(int(least), most, math.inf, problem.sliding and not rule.auto)


def _takes_all_sites(profile: AmplitudeProfile) -> bool:
    """Whether there are sites, and a table of them all fits in memory."""
    link = profile.link
    return link.guide.on_sites and (link.table is not None or len(link.guide.allowed) <= _most_nodes(profile))


def _lowest_level_in_memory(profile: AmplitudeProfile) -> float:
    """The level of the widest window whose coarsest table fits in memory; −∞ if the whole guide does."""
    if _takes_all_sites(profile):
        return -math.inf
    guide = profile.link.guide
    shortest_cycle = guide.wavelength / (guide.n_eff + 1)
    return profile.level_within(_most_nodes(profile) * shortest_cycle / MIN_NODES_PER_CYCLE)


def _node_problem(profile: AmplitudeProfile, level: float) -> tuple[NodeProblem, int]:
    """The problem on the window of `level`, and how many adjacent pinches each chosen node stands for."""
    guide, window, group = profile.link.guide, profile.window(level), 1
    if _takes_all_sites(profile):
        x = profile.sites_in(window)
    elif guide.on_sites:
        x = profile.thinned_sites(window, _grid_step(profile, window))
    else:
        x, group = _grid(profile, window, whole=level == -math.inf)
    rule, no_bounds = rule_of(guide, group), np.empty(0, np.int64)
    return new_problem(profile.table(x), rule, profile.paths, not guide.on_sites, no_bounds), group


def _grid(profile: AmplitudeProfile, window: Floats, whole: bool) -> tuple[Floats, int]:
    """Nodes for sliding pinches. Where the spacing is far below the step, a node stands for a group of pinches."""
    guide, step, group = profile.link.guide, _grid_step(profile, window), 1
    if guide.spacing >= step / 2:
        step = guide.spacing / math.ceil(guide.spacing / step)  # so that pinches can be exactly the spacing apart
    elif guide.spacing * guide.pinches <= step:
        group = guide.pinches
    else:
        group = int(step // guide.spacing)
    tightest = [guide.earliest] if whole and not guide.auto else []  # so that some placement is sure to fit
    x = np.sort(np.concatenate(lattice(window, step) + tightest), kind="stable")  # quick on sorted runs
    return x[np.diff(x, prepend=-np.inf) > 0], group


def _grid_step(profile: AmplitudeProfile, window: Floats) -> float:
    """The step in metres that gives a table of about the usual size."""
    period = profile.period(window)
    entries_at_one_node_per_cycle = np.diff(window).sum() / period * (len(profile.paths.rows) + NODE_WORK)
    most = UNCERTAIN_NODES_PER_CYCLE if profile.link.uncertain else MAX_NODES_PER_CYCLE
    nodes_per_cycle = TABLE_ENTRIES / max(entries_at_one_node_per_cycle, 1)
    return period / float(np.clip(nodes_per_cycle, MIN_NODES_PER_CYCLE, most))


def _most_nodes(profile: AmplitudeProfile) -> float:
    return MAX_TABLE_ENTRIES / (len(profile.paths.rows) + NODE_MEMORY)


def _polish_finalists(
    profile: AmplitudeProfile, problem: NodeProblem, group: int, finalists: _Finalists
) -> list[Floats]:
    """Polish each finalist, and step again from there while that helps. Returns the best of each, best first."""
    guide, polished, best_value = profile.link.guide, [], -1.0
    tolerance = DRAWN_POLISH_TOLERANCE if _is_drawn(profile) else POLISH_TOLERANCE
    for nodes, multiplier in finalists:
        before, rounds = -1.0, []
        for _ in range(UNCERTAIN_POLISH_ROUNDS if profile.link.uncertain else MAX_POLISH_ROUNDS):
            x = (nodes[:, None] + guide.spacing * np.arange(group)).ravel()[: guide.pinches]
            _make_feasible(guide, x)
            value = _polish(profile.paths, _pieces(profile), guide, x, tolerance)
            rounds.append((value, x))
            best_value = max(best_value, value)
            if guide.on_sites or value < before * (1 + STEP_TOLERANCE) or value < best_value * (1 - FINALIST_GAP):
                break
            nodes, before = _step_from(profile, problem, x, multiplier), value
            if not len(nodes):
                break
        polished.append(max(rounds, key=itemgetter(0)))
    return [x for _, x in sorted(polished, key=itemgetter(0), reverse=True)]


def _best_on_more_draws(profile: AmplitudeProfile, placements: list[Floats]) -> Floats:
    """The best of `placements` by a truer mean than the search's, polished on that mean."""
    link, guide, draws = profile.link, profile.link.guide, polish_draws(profile.link, profile.link.guide.pinches)
    if not link.uncertain or draws == SEARCH_DRAWS or not link.factors.smooth:  # more draws would coarsen its tables
        return placements[0]
    paths = link.paths(draws)
    best = _best_of(paths, guide, placements)
    _polish(paths, _pieces(profile), guide, best, DRAWN_POLISH_TOLERANCE)
    return best


def _best_of(paths: Paths, guide: Guide, placements: list[Floats]) -> Floats:
    rule, workspace = rule_of(guide), new_workspace(paths, max(map(len, placements)))
    return max(placements, key=lambda x: gain(paths, rule, x, workspace))


def _pieces(profile: AmplitudeProfile) -> Floats:
    """The intervals that a polish may move pinches within. On sites it moves none."""
    return profile.link.guide.allowed if profile.link.guide.on_sites else profile.pieces


def _step_from(profile: AmplitudeProfile, problem: NodeProblem, x: Floats, count_multiplier: float) -> Floats:
    """The best nodes for the combiner of the placement `x`."""
    a, nodes = profile.parts(x, len(x)).astype(float), np.empty(problem.rule.pinches)
    h = np.empty(len(a))
    pass_pinches(profile.paths, a, 0, len(x), 1)
    norm = math.sqrt(weighted_sum(a, rule_of(profile.link.guide), np.empty(len(x)), h))
    return nodes[: step(problem, h / (norm + FAINT), count_multiplier, nodes)[1]]


def _move_to_nearby_sites(profile: AmplitudeProfile, x: Floats) -> Floats:
    """After a search over thinned sites, polish as if the pinches slid, and take the nearest sites if that gains."""
    moved = x.copy()
    _polish(profile.paths, profile.pieces, profile.link.guide, moved, POLISH_TOLERANCE)
    return _best_of(profile.paths, profile.link.guide, [x, moved])


def _polish(paths: Paths, pieces: Floats, guide: Guide, x: Floats, tolerance: float) -> float:
    """Polish `x` in place and make it feasible. Returns the polished ‖h‖."""
    norm = polish(paths, pieces, rule_of(guide), x, new_workspace(paths, len(x)), tolerance)
    _make_feasible(guide, x)
    return norm


def _make_feasible(guide: Guide, x: Floats) -> None:
    """`make_feasible` for however many pinches `x` has, which under "auto" is fewer than the guide's."""
    make_feasible(guide._replace(earliest=guide.earliest[: len(x)], latest=guide.latest[-len(x) :]), x)
