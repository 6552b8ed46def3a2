"""The coverage map."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from pinchwave._types import Floats
from pinchwave.scenario import Scenario, ScenarioError
from pinchwave.study.coverage import coverage_of
from pinchwave.study.measures import TRUSTED_OUTAGE
from pinchwave.study.variables import is_random

from .style import PAGE_WIDTH, axes, label

PAGE = (PAGE_WIDTH, 4.1)
_NO_SIGNAL = "0.15"
_MOST_EFFORT = 100
_OUTLINED = [withStroke(linewidth=4, foreground="black")]


def coverage(scenario: Scenario, *, user: int = 0, effort: float = 1.0, ax: Axes | None = None) -> Axes:
    """Draw the rate in bit/s/Hz at each place on the floor, with the pinches placed anew for that place.

    With `objective = "outage"`, the map shows the outage instead.

    Args:
        scenario: The room. The floor holds its guides, users and obstacles, and any study's region.
        user: The index of the user who moves, at its own height and with all power and time to itself.
        effort: Multiplies the number of places, and so the time, which is a few seconds at 1.
        ax: The axes to draw on; new ones if left out.

    Returns:
        The axes.

    Examples:
        >>> pw.plots.coverage(room, effort=0.01).get_xlabel()
        'x (m)'
    """
    if not isinstance(effort, int | float) or not 0 < effort <= _MOST_EFFORT:
        raise ScenarioError(f"{effort!r} is out of range; give a number above 0, up to {_MOST_EFFORT}", "effort")
    x, y, values, optimal = coverage_of(scenario, user, effort)
    ax = axes(ax, PAGE)
    is_outage, target = scenario.objective == "outage", scenario.user[user].target_rate
    dx, dy = (x[1] - x[0]) / 2, (y[1] - y[0]) / 2
    extent = (x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy)
    shown, colours, extend = _outage_colours(values) if is_outage else _rate_colours(values)
    image = ax.imshow(shown, extent=extent, origin="lower", interpolation="nearest", **colours)
    bar = ax.figure.colorbar(image, cax=ax.inset_axes((1.02, 0, 0.025, 1)), extend=extend)
    rate = "Mean rate" if is_random(scenario) else "Rate"
    label(bar.ax, "", f"Outage: P(rate < {target:g} bit/s/Hz)" if is_outage else f"{rate} (bit/s/Hz)", legend=False)
    _draw_room(ax, scenario, user)
    if not is_outage and (values == 0).any():
        ax.add_patch(Rectangle((x[0], y[0]), 0, 0, color=_NO_SIGNAL, label="no signal"))
    ax.set(xlim=extent[:2], ylim=extent[2:])
    who = "the user" if len(scenario.user) == 1 else f"user {user} alone"
    how = "by optimal" if optimal else "by a quick design, which optimal may beat"
    height = np.array(scenario.user[user].center)[2]
    caption = f"Pinches placed for {who} at each of {len(x)} × {len(y)} places (z = {height:g} m), {how}"
    ax.annotate(caption, (0.5, 0), (0, -32), "axes fraction", "offset points", ha="center", va="top", fontsize=7)
    return label(ax, "x (m)", "y (m)", above=True)


def _rate_colours(rates: Floats) -> tuple[Floats, dict[str, Any], str]:
    """The scale spans the places that have a signal, or full shadows would flatten it."""
    served = rates[rates > 0] if (rates > 0).any() else np.array([1.0])
    norm = Normalize(served.min(), max(served.max(), 1.001 * served.min()))
    return rates, {"norm": norm, "cmap": mpl.colormaps["viridis"].with_extremes(under=_NO_SIGNAL)}, "neither"


def _outage_colours(outages: Floats) -> tuple[Floats, dict[str, Any], str]:
    """The scale ends where the draws cannot tell outages apart."""
    return np.maximum(outages, TRUSTED_OUTAGE), {"norm": LogNorm(TRUSTED_OUTAGE, 1), "cmap": "magma_r"}, "min"


def _draw_room(ax: Axes, scenario: Scenario, user: int) -> None:
    for box in scenario.obstacle:
        width, depth, _ = np.subtract(box.max, box.min)
        style: dict[str, Any] = {"fc": (0.8, 0.8, 0.8, 0.45), "ec": "0.25", "linewidth": 0.8, "label": "obstacle"}
        ax.add_patch(Rectangle(box.min[:2], width, depth, hatch="xxx" if box.loss_db is None else "///", **style))
    marks: dict[str, Any] = {"linestyle": "", "markeredgecolor": "black", "markersize": 6, "zorder": 4}
    for guide in scenario.waveguide:
        x, y, _ = np.transpose([guide.feed, guide.end])
        ax.plot(x, y, color="white", linewidth=2.2, path_effects=_OUTLINED, label="waveguide", solid_capstyle="butt")
        ax.plot(x[0], y[0], marker="s", color="white", label="feed", **marks)
    x, y, _ = np.array(scenario.user[user].center)
    ax.plot(x, y, marker="o", color="#56B4E9", label="user as given", **marks)
