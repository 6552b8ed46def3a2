"""Power control: each user has one stream in a given direction, and only the streams' powers are chosen.

beams[j, 0, 0] is stream j's amplitude. `by_stream` is a Design whose "signals" are the streams: channels[k, :, j] is
what user k hears of stream j at full power.

The least power has a closed form, and other goals go to the beam solver.
With the receivers held, all targets are met with equality where p = F·p + n: F holds the interference and n the noise,
each times the SINR wanted over the user's own gain. That has a positive solution just if I − F has positive pivots.
For users with several antennas, new receivers and new powers take turns, and the powers fall to the optimum.
Equal powers go to the beam solver for every goal: they start equal, and get equal slopes.
"""

import math
from collections.abc import Callable

import numpy as np

from pinchwave._jit import Addressable, kernel, leaf
from pinchwave._types import Complexes, Floats
from pinchwave.numerics import SILENT, TINY
from pinchwave.numerics.small_matrices import apply_factors, inner, invert, squared_length, write_whitener
from pinchwave.numerics.vector_ops import copy_into, dot

from .beam_solver import improve_beams
from .goals import MIN_POWER, MISS_COST, SUM_RATE, may_send, penalised, score_user, utility_of
from .interface import Allocation, Design, Moves, Rules, Solver, with_beams
from .rates import linear_rates

_TURNS = 20  # at most, of the receivers and the powers; five are usual
_SETTLED = 1e-11  # the relative fall in power at which the turns end
_IDLE = 1e-30  # the power of a stream whose user is blocked; from 0 the beam solver could not raise it


def solver(
    users: int, begin: Addressable, improve: Addressable, score: Addressable, directions: Callable[[Design], Complexes]
) -> Solver:
    """The Solver of a scheme that sends along unit `directions` (users, signals)."""

    def allocation(_: Rules, design: Design) -> Allocation:
        precoders = directions(design)[..., None] * abs(design.beams)
        return Allocation(linear_rates(design.channels, precoders), np.ones(users), precoders)

    return Solver(improve, score, (users, 1, 1), begin, allocation=allocation, utility=_utility)


@kernel
def stream_channels(design: Design, directions: Complexes) -> Design:
    """The design by stream, for unit `directions` (users, signals). The two share their strategy."""
    users, antennas, signals = design.channels.shape
    heard = np.zeros((users, antennas, users), np.complex128)
    for k in range(users):
        for m in range(antennas):
            for j in range(users):
                for w in range(signals):
                    heard[k, m, j] += design.channels[k, m, w] * directions[j, w]
    return Design(design.positions, design.amplitudes, design.responses, heard, design.users, design.beams)


@leaf
def power_of(by_stream: Design, user: int) -> float:
    """The power of a user's stream."""
    return float(by_stream.beams[user, 0, 0].real ** 2 + by_stream.beams[user, 0, 0].imag ** 2)


@kernel
def receivers_of(by_stream: Design) -> Complexes:
    """Each user's MMSE receiver C⁻¹a, for its own stream's channel a and the covariance C of all else."""
    (users, antennas, _), heard = by_stream.channels.shape, by_stream.channels
    receivers, squares = np.empty((users, antennas, 1), np.complex128), np.empty((2, antennas, antennas), np.complex128)
    scaled, covariance, inverse = np.empty((antennas, users), np.complex128), squares[0], squares[1]
    for k in range(users):
        for m in range(antennas):
            receivers[k, m, 0] = heard[k, m, k]
            for j in range(users):
                scaled[m, j] = heard[k, m, j] * by_stream.beams[j, 0, 0]
        write_whitener(scaled, k, covariance, inverse)
        apply_factors(inverse, inverse, receivers[k])
    return receivers.reshape(users, antennas)


@leaf
def through(by_stream: Design, receivers: Complexes, user: int, stream: int) -> complex:
    """What a user's receiver makes of one stream at full power."""
    return inner(receivers[user], by_stream.channels[user, :, stream])


@leaf
def sinr_of(by_stream: Design, receivers: Complexes, user: int) -> float:
    """exp(rate) − 1 of the log-det formula."""
    return power_of(by_stream, user) * max(through(by_stream, receivers, user, user).real, 0.0)


