"""`pinchwave reproduce`."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import pinchwave as pw
from pinchwave._files import atomic, check_writable
from pinchwave._version import FORMAT

from .common import AsJson, note, print_json, stage, status

if TYPE_CHECKING:
    from pinchwave.papers.experiments import Mean, Panel

_PAPERS = "2509.02166 if left out, or 2412.02376, 2503.08554, 2509.10666 or 2607.04159."


def reproduce(
    paper: Annotated[str | None, Argument(metavar="[ARXIV_NUMBER]", help=_PAPERS)] = None,
    output: Annotated[Path, Option("--output", "-o", help="A folder for the figures.")] = Path("reproduction"),
    as_json: AsJson = False,
) -> None:
    """Reproduce a paper's results, with figures and data.

    By default, redraw Figures 2 to 5 of arXiv:2509.02166 and check its claims. For another paper, run its study, show
    our numbers beside the authors', and save the study file for you to copy.
    """
    from pinchwave.papers.experiments import DEFAULT, arxiv_number

    number = DEFAULT if paper is None else arxiv_number(paper)
    if number == DEFAULT:
        _check_claims(output, as_json)
    else:
        _run_experiment(number, output, as_json)


def _check_claims(output: Path, as_json: bool) -> None:
    from pinchwave.papers import zhou2025 as paper
    from pinchwave.plots.paper import next_pinch_figure, rate_figure

    from .report import print_table

    output.mkdir(parents=True, exist_ok=True)
    check_writable(output / "claims.csv")
    stage("placing")
    fig2, curves = paper.next_pinch(), paper.curves()
    stage("drawing")
    _save(next_pinch_figure(fig2), output / "fig2")
    names = ["x", *(f"{name}_{m}" for name in ("phase", "linear_phase", "gain") for m in (1, 2)), "total_gain"]
    columns = fig2.x, *fig2.phase, *fig2.linear_phase, *fig2.gain, fig2.total_gain
    _write(output / "fig2.csv", names, zip(*columns, strict=True))
    for number in 3, 4, 5:
        own = [curve for curve in curves if curve.figure == number]
        _save(rate_figure(own), output / f"fig{number}")
        rows = [(c.panel, name, *at) for c in own for name in c.rates for at in zip(c.x, c.rates[name], strict=True)]
        _write(output / f"fig{number}.csv", ["panel", "method", own[0].key, "rate"], rows)
    stage("checking the claims")
    checked = paper.claims(fig2, curves)
    table = [[*claim[:3], "holds" if claim.holds else "does not hold"] for claim in checked]
    _write(output / "claims.csv", header := ["where", "claim", "computed", "verdict"], table)
    if as_json:
        print_json({"claims": [claim._asdict() for claim in checked]})
    else:
        print_table(header, table, text_columns=4)
        print("Rates are in bit/s/Hz at 30 dBm. A gain is that of the paper's method over its benchmark.")
    note(f"saved the figures and their data in {output}")


def _run_experiment(number: str, output: Path, as_json: bool) -> None:
    from pinchwave.papers.experiments import EXPERIMENTS, means_of, study_texts
    from pinchwave.plots.paper import comparison_figure

    experiment = EXPERIMENTS[number]
    studies = study_texts(experiment)
    output.mkdir(parents=True, exist_ok=True)
    for name, text in studies.items():
        _write_study(output / name, text)
    stage("sweeping")
    results = {name: pw.sweep(output / name, progress=status) for name in studies}
    panels = [(panel, means_of(panel, results[panel.study])) for panel in experiment.panels]
    stage("drawing")
    _save(comparison_figure(number, panels), output / number)
    header = ["study", "variable", "series", experiment.panels[0].x, "ours", "standard_error", "authors"]
    rows = [(panel.study, panel.variable, *mean) for panel, means in panels for mean in means]
    _write(output / f"{number}.csv", header, rows)
    if as_json:
        points = [dict(zip(header, row, strict=True)) for row in rows]
        print_json({"paper": f"arXiv:{number}", "credit": experiment.credit, "means": points})
    else:
        _print_means(panels)
        print("Rates are means in bit/s/Hz.", experiment.credit.replace(". ", ".\n"), sep="\n")
    note(f"saved the figure and its data in {output}; to vary it, copy {' or '.join(studies)} and run pinchwave sweep")


def _write_study(path: Path, text: str) -> None:
    """Write a study file, but never over one that its user has edited."""
    if path.is_file() and path.read_text(encoding="utf-8", errors="replace") != text:
        raise FileExistsError(0, "differs from the paper's study; rename it or choose another folder", str(path))
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _print_means(panels: "list[tuple[Panel, list[Mean]]]") -> None:
    """Print the points for which we have the authors' numbers, or all if we have none."""
    from .report import number, print_table

    compared = any(mean.authors is not None for _, means in panels for mean in means)
    rows = []
    for panel, means in panels:
        digits = 3 if panel.variable == "outage" else 2
        for series, x, ours, error, authors in means:
            if authors is not None or not compared:
                figures = number(ours, digits), number(error, digits + 1), number(authors, digits)
                rows.append([panel.title, panel.variable, series, x if isinstance(x, str) else f"{x:g}", *figures])
    header = ["room", "variable", "series", panels[0][0].x, "ours", "standard error", "authors"]
    print_table(header, rows, text_columns=4)


def _save(figure: Any, stem: Path) -> None:
    for kind in "png", "pdf":
        pw.plots.save(figure, f"{stem}.{kind}")


def _write(path: Path, header: list[str], rows: Iterable[Sequence[Any]]) -> None:
    with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([[*header, "format"], *([*row, FORMAT] for row in rows)])
