"""Arithmetic on many candidates at once. Each loop stands in a function of its own, so that it is vectorised.

A complex row is two rows of floats, the real one above the imaginary one.
"""

import math
from typing import Any

import numpy as np

from pinchwave._jit import fma, inline, kernel, leaf
from pinchwave._types import Floats

_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_TWO_52_BITS = int(np.float64(2.0**52).view(np.int64))
_LEAST_DIVISOR = 1e-290  # keeps a quotient finite, with room to weigh it, where a user is blocked
_NEGLIGIBLE = 1e-100  # a smaller number is not squared, since subnormal numbers are slow


@inline
def log1p(x: float) -> float:
    """log(1 + x) for x ≥ 0, to 1e-13. With 1 + x = 2ᵉ·m and s = (m − 1)/(m + 1), it is e·log 2 + 2·artanh(s)."""
    bits = np.float64(1 + x).view(np.int64)
    exponent = np.int64(np.uint64(bits - _ROOT_HALF_BITS) >> np.uint64(52))
    above = np.int64(bits - (exponent << 52)).view(np.float64) - 1 if x > 0.4 else x
    s = above / (above + 2)
    u = s * s
    high = fma(fma(fma(1 / 15, u, 1 / 13), u, 1 / 11), u, 1 / 9)
    series = fma(fma(fma(fma(high, u, 1 / 7), u, 1 / 5), u, 1 / 3), u, 1.0)
    return float((np.int64(exponent | _TWO_52_BITS).view(np.float64) - 2.0**52) * math.log(2) + 2 * s * series)


@leaf
def fill(out: Floats, value: float) -> None:
    """out = value."""
    for c in range(len(out)):
        out[c] = value


@leaf
def copy_into(target: Any, source: Any) -> None:
    """target[...] = source, for contiguous arrays of one shape, in a form that compiles quickly."""
    for i in range(source.size):
        target.flat[i] = source.flat[i]


@leaf
def dot(a: Floats, b: Floats) -> float:
    """aᵀb."""
    total = 0.0
    for c in range(len(a)):
        total += a[c] * b[c]
    return total


@leaf
def add_product(factor: complex, source: Floats, row: int, target: Floats, target_row: int) -> None:
    """Add `factor` times one complex row of `source` to one of `target`."""
    real, imag = source[2 * row], source[2 * row + 1]
    _add_two(factor.real, real, -factor.imag, imag, target[2 * target_row])
    _add_two(factor.imag, real, factor.real, imag, target[2 * target_row + 1])


@inline
def _add_two(p: float, a: Floats, q: float, b: Floats, out: Floats) -> None:
    for c in range(len(out)):
        out[c] = fma(p, a[c], fma(q, b[c], out[c]))


@leaf
def add_power(source: Floats, row: int, out: Floats) -> None:
    """Add the squared magnitude of one complex row."""
    real, imag = source[2 * row], source[2 * row + 1]
    for c in range(len(out)):
        out[c] = fma(real[c], real[c], fma(imag[c], imag[c], out[c]))


@kernel
def user_gains(columns: Floats, user: int, antennas: int) -> Floats:
    """‖h‖² of one user's part of each column."""
    gains = np.zeros(columns.shape[1])
    for m in range(antennas):
        add_power(columns, user * antennas + m, gains)
    return gains


@leaf
def add_rate(weight: float, sinr: Floats, out: Floats) -> None:
    """Add weight·log(1 + SINR)."""
    for c in range(len(out)):
        out[c] += weight * log1p(sinr[c])


@leaf
def subtract_inverse(weight: float, reference: float, x: Floats, doublings: int, out: Floats) -> None:
    """Subtract weight·(reference/x)ᵖ/p, where p = 2^doublings. Spoils `x`."""
    for c in range(len(x)):
        x[c] = reference / (x[c] + _LEAST_DIVISOR)
    for _ in range(doublings):
        for c in range(len(x)):
            x[c] = x[c] * x[c] if x[c] > _NEGLIGIBLE else 0.0
        weight /= 2
    for c in range(len(x)):
        out[c] -= weight * x[c]
