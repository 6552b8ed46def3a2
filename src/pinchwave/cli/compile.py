"""Compiling ahead of need: `pinchwave compile`, and a second process that uses another core on a first run.

That process compiles the kernels that the command will need last. The two share the cache on the disk, and take turns
where they want the same kernel. It changes no result, and the command does not depend on it.
"""

import atexit
import base64
import contextlib
import logging
import os
import struct
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import pinchwave as pw
from pinchwave._files import check_writable

from .common import note, stage

_GUIDE = {"length": 2, "height": 1, "n_eff": 1.4, "pinches": 3}
_USER = {"center": [1, 0, 0], "count": 2, "span": 0.6}
_LINE = {"center": [4, 0, 0], "count": 5, "span": 0.2}  # whose bound takes anchors
_LINK: dict[str, Any] = {"frequency": 28e9, "power_dbm": 30, "noise_dbm": -90, "waveguide": _GUIDE, "user": _USER}
_SITES = {"sites": {"step": 0.05}}
_FEW_SITES = {"sites": {"step": 0.5}}  # so that every placement is tried
_FAR_FIELD = {  # Eθ = 1 and Eφ = 0 on the coarsest grid, packed here so that `--help` need not import NumPy
    "source": "a plain field",
    "along": "+x",
    "facing": "+y",
    "frequencies": (),
    "grid": (7, 12),
    "samples": base64.b64encode(struct.pack("<4f", 1, 0, 0, 0) * 7 * 12).decode(),
}
_NETWORK: dict[str, Any] = {
    "waveguide": [{"feed": [0, y, 1], "end": [2, y, 1], "n_eff": 1.4, "pinches": 2} for y in (-1, 1)],
    "user": [{"center": [0.5, -0.5, 0]}, {"center": [1.5, 0.5, 0]}],
}

# A small scenario for each group of kernels, by the keys in which it differs from `_LINK`.
_KINDS: dict[str, dict[str, Any]] = {
    "one link": {},
    "a line of antennas": {"waveguide": _GUIDE | {"length": 8, "height": 3, "pinches": 24}, "user": _LINE},
    "sites": {"waveguide": _GUIDE | _SITES},
    "one antenna on sites": {"waveguide": _GUIDE | _SITES, "user": {"center": [1, 0, 0]}},
    "unequal radiation": {"waveguide": _GUIDE | {"radiation": "proportional"}},
    "unequal radiation on sites": {"waveguide": _GUIDE | _SITES | {"radiation": "adjustable"}},
    "real pinches": {"waveguide": _GUIDE | {"pattern": _FAR_FIELD, "through_phase_deg": 10}},
    "errors": {"user": _USER | {"location_error": 0.02}},
    "fading": {"fading": {"blockage": 0.1}},
    **{access: _NETWORK | {"access": access} for access in ("sdma", "tdma", "wdma", "multicast")},
    **{precoder: _NETWORK | {"precoder": precoder} for precoder in ("zf", "mrt")},
    "noma": {"user": _NETWORK["user"], "access": "noma"},
    **{f"{access} uplink": _NETWORK | {"access": access, "direction": "uplink"} for access in ("sdma", "noma")},
    "several users on sites": _NETWORK | {"waveguide": [guide | _FEW_SITES for guide in _NETWORK["waveguide"]]},
    "several users under fading": _NETWORK | {"fading": {"blockage": 0.1}},
    "your own objective": _NETWORK | {"objective": lambda trial: abs(trial.channels).sum(axis=(1, 2, 3))},
}

Files = Annotated[list[Path] | None, Argument(metavar="[SCENARIO]...", help="Compile only what these scenarios need.")]


def compile_kernels(files: Files = None) -> None:
    """Compile the kernels ahead of time, for a container or a cluster.

    Without a scenario it compiles those of every kind of problem, which takes a few minutes. Set NUMBA_CACHE_DIR to
    choose the folder.
    """
    from pinchwave._jit.disk import cache_root

    if (root := cache_root()) is None:
        raise OSError("no folder can keep the kernels; set NUMBA_CACHE_DIR to one that you may write to")
    check_writable(root / "kernel")
    scenarios = {str(file): pw.load(file) for file in files or ()}
    scenarios = scenarios or {kind: pw.load(_LINK | keys) for kind, keys in _KINDS.items()}
    lost = threading.Event()
    _on_log("loses_kernels", lost.set)  # which other commands only mention
    for number, (name, scenario) in enumerate(scenarios.items(), 1):
        note(f"{number} of {len(scenarios)}: {name}")
        stage("compiling")
        _exercise(scenario)
    if lost.is_set():
        raise OSError(f"some kernels could not be kept in {root}; free some space there, and run this again")
    note(f"the kernels are in {root}")


def _on_log(flag: str, act: Callable[[], object]) -> None:
    """Act whenever the compiler logs a record that has this flag."""

    def notice(record: logging.LogRecord) -> bool:
        if getattr(record, flag, False):
            act()
        return True

    logging.getLogger("pinchwave").addFilter(notice)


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


def help_when_compiling_begins() -> None:
    """Start the second process as soon as this one says that it compiles, and has somewhere to keep the kernels."""
    _on_log("keeps_kernels", _start_second_process)


def _start_second_process() -> None:
    from pinchwave.pipeline.chunks import thread_count

    if thread_count(None) > 1 and os.name == "posix":
        with contextlib.suppress(OSError):
            command, silent = [sys.executable, "-P", "-m", __name__, *sys.argv[1:2]], subprocess.DEVNULL
            atexit.register(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=silent, stderr=silent).kill)


def _end_with_the_command() -> None:
    """The command holds the other end of standard input, which closes however the command ends."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def compile_last_kernels(command: str = "") -> None:
    """Run, on small problems, the half of each kind of work that a command comes to last.

    What is in the cache takes only a moment, so this process soon gets to the kind that the command is compiling.
    """
    from pinchwave.methods.catalogue import METHODS

    _run_link_steps()
    if command == "compare":
        for method in reversed(list(METHODS)):
            pw.place(pw.load(_LINK), method)
    pw.place(pw.load(_LINK | _KINDS["your own objective"]))  # the joint search; the command begins with its objective


def _run_link_steps() -> None:
    """The step of a link's search, while the command compiles its tables; then the bound, while it does the polish."""
    import numpy as np

    from pinchwave.bounds.link.bound import tighten
    from pinchwave.channel.link import Link
    from pinchwave.lattice import table, window
    from pinchwave.objectives.single_link import score
    from pinchwave.search.link import multistart, routes, rule, step

    link = Link.of(pw.Scenario(**_LINK).replace(waveguide=_GUIDE | {"pinches": 4}))
    x, no_starts = np.linspace(0.9, 1.1, 4), np.empty(0, np.int64)
    blank = table.table_of(x, np.zeros((2 * link.size, len(x)), np.float32), False)
    problem = step.new_problem(blank, rule.rule_of(link.guide), link.nominal, step.GRID, no_starts)
    iterates = multistart.new_iterates(2 * link.size, len(x), multistart.StartBudget(1, 0, 1, 1, 1.0, 0))
    multistart.advance(problem, iterates, no_starts, False)
    profile = window.AmplitudeProfile.of(link, link.nominal)
    tighten(profile, link.response(x).sum(axis=1) / profile.peak / 2, float(len(x)), 1e6)
    score(link, link.antennas[None], x[None])
    routes.optimal(link, link.antennas[None])  # the bound for several users needs it too


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_command, daemon=True).start()
    compile_last_kernels(*sys.argv[1:])
