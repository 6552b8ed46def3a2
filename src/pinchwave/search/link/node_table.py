"""The nodes of the search by nodes: all sites of a window, some of them, or a grid, as memory allows."""

import math

import numpy as np

from pinchwave._types import Floats
from pinchwave.lattice.selection import new_pool
from pinchwave.lattice.window import AmplitudeProfile, lattice

from .steps import Problem
from .tuning import (
    FACTORED_NODES_PER_CYCLE,
    MAX_NODES_PER_CYCLE,
    MAX_TABLE_ENTRIES,
    MIN_NODES_PER_CYCLE,
    NODE_MEMORY,
    NODE_WORK,
    TABLE_ENTRIES,
)


def takes_all_sites(profile: AmplitudeProfile) -> bool:
    """Whether there are sites, and a table of them all fits in memory."""
    link = profile.link
    return link.guide.on_sites and (link.table is not None or len(link.guide.allowed) <= _most_nodes(profile))


def lowest_level_in_memory(profile: AmplitudeProfile) -> float:
    """The level of the widest window whose coarsest table fits in memory; −∞ if the whole guide does."""
    if takes_all_sites(profile):
        return -math.inf
    guide = profile.link.guide
    shortest_cycle = guide.wavelength / (guide.n_eff + 1)
    return profile.level_within(_most_nodes(profile) * shortest_cycle / MIN_NODES_PER_CYCLE)


def node_problem(profile: AmplitudeProfile, level: float) -> tuple[Problem, int]:
    """The problem on the window of `level`, and how many adjacent pinches each chosen node stands for."""
    guide, window, group = profile.link.guide, profile.window(level), 1
    if takes_all_sites(profile):
        x = profile.sites_in(window)
    elif guide.on_sites:
        x = profile.thinned_sites(window, _grid_step(profile, window))
    else:
        x, group = _grid(profile, window, whole=level == -math.inf)
    count, spacing = math.ceil(guide.pinches / group), group * guide.spacing
    return problem_on(profile, x, count, spacing, guide.auto, not guide.on_sites), group


def problem_on(profile: AmplitudeProfile, x: Floats, count: int, spacing: float, auto: bool, sliding: bool) -> Problem:
    """The problem on the nodes `x`, without the working memory that only the search by peaks needs."""
    unused = np.empty((0, 0)), np.empty(0, np.float32), np.empty(0, np.int64)
    return Problem(profile.table(x), new_pool(len(x)), profile.paths, count, spacing, auto, sliding, *unused)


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
    most = MAX_NODES_PER_CYCLE if profile.factor is None else FACTORED_NODES_PER_CYCLE
    nodes_per_cycle = TABLE_ENTRIES / max(entries_at_one_node_per_cycle, 1)
    return period / float(np.clip(nodes_per_cycle, MIN_NODES_PER_CYCLE, most))


def _most_nodes(profile: AmplitudeProfile) -> float:
    return MAX_TABLE_ENTRIES / (len(profile.paths.rows) + NODE_MEMORY)
