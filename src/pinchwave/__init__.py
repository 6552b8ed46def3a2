"""Where to put pinching antennas on a dielectric waveguide, with a proof of how near the best it is.

The names in `__all__` here and in `pinchwave.plots` are the public interface. They load on first use, so that the
command line starts without Numba, Matplotlib or xarray.

The examples share this set-up:

    >>> import pinchwave as pw
    >>> guide, user = pw.Waveguide(length=20, height=4, n_eff=1.4, pinches=4), pw.User(center=[10, 0, 0])
    >>> room = pw.Scenario(frequency="28 GHz", power_dbm=30, noise_dbm=-90, waveguide=guide, user=user)
    >>> region = {"min": [0, -5, 0], "max": [20, 5, 0]}
    >>> study = room.replace(study={"drops": 20, "region": region, "sweep": {"power_dbm": [20, 30]}})
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__

if TYPE_CHECKING:
    from .api.channels import channels
    from .api.grading import bound, compare, rate_bound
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
    from .scenario import ChannelTable, Fading, Objective, Obstacle, Scenario, User, Variable, Waveguide
    from .scenario.errors import NotApplicableError, ScenarioError, ScenarioWarning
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

_HOMES = {  # of the names that are not in `scenario`
    "api.channels": ["channels"],
    "api.grading": ["bound", "compare", "rate_bound"],
    "api.placing": ["evaluate", "place", "place_many"],
    "api.sweep": ["sweep"],
    "api.tracking": ["Tracker", "track"],
    "api.tuning": ["tune"],
    "formats.ray_tracing": ["trace_channel"],
    "formats.results.files": ["load_results", "save_results"],
    "formats.run": ["load_run"],
    "formats.scenario_file": ["load"],
    "formats.tables.channel_file": ["load_channel"],
    "pipeline.result": ["Result"],
    "study.selecting": ["select"],
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module(".plots", __name__)
    if name not in __all__:
        raise AttributeError(f"module 'pinchwave' has no attribute {name!r}")
    home = next((module for module, names in _HOMES.items() if name in names), "scenario")
    value = globals()[name] = getattr(import_module(f".{home}", __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "plots"]
