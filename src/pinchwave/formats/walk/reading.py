"""From a file to a walk in metres and seconds that fits the room and a person's speed.

What is merely unlikely gets a warning, since the user may be a robot. What is absurd is refused, unless its units are
stated.
"""

from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.guide import Guide
from pinchwave.formats.tables.delimited import Column, Line, is_text, number, read_cells
from pinchwave.formats.tables.labels import is_unit_cell
from pinchwave.formats.tables.sheet import Sheet, to_sheet
from pinchwave.formats.tables.vocabulary import UNIT, Unit, fold, known_words, length_name, speaks_of, unit_named, words
from pinchwave.formats.text import appending, naming, read_text, tell
from pinchwave.scenario import Scenario, ScenarioError
from pinchwave.search.problem import Problem

from .columns import MEND, doubt, is_nanoseconds, label, named_columns, stated_columns, unnamed_columns
from .times import clock_seconds, is_clock, unix_unit

_LONG_STEP = 5.0  # seconds; rows so far apart with no unit are more likely in milliseconds
_SHORT_STEP = 2e-4  # seconds; no tracker is so fast, so rows so close with no unit are more likely in days
_LONG_UNITS = dict.fromkeys(["h", "hour", "hours"], 3600.0) | dict.fromkeys(["d", "day", "days"], 86400.0)
_TIME_NAMES = {1.0: "s", 1e-3: "ms", 1e-6: "μs", 1e-9: "ns", 60.0: "minutes", 3600.0: "hours", 86400.0: "days"}
_NEAR = 30.0  # metres from the guide that any room may reach; a scenario's user who is farther away widens this
_REACH = 2.5  # metres above the floor at which a device may be held, even under a lower guide
_NOISE = 0.5  # metres by which an indoor tracker may err
_SPRINT = 12.0  # m/s, which no person exceeds
_HIGH_SPEED = 15.0  # m/s; a user so fast throughout, with no unit, is more likely in centimetres
_CRAWL = 0.02  # m/s; a walk in milliseconds that is read in seconds is slower than this
_ABSURD = 10.0  # times a limit
_UNITS = "state the units, as in `t (ms), x (cm)` or --unit cm,ms"


class Walk(NamedTuple):
    """What `track` takes."""

    path: Floats  # (steps, 3) in metres
    intervals: Floats  # (steps − 1) in seconds


def load_walk(
    path: Path,
    scenario: Scenario,
    height: float | None = None,
    interval: float | None = None,
    columns: str | None = None,
    unit: str | None = None,
) -> Walk:
    """The walk in a file, checked against the scenario's room. The other arguments are the command's options."""
    stated, user = _stated_units(unit), np.array(scenario.user[0].center, float)
    with naming(path):
        table, lines, remarks = read_cells(read_text(path, known_words), 2, odd=True)
        chosen = _choose(table, columns, height, interval)
        axes = [chosen[axis] for axis in "xyz" if axis in chosen]
        sheet = _sheet(axes, table, lines, remarks)
        units = [stated.get("length") or _unit(sheet, n, "length") for n in range(len(axes))]
        if None in units and set(units) - {None, 1.0}:
            raise ScenarioError(f"{axes[units.index(None)]} has no unit, though others have; add it, or give --unit")
        places = np.full((len(lines), 3), user[2] if height is None else height, float)
        places[:, : len(axes)] = sheet.values.real * [unit or 1.0 for unit in units]
        if interval is None:
            times, time_unit = _times(chosen["t"], table, lines, remarks, stated.get("time"))
            intervals, clock = _intervals(times, time_unit, chosen["t"], lines)
        else:
            intervals, time_unit, clock = np.full(len(lines) - 1, interval), 1.0, f"{interval:g} s apart"
        if len(intervals):
            _check_speed(places, intervals, lines, any(units), time_unit is not None)
        _check_room(places, lines, Problem.of(scenario).network.link(0, 0).guide, user, any(units))
    how = [f"{len(places)} places over {intervals.sum():g} s", ", ".join(f"{r} is {c}" for r, c in chosen.items())]
    how += [clock, f"places in {' and '.join(dict.fromkeys(map(length_name, units)))}"]
    tell(path, "; ".join(how + [f"no z, so {places[0, 2]:g} m"] * ("z" not in chosen)))
    return Walk(places, intervals)


