"""How near the best a result is: `bound`, `rate_bound` and `compare`, and the gaps that commands and the page show."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pinchwave.bounds.problem import bounds_of, value_bound_of, why_no_bound
from pinchwave.channel.budget import rate_at
from pinchwave.channel.link import Link, fragility
from pinchwave.channel.randomness import Randomness
from pinchwave.methods.catalogue import METHODS, Method, is_array, name_of, options_of
from pinchwave.pipeline.result import Result, plain
from pinchwave.scenario import NotApplicableError, Scenario, ScenarioError
from pinchwave.search.problem import Problem
from pinchwave.study.measures import measure_of
from pinchwave.study.variables import is_no_rate, saves_power

from .checks import as_scenario, check_effort
from .placing import place

if TYPE_CHECKING:
    import pandas as pd

LOOSE = "the bound is too loose here to tell how near the best a design is"
_WIDE_DB = 1.0  # a gap of `optimal` past this is mostly the bound's own slack
_WIDE_SHARE = 0.1  # the same for a rate, an efficiency or an outage, as a share of the value
_COLUMNS = ["snr_db", "rate", "value", "feasible", "gap_db", "gap_rate", "gap_value", "bound_value", "positions"]


def bound(scenario: Scenario, *, effort: float = 1.0) -> float:
    """An SNR in dB that no feasible placement exceeds. It is a proof, which covers the points between grid nodes too.

        evaluate(scenario, x).snr_db ≤ bound(scenario)    for every feasible x

    With targets, it holds for the designs that meet them. Under randomness it bounds the mean over all draws, whether
    they meet the targets or not, and for one link that is the mean SNR.

    Args:
        scenario: The set-up.
        effort: Above 0 and at most 100. More takes longer and may tighten the bound. For one link, it never loosens it.

    Returns:
        The bound on `snr_db`, in dB. For "energy_efficiency" it is an upper bound on `value` in bit/s/Hz/W. For
            "min_power" it is a lower bound in dBm, and +∞ if the targets are provably out of reach. For "outage" it
            is a lower bound on the worst user's outage.

    Raises:
        NotApplicableError: The objective or the propagation is your own function, or pinches reflect.

    Examples:
        >>> 0 <= pw.bound(room) - pw.place(room).snr_db < 0.05
        True
    """
    return float(bounds_of([Problem.of(as_scenario(scenario))], check_effort(effort))[0])


def bound_if_any(scenario: Scenario) -> float:
    """`bound`, or NaN where it does not apply."""
    return math.nan if why_no_bound(scenario) else bound(scenario)


def rate_bound(scenario: Scenario, *, effort: float = 1.0) -> float:
    """The same bound as `bound`, in the unit of `Result.value`.

        rate_bound = log2(1 + 10^(bound/10))    where the objective is a rate

    Args:
        scenario: The set-up.
        effort: Above 0 and at most 100. More takes longer and may tighten the bound. For one link, it never loosens it.

    Returns:
        A rate in bit/s/Hz that no feasible placement exceeds. For the other objectives, what `bound` gives.

    Examples:
        >>> round(pw.rate_bound(room), 1), pw.place(room).rate <= pw.rate_bound(room)
        (17.5, True)
    """
    return value_bound_of(Problem.of(as_scenario(scenario)), check_effort(effort))


def compare(scenario: Scenario, methods: Method | Iterable[Method] | None = None, **options: Any) -> "pd.DataFrame":
    """Run several methods on one scenario, and grade each against the bound, as `pinchwave compare` does.

    Args:
        scenario: The set-up.
        methods: Names or your own functions, as in `place`. The default is every built-in method.
        **options: Each goes to the built-in methods that take it.

    Returns:
        A pandas DataFrame with a row for each method that applies. It has the Result's `snr_db`, `rate`, `value`,
            `feasible` and `positions`, the bound on the value, and the gaps to the bound, which are NaN where it does
            not apply; `attrs["no_bound"]` then says why. `attrs["skipped"]` gives that reason for each other method.

    Examples:
        >>> table = pw.compare(room, ["optimal", "uniform"])
        >>> table.index.tolist(), table.snr_db.idxmax()
        (['optimal', 'uniform'], 'optimal')
    """
    import pandas as pd

    scenario = as_scenario(scenario)
    chosen = [methods] if isinstance(methods, str) or callable(methods) else list(methods or METHODS)
    for option in options.keys() - {key for method in chosen for key in _options_for(method, options)}:
        raise ScenarioError("is not an option of any of these methods; remove it", option)
    rows, skipped = compared(scenario, chosen, bound_if_any(scenario), options)
    table = pd.DataFrame(rows, columns=["method", *_COLUMNS]).set_index("method")
    table = table.astype({name: float for name in _COLUMNS if name not in ("feasible", "positions")})
    table.attrs.update(skipped=skipped, no_bound=why_no_bound(scenario))
    return table


def compared(
    scenario: Scenario,
    methods: Sequence[Method],
    limit: float,
    options: dict[str, Any],
    begin: Callable[[str], None] = lambda name: None,
) -> tuple[list[dict[str, Any]], dict[str, str]]:
    """Each result, graded against the bound `limit`, and why the others do not apply. `begin` hears of each method."""
    rows, skipped = [], {}
    for method, name in zip(methods, list(map(name_of, methods)), strict=True):
        begin(name)
        try:
            rows.append(graded(scenario, place(scenario, method, **_options_for(method, options)), limit))
        except NotApplicableError as error:
            skipped[name] = error.cause
    return rows, skipped


def _options_for(method: Method, options: dict[str, Any]) -> dict[str, Any]:
    return {} if callable(method) else {key: options[key] for key in options_of(name_of(method)) if key in options}


def is_graded_by_snr(scenario: Scenario) -> bool:
    """Under fading the objective is the mean rate, which the mean SNR does not tell."""
    return scenario._feeds == len(scenario.user) == 1 and not is_no_rate(scenario) and not Randomness.of(scenario).fades


def bound_fields(scenario: Scenario, bound: float) -> dict[str, Any]:
    """What `pw.bound` gave, ready for JSON: in the objective's unit and, if that is a rate, as an SNR and a rate."""
    snr_db, rate = (math.nan, math.nan) if is_no_rate(scenario) else (bound, rate_at(bound))
    bounds = {"bound_snr_db": snr_db, "bound_rate": rate, "bound_value": bound if is_no_rate(scenario) else rate}
    reason = {"no_bound": why} if (why := why_no_bound(scenario)) else {}
    return {"objective": scenario.objective} | {name: plain(value) for name, value in bounds.items()} | reason


