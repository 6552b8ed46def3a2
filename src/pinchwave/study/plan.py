"""A study as a list of series, each one method at one design point over all drops, and the size of its result."""

import itertools
import math
from typing import Any, NamedTuple

from pinchwave._memory import available_bytes, size_text
from pinchwave.bounds.problem import why_no_bound
from pinchwave.methods.catalogue import Method, name_of
from pinchwave.scenario import NotApplicableError, Scenario, ScenarioError, Study
from pinchwave.scenario.constants import MAX_COMBINATIONS, MAX_POINTS
from pinchwave.scenario.errors import CombinationError, warn

from .axes import Axis, axes_of
from .drops import check_drops, sample_count
from .measures import measure_of
from .variables import VARIABLES, Variable, own_arrays, pinch_count, variables_of

Index = tuple[int, ...]

_WORKING_BYTES = 400_000_000  # beside a large result: the compiled kernels, the chunks under way and the checkpoint's


class Series(NamedTuple):
    """All that a worker needs. The `levels` differ in power and noise alone, and so may share placements."""

    levels: tuple[Scenario, ...]
    indices: list[Index]  # of each level in the result: its method (not for the bound), then the axes
    study: Study
    method: Method | None  # None for the bound
    variables: list[str]
    effort: float

    @property
    def has_own_function(self) -> bool:
        """Whether it calls a function that the user wrote."""
        return any(map(callable, [self.method, self.levels[0].objective, self.levels[0].propagation]))


class Plan(NamedTuple):
    """A checked study, with the `names` of its methods and the values of its swept keys."""

    scenario: Scenario
    study: Study
    names: list[str]
    coordinates: dict[str, list[Any]]
    series: list[Series]
    positions: bool
    effort: float  # of the bound; 0 for none

    def sizes(self, variable: Variable) -> dict[str, int]:
        """A variable's dimensions up to the drop, with their lengths."""
        methods = {} if variable.of_bound else {"method": len(self.names)}
        return methods | {name: len(values) for name, values in self.coordinates.items()} | {"drop": self.study.drops}

    @classmethod
    def of(cls, scenario: Scenario, positions: bool, effort: float) -> "Plan":
        """Check every point of the study, and lay out the work."""
        if (study := scenario.study) is None:
            raise ScenarioError("is missing; add a [study] table (`pinchwave example --study` shows one)", "study")
        if effort and callable(scenario.objective):
            cause = "does not apply to your own objective, of which nothing is known but its values"
            raise NotApplicableError(f"{cause}; remove it, and list particle-swarm as a method to compare", "bound")
        names, axes = _names(study), axes_of(scenario, study)
        own_arrays(scenario)  # refuses names that cannot be stored
        combinations = math.prod(len(axis.values) for axis in axes)
        if combinations > MAX_COMBINATIONS or combinations * len(names) * study.drops > MAX_POINTS:
            limits = f"{MAX_COMBINATIONS:,} combinations of values, or {MAX_POINTS:,} with methods and drops"
            raise ScenarioError(f"is past the limit of {limits}; split it", "study")
        points, refusals = _points(scenario.replace(study=None)._given(), axes)
        coordinates = _coordinates(axes, points)
        points = {index: point for index, point in points.items() if index not in refusals}
        if len(units := sorted({measure_of(point).unit or "no unit" for point in points.values()})) > 1:
            cause = f"mixes objectives in {' and '.join(units)}; run a study for each unit"
            raise ScenarioError(cause, "study.sweep.objective")
        _report(refusals, axes, bool(points))
        for reason in sorted(set(map(why_no_bound, points.values())) - {""}) if effort else ():
            warn(f"skipped the bound: it {reason}")
        series = _series(study, axes, points, variables_of(points.values(), positions), effort)
        return cls(scenario, study, names, coordinates, series, positions, effort)


def _series(
    study: Study, axes: list[Axis], points: dict[Index, Scenario], variables: list[Variable], effort: float
) -> list[Series]:
    """The series in the order by which checkpoints know them."""
    groups: dict[Index, list[Index]] = {}
    for index in points:
        groups.setdefault(tuple(i for i, a in zip(index, axes, strict=True) if not a.is_budget), []).append(index)
    of_method, of_bound = ([v.name for v in variables if v.of_bound == kind] for kind in (False, True))
    series, drawn = [], study.replace(methods=None, sweep=None)
    for group in groups.values():
        levels = tuple(points[index] for index in group)
        check_drops(levels[0], study)
        for column, method in enumerate(study.methods):
            series.append(Series(levels, [(column, *index) for index in group], drawn, method, of_method, effort))
        if effort and not why_no_bound(levels[0]):
            series.append(Series(levels, group, drawn, None, of_bound, effort))
    return series


