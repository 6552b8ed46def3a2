"""A whole problem as a user states it: a function, what it chooses beside the positions, and its constraints."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from .errors import ScenarioError, suggest

DOMAINS = "simplex", "ball", "phase"
AXES = "users", "antennas", "guides", "pinches"  # whose lengths a shape may name


@dataclass(frozen=True)
class Variable:
    """An array that is chosen together with the positions, such as beams, powers or a surface's phases.

    Args:
        shape: A whole number or a tuple of them, or () for one number. In place of a number, "users", "antennas",
            "guides" or "pinches" stands for the length of that axis of the trial.
        domain: `(low, high)` for real entries between two numbers; "simplex" for entries that are not negative and sum
            to 1; "ball" for complex entries with a Frobenius norm of at most 1; or "phase" for complex entries that
            each have modulus 1.

    Examples:
        >>> pw.Variable(3, "simplex")
        Variable(shape=(3,), domain='simplex')
    """

    shape: Any
    domain: Any

    def __post_init__(self) -> None:
        shape = tuple(self.shape) if isinstance(self.shape, tuple | list) else (self.shape,)
        shape = tuple(int(size) if isinstance(size, np.integer) else size for size in shape)
        if not all(size in AXES if isinstance(size, str) else type(size) is int and size > 0 for size in shape):
            mend = f"give whole numbers from 1 up as in (2, 3), or () for one number, or name {', '.join(AXES)}"
            raise ScenarioError(f"{self.shape!r:.60} is not a shape; {mend}", "Variable.shape")
        self.__dict__.update(shape=shape, domain=_checked_domain(self.domain))


def _checked_domain(domain: Any) -> str | tuple[float, float]:
    if isinstance(domain, str):
        if domain not in DOMAINS:
            raise ScenarioError(f"{domain!r} is unknown; {suggest(domain, DOMAINS)}, or (low, high)", "Variable.domain")
        return domain
    ends = list(domain) if isinstance(domain, tuple | list) or np.ndim(domain) == 1 else []
    if len(ends) != 2 or not all(isinstance(end, Real) and math.isfinite(end) for end in ends) or ends[0] >= ends[1]:
        mend = f"give (low, high) with two finite numbers and low < high, or one of {', '.join(DOMAINS)}"
        raise ScenarioError(f"{domain!r:.60} is not a domain; {mend}", "Variable.domain")
    return float(ends[0]), float(ends[1])


@dataclass(frozen=True)
class Objective:
    """Your own problem, for a Scenario's `objective`:

        maximise    function(trial)    over the positions and the variables
        subject to  every entry of each constraint(trial) ≥ 0

    `optimal` chooses the variables with the positions; `evaluate` and the other methods choose them for their
    positions. A plain function is an Objective with nothing else. Beside what `Scenario` lists, the trial has
    `variables` and `parameters` by name, and `pinch_channels`, shaped (batch, users, antennas, pinches).

    Args:
        function: From a trial to real numbers shaped (batch,). Higher is better.
        variables: Variables by name. `trial.variables[name]` is shaped (batch, *shape).
        constraints: Functions by name, from a trial to real numbers shaped (batch, ...).
        parameters: Values by name, for `trial.parameters`. A study sweeps one as "objective.name".
        over_draws: If true, the trial's channels have an axis of random draws after the batch, for a quantile or a
            chance constraint, and the variables hold across the draws.

    Examples:
        >>> def snr(trial):  # 45,372 at full power, with one pinch
        ...     return trial.variables["share"] * trial.transmit_snr * abs(trial.channels[:, 0, 0, 0]) ** 2
        >>> least_power = pw.Objective(
        ...     lambda trial: -trial.variables["share"],
        ...     variables={"share": pw.Variable((), (0, 1))},
        ...     constraints={"floor": lambda trial: snr(trial) - trial.parameters["snr"]},
        ...     parameters={"snr": 4537.2},
        ... )
        >>> result = pw.place(room.replace(waveguide=guide.replace(pinches=1), objective=least_power))
        >>> round(float(result.variables["share"]), 4), result.feasible
        (0.1, True)
    """

    function: Callable[..., Any]
    variables: Mapping[str, Variable] = field(default_factory=dict)
    constraints: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    parameters: Mapping[str, Any] = field(default_factory=dict)
    over_draws: bool = False

    def __post_init__(self) -> None:
        if not callable(self.function) or isinstance(self.function, Objective):
            raise ScenarioError(f"{self.function!r:.60} is not a function; give one of a trial", "Objective.function")
        if not isinstance(self.over_draws, bool | np.bool_):
            raise ScenarioError(f"{self.over_draws!r:.60} is neither True nor False", "Objective.over_draws")
        self._keep("variables", lambda value: isinstance(value, Variable), "a pw.Variable(shape, domain)")
        self._keep("constraints", callable, "a function of a trial, whose entries are to be at least 0")
        self._keep("parameters", lambda _: True, "a value")

    def _keep(self, key: str, fits: Callable[[Any], bool], wanted: str) -> None:
        """Check one of the dicts, and keep a copy of it."""
        given = {} if getattr(self, key) is None else getattr(self, key)
        if not isinstance(given, Mapping) or not all(isinstance(name, str) and name for name in given):
            raise ScenarioError(f"{given!r:.60} is not a dict by name; give each name {wanted}", f"Objective.{key}")
        for name, value in given.items():
            if not fits(value):
                raise ScenarioError(f"is {value!r:.60}; give {wanted}", f"Objective.{key}[{name!r}]")
        self.__dict__[key] = dict(given)

    def __call__(self, trial: Any) -> Any:
        """The function's values."""
        return self.function(trial)

    def __hash__(self) -> int:
        return hash((*self.variables.items(), *self.constraints, *self.parameters))


def is_whole_problem(objective: Any) -> bool:
    """Whether an objective is more than a function of each placement's channels, and so has a search of its own."""
    return isinstance(objective, Objective) and any((objective.variables, objective.constraints, objective.over_draws))


def stated(objective: Any) -> Objective:
    """A user's own objective, of which a plain function is the simplest."""
    return objective if isinstance(objective, Objective) else Objective(objective)
