"""Swept keys: how each changes a scenario, and the dimension that it becomes."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pinchwave.scenario import Objective, Scenario, ScenarioError, Study
from pinchwave.scenario.errors import suggest, under_key
from pinchwave.scenario.keys import IN_WAVELENGTHS, About, Key, with_value
from pinchwave.scenario.notation import wavelengths_in
from pinchwave.scenario.scenario import KEYS
from pinchwave.scenario.units import Unit, metres, number

from .variables import VARIABLES, storable

PER_WAVELENGTH = "_in_wavelengths"  # ends the name of a dimension whose values in metres differ from carrier to carrier
DIMENSIONS = (*(key.name for key in KEYS.values()), *(name + PER_WAVELENGTH for name in IN_WAVELENGTHS))
# What a result or its files hold under these names, beside the keys and the variables.
_TAKEN = re.compile(r"method|drop|user(_[xyz])?|pinch|sample|complex|dims|seed|version|format(_version)?|study(_id)?")


def names_a_parameter(dimension: str) -> bool:
    """Whether this name is free for a parameter of a user's Objective."""
    taken = key_of(dimension) or dimension in VARIABLES or _TAKEN.fullmatch(dimension)
    return dimension[:1].isalpha() and not (taken or dimension.startswith(("variable_", "constraint_")))


def key_of(dimension: str) -> Key | None:
    """The key that a dimension of a result sweeps, if it is one."""
    name = re.sub(r"^[a-z]+_\d+_", "", dimension).removesuffix(PER_WAVELENGTH)
    return next((key for key in KEYS.values() if key.name == name), None)


def holds_words(dimension: str) -> bool:
    """Whether a dimension's values are words, such as "noma", and not numbers."""
    return bool((key := key_of(dimension)) and key.words)


def format_of(dimension: str) -> int:
    """The first format of results files that has this dimension."""
    return key.about.format if (key := key_of(dimension)) else 3 if names_a_parameter(dimension) else 1


def label_of(dimension: str) -> str:
    """A dimension's name for people, with its unit."""
    key = key_of(dimension)
    return key.label("wavelengths" if dimension.endswith(PER_WAVELENGTH) else "") if key else dimension


class Axis(NamedTuple):
    """One swept key. With no `number`, it is set in every table of its kind."""

    name: str
    key: Key
    number: int | None
    values: tuple[Any, ...]

    @property
    def is_budget(self) -> bool:
        """Whether it is power or noise, on which the best place for one link does not depend."""
        return self.key.path in (("power_dbm",), ("noise_dbm",))

    @property
    def parameter(self) -> str:
        """The name of the Objective's parameter that it sweeps, if it does."""
        return "".join(self.key.path[1:]) if self.key.path[0] == "objective" else ""

    def applied(self, keys: dict[str, Any], value: Any) -> dict[str, Any]:
        """A scenario's keys with a value set."""
        if self.parameter:
            parameters = keys["objective"].parameters | {self.parameter: value}
            return keys | {"objective": replace(keys["objective"], parameters=parameters)}
        keys = with_value(keys, self.key.path, value, self.number)
        if self.key.path in (("waveguide", "length"), ("waveguide", "height")):
            keys["waveguide"] = tuple(_by_its_ends(guide, self.key.name) for guide in keys["waveguide"])
        return keys

    def read(self, scenario: Scenario) -> Any:
        """The value in a scenario, in the key's own unit."""
        if self.parameter and isinstance(scenario.objective, Objective):
            return scenario.objective.parameters[self.parameter]
        table, *inner = self.key.path
        if self.number is None:
            value = self.key.values_in(scenario)[0]
        else:
            value = self.key._replace(path=tuple(inner)).values_in(getattr(scenario, table)[self.number])[0]
        if self.name.endswith(PER_WAVELENGTH):
            return float(f"{value / scenario.wavelength:.12g}")
        return float(f"{value:.12g}") if self.key.name == "length" else value


def _by_its_ends(guide: Any, key: str) -> Any:
    """A guide that is given by its feed and end takes a swept length or height by moving those."""
    if not (isinstance(guide, dict) and "feed" in guide and key in guide):
        return guide
    with under_key("waveguide"):
        value = metres(written := guide.pop(key))
    feed, from_feed = np.array(guide["feed"]), np.subtract(guide["end"], guide["feed"])
    if key == "height":
        feed[2] = value
    elif value > 0:
        from_feed *= value / np.linalg.norm(from_feed)
    else:
        raise ScenarioError(f"{written} is out of range; the limit is above 0", key)
    return guide | {"feed": feed, "end": feed + from_feed}


