"""From a problem and a method to placements, and on to their result."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pinchwave._interrupts import interruptible
from pinchwave._types import Floats
from pinchwave.channel.antennas import moved
from pinchwave.channel.guide import between
from pinchwave.methods.catalogue import METHODS, Method, is_array, name_of
from pinchwave.scenario import NotApplicableError
from pinchwave.search.joint.task import GAIN, find_foci
from pinchwave.search.outcomes import better, merit_of
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .assessing import assess
from .given import checked
from .result import Batch

_Solver = Callable[[Problem, Floats, Floats | None], Placements]  # of a problem, its antennas and any starts

# How many feeds are searched under "select", of those that would be best if every pinch were in phase for every user.
# For one user that ranking is nearly exact.
_FEEDS_FOR_ONE_USER, _FEEDS_FOR_SEVERAL = 2, 8


def solve(
    problem: Problem, antennas: Floats, method: Method, options: Mapping[str, Any], chances: Floats | None = None
) -> Batch:
    """The whole pipeline, for each of `antennas` (batch, antennas, 3)."""
    return assess([problem], antennas, design(problem, antennas, method, options), method, chances)[0]


@interruptible()
def design(problem: Problem, antennas: Floats, method: Method, options: Mapping[str, Any]) -> Placements:
    """A method's placements for `antennas` (batch, antennas, 3). The option `start` has a checked row for each."""
    name = name_of(method)
    if callable(method):
        given = (method(moved(problem.scenario, row), **options) for row in antennas)
        return Placements.joined([checked(problem, x, key=f"positions from {name}") for x in given])
    found = _built_in(name, options, problem, antennas, start := options.get("start"))
    if start is None:
        return found
    starts = Placements(start)
    return Placements.joined([better(problem.at(row), found.row(n), starts.row(n)) for n, row in enumerate(antennas)])


def _built_in(
    name: str, options: Mapping[str, Any], problem: Problem, antennas: Floats, start: Floats | None
) -> Placements:
    """A named method, on the smaller problems into which time slots or the choice of a feed divide this one."""
    in_parts = functools.partial(_built_in, name, options)
    if problem.slots > 1 and not is_array(name):
        return _slot_by_slot(problem, antennas, start, in_parts)
    if problem.network.feeding == "select" and not is_array(name):
        rows = zip(antennas, [None] * len(antennas) if start is None else start, strict=True)
        return Placements.joined([_on_best_feed(problem.at(row), x, in_parts) for row, x in rows])
    try:
        return METHODS[name](problem, antennas, **(options if start is None else {**options, "start": start}))
    except NotApplicableError as error:
        raise NotApplicableError(error.cause, name) from None


def _slot_by_slot(problem: Problem, antennas: Floats, start: Floats | None, solver: _Solver) -> Placements:
    """A placement for each user alone, one after another in each row."""
    layout, slots = problem.network.layout, []
    for user in range(problem.slots):
        own = np.ascontiguousarray(antennas[:, problem.rows_of(user)])
        own_start = None if start is None else np.hsplit(start, problem.slots)[user]
        slots.append(solver(problem.in_slot(user), own, own_start).widened(len(layout.offsets)))
    positions, exact = np.hstack([slot.positions for slot in slots]), all(slot.exact for slot in slots)
    adjusted = [slot.amplitudes for slot in slots if slot.amplitudes is not None]
    return Placements(positions, exact, np.hstack(adjusted) if adjusted else None)


def _on_best_feed(problem: Problem, start: Floats | None, solver: _Solver) -> Placements:
    """The best of the placements on one feed alone. The other feeds' pinches only keep out of its way."""
    layout, feeds, tried = problem.network.layout, _promising_feeds(problem), []
    for feed in feeds:
        positions, own = _parked(problem, feed)
        alone = problem.on(problem.network.alone(feed, between(layout.feeds[feed], *_room(problem, feed, positions))))
        own_start = None if start is None else start[own][~np.isnan(start[own])][None] - layout.starts[feed]
        placed = solver(alone, problem.antennas[None], own_start)
        merit = merit_of(alone, placed)
        placed = placed.widened(layout.counts[feed])
        positions[own] = placed.positions[0] + layout.starts[feed]
        amplitudes = layout.amplitudes(positions[None]).copy()
        if placed.amplitudes is not None:
            amplitudes[:, own] = placed.amplitudes
        tried.append((merit, Placements(positions[None], placed.exact, amplitudes)))
    exact = len(feeds) == len(layout.feeds) and all(placed.exact for _, placed in tried)
    return max(tried, key=lambda entry: entry[0])[1]._replace(exact=exact)


def _promising_feeds(problem: Problem) -> list[int]:
    network = problem.network
    most = _FEEDS_FOR_ONE_USER if len(network.users) == 1 else _FEEDS_FOR_SEVERAL
    if len(network.feeds) <= most:
        return list(range(len(network.feeds)))
    pinches = network.layout.records["radiated"] * network.layout.counts
    channels = np.zeros((len(network.feeds), *network.shape), complex)
    channels[:, :, 0, 0] = np.sqrt(find_foci(network.guides(1.0))[..., GAIN] * pinches[:, None])
    return list(np.argsort(-problem.objective.values(network.layout.latest[None], channels))[:most].tolist())


def _parked(problem: Problem, feed: int) -> tuple[Floats, slice]:
    """A placement with the pinches before a feed as early as can be and the others as late, and that feed's part."""
    layout = problem.network.layout
    fewest = layout.with_counts([1 if guide.auto else guide.pinches for guide in layout.feeds])
    assert fewest is not None, "the scenario has checked that one pinch a feed fits"
    before = np.arange(len(fewest.latest)) < fewest.records["first_pinch"][feed]
    parked = np.where(before, fewest.earliest, fewest.latest)
    positions = np.full(len(layout.offsets), np.nan)
    shift = np.repeat(layout.records["first_pinch"] - fewest.records["first_pinch"], fewest.counts)
    positions[np.arange(len(parked)) + shift] = parked
    return positions, slice(layout.records["first_pinch"][feed], layout.records["end_pinch"][feed])


def _room(problem: Problem, feed: int, parked: Floats) -> tuple[float, float]:
    """The stretch, from a feed's own start, that its parked neighbours leave it."""
    own, length = problem.network.layout.records[feed], problem.network.feeds[feed].length
    before = np.nanmax(parked[own["first_near"] : own["first_pinch"]], initial=-np.inf)
    after = np.nanmin(parked[own["end_pinch"] : own["end_near"]], initial=np.inf)
    return max(before + own["spacing"] - own["start"], 0.0), min(after - own["spacing"] - own["start"], length)
