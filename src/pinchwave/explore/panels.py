"""The parts of the page that are text, as HTML. Whatever a user wrote is escaped."""

import math
from html import escape

from pinchwave.methods.catalogue import METHODS, is_array
from pinchwave.study.measures import MIN_RATE, measure_of, rate_measure_of
from pinchwave.study.variables import is_no_rate, is_random

from .explorer import Grades, State

_WAITING = "…"
_SHORTEST_BAR = 0.15  # of the full length, for the worst method


def _number(value: float | None, unit: str) -> str:
    """A figure to two decimals, or to three digits for a chance, which has no unit."""
    if value is None or not math.isfinite(value):
        return "–"
    return f"{round(value, 2) + 0.0:.2f}" if unit else f"{value:.3g}"


def _tile(key: str, name: str, text: str, unit: str) -> str:
    figure = f'<b data-figure="{key}">{text}</b> <small>{unit}</small>'
    return f'<div class="tile"><span>{name[0].upper()}{name[1:]}</span><div>{figure}</div></div>'


def headline(state: State) -> str:
    """The main figures of the design."""
    if state.design is None:
        return f'<div class="tiles">{"".join(_tile("none", name, _WAITING, "") for name in ("Rate", "SNR"))}</div>'
    scenario, result = state.design.scenario, state.design.result
    mean, rate = "mean " * is_random(scenario), rate_measure_of(scenario)
    tiles = [_tile("rate", mean + rate.name, _number(result.rate, rate.unit), rate.unit)]
    if is_no_rate(scenario):
        goal = measure_of(scenario)
        tiles.append(_tile("value", goal.name, _number(result.value, goal.unit), goal.unit))
    elif rate == MIN_RATE:
        tiles.append(_tile("best", "best user", _number(result.user_rates.max(), rate.unit), rate.unit))
    elif len(scenario.user) > 1:
        tiles.append(_tile("worst", "worst user", _number(result.user_rates.min(), rate.unit), rate.unit))
    elif result.channel is not None:
        tiles.append(_tile("snr", f"{mean}SNR", _number(result.snr_db, "dB"), "dB"))
    bound, gap, measure = _WAITING, _WAITING, measure_of(scenario)._replace(unit="")
    if state.grades is not None and state.graded is scenario:
        measure = state.grades.measure
        bound, gap = _number(state.grades.bound, measure.unit), _gap(state.grades, "optimal")
    tiles.append(_tile("bound", measure.bound, bound, measure.unit))
    tiles.append(_tile("gap", "gap to the bound", gap, measure.gap_unit if gap[-1].isdigit() else ""))
    return f'<div class="tiles">{"".join(tiles)}</div>'


def _gap(grades: Grades, method: str) -> str:
    return grades.remarks[method] or _number(grades.gaps[method], grades.measure.unit)


def status(state: State) -> str:
    """What went wrong, or else what the page is doing, and any warnings."""
    if state.error:
        kept = " The last good state stays." if state.design else ""
        return f'<p class="error" role="alert">{escape(state.error)}.{kept}</p>'
    if state.design is None:
        return '<p class="busy">Placing the pinches. The first run compiles the search, for up to a minute.</p>'
    doubts = "".join(f'<p class="warning">{escape(text)}.</p>' for text in state.design.warnings)
    if state.settled:
        return doubts or "<p data-settled>Drag a user or an obstacle, and the pinches follow.</p>"
    doing = "Placing, bounding and comparing"
    return doubts or f'<p class="busy">{doing}. <i>The first run of each kind compiles, for up to a minute.</i></p>'


def comparison(state: State) -> str:
    """Each method beside the bound. The figures of an earlier scenario are greyed out."""
    grades = state.grades
    if grades is None:
        return f"<table>{''.join(_row(name, '', _WAITING, '') for name in METHODS)}</table>"
    measure = grades.measure
    gap = f"gap ({measure.gap_unit})" if measure.unit else "gap"
    rows = [f'<tr><th>method</th><th colspan="2">{measure.label}</th><th>{gap}</th></tr>']
    bar = f"<i>{escape(grades.no_bound)}</i>" if grades.no_bound else _bar(grades, grades.bound, "bound")
    rows.append(_row(measure.bound, bar, _number(grades.bound, measure.unit), ""))
    for name in METHODS:
        if name in grades.values:
            value, kind = grades.values[name], "array" if is_array(name) else name
            bar = "<i>no signal</i>" if value is None else _bar(grades, value, kind)
            rows.append(_row(name, bar, _number(value, measure.unit), _gap(grades, name)))
        elif name in grades.skipped:
            rows.append(_row(name, f'<i title="{escape(grades.skipped[name])}">does not apply</i>', "", ""))
        else:
            rows.append(_row(name, "", _WAITING, ""))
    return f'<table class="{"current" if state.graded is state.scenario else "stale"}">{"".join(rows)}</table>'


def _row(name: str, bar: str, value: str, gap: str) -> str:
    return f'<tr data-method="{name}"><td>{name}</td><td class="bars">{bar}</td><td>{value}</td><td>{gap}</td></tr>'


def _bar(grades: Grades, value: float | None, kind: str) -> str:
    """A bar from zero. Decibels have no natural zero, so theirs starts a little below the lowest value."""
    if value is None:
        return ""
    known = [each for each in (grades.bound, *grades.values.values()) if each is not None]
    low, high = min(known), max(known)
    zero = low - _SHORTEST_BAR * (high - low) if grades.measure.unit.startswith("dB") else 0.0
    share = (value - zero) / (high - zero) if high > zero else float(high != 0)
    return f'<div class="bar {kind}" style="width: {100 * share:.1f}%"></div>'


def map_legend(state: State, low: float, high: float, colours: tuple[str, ...]) -> str:
    """What the map shows, and its colour scale."""
    if state.design is None:
        return ""
    if state.design.snr_db is None:
        return "<p>A channel table knows one place of the user only, so there is no map.</p>"
    scenario = state.design.scenario
    who = "the user" if len(scenario.user) == 1 else f"user {state.design.user}, served alone,"
    nominal = ", without fading or error" if is_random(scenario) else ""
    ramp = f'<span class="ramp" style="background: linear-gradient(to right, {", ".join(colours)})"></span>'
    scale = f'<span class="scale">≤ {low:g} {ramp} {high:g} dB</span>'
    return f'<div class="legend"><span>The SNR of {who} at each place, with these pinches{nominal}</span>{scale}</div>'
