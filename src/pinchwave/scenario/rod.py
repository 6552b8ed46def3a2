"""A round dielectric rod in air, and the constants of its fundamental mode, HE11."""

import math
from typing import Annotated

from pydantic import Field

from .base import Description
from .constants import SPEED_OF_LIGHT
from .keys import About
from .units import Metres, Number

_CUTOFF = 2.404825557695773  # the first zero of J₀: the V at which TE01 and TM01 begin, and the limit of HE11's u
_LEAST_V = 0.8  # below about this, the field reaches tens of radii into the air, and a bend or a support sheds it
_LEAST_W = 1e-6  # in a thinner rod, n is 1 to twelve digits
_STEP = 1e-5  # relative, of the central differences


class Rod(Description):
    """A rod's size and material. The permittivity is relative, and is taken to be the same at all frequencies."""

    diameter: Annotated[Metres, About("Rod's diameter")] = Field(gt=0, le=1)
    permittivity: Annotated[Number, About("Rod's permittivity")] = Field(ge=1.001, le=1000)
    loss_tangent: Annotated[Number, About("Rod's loss tangent")] = Field(0.0, ge=0, le=0.1)

    def keys_at(self, frequency: float) -> dict[str, float]:
        """The index n, the group index n + f·∂n/∂f, and the loss k·tanδ·ε·∂n/∂ε nepers a metre."""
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

    low, high = (
        math.sqrt(max(v2 - _CUTOFF**2, _LEAST_W**2)),
        math.sqrt(v2 - min(v2, 1.0) / 100),
    )  # u = 0 is a false root
    w = brentq(mismatch, low, high, xtol=1e-15) if low < high and mismatch(low) > 0 else 0.0
    return math.sqrt(1 + (w / ka) ** 2)
