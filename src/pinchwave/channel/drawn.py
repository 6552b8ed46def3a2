"""The channels of a placement in each of a block of draws.

A path is a·b·√(K/(K + 1)) + |a|·g/√(K + 1), where a is the response with that draw's errors, b is 1 if the path is
clear, and g is CN(0, 1). The pinches' scatter terms are independent, so a feed's sum of them is one such term.
Loops run over the draws, which lie along the last axis.
"""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pinchwave._jit import inline, kernel, leaf
from pinchwave._types import Complexes, Floats

from .feeds import Feeds, paths_of, responses
from .randomness import Draws
from .response import free_space, slow_part
from .trig import phasor

_PARALLEL = 1e-300  # metres added to a path's extent on each axis, so that a path along a face divides by no zero


class Room(NamedTuple):
    """The users in three dimensions, which errors need."""

    points: Floats  # (rows, 3): the antennas
    tabled: NDArray[np.bool_]  # (users): whether a channel table gives a(x)
    centres: Floats  # (users, 3)
    reach: Floats  # (users): the most by which errors move either end of a path
    boxes: Floats  # (obstacles, 7)


class Scene(NamedTuple):
    """All that the channels in a block of draws depend on, but for the placement."""

    guides: Feeds
    room: Room
    draws: Draws
    # To score one placement, its exact factors (pinches, rows, draws) stand in for the table of `guides`. There is one
    # for all draws where nothing moves the paths. In a search this is empty.
    factors: Complexes


@kernel
def feed_sums(scene: Scene, feed: int, positions: Floats, amplitudes: Floats, left_out: int) -> Floats:
    """Σ α·a·b and Σ α²·|a|² over a feed's pinches but one (−1 for none), shaped (rows, 3, draws)."""
    own = scene.guides.feeds[feed]
    sums = np.zeros((len(scene.room.points), 3, len(scene.draws.per_metre)))
    for n in range(own.first_pinch, own.end_pinch):
        if n != left_out:
            add_pinch(scene, feed, positions, n, positions[n], amplitudes[n], n, left_out, sums)
    return sums


@kernel
def add_pinch(
    scene: Scene,
    feed: int,
    positions: Floats,
    pinch: int,
    x: float,
    amplitude: float,
    end: int,
    left_out: int,
    sums: Floats,
) -> None:
    """Add a pinch at x to `feed_sums`. It shares a blocker with those of the pinches before `end` that are near it."""
    draws, antennas = scene.draws, len(sums) // scene.guides.users
    nominal, lines = responses(scene.guides, feed, np.full(1, x)), np.empty((4, sums.shape[2]))
    real, imag, clear, places = lines[0], lines[1], lines[2], lines[3]
    own = scene.guides.feeds[feed]
    weight = cmath.rect(amplitude, -own.through_phase * (pinch - own.first_pinch))
    if len(draws.shifts):
        for d in range(len(places)):
            places[d] = x + draws.position_errors[pinch, d] if len(draws.position_errors) else x
    for k in range(scene.guides.users):
        _clear_paths(scene, feed, k, positions, pinch, x, end, left_out, clear)
        for row in range(k * antennas, (k + 1) * antennas):
            a = complex(nominal[2 * row, 0], nominal[2 * row + 1, 0])
            if not len(draws.shifts):
                _add_fixed(a * weight * (scene.factors[pinch, row, 0] if len(scene.factors) else 1), clear, sums[row])
                continue
            if scene.room.tabled[k]:
                _turn(scene, feed, a, x, real, imag)
            else:
                _respond(scene, feed, row, k, x, places, real, imag)
                _shade(scene, feed, row, k, x, places, real, imag)
            if len(scene.factors):
                _multiply(scene.factors[pinch, row], real, imag)
            _add_drawn(weight, real, imag, clear, sums[row])