def _stated_units(unit: str | None) -> dict[str, float]:
    """The metres and seconds that `--unit` gives, by their kind."""
    stated: dict[str, float] = {}
    for word in [] if unit is None else [fold(word.lower()).strip() for word in unit.split(",")]:
        known = Unit("time", _LONG_UNITS[word]) if word in _LONG_UNITS else unit_named(word)
        if known is None or known.kind not in ("length", "time") or known.kind in stated:
            choices = "one of m, cm, mm, in and ft, one of s, ms, us, ns, min, h and days, or both as in cm,ms"
            raise ScenarioError(f"--unit {unit!r:.40} is not understood; give {choices}")
        stated[known.kind] = known.factor
    return stated


def _choose(table: list[Column], stated: str | None, height: float | None, interval: float | None) -> dict[str, Column]:
    """The column of each role. An option may stand only for what the table lacks."""
    if stated is not None:
        chosen = stated_columns(table, stated, interval is None)
    elif any(column.name for column in table):
        chosen = named_columns(table, interval is None, height)
    else:
        chosen = unnamed_columns(table, interval is None)
    for role, option, value in ("t", "--interval", interval), ("z", "--height", height):
        if role in chosen and value is not None:
            raise ScenarioError(f"states {role} itself, in {chosen[role]}; remove {option}")
    if "t" not in chosen and interval is None:
        raise ScenarioError(f"has no column of times named t or time; give --interval, or {MEND}")
    return chosen


def _sheet(used: list[Column], table: list[Column], lines: list[int], remarks: list[Line]) -> Sheet:
    """The numbers in the `used` columns. Of the others, only those that state a unit are looked at."""
    for column in used:
        for line, cell in zip(lines, column.cells, strict=True):
            if not (found := number(cell)) or found[1]:
                cause = f"{cell!r:.60} is not a real number" if cell else "the cell is empty"
                raise ScenarioError(f"line {line}, column {column.place}: {cause}; mend or remove the row")
    kept, named = used + list(filter(_states_units, table)), any(column.name for column in used)
    return to_sheet([column._replace(name=label(column) if named else "") for column in kept], lines, remarks)


def _states_units(column: Column) -> bool:
    return all(map(is_text, column.cells)) and (speaks_of(UNIT, column.name) or all(map(is_unit_cell, column.cells)))


def _unit(sheet: Sheet, column: int, kind: str) -> float | None:
    with appending(f"state it with --unit, or {MEND}"):
        return sheet.unit(column, kind)


def _times(
    column: Column, table: list[Column], lines: list[int], remarks: list[Line], stated: float | None
) -> tuple[list[Decimal], float | None]:
    """The times, and the seconds in their unit if that is known."""
    if is_clock(column.cells[0]):
        return clock_seconds(column.cells, lines), 1.0
    in_seconds = words(column.name)[-1:] in (["sec"], ["secs"])
    parts = [column, *(c for c in table if in_seconds and abs(c.place - column.place) == 1 and is_nanoseconds(c))]
    sheet = _sheet(parts, table, lines, remarks)
    times, *nanoseconds = (
        [Decimal(cell.lower().replace(",", ".").replace("d", "e")) for cell in part.cells] for part in parts
    )
    if nanoseconds:
        return [whole + part.scaleb(-9) for whole, part in zip(times, nanoseconds[0], strict=True)], 1.0
    return times, stated or _unit(sheet, 0, "time") or unix_unit(times[0])


