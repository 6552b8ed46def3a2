"""The bound for any problem: on the link's SNR, or on the objective from bounds on each link's gain."""

from collections.abc import Sequence

import numpy as np

from pinchwave._interrupts import interruptible
from pinchwave._types import Floats
from pinchwave.channel.budget import decibels, rate_at, snr_db_at, transmit_snr
from pinchwave.objectives.built_in import BuiltIn
from pinchwave.scenario import NotApplicableError, Scenario
from pinchwave.search.outcomes import first_block
from pinchwave.search.problem import Problem

from .link.bound import best_gain_bound
from .network.gains import Gains, gain_bounds, random_gains
from .network.values import mean_snr_bound, mean_value_bound, value_bound

_MEAN_MARGIN = 1.007  # 0.03 dB, or over three standard errors: a reported mean has draws of its own


def bounds_a_rate(scenario: Scenario) -> bool:
    """Whether the objective is a rate, so that `bound` gives an `snr_db`."""
    return scenario.objective not in ("min_power", "energy_efficiency", "outage")


def why_no_bound(scenario: Scenario) -> str:
    """Why the bound does not apply, in words that follow its name. Empty if it does."""
    if callable(scenario.objective):
        return "does not apply to your own objective, of which nothing is known but its values"
    if scenario.propagation is not None:
        return "does not apply under your own propagation, of which nothing is known between the paths that are tried"
    if any(guide.reflection_db is not None for guide in scenario.waveguide):
        return "does not apply to pinches that reflect, since what each radiates depends on where the others are"
    return ""


@interruptible()
def bounds_of(levels: Sequence[Problem], effort: float) -> Floats:
    """What `bound` returns for each of some problems that differ in power and noise alone, for the work of one.

    The users stand where the first of `levels` has them.
    """
    objectives, snrs = list(map(_built_in, levels)), np.array([transmit_snr(level.scenario) for level in levels])
    scenario, network = levels[0].scenario, levels[0].network
    if _needs_means(levels[0]):
        random = random_gains(network, effort)
        if levels[0].is_one_link and bounds_a_rate(scenario):
            return np.asarray(decibels(snrs * mean_snr_bound(random)))
        pairs, draws = zip(snrs, objectives, strict=True), first_block(levels[0]).count
        values = np.array([mean_value_bound(random.times(snr), network.sizes, goal, draws) for snr, goal in pairs])
        return np.asarray(snr_db_at(values)) if bounds_a_rate(scenario) else values
    if levels[0].is_one_link:
        gain = best_gain_bound(network.link(0, 0), effort) * (_MEAN_MARGIN if network.randomness else 1.0)
        if bounds_a_rate(scenario):
            return np.asarray(decibels(snrs * gain))
        gains = Gains(np.full((1, 1), gain), np.full(1, gain))
    else:
        gains = gain_bounds(network, scenario.feeding, effort)
    values = np.array(
        [value_bound(gains.times(snr), network.sizes, goal) for snr, goal in zip(snrs, objectives, strict=True)]
    )
    return np.asarray(snr_db_at(values)) if bounds_a_rate(scenario) else values


@interruptible()
def value_bound_of(problem: Problem, effort: float) -> float:
    """What `rate_bound` returns. For one link that fades, it is below the rate at the bound on the mean SNR."""
    if _needs_means(problem):
        objective, gains = _built_in(problem), random_gains(problem.network, effort)
        snrs = gains.times(transmit_snr(problem.scenario))
        return mean_value_bound(snrs, problem.network.sizes, objective, first_block(problem).count)
    limit = bounds_of([problem], effort)[0]
    return float(rate_at(limit) if bounds_a_rate(problem.scenario) else limit)


def _needs_means(problem: Problem) -> bool:
    """Whether `value` is a chance, or a mean that the bound for one link does not cover."""
    covered = problem.link is not None and problem.link.uncertain and bounds_a_rate(problem.scenario)
    return problem.scenario.objective == "outage" or (bool(problem.network.randomness) and not covered)


def _built_in(problem: Problem) -> BuiltIn:
    if cause := why_no_bound(problem.scenario):
        raise NotApplicableError(f"{cause}; compare with particle-swarm and element-wise instead", "bound")
    assert isinstance(problem.objective, BuiltIn)
    return problem.objective
