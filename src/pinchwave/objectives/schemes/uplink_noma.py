"""NOMA in the uplink: MMSE receivers with successive cancellation, on any number of signals.

With the streams listed from the last decoded to the first and LLᴴ = I + GGᴴ, stream s has the rate log L_ss².
"""

import math

import numpy as np

from pinchwave._jit import Addressable, inline, kernel, leaf
from pinchwave._random import seeded, uniform
from pinchwave._types import Complexes, Floats, Ints
from pinchwave.numerics import SILENT
from pinchwave.numerics.small_matrices import adjoint, modes_of, set_scaled
from pinchwave.numerics.vector_ops import add_power, add_rate, fill
from pinchwave.objectives.beam_solver import improve_beams
from pinchwave.objectives.goals import MIN_RATE, SUM_RATE, may_send, reset_multipliers, score_user
from pinchwave.objectives.interface import FULL, Allocation, Design, Moves, Rules, Solver, copy_of, gain_of, overwrite
from pinchwave.objectives.rates import uplink_rates
from pinchwave.objectives.streams import active_streams, ends_user, log_det_terms, mmse_utility, whitened

_ALL_ORDERS_UP_TO = 4  # users; with more, a few orders are tried, and then neighbours in them are swapped
_SOME_ORDERS = 8  # those few
_FAINT = 0.5  # the amplitude of each further mode of a user, against the one before
_LEAST_GAIN = 1e-7  # of the value, which a swap in the order must bring
_PASSES = 4  # over the order, at most


def solver(rules: Rules, users: int, antennas: int, signals: int) -> Solver:
    """Each variant is an order. For a sum rate without floors, full power is best for users of one antenna."""
    beam_shape = users, min(antennas, signals), antennas
    general = Solver(_improve, _score, beam_shape, _begin, allocation=_allocation, utility=_utility)
    if rules.goal == MIN_RATE or rules.targets.any():
        return general._replace(variants=math.factorial(users) if users <= _ALL_ORDERS_UP_TO else _SOME_ORDERS)
    if antennas > 1 or rules.goal != SUM_RATE:
        return general
    exact = general._replace(improve=_at_full_power, utility=None, solves_exactly=True)
    return exact if np.ptp(rules.weights) else exact._replace(score=_score_determinant, scores_exactly=True)


@inline
def _is_plain_sum(rules: Rules) -> bool:
    """Whether only the weighted sum of the rates counts, for which it is best to decode by rising weight."""
    return rules.goal != MIN_RATE and not rules.targets.any()


@kernel
def _streams_last_decoded_first(design: Design) -> Ints:
    """The streams that have power, in the order in which each hears only those before it."""
    streams, places = active_streams(design.beams, 0, len(design.beams)), design.users["place"]
    for s in range(1, len(streams)):
        k, i, at = streams[s, 0], streams[s, 1], s
        while at and places[streams[at - 1, 0]] < places[k]:
            streams[at, 0], streams[at, 1], at = streams[at - 1, 0], streams[at - 1, 1], at - 1
        streams[at, 0], streams[at, 1] = k, i
    return streams


@leaf
def _rank(first: Floats, second: Floats, places: Floats) -> None:
    """Places by rising `first`, then by rising `second`, and then as listed."""
    for k in range(len(places)):
        places[k] = 0.0
        for j in range(len(places)):
            tied = second[j] < second[k] or (second[j] == second[k] and j < k)
            places[k] += first[j] < first[k] or (first[j] == first[k] and tied)


@leaf
def _permute(places: Floats, number: int) -> None:
    """Apply the permutation with this `number` in the factorial number system. 0 changes nothing."""
    for place in range(len(places) - 1):
        number, other = number // (len(places) - place), place + number % (len(places) - place)
        for k in range(len(places)):
            places[k] = other if places[k] == place else place if places[k] == other else places[k]


