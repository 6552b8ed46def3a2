"""The ways for users to share the guides, one file each, and which one a scenario asks for."""

from pinchwave.objectives.interface import Scheme
from pinchwave.scenario import Scenario

from .fixed_precoders import MRT, ZF
from .multicast import MULTICAST
from .noma import NOMA
from .sdma import SDMA
from .tdma import TDMA
from .wdma import WDMA

SCHEMES = {"tdma": TDMA, "multicast": MULTICAST, "sdma": SDMA, "zf": ZF, "mrt": MRT, "wdma": WDMA, "noma": NOMA}


def scheme_of(scenario: Scenario) -> Scheme:
    """The scheme that the scenario names."""
    scheme = SCHEMES[scenario.access if scenario.precoder == "optimal" else scenario.precoder]
    return scheme.in_uplink if scheme.in_uplink and scenario.direction == "uplink" else scheme


def scheme_for(scenario: Scenario, users: int, signals: int) -> Scheme:
    """The scheme to run. A lone user is served as under TDMA, unless that gives it more streams than it may have."""
    scheme = scheme_of(scenario)
    one_stream = scheme.common_stream or scheme.fixed_directions
    return TDMA if users == 1 and (signals == 1 or not one_stream) else scheme
