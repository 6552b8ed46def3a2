"""The methods by name, and a user's own function in their place."""

import functools
import inspect
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinchwave._types import Floats
from pinchwave.channel.feeds import made_feasible
from pinchwave.scenario import NotApplicableError, ScenarioError
from pinchwave.scenario.errors import suggest
from pinchwave.scenario.own_function import name_of_function
from pinchwave.search.choice import optimal
from pinchwave.search.placements import Placements
from pinchwave.search.problem import Problem

from .arrays import central_array, central_problem, fixed_array, fixed_problem
from .element_wise import element_wise
from .outward import single_antenna, uniform
from .particle_swarm import particle_swarm
from .sliding_window import closed_form, greedy, sliding_window

Method = str | Callable[..., ArrayLike]


def _guide_by_guide(method: Callable[..., Floats], one_user: bool = True) -> Callable[..., Placements]:
    """A method for one link, applied to each guide or segment apart, with all antennas as one array."""

    @functools.wraps(method)
    def each(problem: Problem, antennas: Floats, **options: Any) -> Placements:
        network = problem.network
        if one_user and len(network.users) > 1:
            raise NotApplicableError("designs for one user only; use optimal or element-wise")
        # A user that the method cannot serve goes first, so that it says why.
        user = network.users.index(min(network.users, key=lambda link: (len(link.antennas) > 0, link.table is None)))
        placed = [method(network.link(guide, user), antennas, **options) for guide in range(len(network.feeds))]
        if len(placed) == 1:
            return Placements(placed[0])
        positions = np.hstack(placed) + network.layout.offsets
        jointed = len(network.feeds) > len(network.layout.wholes) and method is not fixed_array
        return Placements(made_feasible(network.guides(1.0), positions) if jointed else positions)

    return each


# Each takes a Problem, antennas (batch, antennas, 3) and its own options, and returns Placements.
METHODS: Mapping[str, Callable[..., Placements]] = MappingProxyType(
    {
        "optimal": optimal,
        "element-wise": element_wise,
        "particle-swarm": particle_swarm,
        "greedy": _guide_by_guide(greedy),
        "sliding-window": _guide_by_guide(sliding_window),
        "closed-form": _guide_by_guide(closed_form),
        "single-antenna": _guide_by_guide(single_antenna),
        "uniform": _guide_by_guide(uniform, one_user=False),
        "central-array": central_array,
        "fixed-array": _guide_by_guide(fixed_array, one_user=False),
    }
)

SEARCHES = "optimal", "element-wise", "particle-swarm"  # the methods that look at the objective

# The methods whose elements are not pinches. Each gives the problem with its array in place of the guides.
ARRAYS = MappingProxyType({"central-array": central_problem, "fixed-array": fixed_problem})


def name_of(method: Method) -> str:
    """A method's name in results. An unknown name is refused."""
    if callable(method):
        return name_of_function(method)
    name = _spelt(method)
    if name not in METHODS:
        raise ScenarioError(f"{method!r} is unknown; {suggest(name, METHODS)}", "method")
    return name


def _spelt(method: object) -> str:
    return str(method).strip().lower().replace("_", "-")


def options_of(name: str) -> list[str]:
    """The options that a built-in method takes."""
    return list(inspect.signature(METHODS[name]).parameters)[2:]


def check_options(method: Method, options: Mapping[str, Any]) -> None:
    """Refuse an option that a built-in method does not take."""
    if options and not callable(method):
        known = options_of(name_of(method))
        for option in options.keys() - known:
            mend = suggest(option, known) if known else "it takes none, so remove it"
            raise ScenarioError(f"is not an option of {name_of(method)}; {mend}", option)


def is_array(method: Method) -> bool:
    """Whether this is a conventional array, to which no rule for pinches and no bound applies."""
    return not callable(method) and _spelt(method) in ARRAYS
