"""Which scenarios can be tuned, and where tuning starts."""

from dataclasses import replace

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.guide import ADJUSTABLE, EQUAL
from pinchwave.channel.link import Link
from pinchwave.lattice.ordered import with_count
from pinchwave.scenario import NotApplicableError, Scenario
from pinchwave.search.link.routes import optimal


def tunable(scenario: Scenario) -> tuple[Link, Floats]:
    """The link to tune, and the design for its stated errors.

    A rig is told positions alone. So adjustable pinches radiate equally, and "auto" keeps that design's number.
    """
    _refuse_others(scenario)
    link = Link.of(scenario)
    if link.guide.radiation == ADJUSTABLE:
        link = replace(link, guide=link.guide._replace(radiation=EQUAL))
    start = optimal(link, link.antennas[None])[0]
    start = start[~np.isnan(start)]
    return replace(link, guide=with_count(link.guide, len(start))) if link.guide.auto else link, start


def _refuse_others(scenario: Scenario) -> None:
    by_snr = scenario.objective in ("sum_rate", "min_rate")
    for key, refused, cause in (
        ("user", len(scenario.user) > 1, "serves one user; keep one"),
        ("waveguide", len(scenario.waveguide) > 1, "serves one guide; keep one"),
        ("waveguide[0].segments", scenario.waveguide[0].segments > 1, "serves a guide in one piece; remove the key"),
        ("user[0].channel", scenario.user[0].channel is not None, "fits the user's place; give antennas and no table"),
        ("bandwidth", scenario.bandwidth > 0, "models reports at the carrier; remove the key"),
        ("fading", scenario.fading is not None, "needs a channel that stays the same; remove the table"),
        ("objective", not by_snr, "maximises the reported SNR; remove the key"),
    ):
        if refused:
            raise NotApplicableError(f"tune {cause}", key)
