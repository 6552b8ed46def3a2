"""The page's settings. One that belongs to a guide or a user is set for all of them."""

import math
from typing import NamedTuple

import numpy as np

from pinchwave.scenario import Scenario, ScenarioError, User
from pinchwave.scenario.constants import SLACK
from pinchwave.scenario.keys import Key, Slider, with_value
from pinchwave.scenario.notation import split_unit
from pinchwave.scenario.scenario import KEYS
from pinchwave.scenario.units import whole


class Control(NamedTuple):
    """A key with a slider for its usual values, and a box for any."""

    key: Key
    slider: Slider

    def text(self, scenario: Scenario) -> str:
        """What the box shows. It is empty where the guides, the users or the axes differ."""
        size = self.key.unit.read(f"1 {self.slider.unit}")
        values = ("none" if value is None else value for value in self.key.values_in(scenario))
        texts = {value if isinstance(value, str) else f"{value / size:.10g}" for value in values}
        return texts.pop() if len(texts) == 1 else ""

    def set(self, scenario: Scenario, text: str) -> Scenario:
        """The scenario with what was typed. A bare number is in the slider's unit."""
        if self.key.path == ("user", "count"):
            return _set_antennas(scenario, text)
        if self.key.about.in_channel_table and any(user.channel is not None for user in scenario.user):
            raise ScenarioError("cannot change, since a channel table holds for one value only", self.key.name)
        if (number := split_unit(text)) and not number[1]:
            text = f"{text} {self.slider.unit}".strip()
        changed = Scenario(**with_value(scenario, self.key.path, text))
        idle = changed.fading and changed.fading.to_dict() == {"blockage": 0}
        return changed.replace(fading=None) if idle else changed


CONTROLS = {name: Control(key, key.about.slider) for name, key in KEYS.items() if key.about.slider}
MENUS = {name: key for name, key in KEYS.items() if key.about.menu}


def _set_antennas(scenario: Scenario, text: str) -> Scenario:
    try:
        count = whole(text)
    except ValueError as error:
        raise ScenarioError(str(error), "count") from None
    return scenario.replace(user=[_with_antennas(user, count, scenario.wavelength) for user in scenario.user])


def _with_antennas(user: User, count: int, wavelength: float) -> User:
    """The line keeps its span. One that has none, or is spaced by half a wavelength, gets that spacing."""
    if count == user.count:
        return user
    if user.channel is not None:
        raise ScenarioError("cannot change, since the channel table has a column for each antenna", "antennas")
    line = _as_line(user)
    if line.span and not math.isclose(line.span, (line.count - 1) * wavelength / 2):
        return line.replace(count=count)
    return line.replace(count=count, span=f"{max(count - 1, 0) / 2} lambda")


def _as_line(user: User) -> User:
    """The same user, stated by its centre, count, span and axis."""
    if "antennas" not in user.model_fields_set:
        return user
    points = np.array(user.antennas)
    if np.abs(points - np.linspace(points[0], points[-1], len(points))).max() > 10 * SLACK:
        raise ScenarioError("are not evenly spaced on a line, so change their number in the file", "antennas")
    span = math.dist(points[0], points[-1])
    axis = (points[-1] - points[0]) / span if span else None
    return user.replace(antennas=None, center=user.center, count=user.count, span=round(span, 12), axis=axis)