def _names(study: Study) -> list[str]:
    names: list[str] = []
    for method in study.methods:
        try:
            name = name_of(method)
        except ScenarioError as error:
            raise ScenarioError(error.cause, "study.methods") from None
        if study.methods.count(method) > 1 or (not callable(method) and name in names):
            raise ScenarioError(f"lists {name} twice; remove one", "study.methods")
        taken = names + [name_of(other) for other in study.methods if callable(method) and not callable(other)]
        names.append(next(new for n in itertools.count(1) if (new := f"{name} ({n})" if n > 1 else name) not in taken))
    return names


def _points(base: dict[str, Any], axes: list[Axis]) -> tuple[dict[Index, Scenario], dict[Index, str]]:
    """The scenario at each combination of swept values, and the reasons why some of them have no meaning."""
    points, refusals = {}, {}
    for index in itertools.product(*(range(len(axis.values)) for axis in axes)):
        keys = base
        try:
            for axis, i in zip(axes, index, strict=True):
                keys = axis.applied(keys, axis.values[i])
            points[index] = Scenario(**keys)
        except CombinationError as error:
            points[index], refusals[index] = error.scenario, str(error)
        except ScenarioError as error:
            raise ScenarioError(f"at {_where(axes, [index])}: {error}", "study.sweep") from None
    return points, refusals


def _where(axes: list[Axis], indices: list[Index]) -> str:
    """The swept values that these points have in common."""
    shared = [(axis, along[0]) for axis, *along in zip(axes, *indices, strict=True) if len(set(along)) == 1]
    return ", ".join(f"{axis.name} = {axis.values[i]}" for axis, i in shared) or "several swept values"


def _report(refusals: dict[Index, str], axes: list[Axis], others_run: bool) -> None:
    """Warn once for each reason to skip points. If no point is left, the study is refused."""
    for reason in dict.fromkeys(refusals.values()):
        indices = [index for index in refusals if refusals[index] == reason]
        if not others_run:
            raise ScenarioError(f"at {_where(axes, indices[:1])}: {reason}", "study.sweep")
        skipped = "1 combination, which holds" if len(indices) == 1 else f"{len(indices)} combinations, which hold"
        warn(f"skipped {skipped} NaN, at {_where(axes, indices)}: {reason}")


def _coordinates(axes: list[Axis], points: dict[Index, Scenario]) -> dict[str, list[Any]]:
    coordinates = {}
    for n, axis in enumerate(axes):
        values = [axis.read(points[tuple(i * (m == n) for m in range(len(axes)))]) for i in range(len(axis.values))]
        if len(set(values)) < len(values):
            raise ScenarioError(f"lists a value of {axis.name} twice; remove one", "study.sweep")
        coordinates[axis.name] = values
    return coordinates


def array_bytes(plan: Plan) -> dict[str, int]:
    """The least size of each large array of the result. With `pinches = "auto"` only the run tells the rest."""
    drops, users = plan.study.drops, len(plan.scenario.user)
    pinches = max(pinch_count(series.levels[0], 1) for series in plan.series)
    widths = {(): 1, ("user",): users, ("pinch",): pinches, ("sample",): sample_count(drops)}
    held = [v for name, v in VARIABLES.items() if any(name in series.variables for series in plan.series)]
    counts = {v.name: math.prod(plan.sizes(v).values()) * widths[v.last] for v in held} | {"drop": drops}
    if plan.study.region is not None:
        counts |= {f"user_{axis}": drops * users for axis in "xyz"}
    return {name: 8 * count for name, count in counts.items()}


def check_memory(plan: Plan, size: int) -> None:
    """Refuse a study for which `size` more bytes are not to be had."""
    needed, free = size + min(size, _WORKING_BYTES), available_bytes()
    if needed > free:
        fitting = plan.study.drops * max(free - _WORKING_BYTES, free // 2) // size
        fewer = f"run at most about {float(f'{0.9 * fitting:.2g}'):,.0f} drops at a time, each run with its own seed"
        mends = ["leave out the positions (--positions, positions=True)"] if plan.positions else []
        mends += [*([fewer] if fitting > 1 else []), "split the methods or swept values over several studies"]
        cause = f"its result needs {size_text(needed)} of memory, and {size_text(free)} is free"
        raise ScenarioError(f"{cause}; {', or '.join(mends)}", "study")