@leaf
def _clear_paths(
    scene: Scene, feed: int, user: int, positions: Floats, pinch: int, x: float, end: int, left_out: int, out: Floats
) -> None:
    """Write b. The pinches in one blocker's stretch all take the uniform number of the first of them.

    That has the same statistics as a number for each stretch, and leaves a search no stretch that happens to be clear.
    """
    draws, own = scene.draws, scene.guides.feeds[feed]
    for d in range(len(out)):
        out[d] = draws.blockage_uniform[user, pinch, d] if len(draws.blockage_uniform) else 0.0
    for other in range(min(end, own.end_whole) - 1, own.first_whole - 1, -1):
        if other != left_out and abs(positions[other] - x) < draws.width:
            offsets, shared = draws.offsets[user, own.guide], draws.blockage_uniform[user, other]
            here, there = x / draws.width, positions[other] / draws.width
            for d in range(len(out)):
                out[d] = shared[d] if np.floor(here + offsets[d]) == np.floor(there + offsets[d]) else out[d]
    square, point = 0.0, _on_guide(own, x)
    for axis in range(3):
        square += (point[axis] - scene.room.centres[user, axis]) ** 2
    chance = math.exp(-draws.blockage * square ** (draws.exponent / 2))
    for d in range(len(out)):
        out[d] = 1.0 if out[d] < chance else 0.0


@leaf
def _respond(
    scene: Scene, feed: int, row: int, user: int, x: float, places: Floats, real: Floats, imag: Floats
) -> None:
    """a(x) with each draw's errors. Its slow part is the nominal one, which those errors change by next to nothing."""
    own, paths, draws = scene.guides.feeds[feed], paths_of(scene.guides, feed), scene.draws
    (x0, y0, z0), point, shifts = _on_guide(own, 0.0), scene.room.points[row], draws.shifts[user]
    along_x, along_y, along_z = own.axis[0], own.axis[1], own.axis[2]
    x0, y0, z0, shift_x, shift_y, shift_z = point[0] - x0, point[1] - y0, point[2] - z0, shifts[0], shifts[1], shifts[2]
    for d in range(len(real)):  # r has a loop of its own, since LLVM does not vectorise one over this many arrays
        real[d] = math.sqrt(
            (x0 + shift_x[d] - places[d] * along_x) ** 2
            + (y0 + shift_y[d] - places[d] * along_y) ** 2
            + (z0 + shift_z[d] - places[d] * along_z) ** 2
        )
    slow, weight = slow_part(paths, row, x - own.start), paths.rows[row].scale * paths.rows[row].per_metre
    start, n_eff, errors, per_metre = own.start, own.n_eff, draws.n_eff[own.guide], draws.per_metre
    for d in range(len(real)):
        p, q = free_space(places[d] - start, real[d], n_eff + errors[d], per_metre[d], weight / per_metre[d])
        real[d], imag[d] = p * slow.real - q * slow.imag, p * slow.imag + q * slow.real


@leaf
def _multiply(factors: Complexes, real: Floats, imag: Floats) -> None:
    for d in range(len(real)):
        product = complex(real[d], imag[d]) * factors[d]
        real[d], imag[d] = product.real, product.imag


@leaf
def _turn(scene: Scene, feed: int, a: complex, x: float, real: Floats, imag: Floats) -> None:
    """A channel table's a(x), with the phase that each draw's error in n_eff adds."""
    own = scene.guides.feeds[feed]
    for d in range(len(real)):
        cosine, sine = phasor((x - own.start) * scene.draws.n_eff[own.guide, d] / own.wavelength)
        real[d], imag[d] = a.real * cosine - a.imag * sine, a.real * sine + a.imag * cosine


@inline
def _passes_through(
    box: Floats, grown: float, start: tuple[float, float, float], end: tuple[float, float, float]
) -> bool:
    """Whether a line between two points goes through a box that is `grown` on all sides (the slab test)."""
    enters, leaves = 0.0, 1.0
    for axis in range(3):
        inverse = 1 / (end[axis] - start[axis] + _PARALLEL)
        low, high = (box[axis] - grown - start[axis]) * inverse, (box[3 + axis] + grown - start[axis]) * inverse
        enters, leaves = max(enters, min(low, high)), min(leaves, max(low, high))
    return enters < leaves


