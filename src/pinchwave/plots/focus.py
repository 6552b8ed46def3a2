"""The SNR around a user, with the pinches held still."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from pinchwave._types import Complexes, Floats
from pinchwave.channel.equation import guided
from pinchwave.channel.link import Link
from pinchwave.methods.central_array import central_elements
from pinchwave.methods.fixed_array import score_array
from pinchwave.objectives.budget import decibels, transmit_snr
from pinchwave.pipeline.result import Result
from pinchwave.scenario import NotApplicableError, Scenario, ScenarioError
from pinchwave.scenario.constants import SLACK
from pinchwave.search.problem import Problem

from .room import check_result
from .style import axes, label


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
        >>> import pinchwave as pw
        >>> guide, user = pw.Waveguide(length=20, height=4, n_eff=1.4, pinches=4), pw.User(center=[10, 0, 0])
        >>> room = pw.Scenario(frequency="28 GHz", power_dbm=30, noise_dbm=-90, waveguide=guide, user=user)
        >>> pw.plots.focus(room, pw.place(room)).get_title()
        'SNR as the user moves'
    """
    if user not in range(len(scenario.user)):
        raise ScenarioError(f"{user!r} is out of range; give 0 to {len(scenario.user) - 1}", "user")
    check_result(scenario, result)
    if scenario.user[user].channel is not None:
        raise NotApplicableError("a channel table knows one place of the user only, so there is no map around it")
    fixed = result.method == "fixed-array"
    link, x, weights, source = _source(scenario, result, user)
    axis = np.array(link.guide.axis)
    offset = link.antennas.mean(axis=0) - link.guide.feed
    away = offset - (offset @ axis) * axis
    reach = float(np.hypot(np.linalg.norm(away), offset @ axis - x.mean()))
    away = _unit(away if np.linalg.norm(away) > 1e-9 else np.cross(axis, np.eye(3)[np.abs(axis).argmin()]))

    beam = scenario.wavelength * reach / max(float(np.ptp(x)), scenario.wavelength)
    points = int(np.clip(np.sqrt(2e8 / (len(x) * len(link.antennas) * (200 if fixed else 1))), 20, 200)) | 1
    sideways = np.linspace(-1, 1, points) * min(5 * beam, reach)
    outward = np.linspace(-1, 1, points) * min(8 * beam**2 / scenario.wavelength, 0.6 * reach)
    shifts = (sideways[None, :, None] * axis + outward[:, None, None] * away).reshape(points, points, 1, 3)
    gains = np.array([_gains(link, link.antennas + row, x, weights) for row in shifts])
    snr_db = decibels(transmit_snr(scenario) * gains)

    ax = axes(ax)
    top = snr_db[np.isfinite(snr_db)].max() if np.isfinite(snr_db).any() else 0.0
    extent = (sideways[0], sideways[-1], outward[-1], outward[0])
    shown = np.maximum(snr_db, top - 20)
    image = ax.imshow(shown, extent=extent, aspect="auto", vmin=top - 20, vmax=top, interpolation="bilinear")
    bar = ax.figure.colorbar(image, ax=ax, extend="min")
    label(bar.ax, "", "SNR (dB)", legend=False)
    ax.plot(0, 0, "+", color="red", markersize=9)
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    one_link = len(scenario.user) == len(scenario.waveguide) == 1
    title = "SNR as the user moves" if one_link else f"SNR of user {user} from {source} alone"
    ax.set_title(title, fontsize=9)
    return label(ax, "Shift along the guide (m)", "Shift away from the guide (m)", legend=False)


def _source(scenario: Scenario, result: Result, user: int) -> tuple[Link, Floats, Complexes | None, str]:
    """The link, the positions that radiate, their complex weights and a name. The fixed array steers, and has none."""
    problem, channel = Problem.of(scenario), result.user_channels[user]
    layout, strength = problem.network.layout, np.linalg.norm(channel, axis=0)
    link = replace(problem.network.users[user], location_error=(0.0, 0.0, 0.0), bandwidth=0.0)
    if result.method == "fixed-array":
        index = int(result.waveguide[strength.argmax()])
        x = result.positions[result.waveguide == index]
        return replace(link, guide=layout.wholes[index]), x, None, f"guide {index}"
    fed = None if result.feed_weights is None else np.asarray(result.feed_weights[user], complex)
    if result.method == "central-array":
        points = central_elements(problem)
        link = replace(link, guide=link.guide._replace(feed=tuple(points[0].tolist()))).unguided()
        return link, (points - points[0]) @ link.guide.axis, _best_beam(channel) if fed is None else fed, "the array"
    index = int(layout.owners[(strength if fed is None else (1 + strength) * abs(fed)).argmax()])
    guide, feeds = layout.wholes[index], layout.owners == index
    own = (result.waveguide == index) & (True if result.slot is None else result.slot == user)
    x, starts = result.positions[own], layout.starts[feeds]
    segment = np.searchsorted(starts, x + SLACK) - 1 if guide.auto else np.arange(len(x)) // guide.pinches
    beam = _best_beam(channel[:, feeds]) if fed is None else fed[feeds] / np.linalg.norm(fed[feeds])
    # A segment is fed at its own start, so the guide's phase and loss up to there are undone.
    beam = beam / guided(guide, starts)
    weights = result.amplitudes[own] * beam[segment]
    return (
        replace(link, guide=guide, factors=link.factors.on(scenario.waveguide[index])),
        x[weights != 0],
        weights[weights != 0],
        f"guide {index}",
    )


def _best_beam(channel: Complexes) -> Complexes:
    """The unit weights of the columns that give the highest SNR."""
    return np.asarray(np.linalg.svd(channel, full_matrices=False)[2][0].conj())


def _gains(link: Link, antennas: Floats, x: Floats, weights: Complexes | None) -> Floats:
    """The SNR over P/σ² for each of `antennas` (places, antennas, 3)."""
    if weights is None:
        return score_array(link, antennas, np.tile(x, (len(antennas), 1))).gain
    h = link.at(antennas.reshape(-1, 3)).response(x) @ weights
    return np.asarray((abs(h.reshape(len(antennas), -1)) ** 2).sum(axis=1))


def _unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector)
