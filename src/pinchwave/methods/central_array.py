"""`central-array`: the conventional system that papers compare with. It is no placement, so no bound applies to it."""

import numpy as np

from pinchwave._types import Floats
from pinchwave.scenario import NotApplicableError
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem


def central_array(problem: Problem, antennas: Floats) -> Placements:
    """One element for each guide or segment. The positions say where they are along the first guide."""
    if any(link.table is not None for link in problem.network.users):
        raise NotApplicableError("has no channel at its elements, since a table lists other positions; use optimal")
    first = problem.network.layout.wholes[0]
    return Placements(np.tile((central_elements(problem) - first.feed) @ first.axis, (len(antennas), 1)))


def central_elements(problem: Problem) -> Floats:
    """The elements (feeds, 3): half a wavelength apart along the first guide, about the centre of all guides."""
    guides, count = problem.network.layout.wholes, len(problem.network.feeds)
    centre = np.mean([np.add(guide.feed, np.multiply(guide.axis, guide.length / 2)) for guide in guides], axis=0)
    return np.asarray(
        centre + np.outer((np.arange(count) - (count - 1) / 2) * guides[0].wavelength / 2, guides[0].axis)
    )


def central_problem(problem: Problem, positions: Floats) -> Problem:
    """The problem with the array in place of the guides."""
    elements, network = central_elements(problem), problem.network
    first = network.layout.wholes[0]
    # An own objective sees the positions, which count from the guide's feed. One link counts from its own element.
    start = positions[0] if callable(problem.scenario.objective) else 0.0
    line = first._replace(feed=tuple((elements[0] - start * np.array(first.axis)).tolist()))
    places = start + np.arange(len(elements)) * line.wavelength / 2
    return problem.on(network.as_array([line], [places], network.feeding))
