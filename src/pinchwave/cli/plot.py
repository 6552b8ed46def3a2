"""`pinchwave plot`."""

from pathlib import Path
from typing import Annotated

import typer

import pinchwave as pw

from .common import Candidates, MethodName, ScenarioFile, given, note, reporting


def plot(
    file: ScenarioFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .png, .svg or .pdf; by default the input's name as .png.")
    ] = None,
    method: MethodName = "optimal",
    candidates: Candidates = None,
) -> None:
    """Draw a scenario's layout and focus."""
    with reporting(file):
        from pinchwave.plots.pages import scenario_page
        from pinchwave.plots.style import check_picture_path, save

        output = output or Path(f"{file.stem}.png")
        check_picture_path(output)
        scenario = pw.load(file)
        save(scenario_page(scenario, pw.place(scenario, method, **given(candidates=candidates))), output)
        note(f"saved {output}")
