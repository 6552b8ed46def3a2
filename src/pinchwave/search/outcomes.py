"""How a placement serves the users: its channels, how the feeds are combined, and the means over random draws.

A reported mean has as many draws as its standard error calls for. A block of draws is made of a few independent
replicates of one lattice. The spread between the replicates' means gives the standard error, and unlike the spread
between single draws it credits the lattice for covering evenly.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.randomness import Block, block_size
from pinchwave.objectives.interface import Objective, Outcome, Samples
from pinchwave.objectives.own import Own

from .placements import Placements
from .problem import Problem
from .stated.search import best_variables, scored

_SELECTIONS_CHECKED = 2  # of the feeds that a quick value ranks best, which are then served in full
_SELECTION_BLOCK = Block(127, 1)  # the draws by which one feed is chosen for all draws
# For comparing placements, on draws that are common to them. A network needs precoders in each draw.
_BRIEF_LINK_BLOCK, _BRIEF_NETWORK_BLOCK = Block(1021, 0), Block(127, 0)

_REPLICATES = 8  # fewer would tell the standard error too roughly
_MOST_DRAWS = 131_000  # at which an outage of 0.01 has a standard error of 2.8%, even from independent draws
_LARGEST_LATTICE = 8191

# The draws in each replicate of the first block.
_NETWORK_LATTICE = 127  # each draw needs precoders of its own
_LINK_LATTICE = 509
_OUTAGE_LATTICE = 1021  # so that a draw with a chance of 0.001 turns up

# The standard errors at which the draws end.
_RATE_ERROR = 0.01  # bit/s/Hz
_LARGE_RATE_ERROR = 3e-4  # relative, if that is more: a sum over dozens of users needs no third decimal
_VALUE_ERROR = 0.002  # relative, for an efficiency or your own objective, whose units are not bits
_POWER_ERROR = 0.01  # relative, which is 0.04 dB
_SNR_ERROR, _FADING_SNR_ERROR = 0.002, 0.005  # relative, for one link; the first is 0.01 dB
_OUTAGE_ERROR, _RARE_OUTAGE = 0.028, 0.01  # relative to the outage, or to the rare one if that is more
_FLOOR_OUTAGE_ERROR = 0.004  # absolute, for several users whose objective is not the outage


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


def first_block(problem: Problem) -> Block:
    """The draws that stand behind any reported mean of a problem."""
    size = _LINK_LATTICE if problem.is_one_link else _NETWORK_LATTICE
    blocked_draws_dominate = problem.scenario.objective == "min_power" and problem.network.randomness.blockage
    size = _OUTAGE_LATTICE if blocked_draws_dominate or _resolves_rare_outage(problem) else size
    return Block(block_size(min(size, problem.network.most_draws / _REPLICATES)), 0, _REPLICATES)


def settled(problem: Problem, samples_in: Callable[[Block], Samples]) -> Samples:
    """The samples of as many blocks as bring all means within their standard errors."""
    block = first = first_block(problem)
    taken, variances = [], np.zeros(())
    while True:
        taken.append(samples_in(block))
        samples = Samples(*map(np.concatenate, zip(*taken, strict=True)))
        (figures, allowed), count = _figures(problem, samples), len(samples.values)
        with np.errstate(invalid="ignore", divide="ignore"):  # a figure that is 0 or not finite has nothing to settle
            replicates = figures[:, -block.count :].reshape(len(figures), _REPLICATES, -1).mean(axis=2)
            variances = variances + block.count**2 * replicates.var(axis=1, ddof=1) / _REPLICATES  # of the sums
            needed = count * np.nan_to_num(variances / (count * allowed) ** 2).max()
        if needed <= count or count >= _MOST_DRAWS:
            return samples
        most = min(min(needed, _MOST_DRAWS) - count, problem.network.most_draws) / _REPLICATES
        block = Block(max(block_size(min(most, _LARGEST_LATTICE)), first.size), len(taken), _REPLICATES)


def _resolves_rare_outage(problem: Problem) -> bool:
    has_targets = problem.objective.target_rates.any()
    return bool(has_targets and (problem.is_one_link or problem.scenario.objective == "outage"))


def _figures(problem: Problem, samples: Samples) -> tuple[Floats, Floats]:
    """All that is averaged, shaped (figures, draws), and the standard error that is allowed for each."""
    pairs = [
        (samples.rates, max(_RATE_ERROR, _LARGE_RATE_ERROR * samples.rates.mean())),
        (samples.powers, _POWER_ERROR * samples.powers.mean()),
    ]
    if callable(problem.scenario.objective) or problem.scenario.objective == "energy_efficiency":
        pairs.append((samples.values, _VALUE_ERROR * abs(samples.values).mean()))
    if problem.is_one_link:
        snrs = np.expm1(samples.rates * math.log(2))
        pairs.append((snrs, (_FADING_SNR_ERROR if problem.network.randomness.fades else _SNR_ERROR) * snrs.mean()))
    if problem.objective.target_rates.any():
        out = (samples.user_rates < problem.objective.target_rates).T
        relative = _OUTAGE_ERROR * max(out.mean(axis=1).max(), _RARE_OUTAGE)
        pairs += [(own, relative if _resolves_rare_outage(problem) else _FLOOR_OUTAGE_ERROR) for own in out]
    figures, allowed = zip(*pairs, strict=True)
    return np.array(figures, float), np.array(allowed)


def quantiles_of(values: Floats, chances: Floats) -> Floats:
    """The values below which each of `chances` of the draws fall, so that a CDF can count the fading."""
    return np.asarray(np.sort(values)[(chances * len(values)).astype(int)])
