"""What the commands print: one graded result, several side by side, or a study's means."""

import itertools
import math
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from pinchwave.api.grading import LOOSE, is_graded_by_snr, shows_loose_bound
from pinchwave.objectives.schemes import scheme_of
from pinchwave.pipeline.result import plain
from pinchwave.scenario import Scenario
from pinchwave.study import measures
from pinchwave.study.measures import OUTAGE, TRUSTED_OUTAGE, Measure, measure_of, rate_measure_of
from pinchwave.study.variables import has_outage, has_targets, is_no_rate, is_random, saves_power

from .common import print_json

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

Fields = Mapping[str, Any]
Line = tuple[str, str]  # a name and its text; with no name, a list of figures
_MEANS = "rates, SNRs and powers are means over random draws"
_LENGTHS, _FREQUENCIES = {"m": 1, "cm": 1e-2, "mm": 1e-3, "μm": 1e-6}, {"GHz": 1e9, "MHz": 1e6, "kHz": 1e3}
_MOST_ROWS = 40  # a longer table says less than a figure


def print_comparison(scenario: Scenario, results: Sequence[Fields], bound: Fields) -> None:
    """Print graded results, one a row, under their bound."""
    measure = measure_of(scenario)
    if is_graded_by_snr(scenario):
        columns = {"SNR (dB)": "snr_db", "rate (bit/s/Hz)": "rate", "gap (dB)": "gap_db"}
    else:
        columns = {measure.label: "value", f"gap ({measure.gap_unit})" if measure.unit else "gap": "gap_value"}
        columns |= {rate_measure_of(scenario).label: "rate"} if is_no_rate(scenario) else {}
        columns |= {"power (dBm)": "power_dbm"} if scenario.objective == "energy_efficiency" else {}
        columns |= {"worst user (bit/s/Hz)": "user_rates"} if len(scenario.user) > 1 else {}
    columns |= {"outage": "outage"} if has_outage(scenario) and measure != OUTAGE else {}
    columns |= {"targets": "feasible"} if has_targets(scenario) and measure != OUTAGE else {}
    best = [fields for fields in results if fields["method"] == "optimal"] or results
    loose, reason = any(shows_loose_bound(scenario, fields) for fields in best), bound.get("no_bound")
    if loose or reason:
        columns = {label: name for label, name in columns.items() if not name.startswith("gap")}
    chances = ("value", "gap_value") if measure == OUTAGE else ("outage",)
    shown = {name: chance if name in chances else number for name in columns.values()}
    rows = [[measure.bound, *(show(bound.get(f"bound_{name}")) for name, show in shown.items())]]
    rows += [[fields["method"], *(_cell(fields, *column) for column in shown.items())] for fields in results]
    if is_random(scenario):
        print(_MEANS)
    print_table(["method", *columns], rows[1:] if reason else rows)
    if loose or reason:
        print(f"no gaps are given: {f'the bound {reason}' if reason else LOOSE}")


def _cell(fields: Fields, name: str, show: Callable[[float], str]) -> str:
    if name == "feasible":
        return "met" if fields[name] else "missed"
    if name.startswith("gap") and fields["exact"] and fields["feasible"]:
        return "exact"
    return show(min(fields[name]) if name == "user_rates" else max(fields[name]) if name == "outage" else fields[name])


def print_result(scenario: Scenario, fields: Fields) -> None:
    """Print the fields of one graded result for a person."""
    lines = [("method", fields["method"]), *_performance(scenario, fields), *_grade(scenario, fields)]
    for name, text in [*lines, *_pinches(scenario, fields)]:
        rows = textwrap.wrap(text, 68) if name else _rows(text.split())
        for index, row in enumerate(rows):
            print(f"{'' if index else name:<11} {row}")


def _listed(values: Iterable[float]) -> str:
    return "  ".join(number(value, 3) for value in values)


