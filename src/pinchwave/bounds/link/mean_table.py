"""A table of few rows that stands for a(x) with a row for every draw behind the reported mean.

For one antenna, a draw's a(x) is the nominal a(x) times a ratio b(x) that varies slowly and is analytic.

1. Choose enough Chebyshev points to interpolate every draw's b (`_points_needed`).
2. Take the Gram matrix of b at those points, over all draws (`_gram`).
3. Its leading eigenvectors give the interpolant's coordinates in an orthonormal basis (`_coordinates`).

docs/bound.md proves the limit on the error.
"""

import math

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.factor_table import NO_FACTORS
from pinchwave.channel.geometry import shaded_alike
from pinchwave.channel.response import Paths, parts_of
from pinchwave.lattice.table import Table, columns_for, table_of
from pinchwave.lattice.window import AmplitudeProfile

_STRIPS = np.array([0.05, 0.12, 0.25, 0.45])  # half-widths to try, over the distance from the guide; at most 1/√2
_GRAM_ROUNDING = 2e-11  # of the trace: more than the error of a sum over all draws and of `eigh`, in double precision
WORK_PER_GRAM_PRODUCT = 0.7  # for one draw and one pair of points, in BLAS
GRAM_DRAWS = 1024  # at a time, so that they stay in the cache
INTERPOLATION_ERROR = 3e-4  # relative to ‖a‖; each of these two errors raises the bound on ‖h‖² by three times itself
TRUNCATION_ERROR = 1.5e-3  # the same for the eigenvectors that are left out; together they cost 0.02 dB
MAX_TABLE_ENTRIES = 1e7  # nodes × Chebyshev points, and nodes × rank, at 8 bytes each


def mean_table(profile: AmplitudeProfile, x: Floats, budget: float) -> tuple[Table, float, float] | None:
    """The table at the nodes `x`, the most that a node's vector is off, and the work that it took.

    None if that would pass the budget or the memory, or if the shadows on the nodes differ between draws.
    """
    link, middle = profile.link, (x[0] + x[-1]) / 2
    half = max(x[-1] - middle, link.guide.wavelength)
    draws = [_of_antenna(profile.paths, m, link.size) for m in range(link.size)]
    shadows = (np.concatenate([link.nominal.shadows[m, None], paths.shadows]) for m, paths in enumerate(draws))
    if not all(shaded_alike(own, x[0], x[-1]) for own in shadows):
        return None
    nominal = [_unobstructed(_of_antenna(link.nominal, m, link.size)) for m in range(link.size)]
    needed = max(_points_needed(*pair, half, profile.peak) for pair in zip(draws, nominal, strict=True))
    work = WORK_PER_GRAM_PRODUCT * len(profile.paths.rows) * needed**2
    if work > budget or needed * len(x) > MAX_TABLE_ENTRIES:
        return None
    angles = np.pi * (np.arange(int(needed)) + 0.5) / needed
    points, nominal_parts = middle + half * np.cos(angles), parts_of(link.nominal, x) / profile.peak
    a = nominal_parts[::2] + 1j * nominal_parts[1::2]
    factors = [_coordinates(_gram(*pair, points, profile.peak), angles) for pair in zip(draws, nominal, strict=True)]
    rank = sum(len(factor) for factor, _ in factors)
    if rank * len(x) > MAX_TABLE_ENTRIES:
        return None
    polynomials = np.polynomial.chebyshev.chebvander((x - middle) / half, len(points) - 1).T
    parts, row = np.zeros((2 * rank, columns_for(len(x))), np.float32), 0
    for (factor, _), carrier in zip(factors, a, strict=True):
        real, imag, end = factor.real.copy() @ polynomials, factor.imag.copy() @ polynomials, row + 2 * len(factor)
        parts[row:end:2, : len(x)] = real * carrier.real - imag * carrier.imag
        parts[row + 1 : end : 2, : len(x)] = real * carrier.imag + imag * carrier.real
        row = end
    error = (INTERPOLATION_ERROR + max(lost for _, lost in factors)) * np.linalg.norm(a, axis=0).max()
    return table_of(x, parts), float(error), work


def _of_antenna(paths: Paths, antenna: int, antennas: int) -> Paths:
    return paths._replace(rows=paths.rows[antenna::antennas].copy(), shadows=paths.shadows[antenna::antennas])


def _unobstructed(paths: Paths) -> Paths:
    """The same paths without obstacles, factors and the guide's loss, which cancel in b."""
    rows = paths.rows.copy()
    rows["decay"] = 0.0
    return Paths(rows, np.empty((len(rows), 0, 3)), NO_FACTORS)


def _points_needed(draws: Paths, nominal: Paths, half: float, peak: float) -> float:
    """Chebyshev points on an interval of this half-length that interpolate b to within `INTERPOLATION_ERROR`."""
    rows, own = draws.rows, nominal.rows[0]
    across = np.sqrt(rows["across2"])
    least = min(across.min(), math.sqrt(own["across2"]))
    if not least > 0:
        return math.inf
    moved = np.hypot(rows["along"] - own["along"], across - math.sqrt(own["across2"]))
    detuning = abs(rows["per_metre"] * rows["n_eff"] - own["per_metre"] * own["n_eff"])
    detuning += abs(rows["per_metre"] - own["per_metre"])
    strip = least * _STRIPS[:, None]
    turning = moved * least * np.sqrt(least**2 + strip**2) / (least**2 - strip**2) ** 1.5
    growth = 2 * np.pi * strip * (detuning + own["per_metre"] * turning)
    logs = np.log(rows["scale"] * peak / own["scale"] * (1 + turning)) + growth  # of each draw's |b| in the strip
    highest = logs.max(axis=1)
    log_norm = highest + np.log(np.exp(2 * (logs - highest[:, None])).sum(axis=1)) / 2
    rate = np.arcsinh(strip[:, 0] / half)  # log ϱ, for the Bernstein ellipse that fits the strip
    return float(np.ceil(1 + (log_norm + np.log(4 / np.expm1(rate) / INTERPOLATION_ERROR)) / rate).min().clip(2))


def _gram(draws: Paths, nominal: Paths, points: Floats, peak: float) -> Complexes:
    """Σ b̄(x_i)·b(x_j) over the draws. `peak` undoes the scaling of a profile's paths."""
    size, products = len(points), np.zeros((2 * len(points), 2 * len(points)))
    for start in range(0, len(draws.rows), GRAM_DRAWS):
        some = _unobstructed(draws._replace(rows=draws.rows[start : start + GRAM_DRAWS]))
        parts = parts_of(some, points).reshape(-1, 2 * size)
        products += parts.T @ parts
    gram = products[:size, :size] + products[size:, size:] + 1j * (products[:size, size:] - products[size:, :size])
    real, imag = parts_of(nominal, points) / peak
    return np.asarray(gram / np.outer(real - 1j * imag, real + 1j * imag))


def _coordinates(gram: Complexes, angles: Floats) -> tuple[Complexes, float]:
    """The Chebyshev coefficients (rank, points) of the interpolant's coordinates, and the most that they leave out."""
    values, vectors = np.linalg.eigh(gram)
    margin = _GRAM_ROUNDING * values.sum()
    kept = 2 * values > min(TRUNCATION_ERROR**2, values[-1])
    transform = 2 / len(angles) * np.cos(np.outer(angles, np.arange(len(angles))))  # from values to coefficients
    transform[:, 0] /= 2
    factor = np.sqrt(values[kept] + margin)[:, None] * vectors[:, kept].conj().T @ transform
    return factor, math.sqrt(2 * (values[~kept].max(initial=0.0) + margin)) + 2 * math.sqrt(margin)