@inline
def _on_guide(own: Any, x: float) -> tuple[float, float, float]:
    """The point of a feed that is x metres from its guide's first feed."""
    x -= own.start
    return own.feed[0] + x * own.axis[0], own.feed[1] + x * own.axis[1], own.feed[2] + x * own.axis[2]


@leaf
def _shade(scene: Scene, feed: int, row: int, user: int, x: float, places: Floats, real: Floats, imag: Floats) -> None:
    """Apply the obstacles in each draw, passing over those that no draw's path can reach."""
    own, point, shifts = scene.guides.feeds[feed], scene.room.points[row], scene.draws.shifts[user]
    for box in scene.room.boxes:
        if _passes_through(box, scene.room.reach[user], (point[0], point[1], point[2]), _on_guide(own, x)):
            for d in range(len(real)):
                antenna = point[0] + shifts[0, d], point[1] + shifts[1, d], point[2] + shifts[2, d]
                if _passes_through(box, 0.0, antenna, _on_guide(own, places[d])):
                    real[d], imag[d] = real[d] * box[6], imag[d] * box[6]


@leaf
def _add_fixed(a: complex, clear: Floats, sums: Floats) -> None:
    first, second, power = sums[0], sums[1], sums[2]
    for d in range(len(clear)):
        first[d] += a.real * clear[d]
        second[d] += a.imag * clear[d]
        power[d] += a.real**2 + a.imag**2


@leaf
def _add_drawn(weight: complex, real: Floats, imag: Floats, clear: Floats, sums: Floats) -> None:
    first, second, power, c, s = sums[0], sums[1], sums[2], weight.real, weight.imag
    for d in range(len(clear)):
        p, q, share = c * real[d] - s * imag[d], c * imag[d] + s * real[d], clear[d]
        first[d] += p * share
        second[d] += q * share
        power[d] += p * p + q * q


@leaf
def add_faded(draws: Draws, feed: int, sums: Floats, column: Floats) -> None:
    """Add a feed's channel, from its `feed_sums`, to `column` (2·rows, draws). Spoils the sums."""
    for row in range(len(sums)):
        spread = sums[row, 2]
        if len(draws.scatter):
            for d in range(len(spread)):
                spread[d] = math.sqrt(spread[d])
        for part in range(2):
            direct, out = sums[row, part], column[2 * row + part]
            for d in range(len(out)):
                out[d] += draws.direct * direct[d]
            if len(draws.scatter):
                scatter = draws.scatter[feed, 2 * row + part]
                for d in range(len(out)):
                    out[d] += spread[d] * scatter[d]


@kernel
def signal_column(scene: Scene, signal: int, positions: Floats, amplitudes: Floats, left_out: int) -> Floats:
    """The channel (2·rows, draws) of the feeds that carry a signal, but for the feed `left_out` (−1 for none)."""
    column = np.zeros((2 * len(scene.room.points), len(scene.draws.per_metre)))
    for feed in range(len(scene.guides.feeds)):
        if feed != left_out and scene.guides.feeds[feed].signal == signal:
            add_faded(scene.draws, feed, feed_sums(scene, feed, positions, amplitudes, -1), column)
    return column


@leaf
def store_column(column: Floats, channels: Complexes, signal: int) -> None:
    """Copy a `signal_column` into `channels` (draws, users, antennas, signals)."""
    antennas = channels.shape[2]
    for row in range(len(column) // 2):
        k, m = row // antennas, row % antennas
        for d in range(len(channels)):
            channels[d, k, m, signal] = complex(column[2 * row, d], column[2 * row + 1, d])


@kernel
def draw_channels(scene: Scene, positions: Floats, amplitudes: Floats, channels: Complexes) -> None:
    """Write H in each draw into `channels` (draws, users, antennas, signals)."""
    for signal in range(channels.shape[3]):
        store_column(signal_column(scene, signal, positions, amplitudes, -1), channels, signal)
