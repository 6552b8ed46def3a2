"""One guide and one user: a(x) however the scenario defines it, a placement's mean gain, and the errors it can take."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from pinchwave._jit import kernel
from pinchwave._types import Complexes, Floats, Singles
from pinchwave.scenario import ChannelTable, Scenario, Waveguide
from pinchwave.scenario.constants import SPEED_OF_LIGHT
from pinchwave.scenario.errors import warn

from .equation import Factors, boxes_of, ends_of_paths, guided, point_on, waves
from .factor_table import NO_FACTORS, FactorTable, tabulate, tabulate_finely
from .guide import Guide, amplitudes_of, delays_of, directly_fed, guide_of
from .randomness import WIDEST_DRAW, block_size, errors_of, index_change, unit_draws
from .response import ROW, Paths, aim, aimed, blank_paths, parts_of, respond

_TABLE_DRAWS = 127  # of n_eff for a channel table in a search, unless that makes more entries than the next
_MOST_TABLE_ENTRIES = 2e7
_INCOHERENT_DRAWS = 31  # the incoherent part has no phase, so that only shadows make it differ between draws
_ENTRIES_AT_A_TIME = 2**18  # of a(x), so that many draws and pinches take little memory
_LEAST_PINCHES_AT_A_TIME = 64  # fewer would not fill the vectorised loop
_LEAST_TO_TELL_SIGN = 32  # positions in a table; fewer may match the conjugate of the direct path by chance
_CONJUGATE_LEAD, _CONJUGATE_FIT = 3, 0.6  # it must match this many times better than the path, and this well of 1
_ONE_DB_DOWN = 10**-0.1
_FRAGILITY_ANTENNAS = 16  # a larger array is sampled evenly, since each figure takes many mean gains
_FEW_DRAWS, _MANY_DRAWS = 127, 1021  # for fragility: few are enough for one variable; three take many...
_MOST_PATHS = 1024  # ...up to this many antennas × pinches


@dataclass(frozen=True, eq=False)
class Link:
    """What lies between a guide's feed and a user's antennas."""

    guide: Guide
    antennas: Floats  # (antennas, 3); none where a table stands alone
    boxes: Floats
    factors: Factors
    location_error: tuple[float, float, float]
    bandwidth: float
    table: ChannelTable | None
    table_is_guided: bool
    n_eff_error: float = 0.0
    position_error: float = 0.0
    dispersion: float = 0.0  # the group index less n_eff
    stretch: tuple[float, float] = (0.0, math.inf)  # of the guide, outside which no pinch will be asked about

    @classmethod
    def of(cls, scenario: Scenario, index: int = 0, user: int = 0, guide: Guide | None = None) -> "Link":
        """The link from one of the scenario's guides, whose `guide` may be known already, to one of its users."""
        receiver = scenario.user[user]
        link = cls(
            guide or guide_of(scenario, index),
            np.array(receiver.antennas, float).reshape(-1, 3),
            boxes_of(scenario),
            Factors.of(scenario, index, user),
            receiver.location_error,
            scenario.bandwidth,
            receiver.channel,
            receiver.channel_includes_waveguide,
            **errors_of(scenario.waveguide[index]),
        )
        if link._looks_conjugated():
            cause = "matches the conjugate of the direct path, so its phase seems to have the opposite sign"
            warn(f"{cause}; conjugate it, so that phase falls with distance", f"user[{user}].channel")
        return link

    def _looks_conjugated(self) -> bool:
        if self.table is None or not len(self.antennas) or len(self.table.positions) < _LEAST_TO_TELL_SIGN:
            return False
        direct = replace(self if self.table_is_guided else self.unguided(), table=None)
        a, h = direct.response(self.table.positions.copy()), self.table.coefficients.T
        right, wrong = (np.abs((side * h).sum(axis=1)).sum() for side in (a.conj(), a))
        return bool(wrong > max(_CONJUGATE_LEAD * right, _CONJUGATE_FIT * np.abs(a * h).sum()))

    def mirrored(self) -> "Link":
        """The same link for the wave that travels towards the feed."""
        return replace(self, factors=self.factors._replace(backward=True))

    def at(self, antennas: Floats) -> "Link":
        """The same link with the antennas elsewhere."""
        return Link(self.guide, antennas, *_after_antennas(self))

    def on(self, guide: Guide, stated: Waveguide | None) -> "Link":
        """The link to the same user from another guide, which has the factors and errors of `stated`."""
        return replace(self, guide=guide, factors=self.factors.on(stated), **errors_of(stated))

    def unguided(self) -> "Link":
        """The same link without the guide's loss, phase and factors, as for elements that are fed directly."""
        return self.on(directly_fed(self.guide), None)

    @property
    def size(self) -> int:
        """The number of antennas."""
        return len(self.antennas) if self.table is None else int(self.table.coefficients.shape[1])

    @property
    def uncertain(self) -> bool:
        """Whether results are means over location error, frequency, n_eff or the pinches' places."""
        return self._needs_draws or self.position_error > 0

    @property
    def _needs_draws(self) -> bool:
        return self.bandwidth > 0 or any(self.location_error) or self.n_eff_error > 0

    @cached_property
    def nominal(self) -> Paths:
        """The paths to the antennas' stated places, at the carrier."""
        return self._unfactored._replace(factors=self.factor_table(self.antennas) if self.factors else NO_FACTORS)

    def factor_table(self, antennas: Floats) -> FactorTable:
        """The factors on the paths to `antennas` (antennas, 3), as kernels take them."""
        if self.factors.smooth:
            return tabulate(self.factors, self.guide, antennas)
        wavelengths = np.full(len(antennas), self.guide.wavelength)
        return tabulate_finely(self.factors, self.guide, antennas, wavelengths, self.stretch)

    @cached_property
    def _unfactored(self) -> Paths:
        return aimed(self.guide, self.antennas, self.boxes)

    @cached_property
    def factors_in_any_draw(self) -> FactorTable:
        """For bounds: the table of factors, with an error that reaches to the corners of the box of all draws."""
        if not (self.factors and self.uncertain and self.factors.smooth):
            return self.nominal.factors
        reach = WIDEST_DRAW * (self.location_error + self.position_error * np.abs(self.guide.axis))
        per_metre, half_band = 1 / self.guide.wavelength, self.bandwidth / 2 / SPEED_OF_LIGHT
        corners = itertools.product((-1, 1), repeat=4)
        draws = [(reach * signs[:3], 1 / (per_metre + signs[3] * half_band)) for signs in corners]
        return tabulate(self.factors, self.guide, self.antennas, draws)

    def paths(self, draws: int) -> Paths:
        """Paths for a search, whose ‖h‖² is the mean gain: `coherent`, and under a position error `incoherent`.

        The incoherent power Σ α²·u stands there as (Σ α·√u)²·Σα²/(Σα)², which is the same for pinches of equal u.
        Under "auto" the amplitudes are not known, and it is left out.
        """
        paths = self.coherent(draws)
        if not self.position_error or self.guide.auto:
            return paths
        rest, alpha = self.incoherent(), amplitudes_of(self.guide, self.guide.pinches)
        rest.rows["scale"] *= np.linalg.norm(alpha) / alpha.sum()
        rows = np.concatenate([paths.rows, rest.rows], dtype=ROW)
        return paths._replace(rows=rows, shadows=np.vstack([paths.shadows, rest.shadows]))

    def coherent(self, draws: int) -> Paths:
        """A row for each of `draws` and each antenna, averaged over the position error. Nominal if all is certain."""
        if not self.uncertain or self.table is not None:
            return self.nominal
        return self._drawn(unit_draws(draws) if self._needs_draws else np.zeros((1, 5)))

    def incoherent(self) -> Paths:
        """Rows whose ‖a(x)‖² is u, the power that the position error takes from the coherent part of a pinch at x."""
        shaded = len(self.boxes) and any(self.location_error)
        paths = self._drawn(unit_draws(_INCOHERENT_DRAWS) if shaded else np.zeros((1, 5)))
        paths.rows["incoherent"] = True
        return paths

    def _drawn(self, unit: Floats) -> Paths:
        # With no band, n_eff takes the frequency's place in the lattice, which covers it and the location more evenly.
        paired = self.n_eff_error and not self.bandwidth
        normal = np.sort(unit[:, 4])[unit[:, 3].argsort().argsort()] if paired else unit[:, 4]
        dispersed = index_change(self.dispersion, unit[:, 3] * self.bandwidth * self.guide.wavelength / SPEED_OF_LIGHT)
        paths = self.perturbed(unit[:, :3] * self.location_error, normal * self.n_eff_error + dispersed)
        rows, per_metre = paths.rows, 1 / self.guide.wavelength + unit[:, 3] * self.bandwidth / SPEED_OF_LIGHT
        rows["per_metre"], rows["position_error"] = per_metre.repeat(self.size), self.position_error
        rows["scale"] = 1 / (4 * np.pi * rows["per_metre"] * np.sqrt(len(unit)))
        if self.factors.smooth or len(unit) == 1:
            return paths
        # A factor that oscillates is another in each draw, so each row gets a table of its own.
        rows["antenna"], points = np.arange(len(rows)), self.antennas + unit[:, None, :3] * self.location_error
        tables = tabulate_finely(self.factors, self.guide, points.reshape(-1, 3), 1 / rows["per_metre"], self.stretch)
        return paths._replace(factors=tables)

    def perturbed(self, shifts: Floats, n_eff_errors: Floats) -> Paths:
        """Rows for each of the user's `shifts` (draws, 3) and errors in n_eff. All share the nominal factors."""
        paths = aimed(self.guide, (self.antennas + shifts[:, None]).reshape(-1, 3), self.boxes)
        paths.rows["n_eff"] += n_eff_errors.repeat(self.size)
        paths.rows["antenna"] %= self.size
        return paths._replace(factors=self.nominal.factors)

    def response(self, x: Floats) -> Complexes:
        """a(x) at the stated place and the carrier, shaped (antennas, len(x))."""
        if self.table is None:
            parts = parts_of(self._unfactored, x)
            a = parts[::2] + 1j * parts[1::2]
            return np.asarray(a * self.factor(x, self.antennas) if self.factors else a)
        a = self.table.coefficients[self.table.nearest(x)].T
        if not self.table_is_guided:
            a = a * guided(self.guide, x)
        for low, high, share in self.nominal.shadows.transpose(1, 2, 0)[..., None]:
            a = a * np.where((low < x) & (x < high), share, 1)
        return np.asarray(a)

    def factor(self, x: Floats, antennas: Floats) -> Complexes:
        """The exact factor (..., antennas, pinches), for `x` (..., pinches) and `antennas` (..., antennas, 3)."""
        pinch, antenna = ends_of_paths(self.guide, np.nan_to_num(x), antennas)
        return np.asarray(self.factors.between(self.guide, pinch, antenna, self.guide.wavelength))

    def channels_by_waves(self, antennas: Floats, positions: Floats, amplitudes: Floats) -> Complexes:
        """`channels` for pinches of these `amplitudes` that delay or reflect the wave."""
        forward, backward, _, _ = waves(self.guide, positions, amplitudes)
        h = self.channels(antennas, positions, forward)
        return h + self.mirrored().channels(antennas, positions, backward) if self.guide.reflection else h

    def channels(self, antennas: Floats, positions: Floats, weights: Floats | Complexes) -> Complexes:
        """Σ weight·a(x), shaped (batch, antennas), for `antennas` (batch, antennas, 3).

        `positions` are (batch, pinches), with NaN past a row's last. `weights` are like them, or one row for all.
        """
        if self.table is not None:
            rows = zip(antennas, positions, np.broadcast_to(weights, positions.shape), strict=True)
            return np.array([self.at(at).response(x[~np.isnan(x)]) @ own[~np.isnan(x)] for at, x, own in rows])
        shares = weights[:, None] * (self.factor(positions, antennas) if self.factors else 1.0)
        return _weighted_sums(self.guide, antennas, self.boxes, positions, np.ascontiguousarray(shares, complex))

    def table_rows(self, x: Floats) -> Complexes:
        """A channel table's a(x), with a row for each antenna and draw of n_eff, so that ‖h‖² is the mean gain."""
        a = self.response(x)
        if self.table is None or not self.n_eff_error:
            return a
        draws = block_size(min(_TABLE_DRAWS, _MOST_TABLE_ENTRIES / self.table.coefficients.size))
        turns = np.exp(-2j * np.pi * self.n_eff_error / self.guide.wavelength * np.outer(unit_draws(draws)[:, 4], x))
        return np.asarray((turns[:, None] / np.sqrt(draws) * a).reshape(-1, len(x)))

    def tabulate(self, paths: Paths, x: Floats, columns: int, scale: float) -> Singles:
        """a(x) for a search, as (2·rows, columns) with zeros past len(x). From `paths`, or `scale` times a table."""
        if self.table is None:
            parts = np.zeros((2 * len(paths.rows), columns), np.float32)
            respond(paths, x, parts)
            return parts
        a = self.table_rows(x) * scale
        parts = np.zeros((2 * len(a), columns), np.float32)
        parts[::2, : len(x)], parts[1::2, : len(x)] = a.real, a.imag
        return parts

    def path_bytes(self, draws: int) -> int:
        """The memory that `paths(draws)` takes."""
        return (ROW.itemsize + 24 * len(self.boxes)) * len(self.antennas) * (draws if self._needs_draws else 1)

    def between(self, low: float, high: float) -> "Link":
        """The same link for pinches from `low` to `high`, without the obstacles that cannot shade them."""
        margin, reach = WIDEST_DRAW * self.position_error, WIDEST_DRAW * np.array(self.location_error)
        ends = point_on(self.guide, np.array([low - margin, high + margin]))
        points = np.concatenate([ends, self.antennas - reach, self.antennas + reach])
        inside = (self.boxes[:, :3] <= points.max(axis=0)) & (self.boxes[:, 3:6] >= points.min(axis=0))
        return replace(self, boxes=self.boxes[inside.all(axis=1)], stretch=(low, high))


