"""`pinchwave.sweep`: a study from its file to its result."""

from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import xarray as xr

from pinchwave._files import StrPath
from pinchwave.formats.progress import StatusLine
from pinchwave.formats.scenario_file import load
from pinchwave.scenario import Scenario
from pinchwave.study.checkpoint import Checkpoint
from pinchwave.study.identity import checkpoint_id, older_id, own_functions, still_holds, study_id
from pinchwave.study.plan import Plan
from pinchwave.study.run import Progress, run

from .checks import check_effort


def sweep(
    study: StrPath | Mapping[str, Any] | Scenario,
    *,
    positions: bool = False,
    bound: bool = False,
    effort: float = 1.0,
    threads: int | None = None,
    chunk_size: int | None = None,
    client: Any = None,
    checkpoint: StrPath | None = None,
    progress: bool | Progress = False,
) -> xr.Dataset:
    """Run a Monte Carlo study: each method, at each combination of the swept values, for each random drop of the users.

    A study whose result would not fit in memory is refused before it starts. `threads`, `chunk_size` and `client`
    change the speed and never the result.

    Args:
        study: A scenario with a `study` table, as a file, a dict or a Scenario. That table has `methods`, `drops`,
            `seed`, the `region` in which users fall or a list with one for each, and `sweep`, which lists values for
            any keys.
        positions: Whether to keep the placements, in metres from the feed.
        bound: Whether to work out the bound for each drop. Where it does not apply, a warning says why.
        effort: The bound's, as in `bound`.
        threads: How many to use. The default is all cores, or one if any function is your own.
        chunk_size: The drops in one piece of work.
        client: A Dask client whose workers do the work.
        checkpoint: A folder that keeps finished work, so that the same call resumes. It stays until you remove it.
        progress: True for a line on standard error, or a function of (done, total).

    Returns:
        An xarray Dataset with `rate` in bit/s/Hz and `snr_db`, shaped (method, each swept key, drop). Where the
            objective is no rate there is `value` too, which the attribute `objective` names. With a `target_rate`,
            `feasible` says which drops meet it, and a warning counts the others.

    Examples:
        >>> results = pw.sweep(study)
        >>> results.rate.dims
        ('method', 'power_dbm', 'drop')
        >>> set(results.snr_db.diff("power_dbm").values.round(6).ravel().tolist())
        {10.0}
    """
    plan = plan_of(study, positions, bound, effort)
    identity = study_id(plan)
    store = None if checkpoint is None else _checkpoint(plan, Path(checkpoint))
    own = progress if callable(progress) else None
    with StatusLine() if progress and not own else nullcontext(own) as report:
        return run(plan, identity, threads=threads, chunk_size=chunk_size, client=client, store=store, progress=report)


def _checkpoint(plan: Plan, folder: Path) -> Checkpoint:
    """A study's store. It takes over the work of an older release, if the user's functions still give the same."""
    older = older_id(plan)  # before the probe, which may change a function's data
    store = Checkpoint(folder, checkpoint_id(plan))
    if own_functions(plan) and any(folder.glob(f"{older}-*")) and not any(folder.glob(f"{store.identity}-*")):
        kept = list(Checkpoint(folder, older).load())
        for chunk, values in kept if still_holds(plan, kept) else ():
            store.save(chunk, values)
        store.flush()
    return store


def plan_of(study: StrPath | Mapping[str, Any] | Scenario, positions: bool, bound: bool, effort: float) -> Plan:
    """The checked plan of a study."""
    effort = check_effort(effort)
    return Plan.of(load(study), bool(positions), effort if bound else 0.0)
