"""The joint search, step by step.

1. `budget` sets the number of local searches from the size and the kind of the problem.
2. Each of several starts, made or given, is taken to a local optimum (`starts`, `moves`, `polish`).
3. The better half of the designs share some rounds of perturbation and local search, then the better half of those,
   and so on (successive halving).
4. The last few are polished to convergence. Of them and the given starts, the one with the best value wins.

Random numbers come from the seed, so the same call gives the same result.
"""

import functools
import logging
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pinchwave._jit import call, kernel, leaf
from pinchwave._random import integer
from pinchwave.objectives.interface import HOLD, QUICK, Design, copy_of, overwrite
from pinchwave.objectives.precoding import favour, favoured_groups, optimise_precoders
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .budget import SWEEPS, drops_users, effort_for
from .moves import MOST_HARDNESS, ZOOM_POINTS, draw_nodes, move_pinches
from .polish import Polish, polish, value_and_slope
from .starts import link_starts, reassign, scatter, start
from .task import GAIN, Task, placement_of, prepare, value_as_placed

_REASSIGN, _SCATTER, _UNCHANGED = range(3)  # the perturbations
FIRST_HARDNESS = 2  # of a soft minimum, in the first sweep
FINAL_STAGES = 3  # of the last polish: each brings the multipliers about ten times nearer
_LONG_SEARCH = 3e9  # operations in one local search, past which the user is told what to expect...
_OPERATIONS_A_SECOND = 5e8  # ...on a typical core, where the steps around that search take as long again


class Candidate(NamedTuple):
    """A design and its value."""

    value: float
    design: Design


def search(problem: Problem, patience: float = 1.0, seed: int = 0, starts: Sequence[Placements] = ()) -> Placements:
    """The best placement found. More `patience` takes longer in proportion.

    `starts` are feasible placements, each a batch of one. They are searched from, and the result is no worse than any.
    """
    if drops_users(problem):
        starts = (*starts, search(problem.with_equal_powers(), patience, seed))
    task, blank = prepare(problem, seed)
    snr = task.foci[..., GAIN].max(axis=0).mean() * len(blank.positions) / len(task.foci) / task.guides.users
    effort = effort_for(problem, snr, patience)
    if effort.operations > _LONG_SEARCH:
        _say_it_is_long(round(effort.operations / _OPERATIONS_A_SECOND, -1))
    slope = value_and_slope.address(lambda: (Polish(task, blank, np.empty((1, 1))), np.empty(1), np.empty(1)))
    task = task._replace(nodes=effort.nodes, polish_steps=effort.polish_steps, polish_stages=effort.stages, slope=slope)

    def searched(design: Design, rounds: int, value: float) -> Candidate:
        return Candidate(search_from(task, design, rounds, value), design)

    drafts = [Candidate(start(task, blank, number), blank.copy()) for number in range(effort.drafts)]
    own = link_starts(problem)
    given = [_placed(task, blank, placed) for placed in (*starts, *own)]
    field = [searched(design.copy(), 1, -math.inf) for _, design in given]
    field += [searched(design, 1, -math.inf) for _, design in _best(drafts, max(effort.starts - len(own), 0))]
    if len(field) == 1 and effort.rounds:
        field = [searched(field[0].design, effort.rounds, field[0].value)]
    while len(field) > effort.finalists:
        field = _best(field, max(len(field) // 2, effort.finalists))
        field = [searched(design, -(-effort.rounds // len(field)), value) for value, design in field]
    if effort.final_steps:
        for _, design in field:
            polish(task, design, effort.final_steps, FINAL_STAGES)
    field += given
    if len(field) > 1:
        field = [Candidate(optimise_precoders(task.rules, design, task.variants), design) for _, design in field]
    return placement_of(task, _best(field, 1)[0].design)


@functools.cache
def _say_it_is_long(seconds: float) -> None:
    logging.getLogger("pinchwave").warning("pinchwave: a problem of this size takes about %.0f s to place.", seconds)


def _placed(task: Task, blank: Design, placed: Placements) -> Candidate:
    design = blank.copy()
    design.positions[:] = placed.positions[0]
    if placed.amplitudes is not None:
        design.amplitudes[:] = placed.amplitudes[0]
    return Candidate(value_as_placed(task, design), design)


def _best(candidates: list[Candidate], count: int) -> list[Candidate]:
    return sorted(candidates, key=lambda candidate: -candidate.value)[:count]


@leaf
def restart_strategy(task: Task, design: Design, variant: int) -> None:
    """Impose a first strategy without adapting it, so that the pinches move to suit all of its streams."""
    call(task.rules.begin, (task.rules, design, variant))
    if favoured_groups(task.rules) and not task.averaged and integer(task.random, 2):
        favour(task.rules, design, integer(task.random, favoured_groups(task.rules)))
    call(task.rules.improve, (task.rules, design, HOLD))


@kernel
def _settle(task: Task, design: Design, first_guide: int, hardness: int) -> float:
    """Sweep over all pinches a few times, keep the best design on the way, and polish it."""
    guides, best, top = len(task.guides.feeds), copy_of(design), -math.inf
    for turn in range(SWEEPS * guides):
        feed = (first_guide + turn) % guides
        nodes = draw_nodes(task, design.positions, feed)
        value = move_pinches(task, design, feed, nodes, ZOOM_POINTS, min(hardness + turn // guides, MOST_HARDNESS))
        if value > top:
            top = value
            overwrite(best, design)
    overwrite(design, best)
    return polish(task, design, task.polish_steps, task.polish_stages) if task.polish_steps else top


@kernel
def search_from(task: Task, design: Design, rounds: int, value: float) -> float:
    """Iterated local search. The design has this `value`, or −∞ if it is a start.

    Each round perturbs the design or not, settles it, and keeps the better of the two. Returns the value.
    """
    trial = copy_of(design)
    for round_ in range(rounds):
        fresh, feed = value == -math.inf and not round_, integer(task.random, len(task.guides.feeds))
        kind, hardness = _REASSIGN if fresh else integer(task.random, 3), FIRST_HARDNESS
        if kind == _REASSIGN and not fresh:
            reassign(task, trial, feed)
            feed += 1  # the other guides adapt first, or this one would just move back
        elif kind == _SCATTER:
            scatter(task, trial, feed)
        elif kind == _UNCHANGED:
            hardness += integer(task.random, MOST_HARDNESS - FIRST_HARDNESS)
        if kind == _REASSIGN and (fresh or integer(task.random, 2)):
            restart_strategy(task, trial, integer(task.random, task.variants) * integer(task.random, 2))
        elif kind == _REASSIGN or task.averaged:  # a mean keeps the draws' strategies of the last design only
            call(task.rules.improve, (task.rules, trial, QUICK))
        reached = _settle(task, trial, feed, hardness)
        if fresh or reached > value:
            value = reached
            overwrite(design, trial)
        overwrite(trial, design)
    return value
