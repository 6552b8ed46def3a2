"""The joint search, step by step.

1. `effort` sets the number of local searches from the size and the kind of the problem.
2. Each of several starts is taken to a local optimum (`starts`, `moves`, `polish`).
3. The better half of the designs share some rounds of perturbation and local search, then the better half of those,
   and so on (successive halving).
4. The last few are polished to convergence, and the one whose best strategy has the highest value wins.

Random numbers come from a fixed seed, so the result depends on the problem alone.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from pinchwave.objectives.interface import Design
from pinchwave.objectives.serving import serve
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .effort import effort_for
from .local_search import first_value, search_from
from .polish import Polish, polish, value_and_slope
from .task import GAIN, placement_of, prepare
from .tuning import FINAL_STAGES


class Candidate(NamedTuple):
    """A design and its value."""

    value: float
    design: Design


def search(problem: Problem, patience: float = 1.0, seed: int = 0) -> Placements:
    """The best placement found. More `patience` takes longer in proportion."""
    task, blank = prepare(problem, seed)
    snr = task.foci[..., GAIN].max(axis=0).mean() * len(blank.positions) / len(task.foci) / task.guides.users
    effort = effort_for(problem, snr, patience)
    slope = value_and_slope.address(lambda: (Polish(task, blank, np.empty((1, 1))), np.empty(1), np.empty(1)))
    task = task._replace(
        nodes=effort.nodes, polish_steps=effort.polish_steps, polish_stages=effort.polish_stages, slope=slope
    )

    def searched(design: Design, rounds: int, value: float) -> Candidate:
        return Candidate(search_from(task, design, rounds, value), design)

    # Copied here, since Numba crashes if Ctrl-C comes while a kernel hands a named tuple back to Python.
    drafts = [Candidate(first_value(task, blank, number), copy.deepcopy(blank)) for number in range(effort.drafts)]
    field = [searched(design, 1, -math.inf) for _, design in _best(drafts, effort.starts)]
    if len(field) == 1 and effort.rounds:
        field = [searched(field[0].design, effort.rounds, field[0].value)]
    while len(field) > effort.finalists:
        field = _best(field, max(len(field) // 2, effort.finalists))
        field = [searched(design, -(-effort.rounds // len(field)), value) for value, design in field]
    for _, design in field if effort.final_steps else ():
        polish(task, design, effort.final_steps, FINAL_STAGES)
    if len(field) > 1:
        field = _best([Candidate(serve(task.rules, design, task.variants), design) for _, design in field], 1)
    return placement_of(task, field[0].design)


def _best(candidates: list[Candidate], count: int) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: -candidate.value)[:count]
