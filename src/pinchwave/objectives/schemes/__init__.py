"""The ways for users to share the guides, one file each, and which one a scenario asks for."""

from collections.abc import Callable
from typing import NamedTuple

from pinchwave.objectives.interface import Rules, Solver
from pinchwave.scenario import Scenario

from . import fixed_precoders, multicast, noma, sdma, tdma, uplink_noma, wdma


class Scheme(NamedTuple):
    """One way for users to share the guides, and all that other code may ask about it."""

    solver: Callable[[Rules, int, int, int], Solver]  # for so many users, antennas and signals
    closed_form: bool = False  # no goal needs the beam solver
    common_stream: bool = False  # all users get the same data, at one rate
    takes_turns: bool = False  # one user is served at a time
    linear: bool = False  # each user hears all the others' streams as noise
    fixed_directions: bool = False  # each user has one stream, of which only the power is optimised
    leaves_interference: bool = False  # the directions ignore the other users
    one_guide_each: bool = False  # a user's stream comes from a single guide
    sum_serves_few: bool = False  # the best sum rate tends to leave users unserved
    serves_arrays: bool = True  # it has precoders for an array with a signal for each element


_MRT = Scheme(fixed_precoders.mrt_solver, linear=True, fixed_directions=True, leaves_interference=True)
SCHEMES = {
    "tdma": Scheme(tdma.solver, closed_form=True, takes_turns=True, sum_serves_few=True),
    "multicast": Scheme(multicast.solver, common_stream=True),
    "sdma": Scheme(sdma.solver, linear=True),
    "zf": Scheme(fixed_precoders.zf_solver, linear=True, fixed_directions=True),
    "mrt": _MRT,
    "wdma": _MRT._replace(solver=wdma.solver, one_guide_each=True, serves_arrays=False),
    "noma": Scheme(noma.solver, closed_form=True, sum_serves_few=True, serves_arrays=False),
    "uplink noma": Scheme(uplink_noma.solver, sum_serves_few=True),
}


def scheme_of(scenario: Scenario) -> Scheme:
    """The scheme that the scenario names."""
    name = scenario.access if scenario.precoder == "optimal" else scenario.precoder
    return SCHEMES.get(f"{scenario.direction} {name}", SCHEMES[name])


def scheme_for(scenario: Scenario, users: int, signals: int) -> Scheme:
    """The scheme to run. A lone user is served as under TDMA, unless that gives it more streams than it may have."""
    scheme = scheme_of(scenario)
    one_stream = scheme.common_stream or scheme.fixed_directions
    return SCHEMES["tdma"] if users == 1 and (signals == 1 or not one_stream) else scheme