def axes_of(scenario: Scenario, study: Study) -> list[Axis]:
    """The study's axes. Where two keys end alike, their dimensions take the whole key, as in `waveguide_1_pinches`."""
    axes: list[Axis] = []
    for written, values in study.sweep.items():
        with under_key(f"study.sweep.{written}"):
            axis = (_parameter_axis if written.startswith("objective.") else _axis)(scenario, written, values)
            for other in axes:
                _check_apart(axis, other)
            axes.append(_across_carriers(axis) if "frequency" in study.sweep else axis)
    names = [axis.name for axis in axes]
    return [a._replace(name=f"{a.key.path[0]}_{a.number}_{a.name}") if names.count(a.name) > 1 else a for a in axes]


def _check_apart(axis: Axis, other: Axis) -> None:
    if other.key == axis.key and (None in (axis.number, other.number) or axis.number == other.number):
        raise ScenarioError("is swept twice; remove one")
    if other.key != axis.key and other.name.removesuffix(PER_WAVELENGTH) == axis.name:
        raise ScenarioError(f"would name its dimension {axis.name}, as another swept key does; run a study for each")


def _across_carriers(axis: Axis) -> Axis:
    """The axis in a study that also sweeps the carrier, where "lambda/2" has no one value in metres."""
    relative = [axis.name in IN_WAVELENGTHS and wavelengths_in(value) is not None for value in axis.values]
    if any(relative) and not all(relative):
        raise ScenarioError("mixes metres and wavelengths while frequency is swept; give all in one of them")
    return axis._replace(name=axis.name + PER_WAVELENGTH) if any(relative) else axis


def _parameter_axis(scenario: Scenario, written: str, values: tuple[Any, ...]) -> Axis:
    parameter = written.removeprefix("objective.")
    known = scenario.objective.parameters if isinstance(scenario.objective, Objective) else {}
    if parameter not in known:
        mend = suggest(parameter, known) if known else f"give pw.Objective parameters={{{parameter!r}: …}}"
        raise ScenarioError(f"is not a parameter of the objective; {mend}")
    values = tuple(value if type(value) is int else number(value) for value in values)
    name, key = storable(parameter), Key(("objective", parameter), About(), Unit("", number), (), None)
    return Axis(name if names_a_parameter(name) else f"objective_{name}", key, None, values)


def _axis(scenario: Scenario, written: str, values: tuple[Any, ...]) -> Axis:
    numbered = re.fullmatch(r"(\w+)(?:\[(\d+)\]|\.(\d+))(\..+)", written)
    name, index = (numbered[1] + numbered[4], int(numbered[2] or numbered[3])) if numbered else (written, None)
    if (key := KEYS.get(name)) is None:
        homes = [known for known in KEYS if known.endswith(f".{written}")]
        mend = f"did you mean {homes[0]!r}?" if homes else suggest(written, KEYS)
        raise ScenarioError(f"is not a key that can be swept; {mend}")
    tables = getattr(scenario, key.path[0])
    if isinstance(tables, tuple) and (index or 0) >= len(tables):
        raise ScenarioError(f"the scenario has {len(tables)} such tables, counted from 0; add one")
    if not isinstance(tables, tuple) and index is not None:
        raise ScenarioError(f"a scenario has one [{key.path[0]}] table; write {name}")
    if key.about.in_channel_table and any(user.channel is not None for user in scenario.user):
        raise ScenarioError("is fixed by the channel table; remove it, and run a study for each table")
    if name == "objective" and callable(scenario.objective):
        raise ScenarioError("would replace your own objective; remove one of the two")
    for value in values:
        if key.words and not isinstance(value, str):
            raise ScenarioError(f"{value!r:.40} is not a word; list the key's words, in quotes")
        if not key.words and (not np.isscalar(value) or str(value).strip().lower() == "auto"):
            raise ScenarioError(f"{value!r} is not a number; list numbers")
    return Axis(key.name, key, index, values)
