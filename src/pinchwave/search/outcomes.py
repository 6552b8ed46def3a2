"""How a placement serves the users: its channels, how the feeds are combined, and the means over random draws."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.randomness import block_size
from pinchwave.objectives.objective import Objective, Outcome, Samples
from pinchwave.objectives.own import Own

from .costs import Costs
from .placements import Placements
from .problem import Problem

_SELECTIONS_CHECKED = 2  # of the feeds that a quick value ranks best, which are then served in full
_BRIEF_DRAWS, _BRIEF_SECONDS = 1021, 0.02  # for comparing placements, on draws that are common to them
_BLOCK_SECONDS, _MOST_SECONDS = 0.25, 3.0  # of estimated work, for a block of draws and for all behind a result
_MOST_DRAWS = 131_000  # at which an outage of 0.01 has a standard error of 2.8%
_RATE_ERROR = 0.014  # the standard error of a mean at which draws end: under a third of 0.05 bit/s/Hz
_OUTAGE_ERROR = 0.028  # the same for an outage, relative to it or to 0.01 if that is more
_LEAST_OUTAGE = 0.01


class Served(NamedTuple):
    """All that is known of one placement."""

    outcome: Outcome
    channels: Complexes  # nominal: (users, antennas, feeds)
    feed_weights: Floats | None
    samples: Samples | None  # if anything is random


def serve_placement(problem: Problem, positions: Floats, amplitudes: Floats | None, brief: bool = False) -> Served:
    """Serve the users from a placement, or one for each slot. A `brief` mean is only good for comparing placements."""
    slots = problem.slots if len(positions) > len(problem.network.layout.offsets) else 1
    x, shares = positions.reshape(slots, -1), None if amplitudes is None else amplitudes.reshape(slots, -1)
    channels = _own_rows(problem.network.channels(x, shares))
    objective, used = _objective_for(problem, positions), positions[~np.isnan(positions)]
    options = _feed_weights(problem, x, shares, channels)
    outcomes = [objective.outcome(used, _combined(channels, weights)) for weights in options]
    best = max(range(len(options)), key=lambda option: outcomes[option].merit)
    outcome, weights, samples = outcomes[best], options[best], None
    if problem.network.randomness:
        blocks = (
            objective.in_draws(used, _combined(channels, weights), _combined(part, weights))
            for part in _blocks(problem, x, shares, brief)
        )
        samples = _until_settled(blocks, objective.target_rates)
        outcome = objective.mean_outcome(outcome, samples)
    if weights is not None and problem.scenario.direction == "downlink":
        service = outcome.service._replace(precoders=weights[:, :, None] * outcome.service.precoders)
        outcome = outcome._replace(service=service)
    return Served(outcome, channels, weights, samples)


def merit_of(problem: Problem, placed: Placements) -> tuple[bool, float]:
    """What ranks one placement against another: the greater, the better."""
    shares = None if placed.amplitudes is None else placed.amplitudes[0]
    return serve_placement(problem, placed.positions[0], shares, brief=True).outcome.merit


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
    drawn = _drawn(problem, x, shares, block_size(_BRIEF_DRAWS / 8), 1) if network.randomness else channels[None]
    if len(x) > 1 or users == 1:
        rates = np.log1p(problem.objective.scale**2 * (abs(drawn) ** 2).sum(axis=2))
        chosen = [rates.mean(axis=0).argmax(axis=1)]
    else:
        values = [problem.objective.values(x, drawn[..., [feed]].copy()).mean() for feed in range(feeds)]
        ranked = np.argsort(np.negative(values))[: 1 if network.randomness else _SELECTIONS_CHECKED]
        chosen = [np.full(users, feed) for feed in ranked]
    return [(feed[:, None] == np.arange(feeds)).astype(float) for feed in chosen]


def _drawn(problem: Problem, x: Floats, shares: Floats | None, count: int, block: int) -> Complexes:
    slots = (problem.network.drawn(x[s], None if shares is None else shares[s], count, block) for s in range(len(x)))
    return _own_rows(np.array([np.concatenate(list(parts)) for parts in slots]))


def draws_allowed(problem: Problem) -> float:
    """About how many draws stand behind a result, unless its means settle sooner."""
    pinches = len(problem.network.layout.offsets) * problem.slots
    return min(_MOST_SECONDS / _draw_seconds(problem, pinches), _MOST_DRAWS)


def _draw_seconds(problem: Problem, pinches: int) -> float:
    """The estimated work of drawing the channels once and serving the users."""
    return Costs.of(problem).served + 6e-9 * pinches * math.prod(problem.network.shape[:2])


def _blocks(problem: Problem, x: Floats, shares: Floats | None, brief: bool) -> Iterator[Complexes]:
    """The channels in as many independent blocks of draws as the limit on the work allows."""
    network, each = problem.network, _draw_seconds(problem, x.size)
    most = min(_BRIEF_DRAWS, _BRIEF_SECONDS / each) if brief else min(_BLOCK_SECONDS / each, _MOST_DRAWS / 16)
    count = block_size(min(most, network.most_draws))
    for block in range(1 if brief else max(int(min(_MOST_SECONDS / each, _MOST_DRAWS + count) / count), 1)):
        yield _drawn(problem, x, shares, count, block)


def _until_settled(blocks: Iterator[Samples], target_rates: Floats) -> Samples:
    """Take blocks until the means are as exact as is promised, judged as if the draws were independent."""
    taken: list[Samples] = []
    for block in blocks:
        taken.append(block)
        samples = Samples(*map(np.concatenate, zip(*taken, strict=True)))
        count, outage = len(samples.values), (samples.user_rates < target_rates).mean(axis=0)
        with np.errstate(invalid="ignore"):  # an own objective may be −∞, which settles its mean
            spread = samples.values.std() if np.isnan(samples.rates[0]) else samples.rates.std()
        needed = target_rates.any() / (max(outage.max(), _LEAST_OUTAGE) * _OUTAGE_ERROR**2)
        if not spread > _RATE_ERROR * math.sqrt(count) and count >= needed:
            break
    return samples
