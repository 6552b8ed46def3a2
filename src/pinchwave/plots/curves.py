"""The figures of a study: the mean of its objective, its distribution, and its outage.

Each has a curve for each method and each combination of swept words.
"""

import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from matplotlib.transforms import ScaledTranslation

from pinchwave._types import Floats
from pinchwave.scenario import ScenarioError
from pinchwave.scenario.errors import suggest
from pinchwave.study import measures
from pinchwave.study.axes import holds_words, key_of, label_of
from pinchwave.study.measures import OUTAGE, TRUSTED_OUTAGE

from .style import COLUMN, Z_95, axes, label, look, new_figure

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

BOUND: dict[str, Any] = {"color": "0.6", "linewidth": 2.5, "zorder": 1}

_SHOWN = {"objective": measures.objective_in, "samples": measures.samples_in, "outage": measures.worst_outage_in}
_LABEL_WIDTH, _TITLE_WIDTH = 38, 50  # characters that fit beside the axes of one column, and above them
_FEWEST_DROPS = 10  # in outage, below which the Wilson limits are over a factor of three apart
_DECADES_OF_DOUBT = 2  # the most that are shown below the trusted level
_ARROWHEADS_WIDTH = 14  # points, over which those of all curves stand side by side

Band = tuple[Floats, Floats, Floats]  # the lower limit, the estimate and the upper limit


class Curve(NamedTuple):
    """One method's objective, or the bound on it."""

    name: str
    x: Any  # the swept values along the figure's x axis, or None
    values: Floats  # (x, drops), or (drops) with no x; samples have one more axis
    missed: Any  # (x, drops) or (drops): whether a drop misses a target
    style: dict[str, Any]

    def counted(self, fate: str) -> "Curve":
        """The curve with the number of drops that miss a target, and what becomes of them, in its name."""
        if not self.missed.any():
            return self
        return self._replace(name=f"{self.name} ({self.missed.sum():,} of {self.missed.size:,} {fate})")


def swept(results: "Dataset") -> list[str]:
    """The swept keys."""
    if "rate" not in getattr(results, "data_vars", ()) or "drop" not in results["rate"].dims:
        raise ScenarioError(
            "is not a Dataset with a rate for each drop; pass what sweep or load_results gave", "results"
        )
    return [str(dim) for dim in results["rate"].dims if dim not in ("method", "drop")]


def _curves_of(results: "Dataset", x: str | None, ax: Axes, shown: str = "objective") -> list[Curve]:
    """The curves against `x`. The title of `ax` states what they have in common, and what was skipped has no curve.

    `shown` is a key of `_SHOWN`. A bound on a mean says nothing about single draws, so it is left out beside them.
    """
    words = [key for key in swept(results) if key != x and holds_words(key) and results.sizes[key] > 1]
    results = results.isel({key: -1 for key in swept(results) if key not in (x, *words)})
    results = results.sortby(x) if x and not holds_words(x) else results
    fixed = {key: value.item() for key, value in results.coords.items() if not value.ndim and key != "method"}
    title = [f"{key} = {value if isinstance(value, str) else format(value, 'g')}" for key, value in fixed.items()]
    title += ["drops that miss a target are counted in brackets"] if measures.missed_in(results).any() else []
    ax.set_title(textwrap.fill(", ".join(title), _TITLE_WIDTH), fontsize=8, parse_math=False)
    schemes = np.ndindex(*(results.sizes[key] for key in words))
    parts = [results.isel(dict(zip(words, at, strict=True))) for at in schemes]
    parts = [part for part in parts if measures.objective_in(part).notnull().any()]
    if not parts:
        raise ScenarioError("holds only NaN at the chosen values, which the study skipped; choose others", "results")
    along, bound_name = results[x].values if x else None, measures.measure_in(results).bound
    curves: list[Curve] = []
    bounds = []
    bounded = {
        "objective": True,
        "samples": "samples" not in results,
        "outage": measures.measure_in(results) == OUTAGE,
    }[shown]
    for number, part in enumerate(parts):
        scheme = [str(part[key].item()) for key in words]
        curves += _of_methods(part, scheme, along, number, shown)
        if bounded and (bound := measures.bound_in(part)) is not None:
            style = BOUND | {"color": look(number)["color"], "alpha": 0.3} if words else BOUND
            values, missed = _by_drop(bound), _by_drop(measures.missed_by_placements(part))
            values = values[..., None] if shown == "samples" else values
            bounds.append(Curve(", ".join([bound_name, *scheme]), along, values, missed, style))
    return curves + bounds


