"""A walk in a table: the times and the places of the user's centre, checked against the room and a person's speed.

What is merely unlikely gets a warning, since the user may be a robot. What is absurd is refused, unless its units are
stated.
"""

import re
from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pinchwave._types import Floats
from pinchwave.channel.guide import Guide, guide_of
from pinchwave.scenario import Scenario, ScenarioError

from .tables.delimited import Cells, Column, is_text, number, plain_digits, read_cells
from .tables.labels import is_unit_cell, stated_unit
from .tables.sheet import Sheet, sheet_of
from .tables.vocabulary import POSITION, TIME, UNIT, Unit, is_plain, known_words, length_names, pieces, unit_named
from .text import appending, naming, read_text, tell, warn

_ROLES = {
    "t": re.compile(f"t|times|timestamps?|stamp|datetime|elapsed|secs?|seconds|{TIME.pattern}"),
    "x": re.compile("x|posx|xpos"),
    "y": re.compile("y|posy|ypos"),
    "z": re.compile("z|posz|zpos|height|hohe|hauteur|altura|высота|高度"),
}
_PLACE = re.compile(f"p|t|trans|translation|transform|pose|field|point|user|ue|tag|cent(er|re)|in|{POSITION.pattern}")
# What trackers write beside the place. The list need not be whole: a word that is in no list raises a doubt.
_OTHER = re.compile(
    r"^d\b|\b([vaq][xyzw]|vel\w*|speed|twist|acc|accel\w*|gyr\w*|mag|magnet\w*|force|orient\w*|quat\w*|rot\w*"
    r"|ang\w*|euler|roll|pitch|yaw|heading|err\w*|std\w*|sigma|var|cov\w*|delta|d?dot|rssi|quality)\b"
)
_SYMBOLS = (["v"], ["a"], ["q"], ["w"], ["g"])  # as in v_x; with a unit of length, they name a tag or a frame
_COUNTERS = re.compile(r"|index|idx|unnamed: 0|step|frame|sample|seq|n|(\w+[ _])?id|tag|no\.?|#", re.IGNORECASE)
_SKIP = ("skip", "-", "_", "")
_LEVEL = 0.5  # metres within which a person's height stays; a third coordinate that varies more is rather y
_MEND = "state the columns of t, x, y and z by name or number, as in --columns 1,3,4"

