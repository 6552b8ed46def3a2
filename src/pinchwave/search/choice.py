"""`optimal`: the one place that picks a search for a problem."""

from pinchwave._types import Floats
from pinchwave.channel.guide import ADJUSTABLE

from .joint.counts import search_counts
from .joint.exhaustive import can_try_all, try_all
from .joint.search import search
from .link import routes
from .placements import Placements
from .problem import Problem


def optimal(problem: Problem, antennas: Floats) -> Placements:
    """The best placement that the search finds, for each of `antennas` (batch, antennas, 3)."""
    first = problem.at(antennas[0])
    link = first.link
    exact = link is not None and routes.is_exact(link)
    if not exact and can_try_all(first):
        joint = try_all
    elif link is None:
        joint = search_counts if problem.network.layout.auto else search
    else:
        positions, adjusted = routes.optimal(link, antennas), link.guide.radiation == ADJUSTABLE
        return Placements(positions, exact, routes.best_amplitudes(link, antennas, positions) if adjusted else None)
    return Placements.joined([joint(problem.at(row) if index else first) for index, row in enumerate(antennas)])
