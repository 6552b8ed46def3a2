"""`pinchwave track`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import pinchwave as pw

from .common import (
    INTERRUPTED,
    AsJson,
    ScenarioFile,
    check_output,
    deferring,
    note,
    note_error,
    print_json,
    saved_nearby,
    stage,
)

if TYPE_CHECKING:
    from pinchwave.api.tracking import Recording
    from pinchwave.tracking.follower import Run

_COLUMNS = (
    "The columns of t, x, y and z by name or number, as in stamp,east,north or 1,3,4 (without t if --interval is "
    "given); or what every column holds, as in t,skip,x,y."
)
_FIRST_STEPS = 2  # these may compile for a minute and hold little worth keeping, so Ctrl-C ends them at once


def track(
    file: ScenarioFile,
    walk: Annotated[Path, Argument(metavar="WALK", help="A table of the user's centre: t, x, y and z.")],
    max_speed: Annotated[float, Option(help="The actuators' limit in metres a second.")] = 0.25,
    method: Annotated[str, Option("--method", "-m", help="track, chase or static.")] = "track",
    compare: Annotated[bool, Option("--compare", help="Also show and draw the other two methods.")] = False,
    interval: Annotated[float | None, Option(help="The seconds between rows, if the table has no times.")] = None,
    height: Annotated[
        float | None, Option(help="Metres, if the table has no z; the scenario's user's if left out.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", help="The run, as .json; WALK-run.json if left out.")
    ] = None,
    plot: Annotated[Path | None, Option(help="A .png, .svg or .pdf; the run's name as .png if left out.")] = None,
    as_json: AsJson = False,
    columns: Annotated[str | None, Option(help=_COLUMNS)] = None,
    unit: Annotated[
        str | None, Option(help="The unit of the places, of the times or of both, as in mm, days or cm,ms.")
    ] = None,
) -> None:
    """Move the pinches after a walking user, at a limited speed.

    It follows the user along WALK with actuators no faster than --max-speed, saves the run, and draws the rate and the
    positions against time.
    """
    from pinchwave.api.checks import warned
    from pinchwave.api.tracking import Recording
    from pinchwave.formats.walk import load_walk
    from pinchwave.plots.runs import run_page
    from pinchwave.plots.style import check_picture_path, save
    from pinchwave.tracking.follower import METHODS

    output = output or Path(f"{walk.stem}-run.json")
    check_output(output, file, walk, json_of="a run")
    check_picture_path(plot := plot or output.with_suffix(".png"))
    scenario = pw.load(file)
    pw.Tracker(scenario, 1.0 if interval is None else interval, max_speed, method)  # refuses before the reading
    path, intervals = load_walk(walk, scenario, height, interval, columns, unit)
    stage("tracking")
    run, fields = _recorded(Recording(scenario, path, intervals, max_speed, method), max_speed, output, as_json)
    warned(scenario, run)
    others = [other for other in METHODS if compare and other != method]
    runs = [run, *(pw.track(scenario, path, intervals, max_speed, other) for other in others)]
    if as_json:
        print_json(fields)
    else:
        print("method  mean rate  lowest rate  mean SNR (dB)  moved (m)")
        for run in runs:
            figures = f"{run.rate.mean():11.2f}{run.rate.min():13.2f}{run.snr_db.mean():15.2f}"
            print(f"{run.method:6}{figures}{run.moved.sum():11.3f}")
    stage("drawing")
    save(run_page(runs), plot)
    note(f"saved {plot}")


def _recorded(recording: "Recording", max_speed: float, output: Path, as_json: bool) -> tuple["Run", dict[str, Any]]:
    """Make the steps and save them. After Ctrl-C or a failed write, keep what there is and end the command."""
    from pinchwave.formats.positions import save_result
    from pinchwave.formats.run import run_fields

    planned = recording.left
    for _ in range(min(_FIRST_STEPS, planned)):
        recording.advance()
    with deferring() as interrupted:
        while recording.left and not interrupted.is_set():
            recording.advance()
        fields = run_fields(run := recording.run(), recording.scenario, max_speed)
        kept = f"all {planned} steps"
        if recording.left:
            fields["planned_steps"], kept = planned, f"the first {len(run.times)} of {planned} steps"
            output = output.with_stem(f"{output.stem}-partial") if output.exists() else output
        saved: Path | None = output
        try:
            save_result(fields, output)
        except OSError as error:
            note_error(error)
            saved = saved_nearby(lambda spare: save_result(fields, spare), output)
        if saved is None or (as_json and (saved != output or interrupted.is_set())):
            print_json(fields)
        note(f"saved {saved} with {kept}" if saved else f"printed the run with {kept}; keep that as a .json file")
    if saved != output or interrupted.is_set():
        raise Exit(INTERRUPTED if interrupted.is_set() else 2)
    return run, fields