def _performance(scenario: Scenario, fields: Fields) -> list[Line]:
    lines, several = [("figures", _MEANS)] if is_random(scenario) else [], len(scenario.user) > 1
    if scenario.objective == "energy_efficiency":
        lines.append(("efficiency", f"{number(fields['value'], 3)} bit/s/Hz/W"))
    if saves_power(scenario):
        limit = f"{scenario.power_dbm:g} dBm{' for each user' if scenario.direction == 'uplink' and several else ''}"
        used = "none" if fields["power_dbm"] is None else f"{number(fields['power_dbm'])} dBm"
        lines.append(("power", f"{used} used; the limit is {limit}"))
    if fields["channel"] is not None:
        lines.append(("SNR", "no signal" if fields["snr_db"] is None else f"{number(fields['snr_db'])} dB"))
    which = f", the {rate_measure_of(scenario).name}" if several else ""
    lines.append(("rate", f"{number(fields['rate'], 3)} bit/s/Hz{which}"))
    if several:
        lines.append(("user rates", _listed(fields["user_rates"])))
    if has_targets(scenario):
        verdict = "all met" if fields["feasible"] else "NOT met; this design comes nearest"
        verdict += " (with no fading or error)" if is_random(scenario) else ""
        lines.append(("targets", f"{_listed(user.target_rate for user in scenario.user)}: {verdict}"))
    if has_outage(scenario):
        rough = is_random(scenario) and min(fields["outage"]) < TRUSTED_OUTAGE
        doubt = f"; below {TRUSTED_OUTAGE:g} it is rough, and 0 means that no draw was out" if rough else ""
        lines.append(("outage", f"{'  '.join(map(chance, fields['outage']))}: P(rate < target){doubt}"))
    if fields["decoding_order"] is not None:
        lines.append(("decoding", ", then ".join(f"user {user}" for user in fields["decoding_order"])))
    if min(fields["time_shares"]) < 1:
        lines.append(("time shares", _listed(fields["time_shares"])))
    return lines + _feeding(scenario, fields) + _ports(fields)


def _ports(fields: Fields) -> list[Line]:
    """What becomes of the power that is not radiated."""
    lines = []
    for name, key, where in ("S11", "s11_db", "returns to the feed"), ("S21", "s21_db", "reaches the far end"):
        if any(value is not None for value in fields[key] or ()):
            lines.append((name, f"{', '.join(map(number, fields[key]))} dB of the power {where}"))
    return lines


def _feeding(scenario: Scenario, fields: Fields) -> list[Line]:
    if fields["feed_weights"] is None or scenario._feeds == 1:
        return []
    kind = "guide" if scenario._feeds == len(scenario.waveguide) else "segment"
    if scenario.feeding == "aggregate":
        return [("feeding", f"one signal for all {scenario._feeds} {kind}s")]
    chosen = [[bool(any(w) if isinstance(w, list) else w) for w in row].index(True) for row in fields["feed_weights"]]
    if len(set(chosen)) == 1:
        return [("feeding", f"{kind} {chosen[0]} alone")]
    return [("feeding", ", ".join(f"{kind} {feed} for user {user}" for user, feed in enumerate(chosen)))]


def _grade(scenario: Scenario, fields: Fields) -> list[Line]:
    measure, lines = measure_of(scenario), []
    if is_graded_by_snr(scenario):
        bound, gap, unit, gap_unit = fields["bound_snr_db"], fields["gap_db"], "dB", "dB"
    else:
        bound, gap, unit, gap_unit = fields["bound_value"], fields["gap_value"], measure.unit, measure.gap_unit
    if "no_bound" in fields:
        lines.append(("bound", fields["no_bound"]))
    elif bound is not None:
        claim = "is out less often" if measure == OUTAGE else "needs less" if measure.lower_is_better else "does better"
        limit = chance(bound) if measure == OUTAGE else f"{number(bound)} {unit}"
        lines.append(("bound", f"{limit}: no placement of these pinches {claim}"))
    if fields["exact"]:  # what is left to the bound is then the bound's own slack
        lines.append(("exact", "this is the best of all placements that the sites allow"))
    elif shows_loose_bound(scenario, fields):
        lines.append(("gap", f"unknown: {LOOSE}"))
    elif gap is not None:
        lines.append(("gap", chance(gap) if measure == OUTAGE else f"{number(gap, 3)} {gap_unit}"))
    return lines + (_fragility_lines(fields["fragility"]) if fields["fragility"] else [])


