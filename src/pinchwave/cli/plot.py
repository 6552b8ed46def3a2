"""`pinchwave plot`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pinchwave as pw

from .common import Candidates, given, note, stage

_AT = (
    "Hold a swept key at a value, such as frequency=28GHz, or show only the words a,b. Repeat it for more keys. A key "
    "that is left out takes its last value, or all its words."
)
_PLACEMENT, _MAP, _RESULT = "a scenario's placement", "a scenario with --kind coverage", "a result"
_OPTIONS = {_PLACEMENT: ("method", "candidates"), _MAP: ("user", "effort"), _RESULT: ("method", "x", "at", "threshold")}


def plot(
    file: Annotated[Path, Argument(metavar="FILE", help="A scenario file, or a study's result (.nc, .csv or .mat).")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="A .png, .svg or .pdf; by default the input's name as .png.")
    ] = None,
    method: Annotated[
        str | None,
        Option("--method", "-m", help="The method that places (optimal), or a result's methods to show, as a,b."),
    ] = None,
    candidates: Candidates = None,
    kind: Annotated[
        str | None, Option(help="For a scenario: coverage. For a result: rate, cdf or outage; else all three.")
    ] = None,
    x: Annotated[str | None, Option("--x", "-x", help="The swept key along x; by default the first numeric.")] = None,
    at: Annotated[list[str] | None, Option(metavar="KEY=VALUE", help=_AT)] = None,
    threshold: Annotated[
        float | None, Option(help="The outage level, in the objective's unit; the median if left out.")
    ] = None,
    user: Annotated[int | None, Option(help="For coverage: the user that moves; 0 if left out.")] = None,
    effort: Annotated[float | None, Option(help="For coverage: multiplies the number of places.")] = None,
) -> None:
    """Draw a scenario's placement or coverage, or a study's curves.

    For a scenario, it places the pinches and draws the room, each pinch's phase, the SNR around the user and any
    pattern. With --kind coverage, it maps the floor instead. For a result of `pinchwave sweep`, it draws the mean
    objective, its CDF and the outage.
    """
    from pinchwave.plots import curves, maps, placement, style

    style.check_picture_path(output := output or Path(f"{file.stem}.png"))
    options = given(method=method, candidates=candidates, x=x, at=at, threshold=threshold, user=user, effort=effort)
    subject = _subject(file, kind, options)
    if subject == _RESULT:
        results = _selected(pw.load_results(file), method, at or [])
        stage("drawing")
        figure = curves.study_page(results, kind, x, threshold)
    elif subject == _MAP:
        stage("mapping")
        figure = style.new_figure(*maps.PAGE)
        maps.coverage(pw.load(file), ax=figure.add_subplot(), **options)
    else:
        scenario = pw.load(file)
        stage("placing")
        result = pw.place(scenario, **options)
        stage("drawing")
        figure = placement.scenario_page(scenario, result)
    style.save(figure, output)
    note(f"saved {output}")


def _subject(file: Path, kind: str | None, options: dict[str, Any]) -> str:
    """What is to be drawn, as a key of `_OPTIONS`. An option that it does not take is refused."""
    if file.suffix.lower() in (".nc", ".csv", ".mat"):
        subject = _RESULT
    elif kind in (None, "coverage"):
        subject = _MAP if kind else _PLACEMENT
    else:
        raise pw.ScenarioError(f"{kind} is for a result only; give coverage, or remove it", "--kind")
    for option in options:
        if option not in _OPTIONS[subject]:
            takers = " or ".join(name for name, taken in _OPTIONS.items() if option in taken)
            raise pw.ScenarioError(f"is only for {takers}; remove it", f"--{option}")
    return subject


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
