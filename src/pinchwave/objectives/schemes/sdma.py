"""SDMA: all users at once, with linear precoders and receivers.

The beams are those of the uplink, whose MMSE receivers follow in closed form: with E = (I + GGᴴ)⁻¹, stream s has the
rate −log E_ss. The downlink reaches its dual uplink's rates with the same total power and those receivers as precoders.
"""

import math

import numpy as np

from pinchwave._jit import Addressable, leaf
from pinchwave._random import centred, seeded, uniform
from pinchwave._types import Complexes, Floats, Words
from pinchwave.numerics import SILENT, TINY
from pinchwave.numerics.small_matrices import adjoint, inner, modes_of, set_scaled, squared_length
from pinchwave.numerics.vector_ops import fill
from pinchwave.objectives import goals
from pinchwave.objectives.beam_solver import improve
from pinchwave.objectives.goals import MIN_POWER, MIN_RATE, is_constrained, may_send
from pinchwave.objectives.interface import EVERYONE, Allocation, Design, Moves, Rules, Solver, gain_of
from pinchwave.objectives.rates import decoupled, linear_rates, uplink_rates
from pinchwave.objectives.streams import RESOLUTION, active_streams, ends_user, inverse_errors, mmse_utility

_BEST_USER, _FIRST_RANDOM = 2, 3  # the variants after the greedy one and EVERYONE
_MOST_STREAMS = 16  # that EVERYONE starts with, unless each user must have one
_FAINT = 0.3  # the amplitude of each further mode of a user, against the one before
_QUIET = 0.03  # the amplitude of a user that starts 30 dB below its limit in the uplink
_QUIET_CHANCE = 0.7  # in the later variants, so that often only one or two users start at full power
_SPENT = 1e-20  # the share of a user's gain that rounding leaves once all its modes are taken
_NEEDED, _LEADER = 1e6, 1e9  # nats of worth that put a needed user before the others, and a variant's first before all
_MISJUDGED = 0.5  # the share of its worth by which a random variant may underrate a user
_LIVE = 1e-14  # the share of the gain below which a stream gets no precoder, since rounding would set its direction
_MOST_VARIANTS = 24
_BUDGET = 2e5  # users × antennas × signals × variants, past which fewer variants are tried


def solver(rules: Rules, users: int, antennas: int, signals: int) -> Solver:
    """Each variant is a choice of streams."""
    wanted = _FIRST_RANDOM + (users if users * antennas <= signals else 3 * users)
    variants = int(max(min(wanted, _MOST_VARIANTS, _BUDGET / (users * antennas * signals)), 1))
    beam_shape, exact = (users, min(antennas, signals), antennas), goals.is_convex(rules, antennas)
    return Solver(improve, _score, beam_shape, _begin, variants, _allocation, solves_exactly=exact, utility=_utility)


@Addressable
def _begin(rules: Rules, design: Design, variant: int) -> float:
    """Choose streams one by one, each the best in the space that those before it leave free.

    A stream without power never gets any, so this choice decides the local optimum.
    Every user that the goal needs gets one. Under the least power, no other does.
    Random variants begin with each user in turn, misjudge the users' worth, and tilt the beams.
    """
    (users, antennas, signals), beams, random = design.channels.shape, design.beams, seeded(variant)
    fair, noise = rules.goal in (MIN_RATE, MIN_POWER), 1.0 if variant >= _FIRST_RANDOM else 0.0
    fill(beams.reshape(-1).view(np.float64), 0.0)
    goals.reset_multipliers(rules, design.users)
    rest, taken, last = design.channels.copy(), np.zeros(users, np.int64), -1
    everyone = variant == EVERYONE and users * beams.shape[1] <= _MOST_STREAMS
    picks = 0 if everyone else min(signals, users * antennas)
    for count in range(picks):
        best, top = -1, 0.0
        for k in range(users):
            gain = gain_of(rest, k) if may_send(rules, k) else 0.0
            if taken[k] < beams.shape[1] and gain > max(_SPENT * gain_of(design.channels, k), SILENT):
                worth = rules.weights[k] * math.log1p(gain / (count + 1)) * (1 - _MISJUDGED * noise * uniform(random))
                if (is_constrained(rules, k) and not taken[k]) or (variant == _BEST_USER and k == last):
                    worth += _NEEDED
                if noise and not count and k == variant % users:
                    worth += _LEADER
                if worth > top:
                    best, top = k, worth
        if best < 0 or (fair and variant == _BEST_USER and taken[best]):
            break
        beam = beams[best, taken[best]]
        _set_beam(beam, modes_of(rest[best])[1][0], 1.0, noise * (variant >= _FIRST_RANDOM + users), random)
        _project_out(rest, best, beam, np.empty(signals, np.complex128))
        taken[best], last = taken[best] + 1, best
    for k in range(users):
        if not taken[k] and (is_constrained(rules, k) or (everyone and may_send(rules, k))):
            vectors, modes = modes_of(design.channels[k])[1], beams.shape[1] if everyone else 1
            for i in range(modes):
                _set_beam(beams[k, i], vectors[i], _FAINT**i, noise, random)
    if rules.uplink and not fair:
        _turn_some_down(beams, variant, last, random)
    return 0.0


