"""Maps of what a user gets at other places: with a result's pinches held still, or with pinches placed anew."""

from dataclasses import replace
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from pinchwave._types import Complexes, Floats, Ints
from pinchwave.channel.budget import decibels, transmit_snr
from pinchwave.channel.equation import guided, waves
from pinchwave.channel.guide import guide_of
from pinchwave.channel.link import Link
from pinchwave.methods.arrays import central_elements, score_array
from pinchwave.pipeline.result import Result
from pinchwave.scenario import NotApplicableError, Scenario, ScenarioError
from pinchwave.scenario.constants import SLACK
from pinchwave.search.problem import Problem
from pinchwave.study.coverage import coverage_of
from pinchwave.study.measures import TRUSTED_OUTAGE
from pinchwave.study.variables import is_random

from .style import PAGE_WIDTH, axes, draw_obstacle, label

PAGE = (PAGE_WIDTH, 4.1)
_NO_SIGNAL = "0.15"
_MOST_EFFORT = 100
_OUTLINED = [withStroke(linewidth=4, foreground="black")]
_RANGE_DB = 20  # below the peak of a focus, where its colours end
_FOCUS_TERMS = 2e8  # paths that a focus may sum, which sets its resolution and keeps it to seconds
_STEERING_COST = 200  # of a path of the fixed array, which steers anew at each place, against a pinch's


class Radiators(NamedTuple):
    """Points of one guide or array. The channel that they make together is `link.response(x) @ weights`."""

    link: Link
    x: Floats
    weights: Complexes
    backward: Complexes | None = None  # the weights of a reflected wave, on the mirrored link's response


def pinches_on(
    scenario: Scenario, result: Result, index: int, backward: bool = False
) -> tuple[Floats, Ints, Ints, Complexes]:
    """A guide's pinches: their positions, time slots and segments, and the complex weight on each one's a(x).

    Every figure and the page take the weights from here. They are for a unit signal at the pinch's own feed, and for
    the forward wave or the `backward` one.
    """
    assert result.amplitudes is not None, "a conventional array has no pinches"
    own, guide, segments = result.waveguide == index, guide_of(scenario, index), scenario.waveguide[index].segments
    x, starts = result.positions[own], np.arange(segments) * guide.length / segments
    slot = np.zeros(len(x), int) if result.slot is None else result.slot[own]
    # A pinch on a border may belong to either side, so fixed numbers of pinches are counted off.
    segment = np.searchsorted(starts, x + SLACK) - 1 if guide.auto else np.arange(len(x)) // guide.pinches % segments
    weights, groups = np.empty(len(x), complex), slot * segments + segment
    for group in np.unique(groups):
        both = waves(guide, x[groups == group], result.amplitudes[own][groups == group])
        weights[groups == group] = both.backward if backward else both.forward
    # A segment is fed at its own start, so the guide's phase and loss up to there are undone.
    return x, slot, segment, weights / guided(guide, starts)[segment]


def beam_of(result: Result, user: int, feeds: Ints | slice = slice(None)) -> Complexes:
    """Unit weights for these feeds: the result's own, or else those that give this user the highest SNR."""
    if result.feed_weights is None:
        return np.asarray(np.linalg.svd(result.user_channels[user][:, feeds], full_matrices=False)[2][0].conj())
    weights = np.asarray(result.feed_weights[user], complex)[feeds]
    return np.asarray(weights / (np.linalg.norm(weights) or 1.0))


def radiators_on(scenario: Scenario, result: Result, user: int, index: int, beam: Complexes) -> Radiators:
    """The pinches of a guide that radiate in this user's slot, if its segments are fed with `beam`."""
    x, slot, segment, weights = pinches_on(scenario, result, index)
    fed, link = beam[segment] * (result.slot is None or slot == user), Link.of(scenario, index, user)
    used = weights * fed != 0
    backward = (pinches_on(scenario, result, index, True)[3] * fed)[used] if link.guide.reflection else None
    return Radiators(link, x[used], (weights * fed)[used], backward)


def snr_elsewhere(scenario: Scenario, sources: list[Radiators], shifts: Floats) -> Floats:
    """The SNR in dB if the user moves by each of `shifts` (places, 3), with no fading, error or interference."""
    antennas = (sources[0].link.antennas + shifts[:, None]).reshape(-1, 3)
    channel = np.zeros(len(antennas), complex)
    for link, x, weights, backward in sources:
        channel += np.einsum("an,n->a", link.at(antennas).response(x), weights) if len(x) else 0
        if backward is not None and len(x):
            channel += np.einsum("an,n->a", link.mirrored().at(antennas).response(x), backward)
    return np.asarray(decibels(transmit_snr(scenario) * (abs(channel.reshape(len(shifts), -1)) ** 2).sum(axis=1)))


def check_result(scenario: Scenario, result: Result) -> None:
    """Refuse a result that is plainly of another scenario."""
    sizes = (len(result.user_rates), result.waveguide.max() + 1) if isinstance(result, Result) else None
    if sizes != (len(scenario.user), len(scenario.waveguide)):
        raise ScenarioError("is not of this scenario; pass what place or evaluate gave for it", "result")


