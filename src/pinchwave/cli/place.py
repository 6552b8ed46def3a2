"""`pinchwave place`, `evaluate` and `compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import pinchwave as pw

from .common import AsJson, Candidates, MethodName, ScenarioFile, check_output, given, note, reporting
from .patience import stage

Output = Annotated[Path | None, typer.Option("--output", "-o", help="Also save the result, as .json.")]
_POSITIONS = "Metres from the feed: numbers, or one file (a saved result, a JSON list, a CSV row or column)."
Methods = Annotated[
    list[str] | None,
    typer.Option("--method", "--methods", "-m", help="Only these methods; repeat it, or use commas."),
]


def place(
    file: ScenarioFile,
    method: MethodName = "optimal",
    candidates: Candidates = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Find where to put the pinches, and how near the best that is.

    It prints the positions in metres from the feed, what they achieve, and the gap to a bound that no placement can
    beat. To get a scenario to start from, run: pinchwave example room.toml
    """
    with reporting(file):
        _check(output, file)
        scenario = pw.load(file)
        stage("placing")
        _show(scenario, pw.place(scenario, method, **given(candidates=candidates)), as_json, output)


def evaluate(
    file: ScenarioFile,
    positions: Annotated[list[str] | None, typer.Argument(help=_POSITIONS, show_default=False)] = None,
    listed: Annotated[str | None, typer.Option("--positions", "-p", help="The same, as an option.")] = None,
    as_json: AsJson = False,
    output: Output = None,
    amplitudes: Annotated[
        str | None, typer.Option("--amplitudes", "-a", help="For adjustable pinches, one for each position: 0.6,0.8.")
    ] = None,
) -> None:
    """Score your own placement against the best possible.

    Use it to grade positions from your own algorithm: pinchwave evaluate room.toml positions.csv
    """
    with reporting(file):
        _check(output, file)
        scenario = pw.load(file)

        words = [*([listed] if listed else []), *(positions or [])]
        stage("evaluating")
        result = pw.evaluate(scenario, *_read_placement(words, amplitudes, scenario))
        _show(scenario, result, as_json, output)


def _check(output: Path | None, file: Path) -> None:
    if output is not None:
        if output.suffix.lower() != ".json":
            raise pw.ScenarioError(f"{output}: a placement is saved as JSON; end the name in .json")
        check_output(output, file)


def _show(scenario: "pw.Scenario", result: "pw.Result", as_json: bool, output: Path | None) -> None:
    from pinchwave.api.grading import bound_if_any, fragility_of, graded
    from pinchwave.formats.positions import result_json, save_result

    from .report import print_result

    stage("bounding")
    fields = graded(scenario, result, bound_if_any(scenario)) | {"fragility": fragility_of(scenario, result)}
    if as_json:
        print(result_json(fields))
    else:
        print_result(scenario, fields)
    if output is not None:
        save_result(fields, output)
        note(f"saved {output}")


def compare(
    file: ScenarioFile, methods: Methods = None, candidates: Candidates = None, as_json: AsJson = False
) -> None:
    """Compare the placement methods on one scenario.

    It runs every method that applies, baselines included, and prints what they achieve side by side.
    """
    with reporting(file):
        scenario = pw.load(file)
        from pinchwave.api.grading import bound_fields, bound_if_any, compared
        from pinchwave.formats.positions import result_json
        from pinchwave.methods.catalogue import METHODS, Method

        from .report import advice, print_comparison

        stage("bounding")
        chosen: list[Method] = [*",".join(methods or METHODS).split(",")]
        bound, options = bound_if_any(scenario), given(candidates=candidates)
        results, skipped = compared(scenario, chosen, bound, options, lambda name: stage(f"placing with {name}"))
        for name, cause in skipped.items():
            note(f"skipped {name}: {cause}")
        if as_json:
            print(result_json({"results": results, "skipped": skipped} | bound_fields(scenario, bound)))
        else:
            print_comparison(scenario, results, bound_fields(scenario, bound))
            for line in advice(scenario, [fields["method"] for fields in results]):
                note(line)


def _read_placement(words: list[str], amplitudes: str | None, scenario: "pw.Scenario") -> tuple[Any, Any]:
    """The positions and amplitudes for `pw.evaluate`. Stated `amplitudes` replace those of a saved result."""
    from pinchwave.formats.positions import load_details, load_positions
    from pinchwave.study.variables import pinch_count

    if not words:
        raise pw.ScenarioError("none given; add numbers, or the name of a file that holds them", "positions")
    details: dict[str, Any] = {}
    try:
        positions = _numbers(" ".join(words))
    except ValueError:
        if len(words) > 1:
            raise pw.ScenarioError("not all are numbers; give numbers, or one file", "positions") from None
        count = None if _is_auto(scenario) else pinch_count(scenario, 0)
        positions, details = load_positions(Path(words[0]), count), load_details(Path(words[0]))
    if amplitudes is not None:
        try:
            details["amplitudes"] = _numbers(amplitudes)
        except ValueError:
            raise pw.ScenarioError(
                "not all are numbers; give one for each pinch, like 0.6,0.8", "--amplitudes"
            ) from None
    elif all(guide.radiation != "adjustable" for guide in scenario.waveguide):
        details.pop("amplitudes", None)  # they follow from the scenario, which may have changed on purpose
    return _grouped(positions, details, scenario), _grouped(details.get("amplitudes"), details, scenario)


def _numbers(text: str) -> list[float]:
    return [float(word) for word in text.strip("[] ").replace(",", " ").split()]


def _is_auto(scenario: "pw.Scenario") -> bool:
    return any(guide.pinches == "auto" for guide in scenario.waveguide)


def _grouped(values: Any, details: dict[str, Any], scenario: "pw.Scenario") -> Any:
    """One list for each guide of each slot, where only the saved result knows how many pinches each has."""
    slots = len(scenario.user) if scenario.placement == "per_slot" else 1
    groups = [(slot, guide) for slot in range(slots) for guide in range(len(scenario.waveguide))]
    if values is None or not _is_auto(scenario) or len(groups) == 1 or "waveguide" not in details:
        return values
    try:
        owners = list(zip(details.get("slot", [0] * len(values)), details["waveguide"], values, strict=True))
        known = all(owner[:2] in groups for owner in owners)
    except (TypeError, ValueError):
        known = False
    if not known:
        raise pw.ScenarioError(
            "does not name one of this scenario's guides and slots for each pinch; mend it", "waveguide"
        )
    return [[owner[2] for owner in owners if owner[:2] == group] for group in groups]
