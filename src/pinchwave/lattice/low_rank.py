"""A few rows with the same inner products as the many rows of a link's draws.

A search needs only the mean kernel K(x, x′) = a(x)ᴴa(x′). One antenna's draws differ by factors that change slowly
along the guide, so its share of K has a low rank.

1. Tabulate all draws at a few probes, the Chebyshev points of the stretch to be searched.
2. Pick the draws that span the others there, by a pivoted Cholesky factorisation (`_pivoted_cholesky`).
3. Find the mixtures of the picked draws that have the same K (`_mixtures`).
4. At the nodes, tabulate only the picked draws, and mix them (`Factor.tabulate`).
"""

import math
from typing import NamedTuple

import numpy as np

from pinchwave._jit import kernel, leaf
from pinchwave._types import Floats, Ints, Singles
from pinchwave.channel.geometry import shaded_alike
from pinchwave.channel.response import Paths, respond

from .table import correlate

MAX_RANK = 56  # for an antenna; mixing costs the square of this, and more would be no quicker than the draws
MIXING_NODES = 256  # tabulated at a time, so that they are mixed in the processor's cache
RANK_PROBES = 96  # well above that rank, so that what holds at the probes holds between them
SPAN_TOLERANCE = 4e-5  # the share of the draws' power that the picked ones may fail to span
TRUNCATION_TOLERANCE = 3e-4  # the share of the power in the mixtures that are dropped


class Factor(NamedTuple):
    """For each antenna, its picked draws and the weights (rank, 2·picked) that `correlate` mixes them by."""

    antennas: list[tuple[Paths, Floats]]

    def tabulate(self, x: Floats, columns: int) -> Singles:
        """The mixed rows at `x`, as (2·rows, columns) with zeros past len(x)."""
        parts, row = np.zeros((2 * sum(len(weights) for _, weights in self.antennas), columns), np.float32), 0
        for picked, weights in self.antennas:
            _mix(picked, weights, x, parts[row:])
            row += 2 * len(weights)
        return parts


def low_rank_factor(paths: Paths, size: int, low: float, high: float) -> Factor | None:
    """The factor of the `paths` to `size` antennas that holds from `low` to `high`. None if it would save nothing."""
    probes = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, RANK_PROBES))) / 2  # a fit errs most at the ends
    antennas = []
    for antenna in range(size):
        rows, shadows = paths.rows[antenna::size].copy(), paths.shadows[antenna::size]
        if not shaded_alike(shadows, low, high):  # probes would miss the edges of shadows that differ
            return None
        parts = np.empty((2 * len(rows), RANK_PROBES), np.float32)
        respond(paths._replace(rows=rows, shadows=np.empty((len(rows), 0, 3))), probes, parts)
        lower, pivots = _pivoted_cholesky(parts[::2].T.copy(), parts[1::2].T.copy())
        if not 0 < len(pivots) < MAX_RANK:
            return None
        picked = paths._replace(rows=rows[pivots], shadows=shadows[pivots])
        antennas.append((picked, _mixtures(lower[0].T.copy(), lower[1].T.copy(), pivots)))
    return Factor(antennas)


def _mixtures(real: Singles, imag: Singles, pivots: Ints) -> Floats:
    """The weights of a `Factor`. The draws E are L·Q, where Q = L[pivots]⁻¹·E[pivots] has orthonormal rows.

    So K = Qᴴ·LᴴL·Q, and each eigenvector v of LᴴL whose eigenvalue e matters gives a row √e·vᴴQ.
    `real` and `imag` hold L as (draws, rank).
    """
    gram = _gram(real, imag).astype(float)
    powers, vectors = np.linalg.eigh(gram[0] + 1j * gram[1])
    kept = np.cumsum(powers) > TRUNCATION_TOLERANCE * powers.sum()
    weights = np.linalg.solve((real[pivots] - 1j * imag[pivots]).T, vectors[:, kept] * np.sqrt(powers[kept]))
    return np.ascontiguousarray(weights.T).view(float)


@kernel
def _pivoted_cholesky(real: Singles, imag: Singles) -> tuple[Singles, Ints]:
    """L with E·Eᴴ ≈ L·Lᴴ, as (2, rank, draws), and its pivots. `real` and `imag` hold E as (probes, draws)."""
    draws = real.shape[1]
    lower, pivots, left = np.zeros((2, MAX_RANK, draws), np.float32), np.empty(MAX_RANK, np.int64), np.zeros(draws)
    for probe in range(len(real)):
        for d in range(draws):
            left[d] += real[probe, d] ** 2 + imag[probe, d] ** 2
    rank, enough = 0, SPAN_TOLERANCE * left.sum()
    while rank < MAX_RANK and left.sum() > enough:
        pivot, first, second = int(left.argmax()), lower[0, rank], lower[1, rank]
        scale = 1 / math.sqrt(left[pivot])
        _add_products(real, imag, pivot, scale, first, second)
        _add_products(lower[0, :rank], lower[1, :rank], pivot, -scale, first, second)
        for d in range(draws):
            left[d] -= first[d] ** 2 + second[d] ** 2
        pivots[rank], rank = pivot, rank + 1
    return lower[:, :rank], pivots[:rank]


@kernel
def _gram(real: Singles, imag: Singles) -> Singles:
    """LᴴL, as (2, rank, rank). BLAS would start threads of its own for it."""
    gram = np.zeros((2, real.shape[1], real.shape[1]), np.float32)
    for column in range(real.shape[1]):
        _add_products(real, imag, column, 1.0, gram[0, column], gram[1, column])
    return gram


@leaf
def _add_products(real: Singles, imag: Singles, pivot: int, scale: float, first: Singles, second: Singles) -> None:
    """Add `scale` times each column's inner product with the pivot's column."""
    for row in range(len(real)):
        p, q = real[row], imag[row]
        c, s = np.float32(scale * p[pivot]), np.float32(scale * q[pivot])
        for d in range(len(first)):
            first[d] += c * p[d] + s * q[d]
        for d in range(len(first)):
            second[d] += c * q[d] - s * p[d]


@kernel
def _mix(picked: Paths, weights: Floats, x: Floats, out: Singles) -> None:
    parts = np.empty((2 * len(picked.rows), MIXING_NODES), np.float32)
    for start in range(0, len(x), MIXING_NODES):
        stop = min(start + MIXING_NODES, len(x))
        respond(picked, x[start:stop], parts)
        for row in range(len(weights)):
            correlate(parts, weights[row], out[2 * row][start:stop], out[2 * row + 1][start:stop])
