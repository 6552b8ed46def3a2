"""What the name of a column, a variable or a file states about its meaning and its unit."""

import re
from collections.abc import Iterator

from pinchwave.scenario import ScenarioError

from . import vocabulary
from .vocabulary import Unit, fold, is_plain, kind_named, part_named, pieces, unit_named, words

_BRACKETS = r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]"
# A power of ten, or a product or quotient with a number.
SCALE = re.compile(r"[×*·/]\s*\d|\d\s*[×*·]|(?<![a-df-z\d])\d+e[-+]?\d|e-\d|10\s*(\^|[-−]\d)|(?<![a-z])x\s*100+\b")
_ROLES = {"re", "im", "mag", "phase", "db", "deg", "rad", "power"}


def bracketed(name: str) -> list[str]:
    """The parts of a name that stand where units do: in brackets, or after a slash, a comma or `in`."""
    name = fold(name)
    tail = re.search(r"(?:[/,]|[ _](?:in|en)[ _])(.+)", re.sub(_BRACKETS, "", name))
    return re.findall(_BRACKETS, name) + ([tail[1]] if tail else [])


def marked_words(name: str) -> list[str]:
    """The words in those parts."""
    return words(" ".join(bracketed(name)))


def is_unit_cell(cell: str) -> bool:
    """Whether a cell holds a unit and no name."""
    found = words(cell)
    return bool(re.fullmatch(_BRACKETS, cell)) or (len(found) == 1 and unit_named(found[0]) is not None)


def is_position(name: str) -> bool:
    """Whether a column's name begins by saying that it holds positions."""
    return bool(re.match(r"(pos(ition)?s?|x|distance)([^a-z]|$)", name.lower()))


def names_position(name: str) -> bool:
    """Whether a name speaks of a position in any of its words."""
    return any(map(vocabulary.POSITION.fullmatch, words(name)))


def stated_unit(name: str, kind: str = "length") -> float | None:
    """The unit in a column's name, in metres or (for the kind `time`) seconds. None if it states none.

    Whatever stands where a unit would, and is no unit of this kind, is refused.

    >>> stated_unit("Abstand [mm]"), stated_unit("t_ms", "time"), stated_unit("probe position")
    (0.001, 0.001, None)
    """
    found, marked = [word for word in pieces(name) if not word.isdecimal()], marked_words(name)
    found = found if marked == ["in"] else _without_preposition(found)
    if kind == "length" and (found[:1] == ["f"] or any(map(vocabulary.FREQUENCY.fullmatch, found))):
        raise ScenarioError(f"column {name!r:.60} holds frequencies, and a frequency sweep has no positions")
    units = _units_among(found, marked, kind)
    if doubt := next(_unit_doubts(name, found, units, kind), None):
        raise ScenarioError(f"column {name!r:.60} states {doubt!r:.40}, which is not a known unit of {kind}")
    factors = {unit.factor for unit in units.values()}
    if len(factors) > 1:
        raise ScenarioError(f"column {name!r:.60} states several units ({', '.join(units)})")
    return next(iter(factors), None)


def _without_preposition(found: list[str]) -> list[str]:
    """`in` means inches only as the last word."""
    return [word for word in found[:-1] if word != "in"] + found[-1:]


def _units_among(found: list[str], marked: list[str], kind: str) -> dict[str, Unit]:
    """The units among a name's words. A leading `s` or `min` is a symbol, and a length's `second` follows a first."""
    if found[:1] in (["s"], ["min"]) and found[0] not in marked:
        found = found[1:]
    return {word: unit for word in found if (unit := unit_named(word)) and (word != "second" or kind == "time")}


def _unit_doubts(name: str, found: list[str], units: dict[str, Unit], kind: str) -> Iterator[str]:
    """What stands in a name where a unit would, and is none of this kind."""
    marked = marked_words(name)
    yield from (word for word, unit in units.items() if unit.kind != kind)
    yield from filter(vocabulary.TIME.fullmatch, found[:1] if kind == "length" else [])
    yield from (word for word in marked if not (word in units or word.isdecimal() or is_plain(word)))
    yield from filter(vocabulary.ARBITRARY.fullmatch, marked + found[1:])
    yield from re.findall(r"[%‰\"'′]$|[%‰\"'′](?=\s*[)\]])", name)
    if SCALE.search(fold(name)) or any(re.search(r"\d\s*[^\W\d]|\d\d|\^", part) for part in bracketed(name)):
        yield name


def unknown_ending(name: str) -> str | None:
    """The last word of a name that has no known unit, if it may be an unknown one, as in `x_foo`.

    >>> unknown_ending("x_foo"), unknown_ending("x_probe"), unknown_ending("distance from the door")
    ('foo', None, None)
    """
    found = [word for word in pieces(name) if not word.isdecimal()]
    if len(found) < 2 or is_plain(found[-1]) or re.fullmatch("[a-z]", found[-1]):
        return None
    if " " in name and vocabulary.PLAIN.fullmatch(found[-2]):
        return None
    return None if any(unit_named(word) for word in found if word not in ("in", "s")) else found[-1]


def variable_words(name: str) -> list[str]:
    """The words of a variable's name, without the struct that holds it.

    >>> variable_words("run.xPos_cm"), variable_words("S21LogMag")
    (['x', 'pos', 'cm'], ['s', '21', 'db'])
    """
    return pieces(re.sub(r"(?i)log_?mag(nitude)?", " db ", name.rpartition(".")[2]))


def roles(name: str) -> set[str]:
    """The parts, as "re" or "mag", and the scales, as "db" or "deg", that a variable's name states; or "power".

    An `i` is the in-phase part, unless a longer word says otherwise. `mod` is as likely to stand for a model.
    """
    found = variable_words(name)
    stated = {named(word) for word in found if word != "mod" for named in (part_named, kind_named)}
    stated |= {"power"} if any(map(vocabulary.NOT_GAIN.fullmatch, found)) else set()
    return (_ROLES & stated) - ({"re"} if "im" in stated else set())


def stem(name: str) -> list[str]:
    """The words that say whose part, magnitude or phase a variable is."""
    return [word for word in variable_words(name) if not roles(word)]


def opens_with_position(name: str) -> bool:
    """Whether a variable's name begins as one of positions does."""
    return any(vocabulary.X_NAME.fullmatch(word) for word in variable_words(name)[:1])


def length_unit(name: str) -> tuple[str | None, list[str]]:
    """The unit of length that a name of positions states, and else its words that might be an unknown one.

    >>> length_unit("x_in_cm"), length_unit("x_grid"), length_unit("x_foo")
    (('cm', []), (None, []), (None, ['foo']))
    """
    rest = _without_preposition(variable_words(name))
    units = [word for word in rest if kind_named(word) == "length"]
    if len(set(map(unit_named, units))) > 1:
        raise ScenarioError(f"the name {name!r} states several units; rename it, as in positions_{units[0]}")
    return (units[0], []) if units else (None, [word for word in rest if not vocabulary.HARMLESS.fullmatch(word)])


def is_no_length(name: str) -> bool:
    """Whether the name is that of frequencies, times, counts, angles, wavelengths, or a unit that is not read."""
    found = variable_words(name)
    kinds = {kind_named(word) for word in found if len(word) > 1}
    is_other = roles(name) - {"re", "im"} or kinds - {None, "length"}
    return bool(is_other) or any(map(vocabulary.NOT_LENGTH.fullmatch, found))
