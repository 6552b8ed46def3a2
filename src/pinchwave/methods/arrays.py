"""The conventional arrays that papers compare with. They are no placements, so no rule or bound applies to them."""

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.link import Link
from pinchwave.objectives.schemes import scheme_of
from pinchwave.objectives.single_link import Scores
from pinchwave.scenario import NotApplicableError, Objective, ScenarioError
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .outward import require_count

_TABLED = "has no channel at its elements, since a table lists other positions; use optimal"
_MOST_ENTRIES = 3_000_000  # coordinates × elements that are scored at once, which limits the memory


def central_array(problem: Problem, antennas: Floats) -> Placements:
    """One element for each guide or segment. The positions say where they are along the first guide."""
    if any(link.table is not None for link in problem.network.users):
        raise NotApplicableError(_TABLED)
    first = problem.network.layout.wholes[0]
    return Placements(np.tile((central_elements(problem) - first.feed) @ first.axis, (len(antennas), 1)))


def central_elements(problem: Problem) -> Floats:
    """The elements (feeds, 3): half a wavelength apart along the first guide, about the centre of all guides."""
    guides, count = problem.network.layout.wholes, len(problem.network.feeds)
    centre = np.mean([np.add(guide.feed, np.multiply(guide.axis, guide.length / 2)) for guide in guides], axis=0)
    return np.asarray(centre + np.outer(_offsets(count, guides[0].wavelength), guides[0].axis))


def central_problem(problem: Problem, positions: Floats) -> Problem:
    """The problem with the array in place of the guides."""
    elements, network = central_elements(problem), problem.network
    first = network.layout.wholes[0]
    # An own objective sees the positions, which count from the guide's feed. One link counts from its own element.
    start = positions[0] if callable(problem.scenario.objective) else 0.0
    line = first._replace(feed=tuple((elements[0] - start * np.array(first.axis)).tolist()))
    places = start + np.arange(len(elements)) * line.wavelength / 2
    return problem.on(network.as_array([line], [places], network.feeding))


def fixed_array(link: Link, antennas: Floats) -> Floats:
    """N elements half a wavelength apart, about the guide's midpoint."""
    if link.table is not None:
        raise NotApplicableError(_TABLED)
    require_count(link.guide)
    return np.tile(link.guide.length / 2 + _offsets(link.guide.pinches, link.guide.wavelength), (len(antennas), 1))


def _offsets(count: int, wavelength: float) -> Floats:
    return (np.arange(count) - (count - 1) / 2) * wavelength / 2


def fixed_problem(problem: Problem, positions: Floats) -> Problem:
    """The problem with the arrays in place of the guides. Each element has a signal of its own."""
    network, scenario = problem.network, problem.scenario
    if isinstance(scenario.objective, str) and len(network.users) > 1 and not scheme_of(scenario).serves_arrays:
        raise NotApplicableError(f'has no precoder for access = "{scenario.access}"; use central-array', "fixed-array")
    layout = network.layout
    places = np.split(positions, np.cumsum(np.bincount(layout.owners, layout.counts)[:-1]).astype(int))
    array = problem.on(network.as_array(layout.wholes, places, "multiplex"))
    if callable(scenario.objective):
        _check_fit(array, len(network.feeds))
    return array


def _check_fit(array: Problem, guides: int) -> None:
    """Refuse a user's objective that is written for so many `guides`, and not for a signal for each element."""
    objective, x = array.scenario.objective, np.tile(array.network.layout.offsets, (2, 1))
    cause, mend = f"has a signal for each of its {x.shape[1]} elements", 'write "guides" for that axis in the shape'
    if not isinstance(objective, Objective):
        mend = "if it takes any number of guides, say so by wrapping it in pw.Objective"
        raise NotApplicableError(f"{cause}, which your own objective cannot take; {mend}", "fixed-array")
    shapes = ", ".join(f"{name!r} {variable.shape}" for name, variable in objective.variables.items())
    for name, variable in objective.variables.items():  # NumPy would stretch one guide's beam over all elements
        if variable.domain == "ball" and guides in variable.shape and not {x.shape[1], "guides"} & {*variable.shape}:
            raise NotApplicableError(f"{cause}, which {name!r} {variable.shape} does not fit; {mend}", "fixed-array")
    try:
        array.objective.values(x, array.network.channels(x))
    except ScenarioError as error:
        mend = f"{mend} of its variables: {shapes}" if shapes else "let it take any number of guides"
        raise NotApplicableError(f"{cause}, with which {error}; {mend}", "fixed-array") from None


def score_array(link: Link, antennas: Floats, positions: Floats) -> Scores:
    """Ideal beamforming, SNR = P·σ_max(H)²/σ². The channel is √N·H·v for the best unit beam v, as if from a guide."""
    link, x = link.unguided(), positions[0]
    chunks = np.array_split(antennas, min(len(antennas), 1 + antennas.size * len(x) // _MOST_ENTRIES))
    matrices = (link.at(part.reshape(-1, 3)).response(x).reshape(len(part), -1, len(x)) for part in chunks)
    decomposed = (np.linalg.svd(chunk, full_matrices=False) for chunk in matrices)
    h = np.concatenate([left[:, :, 0] * values[:, :1] for left, values, _ in decomposed])
    return Scores(h * np.sqrt(len(x)), (np.abs(h) ** 2).sum(axis=1))
