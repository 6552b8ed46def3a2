"""`pinchwave compare`."""

from typing import Annotated

import typer

import pinchwave as pw
from pinchwave.api.grading import bound_fields

from .advice import advice
from .common import AsJson, Candidates, ScenarioFile, given, note, reporting
from .patience import stage

Methods = Annotated[
    list[str] | None,
    typer.Option("--method", "--methods", "-m", help="Only these methods; repeat it, or use commas."),
]


def compare(
    file: ScenarioFile, methods: Methods = None, candidates: Candidates = None, as_json: AsJson = False
) -> None:
    """Compare the placement methods on one scenario.

    It runs every method that applies, baselines included, and prints what they achieve side by side.
    """
    with reporting(file):
        scenario = pw.load(file)
        from pinchwave.api.comparing import compared
        from pinchwave.formats.positions import result_json
        from pinchwave.methods.catalogue import METHODS, Method

        from .report import print_comparison

        stage("bounding")
        chosen: list[Method] = [*",".join(methods or METHODS).split(",")]
        bound, options = pw.bound(scenario), given(candidates=candidates)
        results, skipped = compared(scenario, chosen, bound, options, lambda name: stage(f"placing with {name}"))
        for name, cause in skipped.items():
            note(f"skipped {name}: {cause}")
        if as_json:
            print(result_json({"results": results, "skipped": skipped} | bound_fields(scenario, bound)))
        else:
            print_comparison(scenario, results, bound_fields(scenario, bound))
            for line in advice(scenario, [fields["method"] for fields in results]):
                note(line)
