"""Where things are: the room from the top and from the side."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from pinchwave._types import Floats
from pinchwave.channel.guide import guide_of
from pinchwave.methods.central_array import central_elements
from pinchwave.pipeline.result import Result
from pinchwave.scenario import Scenario, ScenarioError
from pinchwave.search.problem import Problem

from .style import axes, label, look

_LINE: dict[str, Any] = {"solid_capstyle": "butt"}
_MARK: dict[str, Any] = {"linestyle": ""}
_GUIDE = _LINE | {"color": "0.7", "linewidth": 2.5, "label": "waveguide"}
_ZONE = _LINE | {"color": "#D55E00", "linewidth": 6, "alpha": 0.45, "label": "keep-out"}
_FEED: dict[str, Any] = _MARK | {"color": "0.3", "marker": "s", "markersize": 4, "label": "feed"}
_SITE = _MARK | {"color": "black", "marker": ".", "markersize": 2, "label": "sites", "zorder": 3}
_PINCH = _MARK | {"color": "#0072B2", "marker": "|", "markersize": 10, "label": "pinches", "zorder": 4}
ARRAY: dict[str, Any] = _PINCH | {"color": "#009E73", "marker": "*", "label": "central array"}
MOST_NAMED_USERS = 6  # in a legend
_MOST_SITES = 5000  # that are drawn; more would only fill the line


def _feeds(scenario: Scenario, index: int) -> tuple[Floats, dict[str, Any]]:
    """Where each segment of a guide starts, and a mark that leaves room for many."""
    guide = scenario.waveguide[index]
    size = float(np.clip(60 / guide.segments, 1, _FEED["markersize"]))
    return np.arange(guide.segments) * guide.length / guide.segments, _FEED | {"markersize": size}


def _pinch_marks(scenario: Scenario, result: Result, index: int) -> list[tuple[Floats, dict[str, Any]]]:
    """A guide's pinches. Those of a time slot have its user's colour."""
    on_guide, users = result.waveguide == index, len(scenario.user)
    if result.method == "central-array":
        return []
    if result.slot is None or not 1 < users <= MOST_NAMED_USERS:
        return [(result.positions[on_guide], _PINCH)]
    return [
        (result.positions[on_guide & (result.slot == k)], _PINCH | {"color": look(k)["color"], "label": f"slot {k}"})
        for k in range(users)
    ]


def guide_marks(
    scenario: Scenario, result: Result | None, index: int, stretch: tuple[float, float]
) -> list[tuple[Floats, dict[str, Any]]]:
    """All that is drawn along a guide, as distances from its feed and their style. Sites are those in `stretch`."""
    guide = guide_of(scenario, index)
    marks = [(np.array([0, guide.length]), _GUIDE), _feeds(scenario, index)]
    marks += [(np.clip(zone, 0, guide.length), _ZONE) for zone in scenario.waveguide[index].keep_out]
    if guide.on_sites:
        sites = guide.allowed[(guide.allowed[:, 0] >= stretch[0]) & (guide.allowed[:, 0] <= stretch[1]), 0]
        marks.append((sites[:: 1 + len(sites) // _MOST_SITES], _SITE))
    return marks + (_pinch_marks(scenario, result, index) if result is not None else [])


def check_result(scenario: Scenario, result: Result) -> None:
    """Refuse a result that is plainly of another scenario."""
    sizes = (len(result.user_rates), result.waveguide.max() + 1) if isinstance(result, Result) else None
    if sizes != (len(scenario.user), len(scenario.waveguide)):
        raise ScenarioError("is not of this scenario; pass what place or evaluate gave for it", "result")


def layout(
    scenario: Scenario, result: Result | None = None, *, view: Literal["top", "side"] = "top", ax: Axes | None = None
) -> Axes:
    """Draw the guides, pinches, users, obstacles, keep-out zones and sites, in metres.

    Args:
        scenario: The room.
        result: What `place` or `evaluate` gave for it. No pinches are drawn if it is left out.
        view: "top" for x and y, with a legend, or "side" for x and z.
        ax: The axes to draw on; new ones if left out.

    Returns:
        The axes.

    Examples:
        >>> pw.plots.layout(room, pw.place(room), view="side").get_ylabel()
        'z (m)'
    """
    if view not in ("top", "side"):
        raise ScenarioError(f'{view!r} is unknown; choose "top" or "side"', "view")
    ax, up = axes(ax), 1 if view == "top" else 2

    for box in scenario.obstacle:
        size = np.subtract(box.max, box.min)
        hatch = "xxxx" if box.loss_db is None else "////"
        ax.add_patch(
            Rectangle((box.min[0], box.min[up]), size[0], size[up], fc="0.9", ec="0.5", hatch=hatch, label="obstacle")
        )
    for index in range(len(scenario.waveguide)):
        guide = guide_of(scenario, index)
        for x, style in guide_marks(scenario, result, index, (0, guide.length)):
            points = np.add(guide.feed, np.outer(x, guide.axis))
            ax.plot(points[:, 0], points[:, up], **style)
    if result is not None and result.method == "central-array":
        elements = central_elements(Problem.of(scenario))
        ax.plot(elements[:, 0], elements[:, up], **ARRAY)
    for index, user in enumerate(scenario.user):
        if user.antennas:
            points, named = np.array(user.antennas), 1 < len(scenario.user) <= MOST_NAMED_USERS
            style = look(index if named else 0, linestyle="", markersize=4, zorder=5)
            ax.plot(points[:, 0], points[:, up], label=f"user {index}" if named else "user", **style)
    ax.margins(0.05, 0.2)
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, (low + high) / 2 - 1), max(high, (low + high) / 2 + 1))
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    ax.set_title(f"From the {view}", fontsize=9)
    return label(ax, "x (m)", f"{'xyz'[up]} (m)", legend=view == "top", above=True)
