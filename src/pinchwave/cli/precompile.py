"""Uses a second core on the first run: another process compiles the kernels that the command will need last.

The two share the cache on the disk, and take turns where they want the same kernel. The second process changes no
result, and the command does not depend on it.
"""

import atexit
import contextlib
import logging
import os
import subprocess
import sys
import threading
from typing import Any


def when_compiling_begins() -> None:
    """Start the second process as soon as this one says that it compiles, and has somewhere to keep the kernels."""

    def notice(record: logging.LogRecord) -> bool:
        if getattr(record, "keeps_kernels", False):
            _start()
        return True

    logging.getLogger("pinchwave").addFilter(notice)


def _start() -> None:
    from pinchwave.pipeline.chunks import thread_count

    if thread_count(None) > 1 and os.name == "posix":
        with contextlib.suppress(OSError):
            command, silent = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
            atexit.register(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=silent, stderr=silent).kill)


def _end_with_the_command() -> None:
    """The command holds the other end of standard input, which closes however the command ends."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def compile_last_kernels() -> None:
    """Run the later steps of one link's search, then its bound, and then all the rest, on a small link."""
    import numpy as np

    from pinchwave.bounds.link.bound import tighten
    from pinchwave.channel.link import Link
    from pinchwave.lattice import window
    from pinchwave.objectives.single_link import score
    from pinchwave.scenario import Scenario
    from pinchwave.search.link import polish, routes, rule, step, widening

    line, user = {"length": 2, "height": 1, "n_eff": 1.4, "pinches": 4}, {"center": [1, 0, 0], "count": 2, "span": 0.6}
    keys: dict[str, Any] = {"frequency": 28e9, "power_dbm": 30, "noise_dbm": -90, "waveguide": line, "user": user}
    link = Link.of(Scenario(**keys))
    guide, x, paths = link.guide, np.linspace(0.9, 1.1, 4), link.nominal
    polish.polish(paths, guide.free, rule.rule_of(guide), x, polish.new_workspace(paths, len(x)), 1e-5)
    profile = window.AmplitudeProfile.of(link, paths)
    problem = step.new_problem(profile.table(x), rule.rule_of(guide), paths, True, np.empty(0, np.int64))
    widening.search_window(problem, widening.Stage(0.0, 0.0, False), True, widening.Limits(8))
    tighten(profile, link.response(x).sum(axis=1) / profile.peak / 2, float(len(x)), 1e6)
    score(link, link.antennas[None], x[None])
    routes.optimal(link, link.antennas[None])  # the bound for several users needs it too


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_command, daemon=True).start()
    compile_last_kernels()
