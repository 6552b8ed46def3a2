"""The figures of a placement: the room, the pinches from close by with their phases, and the page with them all."""

from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from pinchwave._types import Complexes, Floats, Ints
from pinchwave.channel.equation import point_on
from pinchwave.channel.guide import guide_of
from pinchwave.channel.link import Link
from pinchwave.methods.arrays import central_elements
from pinchwave.pipeline.result import Result
from pinchwave.scenario import Scenario, ScenarioError
from pinchwave.search.problem import Problem
from pinchwave.study.measures import measure_of
from pinchwave.study.variables import is_random

from .maps import check_result, focus, pinches_on
from .style import PAGE_WIDTH, axes, draw_obstacle, label, look, new_figure

Mark = tuple[Floats, dict[str, Any]]  # distances from a guide's feed, and their style

_LINE: dict[str, Any] = {"solid_capstyle": "butt"}
_MARK: dict[str, Any] = {"linestyle": ""}
_GUIDE = _LINE | {"color": "0.7", "linewidth": 2.5, "label": "waveguide"}
_ZONE = _LINE | {"color": "#D55E00", "linewidth": 6, "alpha": 0.45, "label": "keep-out"}
_FEED: dict[str, Any] = _MARK | {"color": "0.3", "marker": "s", "label": "feed"}
_SITE = _MARK | {"color": "black", "marker": ".", "markersize": 2, "label": "sites", "zorder": 3}
_PINCH = _MARK | {"color": "#0072B2", "marker": "|", "markersize": 10, "label": "pinches", "zorder": 4}
_ARRAY: dict[str, Any] = _PINCH | {"color": "#009E73", "marker": "*", "label": "central array"}
_MOST_NAMED_USERS = 6  # in a legend
_MOST_SITES = 5000  # that are drawn; more would only fill the line
_MOST_NAMED_ANTENNAS = 4  # of one user; more are shown after combining
_BAND = 0.85  # of the distance between two guides' lines, which the phases span
_PHASE_LIMITS = (10, 20, 40, 90, 180)  # degrees; the scale ends at the first that holds every phase
_LONG_GAP = 0.12  # of the whole range, and
_LONG_AGAINST_USUAL = 10  # times the median gap: a gap above both is cut
_BREAK_WIDTH = 0.04  # of what is shown
_MARGIN = 0.06  # of the groups' widths together, on each side of each
_RANGE_DB = 30  # below a pattern's peak, where its curves are cut off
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
        _pattern_views(figure.add_subfigure(grid[row]), scenario, result, index)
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
        draw_obstacle(ax, box, up, "xxxx" if box.loss_db is None else "////", fc="0.9", ec="0.5")
    for index in range(len(scenario.waveguide)):
        guide = guide_of(scenario, index)
        for x, style in _guide_marks(scenario, result, index, (0, guide.length)):
            points = np.add(guide.feed, np.outer(x, guide.axis))
            ax.plot(points[:, 0], points[:, up], **style)
    if result is not None and result.method == "central-array":
        elements = central_elements(Problem.of(scenario))
        ax.plot(elements[:, 0], elements[:, up], **_ARRAY)
    for index, user in enumerate(scenario.user):
        if user.antennas:
            points, named = np.array(user.antennas), 1 < len(scenario.user) <= _MOST_NAMED_USERS
            style = look(index if named else 0, linestyle="", markersize=4, zorder=5)
            ax.plot(points[:, 0], points[:, up], label=f"user {index}" if named else "user", **style)
    ax.margins(0.05, 0.2)
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, (low + high) / 2 - 1), max(high, (low + high) / 2 + 1))
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    return label(ax, "x (m)", f"{'xyz'[up]} (m)", f"From the {view}", legend=view == "top", above=True)


