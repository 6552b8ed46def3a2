"""Which columns of a walk hold the time, x, y and z."""

import re

import numpy as np

from pinchwave._types import Floats
from pinchwave.formats.tables.delimited import Column, is_text, number
from pinchwave.formats.tables.labels import stated_unit
from pinchwave.formats.tables.vocabulary import POSITION, TIME, is_plain, pieces, unit_named
from pinchwave.formats.text import warn
from pinchwave.scenario import ScenarioError

from .times import is_clock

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
MEND = "state the columns of t, x, y and z by name or number, as in --columns 1,3,4"


def label(column: Column) -> str:
    """The name with `px` and `tx` as two words, so that they are not taken for pixels and a transmitter."""
    return re.sub(r"(?i)^([pt])([xyz])(?![a-z]|[\W_][xyz](?![a-z]))", r"\1 \2", column.name)


def stated_columns(table: list[Column], stated: str, timed: bool) -> dict[str, Column]:
    """The columns that `--columns` gives, by name or number in the order t, x, y, z, or by a role for each."""
    items, roles = [item.strip().lower() for item in stated.split(",")], list(_ROLES)[not timed :]
    pairs = _stated_pairs(table, items, roles)
    if set(roles[:-1]) <= set(dict(pairs)) and len(dict(pairs)) == len({c.place for _, c in pairs}) == len(pairs):
        return dict(sorted(pairs))
    present = ", ".join(f"{c.place} {c.name}".strip() for c in table)
    raise ScenarioError(
        f"--columns {stated!r:.80} does not fit its columns ({present:.400}); give the names or numbers of"
        f" {', '.join(roles[:-1])} and, if there is one, z; or one of {', '.join(roles)} and skip for every column"
    )


def _stated_pairs(table: list[Column], items: list[str], roles: list[str]) -> list[tuple[str, Column]]:
    found = [[c for c in table if item in _spellings(c)] for item in items]
    if all(len(matches) == 1 for matches in found) and len(roles) - 1 <= len(items) <= len(roles):
        return [(role, matches[0]) for role, matches in zip(roles, found, strict=False)]
    listed = ["t" if item == "time" else item for item in items]
    if len(items) == len(table) and set(listed) <= {*roles, *_SKIP}:
        return [(role, column) for role, column in zip(listed, table, strict=True) if role not in _SKIP]
    return []


def _spellings(column: Column) -> set[str]:
    return {str(column.place), column.name.lower(), re.split(r"\s*[(\[]", column.name.lower())[0]} - {""}


def unnamed_columns(table: list[Column], timed: bool) -> dict[str, Column]:
    """The columns of a table with no header: t, x, y and z, alone or before a unit quaternion as in TUM's format."""
    used = [column for column in table if column.numeric]
    if timed and len(used) == 3:
        used = [column for column in table if is_clock(column.cells[0])] + used
    values = np.array([[(number(cell) or (np.nan,))[0].real for cell in column.cells] for column in used])
    if timed and len(used) == 8 and np.allclose(np.linalg.norm(values[4:], axis=0), 1, atol=0.01):
        return dict(zip(_ROLES, used, strict=False))
    if (len(used), timed) not in ((4, True), (3, False), (2, False)):
        raise ScenarioError(f"has {len(used)} columns and no header, so what they hold is in doubt; {MEND}")
    columns = dict(zip(list(_ROLES)[not timed :], used, strict=False))
    if "z" in columns:
        _doubt_height(used, values)
    return columns


def _doubt_height(used: list[Column], values: Floats) -> None:
    """A table that seems to end in z may as well be an id or a frame number with a place in the plane."""
    whole = [c for c, row in zip(used[:-2], values, strict=False) if (row % 1 == 0).all() and (values % 1).any()]
    cause = f"has no header, and {whole[0]} may be an id or a frame number" if whole else "has no header"
    if np.ptp(values[-1]) > _LEVEL:
        doubt(f"{cause}, and {used[-1]} varies too much for a height; {MEND}", refuse=bool(whole))
    elif whole:
        doubt(f"{cause}; {MEND}")


def named_columns(table: list[Column], timed: bool, height: float | None) -> dict[str, Column]:
    """The columns by their names. One that is understood whole goes before one that merely holds an x."""
    places = _possible_places(table)
    found = {axis: _best(places, axis) for axis in "xyz"}
    found["t"] = _time_column(table, list(found.values()), timed)
    columns = _checked({role: column for role in _ROLES if (column := found[role])})
    unknown = [c for c in places if c.numeric and c not in columns.values() and not _COUNTERS.fullmatch(c.name)]
    _doubt_unsure_place(columns, unknown)
    if "z" not in columns and height is None and unknown and ("t" in columns or not timed):
        raise ScenarioError(f"has no z, unless that is {unknown[0]}; give --height, or {MEND}")
    return columns


