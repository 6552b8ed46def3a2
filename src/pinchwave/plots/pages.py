"""The figures that `pinchwave plot` saves."""

from matplotlib.figure import Figure

from pinchwave.link.result import Result
from pinchwave.scenario import Scenario

from .focus import focus
from .room import layout, pinches


def scenario_page(scenario: Scenario, result: Result) -> Figure:
    """The room from two sides, the pinches from close by, and the focus on up to four users."""
    mapped = [index for index, user in enumerate(scenario.user) if user.channel is None][:4]
    rows = 2 + len(mapped) // 2
    figure = Figure(figsize=(7.16, 2.6 * rows), layout="constrained")
    layout(scenario, result, view="top", ax=figure.add_subplot(rows, 2, 1))
    layout(scenario, result, view="side", ax=figure.add_subplot(rows, 2, 2))
    pinches(scenario, result, ax=figure.add_subplot(rows, 2, 3) if mapped else figure.add_subplot(rows, 1, 2))
    for slot, user in enumerate(mapped, 4):
        focus(scenario, result, user=user, ax=figure.add_subplot(rows, 2, slot))
    figure.suptitle(f"{result.method}: {result.rate:.2f} bit/s/Hz", fontsize=10, parse_math=False)
    return figure
