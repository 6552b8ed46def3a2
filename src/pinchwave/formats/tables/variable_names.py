"""What the name of a variable, or of a measurement's file, says of its meaning and its unit."""

import contextlib
import re

from pinchwave.scenario import ScenarioError
from pinchwave.scenario.units import metres

from .labels import fold, pieces
from .vocabulary import FREQUENCY, PARTS, PLAIN, POSITION, TIME, unit_named

_NOT_LENGTHS = re.compile(rf"{FREQUENCY.pattern}|{TIME.pattern}|lamda|norm.*|f|t|tau|idx|index|indices|pixels?|pct")
_POSITION = re.compile(r"x?pos(ition)?s?|xs?|dist(ances?)?")
_HARMLESS = re.compile(rf"{PLAIN.pattern}|{POSITION.pattern}|\d+|[a-z]|arr|cand.*|pts|scan|samples?")
_ROLES = {
    "real": r"re|real|r|i",
    "imaginary": r"im|imag|imaginary|q",
    "dB": r"db|decibels?",
    "degrees": r"deg|degs|degrees?",
    "radians": r"rad|rads|radians?",
    "phase": f"phases|{PARTS['phase'].pattern}",
    "magnitude": r"mag|magnitude|abs|amp|amplitude",
    "power": r"db[a-z]+|power|pow|pwr|loss|pl|pathloss|att|attenuation",
}


def words(name: str) -> list[str]:
    """The words and numbers of a name, in lower case, without the struct that holds it.

    >>> words("run.xPos_cm"), words("S21dB")
    (['x', 'pos', 'cm'], ['s', '21', 'db'])
    """
    name = re.sub(r"dB([mi]?(?![a-z]))", r"_db\1_", name.rpartition(".")[2])
    name = re.sub(r"(?i)log_?mag(nitude)?", "_db_", name)
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name).lower())


def roles(name: str) -> set[str]:
    """Which of the keys of `_ROLES` a name states. An `i` is the in-phase part, unless a longer word says otherwise."""
    found = {role for role, pattern in _ROLES.items() for word in words(name) if re.fullmatch(pattern, word)}
    return found - {"real"} if "imaginary" in found else found


def stem(name: str) -> list[str]:
    """The words that say whose part, magnitude or phase a variable is."""
    return [word for word in words(name) if not roles(word)]


def names_positions(name: str) -> bool:
    """Whether the name begins as one of positions does."""
    return any(_POSITION.fullmatch(word) for word in _spaced(name)[:1])


def _spaced(name: str) -> list[str]:
    """The words, with a unit that is run on, as in `xcm`, set apart."""
    run_on = rf"({_POSITION.pattern})(?P<unit>[kcmuµ]m|inch|ft|lambda)"
    parts = [(m[1], m["unit"]) if (m := re.fullmatch(run_on, word)) else pieces(word) for word in words(name)]
    return [word for part in parts for word in part]


def length_unit(name: str) -> tuple[str | None, list[str]]:
    """The unit of length that a name of positions states, and else its words that might be an unknown one.

    >>> length_unit("x_in_cm"), length_unit("x_grid"), length_unit("x_foo")
    (('cm', []), (None, []), (None, ['foo']))
    """
    every = _spaced(name)
    rest = [word for n, word in enumerate(every) if word != "in" or n == len(every) - 1]
    units = [word for word in rest if is_length(word)]
    if len({metres_per(unit) for unit in units}) > 1:
        raise ScenarioError(f"the name {name!r} states several units; rename it, as in positions_{units[0]}")
    unknown = [word for word in rest if not _POSITION.fullmatch(word) and not _HARMLESS.fullmatch(word)]
    return (units[0], []) if units else (None, unknown)


def is_no_length(name: str) -> bool:
    """Whether the name is that of frequencies, times, counts, angles, wavelengths, or a unit that is not read."""
    other = roles(name) - {"real", "imaginary"}
    units = [unit for word in _spaced(name) if len(word) > 1 and (unit := unit_named(fold(word)))]
    return (
        bool(other)
        or any(unit.kind != "length" for unit in units)
        or any(_NOT_LENGTHS.fullmatch(word) for word in _spaced(name))
    )


def is_length(word: str) -> bool:
    """Whether a word is a unit of length."""
    unit = unit_named(fold(word.lower()).strip())
    return unit is not None and unit.kind == "length"


def metres_per(unit: str) -> float:
    """The size of a unit of length, or of a step such as "2.5 mm", or a refusal.

    >>> metres_per("mm"), metres_per("2.5 mm")
    (0.001, 0.0025)
    """
    if (known := unit_named(fold(unit.lower()).strip())) and known.kind == "length":
        return known.factor
    with contextlib.suppress(ValueError):
        if (step := metres(unit)) > 0:
            return step
    raise ScenarioError(f'the unit {unit!r:.40} is not understood here; give m, cm, mm, in, or a length as in "2.5 mm"')