def _pinches(scenario: Scenario, fields: Fields) -> list[Line]:
    """The positions, and any unequal amplitudes, of each guide in each slot."""
    count = len(fields["positions"])
    if fields["method"] == "central-array":
        return [("array", f"{count} antenna{'s' * (count > 1)} at the centre of the guides, and no pinches")]
    lines, slots = [], fields["slot"] or [None] * count
    for (slot, index), group in itertools.groupby(range(count), lambda n: (slots[n], fields["waveguide"][n])):
        own, guide = list(group), scenario.waveguide[index]
        name = "positions" if len(scenario.waveguide) == 1 else f"guide {index}"
        where = "" if slot is None else f" in the slot of user {slot}"
        where += f" on {guide.segments} segments of {guide.length / guide.segments:g} m" if guide.segments > 1 else ""
        lines.append((name, f"{len(own)}{where}, in metres from the {'first ' * (guide.segments > 1)}feed:"))
        lines.append(("", " ".join(f"{fields['positions'][n]:9.6f}" for n in own)))
        if fields["amplitudes"] and (guide.radiation, guide.radiated) != ("equal", 1):
            lines.append(("amplitudes", f"{guide.radiation}; a square is the pinch's share of the power:"))
            lines.append(("", " ".join(f"{fields['amplitudes'][n]:9.6f}" for n in own)))
    return lines


def _rows(figures: list[str]) -> list[str]:
    width = max(map(len, figures))
    return ["  ".join(figure.rjust(width) for figure in figures[n : n + 6]) for n in range(0, len(figures), 6)]


def _fragility_lines(limits: Mapping[str, float | None]) -> list[Line]:
    """What the use of a design may bring, and what its hardware must hold, as named lines."""
    error, band, index, place = map(limits.get, ("location_error", "bandwidth", "n_eff_error", "position_error"))
    causes = [f"a location error of {_with_unit(error, _LENGTHS)}"] if error else []
    causes += [f"a bandwidth of {_with_unit(band, _FREQUENCIES)}"] if band else []
    text = f"loses 1 dB at {' or '.join(causes)}; the keys location_error and bandwidth design for them"
    lines = [("fragility", text if causes else "no plausible location error or bandwidth costs 1 dB")]
    needs = [f"n_eff to within {index:.2g} (n_eff_error)"] if index else []
    needs += [f"each pinch's place to within {_with_unit(place, _LENGTHS)} (position_error)"] if place else []
    text = f"{' and '.join(needs)}; such a standard deviation alone costs 1 dB"
    lines += [("specify", text if needs else "no plausible error in n_eff or in the pinches' places costs 1 dB")]
    phase = limits.get("through_phase_deg")
    return lines + ([("phase", f"loses 1 dB if through_phase_deg is off by {phase:.2g}°")] if phase else [])


def _with_unit(value: float, units: Mapping[str, float]) -> str:
    unit = next((name for name, size in units.items() if value >= size), list(units)[-1])
    return f"{float(f'{value / units[unit]:.2g}'):g} {unit}"


def summarise(results: "Dataset", as_json: bool) -> None:
    """Print the mean objective of each method at each combination of swept values, over the drops that meet targets."""
    missed = measures.missed_in(results)
    mean = measures.mean_where_met(measures.objective_in(results), missed)
    if as_json:
        print_json(_fields(results, mean, missed))
    elif mean.size <= _MOST_ROWS * len(mean):
        measure = measures.measure_in(results)
        _print_means(results, measure, mean, missed.sum("drop"))
        if "outage" in results and measure != OUTAGE:
            print()
            _print_means(results, OUTAGE, _mean_outage(results), 0 * missed.sum("drop"))
    elif missed.any():
        print(measures.missed_text(results))


