"""A straight waveguide and the rules for its pinches."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from .constants import MAX_COORDINATE, MAX_LENGTH, MAX_PINCHES, MAX_SEGMENTS, MAX_SITES, SLACK, SPEED_OF_LIGHT
from .errors import ScenarioError, warn, within
from .hardware import REPLACED_KEYS, Pinch, Rod
from .keys import About, Description, Slider
from .pattern import Beam, FarField, pattern_of
from .units import Db, DbPerMetre, Metres, Number, Point, Whole, Words, listed, metres, scalar, whole

_PASSIVITY_SLACK = 1e-6  # for phases that were rounded
_PROPORTIONAL_SHARE = 0.9  # identical pinches can radiate all the power only if the first one does
_NEAR_INDEX = 0.05  # a measured n_eff lies this near the rod's; further off, it is another guide's


class Step(Description):
    """Sites at 0, step, 2·step and so on."""

    step: Annotated[Metres, About("Step between sites", format=1)] = Field(ge=1e-7)


def _pinches(value: Any) -> int | Literal["auto"]:
    value = scalar(value)
    if isinstance(value, str) and value.strip().isalpha():
        if value.strip().lower() == "auto":
            return "auto"
        raise ValueError(f'cannot read {value!r}; write a whole number or "auto"')
    count = whole(value)
    if not 1 <= count <= MAX_PINCHES:
        raise ValueError(f"{count} is out of range; the limit is 1 to {MAX_PINCHES:,}")
    return count


def _sites(value: Any) -> tuple[float, ...] | Step:
    if isinstance(value, Step):
        return value
    if isinstance(value, Mapping):
        return Step(**value)
    sites = sorted(map(metres, listed(value, "[0.5, 1.0, 1.5] or { step = 0.5 }")))
    if not sites:
        raise ValueError("is empty; list some positions or remove the key")
    for left, right in pairwise(sites):
        if right - left < 10 * SLACK:
            raise ValueError(f"{left:g} is listed twice; remove one")
    return tuple(sites)


def _zones(value: Any) -> list[tuple[float, float]]:
    zones = []
    for zone in listed(value, "[[from, to]]", depth=2):
        ends = [metres(end) for end in listed(zone, "[[from, to]], with two pairs of brackets")]
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise ValueError(f"{zone} is not a zone; write [from, to] with from below to")
        zones.append((ends[0], ends[1]))
    return zones


class Waveguide(Description):
    """A straight dielectric waveguide, and the rules for its pinches.

    Give `length` and `height`, or `feed` and `end`; all four are filled in. Pinch n, counted from the feed, radiates
    the amplitude α_n:

        equal           α_n² = radiated/N
        proportional    α_n² = (1 − q)·q^(n−1), with q = (1 − radiated)^(1/N)    (arXiv:2511.19133)
        adjustable      the search chooses α_n ≥ 0, with Σ α_n² = radiated       (arXiv:2507.02348)

    Args:
        length: In metres. The guide then runs along x from [0, 0, height].
        height: In metres.
        feed: The point [x, y, z] in metres at which the signal enters. Positions are measured from it.
        end: The other end, [x, y, z] in metres.
        n_eff: The effective refractive index: the wavelength in the guide is λ/n_eff.
        group_index: The speed of light over that of a pulse in the guide, which matters over a band; n_eff by default.
        rod: `{"diameter": …, "permittivity": …, "loss_tangent": …}` of a round rod in air. A Scenario works out n_eff,
            group_index and attenuation_db_per_m from it at the carrier, but for those that are given.
        pinches: Their number N, or "auto" to have it chosen.
        min_spacing: The least metres between neighbours, or wavelengths like "lambda/2", which then follow the
            carrier. A Scenario fills in half a wavelength.
        attenuation_db_per_m: The loss along the guide; 0 by default.
        keep_out: Zones without pinches, in metres from the feed, shaped (zones, 2). A zone's own ends are allowed.
        sites: The only allowed positions, in metres from the feed, shaped (sites,). `{"step": …}` gives even sites
            from 0, in metres or wavelengths.
        radiation: "equal" (the default), "proportional" for identical pinches, or "adjustable".
        radiated: The share of the power that the pinches radiate together; 1 by default, or 0.9 if proportional.
        pattern: Each pinch's radiation pattern, as `{"gain_dbi": 10, "tilt_deg": 60}`, or from HFSS or CST as
            `{"file": "pinch.ffd", "along": "+z", "facing": "+x"}`. Isotropic by default.
        facing: The side of the guide on which the pinches sit, for their `pattern`; [0, 0, -1] by default.
        through_phase_deg: By how much each pinch delays the wave that passes it; 0 by default.
        reflection_db: The share of the power that each pinch reflects, such as -26. None by default.
        reflection_phase_deg: The delay of that reflection; `through_phase_deg` + 90 by default.
        pinch: For `load`, `{"file": …, "bare": …}`: Touchstone files of the guide with one pinch midway, and without.
            A Scenario works out the radiation, the through phase and the reflection from them at the carrier.
        n_eff_error: The standard deviation of the true `n_eff`.
        position_error: The standard deviation of each pinch's true place along the guide, in metres.
        segments: The number of equal guides that it is cut into, each with a feed and N pinches (arXiv:2509.10666).

    Examples:
        >>> pw.Waveguide(length=20, height="400 cm", n_eff=1.4, pinches=16).end
        (20.0, 0.0, 4.0)
    """

    length: Annotated[Metres, About("Guide's length", format=1)] = Field(math.nan, gt=0, le=MAX_LENGTH)
    height: Annotated[Metres, About("Guide's height", format=1, in_channel_table=True)] = Field(
        math.nan, ge=-MAX_COORDINATE, le=MAX_COORDINATE
    )
    feed: Point = (0.0, 0.0, 0.0)
    end: Point = (0.0, 0.0, 0.0)
    n_eff: Annotated[Number, About("Effective index", format=1)] = Field(math.nan, gt=0, le=100)
    group_index: Annotated[Number, About("Group index")] = Field(math.nan, gt=0, le=100)
    rod: Rod | None = None
    pinches: Annotated[
        int | Literal["auto"], PlainValidator(_pinches), About("Pinches", format=1, slider=Slider(1, 64, 1))
    ]
    min_spacing: Annotated[Metres, About("Least spacing", format=1)] = Field(math.nan, ge=0, le=MAX_LENGTH)
    attenuation_db_per_m: Annotated[DbPerMetre, About("Attenuation", format=1, slider=Slider(0, 2, 0.02))] = Field(
        0.0, ge=0, le=1000
    )
    keep_out: Annotated[tuple[tuple[float, float], ...], BeforeValidator(_zones)] = ()
    sites: Annotated[tuple[float, ...] | Step | None, PlainValidator(_sites)] = None
    radiation: Annotated[str, Words("equal", "proportional", "adjustable")] = "equal"
    radiated: Annotated[Number, About("Share of the power that is radiated")] = Field(1.0, gt=0, le=1)
    pattern: Annotated[Beam | FarField | None, PlainValidator(pattern_of)] = None
    facing: Point = (0.0, 0.0, -1.0)
    through_phase_deg: Annotated[Number, About("Through phase (°)", slider=Slider(0, 45, 1))] = Field(
        0.0, ge=-360, le=360
    )
    reflection_db: Annotated[Db | None, About("Reflection")] = Field(None, ge=-300, lt=0)
    reflection_phase_deg: Annotated[Number | None, About("Phase of the reflection (°)")] = Field(None, ge=-720, le=720)
    pinch: Pinch | None = None
    n_eff_error: Annotated[Number, About("Error in the effective index")] = Field(0.0, ge=0, le=1)
    position_error: Annotated[Metres, About("Error in the pinches' places")] = Field(0.0, ge=0, le=1)
    segments: Annotated[Whole, About("Segments")] = Field(1, ge=1, le=MAX_SEGMENTS)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = self.model_fields_set & {"length", "height", "feed", "end"}
        if given == {"length", "height"}:
            self._derive(feed=(0.0, 0.0, self.height), end=(self.length, 0.0, self.height))
        elif given == {"feed", "end"}:
            self._derive(length=math.dist(self.feed, self.end), height=self.feed[2])
            if not 0 < self.length <= MAX_LENGTH:
                cause = f"is {self.length:g} m from the feed; the limit is above 0 and at most {MAX_LENGTH:g} m"
                raise ScenarioError(cause, "end")
        else:
            has = " and ".join(sorted(given)) or "no geometry"
            raise ScenarioError(f"has {has}; give either length and height, or feed and end")
        if self.radiation == "proportional" and not self.model_fields_set & {"radiated", "pinch"}:
            self._derive(radiated=_PROPORTIONAL_SHARE)
        if (self.pattern or "facing" in self.model_fields_set) and not any(self._side):
            raise ScenarioError(f"{list(self.facing)} does not point away from the guide; give a side of it", "facing")
        self._check_sources()
        self._check_on_guide()
        self._check_passive()
        return self

    @property
    def _reflection_key(self) -> str:
        """The key by which the user stated the reflection, for an error to name."""
        return "pinch" if self.pinch else "reflection_db"

    @property
    def _side(self) -> tuple[float, ...]:
        """The unit vector of `facing`, at right angles to the guide. Zero if there is none."""
        axis = np.subtract(self.end, self.feed) / self.length
        across = self.facing - axis * (axis @ self.facing)
        size = math.hypot(*across)
        return tuple((across / size).tolist()) if size > SLACK * math.hypot(*self.facing) else (0.0, 0.0, 0.0)

    def _check_sources(self) -> None:
        if self.rod is None and "n_eff" not in self.model_fields_set:
            raise ScenarioError("is missing; add it, or a rod (`pinchwave example` shows every key)", "n_eff")
        if self.pinch and (clashes := self.model_fields_set.intersection(REPLACED_KEYS)):
            raise ScenarioError("follows from the files of pinch; remove one of the two", min(clashes))
        if self.pinch and self.pinches == "auto":
            raise ScenarioError('"auto" cannot go with the files of pinch; give a number, or sweep it', "pinches")

    def _at_carrier(self, frequency: float, where: str) -> Self:
        """A copy with all that follows from the carrier worked out. Errors name this table `where`."""
        wavelength = SPEED_OF_LIGHT / frequency
        guide = self._at(wavelength, where).model_copy()
        keys: dict[str, Any] = self.rod.keys_at(frequency) if self.rod else {"group_index": self.n_eff}
        if self.rod and (doubt := self.rod.doubt_at(frequency)):
            warn(doubt, f"{where}.rod")
        if self.rod and "n_eff" in self.model_fields_set and abs(self.n_eff - keys["n_eff"]) > _NEAR_INDEX:
            doubt = f"{self.n_eff:g} is used, but the rod has {keys['n_eff']:.4g}; remove n_eff to use the rod's"
            warn(doubt, f"{where}.n_eff")
        with within(f"{where}.pinch"):
            keys |= self.pinch.keys_at(frequency, int(self.pinches)) if self.pinch else {}
        keys["min_spacing"] = wavelength / 2
        guide._derive(**{key: value for key, value in keys.items() if key not in self.model_fields_set})
        if isinstance(self.pattern, FarField):
            guide._derive(pattern=self.pattern.at_carrier(frequency, f"{where}.pattern"))
        return guide

    def _check_passive(self) -> None:
        """A symmetric two-port gives no power if |r ± t| ≤ 1. The pinch that radiates least comes nearest to that."""
        if self.reflection_phase_deg is None or self.pinch:  # files have their own check, which allows for noise
            return
        if self.reflection_db is None:
            raise ScenarioError("needs reflection_db; add it or remove this key", "reflection_phase_deg")
        taken = 0.0
        if self.pinches != "auto" and self.radiation != "adjustable":
            shares = self.radiated / self.pinches, 1 - (1 - self.radiated) ** (1 / self.pinches)
            taken = shares[self.radiation == "proportional"]
        r, turn = 10 ** (self.reflection_db / 20), math.radians(self.reflection_phase_deg - self.through_phase_deg)
        t = math.sqrt((1 - r * r) * (1 - taken))
        if (gain := r * r + t * t + 2 * r * t * abs(math.cos(turn))) > 1 + _PASSIVITY_SLACK:
            cause = f"makes a pinch that is not passive: it can give {gain:.4f} times the power that it gets"
            raise ScenarioError(f"{cause}; bring it nearer to through_phase_deg ± 90", "reflection_phase_deg")

    def _check_on_guide(self) -> None:
        mend = f"off the guide; give metres from the feed, 0 to {self.length:g}"
        for low, high in self.keep_out:
            if high < 0 or low > self.length:
                raise ScenarioError(f"[{low:g}, {high:g}] is {mend}", "keep_out")
        if isinstance(self.sites, tuple):
            for site in self.sites[0], self.sites[-1]:
                if not -SLACK <= site <= self.length + SLACK:
                    raise ScenarioError(f"{site:g} is {mend}", "sites")
        elif self.sites is not None and self.length / self.sites.step >= MAX_SITES:
            raise ScenarioError(f"makes more than the limit of {MAX_SITES:,} sites; take a longer step", "sites.step")
