"""What the command line and the page add to a result: how near the best it is, and how fragile."""

import math
from collections.abc import Mapping
from typing import Any

import pinchwave as pw

LOOSE = "the bound is too loose here to tell how near the best a design is"
_WIDE_DB = 1.0  # a gap of `optimal` past this is mostly the bound's own slack
_WIDE_SHARE = 0.1  # the same for a rate, an efficiency or an outage, as a share of the value


def is_graded_by_snr(scenario: "pw.Scenario") -> bool:
    """Under fading the objective is the mean rate, which the mean SNR does not tell."""
    from pinchwave.channel.randomness import Randomness
    from pinchwave.study.variables import is_no_rate

    return scenario._feeds == len(scenario.user) == 1 and not is_no_rate(scenario) and not Randomness.of(scenario).fades


def bound_fields(scenario: "pw.Scenario", bound: float) -> dict[str, Any]:
    """What `pw.bound` gave, ready for JSON: in the objective's unit and, if that is a rate, as an SNR and a rate."""
    from pinchwave.bounds.problem import why_no_bound
    from pinchwave.channel.budget import rate_at
    from pinchwave.pipeline.result import plain
    from pinchwave.study.variables import is_no_rate

    snr_db, rate = (math.nan, math.nan) if is_no_rate(scenario) else (bound, rate_at(bound))
    bounds = {"bound_snr_db": snr_db, "bound_rate": rate, "bound_value": bound if is_no_rate(scenario) else rate}
    reason = {"no_bound": why} if (why := why_no_bound(scenario)) else {}
    return {"objective": scenario.objective} | {name: plain(value) for name, value in bounds.items()} | reason


def graded(scenario: "pw.Scenario", result: "pw.Result", bound: float) -> dict[str, Any]:
    """A result's fields with the bound and the gaps to it. An array, or a design that misses a target, has no gap."""
    from pinchwave.methods.catalogue import is_array
    from pinchwave.pipeline.result import plain
    from pinchwave.study.measures import measure_of

    fields, comparable = (
        result.to_dict() | bound_fields(scenario, bound),
        (result.feasible or scenario.objective == "outage") and not is_array(result.method),
    )
    sign = -1 if measure_of(scenario).lower_is_better else 1
    for gap, name, direction in ("gap_db", "snr_db", 1), ("gap_rate", "rate", 1), ("gap_value", "value", sign):
        limit = fields[f"bound_{name}"]
        fields[gap] = plain(direction * (limit - getattr(result, name))) if comparable and limit is not None else None
    return fields


def shows_loose_bound(scenario: "pw.Scenario", fields: Mapping[str, Any]) -> bool:
    """Whether a graded result's gap is wide by the bound's fault. Another method's wide gap may be a true loss."""
    by_snr = is_graded_by_snr(scenario)
    gap = fields["gap_db" if by_snr else "gap_value"]
    if gap is None or fields["exact"] or not (fields["method"] == "optimal" or scenario.objective == "outage"):
        return False
    return bool(gap > (_WIDE_DB if by_snr or scenario.objective == "min_power" else _WIDE_SHARE * fields["value"]))


def fragility_of(scenario: "pw.Scenario", result: "pw.Result") -> dict[str, Any] | None:
    """The errors and the bandwidth that each cost 1 dB, where the model can tell and design for them."""
    from pinchwave.channel.fragility import fragility
    from pinchwave.channel.link import Link
    from pinchwave.methods.catalogue import is_array
    from pinchwave.pipeline.result import plain
    from pinchwave.study.variables import saves_power

    if result.channel is None or is_array(result.method) or scenario.user[0].channel or not result.rate:
        return None
    if saves_power(scenario) or scenario.waveguide[0].reflection_db is not None:
        return None
    limits = fragility(Link.of(scenario), result.positions, result.amplitudes)
    return {key: plain(value) for key, value in limits.items()}
