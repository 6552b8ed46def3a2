"""The figures of `pinchwave reproduce`, from our own data."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pinchwave.papers.experiments import Mean, Panel
from pinchwave.papers.zhou2025 import Curve, NextPinch
from pinchwave.study.axes import label_of

from .curves import BOUND
from .style import COLUMN, PAGE_WIDTH, Z_95, label, look, new_figure

_MEANS = {"rate": "Mean rate (bit/s/Hz)", "outage": "Outage probability"}


def next_pinch_figure(data: NextPinch) -> Figure:
    """Fig. 2 of arXiv:2509.02166."""
    figure = new_figure(COLUMN[0], 4.6)
    phase, gain, total = figure.subplots(3, sharex=True)
    for row in range(len(data.phase)):
        style = look(row) | {"marker": ""}
        phase.plot(data.x, data.phase[row], label=f"antenna {row + 1}", **style)
        phase.plot(data.x[::90], data.linear_phase[row, ::90], label="linear model", **look(row) | {"linestyle": ""})
        gain.plot(data.x, data.gain[row], **style)
    total.plot(data.x, data.total_gain, color="black", linewidth=1.1)
    total.axvline(peak := data.x[data.total_gain.argmax()], color="0.5", linestyle=":", label=f"peak, {peak:.4f} m")
    phase.set_ylim(0, 10.5)
    total.set_ylim(0, 5.3)
    label(phase, "", "Phase difference (rad)")
    label(gain, "", "Gain at each antenna", legend=False)
    label(total, "Position of the next pinch (m)", "Total gain")
    return figure


def rate_figure(curves: list[Curve]) -> Figure:
    """Fig. 3, 4 or 5 of arXiv:2509.02166, with a panel for each of the paper's pairs of curves."""
    figure = new_figure(PAGE_WIDTH, COLUMN[1])
    for n, (ax, curve) in enumerate(zip(figure.subplots(1, len(curves), sharey=True), curves, strict=True)):
        for index, (method, rates) in enumerate(curve.rates.items()):
            ax.plot(curve.x, rates, label=method, **(BOUND if method == "upper bound" else look(index)))
        ax.set_title(curve.panel, fontsize=8)
        ax.grid(linewidth=0.3, color="0.85")
        x = "Distance (m)" if curve.key == "distance" else label_of(curve.key)
        label(ax, x, "" if n else "Rate (bit/s/Hz)", legend=not n)
    return figure


def comparison_figure(number: str, panels: list[tuple[Panel, list[Mean]]]) -> Figure:
    """Our means with their 95% limits, and a ring at each number of the authors of arXiv:`number`."""
    figure = new_figure(COLUMN[0] * len(panels), COLUMN[1])
    alike = len({panel.variable for panel, _ in panels}) == 1
    for ax, (panel, means) in zip(figure.subplots(1, len(panels), squeeze=False, sharey=alike)[0], panels, strict=True):
        _compare(ax, panel, means)
        ax.set_title(f"After arXiv:{number}: {panel.title}", fontsize=8)
        ax.grid(linewidth=0.3, color="0.85")
        label(ax, label_of(panel.x), _MEANS[panel.variable])
    return figure


def _compare(ax: Axes, panel: Panel, means: list[Mean]) -> None:
    for index, series in enumerate(panel.series):
        _, x, ours, errors, _ = zip(*(mean for mean in means if mean.series == series.name), strict=True)
        style = look(index)
        ax.plot(x, ours, label=series.name, **style)
        limits = [Z_95 * error for error in errors]
        ax.errorbar(x, ours, limits, fmt="none", color=style["color"], elinewidth=0.7, zorder=3)
        ax.set_xticks(x)
    if theirs := [(mean.x, mean.authors) for mean in means if mean.authors is not None]:
        x, authors = zip(*theirs, strict=True)
        ax.plot(x, authors, "o", color="0.3", fillstyle="none", ms=9, label="authors")
    if panel.variable == "outage":
        ax.set_ylim(0, 1)
