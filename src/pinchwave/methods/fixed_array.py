"""`fixed-array`: a conventional array, for comparison. It is no placement, so no rule or bound applies to it."""

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.link import Link
from pinchwave.objectives.schemes import scheme_of
from pinchwave.objectives.single_link import Scores
from pinchwave.scenario import NotApplicableError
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
    if callable(scenario.objective):
        raise NotApplicableError("has a signal for each element, which your own objective cannot take", "fixed-array")
    if len(network.users) > 1 and not scheme_of(scenario).serves_arrays:
        raise NotApplicableError(f'has no precoder for access = "{scenario.access}"; use central-array', "fixed-array")
    layout = network.layout
    places = np.split(positions, np.cumsum(np.bincount(layout.owners, layout.counts)[:-1]).astype(int))
    return problem.on(network.as_array(layout.wholes, places, "multiplex"))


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
