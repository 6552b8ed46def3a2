"""A guide's pattern, and the gain that it gives each user along the guide."""

import numpy as np
from matplotlib.figure import SubFigure

from pinchwave._types import Floats
from pinchwave.channel.equation import point_on
from pinchwave.channel.link import Link
from pinchwave.pipeline.result import Result
from pinchwave.scenario import Scenario

from .room import MOST_NAMED_USERS
from .style import label, look

_RANGE_DB = 30  # below the peak, where the curves are cut off


def pattern_views(figure: SubFigure, scenario: Scenario, result: Result, index: int) -> None:
    """Two cuts through the pattern in the first user's polarisation, and its gain towards the users' centres."""
    links = [Link.of(scenario, index, user) for user in range(min(len(scenario.user), MOST_NAMED_USERS))]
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
    along.set_title("Towards the users, with the pinches marked", fontsize=9)
    label(along, "Distance from the feed (m)", "Pinch's gain (dBi)", legend=len(links) > 1)


def _gain_dbi(link: Link, pinch: Floats, antenna: Floats) -> Floats:
    factor = link.factors._replace(of_room=()).between(link.guide, pinch, antenna, link.guide.wavelength)
    return np.asarray(20 * np.log10(abs(factor).clip(1e-6)))
