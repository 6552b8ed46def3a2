"""`pinchwave place`, `evaluate` and `compare`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import pinchwave as pw

from .common import AsJson, Candidates, ScenarioFile, check_output, given, note, print_json, stage

_METHODS = (
    "How to place the pinches: optimal, element-wise, particle-swarm, greedy, sliding-window, closed-form, "
    "single-antenna, uniform, central-array or fixed-array."
)
_POSITIONS = "Metres from the feed: numbers, or one file (a saved result, a JSON list, a CSV row or column)."
Output = Annotated[Path | None, Option("--output", "-o", help="Also save the result, as .json.")]
Methods = Annotated[
    list[str] | None, Option("--method", "--methods", "-m", help="Only these methods; repeat it, or use commas.")
]


def place(
    file: ScenarioFile,
    method: Annotated[str, Option("--method", "-m", help=_METHODS)] = "optimal",
    candidates: Candidates = None,
    as_json: AsJson = False,
    output: Output = None,
) -> None:
    """Find where to put the pinches, and how near the best that is.

    It prints the positions in metres from the feed, what they achieve, and the gap to a bound that no placement can
    beat. To get a scenario to start from, run: pinchwave example room.toml
    """
    scenario = _load(file, output)
    stage("placing")
    _show(scenario, pw.place(scenario, method, **given(candidates=candidates)), as_json, output)


def evaluate(
    file: ScenarioFile,
    positions: Annotated[list[str] | None, Argument(help=_POSITIONS, show_default=False)] = None,
    listed: Annotated[str | None, Option("--positions", "-p", help="The same, as an option.")] = None,
    as_json: AsJson = False,
    output: Output = None,
    amplitudes: Annotated[
        str | None, Option("--amplitudes", "-a", help="For adjustable pinches, one for each position: 0.6,0.8.")
    ] = None,
) -> None:
    """Score your own placement against the best possible.

    Use it to grade positions from your own algorithm: pinchwave evaluate room.toml positions.csv
    """
    scenario = _load(file, output)
    words = [*([listed] if listed else []), *(positions or [])]
    stage("evaluating")
    _show(scenario, pw.evaluate(scenario, *_read_placement(words, amplitudes, scenario)), as_json, output)


def _load(file: Path, output: Path | None) -> "pw.Scenario":
    if output is not None:
        check_output(output, file, json_of="a placement")
    return pw.load(file)


def _show(scenario: "pw.Scenario", result: "pw.Result", as_json: bool, output: Path | None) -> None:
    from pinchwave.api.grading import bound_if_any, fragility_of, graded
    from pinchwave.formats.positions import save_result

    from .report import print_result

    stage("bounding")
    fields = graded(scenario, result, bound_if_any(scenario)) | {"fragility": fragility_of(scenario, result)}
    if as_json:
        print_json(fields)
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
    scenario = pw.load(file)
    from pinchwave.api.grading import bound_fields, bound_if_any, compared
    from pinchwave.methods.catalogue import METHODS

    from .report import advice, print_comparison

    stage("bounding")
    chosen, bound = ",".join(methods or METHODS).split(","), bound_if_any(scenario)
    options = given(candidates=candidates)
    results, skipped = compared(scenario, chosen, bound, options, lambda name: stage(f"placing with {name}"))
    for name, cause in skipped.items():
        note(f"skipped {name}: {cause}")
    if as_json:
        print_json({"results": results, "skipped": skipped} | bound_fields(scenario, bound))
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
    auto = any(guide.pinches == "auto" for guide in scenario.waveguide)
    if (positions := _numbers(" ".join(words))) is None:
        if len(words) > 1:
            raise pw.ScenarioError("not all are numbers; give numbers, or one file", "positions")
        positions = load_positions(Path(words[0]), None if auto else pinch_count(scenario, 0))
        details = load_details(Path(words[0]))
    shares = details.get("amplitudes") if amplitudes is None else _numbers(amplitudes)
    if amplitudes is not None and shares is None:
        raise pw.ScenarioError("not all are numbers; give one for each pinch, like 0.6,0.8", "--amplitudes")
    if amplitudes is None and all(guide.radiation != "adjustable" for guide in scenario.waveguide):
        shares = None  # they follow from the scenario, which may have changed on purpose
    if auto and "waveguide" in details:
        return _grouped(positions, details, scenario), _grouped(shares, details, scenario)
    return positions, shares


def _numbers(text: str) -> list[float] | None:
    try:
        return [float(word) for word in text.strip("[] ").replace(",", " ").split()]
    except ValueError:
        return None


def _grouped(values: Any, details: dict[str, Any], scenario: "pw.Scenario") -> Any:
    """One list for each guide of each slot, where only the saved result knows how many pinches each has."""
    slots = len(scenario.user) if scenario.placement == "per_slot" else 1
    groups = [(slot, guide) for slot in range(slots) for guide in range(len(scenario.waveguide))]
    if values is None or len(groups) == 1:
        return values
    with suppress(TypeError, ValueError):
        owners = list(zip(details.get("slot", [0] * len(values)), details["waveguide"], values, strict=True))
        if all(owner[:2] in groups for owner in owners):
            return [[owner[2] for owner in owners if owner[:2] == group] for group in groups]
    raise pw.ScenarioError("does not name one of this scenario's guides and slots for each pinch; mend it", "waveguide")
