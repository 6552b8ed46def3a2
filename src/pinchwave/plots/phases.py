"""The pinches from close by, and the phase in which each arrives, on an axis that leaves out long, empty stretches."""

import numpy as np
from matplotlib.axes import Axes

from pinchwave._types import Complexes, Floats, Ints
from pinchwave.channel.link import Link
from pinchwave.pipeline.result import Result
from pinchwave.scenario import Scenario

from .radiators import pinches_on
from .room import ARRAY, MOST_NAMED_USERS, check_result, guide_marks
from .style import axes, label, look

_MOST_NAMED_ANTENNAS = 4  # of one user; more are shown after combining
_BAND = 0.85  # of the distance between two guides' lines, which the phases span
_PHASE_LIMITS = (10, 20, 40, 90, 180)  # degrees; the scale ends at the first that holds every phase
_LONG_GAP = 0.12  # of the whole range, and
_LONG_AGAINST_USUAL = 10  # times the median gap: a gap above both is cut
_BREAK_WIDTH = 0.04  # of what is shown
_MARGIN = 0.06  # of the groups' widths together, on each side of each


def pinches(scenario: Scenario, result: Result, *, ax: Axes | None = None) -> Axes:
    """Draw the stretch that holds the pinches, one line a guide, with the phase in which each pinch arrives.

    A phase is in degrees from that of the sum over the pinches that share a feed, so those at 0° add up perfectly. It
    is the nominal one at the carrier. One user with up to four antennas has a mark for each, and otherwise the phase is
    that after combining. With several users, it is taken at the user of the pinch's time slot, or else at the user who
    receives that pinch most strongly. A fully blocked pinch has no phase, and nor have the conventional arrays. A
    hatched break in the axis stands for a long stretch with no pinch.

    Args:
        scenario: The room.
        result: What `place` or `evaluate` gave for it. Its positions are metres from the feed.
        ax: The axes to draw on; new ones if left out.

    Returns:
        The axes.

    Examples:
        >>> pw.plots.pinches(room, pw.place(room)).get_title()
        '4 pinches by optimal'
    """
    ax, guides = axes(ax), len(scenario.waveguide)
    if result.method == "central-array":
        return _central_array(ax, result.positions, scenario.wavelength)
    check_result(scenario, result)
    phased = result.method != "fixed-array"
    marks = [(index, *mark) for index in range(guides) if phased for mark in arrival_phases(scenario, result, index)]
    worst = max((np.nan_to_num(np.abs(mark[-1])).max() for mark in marks), default=0)
    limit = next(limit for limit in _PHASE_LIMITS if worst <= limit)
    per_degree = 1 if guides == 1 else _BAND / 2 / limit
    span_points(ax, result.positions, 2 * scenario.wavelength)
    for index in range(guides):
        for x, style in guide_marks(scenario, result, index, ax.get_xlim()):
            ax.plot(x, np.full(len(x), index), **style)[0].set_label("_unnamed")
        if phased and guides > 1:
            ax.axhspan(index - _BAND / 2, index + _BAND / 2, color="0.95", zorder=0)
    for index, name, number, x, degrees in sorted(marks, key=lambda mark: mark[2]):
        style, y = look(number) | {"linestyle": "", "zorder": 5}, index + per_degree * degrees
        ax.vlines(x, index, y, color=style["color"], linewidth=0.6)
        ax.plot(x, y, **style, label=name)
    if phased and guides == 1:
        ax.set(ylim=(-1.1 * limit, 1.1 * limit), yticks=np.linspace(-limit, limit, 5))
        y_name = "Phase on arrival (degrees)"
    else:
        ax.set(ylim=(-0.5, guides - 0.5), yticks=range(0, guides, 1 + guides // 12))
        y_name = f"Guide, and phase within ±{limit}°" if phased else "Waveguide"
    count = f"{len(result.positions)} pinch{'' if len(result.positions) == 1 else 'es'}"
    slots = "" if result.slot is None or len(scenario.user) == 1 else f" in {len(scenario.user)} slots"
    ax.set_title(f"{count}{slots} by {result.method}", fontsize=9, parse_math=False)
    named = len(marks) > guides or len(scenario.user) > 1
    return label(ax, "Distance from the feed (m)", y_name, legend=named, above=True)


def arrival_phases(scenario: Scenario, result: Result, index: int) -> list[tuple[str, int, Floats, Floats]]:
    """For each receiver of a guide's pinches: its name, its number among the line styles, positions and degrees."""
    (x, slot, segment, weights), users = pinches_on(scenario, result, index), len(scenario.user)
    group = slot * scenario.waveguide[index].segments + segment
    terms = [Link.of(scenario, index, user).response(x) * weights for user in range(users)]
    shares = [_against_sum(term, group) for term in terms]
    if users == 1 and len(terms[0]) <= _MOST_NAMED_ANTENNAS:
        return [(f"at antenna {m}", m, x, _degrees(row)) for m, row in enumerate(shares[0])]
    heard = [np.linalg.norm(term, axis=0) for term in terms]
    served = np.argmax(heard, axis=0) if result.slot is None else slot
    named = users <= MOST_NAMED_USERS
    return [
        (f"at user {k}" if named else "at its user", k * named, x[served == k], _degrees(share.sum(0))[served == k])
        for k, share in enumerate(shares)
        if (served == k).any()
    ]


def _against_sum(terms: Complexes, group: Ints) -> Complexes:
    """Each of `terms` (antennas, pinches) times the conjugate of the sum over its group."""
    sums = np.zeros((group.max() + 1, len(terms)), complex)
    np.add.at(sums, group, terms.T)
    return np.asarray(terms * sums[group].T.conj())


def _degrees(values: Complexes) -> Floats:
    return np.where(values == 0, np.nan, np.angle(values, deg=True))


def _central_array(ax: Axes, x: Floats, wavelength: float) -> Axes:
    ax.plot(x, np.zeros(len(x)), **ARRAY)
    span_points(ax, x, 2 * wavelength)
    ax.set_yticks([])
    ax.set_title(f"The central array's {f'{len(x)} elements' if len(x) > 1 else 'one element'}", fontsize=9)
    return label(ax, "Distance along the first guide (m)", "", legend=False)


def span_points(ax: Axes, x: Floats, least_margin: float) -> None:
    """Set the x axis to span `x`, with a marked break in each long gap."""
    x = np.unique(x)
    gaps = np.diff(x)
    usual = max(float(np.median(gaps)), least_margin) if len(gaps) else 0.0
    groups = np.split(x, 1 + np.flatnonzero(gaps > max(_LONG_GAP * np.ptp(x), _LONG_AGAINST_USUAL * usual)))
    margin = max(_MARGIN * sum(float(np.ptp(group)) for group in groups), least_margin)
    edges = np.ravel([(group[0] - margin, group[-1] + margin) for group in groups])
    widths = np.diff(edges)
    shown = widths[::2].sum()
    if len(groups) == 1 or widths[1::2].min() <= _BREAK_WIDTH * shown:
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.locator_params(axis="x", nbins=6)
    else:
        widths[1::2] = _BREAK_WIDTH * shown
        cut = edges - np.r_[0, widths.cumsum()]  # how far each edge moves to the left
        ax.set_xscale(
            "function", functions=(lambda v: v - np.interp(v, edges, cut), lambda v: v + np.interp(v, edges - cut, cut))
        )
        ticks = [tick for group in groups for tick in _ticks(group, shown)]
        ax.set_xticks(ticks, [f"{tick:.2f}" for tick in ticks])
        for start, end in edges[1:-1].reshape(-1, 2):
            ax.axvspan(start, end, facecolor="white", edgecolor="0.6", hatch="////", linewidth=0.5, zorder=6)
    ax.set_xlim(edges[0], edges[-1])


def _ticks(group: Floats, shown: float) -> Floats:
    """Whole centimetres at a group's ends if their labels have room, and else at its middle."""
    return np.unique(np.round(group[[0, -1]] if np.ptp(group) > 0.3 * shown else (group[0] + group[-1]) / 2, 2))
