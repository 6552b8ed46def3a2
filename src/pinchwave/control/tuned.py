"""The Result of a tuning run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from pinchwave._types import Floats
from pinchwave.pipeline.assessing import assess, first_of
from pinchwave.pipeline.result import Result
from pinchwave.scenario import Scenario
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .reports import Report
from .tuner import Tuner
from .unknowns import FAINT, OFFSETS, Unknowns


@dataclass(frozen=True, eq=False, kw_only=True)
class Tuned(Result):
    """A Result whose `snr_db` is the mean credible report at `positions`. Its channels are the fitted model's."""

    history: tuple[Report, ...] = ()
    """Every report in order, as (positions, snr_db)."""
    _designs: tuple[tuple[int, Floats], ...] = ()
    """The start and each later design, as (the number of reports that it rests on, positions)."""


def tuned(
    scenario: Scenario, unknowns: Unknowns, tuner: Tuner, x: Floats, snr_db: float, history: Sequence[Report]
) -> Tuned:
    """The result of the placement `x`, under the fitted errors and the noise power that gives its reported SNR."""
    errors = tuner.errors
    link, measured = unknowns.link_with(errors), not math.isnan(snr_db)
    strength = max(float(unknowns.strength(errors, x[None])[0]), FAINT)
    noise_dbm = scenario.power_dbm + 20 * math.log10(strength) - snr_db if measured else scenario.noise_dbm
    certain = {"n_eff": link.guide.n_eff, "n_eff_error": 0.0, "position_error": 0.0, "pinches": len(x)}
    guide = scenario.waveguide[0].model_copy(update=certain)
    user = scenario.user[0].model_copy(update={"location_error": (0.0, 0.0, 0.0)})
    problem = Problem.of(scenario.model_copy(update={"waveguide": (guide,), "user": (user,), "noise_dbm": noise_dbm}))
    placed = Placements((x + errors[OFFSETS])[None], False, unknowns.amplitudes[None])
    result = first_of(assess([problem], link.antennas[None], placed, np.asarray)[0], problem)
    values = {field.name: getattr(result, field.name) for field in fields(result)}
    if not measured:
        values |= {"rate": math.nan, "value": math.nan, "user_rates": np.full(1, math.nan)}
    values |= {"method": "tune", "positions": x.copy(), "snr_db": snr_db}
    return Tuned(**values, history=tuple(history), _designs=tuple(tuner.designs))