def _mean_outage(results: "Dataset") -> "DataArray":
    return measures.worst_outage_in(results).mean("drop", skipna=False)


def _fields(results: "Dataset", mean: "DataArray", missed: "DataArray") -> dict[str, Any]:
    fields: dict[str, Any] = {"dims": mean.dims, "coords": {dim: plain(mean[dim].values) for dim in mean.dims}}
    fields["mean_rate"] = plain(measures.mean_where_met(results["rate"], missed).values)
    if "value" in results:
        fields |= {"mean_value": plain(mean.values), "value_name": measures.measure_in(results).label}
    if "feasible" in results:
        infeasible = measures.objective_in(results).notnull() & ~results["feasible"].astype(bool)
        fields |= {"drops": results.sizes["drop"], "infeasible_drops": plain(infeasible.sum("drop").values)}
    if "outage" in results:
        fields["mean_outage"] = plain(_mean_outage(results).values)
    return fields


def _print_means(results: "Dataset", measure: Measure, mean: "DataArray", left_out: "DataArray") -> None:
    swept = [str(dim) for dim in mean.dims[1:]]
    columns = [(str(own["method"].item()), own, count) for own, count in zip(mean, left_out, strict=True)]
    if measure == measures.measure_in(results) and (bound := measures.bound_in(results)) is not None:
        missed = measures.missed_by_placements(results)
        columns.append((measure.bound, measures.mean_where_met(bound, missed), missed.sum("drop")))
    rows = []
    for index in np.ndindex(mean.shape[1:]):
        at = [mean[dim].values[i] for dim, i in zip(swept, index, strict=True)]
        cells = [_mean_cell(measure, means.values[index], counts.values[index]) for _, means, counts in columns]
        if set(cells) != {"-"}:  # else it was skipped
            rows.append([*(value if isinstance(value, str) else f"{value:g}" for value in at), *cells])
    print(f"mean {measure.label} over {results.sizes['drop']:,} drops{' and their draws' * ('samples' in results)}")
    if measure == OUTAGE:
        print(f"that of each drop's worst user; below {TRUSTED_OUTAGE:g} it is rough")
    if left_out.any():
        print("in brackets: the drops that miss a target, which the mean leaves out")
    print_table([*swept, *(name for name, _, _ in columns)], rows, text_columns=0)


def _mean_cell(measure: Measure, mean: float, left_out: int) -> str:
    if measure == OUTAGE:
        return chance(mean)
    return f"{number(mean)} ({left_out:,})" if left_out else number(mean)


def advice(scenario: Scenario, methods: Collection[str]) -> list[str]:
    """What to know before reading these methods' results side by side."""
    notes = []
    if "fixed-array" in methods:
        there = "" if "central-array" in methods else ", so add that method"
        notes.append(
            "note: fixed-array has a signal for each pinch, so it can beat any placement; the conventional system of "
            f"the papers is central-array, with one antenna and one signal for each guide or segment{there}"
        )
    free = scenario.slots == "optimal" and not any(user.target_rate for user in scenario.user)
    if len(scenario.user) > 1 and scheme_of(scenario).takes_turns and scenario.objective == "sum_rate" and free:
        notes.append(
            'note: TDMA with the best sum serves one user; most papers mean placement = "per_slot" with slots = "equal"'
        )
    return notes


def number(value: float | None, digits: int = 2) -> str:
    """A figure, or a dash where there is none."""
    return "-" if value is None or not math.isfinite(value) else f"{round(value, digits) + 0.0:.{digits}f}"


def chance(value: float | None) -> str:
    """A probability to three digits, or a dash where there is none."""
    return "-" if value is None or not math.isfinite(value) else f"{value:.3g}"


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> None:
    """Print aligned columns: text first, then figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(header):
        table.add_column(name, justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
