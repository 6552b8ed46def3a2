"""Anyone's placement, checked and put in the pipeline's order."""

from typing import Any

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.feeds import Layout
from pinchwave.channel.guide import ADJUSTABLE, check_feasible
from pinchwave.scenario import ScenarioError
from pinchwave.scenario.constants import SLACK
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

_ROUNDING = 1e-4  # by which given amplitudes may be off, as when they were printed with a few digits


def checked(problem: Problem, positions: Any, amplitudes: Any = None, key: str = "positions") -> Placements:
    """Positions, flat or in lists by slot and guide, as a batch of one. An infeasible placement is refused."""
    layout, lists = problem.network.layout, _lists(positions, key, "metres from the feed")
    given = np.concatenate([*lists, []])
    sizes = _sizes(layout, problem.slots, lists, key)
    shares = None if amplitudes is None else np.concatenate([*_lists(amplitudes, "amplitudes", "each pinch's α"), []])
    if shares is not None and len(shares) != len(given):
        raise ScenarioError(f"got {len(shares)} for {len(given)} positions; give one for each", "amplitudes")
    placed, sources, first = [], [], 0
    for number, size in enumerate(sizes):
        slot, guide = divmod(number, len(layout.wholes))
        where = key + (f" on waveguide[{guide}]" if len(layout.wholes) > 1 else "")
        order = first + np.argsort(given[first : first + size], kind="stable")
        placed.append(_on_guide(layout, guide, given[order], where + (f" in slot {slot}" if problem.slots > 1 else "")))
        sources.append(order)
        first += size
    x = np.concatenate(placed)
    x = x if len(placed) > 1 or len(layout.feeds) > 1 else x[~np.isnan(x)]
    if shares is None:
        return Placements(x[None])
    alpha = np.zeros(len(x))
    alpha[~np.isnan(x)] = shares[np.concatenate(sources)]
    return Placements(x[None], False, _checked_amplitudes(layout, x.reshape(problem.slots, -1), alpha).reshape(1, -1))


def _lists(values: Any, key: str, meaning: str) -> list[Floats]:
    """The innermost lists of `values`, or its numbers one by one if it is flat."""
    try:
        parts: list[Any] = []
        for part in values if np.iterable(values) else [values]:
            nested = isinstance(part, list | tuple | np.ndarray) and np.iterable(part) and any(map(np.iterable, part))
            parts += map(np.ravel, part) if nested else [np.ravel(part)]
        if np.concatenate([*parts, []]).dtype.kind not in "fiu":
            raise TypeError
    except (TypeError, ValueError):
        raise ScenarioError(f"{values!r:.60} is not a list of numbers; give {meaning}", key) from None
    return [part.astype(float) for part in parts]


def _sizes(layout: Layout, slots: int, lists: list[Floats], key: str) -> list[int]:
    """How many of the positions each guide has in each slot."""
    groups, lengths = slots * len(layout.wholes), list(map(len, lists))
    if groups == 1:
        return [sum(lengths)]
    order = "slot by slot, and " * (slots > 1) + "guide by guide"
    if layout.auto:
        if len(lists) == groups:
            return lengths
        falls = np.flatnonzero(np.diff(np.concatenate([*lists, []])) <= 0) + 1
        if max(lengths, default=0) > 1 or len(falls) != groups - 1:
            cause = 'with "auto", it is not clear which guide has which'
            raise ScenarioError(f"{cause}; give {groups} lists, {order}", key)
        return list(np.diff([0, *falls, len(lists)]).tolist())
    counts = np.bincount(layout.owners, layout.counts).astype(int).tolist()
    if sum(lengths) != slots * sum(counts) or (len(lists) == groups and lengths != slots * counts):
        each = f" in each of {slots} slots" * (slots > 1)
        raise ScenarioError(f"got {sum(lengths)} for guides with {counts} pinches{each}; list them {order}", key)
    return list(slots * counts)


def _on_guide(layout: Layout, guide: int, x: Floats, key: str) -> Floats:
    """One guide's ascending positions, segment by segment, with NaN for the pinches that each has to spare."""
    whole, feeds = layout.wholes[guide], np.flatnonzero(layout.owners == guide)
    x = _snapped(whole.allowed, x)
    check_feasible(whole._replace(pinches=sum(layout.counts[feed] for feed in feeds)), x, key)
    cuts = np.arange(1, len(feeds)) * whole.pinches
    if whole.auto:
        cuts = np.searchsorted(x, layout.starts[feeds[1:]] - SLACK)
    parts = []
    for number, (feed, own) in enumerate(zip(feeds, np.split(x, cuts), strict=True)):
        low, high = layout.starts[feed], layout.starts[feed] + layout.feeds[feed].length
        if not len(own) or own[0] < low - SLACK or own[-1] > high + SLACK:
            wanted = "at least one" if whole.auto else whole.pinches
            raise ScenarioError(f"segment {number}, from {low:g} to {high:g} m, must have {wanted} of them", key)
        parts += [own, np.full(layout.counts[feed] - len(own), np.nan)]
    return np.concatenate(parts)


def _snapped(allowed: Floats, x: Floats) -> Floats:
    """Undo the forgiven rounding, which could otherwise carry a pinch out of a shadow and past the bound."""
    low, high = allowed[np.searchsorted(allowed[:, 0], x + SLACK, side="right") - 1].T
    inside = np.clip(x, low, high)
    return np.where(np.abs(inside - x) <= 1.001 * SLACK, inside, x)


def _checked_amplitudes(layout: Layout, positions: Floats, given: Floats) -> Floats:
    """Amplitudes (slots, pinches) that each feed's radiation allows."""
    if not (np.isfinite(given).all() and (given >= 0).all()):
        raise ScenarioError("some are negative, NaN or infinite; give each pinch's α, from 0 to 1", "amplitudes")
    parts, fixed = layout.split(given.reshape(positions.shape)), layout.split(layout.amplitudes(positions))
    for index, guide, own, default in zip(layout.owners, layout.feeds, parts, fixed, strict=True):
        power = (own**2).sum(axis=1, keepdims=True)
        if guide.radiation != ADJUSTABLE:
            if abs(own - default).max() > _ROUNDING:
                cause = f"waveguide[{index}] fixes them at {default[0, :4].round(4).tolist()} and so on"
                raise ScenarioError(f'{cause}; leave them out, or set radiation = "adjustable"', "amplitudes")
            own[:] = default
        elif power.max() > guide.radiated + _ROUNDING * np.sqrt(4 * own.shape[1]):
            cause = f"their squares add up to {power.max():.6g} on waveguide[{index}]"
            raise ScenarioError(f"{cause}, above radiated = {guide.radiated:g}; scale them down", "amplitudes")
        else:
            own *= np.where(power > guide.radiated * (1 + 1e-12), np.sqrt(guide.radiated / (power + 1e-300)), 1.0)
    return np.hstack(parts)
