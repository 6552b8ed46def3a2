"""How a placement serves the users: its channels, how the feeds are combined, and the means over random draws."""

from typing import NamedTuple

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.randomness import Block
from pinchwave.objectives.interface import Objective, Outcome, Samples
from pinchwave.objectives.own import Own

from .means import settled
from .placements import Placements
from .problem import Problem
from .stated.search import best_variables, scored

_SELECTIONS_CHECKED = 2  # of the feeds that a quick value ranks best, which are then served in full
_SELECTION_BLOCK = Block(127, 1)  # the draws by which one feed is chosen for all draws
# For comparing placements, on draws that are common to them. A network needs precoders in each draw.
_BRIEF_LINK_BLOCK, _BRIEF_NETWORK_BLOCK = Block(1021, 0), Block(127, 0)


class Served(NamedTuple):
    """All that is known of one placement."""

    outcome: Outcome
    channels: Complexes  # nominal: (users, antennas, feeds)
    feed_weights: Floats | None
    samples: Samples | None  # if anything is random


def serve_placement(
    problem: Problem, positions: Floats, amplitudes: Floats | None, brief: bool = False, free: Floats | None = None
) -> Served:
    """Serve the users from a placement, or one for each slot. A `brief` mean is only good for comparing placements."""
    slots = problem.slots if len(positions) > len(problem.network.layout.offsets) else 1
    x, shares = positions.reshape(slots, -1), None if amplitudes is None else amplitudes.reshape(slots, -1)
    channels = _own_rows(problem.network.channels(x, shares))
    if problem.is_whole:
        free = best_variables(problem, positions, amplitudes) if free is None else free
        outcome, drawn_values = scored(problem, positions, amplitudes, free)
        return Served(outcome, channels, None, drawn_values if problem.network.randomness else None)
    objective, used = _objective_for(problem, positions), positions[~np.isnan(positions)]
    options = _feed_weights(problem, x, shares, channels)
    outcomes = [objective.outcome(used, _combined(channels, weights)) for weights in options]
    best = max(range(len(options)), key=lambda option: outcomes[option].merit)
    outcome, weights, samples = outcomes[best], options[best], None
    if problem.network.randomness:

        def samples_in(block: Block) -> Samples:
            drawn = _drawn(problem, x, shares, block)
            return objective.in_draws(used, _combined(channels, weights), _combined(drawn, weights))

        brief_block = _BRIEF_LINK_BLOCK if len(channels) == 1 else _BRIEF_NETWORK_BLOCK
        samples = samples_in(brief_block) if brief else settled(problem, samples_in)
        outcome = objective.mean_outcome(outcome, samples)
    if weights is not None and problem.scenario.direction == "downlink":
        allocation = outcome.allocation._replace(precoders=weights[:, :, None] * outcome.allocation.precoders)
        outcome = outcome._replace(allocation=allocation)
    return Served(outcome, channels, weights, samples)


def merit_of(problem: Problem, placed: Placements, brief: bool = True) -> tuple[bool, float]:
    """What ranks one placement against another: the greater, the better."""
    shares = None if placed.amplitudes is None else placed.amplitudes[0]
    free = None if placed.free is None else placed.free[0]
    return serve_placement(problem, placed.positions[0], shares, brief, free).outcome.merit


def better(problem: Problem, found: Placements, start: Placements) -> Placements:
    """What a search found, unless its start is better as a result reports it, which a search only estimates."""
    if problem.is_whole:  # kept, or a batch that joins it would lose the variables of all its rows
        start = start._replace(free=best_variables(problem, start.positions[0], None)[None])
    if merit_of(problem, found, brief=False) >= merit_of(problem, start, brief=False):
        return found
    if found.amplitudes is not None and start.amplitudes is None:
        equal = problem.network.layout.amplitudes(start.positions.reshape(problem.slots, -1))
        start = start._replace(amplitudes=equal.reshape(1, -1))
    return start._replace(exact=found.exact)


def _own_rows(by_slot: Complexes) -> Complexes:
    """Each user's channels in its own slot, from (slots, …, users, antennas, feeds)."""
    if len(by_slot) == 1:
        return np.asarray(by_slot[0])
    return np.stack([channels[..., user, :, :] for user, channels in enumerate(by_slot)], axis=-3)


def _combined(channels: Complexes, weights: Floats | None) -> Complexes:
    return channels if weights is None else channels @ weights[:, :, None]


def _objective_for(problem: Problem, positions: Floats) -> Objective:
    """A user's own objective is shown only the pinches that are used."""
    layout = problem.network.layout
    if isinstance(problem.objective, Own) and layout.auto:
        return (problem.with_counts(layout.counts_in(positions)) or problem).objective
    return problem.objective


def _feed_weights(problem: Problem, x: Floats, shares: Floats | None, channels: Complexes) -> list[Floats | None]:
    """The ways worth trying, each (users, feeds), in which the feeds may share the one signal."""
    network, (users, _, feeds) = problem.network, channels.shape
    if network.feeding != "select":
        return [np.full((users, feeds), 1 / np.sqrt(feeds)) if network.feeding == "aggregate" else None]
    drawn = _drawn(problem, x, shares, _SELECTION_BLOCK) if network.randomness else channels[None]
    if len(x) > 1 or users == 1:
        rates = np.log1p(problem.objective.scale**2 * (abs(drawn) ** 2).sum(axis=2))
        chosen = [rates.mean(axis=0).argmax(axis=1)]
    else:
        values = [problem.objective.values(x, drawn[..., [feed]].copy()).mean() for feed in range(feeds)]
        ranked = np.argsort(np.negative(values))[: 1 if network.randomness else _SELECTIONS_CHECKED]
        chosen = [np.full(users, feed) for feed in ranked]
    return [(feed[:, None] == np.arange(feeds)).astype(float) for feed in chosen]


def _drawn(problem: Problem, x: Floats, shares: Floats | None, block: Block) -> Complexes:
    slots = (problem.network.drawn(x[s], None if shares is None else shares[s], block) for s in range(len(x)))
    return _own_rows(np.array([np.concatenate(list(parts)) for parts in slots]))
