"""The size of a study's result, from its plan alone."""

import math

from pinchwave._memory import available_bytes, size_text
from pinchwave.scenario import Scenario, ScenarioError

from .drops import sample_count
from .plan import Plan
from .variables import VARIABLES

_WORKING_BYTES = 400_000_000  # beside a large result: the compiled kernels, the chunks under way and the checkpoint's


def pinch_count(scenario: Scenario, if_auto: int) -> int:
    """The length of a result's `positions`, with `if_auto` pinches wherever the search chooses their number."""
    placed = sum((if_auto if g.pinches == "auto" else g.pinches) * g.segments for g in scenario.waveguide)
    return placed * (len(scenario.user) if scenario.placement == "per_slot" else 1)


def array_bytes(plan: Plan) -> dict[str, int]:
    """The least size of each large array of the result. With `pinches = "auto"` only the run tells the rest."""
    drops, users = plan.study.drops, len(plan.scenario.user)
    points = math.prod(map(len, plan.coordinates.values())) * drops
    widths = {(): 1, ("user",): users, ("pinch",): max(pinch_count(series.levels[0], 1) for series in plan.series)}
    widths["sample",] = sample_count(drops)
    counts = {
        name: (1 if variable.of_bound else len(plan.names)) * points * widths[variable.last]
        for name, variable in VARIABLES.items()
        if name in plan.variables
    }
    counts["drop"] = drops
    if plan.study.region is not None:
        counts |= {f"user_{axis}": drops * users for axis in "xyz"}
    return {name: 8 * count for name, count in counts.items()}


def check_memory(plan: Plan, size: int) -> None:
    """Refuse a study for which `size` more bytes are not to be had."""
    needed, free = size + min(size, _WORKING_BYTES), available_bytes()
    if needed > free:
        fitting = plan.study.drops * max(free - _WORKING_BYTES, free // 2) // size
        fewer = f"run at most about {float(f'{0.9 * fitting:.2g}'):,.0f} drops at a time, each run with its own seed"
        mends = ["leave out the positions (--positions, positions=True)"] if plan.positions else []
        mends += [*([fewer] if fitting > 1 else []), "split the methods or swept values over several studies"]
        cause = f"its result needs {size_text(needed)} of memory, and {size_text(free)} is free"
        raise ScenarioError(f"{cause}; {', or '.join(mends)}", "study")