@Addressable
def _begin(rules: Rules, design: Design, variant: int) -> float:
    """Give power to every mode, and choose an order. The first decodes users with targets last, the strong first."""
    users, random, plain = len(design.channels), seeded(variant), _is_plain_sum(rules)
    keys = np.empty((2, users))
    reset_multipliers(rules, design.users)
    for k in range(users):
        for i, vector in enumerate(modes_of(design.channels[k])[1]):
            set_scaled(design.beams[k, i], _FAINT**i * may_send(rules, k), vector)
        keys[0, k] = rules.weights[k] if plain else 1.0 * (rules.targets[k] > 0 and rules.goal != MIN_RATE)
        keys[1, k] = -gain_of(design.channels, k)
        if users > _ALL_ORDERS_UP_TO and variant == 1:  # the users with the least power to spare come last
            keys[1, k] /= math.expm1(rules.targets[k]) + SILENT
        elif users > _ALL_ORDERS_UP_TO and variant:
            keys[0, k], keys[1, k] = keys[0, k] * (variant % 2), keys[1, k] * uniform(random) ** 2
    _rank(keys[0], keys[1], design.users["place"])
    _permute(design.users["place"], variant if users <= _ALL_ORDERS_UP_TO else 0)
    return 0.0


@Addressable
def _utility(rules: Rules, design: Design, sharpness: float, gradient: Complexes) -> float:
    return mmse_utility(rules, design, _streams_last_decoded_first(design), True, sharpness, gradient)


@Addressable
def _at_full_power(rules: Rules, design: Design, effort: int) -> float:
    for k in range(len(design.beams)):
        design.beams[k, 0, 0] = 1.0
    return mmse_utility(rules, design, _streams_last_decoded_first(design), True, 1.0, design.beams.copy())


@kernel
def _swap_neighbours(rules: Rules, design: Design, value: float) -> float:
    """Decode a user one place later if its rate is worth more than the next one's, and keep what raises the value."""
    places, trial = design.users["place"], copy_of(design)
    for _ in range(_PASSES):
        before = value
        for k in range(len(places)):
            for j in range(len(places)):
                if places[j] == places[k] + 1 and design.users[k].slope > design.users[j].slope:
                    overwrite(trial, design)
                    trial.users[k].place, trial.users[j].place = places[j], places[k]
                    reached = improve_beams(rules, trial, FULL)
                    if reached > value + _LEAST_GAIN * abs(value):
                        value = reached
                        overwrite(design, trial)
        if value == before:
            break
    return value


@Addressable
def _improve(rules: Rules, design: Design, effort: int) -> float:
    """Improve the beams and, where not every order is tried, the order too."""
    value = improve_beams(rules, design, effort)
    if effort == FULL and len(design.beams) > _ALL_ORDERS_UP_TO and not _is_plain_sum(rules):
        return _swap_neighbours(rules, design, value)
    return value


@Addressable
def _score_determinant(rules: Rules, design: Design, moves: Moves) -> float:
    """With equal weights and full power, the value is weight·log det(I + HHᴴ)."""
    streams, gains = active_streams(design.beams, 0, len(design.beams)), np.zeros(len(moves.x))
    fill(moves.values, rules.weights[0] * log_det_terms(design, streams, moves, gains))
    add_rate(rules.weights[0], gains, moves.values)
    return 0.0


@Addressable
def _score(rules: Rules, design: Design, moves: Moves) -> float:
    """With the beams and the order held, a new column multiplies the s-th leading minor by 1 + Σ_{t≤s} |y_t|²."""
    streams = _streams_last_decoded_first(design)
    (inverse, y), lines, without = whitened(design, streams, moves), np.zeros((2, len(moves.x))), 1.0
    heard, sinr = lines[0], lines[1]
    for s in range(len(streams)):
        add_power(y, s, sinr)
        without /= inverse[s, s].real ** 2
        if ends_user(streams, s):
            _close_user(without, heard, sinr)
            score_user(rules, design.users, streams[s, 0], sinr, moves)
            fill(sinr, 0.0)
            without = 1.0
    return 0.0


@leaf
def _close_user(without: float, heard: Floats, own: Floats) -> None:
    """Add a user's `own` Σ|y|² to that `heard`, and turn it into exp(rate) − 1. exp(rate) is `without` at y = 0."""
    for c in range(len(own)):
        own[c], heard[c] = without - 1 + without * own[c] / (1 + heard[c]), heard[c] + own[c]


def _allocation(_: Rules, design: Design) -> Allocation:
    places, precoders = design.users["place"], adjoint(design.beams).copy()
    rates = uplink_rates(design.channels, precoders, places > places[:, None])
    return Allocation(rates, np.ones(len(places)), precoders, np.argsort(places))
