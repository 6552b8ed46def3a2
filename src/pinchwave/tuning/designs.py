"""Feasible placements for given errors.

`optimal` knows nothing of offsets, and subtracting them can break the spacing rule. So its placement is followed by
dynamic programming on nearby nodes, in which each pinch has its own score.
"""

import math

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.guide import Guide
from pinchwave.lattice.ordered import best_chain, own_predecessors
from pinchwave.scenario.allowed import contains
from pinchwave.scenario.constants import SLACK
from pinchwave.search.link.routes import optimal

from .unknowns import OFFSETS, Unknowns

_FINE_STEP, _COARSE_STEP = 0.1, 0.4  # radians between nodes: rounding to them costs 0.004 and 0.06 dB
_REACH = 8.0  # radians to each side of a pinch, which includes the next place of the same phase
_NEAR_SITES = 40  # to each side of a pinch
_MOST_NODES = 3000  # for one pinch, so that memory grows with the pinches; a wider aperture is left to `optimal`


def best_for(unknowns: Unknowns, errors: Floats) -> Floats:
    """The best placement that the search finds for these errors."""
    link = unknowns.link_with(errors)
    return refined(unknowns, errors, optimal(link, link.antennas[None])[0], offsets_known=False)


def refined(unknowns: Unknowns, errors: Floats, x: Floats, offsets_known: bool = True) -> Floats:
    """The best placement near the feasible `x`, which was made with or without regard to the offsets."""
    guide = unknowns.link.guide
    if guide.on_sites:
        sites = guide.allowed[:, 0]
        near = np.searchsorted(sites, x)[:, None] + np.arange(-_NEAR_SITES, _NEAR_SITES + 1)
        nodes = sites[np.unique(np.clip(near, 0, len(sites) - 1))]
    else:
        step = _FINE_STEP * unknowns.radian
        steps = np.round(x / step)[:, None] + np.arange(-round(_REACH / _FINE_STEP), round(_REACH / _FINE_STEP) + 1)
        nodes = np.union1d(_allowed(guide, np.unique(steps) * step), x)
    found = _on_nodes(unknowns, errors, nodes, x + errors[OFFSETS] * offsets_known, rounds=2)
    return x if found is None else found


def within(unknowns: Unknowns, errors: Floats, center: float, aperture: float) -> Floats | None:
    """A good placement in `aperture` metres about `center`, which has a wide focus if that is short. None if none."""
    guide, step = unknowns.link.guide, _COARSE_STEP * unknowns.radian
    if guide.on_sites:
        nodes = guide.allowed[abs(guide.allowed[:, 0] - center) <= aperture / 2, 0]
    else:
        nodes = _allowed(guide, center + np.arange(-aperture / 2, aperture / 2, step))
    if not guide.pinches <= len(nodes) <= _MOST_NODES:
        return None
    return _on_nodes(unknowns, errors, nodes, np.full(guide.pinches, nodes[len(nodes) // 2]), rounds=1)


def _allowed(guide: Guide, nodes: Floats) -> Floats:
    """The nodes that are allowed even without the slack for rounding."""
    return nodes[contains(guide.allowed, nodes - 2 * SLACK) & contains(guide.allowed, nodes + 2 * SLACK)]


def _on_nodes(unknowns: Unknowns, errors: Floats, nodes: Floats, places: Floats, rounds: int) -> Floats | None:
    """Alternate between the pinches and the combiner, starting from the combiner for pinches truly at `places`."""
    link, count, width = unknowns.link_with(errors), len(places), min(len(nodes), _MOST_NODES)
    near = np.clip(np.searchsorted(nodes, places) - width // 2, 0, len(nodes) - width)[:, None] + np.arange(width)
    gaps = np.full(count, max(link.guide.spacing - SLACK / 2, math.ulp(0.0)))  # no two pinches share a node
    scores, picks, own = np.empty(near.shape), np.empty(count, np.int64), nodes[near].ravel()
    for _ in range(rounds):
        combiner = unknowns.terms(link, places[None]).sum(axis=(1, 2)).conj()
        common = None if errors[OFFSETS].any() else combiner @ link.response(nodes)  # far faster, where it serves all
        for n, offset in enumerate(errors[OFFSETS]):
            combined = combiner @ link.response(nodes[near[n]] + offset) if common is None else common[near[n]]
            scores[n] = (unknowns.weights[n] * combined).real
        if not best_chain(
            own_predecessors(own, gaps), scores.ravel(), scores.ravel(), width, np.ones(count), 0.0, picks
        ):
            return None
        chosen = own[picks]
        places = chosen + errors[OFFSETS]
    return np.asarray(chosen)
