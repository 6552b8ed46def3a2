"""`multistart` for unequal radiation: the same successive halving, with a whole batch of starts in each call."""

from typing import NamedTuple

import numpy as np

from pinchwave._types import Floats, Ints
from pinchwave.lattice.selection import FLOOR_STEP
from pinchwave.lattice.window import FAINT

from .radiation_step import steps
from .radiation_tuning import FINAL_STEPS, FINALISTS, FLOOR_DEPTH
from .steps import Problem
from .tuning import (
    DUPLICATE_TOLERANCE,
    MAX_PERTURBATION_ROUNDS,
    PERTURBATION_SIZE,
    PERTURBATION_TOLERANCE,
    STEP_TOLERANCE,
    TWO_NODE_PERIOD,
)


class Starts(NamedTuple):
    """Where each start has got to, best first."""

    w: Floats  # (starts, 2·rows)
    value: Floats  # ‖h‖; −1 if the pinches do not fit
    x: Floats  # (starts, pinches)
    taken: Ints
    weakest: Floats  # the least score in use

    @property
    def floor(self) -> float:
        """A score somewhat below any that the best start uses."""
        return 1 - FLOOR_DEPTH * (1 - float(self.weakest[0])) - FLOOR_STEP


def stepped(problem: Problem, shares: Floats, w: Floats, floor: float) -> Starts:
    """One step from each of `w`. Of starts that have met, one is kept. Under "auto", every score above 0 adds gain."""
    w = w / np.maximum(np.linalg.norm(w, axis=1, keepdims=True), FAINT)
    value, x, taken, weakest = steps(problem, shares, w, 0.0 if problem.auto else floor)
    order = np.argsort(-value, kind="stable")
    distinct = np.ones(len(order), bool)
    distinct[1:] = value[order[1:]] < value[order[:-1]] * (1 - DUPLICATE_TOLERANCE)
    order = order[distinct]
    return Starts(w[order], value[order], x[order], taken[order], weakest[order])


def from_many_starts(problem: Problem, shares: Floats, count: int, floor: float, perturb: bool) -> Starts:
    """The finalists of `count` starts. The draws have a fixed seed, so the search is deterministic."""
    rng = np.random.default_rng(0)
    w = _random_nodes(problem, rng, count, floor)
    w[::TWO_NODE_PERIOD] += _random_nodes(problem, rng, len(w[::TWO_NODE_PERIOD]), floor)
    best = _halve(problem, shares, w, floor)
    for _ in range(MAX_PERTURBATION_ROUNDS if perturb else 0):
        parents = best.w[rng.integers(len(best.w), size=count // 2) * (np.arange(count // 2) % 2)]
        sizes = PERTURBATION_SIZE * np.sqrt(np.clip(1 - best.weakest[0], 0, 1)) * rng.random((len(parents), 1))
        children = turned(parents, 2 * np.pi * rng.random(len(parents)))
        children += sizes * _random_nodes(problem, rng, len(parents), best.floor)
        before, best = best.value[0], _halve(problem, shares, np.concatenate([best.w, children]), best.floor)
        if best.value[0] < before * (1 + PERTURBATION_TOLERANCE):
            break
    return best


def turned(w: Floats, angles: Floats) -> Floats:
    """Each combiner with its phase turned by its angle, which slides all its pinches along."""
    return np.asarray((w.view(complex) * np.exp(1j * angles)[:, None]).view(float))


def _halve(problem: Problem, shares: Floats, w: Floats, floor: float) -> Starts:
    """Step the better half again and again, and then the finalists until they converge."""
    starts = stepped(problem, shares, w, floor)
    while len(starts.w) > FINALISTS:
        starts = stepped(problem, shares, starts.w[: max(len(starts.w) // 2, FINALISTS)], starts.floor)
    for _ in range(FINAL_STEPS):
        before, starts = starts.value, stepped(problem, shares, starts.w, starts.floor)
        if (starts.value <= before[: len(starts.w)] * (1 + STEP_TOLERANCE)).all():
            break
    return starts


def _random_nodes(problem: Problem, rng: np.random.Generator, count: int, level: float) -> Floats:
    """a(x) at random nodes and phases. A node is the likelier the more its ‖a‖ passes `level`."""
    strength = problem.table.strength[: len(problem.table.x)].astype(float)
    odds = np.cumsum(np.maximum(strength - np.clip(level, 0, strength.max() * (1 - FLOOR_STEP)), FAINT))
    nodes = np.searchsorted(odds, odds[-1] * rng.random(count))
    return turned(np.ascontiguousarray(problem.table.parts[:, nodes].T, float), 2 * np.pi * rng.random(count))
