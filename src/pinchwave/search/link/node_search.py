"""The tables for any link, made in Python, so that the search takes milliseconds.

1. Choose the level of the first window, and the lowest level that is allowed (`_level_range`).
2. Search as `widening` says, on all of a window's sites, some of them, or a grid, as memory allows (`_problem_at`).
   Under error or bandwidth the table's rows are quadrature nodes for the window, or else draws.
3. Take the best finalist. If the rows were draws, choose it and polish it once more on a truer mean.
"""

import math

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.guide import Guide, make_feasible
from pinchwave.channel.link import Link
from pinchwave.channel.response import Paths
from pinchwave.lattice.ordered import with_count
from pinchwave.lattice.window import FAINT, AmplitudeProfile, lattice

from .multistart import Iterates
from .peak_search import SITES_PER_PINCH, SPARE_SITES
from .polish import SEARCH_DRAWS, gain, new_workspace, polish, polish_draws
from .rule import rule_of
from .step import GRID, SITES, NodeProblem, new_problem
from .widening import NODE_WORK, polish_finalists, widen

# The table
MIN_NODES_PER_CYCLE = 5  # fewer would not show a peak's parabola
MAX_NODES_PER_CYCLE = 32  # a node then loses at most 0.5% of a score, which the parabola and the polish win back
UNCERTAIN_NODES_PER_CYCLE = 6  # the most under error or bandwidth, where rows are many and windows wide
MAX_QUADRATURE_NODES = 509  # for an antenna, in a table of the usual size; a larger one has at most `SEARCH_DRAWS`
TABLE_ENTRIES = 3e6  # nodes × (rows + NODE_WORK) to aim for: a step then takes under a millisecond
MAX_TABLE_ENTRIES = 8e7  # nodes × (rows + NODE_MEMORY), at 8 bytes each
NODE_MEMORY = 16  # a node's working memory, counted in rows

# The window
AUTO_LEVEL = 0.15  # the first under "auto", which takes pinches down to half of their mean score
LOWEST_UNCERTAIN_LEVEL = 0.75  # under error or bandwidth the multiplier is low, yet weaker clusters gain nothing...
UNCERTAIN_ROOM_PER_PINCH = 8  # ...unless the window would have fewer places than this

# The polish
POLISH_TOLERANCE = 1e-7  # cheap beside the search
DRAWN_POLISH_TOLERANCE = 2e-5  # over draws a step is dear, and their mean is no truer than this


def by_nodes(link: Link) -> Floats:
    """The best placement found, in metres from the feed."""
    guide, profile = link.guide, AmplitudeProfile.of(link, link.paths(SEARCH_DRAWS))
    if not profile.peak > FAINT:
        return any_placement(guide)
    problem, iterates, _ = widen(_problem_at, profile, *_level_range(profile), link.uncertain)
    if not iterates.value[iterates.order[0]] > 0:
        return any_placement(guide)
    placements, paths, draws = _finalists(profile, problem, iterates), problem.paths, polish_draws(link, guide.pinches)
    if link.table is not None:
        return placements[0]
    # More draws would coarsen the tables of a factor that is not smooth.
    redraws = _are_draws(link, paths) and draws > SEARCH_DRAWS and link.factors.smooth
    paths = link.paths(draws) if redraws else paths
    rule, workspace = rule_of(guide), new_workspace(paths, max(map(len, placements)))
    best = max(placements, key=lambda x: gain(paths, rule, x, workspace))
    return _polished(profile, paths, best, DRAWN_POLISH_TOLERANCE) if redraws and not guide.on_sites else best


def any_placement(guide: Guide) -> Floats:
    """A feasible placement, for when no signal reaches the user."""
    return guide.earliest[:1] if guide.auto else guide.earliest


