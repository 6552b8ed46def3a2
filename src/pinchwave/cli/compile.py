"""`pinchwave compile`."""

import contextlib
import logging
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import pinchwave as pw

from .common import note, reporting
from .patience import stage

_GUIDE = {"length": 2, "height": 1, "n_eff": 1.4, "pinches": 3}
_USER = {"center": [1, 0, 0], "count": 2, "span": 0.6}
_SITES = {"sites": {"step": 0.05}}
_NETWORK = {
    "waveguide": [{"feed": [0, y, 1], "end": [2, y, 1], "n_eff": 1.4, "pinches": 2} for y in (-1, 1)],
    "user": [{"center": [0.5, -0.5, 0]}, {"center": [1.5, 0.5, 0]}],
}

# A small scenario for each group of kernels, by the keys in which it differs from one ideal link.
_KINDS: dict[str, dict[str, Any]] = {
    "one link": {},
    "sites": {"waveguide": _GUIDE | _SITES},
    "one antenna on sites": {"waveguide": _GUIDE | _SITES, "user": {"center": [1, 0, 0]}},
    "unequal radiation": {"waveguide": _GUIDE | {"radiation": "proportional"}},
    "unequal radiation on sites": {"waveguide": _GUIDE | _SITES | {"radiation": "adjustable"}},
    "errors": {"user": _USER | {"location_error": 0.02}},
    "fading": {"fading": {"blockage": 0.1}},
    **{access: _NETWORK | {"access": access} for access in ("sdma", "tdma", "wdma", "multicast")},
    **{precoder: _NETWORK | {"precoder": precoder} for precoder in ("zf", "mrt")},
    "noma": {"user": _NETWORK["user"], "access": "noma"},
    **{f"{access} uplink": _NETWORK | {"access": access, "direction": "uplink"} for access in ("sdma", "noma")},
    "your own objective": _NETWORK | {"objective": lambda trial: abs(trial.channels).sum(axis=(1, 2, 3))},
}

Files = Annotated[
    list[Path] | None, typer.Argument(metavar="[SCENARIO]...", help="Compile only what these scenarios need.")
]


def compile_kernels(files: Files = None) -> None:
    """Compile the kernels ahead of time, for a container or a cluster.

    Without a scenario it compiles those of every kind of problem, which takes a few minutes. Set NUMBA_CACHE_DIR to
    choose the folder.
    """
    with reporting():
        from pinchwave._files import check_writable
        from pinchwave._jit.disk import cache_root

        if (root := cache_root()) is None:
            raise OSError("no folder can keep the kernels; set NUMBA_CACHE_DIR to one that you may write to")
        check_writable(root / "kernel")
        link = {"frequency": 28e9, "power_dbm": 30, "noise_dbm": -90, "waveguide": _GUIDE, "user": _USER}
        scenarios = {str(file): pw.load(file) for file in files or ()}
        scenarios = scenarios or {kind: pw.load(link | keys) for kind, keys in _KINDS.items()}
        faults = _Faults()
        logging.getLogger("pinchwave").addFilter(faults)
        for number, (name, scenario) in enumerate(scenarios.items(), 1):
            note(f"{number} of {len(scenarios)}: {name}")
            stage("compiling")
            _exercise(scenario)
        if faults.seen:
            raise OSError(f"some kernels could not be kept in {root}; free some space there, and run this again")
        note(f"the kernels are in {root}")


class _Faults(logging.Filter):
    """Notices that a kernel could not be written, which other commands only mention."""

    seen = False

    def filter(self, record: logging.LogRecord) -> bool:
        self.seen |= getattr(record, "loses_kernels", False)
        return True


def _exercise(scenario: "pw.Scenario") -> None:
    """Do with a scenario all that the commands can."""
    from pinchwave.api.grading import fragility_of

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pw.ScenarioWarning)
        pw.compare(scenario)
        result, antennas = pw.place(scenario), [point for user in scenario.user for point in user.antennas]
        fragility_of(scenario, result)
        for task in (
            lambda: pw.place_many(scenario, [antennas]),
            lambda: pw.channels(scenario, result.positions),
            lambda: pw.tune(scenario, lambda positions: 0.0, reports=8),
            lambda: pw.track(scenario, antennas[:1] * 2, interval=0.01, max_speed=0.1),
        ):
            with contextlib.suppress(pw.ScenarioError):  # not every scenario can be moved, tuned or tracked
                task()
