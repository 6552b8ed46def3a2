"""The semidefinite bound, for pinches on sites. With an amplitude α for each site, ‖h‖² = αᵀQα, for Q = Re(aᴴa′).

For any Z, αᵀZα is at most Σα² times the greatest eigenvalue of Z's symmetric part, and the rows bound αᵀ(Q − Z)α.

1. Take Q on as many of the strongest sites as the budget allows. A few more rows stand for all the others (`_q_of`).
2. Relax ααᵀ to a positive semidefinite Y that keeps the linear rules of a placement. Maximise Σ Q·Y by ADMM, which
   projects on those two sets in turn, and whose multiplier tends to the best Z (`_admm_step`).
3. Work out the bound for that Z (`_bound_for`). It is true however far ADMM is from its end.
"""

import math

import numpy as np

from pinchwave._types import Floats, Ints
from pinchwave.scenario.constants import SLACK

from .cells import Cells
from .mean_kernel import MeanKernel

WORK_PER_ENTRY, WORK_PER_CUBE = 500, 1.3  # for one step on n rows: times n², mostly to sort, and n³, for eigenvectors
FEWEST_STEPS = 30  # with fewer, it seldom gets below the row bound, so sites are left out to afford these
STEPS_A_ROUND = 10  # between two bounds
LEAST_GAIN = 2e-4  # relative, in a round, for another to follow: 0.002 dB
RHO = 10.0  # ADMM's ρ, over the ratio of Σ Q·Y to ‖Y‖². A third of it converges about as fast
DUAL_STEP = 0.9  # of ρ, after each of the two projections; it must be below 1
_NEVER = -1e6  # the entry of Q for two sites that are too close. No placement uses it, so any value is true


def semidefinite_bound(cells: Cells, known: float, goal: float, budget: float, mean: MeanKernel | None = None) -> float:
    """Improve a `known` bound on ‖h‖ towards the `goal`. Pinches that are not fixed and equal count as adjustable."""
    count, equal = int(cells.pinches), cells.weights is None and not cells.auto
    if known <= goal or cells.any_phase or count < 2:
        return known
    if (size := _rows_afforded(budget)) < min(len(cells.top), 2 * count):
        return known
    q, scale = _q_of(cells, size, mean), math.sqrt(count) if cells.auto else 1.0  # so that Σα² = N in any case
    if q[-1, -1] * count**2 >= (known * scale) ** 2 and size < len(cells.top):
        return known  # the sites that are left out may reach this by themselves
    error = count * (cells.error if mean is None else mean.stray.max())
    steps, last = budget / len(q) ** 2 / (WORK_PER_ENTRY + WORK_PER_CUBE * len(q)), math.inf
    y, z = np.zeros((2, *q.shape))
    rho = RHO * max((goal * scale / count) ** 2, cells.error)  # a position error can leave a goal of nearly 0
    for _ in range(math.ceil(steps / STEPS_A_ROUND)):
        for _ in range(STEPS_A_ROUND):
            y, z = _admm_step(q, y, z, count, equal, rho)
        bound = (math.sqrt(max(_bound_for(q, z, count, equal), 0.0)) + error) / scale
        known = min(known, bound)
        if bound <= goal or bound > last * (1 - LEAST_GAIN):
            break
        last = bound
    return known


def _rows_afforded(budget: float) -> int:
    """The size of Q for which the `budget` covers `FEWEST_STEPS`."""
    return int(np.roots([WORK_PER_CUBE, WORK_PER_ENTRY, 0, -budget / FEWEST_STEPS]).real.max())


def _q_of(cells: Cells, size: int, mean: MeanKernel | None) -> Floats:
    """Ceilings on Q for about `size` sites. If any is left out, N more rows are in phase with all, at its strength."""
    order, count, floor = np.argsort(-cells.top), int(cells.pinches), cells.floor
    if len(order) > size:
        order, floor = order[: size - count], max(floor, cells.top[order[size - count]])
    q = _products(cells, order, mean)
    q[(abs(cells.slot[order, None] - cells.slot[order]) < cells.gap - SLACK / 2) & ~np.eye(len(q), dtype=bool)] = _NEVER
    tops = np.r_[cells.top[order], np.full(count if floor > -math.inf else 0, floor)]
    whole = np.outer(tops, tops)
    whole[: len(q), : len(q)] = q
    return whole


def _products(cells: Cells, nodes: Ints, mean: MeanKernel | None) -> Floats:
    if mean is None:
        parts = cells.table.parts[:, nodes].astype(float)
        return np.asarray(parts.T @ parts)
    carrier, gram = mean.carrier[nodes], mean.gram[np.ix_(mean.interval[nodes], mean.interval[nodes])]
    return np.asarray(np.einsum("im,ijm,jm->ij", carrier.conj(), gram, carrier).real + cells.error)


def _admm_step(q: Floats, y: Floats, z: Floats, count: int, equal: bool, rho: float) -> tuple[Floats, Floats]:
    """The next Y and Z."""
    values, vectors = np.linalg.eigh(_symmetric(y + z / rho))
    semidefinite = (vectors * (values - _threshold(values, count)).clip(0)) @ vectors.T  # with the trace N
    z = z + DUAL_STEP * rho * (y - semidefinite)
    y = (_nearest_equal if equal else _nearest_adjustable)(semidefinite + (q - z) / rho, count)
    return y, z + DUAL_STEP * rho * (y - semidefinite)


def _nearest_equal(y: Floats, count: int) -> Floats:
    """No entry is negative, a site is used at most once, and each use has N − 1 partners."""
    own, others, partners = y.diagonal(), _off_diagonal(y), count - 1
    own = (own + partners * _threshold(others, partners * own[:, None], partners**2)).clip(0, 1)
    return np.asarray((others - _threshold(others, partners * own[:, None])[:, None]).clip(0) + np.diag(own))


def _nearest_adjustable(y: Floats, count: int) -> Floats:
    """No entry is negative, and their sum (Σα)² is at most N·Σα²."""
    return np.asarray((y - _threshold(y.ravel(), count**2).clip(0)).clip(0))


def _threshold(values: Floats, total: Floats | float, slope: float = 0.0) -> Floats:
    """The t for which Σ max(values − t, 0) = total + slope·t along the last axis."""
    sums = np.cumsum(_descending(values), axis=-1)
    return np.asarray(((sums - total) / (np.arange(values.shape[-1]) + 1 + slope)).max(axis=-1))


def _bound_for(q: Floats, z: Floats, count: int, equal: bool) -> float:
    """A bound on αᵀQα. Equal pinches take the N best rows of Q − Z, and adjustable ones Gershgorin's greatest row."""
    if equal:
        rows = (q - z).diagonal() + _descending(_off_diagonal(q - z))[:, : count - 1].sum(axis=1)
        rest = _descending(rows)[:count].sum()
    else:
        rest = count * _descending(_symmetric(q - z).clip(0))[:, :count].sum(axis=1).max()
    return float(count * np.linalg.eigvalsh(_symmetric(z))[-1] + rest)


def _descending(values: Floats) -> Floats:
    return np.sort(values)[..., ::-1]


def _symmetric(matrix: Floats) -> Floats:
    return (matrix + matrix.T) / 2


def _off_diagonal(matrix: Floats) -> Floats:
    return np.where(np.eye(len(matrix), dtype=bool), _NEVER, matrix)
