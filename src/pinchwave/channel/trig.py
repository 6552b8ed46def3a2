"""Phasors and their angles as polynomials, good to 1e-15. These vectorise; calls into libm do not."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from pinchwave._jit import fma, inline


def _economised(taylor: list[float], most: float, terms: int) -> tuple[float, ...]:
    """So many coefficients that stand for a longer power series from 0 to `most`, by Chebyshev's economisation."""
    dropped = Polynomial([0.0] * terms + taylor[terms:]).convert([0, most], Chebyshev)  # small, and so is its rounding
    return tuple(np.add(taylor[:terms], dropped.truncate(terms).convert(kind=Polynomial).coef).tolist())


_TAN_EIGHTH = math.tan(math.pi / 8)
# As polynomials in t²: sin(πt)/t and cos(πt) for |t| ≤ ½, and arctan(t)/2πt for |t| ≤ tan(π/8).
_SINE = _economised([(-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(13)], 0.25, 9)
_COSINE = _economised([(-1) ** k * math.pi ** (2 * k) / math.factorial(2 * k) for k in range(13)], 0.25, 9)
_ARCTAN = _economised([(-1) ** k / (2 * k + 1) / (2 * math.pi) for k in range(22)], _TAN_EIGHTH**2, 10)


@inline
def _series(c: tuple[float, ...], u: float, rest: float) -> float:
    """Σ c[k]·uᵏ for eight terms plus rest·u⁸, grouped so that few multiplications wait for one another."""
    u2 = u * u
    low = fma(fma(c[3], u, c[2]), u2, fma(c[1], u, c[0]))
    middle = fma(fma(c[7], u, c[6]), u2, fma(c[5], u, c[4]))
    return float(fma(fma(rest, u2 * u2, middle), u2 * u2, low))


@inline
def phasor(turns: float) -> tuple[float, float]:
    """The real and imaginary parts of exp(−j·2π·turns)."""
    t = turns - np.rint(turns)
    sine, cosine = t * _series(_SINE, t * t, _SINE[8]), _series(_COSINE, t * t, _COSINE[8])
    return cosine * cosine - sine * sine, -2.0 * sine * cosine


@inline
def delay(real: float, imag: float) -> float:
    """The inverse of `phasor`: turns in [−½, ½], for any magnitude."""
    small, large = min(abs(real), abs(imag)), max(abs(real), abs(imag), 1e-300)
    past = small > _TAN_EIGHTH * large
    t = (small - large if past else small) / (small + large if past else large)
    turns = t * _series(_ARCTAN, t * t, fma(_ARCTAN[9], t * t, _ARCTAN[8])) + (0.125 if past else 0.0)
    turns = 0.25 - turns if abs(imag) > abs(real) else turns
    turns = 0.5 - turns if real < 0 else turns
    return -turns if imag > 0 else turns
