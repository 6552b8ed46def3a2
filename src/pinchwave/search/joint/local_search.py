"""From a placement to a local optimum, and from there to better ones."""

import math

from pinchwave._jit import call, kernel
from pinchwave._random import integer
from pinchwave.objectives.interface import HOLD, QUICK, Design, copy_of, overwrite

from .moves import move_pinches
from .nodes import draw_nodes
from .polish import polish
from .starts import reassign, scatter, start
from .task import Task, is_averaged
from .tuning import FIRST_HARDNESS, MOST_HARDNESS, SWEEPS, ZOOM_POINTS

_REASSIGN, _SCATTER, _UNCHANGED = range(3)  # the perturbations


@kernel
def restart_strategy(task: Task, design: Design, variant: int) -> None:
    """Impose a first strategy without adapting it, so that the pinches move to suit all of its streams."""
    call(task.rules.begin, (task.rules, design, variant))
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
def first_value(task: Task, design: Design, number: int) -> float:
    """Give the design start `number`, and return its value before any search."""
    start(task, design, number)
    call(task.rules.begin, (task.rules, design, 0))
    return call(task.rules.improve, (task.rules, design, QUICK))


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
        elif kind == _REASSIGN or is_averaged(task):  # a mean keeps the draws' strategies of the last design only
            call(task.rules.improve, (task.rules, trial, QUICK))
        reached = _settle(task, trial, feed, hardness)
        if fresh or reached > value:
            value = reached
            overwrite(design, trial)
        overwrite(trial, design)
    return value
