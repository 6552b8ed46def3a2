"""A guide's keys as they follow from its hardware at the carrier: a round rod in air, and a pinch as a two-port."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from .constants import SPEED_OF_LIGHT
from .errors import ScenarioError
from .keys import About, Description
from .units import Metres, Number, listed, number

_CUTOFF = 2.404825557695773  # the first zero of J₀: the V at which TE01 and TM01 begin, and the limit of HE11's u
_LEAST_V = 0.8  # below about this, the field reaches tens of radii into the air, and a bend or a support sheds it
_LEAST_W = 1e-6  # in a thinner rod, n is 1 to twelve digits
_STEP = 1e-5  # relative, of the central differences

REPLACED_KEYS = ("through_phase_deg", "reflection_db", "reflection_phase_deg", "radiation", "radiated")
_SAME_FREQUENCY = 1e-6  # relative: files round their frequencies, and a pinch is far too small to tell
_MOST_CHANGE = 0.2  # of t or r from one frequency to the next; more is a resonance or a delay that the sweep misses
_NOISE = 0.01  # by which a measured |t ± r| may pass 1, which is 0.09 dB
_LEAST_REFLECTION = 1e-15  # -300 dB, the least `reflection_db`

_Numbers = Annotated[tuple[float, ...], BeforeValidator(lambda value: list(map(number, listed(value, "[1.0, 2.0]"))))]


class Rod(Description):
    """A rod's size and material. The permittivity is relative, and is taken to be the same at all frequencies."""

    diameter: Annotated[Metres, About("Rod's diameter")] = Field(gt=0, le=1)
    permittivity: Annotated[Number, About("Rod's permittivity")] = Field(ge=1.001, le=1000)
    loss_tangent: Annotated[Number, About("Rod's loss tangent")] = Field(0.0, ge=0, le=0.1)

    def keys_at(self, frequency: float) -> dict[str, float]:
        """The HE11 mode's index n, group index n + f·∂n/∂f, and loss k·tanδ·ε·∂n/∂ε nepers a metre."""
        k, eps = 2 * math.pi * frequency / SPEED_OF_LIGHT, self.permittivity
        ka, up, down = k * self.diameter / 2, 1 + _STEP, 1 - _STEP
        by_frequency = (_index(ka * up, eps) - _index(ka * down, eps)) / (2 * _STEP)
        by_permittivity = (_index(ka, eps * up) - _index(ka, eps * down)) / (2 * _STEP)
        n, loss = _index(ka, eps), 20 / math.log(10) * k * self.loss_tangent * max(by_permittivity, 0.0)
        return {"n_eff": n, "group_index": n + by_frequency, "attenuation_db_per_m": loss}

    def doubt_at(self, frequency: float) -> str:
        """Why one guided mode is a poor model of this rod. Empty if it is a good one."""
        v_per_metre = math.pi * frequency / SPEED_OF_LIGHT * math.sqrt(self.permittivity - 1)
        mend = f"take a diameter of {1e3 * _LEAST_V / v_per_metre:.3g} to {1e3 * _CUTOFF / v_per_metre:.3g} mm"
        if (v := v_per_metre * self.diameter) > _CUTOFF:
            return f"guides more than one mode at {frequency / 1e9:g} GHz, and only the first is modelled; {mend}"
        return f"is so thin that it barely guides at {frequency / 1e9:g} GHz; {mend}" if v < _LEAST_V else ""


def _index(ka: float, eps: float) -> float:
    """The n that solves (J + K)(εJ + K) = n²·(1/u² + 1/w²)², with u = ka·√(ε − n²) and w = ka·√(n² − 1).

    J = J₁′(u)/(u·J₁(u)) and K = K₁′(w)/(w·K₁(w)). Their poles are taken out, since those cancel with the right side.
    """
    from scipy.optimize import brentq  # here, since these are slow to import
    from scipy.special import j0, j1, k0e, k1e

    v2 = ka**2 * (eps - 1)

    def mismatch(w: float) -> float:
        u = math.sqrt(v2 - w**2)
        inside, outside = j0(u) / (u * j1(u)), k0e(w) / (w * k1e(w))
        plain, weighted = inside - outside, eps * inside - outside
        return float(plain * weighted - plain * (eps / u**2 + 1 / w**2) - weighted * (1 / u**2 + 1 / w**2))

    low = math.sqrt(max(v2 - _CUTOFF**2, _LEAST_W**2))
    high = math.sqrt(v2 - min(v2, 1.0) / 100)  # short of u = 0, which is a false root
    w = brentq(mismatch, low, high, xtol=1e-15) if low < high and mismatch(low) > 0 else 0.0
    return math.sqrt(1 + (w / ka) ** 2)


