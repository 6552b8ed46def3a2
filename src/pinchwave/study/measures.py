"""The quantity that methods are compared by: its name and unit, and its values and means in a study's result."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pinchwave.scenario import Scenario
from pinchwave.scenario.own_function import name_of_function

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

_ARRAYS = ["fixed-array", "central-array"]  # no placements, so the bound says nothing about them
_TOLERANCE = 1e-6  # to which a user's constraints hold
_ROUNDING = 0.01  # bit/s/Hz for each user, which a spreadsheet's two decimals keep


class Measure(NamedTuple):
    """A quantity that methods are compared by."""

    name: str
    unit: str  # empty for a chance, and for a user's own objective
    lower_is_better: bool = False

    @property
    def label(self) -> str:
        """The name with the unit."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def gap_unit(self) -> str:
        """The unit of a difference between two values."""
        return "dB" if self.unit == "dBm" else self.unit

    @property
    def bound(self) -> str:
        """What its bound is called."""
        return "lower bound" if self.lower_is_better else "upper bound"


RATE, SUM_RATE, WEIGHTED_RATE, MIN_RATE = (
    Measure(name, "bit/s/Hz") for name in ("rate", "sum rate", "weighted sum rate", "minimum rate")
)
OUTAGE = Measure("outage", "", lower_is_better=True)
TRUSTED_OUTAGE = 0.01  # down to which the draws give an outage to within 10%
# The built-in objectives that are no rate.
MEASURES = {
    "min_power": Measure("required power", "dBm", lower_is_better=True),
    "energy_efficiency": Measure("energy efficiency", "bit/s/Hz/W"),
    "outage": OUTAGE,
}


def rate_measure_of(scenario: Scenario) -> Measure:
    """What `Result.rate` is in this scenario."""
    from pinchwave.objectives.schemes import scheme_of  # here, since reading results needs no compiler

    if len(scenario.user) == 1:
        return RATE
    if scenario.objective == "min_rate" or scheme_of(scenario).common_stream:
        return MIN_RATE
    return SUM_RATE if all(user.weight == 1 for user in scenario.user) else WEIGHTED_RATE


def measure_of(scenario: Scenario) -> Measure:
    """What `Result.value` is in this scenario."""
    if callable(scenario.objective):
        return Measure(name_of_function(scenario.objective), "")
    return MEASURES.get(scenario.objective) or rate_measure_of(scenario)


def measure_in(results: "Dataset") -> Measure:
    """What `objective_in` holds. A CSV file does not state which rate it holds, but the users' rates show it."""
    if "value" in results:
        swept = "objective" in results.coords
        name = str(results["objective"].values.flat[0] if swept else results.attrs.get("objective", "value"))
        own = name not in MEASURES or bool(results["rate"].isnull().all())
        return Measure(name, "") if own else MEASURES[name]
    return _rate_measure_in(results)


def pooled_measure_in(results: "Dataset") -> Measure:
    """What `samples_in` holds."""
    return _rate_measure_in(results) if measure_in(results) == OUTAGE else measure_in(results)


def _rate_measure_in(results: "Dataset") -> Measure:
    if "user_rates" not in results or "user" not in results.dims:
        return RATE
    rate, users = results["rate"], results["user_rates"]
    for measure, expected in (SUM_RATE, users.sum("user")), (MIN_RATE, users.min("user")):
        if not (abs(rate - expected) > _ROUNDING * results.sizes["user"]).any():
            return measure
    if "samples" in results and not (rate > users.min("user") + _ROUNDING).any():
        return MIN_RATE  # the mean of each draw's least rate is below the least mean
    from pinchwave.objectives.schemes import SCHEMES  # here, since reading results seldom needs the compiler

    swept = results["access"].values if "access" in results.dims else ()
    mixed = results.sizes.get("objective", 1) > 1 or any(SCHEMES[name].common_stream for name in swept)
    return Measure("sum or minimum rate", RATE.unit) if mixed else WEIGHTED_RATE


def objective_in(results: "Dataset") -> "DataArray":
    """The objective in each drop."""
    return results["value" if "value" in results else "rate"]


def samples_in(results: "Dataset") -> "DataArray":
    """Equally likely values in each drop, along `sample`: of the objective, or of the rate if that is the outage."""
    values = results["samples"] if "samples" in results else objective_in(results)
    return values if "sample" in values.dims else values.expand_dims("sample")


def worst_outage_in(results: "Dataset") -> "DataArray":
    """The outage of the worst user in each drop."""
    return results["outage"].max("user", skipna=False) if "user" in results["outage"].dims else results["outage"]


def bound_in(results: "Dataset") -> "DataArray | None":
    """The bound on the objective in each drop, if the study has one."""
    return next((results[name] for name in ("bound_value", "bound_rate") if name in results), None)


def missed_in(results: "Dataset") -> "DataArray":
    """Whether each drop was worked out and missed a target, so that means leave it out.

    Where a target is missed by chance, `outage` tells of that and every drop counts. But a least power has no meaning
    for a drop that cannot meet its targets.
    """
    by_chance = "outage" in results and measure_in(results) != MEASURES["min_power"]
    return objective_in(results).notnull() & np.logical_not(True if by_chance else results.get("feasible", True))


def missed_by_placements(results: "Dataset") -> "DataArray":
    """The drops in which no placement met the targets. Means of the bound leave them out, as those of methods do."""
    missed, ran = missed_in(results), objective_in(results).notnull()
    if "method" not in missed.dims:
        return missed
    placed = ~results["method"].isin(_ARRAYS)
    return (missed & placed).any("method") & ~(ran & ~missed & placed).any("method")


def mean_where_met(values: "DataArray", missed: "DataArray") -> "DataArray":
    """The mean over the drops that meet their targets, and NaN where none does."""
    kept = (~missed).sum("drop")
    return values.where(~missed, 0).sum("drop", skipna=False) / kept.where(kept > 0)


def missed_text(results: "Dataset") -> str:
    """How many drops miss a target, for each method over all swept values. Empty if none does."""
    missed, ran = missed_in(results), objective_in(results).notnull()
    counts = [
        f"{int(own.sum()):,} of {int(total.sum()):,} drops of {own['method'].item()}"
        for own, total in zip(missed.transpose("method", ...), ran.transpose("method", ...), strict=True)
        if own.any()
    ]
    fault = "the objective is −∞" if results["rate"].isnull().all() else "the targets are not met"
    own = [str(name) for name in results if str(name).startswith("constraint_")]
    if broken := [name for name in own if (results[name].where(missed) < -_TOLERANCE).any()]:
        fault = f"{' or '.join(broken)} is below 0"
    return f"{fault} in {', '.join(counts)}" if counts else ""