def graded(scenario: Scenario, result: Result, bound: float) -> dict[str, Any]:
    """A result's fields with the bound and the gaps to it. An array, or a design that misses a target, has no gap."""
    fields = result.to_dict() | bound_fields(scenario, bound)
    comparable = (result.feasible or scenario.objective == "outage") and not is_array(result.method)
    sign = -1 if measure_of(scenario).lower_is_better else 1
    for gap, name, direction in ("gap_db", "snr_db", 1), ("gap_rate", "rate", 1), ("gap_value", "value", sign):
        limit = fields[f"bound_{name}"]
        fields[gap] = plain(direction * (limit - getattr(result, name))) if comparable and limit is not None else None
    return fields


def shows_loose_bound(scenario: Scenario, fields: Mapping[str, Any]) -> bool:
    """Whether a graded result's gap is wide by the bound's fault. Another method's wide gap may be a true loss."""
    by_snr = is_graded_by_snr(scenario)
    gap = fields["gap_db" if by_snr else "gap_value"]
    if gap is None or fields["exact"] or not (fields["method"] == "optimal" or scenario.objective == "outage"):
        return False
    return bool(gap > (_WIDE_DB if by_snr or scenario.objective == "min_power" else _WIDE_SHARE * fields["value"]))


def fragility_of(scenario: Scenario, result: Result) -> dict[str, Any] | None:
    """The errors and the bandwidth that each cost 1 dB, where the model can tell and design for them."""
    if result.channel is None or is_array(result.method) or scenario.user[0].channel or not result.rate:
        return None
    if saves_power(scenario) or scenario.waveguide[0].reflection_db is not None:
        return None
    limits = fragility(Link.of(scenario), result.positions, result.amplitudes)
    return {key: plain(value) for key, value in limits.items()}