class Pinch(Description):
    """What a pinch passes, t = S21/S21_bare, and reflects, r = S11/S21_bare, at rising frequencies in hertz."""

    frequencies: _Numbers
    t_real: _Numbers
    t_imag: _Numbers
    r_real: _Numbers
    r_imag: _Numbers

    @classmethod
    def _check_keys(cls, keys: Mapping[str, Any]) -> None:
        if "file" in keys or "bare" in keys:
            raise ScenarioError("paths work in a file or a dict for pinchwave.load; pass the scenario's keys to that")
        super()._check_keys(keys)

    @model_validator(mode="after")
    def _check_sweep(self) -> Self:
        sizes = set(map(len, self._given().values()))
        if not self.frequencies or len(sizes) > 1 or (np.diff(self.frequencies) <= 0).any():
            raise ScenarioError("needs rising frequencies, and each part of t and r at every one of them")
        return self

    def __repr_args__(self) -> Any:
        return [("lowest", self.frequencies[0]), ("highest", self.frequencies[-1]), ("points", len(self.frequencies))]

    def keys_at(self, frequency: float, pinches: int) -> dict[str, Any]:
        """`REPLACED_KEYS` for so many identical pinches. Each passes on q = |t|²/(1 − |r|²) of what it lets in."""
        t = self._at_carrier(self.t_real, self.t_imag, frequency)
        r = self._at_carrier(self.r_real, self.r_imag, frequency)
        found = f"at {frequency / 1e9:.9g} GHz, where it passes |t| = {abs(t):.4g} and reflects |r| = {abs(r):.4g}"
        if abs(t) ** 2 + abs(r) ** 2 >= 1:
            mend = "check that file has the pinch, and bare is the same guide without it"
            raise ScenarioError(f"is not passive, or radiates nothing, {found}; {mend}")
        if (gain := max(abs(t + r), abs(t - r))) > 1 + _NOISE:  # a symmetric two-port's singular values
            mend = "put the pinch midway between the ports, and match both of them"
            raise ScenarioError(f"is not passive {found}: waves from both sides would grow {gain:.3g} times; {mend}")
        reflects = abs(r) > _LEAST_REFLECTION
        return {
            "through_phase_deg": -float(np.angle(t, deg=True)),
            "reflection_db": 20 * float(np.log10(abs(r))) if reflects else None,
            "reflection_phase_deg": -float(np.angle(r, deg=True)) if reflects else None,
            "radiation": "proportional",
            "radiated": 1 - (abs(t) ** 2 / (1 - abs(r) ** 2)) ** pinches,
        }

    def _at_carrier(self, real: tuple[float, ...], imag: tuple[float, ...], carrier: float) -> complex:
        """Linear in size and phase. The bare guide's delay is divided out, so what is left changes slowly."""
        known, values = np.array(self.frequencies), np.array(real) + 1j * np.array(imag)
        nearest, above = abs(known - carrier).argmin(), int(known.searchsorted(carrier))
        if abs(known[nearest] - carrier) <= _SAME_FREQUENCY * carrier:
            return complex(values[nearest])
        mend = f'export them at the carrier, or set frequency = "{known[nearest] / 1e9:.12g} GHz"'
        if not 0 < above < len(known):
            span = f"{known[0] / 1e9:.9g} to {known[-1] / 1e9:.9g} GHz"
            raise ScenarioError(f"the carrier, {carrier / 1e9:.9g} GHz, is outside the files' sweep, {span}; {mend}")
        ends, pair = known[above - 1 : above + 1], values[above - 1 : above + 1]
        if abs(pair[1] - pair[0]) > _MOST_CHANGE:
            span = f"{ends[0] / 1e9:.9g} to {ends[1] / 1e9:.9g} GHz"
            raise ScenarioError(f"the files change too much from {span} to interpolate; {mend}")
        size, phase = np.interp(carrier, ends, abs(pair)), np.interp(carrier, ends, np.unwrap(np.angle(pair)))
        return complex(size * np.exp(1j * phase))
