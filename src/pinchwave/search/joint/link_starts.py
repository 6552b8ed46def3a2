"""Starts for one link that is random or reflects, from the link's own search on the mean amplitude."""

from dataclasses import replace
from typing import Any

import numpy as np

from pinchwave.channel.guide import ADJUSTABLE
from pinchwave.scenario.path_factor import Path, PathFactor
from pinchwave.search.link import routes
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem


class _ClearChance(PathFactor):
    """The chance that a path is clear, by which blockage multiplies its mean amplitude."""

    blockage: float
    exponent: float

    def factor(self, path: Path) -> Any:
        return np.exp(-self.blockage * path.distance**self.exponent)


def link_starts(problem: Problem) -> list[Placements]:
    """The placement with the strongest mean channel, if the problem is one link of several pinches.

    Outage gets none, since the search ends with a higher outage from there than from its other starts.
    """
    network, random = problem.network, problem.network.randomness
    if not (problem.is_one_link and network.layout.counts[0] > 1) or problem.scenario.objective == "outage":
        return []
    link = network.link(0, 0)
    if random.blockage:
        clear = _ClearChance(blockage=random.blockage, exponent=random.blockage_exponent)
        link = replace(link, factors=link.factors._replace(of_room=(*link.factors.of_room, clear)))
    antennas = problem.antennas[None]
    positions, adjusted = routes.optimal(link, antennas), link.guide.radiation == ADJUSTABLE
    return [Placements(positions, False, routes.best_amplitudes(link, antennas, positions) if adjusted else None)]