def _intervals(times: list[Decimal], unit: float | None, column: Column, lines: list[int]) -> tuple[Floats, str]:
    """The seconds between rows, and how they were read."""
    intervals = np.array([float(after - before) for before, after in pairwise(times)]) * (unit or 1.0)
    for row in np.flatnonzero(intervals <= 0)[:1]:
        cause = f"line {lines[row + 1]}: the time {column.cells[row + 1]} is not after {column.cells[row]}"
        raise ScenarioError(f"{cause}; sort the rows, and keep one for each time")
    if unit is None and len(intervals) and not _SHORT_STEP < (usual := np.median(intervals)) < _LONG_STEP:
        mend = "state it, as in `t (ms)` or `t (s)`, or with --unit days for a spreadsheet's serial dates"
        raise ScenarioError(f"the times are {usual:g} apart and have no unit; {mend}")
    name = "s (no unit is stated)" if unit is None else _TIME_NAMES.get(unit, f"units of {unit:g} s")
    uneven = len(intervals) and np.ptp(intervals) > 1e-3 * intervals.min()
    return intervals, f"times in {name}" + (f", {intervals.min():g} to {intervals.max():g} s apart" if uneven else "")


def _check_room(places: Floats, lines: list[int], guide: Guide, user: Floats, has_unit: bool) -> None:
    """Doubt places far from the guide, under the floor or above the guide. The scenario's `user` is in the room."""
    offsets = np.vstack([places, user]) - guide.feed
    distances = np.linalg.norm(offsets - np.clip(offsets @ guide.axis, 0, guide.length)[:, None] * guide.axis, axis=1)
    limit, row = max(_NEAR, 2 * distances[-1]), distances.argmax()
    top = max(guide.feed[2], guide.feed[2] + guide.length * guide.axis[2], user[2] + _NOISE, _REACH)
    outside = np.flatnonzero((places[:, 2] > top) | (places[:, 2] < min(user[2], 0) - _NOISE))
    if distances[row] > limit:
        cause = f"line {lines[row]} puts the user {distances[row]:.4g} m from the guide"
        absurd = not has_unit and distances[row] > _ABSURD * limit
        doubt(f"{cause}; check that the origin is the scenario's, and {_UNITS}", refuse=absurd)
    elif len(outside):
        cause = f"line {lines[outside[0]]} puts the user at a height of {places[outside[0], 2]:.4g} m"
        doubt(f"{cause}, outside the room's 0 to {top:g} m; if z is not that column, {MEND}")


def _check_speed(places: Floats, intervals: Floats, lines: list[int], has_unit: bool, has_time_unit: bool) -> None:
    """Doubt a walk that is too fast or too slow throughout, and any stretch that no person could cover."""
    speeds, times = np.linalg.norm(np.diff(places, axis=0), axis=1) / intervals, np.cumsum([0, *intervals])
    usual = float(np.median(speeds))
    if (not has_unit and usual > _HIGH_SPEED) or (not has_time_unit and usual > _ABSURD * _HIGH_SPEED):
        doubt(f"a unit is missing, and as read the user would move at {usual:.3g} m/s; {_UNITS}", refuse=True)
    if not has_time_unit and np.median(intervals) >= 1 and 0 < speeds.max() < _CRAWL:
        doubt(f"the times have no unit, and in seconds the user would never exceed {speeds.max():.2g} m/s; {_UNITS}")
    for lag in 2 ** np.arange(len(intervals).bit_length()):  # over few rows, the noise allowed would hide a high speed
        metres, seconds = np.linalg.norm(places[lag:] - places[:-lag], axis=1), times[lag:] - times[:-lag]
        for row in np.flatnonzero(metres > _SPRINT * seconds + _NOISE)[:1]:
            cause = f"from line {lines[row]} to {lines[row + lag]} the user moves {metres[row]:.3g} m"
            cause += f" in {seconds[row]:.3g} s, which no person does"
            lost = lag == 1 and not places[row : row + 2, :2].any(axis=1).all()  # many trackers then write zeros
            doubt(f"{cause}; remove rows with a lost marker or another tag, and check the units", refuse=bool(lost))
            return
