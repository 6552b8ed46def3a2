"""`equation.waves`, compiled, for the joint search on a feed whose pinches delay or reflect the wave."""

import cmath
import math
from typing import Any

import numpy as np

from pinchwave._jit import inline, kernel, leaf, spliced
from pinchwave._types import Complexes, Floats, Ints

from .equation import LEAST_SHARE
from .factor_table import FactorTable
from .feeds import Feeds, responses
from .trig import phasor

_PASSED, _RADIATED, _ROUND_TRIP, _BEYOND, _FORWARD, _BACKWARD = range(6)  # the rows of `_new_waves`


@kernel
def weigh_by_waves(guides: Feeds, feed: int, x: Floats, amplitudes: Floats, a: Floats) -> None:
    """Turn the responses `a` of a feed's ascending pinches into what each adds to the channel for a unit α."""
    waves, backward = _new_waves(guides.feeds[feed], amplitudes), _backward_responses(guides, feed, x, a)
    _solve(guides.feeds[feed], x, waves)
    for row in range(len(a) // 2):
        for n in range(len(x)):
            term = waves[_FORWARD, n] * _entry(a, row, n) + waves[_BACKWARD, n] * _entry(backward, row, n)
            a[2 * row, n], a[2 * row + 1, n] = term.real, term.imag


@kernel
def sums_after_moves(guides: Feeds, feed: int, x: Floats, a: Floats, amplitudes: Floats, moved: Ints) -> Floats:
    """The feed's channel (2·rows, moves) if pinch number `moved[c]` goes to the c-th new place.

    `x` has the ascending pinches and then the new places, and `a` their responses. An amplitude stays with its rank.
    """
    guide, count = guides.feeds[feed], len(amplitudes)
    waves, backward = _new_waves(guide, amplitudes), _backward_responses(guides, feed, x, a)
    sums, order, places = np.empty((len(a), len(moved))), np.empty(count, np.int64), np.empty(count)
    for c in range(len(moved)):
        _order_after_move(x, moved[c], count + c, order, places)
        if guide.reflection or not c:  # otherwise the waves do not depend on the places
            _solve(guide, places, waves)
        for row in range(len(a) // 2):
            total = 0j
            for n in range(count):
                term = waves[_FORWARD, n] * _entry(a, row, order[n])
                total += amplitudes[n] * (term + waves[_BACKWARD, n] * _entry(backward, row, order[n]))
            sums[2 * row, c], sums[2 * row + 1, c] = total.real, total.imag
    return sums


@leaf
def _order_after_move(x: Floats, moved: int, new: int, order: Ints, places: Floats) -> None:
    for n in range(len(order)):
        order[n] = n
    while moved and x[moved - 1] > x[new]:
        order[moved], moved = moved - 1, moved - 1
    while moved + 1 < len(order) and x[order[moved + 1]] < x[new]:
        order[moved], moved = order[moved + 1], moved + 1
    order[moved] = new
    for n in range(len(order)):
        places[n] = x[order[n]]


@spliced
def _new_waves(guide: Any, amplitudes: Floats) -> Complexes:
    """Working memory, with what each pinch passes on, and what it radiates over its α."""
    waves, left, kept = np.empty((_BACKWARD + 1, len(amplitudes)), np.complex128), 1.0, 1 - abs(guide.reflection) ** 2
    for n in range(len(amplitudes)):
        taken = min(amplitudes[n] ** 2 / left, 1.0)
        waves[_PASSED, n] = cmath.rect(math.sqrt(kept * (1 - taken)), -guide.through_phase)
        waves[_RADIATED, n], left = math.sqrt(kept / left), max(left - amplitudes[n] ** 2, LEAST_SHARE)
    return waves


@kernel
def _backward_responses(guides: Feeds, feed: int, x: Floats, forward: Floats) -> Floats:
    """a(x) with the mirrored factors, whose tables follow those of all forward rows."""
    if not (guides.feeds[feed].reflection and len(guides.factors.grids)):
        return forward
    feeds, rows, shadows, factors, allowed, latest, measured, users = guides
    mirrored = FactorTable(factors.grids[rows.size :], factors.samples)
    return responses(Feeds(feeds, rows, shadows, mirrored, allowed, latest, measured, users), feed, x)


@leaf
def _solve(guide: Any, x: Floats, waves: Complexes) -> None:
    """The waves that the pinches at `x` radiate, over their α and the guide's own loss and phase."""
    r, beyond, cycles_a_metre = guide.reflection, 0j, 2 * guide.n_eff / guide.wavelength
    for n in range(len(x) - 1, -1, -1):
        gap = x[n] - x[max(n - 1, 0)]
        (c, s), loss = phasor(gap * cycles_a_metre), math.exp(-2 * guide.decay * gap) if guide.decay else 1.0
        waves[_BEYOND, n], waves[_ROUND_TRIP, n] = beyond, _inverse(1 - r * beyond)
        beyond = (r + waves[_PASSED, n] * waves[_PASSED, n] * beyond * waves[_ROUND_TRIP, n]) * complex(c, s) * loss
    wave = 1 + 0j
    for n in range(len(x)):
        waves[_FORWARD, n] = waves[_RADIATED, n] * wave
        wave *= waves[_PASSED, n] * waves[_ROUND_TRIP, n]
        waves[_BACKWARD, n] = waves[_RADIATED, n] * waves[_BEYOND, n] * wave


@inline
def _entry(a: Floats, row: int, column: int) -> complex:
    return complex(a[2 * row, column], a[2 * row + 1, column])


@inline
def _inverse(z: complex) -> complex:
    scale = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)