def _of_methods(part: "Dataset", scheme: list[str], along: Any, number: int, shown: str) -> Iterator[Curve]:
    """The curves of one scheme. They share its colour and dashes, and the markers tell the methods apart."""
    for index, method in enumerate(np.atleast_1d(part["method"]).tolist() if "method" in part.coords else [0]):
        values, missed = (_by_drop(array, index) for array in (_SHOWN[shown](part), measures.missed_in(part)))
        if not (scheme and np.isnan(values).all()):
            style = look(number) | {"marker": look(index)["marker"]} if scheme else look(index)
            yield Curve(", ".join([str(method), *scheme]), along, values, missed, style)


def _by_drop(array: "DataArray", method: int = 0) -> Any:
    """One method's values, with the drops and then any samples as the last axes."""
    return (
        array.isel(method=method, missing_dims="ignore").transpose(..., "drop", "sample", missing_dims="ignore").values
    )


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
        >>> pw.plots.mean_rate(pw.sweep(study), "power_dbm").get_ylabel()
        'Mean rate (bit/s/Hz)'
    """
    ax, x = axes(ax), _chosen_key(results, x)
    limits = (0, 1) if measures.measure_in(results) == OUTAGE else (-np.inf, np.inf)
    for curve in _curves_of(results, x, ax):
        _draw_curve(ax, curve.counted("left out"), _mean_band(curve.values, limits, ~curve.missed))
    return _finish(ax, x, f"Mean {measures.measure_in(results).label}")


def cdf(results: "Dataset", *, ax: Axes | None = None) -> Axes:
    """Draw the distribution of a study's objective, in its own unit, over the drops and any fading.

    A drop that misses a target counts as worse than any value. The curves are chosen as in `mean_rate`.

    Args:
        results: What `sweep` or `load_results` gave, or a part of it from `select`.
        ax: The axes to draw on; new ones if left out.

    Returns:
        The axes.

    Examples:
        >>> pw.plots.cdf(pw.select(pw.sweep(study), power_dbm=20)).get_title()
        'power_dbm = 20'
    """
    ax = axes(ax)
    curves, measure = _curves_of(results, None, ax, "samples"), measures.pooled_measure_in(results)
    for index, curve in enumerate(curves):
        values, drops = np.sort(curve.values[~curve.missed], axis=None), curve.values.size
        below = 0 if measure.lower_is_better else drops - len(values)
        kept = np.unique(np.linspace(0, len(values) - 1, min(500, 500 * len(values))).round().astype(int))
        points = np.r_[values[:1], values[kept]], (below + np.r_[[0][: len(values)], kept + 1]) / drops
        name, marks = curve.counted("infeasible").name, (0.03 * index, 0.15) if len(values) else None
        ax.plot(*points, **curve.style, drawstyle="steps-post", markevery=marks, label=name, gid="legend")
    name = measure.label[0].upper() + measure.label[1:] if measure.unit else measure.name
    return label(ax, name, f"Share of drops{' and draws' * ('samples' in results)} (CDF)", above=True)


def _chosen_key(results: "Dataset", x: str | None) -> str | None:
    """The swept key along x."""
    keys = swept(results)
    if x is None:
        return next((key for key in keys if results.sizes[key] > 1 and not holds_words(key)), None)
    if (name := x.rpartition(".")[2]) not in keys:
        raise ScenarioError(f"{x!r} was not swept; {suggest(name, keys) if keys else 'leave it out'}", "x")
    return name


def _draw_curve(ax: Axes, curve: Curve, band: tuple[Any, Any, Any]) -> Any:
    """Draw the middle of `band` as a curve, with its limits, and return the places of its points along x."""
    (low, middle, high), style = band, curve.style
    bars: dict[str, Any] = {"fmt": "none", "ecolor": style["color"], "elinewidth": 0.7, "capsize": 2}
    errors = np.abs([middle - low, high - middle]).reshape(2, -1)
    if curve.x is None:
        slot = len(ax.containers)
        ax.errorbar(slot, middle, errors, **bars)
        ax.plot(slot, middle, **style)[0].set_marker(style.get("marker", "_"))
        names = [*(text.get_text() for text in ax.get_xticklabels()[:slot]), curve.name]
        ax.set_xticks(range(slot + 1), names, rotation=25, ha="right", parse_math=False)
        return np.array([slot])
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
    return along


def _finish(ax: Axes, x: str | None, y: str) -> Axes:
    """Add the grid, the labels and the legend."""
    if (key := key_of(x or "")) and key.unit.symbol == "Hz":
        ax.xaxis.set_major_formatter(EngFormatter())
    ax.grid(linewidth=0.3, color="0.85")
    return label(ax, label_of(x or ""), textwrap.fill(y, _LABEL_WIDTH), legend=x is not None, above=True)


def outage(results: "Dataset", threshold: float | None = None, x: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the chance of an objective worse than `threshold`, over the drops and any fading, with its 95% limits.

    What is too rare to trust is shaded. A line joins only the points that are on the scale: where no outage was seen,
    or too little to show, an arrowhead on the lower edge stands in its place. The curves are chosen as in `mean_rate`.

    Args:
        results: What `sweep` or `load_results` gave, or a part of it from `select`.
        threshold: In the objective's unit, which is bit/s/Hz for a rate. If it is left out, a study with `outage` shows
            the worst user's chance of missing its `target_rate`, and any other takes the median.
        x: The swept key along the x axis; the first numeric one if left out.
        ax: The axes to draw on; new ones if left out.

    Returns:
        The axes.

    Examples:
        >>> pw.plots.outage(pw.sweep(study), threshold=12).get_ylabel()
        'Outage: P(rate < 12 bit/s/Hz)'
    """
    ax, x = axes(ax), _chosen_key(results, x)
    if threshold is None and "outage" in results:
        curves = _curves_of(results, x, ax, "outage")
        shares, event = [curve.values for curve in curves], "rate < target"
        event += ", worst user" if results.sizes.get("user", 1) > 1 else ""
    else:
        curves = _curves_of(results, x, ax, "samples")
        shares, event = _beyond(results, curves, threshold)
    drawn = "samples" in results or "outage" in results
    bands = list(map(_mean_band if drawn else _wilson_band, shares))
    ax.set_yscale("log", nonpositive="mask")
    trusted = TRUSTED_OUTAGE if drawn else min(_FEWEST_DROPS / results.sizes["drop"], 1.0)
    least = min(np.where(share > 0, share, 1).min() for _, share, _ in bands)
    bottom = max(min(least / 2, trusted / 3), trusted / 2 / 10**_DECADES_OF_DOUBT)
    ax.set_ylim(bottom, 1.5)
    for index, (curve, (low, share, high)) in enumerate(zip(curves, bands, strict=True)):
        shown = np.where((share > 0) & (share < bottom), np.nan, share)  # and the scale masks a 0
        # A lower limit that leaves the scale says nothing, and its bar would look like a fall to 0.
        band = np.where(low > bottom, low, shown), shown, np.where(share < bottom, shown, high)
        along = _draw_curve(ax, curve.counted("infeasible"), band)
        shift = _ARROWHEADS_WIDTH * ((index + 0.5) / len(curves) - 0.5) if x else 0
        _mark_below_scale(ax, along[np.atleast_1d(share < bottom)], curve.style["color"], shift)
    ax.axhspan(bottom, trusted, color="0.93", zorder=0)
    doubt = f"too few draws below {trusted:g}" if drawn else f"fewer than {_FEWEST_DROPS} drops"
    doubt += ".  ▼ none seen, or below the scale" if any((share < bottom).any() for _, share, _ in bands) else ""
    if any(((low <= bottom) & (share >= bottom)).any() for low, share, _ in bands):
        doubt += "\nNo lower bar: that limit is below the scale"
    below: dict[str, Any] = {"xycoords": (ax.transAxes, ax.xaxis.label), "textcoords": "offset points", "va": "top"}
    ax.annotate(f"Shaded: {doubt}", (0.5, 0), (0, -3), ha="center", fontsize=6, color="0.35", **below)
    return _finish(ax, x, f"Outage: P({event})")