def _finalists(profile: AmplitudeProfile, problem: NodeProblem, iterates: Iterates) -> list[Floats]:
    """Feasible placements from the finalists, moved off the nodes wherever a pinch can stand elsewhere."""
    link, guide = profile.link, profile.link.guide
    tolerance = DRAWN_POLISH_TOLERANCE if _are_draws(link, problem.paths) else POLISH_TOLERANCE
    finalists = iterates.order[: iterates.finalists]
    if not guide.on_sites and problem.rule.group == 1:
        found, workspace = iterates.x[finalists], new_workspace(problem.paths, guide.pinches)
        polish_finalists(problem, iterates, profile.pieces, workspace, tolerance, found)
        return [_feasible(guide, x[~np.isnan(x)]) for x in found[iterates.value[finalists] > 0]]
    nodes = [iterates.x[i, : iterates.taken[i]] for i in finalists if iterates.value[i] > 0]
    if _takes_all_sites(profile):
        return nodes
    members = guide.spacing * np.arange(problem.rule.group)
    placements = [_feasible(guide, (x[:, None] + members).ravel()[: guide.pinches]) for x in nodes]
    return placements + [_polished(profile, problem.paths, x.copy(), tolerance) for x in placements]


def _polished(profile: AmplitudeProfile, paths: Paths, x: Floats, tolerance: float) -> Floats:
    """Polish `x` in place as if the pinches slid, and move them to the nearest allowed places."""
    polish(paths, profile.pieces, rule_of(profile.link.guide), x, new_workspace(paths, len(x)), tolerance)
    return _feasible(profile.link.guide, x)


def _feasible(guide: Guide, x: Floats) -> Floats:
    make_feasible(with_count(guide, len(x)), x)
    return x


def _are_draws(link: Link, paths: Paths) -> bool:
    """Whether the rows are draws. A quadrature that happens to have as many only costs a needless polish."""
    return int(np.count_nonzero(paths.rows["incoherent"] == 0)) == SEARCH_DRAWS * link.size


def _level_range(profile: AmplitudeProfile) -> tuple[float, float]:
    """The level of the first window, and that of the widest."""
    guide = profile.link.guide
    pinches = 1 if guide.auto else guide.pinches
    first = profile.level_holding(SITES_PER_PINCH * pinches + SPARE_SITES)
    longest = _most_nodes(profile) * guide.wavelength / (guide.n_eff + 1) / MIN_NODES_PER_CYCLE  # that fits in memory
    lowest = -math.inf if _takes_all_sites(profile) else min(first, profile.level_within(longest))
    if profile.link.uncertain and profile.link.table is None:
        roomy = profile.level_holding(UNCERTAIN_ROOM_PER_PINCH * pinches + SPARE_SITES)
        lowest = max(lowest, min(LOWEST_UNCERTAIN_LEVEL, roomy))
    return max(AUTO_LEVEL, lowest) if guide.auto else first, lowest


def _takes_all_sites(profile: AmplitudeProfile) -> bool:
    """Whether there are sites, and a table of them all fits in memory."""
    link = profile.link
    return link.guide.on_sites and (link.table is not None or len(link.guide.allowed) <= _most_nodes(profile))


def _problem_at(whole: AmplitudeProfile, level: float) -> NodeProblem:
    guide, window, group = whole.link.guide, whole.window(level), 1
    profile = _with_few_rows(whole, window) if whole.link.uncertain else whole
    if _takes_all_sites(profile):
        x = profile.sites_in(window)
    elif guide.on_sites:
        x = profile.thinned_sites(window, _grid_step(profile, window))
    else:
        x, group = _grid(profile, window, whole=level == -math.inf)
    kind, no_spans = SITES if guide.on_sites else GRID, np.empty(0, np.int64)
    return new_problem(profile.table(x), rule_of(guide, group), profile.paths, kind, no_spans)


def _with_few_rows(profile: AmplitudeProfile, window: Floats) -> AmplitudeProfile:
    """An uncertain link's profile with as few rows as a window needs."""
    link = profile.link
    if link.guide.on_sites and not _takes_all_sites(profile):  # some thinned sites lie outside a window
        window = link.guide.allowed
    nodes = len(link.guide.allowed) if link.guide.on_sites else np.diff(window).sum() / _grid_step(profile, window)
    most = min(max(TABLE_ENTRIES / (nodes * link.size + 1), SEARCH_DRAWS), MAX_QUADRATURE_NODES)
    return profile.within(window[0, 0], window[-1, 1], int(most), SEARCH_DRAWS)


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
