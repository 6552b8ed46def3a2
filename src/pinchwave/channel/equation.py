"""The channel in plain array code. This is the specification, which the kernels in `response` only make fast.

    H = Σ_n  weight_n · factor(x_n) · λ/(4πr) · exp(−j2πr/λ)

- The weight is what reaches pinch n and leaves through it: its amplitude α_n, times the guide's loss and phase.
  Pinches that delay or reflect the wave change α_n into a forward and a backward part (`waves`).
- The factor holds the obstacles, and every `PathFactor` of the scenario.
- The rest is free space, over the r metres from the pinch to the antenna.

a(x) is one term without its α. In this module, arrays of paths are shaped (..., antennas, pinches).
They may be those of NumPy, PyTorch or JAX, whose functions are `xp`, so no branch may depend on their values.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pinchwave._arrays import library_of, like, power_of
from pinchwave._types import Floats
from pinchwave.scenario import Scenario, User, Waveguide
from pinchwave.scenario.path_factor import Path, PathFactor, Propagation, factors_in

from .guide import Guide

LEAST_SHARE = 1e-15  # of the power that counts as left in a guide, so that none is divided by 0


class Factors(NamedTuple):
    """Every `PathFactor` on the paths from one guide to one user."""

    waveguide: Waveguide | None
    user: User
    of_pinches: tuple[PathFactor, ...]
    of_room: tuple[PathFactor, ...]
    backward: bool = False  # whether they are for the wave that travels towards the feed

    @classmethod
    def of(cls, scenario: Scenario, guide: int, user: int) -> "Factors":
        """Those between two tables of a scenario."""
        waveguide, receiver = scenario.waveguide[guide], scenario.user[user]
        own = () if scenario.propagation is None else (Propagation(function=scenario.propagation),)
        return cls(waveguide, receiver, factors_in(waveguide), factors_in(scenario) + factors_in(receiver) + own)

    def on(self, waveguide: Waveguide | None) -> "Factors":
        """Those from another guide to the same user, or with None from a conventional array."""
        return Factors(waveguide, self.user, factors_in(waveguide), self.of_room)

    def __bool__(self) -> bool:
        return bool(self.of_pinches or self.of_room)

    @property
    def smooth(self) -> bool:
        """Whether their product changes slowly along the guide."""
        return all(one.smooth for one in self.of_pinches + self.of_room)

    def between(self, guide: Guide, pinch: Any, antenna: Any, wavelength: Any) -> Any:
        """Their product, for the ends (..., 3) of any paths."""
        xp = library_of(pinch)
        pinch, antenna = xp.broadcast_arrays(pinch, antenna)
        x, y, z = (-one if self.backward else one for one in guide.axis)
        path = Path(pinch, antenna, _distance(pinch, antenna), wavelength, (x, y, z), self.waveguide, self.user)
        ones = xp.ones_like(path.distance) + 0j
        return math.prod((one.factor(path) for one in self.of_pinches + self.of_room), start=ones)


def responses(guide: Guide, x: Any, antennas: Any, boxes: Floats, factors: Factors) -> Any:
    """a(x), for pinches `x` (..., pinches) metres from the feed, and `antennas` (..., antennas, 3)."""
    pinch, antenna = ends_of_paths(guide, x, antennas)
    r, wavelength = _distance(pinch, antenna), guide.wavelength
    free_space = wavelength / (4 * math.pi * r) * library_of(x).exp(-2j * math.pi * r / wavelength)
    factor = transmission(boxes, pinch, antenna) * factors.between(guide, pinch, antenna, wavelength)
    return guided(guide, x)[..., None, :] * factor * free_space


class Waves(NamedTuple):
    """The waves on a guide whose pinches are two-ports and whose ends are matched, for a unit wave at the feed."""

    forward: Any  # (..., pinches): the weight on a(x) from the wave that reaches each pinch from the feed...
    backward: Any  # ...and that from the far end, which radiates with the mirrored factors
    reflected: Any  # (...): the array's S11
    passed: Any  # (...): its S21, the wave that reaches the far end


def waves(guide: Guide, x: Any, amplitudes: Any) -> Waves:
    """The waves for ascending pinches `x` (..., pinches). Those at NaN, at the end of a row, are absent.

    Pinch n takes the share c² = α_n²/(1 − Σ_{i<n} α_i²) of what reaches it. It reflects r, passes
    t = √((1 − |r|²)(1 − c²))·exp(−jφ), and radiates √(1 − |r|²)·c. With r = 0 the weight is α_n·exp(−jφ(n − 1)).
    """
    xp = library_of(x)
    used, power, count = ~xp.isnan(x), amplitudes**2, x.shape[-1]
    x, present = xp.where(used, x, guide.length), used * xp.ones_like(x)
    r = present * guide.reflection
    left, kept = xp.clip(1 - xp.cumsum(power, axis=-1) + power, LEAST_SHARE, None), 1 - abs(r) ** 2
    t = power_of(kept * (1 - power / left), 0.5) * xp.exp(-1j * guide.through_phase * present)
    round_trips = guided(guide, 2 * xp.diff(x, prepend=xp.zeros_like(x[..., :1])))
    beyond = [0 * r[..., 0]]  # the reflection of all that lies past a pinch, as seen from it
    for n in reversed(range(count)):
        beyond.insert(0, (r[..., n] + t[..., n] ** 2 * beyond[0] / (1 - r[..., n] * beyond[0])) * round_trips[..., n])
    past = xp.stack(xp.broadcast_arrays(*beyond[1:]), axis=-1)
    leaving = xp.cumprod(t / (1 - r * past), axis=-1)
    arriving = xp.concat([xp.ones_like(leaving[..., :1]), leaving[..., :-1]], axis=-1)
    radiated = amplitudes * xp.sqrt(kept / left)
    passed = leaving[..., -1] * guided(guide, like(guide.length, x))
    return Waves(radiated * arriving, radiated * past * leaving, beyond[0], passed)


def guided(guide: Guide, x: Any) -> Any:
    """The guide's loss and phase over x metres."""
    return library_of(x).exp(-guide.decay * x - 2j * math.pi * guide.n_eff * x / guide.wavelength)