def _mark_below_scale(ax: Axes, along: Floats, colour: str, shift: float) -> None:
    """Put an arrowhead on the lower edge at each place `along` x. `shift` is in points, to the right."""
    if along.size:
        edge = ax.get_xaxis_transform() + ScaledTranslation(shift / 72, 3 / 72, ax.figure.dpi_scale_trans)
        ax.plot(along, np.zeros(len(along)), "v", color=colour, markersize=3.5, transform=edge)
        ax.update_datalim(np.column_stack([along, np.ones(len(along))]), updatey=False)
        ax.autoscale_view(scaley=False)


def _beyond(results: "Dataset", curves: list[Curve], threshold: float | None) -> tuple[list[Floats], str]:
    """For each curve, the share of each drop's samples that are worse than the threshold; and that event in words."""
    shown, unit, lower_is_better = measures.pooled_measure_in(results)
    if threshold is None:
        values = np.concatenate([curve.values[~curve.missed].ravel() for curve in curves])
        threshold = float(f"{np.median(values[np.isfinite(values)]):.3g}") if np.isfinite(values).any() else 0.0
    if not np.isfinite(threshold):
        mend = f"is not a {shown}; give {unit}" if unit else f"is not a value of {shown}; give a finite number"
        raise ScenarioError(f"{threshold} {mend}", "threshold")
    shares = []
    for curve in curves:
        worse = curve.values > threshold if lower_is_better else curve.values < threshold
        shares.append(np.where(curve.missed, 1, np.where(np.isnan(curve.values), np.nan, worse).mean(axis=-1)))
    event = f"{shown} {'>' if lower_is_better else '<'} {threshold:g} {unit}".rstrip()
    return shares, event + (" or infeasible" if any(curve.missed.any() for curve in curves) else "")