def _guide_marks(scenario: Scenario, result: Result | None, index: int, stretch: tuple[float, float]) -> list[Mark]:
    """All that is drawn along a guide. Sites are those in `stretch`, and a slot's pinches have its user's colour."""
    guide, segments, users = guide_of(scenario, index), scenario.waveguide[index].segments, len(scenario.user)
    feed = _FEED | {"markersize": float(np.clip(60 / segments, 1, 4))}  # smaller, to leave room for many
    marks = [(np.array([0, guide.length]), _GUIDE), (np.arange(segments) * guide.length / segments, feed)]
    marks += [(np.clip(zone, 0, guide.length), _ZONE) for zone in scenario.waveguide[index].keep_out]
    if guide.on_sites:
        sites = guide.allowed[(guide.allowed[:, 0] >= stretch[0]) & (guide.allowed[:, 0] <= stretch[1]), 0]
        marks.append((sites[:: 1 + len(sites) // _MOST_SITES], _SITE))
    if result is None or result.method == "central-array":
        return marks
    own = result.waveguide == index
    if result.slot is None or not 1 < users <= _MOST_NAMED_USERS:
        return [*marks, (result.positions[own], _PINCH)]
    slots = [_PINCH | {"color": look(k)["color"], "label": f"slot {k}"} for k in range(users)]
    return marks + [(result.positions[own & (result.slot == k)], style) for k, style in enumerate(slots)]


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
        for x, style in _guide_marks(scenario, result, index, ax.get_xlim()):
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
    named = len(marks) > guides or len(scenario.user) > 1
    return label(
        ax, "Distance from the feed (m)", y_name, f"{count}{slots} by {result.method}", legend=named, above=True
    )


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
    named = users <= _MOST_NAMED_USERS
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
    ax.plot(x, np.zeros(len(x)), **_ARRAY)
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


def _pattern_views(figure: SubFigure, scenario: Scenario, result: Result, index: int) -> None:
    """Two cuts through the pattern in the first user's polarisation, and its gain towards the users' centres."""
    links = [Link.of(scenario, index, user) for user in range(min(len(scenario.user), _MOST_NAMED_USERS))]
    guide, side = links[0].guide, np.array(scenario.waveguide[index]._side)
    cuts, along = figure.add_subplot(1, 2, 1, projection="polar"), figure.add_subplot(1, 2, 2)
    angles, x = np.linspace(-np.pi, np.pi, 721), np.linspace(0, guide.length, 801)
    planes = {"along the guide": np.array(guide.axis), "across it": np.cross(guide.axis, side)}
    for n, (name, axis) in enumerate(planes.items()):
        towards = np.outer(np.cos(angles), side) + np.outer(np.sin(angles), axis)
        cuts.plot(angles, _gain_dbi(links[0], np.zeros(3), towards), label=name, **look(n, marker=""))
    placed = [] if result.amplitudes is None else result.positions[result.waveguide == index]
    places = np.sort([*x, *placed])
    for n, link in enumerate(links):
        gains = _gain_dbi(link, point_on(guide, places), link.antennas.mean(axis=0))
        along.plot(places, gains, label=f"user {n}", **look(n, markevery=places.searchsorted(placed).tolist()))
    top = 5 * np.ceil(0.1 + max(np.max(line.get_ydata()) for line in [*cuts.lines, *along.lines]) / 5)
    cuts.set(theta_offset=-np.pi / 2, ylim=(top - _RANGE_DB, top), yticks=top - np.arange(0, _RANGE_DB, 10))
    cuts.set(rlabel_position=235, xticks=np.radians([0, 90, 180, 270]))
    cuts.set_xticklabels(["facing", "far\nend", "", "feed"])
    cuts.set_title(f"Pattern on waveguide {index} (dBi)", fontsize=9)
    cuts.tick_params(labelsize=7)
    cuts.legend(fontsize=6.5, loc="upper left", bbox_to_anchor=(0.9, 1.05), frameon=False)
    along.set_ylim(top - _RANGE_DB, top)
    title = "Towards the users, with the pinches marked"
    label(along, "Distance from the feed (m)", "Pinch's gain (dBi)", title, legend=len(links) > 1)


def _gain_dbi(link: Link, pinch: Floats, antenna: Floats) -> Floats:
    factor = link.factors._replace(of_room=()).between(link.guide, pinch, antenna, link.guide.wavelength)
    return np.asarray(20 * np.log10(abs(factor).clip(1e-6)))
