"""The link to tune, with the errors that tuning must find.

A vector of *errors* holds the user's shift on three axes in metres, the error in n_eff, and then each pinch's offset
from its commanded place in metres. An offset belongs to the pinch, counted from the feed, wherever the pinch goes.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.channel.guide import ADJUSTABLE, EQUAL, amplitudes_of, delays_of
from pinchwave.channel.link import Link
from pinchwave.lattice.ordered import with_count
from pinchwave.scenario import Scenario
from pinchwave.search.link.routes import optimal
from pinchwave.search.problem import require_one_link

SHIFT, N_EFF, OFFSETS = slice(0, 3), 3, slice(4, None)
FAINT = 1e-30  # an amplitude that stands for 0 where one is divided by it
_STEP = 1e-8  # of the finite differences, in metres or in n_eff: far below a wavelength, and far above rounding


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The stated link, taken as certain, and the standard deviations of its errors."""

    link: Link
    deviations: Floats  # (4): of the shift and of n_eff
    position_error: float
    amplitudes: Floats

    @classmethod
    def of(cls, link: Link) -> "Unknowns":
        """The unknowns of a link with a fixed number of pinches."""
        certain = replace(link, location_error=(0.0, 0.0, 0.0), n_eff_error=0.0, position_error=0.0)
        deviations = np.array([*link.location_error, link.n_eff_error])
        return cls(certain, deviations, link.position_error, amplitudes_of(link.guide, link.guide.pinches))

    @cached_property
    def weights(self) -> Complexes:
        """Each pinch's α, with the through phase before it."""
        return np.asarray(self.amplitudes * delays_of(self.link.guide, len(self.amplitudes)))

    @property
    def radian(self) -> float:
        """The metres of guide in which the phase turns by one radian."""
        return self.link.guide.wavelength / (2 * np.pi * self.link.guide.n_eff)

    def link_with(self, errors: Floats) -> Link:
        """The link with this shift and this error in n_eff."""
        guide = self.link.guide._replace(n_eff=self.link.guide.n_eff + float(errors[N_EFF]))
        return replace(self.link, guide=guide, antennas=self.link.antennas + errors[SHIFT])

    def terms(self, link: Link, x: Floats) -> Complexes:
        """α_n·a(x_n) for true places `x` (placements, pinches), shaped (antennas, placements, pinches)."""
        return np.asarray(link.response(x.ravel()).reshape(-1, *x.shape) * self.weights)

    def strength(self, errors: Floats, positions: Floats) -> Floats:
        """‖h‖ for each of the commanded `positions` (placements, pinches)."""
        h = self.terms(self.link_with(errors), positions + errors[OFFSETS]).sum(axis=2)
        return np.asarray(np.linalg.norm(h, axis=0))

    def strength_and_slopes(self, errors: Floats, positions: Floats) -> tuple[Floats, Floats]:
        """‖h‖, and its derivatives (placements, errors) by finite differences, which hold for any channel."""
        link, x = self.link_with(errors), positions + errors[OFFSETS]
        terms = self.terms(link, x)
        h = terms.sum(axis=2)
        strength = np.linalg.norm(h, axis=0)
        shifted = link.at((link.antennas + _STEP * np.eye(3)[:, None]).reshape(-1, 3))
        slower = self.link_with(errors + _STEP * (np.arange(len(errors)) == N_EFF))
        others = [other.response(x.ravel()).reshape(-1, *x.shape) @ self.weights for other in (shifted, slower)]
        by_link = np.linalg.norm(np.vstack(others).reshape(4, *h.shape), axis=1) - strength
        by_offset = np.einsum("ap,apn->pn", h.conj() / np.maximum(strength, FAINT), self.terms(link, x + _STEP) - terms)
        return strength, np.column_stack([by_link.T, by_offset.real]) / _STEP


def tunable(scenario: Scenario) -> tuple[Link, Floats]:
    """The link to tune, and the design for its stated errors.

    A rig is told positions alone. So adjustable pinches radiate equally, and "auto" keeps that design's number.
    """
    require_one_link(
        scenario,
        "tune",
        ("bandwidth", scenario.bandwidth > 0, "models reports at the carrier; remove the key"),
        ("fading", scenario.fading is not None, "needs a channel that stays the same; remove the table"),
        ("objective", scenario.objective not in ("sum_rate", "min_rate"), "maximises the reported SNR; remove the key"),
    )
    link = Link.of(scenario)
    if link.guide.radiation == ADJUSTABLE:
        link = replace(link, guide=link.guide._replace(radiation=EQUAL))
    start = optimal(link, link.antennas[None])[0]
    start = start[~np.isnan(start)]
    return replace(link, guide=with_count(link.guide, len(start))) if link.guide.auto else link, start
