"""Where to put pinching antennas on a dielectric waveguide, with a proof of how near the best it is.

The names in `__all__` here and in `pinchwave.plots` are the public interface. They load on first use, so that the
command line starts without Numba, Matplotlib or xarray.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from .formats.channel_file import load_channel
    from .formats.ray_tracing import trace_channel
    from .formats.results import load_results, save_results
    from .formats.scenario_file import load
    from .formats.sweep import sweep
    from .link.result import Result
    from .placement.api import bound, evaluate, place, place_many, rate_bound
    from .scenario import (
        ChannelTable,
        NotApplicableError,
        Obstacle,
        Scenario,
        ScenarioError,
        ScenarioWarning,
        User,
        Waveguide,
    )

__all__ = [
    "ChannelTable",
    "NotApplicableError",
    "Obstacle",
    "Result",
    "Scenario",
    "ScenarioError",
    "ScenarioWarning",
    "User",
    "Waveguide",
    "__version__",
    "bound",
    "evaluate",
    "load",
    "load_channel",
    "load_results",
    "place",
    "place_many",
    "rate_bound",
    "save_results",
    "sweep",
    "trace_channel",
]

_HOMES = {
    "Result": "link.result",
    "bound": "placement.api",
    "evaluate": "placement.api",
    "load": "formats.scenario_file",
    "load_channel": "formats.channel_file",
    "rate_bound": "placement.api",
    "trace_channel": "formats.ray_tracing",
    "load_results": "formats.results",
    "save_results": "formats.results",
    "sweep": "formats.sweep",
    "place": "placement.api",
    "place_many": "placement.api",
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module(".plots", __name__)
    if name not in __all__:
        raise AttributeError(f"module 'pinchwave' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{_HOMES.get(name, 'scenario')}", __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "plots"]
