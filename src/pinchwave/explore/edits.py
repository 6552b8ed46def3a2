"""Changes that the page makes. Each gives a new, checked scenario, or raises a ScenarioError.

A setting that belongs to a guide or a user is set for all of them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pinchwave.scenario import Scenario, ScenarioError, User
from pinchwave.scenario.constants import SLACK
from pinchwave.scenario.keys import Key, Slider, with_value
from pinchwave.scenario.notation import split_unit
from pinchwave.scenario.scenario import KEYS
from pinchwave.scenario.units import whole

from .floor import Floor

_DIGITS = 9  # of a metre that a moved coordinate keeps, so that the file says 9.7 and not 9.700000000000001
_NEW_OBSTACLE = (0.08, 0.03)  # its width and depth, as shares of the floor's width
_NEW_OBSTACLE_HEIGHT = 0.75  # as a share of the way from the users up to the guides
_GOLDEN = 0.618  # multiples of it, modulo 1, spread new things over the floor without repeats


def first_room() -> Scenario:
    """The room that opens when no file is given: the link of arXiv:2509.02166, off the axis, and a partition."""
    keys: dict[str, Any] = {
        "frequency": "28 GHz",
        "power_dbm": 30,
        "noise_dbm": -90,
        "waveguide": {"length": 20, "height": 4, "n_eff": 1.4, "pinches": 16},
        "user": {"center": [8, 2.5, 0], "count": 2, "span": 0.6},
        "obstacle": {"min": [11, -2, 0], "max": [13, -1.4, 3]},
    }
    return Scenario(**keys)


def move_user(scenario: Scenario, index: int, x: float, y: float) -> Scenario:
    """Put a user's centre at (x, y). Its height and the shape of its array stay."""
    users, user = list(scenario.user), scenario.user[index]
    if user.channel is not None or user.center is None:
        raise ScenarioError("has a channel table, which knows one place only, so it cannot move", f"user[{index}]")
    if "antennas" in user.model_fields_set:
        shift = np.array([x - user.center[0], y - user.center[1], 0])
        users[index] = user.replace(antennas=(user.antennas + shift).round(_DIGITS))
    else:
        users[index] = user.replace(center=[x, y, user.center[2]])
    return scenario.replace(user=users)


def move_obstacle(scenario: Scenario, index: int, x: float, y: float) -> Scenario:
    """Put an obstacle's centre at (x, y). Its size and height stay."""
    boxes, box = list(scenario.obstacle), scenario.obstacle[index]
    corners = np.array([box.min, box.max])
    corners[:, :2] = (corners[:, :2] - corners[:, :2].mean(axis=0) + (x, y)).round(_DIGITS)
    boxes[index] = box.replace(min=corners[0], max=corners[1])
    return scenario.replace(obstacle=boxes)


def add_user(scenario: Scenario, floor: Floor) -> Scenario:
    """Add a user like the last one, elsewhere on the floor.

    For one user the sum rate is also the least rate. For two it may give all the time to the stronger, so the second
    user comes with "min_rate".
    """
    if scenario.user[-1].channel is not None:
        raise ScenarioError("a new user would need a channel table of its own; add it in the file", "user")
    count = len(scenario.user)
    if count == 1 and scenario.objective == "sum_rate":
        scenario = scenario.replace(objective="min_rate")
    return move_user(scenario.replace(user=[*scenario.user, scenario.user[-1]]), count, *_spot(floor, count, 0.3))


def remove_user(scenario: Scenario) -> Scenario:
    """Remove the last user."""
    if len(scenario.user) == 1:
        raise ScenarioError("the room needs one, so the last one stays", "user")
    return scenario.replace(user=scenario.user[:-1])


def add_obstacle(scenario: Scenario, floor: Floor) -> Scenario:
    """Add a partition that stands at the users' height and blocks everything."""
    low = min((user.center[2] for user in scenario.user if user.center), default=0.0)
    rise = _NEW_OBSTACLE_HEIGHT * (scenario.waveguide[0].height - low)
    bottom, top = sorted([low, low + rise]) if rise else (low - 1, low + 1)
    width, depth = (round(share * floor.width, 2) or share for share in _NEW_OBSTACLE)
    added = scenario.replace(obstacle=[*scenario.obstacle, {"min": [0, 0, bottom], "max": [width, depth, top]}])
    return move_obstacle(added, len(scenario.obstacle), *_spot(floor, len(scenario.obstacle) + 2, 0.65))


def remove_obstacle(scenario: Scenario) -> Scenario:
    """Remove the last obstacle."""
    if not scenario.obstacle:
        raise ScenarioError("there is none to remove", "obstacle")
    return scenario.replace(obstacle=scenario.obstacle[:-1] or None)


def _spot(floor: Floor, number: int, depth_share: float) -> tuple[float, float]:
    along = 0.1 + 0.8 * ((0.2 + number * _GOLDEN) % 1)
    return round(floor.left + along * floor.width, 2), round(floor.bottom + depth_share * floor.depth, 2)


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