def focus(scenario: Scenario, result: Result, *, user: int = 0, ax: Axes | None = None) -> Axes:
    """Draw the SNR in dB as the user's whole array moves while the pinches stay, to show how narrow their focus is.

    The map is at the carrier, in metres in the plane through the user and the guide. With several guides or users, it
    is that of the guide which serves this user best, given all the power. The weights of its segments, or of the
    central array's elements, are held too. With `placement = "per_slot"`, the slot is this user's.

    Args:
        scenario: The room. A user with a channel table has no map.
        result: What `place` or `evaluate` gave for it.
        user: The index of the user who moves.
        ax: The axes to draw on; new ones if left out.

    Returns:
        The axes.

    Examples:
        >>> pw.plots.focus(room, pw.place(room)).get_title()
        'SNR as the user moves'
    """
    if user not in range(len(scenario.user)):
        raise ScenarioError(f"{user!r} is out of range; give 0 to {len(scenario.user) - 1}", "user")
    check_result(scenario, result)
    if scenario.user[user].channel is not None:
        raise NotApplicableError("a channel table knows one place of the user only, so there is no map around it")
    source, name = _source(scenario, result, user)
    snr_db, extent = _snr_around(scenario, source, steers=result.method == "fixed-array")
    ax = axes(ax)
    top = snr_db[np.isfinite(snr_db)].max() if np.isfinite(snr_db).any() else 0.0
    shown = np.maximum(snr_db, top - _RANGE_DB)
    image = ax.imshow(shown, extent=extent, aspect="auto", vmin=top - _RANGE_DB, vmax=top, interpolation="bilinear")
    label(ax.figure.colorbar(image, ax=ax, extend="min").ax, "", "SNR (dB)", legend=False)
    ax.plot(0, 0, "+", color="red", markersize=9)
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    one_link = len(scenario.user) == len(scenario.waveguide) == 1
    title = "SNR as the user moves" if one_link else f"SNR of user {user} from {name} alone"
    return label(ax, "Shift along the guide (m)", "Shift away from the guide (m)", title, legend=False)


def _source(scenario: Scenario, result: Result, user: int) -> tuple[Radiators, str]:
    """What serves this user best, and its name. The fixed array steers, so its weights do not count."""
    problem, strength = Problem.of(scenario), np.linalg.norm(result.user_channels[user], axis=0)
    layout, link = problem.network.layout, problem.network.users[user]
    if result.method == "fixed-array":
        index = int(result.waveguide[strength.argmax()])
        x = result.positions[result.waveguide == index]
        return Radiators(replace(link, guide=layout.wholes[index]), x, np.ones(len(x), complex)), f"guide {index}"
    if result.method == "central-array":
        points = central_elements(problem)
        link = replace(link, guide=link.guide._replace(feed=tuple(points[0].tolist()))).unguided()
        return Radiators(link, (points - points[0]) @ link.guide.axis, beam_of(result, user)), "the array"
    if result.feed_weights is not None:
        strength = (1 + strength) * abs(beam_of(result, user))
    index = int(layout.owners[strength.argmax()])
    beam = beam_of(result, user, np.flatnonzero(layout.owners == index))
    return radiators_on(scenario, result, user, index, beam), f"guide {index}"


def _snr_around(scenario: Scenario, source: Radiators, steers: bool) -> tuple[Floats, Any]:
    """The SNR in dB over a few widths and depths of the focus, and that map's extent in metres from the user."""
    link, x, axis = source.link, source.x, np.array(source.link.guide.axis)
    offset = link.antennas.mean(axis=0) - link.guide.feed
    away = offset - (offset @ axis) * axis
    reach = float(np.hypot(np.linalg.norm(away), offset @ axis - x.mean()))
    away = away if np.linalg.norm(away) > 1e-9 else np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    width = scenario.wavelength * reach / max(float(np.ptp(x)), scenario.wavelength)
    terms = len(x) * len(link.antennas) * (_STEERING_COST if steers else 1)
    steps = np.linspace(-1, 1, int(np.clip(np.sqrt(_FOCUS_TERMS / terms), 20, 200)) | 1)  # odd, so one is the user's
    sideways, outward = steps * min(5 * width, reach), steps * min(8 * width**2 / scenario.wavelength, 0.6 * reach)
    shifts = sideways[None, :, None] * axis + outward[:, None, None] * (away / np.linalg.norm(away))
    if steers:
        gains = [score_array(link, link.antennas + row[:, None], x[None]).gain for row in shifts]
        snr_db = decibels(transmit_snr(scenario) * np.array(gains))
    else:
        snr_db = np.array([snr_elsewhere(scenario, [source], row) for row in shifts])
    return snr_db, (sideways[0], sideways[-1], outward[-1], outward[0])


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
        hatch = "xxx" if box.loss_db is None else "///"
        draw_obstacle(ax, box, 1, hatch, fc=(0.8, 0.8, 0.8, 0.45), ec="0.25", linewidth=0.8)
    marks: dict[str, Any] = {"linestyle": "", "markeredgecolor": "black", "markersize": 6, "zorder": 4}
    for guide in scenario.waveguide:
        x, y, _ = np.transpose([guide.feed, guide.end])
        ax.plot(x, y, color="white", linewidth=2.2, path_effects=_OUTLINED, label="waveguide", solid_capstyle="butt")
        ax.plot(x[0], y[0], marker="s", color="white", label="feed", **marks)
    x, y, _ = np.array(scenario.user[user].center)
    ax.plot(x, y, marker="o", color="#56B4E9", label="user as given", **marks)
