"""A run of tracking against time."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from pinchwave.tracking.follower import Run

from .style import PAGE_WIDTH, label, look, new_figure


def run_page(runs: Sequence[Run]) -> Figure:
    """The rate of each run, the positions of the first, and the distance that each has moved."""
    figure = new_figure(PAGE_WIDTH, 6.4)
    rate, positions, moved = figure.subplots(3, 1, sharex=True, height_ratios=[3, 3, 2])
    for index, run in enumerate(runs):
        style = look(index) | {"marker": "o" if len(run.times) == 1 else "", "zorder": 10 - index}
        name = f"{run.method}: mean {run.rate.mean():.2f} bit/s/Hz, {run.moved.sum():.3g} m moved"
        rate.plot(run.times, run.rate, label=name, **style | {"linewidth": 0.6 if index else 1.2})
        moved.plot(run.times, np.cumsum(run.moved), **style)
    first = runs[0]
    lines = positions.plot(first.times, first.positions, color="black", linewidth=0.5, marker=style["marker"])
    lines[0].set_label(f"pinches of {first.method}")
    positions.plot(first.times, first.along, label="user", **look(1) | {"marker": style["marker"]})
    label(rate, "", "Rate (bit/s/Hz)", above=True)
    label(positions, "", "Distance from the feed (m)")
    label(moved, "Time (s)", "Moved by all pinches (m)")
    return figure
