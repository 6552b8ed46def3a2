"""`pinchwave plot`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import pinchwave as pw

from .common import Candidates, given, note, reporting
from .patience import stage


def plot(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A scenario file, or a study's result (.nc, .csv or .mat).")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .png, .svg or .pdf; by default the input's name as .png.")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option("--method", "-m", help="The method that places (optimal), or a result's methods to show, as a,b."),
    ] = None,
    candidates: Candidates = None,
    kind: Annotated[
        str | None, typer.Option(help="For a scenario: coverage. For a result: rate, cdf or outage; else all three.")
    ] = None,
    x: Annotated[
        str | None, typer.Option("--x", "-x", help="The swept key along x; the first numeric one if left out.")
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUE",
            help="Hold a swept key at a value, such as frequency=28GHz, or show only the words a,b. Repeat it for more "
            "keys. A key that is left out takes its last value, or all its words.",
        ),
    ] = None,
    threshold: Annotated[
        float | None,
        typer.Option(help="The outage level, in the objective's unit; the median if left out."),
    ] = None,
    user: Annotated[int | None, typer.Option(help="For coverage: the user that moves; 0 if left out.")] = None,
    effort: Annotated[float | None, typer.Option(help="For coverage: multiplies the number of places.")] = None,
) -> None:
    """Draw a scenario's placement or coverage, or a study's curves.

    For a scenario, it places the pinches and draws the room, each pinch's phase, the SNR around the user and any
    pattern. With --kind coverage, it maps the floor instead. For a result of `pinchwave sweep`, it draws the mean
    objective, its CDF and the outage.
    """
    with reporting(file):
        from pinchwave.plots.coverage import PAGE, coverage
        from pinchwave.plots.pages import scenario_page, study_page
        from pinchwave.plots.style import check_picture_path, new_figure, save

        output = output or Path(f"{file.stem}.png")
        check_picture_path(output)
        is_result = file.suffix.lower() in (".nc", ".csv", ".mat")
        for option in given(candidates=candidates) if is_result else given(x=x, at=at, threshold=threshold):
            raise pw.ScenarioError(f"is for {'a scenario' if is_result else 'a result'} only; remove it", f"--{option}")
        if not is_result and kind not in (None, "coverage"):
            raise pw.ScenarioError(f"{kind} is for a result only; give coverage, or remove it", "--kind")
        is_map = kind == "coverage" and not is_result
        for option in given(method=method, candidates=candidates) if is_map else given(user=user, effort=effort):
            raise pw.ScenarioError(f"is {'not' if is_map else 'only'} for --kind coverage; remove it", f"--{option}")
        if is_map:
            stage("mapping")
            figure = new_figure(*PAGE)
            coverage(pw.load(file), ax=figure.add_subplot(), **given(user=user, effort=effort))
        elif is_result:
            results = _selected(pw.load_results(file), method, at or [])
            stage("drawing")
            figure = study_page(results, kind, x, threshold)
        else:
            scenario = pw.load(file)
            stage("placing")
            result = pw.place(scenario, method or "optimal", **given(candidates=candidates))
            stage("drawing")
            figure = scenario_page(scenario, result)
        save(figure, output)
        note(f"saved {output}")


def _selected(results: Any, methods: str | None, settings: list[str]) -> Any:
    from pinchwave.plots.curves import swept

    if methods:
        try:
            results = pw.select(results, method=methods.split(","))
        except pw.ScenarioError as error:
            raise pw.ScenarioError(error.cause, "--method") from None
    for setting in settings:
        key, _, value = (part.strip() for part in setting.partition("="))
        key, values = key.rpartition(".")[2], value.split(",")
        if key not in (keys := swept(results)):
            raise pw.ScenarioError(f"{setting} was not swept; choose a key from {', '.join(keys) or 'none'}", "--at")
        try:
            results = pw.select(results, **{key: values if len(values) > 1 else value})
        except pw.ScenarioError as error:
            raise pw.ScenarioError(f"{setting} was not swept: {error.cause}", "--at") from None
    return results
