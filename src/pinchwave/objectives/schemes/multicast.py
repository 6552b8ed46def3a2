"""Multicast: one stream for all, at the worst user's rate. The one beam is its precoder's conjugate."""

import math

import numpy as np

from pinchwave._jit import Addressable
from pinchwave._random import centred, seeded
from pinchwave._types import Complexes
from pinchwave.numerics import SILENT
from pinchwave.numerics.small_matrices import inner
from pinchwave.numerics.vector_ops import add_power, add_product, fill, subtract_inverse
from pinchwave.objectives import beam_solver
from pinchwave.objectives.goals import reset_multipliers, utility_of, worst_rate
from pinchwave.objectives.interface import Allocation, Design, Moves, Rules, Solver, gain_of

_VARIANTS_A_USER, _MOST_VARIANTS = 8, 64  # the problem is NP-hard, and its local optima grow with the users


def solver(_: Rules, users: int, _antennas: int, signals: int) -> Solver:
    """One signal has no beam to steer, and so no local optima."""
    common = Solver(beam_solver.improve, _score, (1, 1, signals), _begin, allocation=_allocation, utility=_utility)
    if signals == 1:
        return common._replace(solves_exactly=True)
    return common._replace(variants=min(_VARIANTS_A_USER * users, _MOST_VARIANTS))


@Addressable
def _begin(rules: Rules, design: Design, variant: int) -> float:
    """A random mixture of the users' own best beams, with more of the weak users'."""
    (users, antennas, signals), random = design.channels.shape, seeded(variant)
    reset_multipliers(rules, design.users)
    for w in range(signals):
        design.beams[0, 0, w] = SILENT
    for k in range(users):
        gain = max(gain_of(design.channels, k), SILENT)
        for m in range(antennas):
            share = complex(centred(random), centred(random)) * (1 / gain)
            for w in range(signals):
                design.beams[0, 0, w] += share * design.channels[k, m, w]
    return 0.0


@Addressable
def _utility(rules: Rules, design: Design, sharpness: float, gradient: Complexes) -> float:
    """The soft minimum of the rates log(1 + ‖Hv‖²)."""
    beam, channels = design.beams[0, 0], design.channels
    for k, user in enumerate(design.users):
        snr = 0.0
        for m in range(channels.shape[1]):
            heard = inner(beam, channels[k, m])
            snr += heard.real**2 + heard.imag**2
        user.rate = math.log1p(snr)
    value = utility_of(rules, design.users, sharpness)
    if len(beam) == 1:
        return value
    for k, user in enumerate(design.users):
        share = 2 * user.slope * math.exp(-user.rate)
        for m in range(channels.shape[1]):
            heard = share * inner(channels[k, m], beam)
            for w in range(len(beam)):
                gradient[0, 0, w] += channels[k, m, w] * heard
    return value


@Addressable
def _score(rules: Rules, design: Design, moves: Moves) -> float:
    """A soft minimum of the SNRs, with the beam held. All users count alike in it, since any may become the worst."""
    beam, antennas, least = design.beams[0, 0], design.channels.shape[1], worst_rate(design.users)
    lines, entry = np.empty((3, len(moves.x))), beam[moves.signal].conjugate()
    for k, user in enumerate(design.users):
        if user.multiplier:
            fill(lines[2], 0.0)
            for m in range(antennas):
                rest = inner(beam, design.channels[k, m]) - entry * design.channels[k, m, moves.signal]
                fill(lines[0], rest.real)
                fill(lines[1], rest.imag)
                add_product(entry, moves.columns, k * antennas + m, lines, 0)
                add_power(lines, 0, lines[2])
            snr = math.expm1(least if moves.hardness else user.rate)
            weight = 1.0 if moves.hardness else user.slope * snr / (1 + snr)
            subtract_inverse(weight, snr, lines[2], moves.hardness, moves.values)
    return 0.0


def _allocation(_: Rules, design: Design) -> Allocation:
    users, beam = len(design.channels), design.beams[0, 0]
    beam = abs(beam) if len(beam) == 1 else beam.conj()
    precoders = np.tile(beam[:, None].astype(complex), (users, 1, 1))
    return Allocation(np.full(users, design.users["rate"].min()), np.ones(users), precoders)
