"""What an objective's value is called in tables and figures, and its unit."""

from typing import NamedTuple

from pinchwave.scenario import Scenario
from pinchwave.scenario.own_function import name_of_function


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
