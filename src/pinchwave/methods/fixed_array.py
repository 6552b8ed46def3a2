"""`fixed-array`: a conventional array, for comparison. It is no placement, so no rule or bound applies to it."""

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.link import Link
from pinchwave.objectives.schemes import scheme_of
from pinchwave.objectives.single_link import Scores
from pinchwave.scenario import NotApplicableError, Objective, ScenarioError
from pinchwave.search.problem import Problem

from .outward import require_count


def fixed_array(link: Link, antennas: Floats) -> Floats:
    """N elements half a wavelength apart, about the guide's midpoint."""
    if link.table is not None:
        raise NotApplicableError("has no channel at its elements, since a table lists other positions; use optimal")
    require_count(link)
    guide = link.guide
    x = guide.length / 2 + (np.arange(guide.pinches) - (guide.pinches - 1) / 2) * guide.wavelength / 2
    return np.tile(x, (len(antennas), 1))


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
    chunks = np.array_split(antennas, min(len(antennas), 1 + antennas.size * len(x) // 3_000_000))
    matrices = (link.at(part.reshape(-1, 3)).response(x).reshape(len(part), -1, len(x)) for part in chunks)
    h = np.concatenate(list(map(_beamformed, matrices)))
    return Scores(h * np.sqrt(len(x)), (np.abs(h) ** 2).sum(axis=1))


def _beamformed(matrices: Complexes) -> Complexes:
    u, s, _ = np.linalg.svd(matrices, full_matrices=False)
    return np.asarray(u[:, :, 0] * s[:, :1])