@leaf
def _turn_some_down(beams: Complexes, variant: int, last: int, random: Words) -> None:
    """In the uplink, a sum has local optima in which some users keep far below their limits. Start near those too."""
    users = len(beams)
    for k in range(users):
        quiet = k == (variant + 1) % users if variant >= _FIRST_RANDOM else variant == _BEST_USER and k == last
        if variant >= _FIRST_RANDOM + users:
            quiet = k != variant % users and uniform(random) < _QUIET_CHANCE
        if quiet:
            for beam in beams[k]:
                set_scaled(beam, _QUIET, beam)


@leaf
def _set_beam(beam: Complexes, mode: Complexes, amplitude: float, tilt: float, random: Words) -> None:
    for m in range(len(beam)):
        beam[m] = amplitude * mode[m] + tilt * abs(mode[m]) * complex(centred(random), centred(random))


@leaf
def _project_out(rest: Complexes, user: int, beam: Complexes, row: Complexes) -> None:
    """Take the direction of one stream's `row`, which is written here, out of all channels."""
    for w in range(len(row)):
        row[w] = inner(beam, rest[user, :, w])
    power = squared_length(row) + TINY
    for k in range(len(rest)):
        for m in range(len(beam)):
            along = inner(row, rest[k, m])
            for w in range(len(row)):
                rest[k, m, w] -= along * (1 / power) * row[w]


@Addressable
def _utility(rules: Rules, design: Design, sharpness: float, gradient: Complexes) -> float:
    return mmse_utility(rules, design, active_streams(design.beams, 0, len(design.beams)), False, sharpness, gradient)


@Addressable
def _score(rules: Rules, design: Design, moves: Moves) -> float:
    """With the beams held and the receivers free, a user's exp(rate) is the product of its streams' 1/E_ss."""
    streams = active_streams(design.beams, 0, len(design.beams))
    factors, sinr = inverse_errors(design, streams, moves), np.zeros(len(moves.x))
    for s in range(len(streams)):
        for c in range(len(sinr)):
            sinr[c] += max(factors[s, c] - 1, 0.0) * (1 + sinr[c])
        if ends_user(streams, s):
            goals.score_user(rules, design.users, streams[s, 0], sinr, moves)
            fill(sinr, 0.0)
    return 0.0


def _allocation(rules: Rules, design: Design) -> Allocation:
    if not rules.uplink:
        return _downlink_allocation(design)
    others = ~np.eye(len(design.beams), dtype=bool)
    precoders = decoupled(design.channels, adjoint(design.beams).copy(), others)
    return Allocation(uplink_rates(design.channels, precoders, others), np.ones(len(others)), precoders)


def _downlink_allocation(design: Design) -> Allocation:
    """The uplink's receivers as precoders, with the powers that give each stream the same SINR as there."""
    channels, (count, streams, _antennas) = design.channels, design.beams.shape
    rows, powers = (design.beams.conj() @ channels).reshape(count * streams, -1), (abs(design.beams) ** 2).sum(axis=2)
    gains = (abs(rows) ** 2).sum(axis=1)
    live, precoders = gains > _LIVE * min(gains.sum(), 1.0), np.zeros(rows.shape, complex)
    if live.any():
        left, values, right = np.linalg.svd(rows[live], full_matrices=False)
        beams = adjoint(right) * (values / (1 + values**2)) @ adjoint(left)
        beams /= np.linalg.norm(beams, axis=0)
        leaks: Floats = np.abs(rows[live] @ beams) ** 2
        np.fill_diagonal(leaks, 0)
        system = np.diag(1 + (1 + RESOLUTION) * leaks.sum(axis=0)) - leaks
        shares = np.abs(np.linalg.solve(system, powers.ravel()[live]))
        precoders[live] = (beams * np.sqrt(shares * powers.sum() / shares.sum())).T
    by_user = precoders.reshape(count, streams, -1).swapaxes(1, 2)
    return Allocation(linear_rates(channels, by_user), np.ones(count), by_user)