_after_antennas = attrgetter(*[field.name for field in fields(Link)][2:])  # `replace` is too slow for every drop


@kernel
def _weighted_sums(guide: Guide, antennas: Floats, boxes: Floats, positions: Floats, weights: Complexes) -> Complexes:
    """`weights` are (batch, antennas, pinches), where one entry may stand for all on either of the first two axes."""
    batch, rows = antennas.shape[:2]
    paths, a = blank_paths(rows, len(boxes)), np.empty((2 * rows, positions.shape[1]))
    h = np.empty((batch, rows), np.complex128)
    for b in range(batch):
        count = positions.shape[1]
        while np.isnan(positions[b, count - 1]):
            count -= 1
        aim(guide, antennas[b], boxes, paths)
        respond(paths, positions[b, :count], a)
        for m in range(rows):
            own, total = weights[min(b, len(weights) - 1), min(m, weights.shape[1] - 1)], 0j
            for n in range(count):
                total += own[n] * complex(a[2 * m, n], a[2 * m + 1, n])
            h[b, m] = total
    return h


def mean_gain(link: Link, x: Floats, amplitudes: Floats, draws: int) -> float:
    """The mean ‖Σ α·a‖² of pinches at `x`, over `draws` of the user's place, the frequency and n_eff.

    Independent position errors give E‖Σ α·a‖² = ‖Σ α·E a‖² + Σ α²·u in closed form, where u is the variance of a(x).
    """
    weights = amplitudes * delays_of(link.guide, len(x)) if link.guide.through_phase else amplitudes
    if link.table is not None:
        return float(np.linalg.norm(link.table_rows(x) @ weights) ** 2)
    near = link.between(x.min(), x.max())
    paths = near.coherent(draws)
    step = max(_ENTRIES_AT_A_TIME // len(paths.rows), _LEAST_PINCHES_AT_A_TIME)
    h = np.zeros(2 * len(paths.rows), weights.dtype)
    for start in range(0, len(x), step):
        h += np.einsum("pn,n->p", parts_of(paths, x[start : start + step]), weights[start : start + step])
    coherent = (abs(h[::2] + 1j * h[1::2]) ** 2).sum()
    return float(coherent + (amplitudes**2 @ incoherent_powers(near, x) if link.position_error else 0.0))


def incoherent_powers(link: Link, x: Floats) -> Floats:
    """u for each pinch, summed over the antennas."""
    return np.asarray((parts_of(link.incoherent(), x) ** 2).sum(axis=0))


def fragility(link: Link, x: Floats, amplitudes: Floats | None = None) -> dict[str, float]:
    """The `location_error`, `bandwidth`, `n_eff_error` and `position_error` that each alone cost 1 dB of mean SNR.

    `through_phase_deg` is by how much all pinches' through phase may be off, in either direction, for that loss.
    The loss is against the ideal link. A figure is infinite if no error up to a third of the distance, no band up to
    the carrier, or no error in n_eff up to 1 costs that much. Of a large array, an even sample of antennas is used.
    `amplitudes` has one α a pinch; by default they are those of the guide's model.
    """
    sample = np.linspace(0, link.size - 1, min(link.size, _FRAGILITY_ANTENNAS)).round().astype(int)
    ideal = replace(link.at(link.antennas[sample]), location_error=(0.0, 0.0, 0.0), bandwidth=0.0)
    ideal, guide = replace(ideal, n_eff_error=0.0, position_error=0.0), link.guide
    x, alpha = np.array(x, float), amplitudes_of(guide, len(x)) if amplitudes is None else np.array(amplitudes, float)
    floor = _ONE_DB_DOWN * mean_gain(ideal, x, alpha, _FEW_DRAWS)
    distance = float(np.linalg.norm(point_on(guide, x) - ideal.antennas[:, None], axis=2).min())
    draws = _MANY_DRAWS if len(sample) * len(x) <= _MOST_PATHS else _FEW_DRAWS

    def fails(draws: int = _FEW_DRAWS, **error: Any) -> bool:
        return mean_gain(replace(ideal, **error), x, alpha, draws) < floor

    def fails_off_by(degrees: float) -> bool:
        phases = guide.through_phase + np.radians([-degrees, degrees])
        return any(fails(guide=guide._replace(through_phase=phase)) for phase in phases.tolist())

    small = guide.wavelength / 100  # a path this much longer costs far less than 1 dB
    return {
        "location_error": _least(lambda error: fails(draws, location_error=(error,) * 3), small, distance / 3),
        "bandwidth": _least(lambda band: fails(bandwidth=band), 1e3, SPEED_OF_LIGHT / guide.wavelength),
        "n_eff_error": _least(lambda error: fails(n_eff_error=error), small / max(np.ptp(x), guide.wavelength), 1.0),
        "position_error": _least(lambda error: fails(position_error=error), small / (guide.n_eff + 1), distance / 3),
        "through_phase_deg": _least(fails_off_by, 1 / len(x), 180.0),
    }


def _least(fails: Callable[[float], bool], low: float, most: float) -> float:
    """The least value that fails, to half a percent."""
    while not fails(high := min(3 * low, most)):
        if high == most:
            return math.inf
        low = high
    while high > 1.005 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if fails(middle) else (middle, high)
    return high
