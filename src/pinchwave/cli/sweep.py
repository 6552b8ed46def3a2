"""`pinchwave sweep`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import pinchwave as pw

from .advice import advice
from .cluster import connected
from .common import AsJson, check_output, note, reporting
from .patience import INTERRUPTED, stage, status


def sweep(
    file: Annotated[Path, typer.Argument(metavar="STUDY", help="A scenario file with a [study] table.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .nc, .csv or .mat; by default the study's name as .nc.")
    ] = None,
    positions: Annotated[bool, typer.Option("--positions", help="Keep the positions too.")] = False,
    bound: Annotated[bool, typer.Option("--bound", help="Add the bound for each drop.")] = False,
    effort: Annotated[float, typer.Option(help="The bound's effort; 0.02 is far quicker and a little looser.")] = 1.0,
    threads: Annotated[int | None, typer.Option(help="How many threads to use; all cores if left out.")] = None,
    chunk_size: Annotated[
        int | None, typer.Option(help="How many drops a task takes; by default a quarter second's worth.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the output if it exists.")] = False,
    as_json: AsJson = False,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Keeps finished work; by default OUTPUT.checkpoint.")
    ] = None,
) -> None:
    """Run a Monte Carlo study over user drops and swept values.

    It saves every drop's result, which `pinchwave plot` draws. If it is interrupted, the same command resumes it. To
    get a study to start from, run: pinchwave example --study study.toml
    """
    with reporting(file):
        from pinchwave.api.sweep import plan_of
        from pinchwave.formats.checkpoint import Checkpoint, unsaved
        from pinchwave.formats.results.files import check_results_path, check_room, stored_id
        from pinchwave.study.identity import study_id
        from pinchwave.study.run import run

        from .saving import save_or_keep
        from .summary import summarise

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
            with _resumable():
                stage("connecting" if scheduler else "sweeping")
                with connected(scheduler) as client:
                    stage("sweeping")
                    ways: dict[str, Any] = {"threads": threads, "chunk_size": chunk_size, "client": client}
                    results = run(plan, identity, store=store, progress=status, **ways)
                stage("saving")
                save_or_keep(results, output, store, finished)  # another run may have taken the name meanwhile
            note(f"saved {output}; next: pinchwave plot {output}")
        store.clear()
        summarise(results, as_json)
        if not as_json:
            for remark in advice(plan.series[0].levels[0], plan.names):
                note(remark)


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        note("\ninterrupted; the same command resumes")
        raise typer.Exit(INTERRUPTED) from None
