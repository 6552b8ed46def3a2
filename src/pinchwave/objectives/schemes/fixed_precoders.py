"""SDMA with the directions of zero forcing (ZF) or maximum-ratio transmission (MRT). The beams are the amplitudes.

User k counts as the row g = uᴴH_k, where u is its strongest mode. MRT sends along gᴴ. ZF sends along the columns of the
pseudo-inverse of all rows, so that no stream reaches another user's strongest mode.
"""

import math

import numpy as np

from pinchwave._jit import Addressable, kernel, leaf
from pinchwave._random import seeded, uniform
from pinchwave._types import Complexes, Floats
from pinchwave.numerics import SILENT, TINY
from pinchwave.numerics.small_matrices import apply_factors, inner, modes_of, set_scaled, squared_length, whitener
from pinchwave.numerics.vector_ops import add_power, add_product, fill
from pinchwave.objectives import power_control
from pinchwave.objectives.goals import MIN_POWER, is_constrained, is_convex, reset_multipliers, score_user
from pinchwave.objectives.interface import QUICK, Design, Moves, Rules, Solver, copy_of, gain_of, set_column, with_beams
from pinchwave.objectives.power_control import improve_powers, power_of, receivers_of, sinr_of, stream_channels
from pinchwave.objectives.streams import active_streams, inverse_errors, stream_rows

# ZF inverts I + GGᴴ with rows of this length. The I keeps that finite for users that are blocked or cannot be told
# apart, and otherwise leaves a leak some 240 dB below the signal.
_ROW_LENGTH = 1e6

_MOST_SUBSETS = 63  # of the users, that MRT starts from: all of them for up to six users
_LEAST_AMPLITUDE = 1e-3  # of the greatest, from which a ZF stream climbs, since the solver has no slope at 0
_SCORE_ROW_LENGTH = 3e4  # like _ROW_LENGTH, but shorter, since the rank-one form loses its square in rounding


def zf_solver(_: Rules, users: int, antennas: int, _signals: int) -> Solver:
    """Without interference, each goal is concave in the powers."""
    solver = power_control.solver(users, _begin, _improve_zf, _score_zf, lambda design: _directions(design, True))
    return solver._replace(solves_exactly=antennas == 1)


def mrt_solver(rules: Rules, users: int, antennas: int, _signals: int) -> Solver:
    """Each variant is a subset of the users."""
    solver = power_control.solver(users, _begin, _improve_mrt, _score_mrt, lambda design: _directions(design, False))
    subsets = 1 if rules.equal_powers else min(2**users - 1, _MOST_SUBSETS)
    return solver._replace(variants=subsets, solves_exactly=is_convex(rules, antennas))


@kernel
def _strongest_modes(design: Design, length: float) -> Complexes:
    """length·u/‖g‖ of each user, shaped (users, 1, antennas) like beams. It is 0 if the user is blocked."""
    users, antennas, _ = design.channels.shape
    modes = np.zeros((users, 1, antennas), np.complex128)
    for k in range(users):
        gain = gain_of(design.channels, k)
        if gain > SILENT and antennas == 1:
            modes[k, 0, 0] = length / math.sqrt(gain)
        elif gain > SILENT:
            gains, vectors = modes_of(design.channels[k])
            set_scaled(modes[k, 0], length / math.sqrt(gains[0]), vectors[0])
    return modes


@kernel
def _rows(design: Design, combiners: Complexes) -> Complexes:
    """uᴴH_k for each user's combiner u, shaped (users, signals)."""
    streams = np.zeros((len(combiners), 2), np.int64)
    for k in range(len(streams)):
        streams[k, 0] = k
    return stream_rows(with_beams(design, combiners), streams)


@kernel
def _directions(design: Design, zero_forcing: bool) -> Complexes:
    """Each user's unit direction, shaped (users, signals), or 0 if it is blocked."""
    rows = _rows(design, _strongest_modes(design, _ROW_LENGTH))
    if zero_forcing:
        inverse = whitener(rows, -1)
        apply_factors(inverse, inverse, rows)
    for k in range(len(rows)):
        power = squared_length(rows[k]) + TINY
        for w in range(rows.shape[1]):
            rows[k, w] = rows[k, w].conjugate() * (1 / math.sqrt(power))
    return rows


@Addressable
def _begin(rules: Rules, design: Design, variant: int) -> float:
    """Equal powers for all users, or for a subset of them. A user that the goal needs is always served."""
    users, random = len(design.beams), seeded(variant)
    reset_multipliers(rules, design.users)
    for k in range(users):
        if users <= math.log2(_MOST_SUBSETS + 1):
            chosen = not variant >> k & 1
        else:
            chosen = not variant or k == (variant - 1) % users or (variant > users and uniform(random) < 2 / users)
        served = is_constrained(rules, k) or (chosen and rules.goal != MIN_POWER)
        design.beams[k, 0, 0] = 1 / math.sqrt(users) if served else 0.0
    return 0.0


