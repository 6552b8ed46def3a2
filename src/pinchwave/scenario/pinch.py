"""One pinch as a measured or simulated two-port, and the keys of a guide that follow from it."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from .base import Description
from .errors import ScenarioError
from .units import listed, number

REPLACED_KEYS = ("through_phase_deg", "reflection_db", "reflection_phase_deg", "radiation", "radiated")
_SAME_FREQUENCY = 1e-6  # relative: files round their frequencies, and a pinch is far too small to tell
_MOST_CHANGE = 0.2  # of t or r from one frequency to the next; more is a resonance or a delay that the sweep misses
_NOISE = 0.01  # by which a measured |t ± r| may pass 1, which is 0.09 dB
_LEAST_REFLECTION = 1e-15  # -300 dB, the least `reflection_db`

_Numbers = Annotated[tuple[float, ...], BeforeValidator(lambda value: list(map(number, listed(value, "[1.0, 2.0]"))))]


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
        if (
            not self.frequencies
            or len(set(map(len, self._given().values()))) > 1
            or (np.diff(self.frequencies) <= 0).any()
        ):
            raise ScenarioError("needs rising frequencies, and each part of t and r at every one of them")
        return self

    def __repr_args__(self) -> Any:
        return [("lowest", self.frequencies[0]), ("highest", self.frequencies[-1]), ("points", len(self.frequencies))]

    def keys_at(self, frequency: float, pinches: int) -> dict[str, Any]:
        """`REPLACED_KEYS` for so many identical pinches. Each passes on q = |t|²/(1 − |r|²) of what it lets in."""
        t, r = (
            self._at_carrier(*parts, frequency) for parts in [(self.t_real, self.t_imag), (self.r_real, self.r_imag)]
        )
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
        return complex(
            np.interp(carrier, ends, abs(pair)) * np.exp(1j * np.interp(carrier, ends, np.unwrap(np.angle(pair))))
        )