def _wilson_band(shares: Floats) -> Band:
    """For drops that are each in outage or not."""
    drops, share, z2 = shares.shape[-1], shares.mean(axis=-1), Z_95**2
    middle = (drops * share + z2 / 2) / (drops + z2)
    margin = np.sqrt(z2 * (drops * share * (1 - share) + z2 / 4)) / (drops + z2)
    return middle - margin, share, middle + margin


def _mean_band(values: Floats, limits: tuple[float, float] = (0, 1), kept: Any = True) -> Band:
    """For drops that each have a value within `limits`, such as a chance of outage. Only the `kept` ones count."""
    drops = np.broadcast_to(kept, values.shape).sum(axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):  # an infinite value, or no drop at all, leaves a gap
        mean = values.sum(axis=-1, where=kept) / drops
        squares = ((values - np.expand_dims(mean, -1)) ** 2).sum(axis=-1, where=kept)
        margin = Z_95 * np.sqrt(squares / np.maximum(drops - 1, 1) / drops)
        return np.clip(mean - margin, *limits), mean, np.clip(mean + margin, *limits)


def study_page(results: "Dataset", kind: str | None, x: str | None, threshold: float | None) -> Figure:
    """One of a study's three figures, or all of them down one column."""
    kinds: dict[str, Any] = {"rate": (mean_rate, x), "cdf": (cdf,), "outage": (outage, threshold, x)}
    if kind == "coverage":
        raise ScenarioError("coverage is for a scenario; give its file in place of the result", "--kind")
    if kind is not None and kind not in kinds:
        raise ScenarioError(f"{kind!r} is unknown; choose from {', '.join(kinds)}", "--kind")
    chosen = [kinds[kind]] if kind else list(kinds.values())
    figure = new_figure(COLUMN[0], COLUMN[1] * len(chosen))
    for row, (draw, *arguments) in enumerate(chosen, 1):
        draw(results, *arguments, ax=figure.add_subplot(len(chosen), 1, row))
    return figure
