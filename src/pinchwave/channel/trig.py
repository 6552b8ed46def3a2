"""Phasors and their angles as polynomials, good to 1e-15. These vectorise; calls into libm do not."""

import math

import numpy as np

from pinchwave._jit import fma, inline

_SINE = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(12))
_COSINE = tuple((-1) ** k * math.pi ** (2 * k) / math.factorial(2 * k) for k in range(12))
_TAN_EIGHTH = math.tan(math.pi / 8)
# arctan(t)/2πt as a polynomial in t², fitted at Chebyshev nodes for |t| ≤ tan(π/8)
_ARCTAN = (
    0.15915494309189535,
    -0.05305164769729811,
    0.03183098861828499,
    -0.022736420431411494,
    0.01768388198295435,
    -0.014468611643008781,
    0.01224227036900023,
    -0.010604417167221946,
    0.00930559582676933,
    -0.008013614449422824,
    0.0060423583895391885,
    -0.002833816978957124,
)


@inline
def _series(c: tuple[float, ...], u: float) -> float:
    """Σ c[k]·uᵏ for twelve terms, grouped so that few multiplications wait for one another."""
    u2 = u * u
    u4 = u2 * u2
    low = fma(fma(c[3], u, c[2]), u2, fma(c[1], u, c[0]))
    middle = fma(fma(c[7], u, c[6]), u2, fma(c[5], u, c[4]))
    high = fma(fma(c[11], u, c[10]), u2, fma(c[9], u, c[8]))
    return float(fma(fma(high, u4, middle), u4, low))


@inline
def phasor(turns: float) -> tuple[float, float]:
    """The real and imaginary parts of exp(−j·2π·turns)."""
    t = turns - np.rint(turns)
    sine, cosine = t * _series(_SINE, t * t), _series(_COSINE, t * t)
    return cosine * cosine - sine * sine, -2.0 * sine * cosine


@inline
def delay(real: float, imag: float) -> float:
    """The inverse of `phasor`: turns in [−½, ½], for any magnitude."""
    small, large = min(abs(real), abs(imag)), max(abs(real), abs(imag), 1e-300)
    past = small > _TAN_EIGHTH * large
    t = (small - large if past else small) / (small + large if past else large)
    turns = t * _series(_ARCTAN, t * t) + (0.125 if past else 0.0)
    turns = 0.25 - turns if abs(imag) > abs(real) else turns
    turns = 0.5 - turns if real < 0 else turns
    return -turns if imag > 0 else turns