def boxes_of(scenario: Scenario) -> Floats:
    """(obstacles, 7): the two corners, and the share of amplitude that passes."""
    rows = [[*box.min, *box.max, 0 if box.loss_db is None else 10 ** (-box.loss_db / 20)] for box in scenario.obstacle]
    return np.array(rows, float).reshape(-1, 7)


def transmission(boxes: Floats, pinch: Any, antenna: Any) -> Any:
    """The share of the amplitude that passes the obstacles. A path meets a box if it is in all three slabs at once."""
    xp, ray = library_of(pinch), pinch - antenna
    ray, share = xp.where(ray == 0, xp.finfo(ray.dtype).tiny, ray), xp.ones_like(ray[..., 0])
    for box in like(boxes, ray):
        with np.errstate(over="ignore"):
            first, second = (box[:3] - antenna) / ray, (box[3:6] - antenna) / ray
        enters, leaves = xp.max(xp.minimum(first, second), axis=-1), xp.min(xp.maximum(first, second), axis=-1)
        share = xp.where((enters < leaves) & (enters < 1) & (leaves > 0), share * box[6], share)
    return share


def ends_of_paths(guide: Guide, x: Any, antennas: Any) -> tuple[Any, Any]:
    """The points of the pinches and of the antennas, which broadcast to (..., antennas, pinches, 3)."""
    return point_on(guide, x)[..., None, :, :], antennas[..., :, None, :]


def point_on(guide: Guide, x: Any) -> Any:
    """The points (..., 3) that are x metres from the feed."""
    return like(guide.feed, x) + x[..., None] * like(guide.axis, x)


def _distance(pinch: Any, antenna: Any) -> Any:
    return library_of(pinch).sqrt(sum((pinch[..., axis] - antenna[..., axis]) ** 2 for axis in range(3)))
