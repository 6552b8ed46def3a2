"""How many draws stand behind a reported mean: as many as its standard error calls for.

A block of draws is made of a few independent replicates of one lattice. The spread between the replicates' means gives
the standard error, and unlike the spread between single draws it credits the lattice for covering evenly.
"""

import math
from collections.abc import Callable

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.randomness import Block, block_size
from pinchwave.objectives.interface import Samples

from .problem import Problem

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
