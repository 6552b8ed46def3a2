"""Products, modes and inverses of small matrices.

A call into LAPACK takes ten times as long for the 2 × 2 matrices that a search asks for, and seconds to compile.
"""

import math

import numpy as np

from pinchwave._jit import inline, kernel, leaf
from pinchwave._types import Complexes, Floats

_SWEEPS = 12  # Jacobi's method converges quadratically, and needs about six
_ORTHOGONAL = 1e-24  # the squared cosine between two vectors that count as orthogonal


def adjoint(matrices: Complexes) -> Complexes:
    """The conjugate transpose of each matrix."""
    return matrices.conj().swapaxes(-1, -2)


@inline
def inner(a: Complexes, b: Complexes) -> complex:
    """aᴴb."""
    total = 0j
    for m in range(len(a)):
        total += a[m].conjugate() * b[m]
    return total


@inline
def squared_length(vector: Complexes) -> float:
    """‖vector‖²."""
    return inner(vector, vector).real


@inline
def set_scaled(out: Complexes, factor: complex, vector: Complexes) -> None:
    """out = factor·vector. The two may be the same."""
    for m in range(len(out)):
        out[m] = factor * vector[m]


@kernel
def modes_of(h: Complexes) -> tuple[Floats, Complexes]:
    """σ² in falling order, and the unit vectors (modes, antennas), for `h` (antennas, signals), by Jacobi rotations."""
    antennas, signals = h.shape
    count, wide = min(antennas, signals), signals > antennas
    vectors, gains = np.zeros((count, antennas), np.complex128), np.empty(count)
    for i in range(count):  # the columns of h, or of the smaller hhᴴ, which has the same vectors
        for m in range(antennas):
            vectors[i, m] = inner(h[i], h[m]) if wide else h[m, i]
    for _ in range(_SWEEPS):
        turned = False
        for i in range(count):
            for j in range(i):
                turned |= _rotate(vectors[j], vectors[i])
        if not turned:
            break
    for i in range(count):
        length = math.sqrt(squared_length(vectors[i]))
        gains[i] = length if wide else length * length
        set_scaled(vectors[i], 1 / length if length else 0.0, vectors[i])
    return gains, vectors


@leaf
def _rotate(a: Complexes, b: Complexes) -> bool:
    """Turn two vectors until they are orthogonal and `a` is the longer. Says whether they had to turn."""
    first, second, product = squared_length(a), squared_length(b), inner(a, b)
    size = math.sqrt(product.real**2 + product.imag**2)
    if first >= second and size * size <= _ORTHOGONAL * first * second:
        return False
    angle, phase = math.atan2(2 * size, first - second) / 2, product * (1 / size) if size else 1 + 0j
    c, s = math.cos(angle), math.sin(angle)
    for m in range(len(a)):
        a[m], b[m] = c * a[m] + s * phase.conjugate() * b[m], c * b[m] - s * phase * a[m]
    return True


@kernel
def whitener(rows: Complexes, left_out: int) -> Complexes:
    """L⁻¹, where LLᴴ = I + GGᴴ without the column `left_out` of G (−1 for none). Only its lower triangle is set."""
    inverse = np.empty((len(rows), len(rows)), np.complex128)
    write_whitener(rows, left_out, np.empty(inverse.shape, np.complex128), inverse)
    return inverse


@leaf
def write_whitener(rows: Complexes, left_out: int, gram: Complexes, inverse: Complexes) -> None:
    """Write `whitener` to the lower triangle of `inverse`. `gram` is working memory."""
    for s in range(len(rows)):
        for t in range(s + 1):
            gram[s, t] = inverse[s, t] = 1.0 if s == t else 0.0
            for w in range(rows.shape[1]):
                if w != left_out:
                    gram[s, t] += rows[s, w] * rows[t, w].conjugate()
    for p in range(len(gram)):
        pivot = max(gram[p, p].real, 1.0)
        for i in range(p + 1, len(gram)):
            factor = gram[i, p] * (1 / pivot)
            for j in range(p + 1, i + 1):
                gram[i, j] -= factor * gram[j, p].conjugate()
            for j in range(p + 1):
                inverse[i, j] -= factor * inverse[p, j]
        for j in range(p + 1):
            inverse[p, j] *= 1 / math.sqrt(pivot)


@leaf
def apply_factors(left: Complexes, right: Complexes, rows: Complexes) -> None:
    """Replace G by leftᴴ·right·G, for lower triangular factors. With L⁻¹ for both, that is (LLᴴ)⁻¹G."""
    for w in range(rows.shape[1]):
        for s in range(len(rows) - 1, -1, -1):
            total = 0j
            for t in range(s + 1):
                total += right[s, t] * rows[t, w]
            rows[s, w] = total
        for s in range(len(rows)):
            total = 0j
            for t in range(s, len(rows)):
                total += left[t, s].conjugate() * rows[t, w]
            rows[s, w] = total


@leaf
def invert(matrix: Floats) -> bool:
    """Gauss–Jordan inversion in place. Gives up, and says so, at a pivot that is not positive."""
    for p in range(len(matrix)):
        pivot, matrix[p, p] = matrix[p, p], 1.0
        if not pivot > 0:
            return False
        for j in range(len(matrix)):
            matrix[p, j] /= pivot
        for i in range(len(matrix)):
            if i != p:
                factor, matrix[i, p] = matrix[i, p], 0.0
                for j in range(len(matrix)):
                    matrix[i, j] -= factor * matrix[p, j]
    return True
