"""`pinchwave sweep`, which keeps a finished study within reach even if saving it fails."""

import logging
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import pinchwave as pw

from .common import INTERRUPTED, AsJson, check_output, note, note_error, saved_nearby, stage, status

if TYPE_CHECKING:
    from xarray import Dataset

    from pinchwave.study.checkpoint import Checkpoint

_CONNECT, _CLOSE = 10, 0.3  # seconds; closing must not hold up Ctrl-C, or the saving after a lost scheduler


def sweep(
    file: Annotated[Path, Argument(metavar="STUDY", help="A scenario file with a [study] table.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="A .nc, .csv or .mat; by default the study's name as .nc.")
    ] = None,
    positions: Annotated[bool, Option("--positions", help="Keep the positions too.")] = False,
    bound: Annotated[bool, Option("--bound", help="Add the bound for each drop.")] = False,
    effort: Annotated[float, Option(help="The bound's effort; 0.02 is far quicker and a little looser.")] = 1.0,
    threads: Annotated[int | None, Option(help="How many threads to use; all cores if left out.")] = None,
    chunk_size: Annotated[
        int | None, Option(help="How many drops a task takes; by default a quarter second's worth.")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    force: Annotated[bool, Option("--force", help="Replace the output if it exists.")] = False,
    as_json: AsJson = False,
    checkpoint: Annotated[
        Path | None, Option(metavar="FOLDER", help="Keeps finished work; by default OUTPUT.checkpoint.")
    ] = None,
) -> None:
    """Run a Monte Carlo study over user drops and swept values.

    It saves every drop's result, which `pinchwave plot` draws. If it is interrupted, the same command resumes it. To
    get a study to start from, run: pinchwave example --study study.toml
    """
    from pinchwave.api.sweep import plan_of
    from pinchwave.formats.results.files import check_results_path, check_room, stored_id
    from pinchwave.study.checkpoint import Checkpoint, unsaved
    from pinchwave.study.identity import study_id
    from pinchwave.study.run import run

    from .report import advice, summarise

    output = output or Path(f"{file.stem}.nc")
    check_results_path(output)
    check_output(output, file)
    plan = plan_of(file, positions, bound, effort)
    identity = study_id(plan)
    folder = checkpoint or unsaved(identity, output.parent, Path(), file.parent)
    folder = folder or output.with_name(f"{output.name}.checkpoint")

    def finished() -> bool:
        if force or not output.exists() or not output.stat().st_size:
            return False
        if stored_id(output) != identity:
            cause = "holds another study, or one run with other options; choose another name or add --force"
            raise FileExistsError(0, cause, str(output))
        return True

    if finished():
        note(f"{output} holds this study's result already; add --force to run it again")
        results, store = pw.load_results(output), Checkpoint(folder, identity)
    else:
        store = Checkpoint(folder, identity, reserve=check_room(plan, output))
        if bound and effort > 0.1 and plan.study.drops > 100:
            note("the bound takes up to a second a drop; --effort 0.02 is far quicker and a little looser")
        try:
            stage("connecting")
            with _connected(scheduler) if scheduler is not None else nullcontext() as client:
                stage("sweeping")
                ways: dict[str, Any] = {"threads": threads, "chunk_size": chunk_size, "client": client}
                results = run(plan, identity, store=store, progress=status, **ways)
            stage("saving")
            _save_or_keep(results, output, store, finished)  # another run may have taken the name meanwhile
        except KeyboardInterrupt:
            note("\ninterrupted; the same command resumes")
            raise Exit(INTERRUPTED) from None
        note(f"saved {output}; next: pinchwave plot {output}")
    store.clear()
    summarise(results, as_json)
    if not as_json:
        for remark in advice(plan.series[0].levels[0], plan.names):
            note(remark)


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """A Dask client."""
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise pw.ScenarioError('--scheduler needs the Dask extra; in a clone, run pip install ".[dask]"') from None
    for name in "distributed", "tornado", "asyncio":  # they log a traceback for each failure that the sweep reports
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    logging.getLogger("distributed.client").setLevel(logging.NOTSET)
    client: Any = None
    try:
        client = Client(address, timeout=_CONNECT, set_as_default=False)
        if not client.nthreads():
            note("the cluster has no workers yet; waiting for some")
    except Exception as error:  # a wrong address or another release of Dask fails in many ways
        mend = "check that it runs there, with the same release of Dask"
        raise pw.ScenarioError(f"--scheduler {address}: cannot connect ({error}); {mend}") from None
    else:
        yield client
    finally:
        with suppress(Exception):  # also if there is no client
            client.close(timeout=_CLOSE)


def _save_or_keep(results: "Dataset", output: Path, store: "Checkpoint", check_name: Callable[[], object]) -> None:
    """Save `results`. If that fails, say where the work is and how to save it, and exit with status 2."""
    from pinchwave.formats.results.files import write_results

    try:
        write_results(results, output, check_name)
        return
    except (pw.ScenarioError, OSError, MemoryError) as error:
        note_error(error)
    save = partial(pw.save_results, results)
    if store.whole:
        store.mark_unsaved()
        again = f"-o OTHER.nc --checkpoint {shlex.quote(str(store.folder))}"
        note(f"the study is finished and kept; to save it without redoing it, run the same command with {again}")
    elif spare := saved_nearby(save, output.with_suffix(".nc")) or _saved_as_asked(save):
        note(f"the finished study is saved as {spare} instead; move it to where you want it")
    else:
        note("no other folder had room either; make room, and the same command resumes from what the checkpoint holds")
    raise Exit(2)


def _saved_as_asked(save: Callable[[Path], None]) -> Path | None:
    """The result is in memory alone, so ask for a place as long as somebody answers."""
    while sys.stdin and sys.stdin.isatty():
        stage(None)
        note("make room, or choose another disk, and type a new file name (nothing gives up):")
        if not (answer := sys.stdin.readline().strip()):
            break
        stage("saving")
        try:
            if not (spare := Path(answer).expanduser()).exists():
                save(spare)
                return spare
            note(f"{spare} exists")
        except (pw.ScenarioError, OSError, MemoryError) as error:
            note_error(error)
    return None
