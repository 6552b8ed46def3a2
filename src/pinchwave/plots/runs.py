"""The course of a run: the reports of tuning, and the steps of tracking."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pinchwave._types import Floats
from pinchwave.scenario import ScenarioError
from pinchwave.tracking.follower import Run
from pinchwave.tuning.tuner import Tuned

from .style import PAGE_WIDTH, axes, label, look, new_figure


def convergence(
    result: Tuned,
    true_snr_db: Callable[[Floats], float] | None = None,
    best_db: float | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the SNR in dB of each report of a tuning run, the highest so far, and the SNR at which the run ended.

    Most reports are probes, which are out of phase on purpose.

    Args:
        result: What `tune` gave.
        true_snr_db: In a simulation, a function from positions in metres, shaped (pinches,), to the true SNR in dB. The
            true SNR of the design so far is then drawn in place of the highest report.
        best_db: The SNR in dB that a design reaches with the truth known, which is drawn as a level.
        ax: The axes to draw on; new ones if left out.

    Returns:
        The axes.

    Examples:
        >>> tuned = pw.tune(room, lambda positions: pw.evaluate(room, positions).snr_db, reports=12)
        >>> pw.plots.convergence(tuned).get_xlabel()
        'Report'
    """
    if not isinstance(result, Tuned):
        raise ScenarioError("has no reports; give what pinchwave.tune returned", "result")
    ax, snr_db = axes(ax), np.array([report.snr_db for report in result.history])
    numbers, lost = np.arange(1, len(snr_db) + 1), np.isnan(snr_db)
    ax.plot(numbers, snr_db, **look(0, linestyle="none", markersize=2.5), label="report")
    if true_snr_db is None:
        ax.step(numbers, np.fmax.accumulate(snr_db), where="post", **look(1, marker=""), label="highest so far")
    else:
        counts, values = zip(*((count, true_snr_db(x)) for count, x in result._designs), strict=True)
        ax.step(counts, values, where="post", **look(1, marker=""), label="design so far")
    ax.plot(numbers[-1], result.snr_db, **look(2, linestyle="none", markersize=6), label="tuned")
    if best_db is not None:
        ax.axhline(best_db, **look(3, marker=""), label="truth known")
    if lost.any():
        along_the_bottom = ax.get_xaxis_transform()
        ax.plot(numbers[lost], np.full(lost.sum(), 0.03), "kx", markersize=3, transform=along_the_bottom, label="lost")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return label(ax, "Report", "SNR (dB)", above=True)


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
