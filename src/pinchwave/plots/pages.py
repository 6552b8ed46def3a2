"""The figures that `pinchwave plot` saves."""

from typing import TYPE_CHECKING

from matplotlib.figure import Figure, SubFigure

from pinchwave.pipeline.result import Result
from pinchwave.scenario import Scenario, ScenarioError
from pinchwave.study.measures import measure_of
from pinchwave.study.variables import is_random

from .curves import cdf, mean_rate, outage
from .focus import focus
from .pattern import pattern_views
from .phases import pinches
from .room import layout
from .style import COLUMN, PAGE_WIDTH, new_figure

if TYPE_CHECKING:
    from xarray import Dataset

_LEGEND_COLUMNS = 8  # that fit across a page


def scenario_page(scenario: Scenario, result: Result) -> Figure:
    """The room from two sides, the pinches from close by, the focus on up to four users, and two patterns."""
    mapped = [index for index, user in enumerate(scenario.user) if user.channel is None][:4]
    rows = 1 + len(mapped) // 2
    patterns = [guide.pattern for guide in scenario.waveguide]
    shown = [index for index, one in enumerate(patterns) if one and one not in patterns[:index]][:2]
    figure = new_figure(PAGE_WIDTH, 2.7 * (1 + rows + len(shown)))
    grid = figure.add_gridspec(2 + len(shown), height_ratios=[0.9, rows, *[1] * len(shown)])
    for row, index in enumerate(shown, 2):
        pattern_views(figure.add_subfigure(grid[row]), scenario, result, index)
    room, close = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    _room_views(room, scenario, result)
    alone = len(mapped) % 2 == 0  # then the close view takes a whole row, so that no place stays empty
    pinches(scenario, result, ax=close.add_subplot(rows, 2, (1, 2) if alone else 1))
    for slot, user in enumerate(mapped, 3 if alone else 2):
        focus(scenario, result, user=user, ax=close.add_subplot(rows, 2, slot))
    name, unit, _ = measure_of(scenario)
    name = f"mean {name}" if is_random(scenario) and scenario.objective != "outage" else name
    reached = f"{name} {result.value:.2f} {unit}" if unit else f"{name} = {result.value:.4g}"
    reached += "" if result.feasible else ", and the targets are not met"
    figure.suptitle(f"{result.method}: {reached}", fontsize=10, parse_math=False)
    return figure


def _room_views(figure: SubFigure, scenario: Scenario, result: Result) -> None:
    """The top and the side view, under one legend."""
    top, side = figure.subplots(1, 2)
    layout(scenario, result, view="top", ax=top)
    layout(scenario, result, view="side", ax=side)
    if legend := top.get_legend():
        legend.remove()
    top.set_title(top.get_title(), fontsize=9)
    handles, names = top.get_legend_handles_labels()
    entries = dict(zip(names, handles, strict=True))
    columns = len(entries) if len(entries) <= _LEGEND_COLUMNS else _LEGEND_COLUMNS - 2
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns, fontsize=7, frameon=False)


def study_page(results: "Dataset", kind: str | None, x: str | None, threshold: float | None) -> Figure:
    """One of a study's three figures, or all of them down one column."""
    kinds = ["rate", "cdf", "outage"]
    if kind == "coverage":
        raise ScenarioError("coverage is for a scenario; give its file in place of the result", "--kind")
    if kind is not None and kind not in kinds:
        raise ScenarioError(f"{kind!r} is unknown; choose from {', '.join(kinds)}", "--kind")
    kinds = [kind] if kind else kinds
    figure = new_figure(COLUMN[0], COLUMN[1] * len(kinds))
    for name, ax in zip(kinds, figure.subplots(len(kinds), squeeze=False)[:, 0], strict=True):
        if name == "rate":
            mean_rate(results, x, ax=ax)
        elif name == "cdf":
            cdf(results, ax=ax)
        else:
            outage(results, threshold, x, ax=ax)
    return figure