def _possible_places(table: list[Column]) -> list[Column]:
    """The columns of numbers, and then the blank ones, that are not named as another quantity."""
    blank = [column for column in table if not column.numeric and not any(map(is_text, column.cells))]
    places = [column for column in [c for c in table if c.numeric] + blank if not _is_other(column)]
    if any(label(column).lower().startswith("t y") for column in table):
        return places
    return [column for column in places if not label(column).lower().startswith("t x")]  # tx is a transmitter


def _time_column(table: list[Column], taken: list[Column | None], timed: bool) -> Column | None:
    times = [column for column in table if column.numeric and label(column) == column.name and column not in taken]
    clocks = [column for column in table if timed and is_clock(column.cells[0])]
    return _best(times, "t") or _best(clocks, "t") or (clocks[0] if len(clocks) == 1 else None)


def _checked(columns: dict[str, Column]) -> dict[str, Column]:
    """The columns, if x and y are among them and none has two roles, without a z that is of something else."""
    for axis in "xy":
        if axis not in columns:
            raise ScenarioError(f"has no column of numbers that is named as the place's {axis}; {MEND}")
    if len({column.place for column in columns.values()}) < len(columns):
        raise ScenarioError(f"has a column whose name holds two of x, y and z; {MEND}")
    if "z" in columns and not _is_sure(columns["z"], "z") and _rest(columns["z"], "z") - _rest(columns["x"], "x"):
        del columns["z"]
    return columns


def _doubt_unsure_place(columns: dict[str, Column], unknown: list[Column]) -> None:
    for axis in "yx":
        if not _is_sure(column := columns[axis], axis):  # trackers write the place before what derives from it
            hidden = sum(other.place < column.place for other in unknown) > 1
            doubt(f"{columns['x']} and {columns['y']} may be another quantity than the place; {MEND}", refuse=hidden)
            return


def _is_other(column: Column) -> bool:
    """Whether a name is known to be that of another quantity than a place."""
    found = pieces(label(column))
    return bool(_OTHER.search(" ".join(found))) or (found[:1] in _SYMBOLS and not _unit(column, "x"))


def _rest(column: Column, role: str) -> set[str]:
    """The words of a name beyond its role, its unit and those that mean a place."""
    rest = {word for word in pieces(label(column)) if not _ROLES[role].fullmatch(word) and not unit_named(word)}
    return {word for word in rest if not (is_plain(word) if role == "t" else _PLACE.fullmatch(word))}


def _is_sure(column: Column, axis: str) -> bool:
    """Whether a name is understood whole, or says by a word or by its unit that it holds a length."""
    said = any(POSITION.fullmatch(word) or word == "height" for word in pieces(label(column)) if word != "x")
    return said or bool(_unit(column, axis)) or all(is_plain(w) or w.isdecimal() for w in _rest(column, axis))


def _unit(column: Column, role: str) -> float | None:
    """The unit in the name, or 0 if that is of another kind, such as m/s."""
    try:
        return stated_unit(label(column), "time" if role == "t" else "length")
    except ScenarioError:
        return 0.0


def _best(table: list[Column], role: str) -> Column | None:
    found = [column for column in table if any(map(_ROLES[role].fullmatch, pieces(label(column))))]
    ranks = [(_unit(column, role) == 0, bool(_rest(column, role))) for column in found]
    best = [column for column, rank in zip(found, ranks, strict=True) if rank == min(ranks)]
    if role == "t":  # a stamp in two parts goes by its first
        best = [column for column in best if not is_nanoseconds(column)] or best
    if len(best) > 1:
        both = " and ".join(f"{column.place} ({column})" for column in best[:2])
        raise ScenarioError(f"columns {both} may both be {role}; {MEND}")
    return best[0] if best else None


def is_nanoseconds(column: Column) -> bool:
    """Whether a column is the second part of a ROS stamp."""
    return pieces(column.name)[-1:] in (["nanosec"], ["nsec"], ["nsecs"])


def doubt(message: str, refuse: bool = False) -> None:
    """Warn of a reading that may be wrong, or refuse it."""
    if refuse:
        raise ScenarioError(message)
    warn(f"the walk: {message}")