_CLOCK = re.compile(
    r"(?:(?P<date>.*?)[T _]+)??(?:(?P<h>\d\d?):)?(?P<m>[0-5]?\d):(?P<s>[0-5]\d)(?P<part>[.,]\d+)?"
    r" *(?P<half>[AP]M)? *(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_DAY = 86400
_UNIX = (1e9, 4e9)  # seconds from 1970 to the years 2001 and 2096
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
_UNIT_MEND = f"state it with --unit, or {_MEND}"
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
        table = read_cells(read_text(path, known_words), 2, odd=True)
        chosen = _choose(table.columns, columns, height, interval)
        sheet = _sheet([chosen[axis] for axis in "xyz" if axis in chosen], table)
        with appending(_UNIT_MEND):
            metres, units = sheet.in_metres(sheet.columns, stated.get("length"))
        places = np.full((len(metres), 3), user[2] if height is None else height, float)
        places[:, : len(units)] = metres
        if interval is None:
            times, time_unit = _times(chosen["t"], table, stated.get("time"))
            intervals, clock = _intervals(times, time_unit, chosen["t"], table.lines)
        else:
            intervals, time_unit, clock = np.full(len(places) - 1, interval), 1.0, f"{interval:g} s apart"
        if len(intervals):
            _check_speed(places, intervals, table.lines, any(units), time_unit is not None)
        _check_room(places, table.lines, guide_of(scenario), user, any(units))
    how = [f"{len(places)} places over {intervals.sum():g} s", ", ".join(f"{r} is {c}" for r, c in chosen.items())]
    how += [clock, f"places in {length_names(units)}"]
    tell(path, "; ".join(how + [f"no z, so {places[0, 2]:g} m"] * ("z" not in chosen)))
    return Walk(places, intervals)


def _stated_units(unit: str | None) -> dict[str, float]:
    """The metres and seconds that `--unit` gives, by their kind."""
    stated: dict[str, float] = {}
    for word in [] if unit is None else [word.strip() for word in unit.lower().split(",")]:
        known = Unit("time", _LONG_UNITS[word]) if word in _LONG_UNITS else unit_named(word)
        if known is None or known.kind not in ("length", "time") or known.kind in stated:
            choices = "one of m, cm, mm, in and ft, one of s, ms, us, ns, min, h and days, or both as in cm,ms"
            raise ScenarioError(f"--unit {unit!r:.40} is not understood; give {choices}")
        stated[known.kind] = known.factor
    return stated


def _choose(table: list[Column], stated: str | None, height: float | None, interval: float | None) -> dict[str, Column]:
    """The column of each role. An option may stand only for what the table lacks."""
    if stated is not None:
        chosen = _stated_columns(table, stated, interval is None)
    elif any(column.name for column in table):
        chosen = _named_columns(table, interval is None, height)
    else:
        chosen = _unnamed_columns(table, interval is None)
    for role, option, value in ("t", "--interval", interval), ("z", "--height", height):
        if role in chosen and value is not None:
            raise ScenarioError(f"states {role} itself, in {chosen[role]}; remove {option}")
    if "t" not in chosen and interval is None:
        raise ScenarioError(f"has no column of times named t or time; give --interval, or {_MEND}")
    return chosen


def _label(column: Column) -> str:
    """The name with `px` and `tx` as two words, so that they are not taken for pixels and a transmitter."""
    return re.sub(r"(?i)^([pt])([xyz])(?![a-z]|[\W_][xyz](?![a-z]))", r"\1 \2", column.name)


def _stated_columns(table: list[Column], stated: str, timed: bool) -> dict[str, Column]:
    """The columns that `--columns` gives, by name or number in the order t, x, y, z, or by a role for each."""
    items, roles = [item.strip().lower() for item in stated.split(",")], list(_ROLES)[not timed :]
    pairs = _listed_in_order(table, items, roles) or _listed_by_role(table, items, roles)
    if set(roles[:-1]) <= set(dict(pairs)) and len(dict(pairs)) == len({c.place for _, c in pairs}) == len(pairs):
        return dict(sorted(pairs))
    present = ", ".join(f"{c.place} {c.name}".strip() for c in table)
    raise ScenarioError(
        f"--columns {stated!r:.80} does not fit its columns ({present:.400}); give the names or numbers of"
        f" {', '.join(roles[:-1])} and, if there is one, z; or one of {', '.join(roles)} and skip for every column"
    )


def _listed_in_order(table: list[Column], items: list[str], roles: list[str]) -> list[tuple[str, Column]]:
    found = [[c for c in table if item in _spellings(c)] for item in items]
    fits = all(len(matches) == 1 for matches in found) and len(roles) - 1 <= len(items) <= len(roles)
    return [(role, matches[0]) for role, matches in zip(roles, found, strict=False) if fits]


def _listed_by_role(table: list[Column], items: list[str], roles: list[str]) -> list[tuple[str, Column]]:
    listed = ["t" if item == "time" else item for item in items]
    fits = len(items) == len(table) and set(listed) <= {*roles, *_SKIP}
    return [(role, column) for role, column in zip(listed, table, strict=False) if fits and role not in _SKIP]


def _spellings(column: Column) -> set[str]:
    return {str(column.place), column.name.lower(), re.split(r"\s*[(\[]", column.name.lower())[0]} - {""}


def _unnamed_columns(table: list[Column], timed: bool) -> dict[str, Column]:
    """The columns of a table with no header: t, x, y and z, alone or before a unit quaternion as in TUM's format."""
    used = [column for column in table if column.numeric]
    if timed and len(used) == 3:
        used = [column for column in table if _CLOCK.fullmatch(column.cells[0])] + used
    if timed and len(used) == 8 and np.allclose(np.linalg.norm(_values(used[4:]), axis=0), 1, atol=0.01):
        return dict(zip(_ROLES, used, strict=False))
    if (len(used), timed) not in ((4, True), (3, False), (2, False)):
        raise ScenarioError(f"has {len(used)} columns and no header, so what they hold is in doubt; {_MEND}")
    columns = dict(zip(list(_ROLES)[not timed :], used, strict=False))
    if "z" in columns:
        _doubt_height(used)
    return columns


def _values(columns: list[Column]) -> Floats:
    return np.array([[(number(cell) or (np.nan,))[0].real for cell in column.cells] for column in columns])


def _doubt_height(used: list[Column]) -> None:
    """A table that seems to end in z may as well be an id or a frame number with a place in the plane."""
    values = _values(used)
    whole = [c for c, row in zip(used[:-2], values, strict=False) if (row % 1 == 0).all() and (values % 1).any()]
    cause = f"has no header, and {whole[0]} may be an id or a frame number" if whole else "has no header"
    if np.ptp(values[-1]) > _LEVEL:
        _doubt(f"{cause}, and {used[-1]} varies too much for a height; {_MEND}", refuse=bool(whole))
    elif whole:
        _doubt(f"{cause}; {_MEND}")


def _named_columns(table: list[Column], timed: bool, height: float | None) -> dict[str, Column]:
    """The columns by their names. One that is understood whole goes before one that merely holds an x."""
    places = _possible_places(table)
    found = {axis: _best(places, axis) for axis in "xyz"}
    found["t"] = _time_column(table, list(found.values()), timed)
    columns = _checked(found)
    unknown = [c for c in places if c.numeric and c not in columns.values() and not _COUNTERS.fullmatch(c.name)]
    _doubt_unsure_place(columns, unknown)
    if "z" not in columns and height is None and unknown and ("t" in columns or not timed):
        raise ScenarioError(f"has no z, unless that is {unknown[0]}; give --height, or {_MEND}")
    return columns


def _possible_places(table: list[Column]) -> list[Column]:
    """The columns of numbers, and then the blank ones, that are not named as another quantity."""
    blank = [column for column in table if not column.numeric and not any(map(is_text, column.cells))]
    places = [column for column in [c for c in table if c.numeric] + blank if not _is_other(column)]
    if any(_label(column).lower().startswith("t y") for column in table):
        return places
    return [column for column in places if not _label(column).lower().startswith("t x")]  # tx is a transmitter


def _time_column(table: list[Column], taken: list[Column | None], timed: bool) -> Column | None:
    times = [column for column in table if column.numeric and _label(column) == column.name and column not in taken]
    clocks = [column for column in table if timed and _CLOCK.fullmatch(column.cells[0])]
    return _best(times, "t") or _best(clocks, "t") or (clocks[0] if len(clocks) == 1 else None)


def _checked(found: dict[str, Column | None]) -> dict[str, Column]:
    """The columns, if x and y are among them and none has two roles, without a z that is of something else."""
    columns = {role: column for role in _ROLES if (column := found[role])}
    for axis in "xy":
        if axis not in columns:
            raise ScenarioError(f"has no column of numbers that is named as the place's {axis}; {_MEND}")
    if len({column.place for column in columns.values()}) < len(columns):
        raise ScenarioError(f"has a column whose name holds two of x, y and z; {_MEND}")
    if "z" in columns and not _is_sure(columns["z"], "z") and _rest(columns["z"], "z") - _rest(columns["x"], "x"):
        del columns["z"]
    return columns


def _doubt_unsure_place(columns: dict[str, Column], unknown: list[Column]) -> None:
    for axis in "yx":
        if not _is_sure(column := columns[axis], axis):  # trackers write the place before what derives from it
            hidden = sum(other.place < column.place for other in unknown) > 1
            _doubt(f"{columns['x']} and {columns['y']} may be another quantity than the place; {_MEND}", refuse=hidden)
            return


def _is_other(column: Column) -> bool:
    """Whether a name is known to be that of another quantity than a place."""
    found = pieces(_label(column))
    return bool(_OTHER.search(" ".join(found))) or (found[:1] in _SYMBOLS and not _unit(column, "x"))


def _rest(column: Column, role: str) -> set[str]:
    """The words of a name beyond its role, its unit and those that mean a place."""
    rest = {word for word in pieces(_label(column)) if not _ROLES[role].fullmatch(word) and not unit_named(word)}
    return {word for word in rest if not (is_plain(word) if role == "t" else _PLACE.fullmatch(word))}


def _is_sure(column: Column, axis: str) -> bool:
    """Whether a name is understood whole, or says by a word or by its unit that it holds a length."""
    said = any(POSITION.fullmatch(word) or word == "height" for word in pieces(_label(column)) if word != "x")
    return said or bool(_unit(column, axis)) or all(is_plain(w) or w.isdecimal() for w in _rest(column, axis))


def _unit(column: Column, role: str) -> float | None:
    """The unit in the name, or 0 if that is of another kind, such as m/s."""
    try:
        return stated_unit(_label(column), "time" if role == "t" else "length")
    except ScenarioError:
        return 0.0


def _best(table: list[Column], role: str) -> Column | None:
    """The column for a role: rather with a fitting unit, with no unknown word, and the first part of a ROS stamp."""
    found = [column for column in table if any(map(_ROLES[role].fullmatch, pieces(_label(column))))]
    ranks = [(_unit(c, role) == 0, bool(_rest(c, role)), role == "t" and _is_nanoseconds(c)) for c in found]
    best = [column for column, rank in zip(found, ranks, strict=True) if rank == min(ranks)]
    if len(best) > 1:
        both = " and ".join(f"{column.place} ({column})" for column in best[:2])
        raise ScenarioError(f"columns {both} may both be {role}; {_MEND}")
    return best[0] if best else None


def _is_nanoseconds(column: Column) -> bool:
    """Whether a column is the second part of a ROS stamp."""
    return pieces(column.name)[-1:] in (["nanosec"], ["nsec"], ["nsecs"])


def _doubt(message: str, refuse: bool = False) -> None:
    """Warn of a reading that may be wrong, or refuse it."""
    if refuse:
        raise ScenarioError(message)
    warn(f"the walk: {message}")


def _sheet(used: list[Column], table: Cells) -> Sheet:
    """The numbers in the `used` columns. Of the others, only those that state a unit are looked at."""
    kept, text = [column._replace(name=_label(column)) for column in used], list(filter(_states_units, table.columns))
    return sheet_of(table._replace(columns=kept + text), kept, text, real=True)


def _states_units(column: Column) -> bool:
    is_unit = any(map(UNIT.fullmatch, pieces(column.name))) or all(map(is_unit_cell, column.cells))
    return is_unit and all(map(is_text, column.cells))


def _times(column: Column, table: Cells, stated: float | None) -> tuple[list[Decimal], float | None]:
    """The times, and the seconds in their unit if that is known. They are decimal, since a float blurs a Unix time."""
    if _CLOCK.fullmatch(column.cells[0]):
        return _clock_seconds(column.cells, table.lines), 1.0
    in_seconds = pieces(column.name)[-1:] in (["sec"], ["secs"])
    beside = [other for other in table.columns if in_seconds and abs(other.place - column.place) == 1]
    parts = [column, *filter(_is_nanoseconds, beside)]
    sheet = _sheet(parts, table)
    times, *nanoseconds = ([Decimal(plain_digits(cell)) for cell in part.cells] for part in parts)
    if nanoseconds:
        return [whole + part.scaleb(-9) for whole, part in zip(times, nanoseconds[0], strict=True)], 1.0
    with appending(_UNIT_MEND):
        return times, stated or sheet.unit(sheet.columns[0], "time") or _unix_unit(times[0])


def _unix_unit(time: Decimal) -> float | None:
    """The unit, from ms to ns, in which a time with no stated one is a Unix time of this century."""
    return next((unit for unit in (1e-3, 1e-6, 1e-9) if _UNIX[0] < float(time) * unit < _UNIX[1]), None)


def _clock_seconds(cells: list[str], lines: list[int]) -> list[Decimal]:
    """The seconds of clock times from any origin. Without dates, they may pass midnight.

    >>> first, second = _clock_seconds(["23:59:59.9", "00:00:00.1"], [1, 2])
    >>> float(second - first)
    0.2
    """
    clocks = []
    for cell, line in zip(cells, lines, strict=True):
        if not (clock := _CLOCK.fullmatch(cell)) or not (clock["h"] or clock["part"]):  # 09:30 may be hours or minutes
            raise ScenarioError(f"line {line}: {cell!r:.60} is not a time with seconds; write it like 09:30:00.25")
        clocks.append(clock)
    seconds = [_since_midnight(clock) for clock in clocks]
    if len({(clock["date"], clock["zone"]) for clock in clocks}) > 1:
        return [_midnight(clock, line) + time for clock, line, time in zip(clocks, lines, seconds, strict=True)]
    days = [0]
    for before, after in pairwise(seconds):
        days.append(days[-1] + (not clocks[0]["date"] and before - after > _DAY / 2))
    return [time + _DAY * day for time, day in zip(seconds, days, strict=True)]


def _since_midnight(clock: re.Match[str]) -> Decimal:
    hours = int(clock["h"] or 0)
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"].upper() == "PM")
    return 3600 * hours + 60 * int(clock["m"]) + Decimal(clock["s"] + (clock["part"] or "").replace(",", "."))


def _midnight(clock: re.Match[str], line: int) -> int:
    zone = (clock["zone"] or "").upper().replace("UTC", "Z")
    with suppress(ValueError):
        start = datetime.fromisoformat(f"{clock['date']}T00:00{zone}")
        return round(start.replace(tzinfo=start.tzinfo or UTC).timestamp())
    raise ScenarioError(f"line {line}: the date changes, so write it like 2025-03-04, not as in {clock[0]!r:.60}")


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
        _doubt(f"{cause}; check that the origin is the scenario's, and {_UNITS}", refuse=absurd)
    elif len(outside):
        cause = f"line {lines[outside[0]]} puts the user at a height of {places[outside[0], 2]:.4g} m"
        _doubt(f"{cause}, outside the room's 0 to {top:g} m; if z is not that column, {_MEND}")


def _check_speed(places: Floats, intervals: Floats, lines: list[int], has_unit: bool, has_time_unit: bool) -> None:
    """Doubt a walk that is too fast or too slow throughout, and any stretch that no person could cover."""
    speeds, times = np.linalg.norm(np.diff(places, axis=0), axis=1) / intervals, np.cumsum([0, *intervals])
    usual = float(np.median(speeds))
    if (not has_unit and usual > _HIGH_SPEED) or (not has_time_unit and usual > _ABSURD * _HIGH_SPEED):
        _doubt(f"a unit is missing, and as read the user would move at {usual:.3g} m/s; {_UNITS}", refuse=True)
    if not has_time_unit and np.median(intervals) >= 1 and 0 < speeds.max() < _CRAWL:
        _doubt(f"the times have no unit, and in seconds the user would never exceed {speeds.max():.2g} m/s; {_UNITS}")
    for lag in 2 ** np.arange(len(intervals).bit_length()):  # over few rows, the noise allowed would hide a high speed
        metres, seconds = np.linalg.norm(places[lag:] - places[:-lag], axis=1), times[lag:] - times[:-lag]
        for row in np.flatnonzero(metres > _SPRINT * seconds + _NOISE)[:1]:
            cause = f"from line {lines[row]} to {lines[row + lag]} the user moves {metres[row]:.3g} m"
            cause += f" in {seconds[row]:.3g} s, which no person does"
            lost = lag == 1 and not places[row : row + 2, :2].any(axis=1).all()  # many trackers then write zeros
            _doubt(f"{cause}; remove rows with a lost marker or another tag, and check the units", refuse=bool(lost))
            return
