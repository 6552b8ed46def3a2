"""The SNR around a user, with the pinches held still."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from pinchwave._types import Floats
from pinchwave.channel.budget import decibels, transmit_snr
from pinchwave.methods.central_array import central_elements
from pinchwave.methods.fixed_array import score_array
from pinchwave.pipeline.result import Result
from pinchwave.scenario import NotApplicableError, Scenario, ScenarioError
from pinchwave.search.problem import Problem

from .radiators import Radiators, beam_of, radiators_on, snr_elsewhere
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
        >>> pw.plots.focus(room, pw.place(room)).get_title()
        'SNR as the user moves'
    """
    if user not in range(len(scenario.user)):
        raise ScenarioError(f"{user!r} is out of range; give 0 to {len(scenario.user) - 1}", "user")
    check_result(scenario, result)
    if scenario.user[user].channel is not None:
        raise NotApplicableError("a channel table knows one place of the user only, so there is no map around it")
    fixed = result.method == "fixed-array"
    source, name = _source(scenario, result, user)
    link, x = source.link, source.x
    axis = np.array(link.guide.axis)
    offset = link.antennas.mean(axis=0) - link.guide.feed
    away = offset - (offset @ axis) * axis
    reach = float(np.hypot(np.linalg.norm(away), offset @ axis - x.mean()))
    away = _unit(away if np.linalg.norm(away) > 1e-9 else np.cross(axis, np.eye(3)[np.abs(axis).argmin()]))

    beam = scenario.wavelength * reach / max(float(np.ptp(x)), scenario.wavelength)
    points = int(np.clip(np.sqrt(2e8 / (len(x) * len(link.antennas) * (200 if fixed else 1))), 20, 200)) | 1
    sideways = np.linspace(-1, 1, points) * min(5 * beam, reach)
    outward = np.linspace(-1, 1, points) * min(8 * beam**2 / scenario.wavelength, 0.6 * reach)
    shifts = sideways[None, :, None] * axis + outward[:, None, None] * away
    rows = [_steered_snr(scenario, source, row) if fixed else snr_elsewhere(scenario, [source], row) for row in shifts]
    snr_db = np.array(rows)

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
    title = "SNR as the user moves" if one_link else f"SNR of user {user} from {name} alone"
    ax.set_title(title, fontsize=9)
    return label(ax, "Shift along the guide (m)", "Shift away from the guide (m)", legend=False)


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


def _steered_snr(scenario: Scenario, array: Radiators, shifts: Floats) -> Floats:
    """The SNR in dB of an array that steers its beam to each of the user's `shifts`."""
    gains = score_array(array.link, array.link.antennas + shifts[:, None], array.x[None]).gain
    return np.asarray(decibels(transmit_snr(scenario) * gains))


def _unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector)
