"""Where to put pinching antennas on a dielectric waveguide, with a proof of how near the best it is.

The names in `__all__` here and in `pinchwave.plots` are the public interface. They load on first use, so that the
command line starts without Numba, Matplotlib or xarray.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from .api.bounding import bound, rate_bound
    from .api.channels import channels
    from .api.comparing import compare
    from .api.placing import evaluate, place, place_many
    from .api.sweep import sweep
    from .api.tracking import Tracker, track
    from .api.tuning import tune
    from .formats.ray_tracing import trace_channel
    from .formats.results.files import load_results, save_results
    from .formats.run import load_run
    from .formats.scenario_file import load
    from .formats.tables.channel_file import load_channel
    from .pipeline.result import Result
    from .scenario import (
        ChannelTable,
        Fading,
        NotApplicableError,
        Objective,
        Obstacle,
        Scenario,
        ScenarioError,
        ScenarioWarning,
        User,
        Variable,
        Waveguide,
    )
    from .study.selecting import select

__all__ = [
    "ChannelTable",
    "Fading",
    "NotApplicableError",
    "Objective",
    "Obstacle",
    "Result",
    "Scenario",
    "ScenarioError",
    "ScenarioWarning",
    "Tracker",
    "User",
    "Variable",
    "Waveguide",
    "__version__",
    "bound",
    "channels",
    "compare",
    "evaluate",
    "load",
    "load_channel",
    "load_results",
    "load_run",
    "place",
    "place_many",
    "rate_bound",
    "save_results",
    "select",
    "sweep",
    "trace_channel",
    "track",
    "tune",
]

_HOMES = {
    "Result": "pipeline.result",
    "Tracker": "api.tracking",
    "track": "api.tracking",
    "load_run": "formats.run",
    "bound": "api.bounding",
    "channels": "api.channels",
    "compare": "api.comparing",
    "evaluate": "api.placing",
    "load": "formats.scenario_file",
    "load_channel": "formats.tables.channel_file",
    "rate_bound": "api.bounding",
    "trace_channel": "formats.ray_tracing",
    "load_results": "formats.results.files",
    "save_results": "formats.results.files",
    "select": "study.selecting",
    "sweep": "api.sweep",
    "tune": "api.tuning",
    "place": "api.placing",
    "place_many": "api.placing",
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
