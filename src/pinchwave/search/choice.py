"""`optimal`: the one place that picks a search for a problem."""

from pinchwave._types import Floats

from .joint.search import search
from .joint.sites import can_try_all, search_counts, try_all
from .joint.starts import link_optimum
from .link import routes
from .outcomes import better
from .placements import Placements
from .problem import Problem
from .stated import search as stated


def optimal(
    problem: Problem, antennas: Floats, *, start: Floats | None = None, effort: float = 1.0, seed: int = 0
) -> Placements:
    """The best placement that the search finds, for each of `antennas` (batch, antennas, 3) and row of `start`.

    One link has a search of its own that draws no random numbers. More `effort` adds the joint search from its result.
    """
    first = problem.at(antennas[0])
    link, own = first.link, None
    exact = link is not None and routes.is_exact(link)
    all_tried = not (exact or problem.is_whole or problem.network.layout.auto) and can_try_all(first)
    if link is not None and not all_tried:
        own = link_optimum(link, antennas)._replace(exact=exact)
        if exact or effort <= 1:
            return own
    joint = stated.search if problem.is_whole else search_counts if problem.network.layout.auto else search
    found = []
    for index, row in enumerate(antennas):
        here = problem.at(row) if index else first
        starts = [given.row(index) for given in (own, None if start is None else Placements(start)) if given]
        placed = try_all(here) if all_tried else joint(here, effort, seed, starts)
        found.append(better(here, placed, starts[0]) if own else placed)
    return Placements.joined(found)