@Addressable
def _utility(rules: Rules, by_stream: Design, sharpness: float, gradient: Complexes) -> float:
    """The goal's utility. A SINR p·aᴴC⁻¹a has the slope −p·|aᴴC⁻¹b|² in the power of another stream b."""
    users, receivers = by_stream.users, receivers_of(by_stream)
    for k in range(len(receivers)):
        users[k].rate = math.log1p(sinr_of(by_stream, receivers, k))
    value = utility_of(rules, users, sharpness)
    for k in range(len(receivers)):
        weight = 2 * users[k].slope / (1 + sinr_of(by_stream, receivers, k))
        for j in range(len(receivers)):
            link = through(by_stream, receivers, k, j)
            slope = link.real if j == k else -power_of(by_stream, k) * (link.real**2 + link.imag**2)
            gradient[j, 0, 0] += weight * slope * by_stream.beams[j, 0, 0]
    if rules.equal_powers:
        total, streams = 0j, 0
        for k in range(len(receivers)):
            total, streams = total + gradient[k, 0, 0], streams + (power_of(by_stream, k) > 0)
        for k in range(len(receivers)):
            gradient[k, 0, 0] = total * (1 / max(streams, 1))
    return value


@leaf
def score_ratio(rules: Rules, design: Design, user: int, wanted: Floats, unwanted: Floats, moves: Moves) -> None:
    """Add a user's part to the moves' values, from the power of its signal and of all else. Spoils `wanted`."""
    for c in range(len(wanted)):
        wanted[c] /= unwanted[c] + TINY
    score_user(rules, design.users, user, wanted, moves)


@kernel
def improve_powers(rules: Rules, design: Design, directions: Complexes, effort: int) -> float:
    """A scheme's `improve`. Where no powers meet the targets, a sum without weights leaves the least shortfall."""
    by_stream = stream_channels(design, directions)
    if rules.equal_powers:
        return _improve_common_power(rules, by_stream, effort)
    if rules.goal != MIN_POWER:
        return improve_beams(rules, by_stream, effort)
    trial = with_beams(by_stream, by_stream.beams.copy())
    power = _least_power(rules, trial)
    if power <= 1:
        copy_into(by_stream.beams, trial.beams)
        return penalised(rules, by_stream, -math.log(power), 0.0)
    floors_only = Rules(SUM_RATE, np.zeros(len(rules.weights)), *rules[2:])
    return improve_beams(floors_only, by_stream, effort) - MISS_COST


@kernel
def _improve_common_power(rules: Rules, by_stream: Design, effort: int) -> float:
    """One power for each stream that reaches its user, and under the least power has a target to meet."""
    beams, power = by_stream.beams, _IDLE
    for k in range(len(beams)):
        power = max(power, power_of(by_stream, k))
    for k in range(len(beams)):
        beams[k, 0, 0] = math.sqrt(power) * (
            may_send(rules, k) and squared_length(by_stream.channels[k, :, k]) > SILENT
        )
    value = improve_beams(rules, by_stream, effort)
    for k in range(len(beams)):
        if not power_of(by_stream, k) and may_send(rules, k):
            beams[k, 0, 0] = math.sqrt(_IDLE)
    return value


@kernel
def _least_power(rules: Rules, by_stream: Design) -> float:
    """Set the amplitudes and return the total power, or ∞. Within the limit, also write the rates and the slopes."""
    count, users, total = len(by_stream.beams), by_stream.users, math.inf
    system, noise, powers = np.empty((count, count)), np.empty(count), np.empty(count)
    for _ in range(_TURNS if by_stream.channels.shape[1] > 1 else 1):
        _write_system(rules, by_stream, receivers_of(by_stream), system, noise, powers)
        solved, before, total = invert(system), total, TINY
        for k in range(count):
            powers[k] = dot(system[k], noise) if solved else powers[k]
            total += powers[k]
        for k in range(count):
            power = max(powers[k] / (1.0 if solved else total), _IDLE)
            by_stream.beams[k, 0, 0] = math.sqrt(power) if rules.targets[k] > 0 else 0.0
        total = total if solved else math.inf
        if solved and total > before * (1 - _SETTLED):
            break
    if not total <= 1:
        return total
    for k in range(count):
        power_multiplier = 0.0  # of this user's power, in the total
        for j in range(count):
            power_multiplier += system[j, k]
        users[k].rate, users[k].direct = rules.targets[k] if noise[k] else 0.0, 0.0
        slope = power_multiplier * powers[k] / total / -math.expm1(-rules.targets[k]) if noise[k] else 0.0
        users[k].slope = users[k].multiplier = slope
    return total


@leaf
def _write_system(rules: Rules, by_stream: Design, receivers: Complexes, system: Floats, n: Floats, p: Floats) -> None:
    """I − F, n, and the powers F·p + n, which improve the receivers while there is no solution.

    A user that is blocked or has no target asks for no power.
    """
    for k in range(len(n)):
        own = through(by_stream, receivers, k, k).real
        scale = math.expm1(rules.targets[k]) / own**2 if own > SILENT else 0.0
        p[k] = n[k] = scale * squared_length(receivers[k])
        for j in range(len(n)):
            link = through(by_stream, receivers, k, j)
            system[k, j] = 1.0 if j == k else -scale * (link.real**2 + link.imag**2)
            p[k] -= system[k, j] * power_of(by_stream, j) if j != k else 0.0
