"""The figures of a study: the mean of its objective, and its distribution."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from pinchwave.scenario import ScenarioError
from pinchwave.scenario.errors import suggest
from pinchwave.study.axes import holds_words, key_of, label_of
from pinchwave.study.measures import OUTAGE
from pinchwave.study.summary import measure_in, pooled_measure_in

from .series import Curve, curves_of, swept
from .style import Z_95, axes, label

if TYPE_CHECKING:
    from xarray import Dataset

_LABEL_WIDTH = 38  # characters that fit beside the axes of one column


def mean_rate(results: "Dataset", x: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a study's mean objective, with its 95% confidence band, against a swept key.

    The objective is in its own unit, which is bit/s/Hz for a rate. Here and in `cdf` and `outage`, each method and each
    swept word has a curve of its own, and other swept keys take their last value; choose another with `select`. Drops
    that miss a target are left out of the mean, and the legend counts them.

    Args:
        results: What `sweep` or `load_results` gave, or a part of it from `select`.
        x: The swept key along the x axis; the first numeric one if left out.
        ax: The axes to draw on; new ones if left out.

    Returns:
        The axes.

    Examples:
        >>> import pinchwave as pw
        >>> guide, user = pw.Waveguide(length=20, height=4, n_eff=1.4, pinches=4), pw.User(center=[10, 0, 0])
        >>> room = pw.Scenario(frequency="28 GHz", power_dbm=30, noise_dbm=-90, waveguide=guide, user=user)
        >>> region, swept = {"min": [0, -5, 0], "max": [20, 5, 0]}, {"power_dbm": [20, 30]}
        >>> study = {"methods": ["uniform"], "drops": 20, "region": region, "sweep": swept}
        >>> results = pw.sweep(room.replace(study=study))
        >>> pw.plots.mean_rate(results, "power_dbm").get_ylabel()
        'Mean rate (bit/s/Hz)'
    """
    ax, x = axes(ax), chosen_key(results, x)
    limits = (0, 1) if measure_in(results) == OUTAGE else (-np.inf, np.inf)
    for curve in curves_of(results, x, ax):
        with np.errstate(invalid="ignore", divide="ignore"):  # an infinite value, or no drop at all, leaves a gap
            drops = (~curve.missed).sum(axis=-1)
            mean = np.where(curve.missed, 0, curve.values).sum(axis=-1) / drops
            squares = np.where(curve.missed, 0, (curve.values - np.expand_dims(mean, -1)) ** 2).sum(axis=-1)
            margin = Z_95 * np.sqrt(squares / np.maximum(drops - 1, 1) / drops)
            low, high = np.clip([mean - margin, mean + margin], *limits)
            draw_curve(ax, curve.counted("left out"), (low, mean, high))
    return finish(ax, x, f"Mean {measure_in(results).label}")


def cdf(results: "Dataset", *, ax: Axes | None = None) -> Axes:
    """Draw the distribution of a study's objective, in its own unit, over the drops and any fading.

    A drop that misses a target counts as worse than any value. The curves are chosen as in `mean_rate`.

    Args:
        results: What `sweep` or `load_results` gave, or a part of it from `select`.
        ax: The axes to draw on; new ones if left out.

    Returns:
        The axes.

    Examples:
        >>> import pinchwave as pw
        >>> guide, user = pw.Waveguide(length=20, height=4, n_eff=1.4, pinches=4), pw.User(center=[10, 0, 0])
        >>> room = pw.Scenario(frequency="28 GHz", power_dbm=30, noise_dbm=-90, waveguide=guide, user=user)
        >>> region, swept = {"min": [0, -5, 0], "max": [20, 5, 0]}, {"power_dbm": [20, 30]}
        >>> study = {"methods": ["uniform"], "drops": 20, "region": region, "sweep": swept}
        >>> results = pw.sweep(room.replace(study=study))
        >>> pw.plots.cdf(pw.select(results, power_dbm=20)).get_title()
        'power_dbm = 20'
    """
    ax = axes(ax)
    curves, measure = curves_of(results, None, ax, "samples"), pooled_measure_in(results)
    for index, curve in enumerate(curves):
        values, drops = np.sort(curve.values[~curve.missed], axis=None), curve.values.size
        below = 0 if measure.lower_is_better else drops - len(values)
        kept = np.unique(np.linspace(0, len(values) - 1, min(500, 500 * len(values))).round().astype(int))
        points = np.r_[values[:1], values[kept]], (below + np.r_[[0][: len(values)], kept + 1]) / drops
        name, marks = curve.counted("infeasible").name, (0.03 * index, 0.15) if len(values) else None
        ax.plot(*points, **curve.style, drawstyle="steps-post", markevery=marks, label=name, gid="legend")
    name = measure.label[0].upper() + measure.label[1:] if measure.unit else measure.name
    return label(
        ax, name, "Share of drops and draws (CDF)" if "samples" in results else "Share of drops (CDF)", above=True
    )


def chosen_key(results: "Dataset", x: str | None) -> str | None:
    """The swept key along x."""
    keys = swept(results)
    if x is None:
        return next((key for key in keys if results.sizes[key] > 1 and not holds_words(key)), None)
    if (name := x.rpartition(".")[2]) not in keys:
        raise ScenarioError(f"{x!r} was not swept; {suggest(name, keys) if keys else 'leave it out'}", "x")
    return name


def draw_curve(ax: Axes, curve: Curve, band: tuple[Any, Any, Any]) -> None:
    """Draw the middle of `band` as a curve, with its limits."""
    (low, middle, high), style = band, curve.style
    bars: dict[str, Any] = {"fmt": "none", "ecolor": style["color"], "elinewidth": 0.7, "capsize": 2}
    errors = np.abs([middle - low, high - middle]).reshape(2, -1)
    if curve.x is None:
        slot = len(ax.containers)
        ax.errorbar(slot, middle, errors, **bars)
        ax.plot(slot, middle, **style)[0].set_marker(style.get("marker", "_"))
        names = [*(text.get_text() for text in ax.get_xticklabels()[:slot]), curve.name]
        ax.set_xticks(range(slot + 1), names, rotation=25, ha="right", parse_math=False)
        return
    along, words = curve.x, curve.x.dtype.kind not in "fiu"
    if words:  # nothing lies between two words, so no line joins them
        along, style = np.arange(len(along)), {"marker": "_", "markersize": 10} | style | {"linestyle": ""}
        ax.set_xticks(along, curve.x.tolist(), parse_math=False)
        ax.set_xlim(-0.5, len(along) - 0.5)
    if ax.get_yscale() == "linear" and not words:
        ax.fill_between(along, low, high, color=style["color"], alpha=0.2, linewidth=0)
    else:  # a band down to 0 would fill the figure
        ax.errorbar(along, middle, errors, **bars)
    ax.plot(along, middle, **style, label=curve.name, gid="legend")


def finish(ax: Axes, x: str | None, y: str) -> Axes:
    """Add the grid, the labels and the legend."""
    if (key := key_of(x or "")) and key.unit.symbol == "Hz":
        ax.xaxis.set_major_formatter(EngFormatter())
    ax.grid(linewidth=0.3, color="0.85")
    return label(ax, label_of(x or ""), textwrap.fill(y, _LABEL_WIDTH), legend=x is not None, above=True)