@Addressable
def _improve_zf(rules: Rules, design: Design, effort: int) -> float:
    """The best powers for ZF. A user that has had no power may now deserve some."""
    beams, greatest = design.beams, 0.0
    for k in range(len(beams)):
        greatest = max(greatest, abs(beams[k, 0, 0]))
    for k in range(len(beams)):
        if effort >= QUICK and rules.goal != MIN_POWER and not is_constrained(rules, k):
            beams[k, 0, 0] = max(abs(beams[k, 0, 0]), _LEAST_AMPLITUDE * greatest)
    return improve_powers(rules, design, _directions(design, True), effort)


@Addressable
def _improve_mrt(rules: Rules, design: Design, effort: int) -> float:
    """The best powers for MRT, from where they are."""
    return improve_powers(rules, design, _directions(design, False), effort)


@kernel
def _score_one_by_one(rules: Rules, design: Design, moves: Moves, zero_forcing: bool) -> None:
    """Work out the directions anew for each move. The slope needs that where the strongest modes turn."""
    users, moved = len(design.channels), copy_of(design)
    sinrs = np.empty((users, len(moves.x)))
    for c in range(len(moves.x)):
        set_column(moved.channels, moves.signal, moves.columns, c)
        by_stream = stream_channels(moved, _directions(moved, zero_forcing))
        receivers = receivers_of(by_stream)
        for k in range(users):
            sinrs[k, c] = sinr_of(by_stream, receivers, k)
    for k in range(users):
        score_user(rules, design.users, k, sinrs[k], moves)


@Addressable
def _score_zf(rules: Rules, design: Design, moves: Moves) -> float:
    """With the modes held, a user's gain is 1/(GGᴴ)⁻¹_kk, and a move changes GGᴴ by rank one (Sherman–Morrison)."""
    if design.channels.shape[1] > 1 and not moves.hardness:
        _score_one_by_one(rules, design, moves, True)
        return 0.0
    modes = _strongest_modes(design, _SCORE_ROW_LENGTH)
    streams = active_streams(modes, 0, len(modes))
    gains = inverse_errors(with_beams(design, modes), streams, moves)
    for s in range(len(streams)):
        k, sinr = streams[s, 0], gains[s]
        scale = power_of(design, k) / squared_length(modes[k, 0])
        for c in range(len(sinr)):
            sinr[c] *= scale
        score_user(rules, design.users, k, sinr, moves)
    return 0.0


@kernel
def _combined(combiners: Complexes, columns: Floats) -> Floats:
    """uᴴh for each user's combiner u and its part h of each column, shaped (2·users, candidates)."""
    users, _, antennas = combiners.shape
    out = np.zeros((2 * users, columns.shape[1]))
    for row in range(users * antennas):
        add_product(combiners[row // antennas, 0, row % antennas].conjugate(), columns, row, out, row // antennas)
    return out


@Addressable
def _score_mrt(rules: Rules, design: Design, moves: Moves) -> float:
    """With the modes and the receivers held, a move changes one term of each product of two users' rows."""
    users, antennas, _ = design.channels.shape
    if antennas > 1 and not moves.hardness:
        _score_one_by_one(rules, design, moves, False)
        return 0.0
    modes = _strongest_modes(design, 1.0)
    receivers = receivers_of(stream_channels(design, _directions(design, False))).reshape(users, 1, antennas)
    sent, heard = _rows(design, modes), _rows(design, receivers)
    new_sent, new_heard = _combined(modes, moves.columns), _combined(receivers, moves.columns)
    wanted, unwanted, lengths = np.zeros((users, len(moves.x))), np.empty((users, len(moves.x))), np.empty(len(moves.x))
    for k in range(users):
        sent[k, moves.signal] = 0j
        fill(unwanted[k], squared_length(receivers[k, 0]))
    for j in range(users):
        power = power_of(design, j)
        if not power:
            continue
        fill(lengths, squared_length(sent[j]) + TINY)
        add_power(new_sent, j, lengths)
        for k in range(users):
            out = wanted[k] if j == k else unwanted[k]
            rest = inner(sent[j], heard[k])
            _add_link(power, rest, new_heard[2 * k : 2 * k + 2], new_sent[2 * j : 2 * j + 2], lengths, out)
    for k in range(users):
        power_control.score_ratio(rules, design, k, wanted[k], unwanted[k], moves)
    return 0.0


@leaf
def _add_link(power: float, rest: complex, a: Floats, b: Floats, lengths: Floats, out: Floats) -> None:
    """Add power·|rest + a·conj(b)|²/lengths, where a and b have a real row above an imaginary one."""
    for c in range(len(out)):
        real = rest.real + a[0, c] * b[0, c] + a[1, c] * b[1, c]
        imag = rest.imag + a[1, c] * b[0, c] - a[0, c] * b[1, c]
        out[c] += power * (real * real + imag * imag) / lengths[c]
