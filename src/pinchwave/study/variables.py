"""The one table of a study's variables. The Dataset, the estimate of its size and the results files all follow it.

To keep one more field of `Result` in studies, add a row to `VARIABLES`.
"""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from pinchwave.channel.randomness import Randomness
from pinchwave.scenario import Objective, Scenario, ScenarioError

from .measures import MEASURES


class Variable(NamedTuple):
    """An array over the method, the swept keys and the drop. A bound's is the same for all methods, so it has none."""

    name: str
    unit: str  # empty where it has none, or that of the objective
    last: tuple[str, ...] = ()  # a further dimension, if there is one
    column: str = ""  # with a further dimension, CSV has the columns <column>_0, <column>_1, …
    of_bound: bool = False
    applies: Callable[[Scenario], bool] = lambda scenario: True
    field: str = ""  # of `Result`, if it has another name there
    format: int = 1  # the first format of results files that has it


def is_no_rate(scenario: Scenario) -> bool:
    """Whether the objective is a built-in one that is no rate, and so has a `value` and a bound in its own unit."""
    return isinstance(scenario.objective, str) and scenario.objective in MEASURES


def saves_power(scenario: Scenario) -> bool:
    """Whether the objective may leave power unused."""
    return scenario.objective in ("min_power", "energy_efficiency")


def is_random(scenario: Scenario) -> bool:
    """Whether the figures are means over draws."""
    return bool(Randomness.of(scenario))


def has_targets(scenario: Scenario) -> bool:
    """Whether some user has a `target_rate`."""
    return any(user.target_rate for user in scenario.user)


def has_constraints(scenario: Scenario) -> bool:
    """Whether the objective is a user's own, with constraints."""
    return isinstance(scenario.objective, Objective) and bool(scenario.objective.constraints)


def has_outage(scenario: Scenario) -> bool:
    """Whether a user may miss its target by chance, or that chance is the objective."""
    by_chance = has_targets(scenario) and is_random(scenario) and not callable(scenario.objective)
    return by_chance or scenario.objective == "outage"


def _has_samples(scenario: Scenario) -> bool:
    """Format 1 has one link's rate under location error and bandwidth, and such a study keeps its variables."""
    random = Randomness.of(scenario)
    plain_link = scenario._feeds == len(scenario.user) == 1 and scenario.objective in ("sum_rate", "min_rate")
    beyond_format_1 = random.fades or any(random.n_eff_errors + random.position_errors) or not plain_link
    return has_outage(scenario) or (bool(random) and beyond_format_1)


def _has_unequal_amplitudes(scenario: Scenario) -> bool:
    return any(guide.radiation != "equal" for guide in scenario.waveguide)


def _has_open_counts(scenario: Scenario) -> bool:
    """Whether the scenario alone does not tell which positions are on which guide."""
    return len(scenario.waveguide) > 1 and any(guide.pinches == "auto" for guide in scenario.waveguide)


# In the order of the columns of a CSV file. Where the objective is a rate, `value` equals `rate` and is left out.
VARIABLES = {
    variable.name: variable
    for variable in (
        Variable("snr_db", "dB"),
        Variable("rate", "bit/s/Hz"),
        Variable("value", "", applies=lambda scenario: callable(scenario.objective) or is_no_rate(scenario)),
        Variable("feasible", "", applies=lambda scenario: has_targets(scenario) or has_constraints(scenario), format=2),
        Variable("power_used_dbm", "dBm", applies=saves_power, field="power_dbm", format=2),
        Variable("bound_snr_db", "dB", of_bound=True, applies=lambda scenario: not is_no_rate(scenario)),
        Variable("bound_rate", "bit/s/Hz", of_bound=True, applies=lambda scenario: not is_no_rate(scenario)),
        Variable("bound_value", "", of_bound=True, applies=is_no_rate, format=2),
        Variable("user_rates", "bit/s/Hz", ("user",), "user_rate", applies=lambda scenario: len(scenario.user) > 1),
        Variable("outage", "", ("user",), "outage", applies=has_outage, format=2),
        Variable("samples", "", ("sample",), "sample", applies=_has_samples, field="_samples", format=2),
        Variable("positions", "m", ("pinch",), "position"),
        Variable("amplitudes", "", ("pinch",), "amplitude", applies=_has_unequal_amplitudes, format=2),
        Variable("waveguide", "", ("pinch",), "waveguide", applies=_has_open_counts, format=2),
        Variable("slot", "", ("pinch",), "slot", applies=lambda scenario: scenario.placement == "per_slot", format=2),
    )
}


def own_arrays(scenario: Scenario) -> dict[str, tuple[str, str]]:
    """An Objective's variables and constraints: for each name in a study's result, the Result's field and key."""
    arrays: dict[str, tuple[str, str]] = {}
    for field in ("variables", "constraints") if isinstance(scenario.objective, Objective) else ():
        for key in getattr(scenario.objective, field):
            if (name := f"{field[:-1]}_{storable(key)}") in arrays:
                cause = f"{arrays[name][1]!r} and {key!r} would both be stored as {name}; rename one in ASCII letters"
                raise ScenarioError(cause, f"Objective.{field}")
            arrays[name] = field, key
    return arrays


def storable(name: str) -> str:
    """A user's name in the characters that every kind of results file takes."""
    return re.sub(r"[^A-Za-z0-9]", "_", name)


def variable_named(name: str, axes: int = 0) -> Variable:
    """A row of `VARIABLES`, or the like for one of `own_arrays` that has so many axes of its own."""
    return VARIABLES.get(name) or Variable(name, "", tuple(f"{name}_axis_{n}" for n in range(axes)), format=3)


def variables_of(scenarios: Collection[Scenario], positions: bool) -> list[Variable]:
    """The variables of a study over these scenarios, with those that its bound would have."""
    asked = (variable for variable in VARIABLES.values() if positions or variable.last != ("pinch",))
    return [variable for variable in asked if any(map(variable.applies, scenarios))]


def pinch_count(scenario: Scenario, if_auto: int) -> int:
    """The length of a result's `positions`, with `if_auto` pinches wherever the search chooses their number."""
    placed = sum((if_auto if g.pinches == "auto" else g.pinches) * g.segments for g in scenario.waveguide)
    return placed * (len(scenario.user) if scenario.placement == "per_slot" else 1)
