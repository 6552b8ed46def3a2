"""What each column of a channel table holds, and the coefficients that the columns make."""

import re
from typing import NamedTuple

import numpy as np

from pinchwave._types import Complexes
from pinchwave.scenario import ScenarioError

from .labels import SCALE, bracketed, marked_words, position_column
from .polar import check_magnitude, check_phase, from_polar, has_polar_columns, looks_polar, swings
from .vocabulary import FREQUENCY, PLAIN, UNIT, fold, kind_named, part_named, speaks_of, words

_FIRST = ("re", "mag", "bare_mag", "db", "loss_db")  # the roles that are paired with "im", "deg" or "rad"
# A square, a changed sign or an analyser's milli-units: the column is not the quantity that its other words name.
_ALTERED = re.compile(r"\^\s*2|²|\*\*\s*2|^[-−](?=\w)|(?<![a-z])(?:(?i:squared|lag|conj(?:ugated?)?)|[mμµ]U)(?![a-z])")
_POWER = re.compile(r"(?i)power|pwr|leistung|puissance|potencia|мощност|功率|電力")  # whose linear value is a square
_SAID = {"re": "real", "im": "imaginary parts", "mag": "linear magnitude", "db": "magnitude in dB"}
_SAID |= {"bare_mag": "linear magnitude (as it lies between 0 and 1)"}
_SAID |= {"loss_db": "loss in dB", "deg": "phase in degrees", "rad": "phase in radians"}
# A column's role, by the part and the kind of unit that its name states.
_ROLES = {(part, unit): part for part in ("re", "im", "") for unit in ("", "linear")} | {("mag", "linear"): "mag"}
_ROLES |= {(part, unit): unit for part in ("phase", "") for unit in ("deg", "rad")}
_ROLES |= {("mag", "db"): "db", ("", "db"): "db"}
_STATED_ROLES = {("mag", ""): "mag", ("loss", "db"): "loss_db"}  # which only the scenario may give


class Coefficients(NamedTuple):
    """The coefficients (rows × antennas), how they were read, and a warning if that was assumed."""

    values: Complexes
    how: str
    doubt: str = ""


def role(name: str, stated: bool = False) -> tuple[str, tuple[str, ...]]:
    """What a name says that its column holds ("" if nothing), and the words left to tell its antenna by.

    `stated` names come from the scenario, where a bare `mag` is linear. In a header its values must show that.

    >>> role("S21 (dB)"), role("Im(h2)")
    (('db', ('s', '21')), ('im', ('h', '2')))
    """
    bare = re.sub(r"(?i)\d+\s*[kmgt]hz|\bv/v\b", " ", name)  # the carrier, and a ratio
    bare = re.sub(r"(?<=\w)\((?:[fx]|\w+\.S\d\d)\)", " ", bare)  # H(f), and COMSOL's real(emw.S21)
    bare = re.sub(r"(?i)(?<![a-z])log[-_. ]*mag(?:nitude)?|(?<![a-z])mlog(?![a-z])", " logmag ", bare)
    found = words(re.sub(r"(?i)in[- _]phase", "inphase", bare))
    parts, ignored = _parts_among(found), set[str]()
    if {"re", "im"} & set(parts.values()) and not bracketed(bare):  # then `min` or `pl` only names the antenna
        parts = {word: part for word, part in parts.items() if word not in ("pl", "il", "att", "mod")}
        ignored = {"length", "time"}
    units = _units_among(found, ignored)
    refusal = f"column {name!r:.60} is not a coefficient"
    if position_column([name]) == 0 or found[:1] in (["y"], ["z"]):
        raise ScenarioError(f"{refusal}, and a table has one position, along the guide")
    if doubts := _strange_words(name, bare, {*parts, *units}) + _strange_scales(name, units):
        raise ScenarioError(f"{refusal} in a known unit: {doubts[0]!r:.40} is not understood")
    owner = tuple(word for word in found if word not in {*parts, *units, "in"})
    if (held := _role_of({*parts.values(), *["mag"] * ("|" in name)}, units, owner, stated)) is None:
        raise ScenarioError(f"{refusal} as it stands: a magnitude needs (dB) or (linear), and a phase (deg) or (rad)")
    return held, owner


def _parts_among(found: list[str]) -> dict[str, str]:
    """The part that each word names. A letter, as in `h_i`, counts only if it is the last and no word says more."""
    parts = {word: part for word in found if (part := part_named(word))}
    return {word: part for word, part in parts.items() if len(word) > 1} or dict(list(parts.items())[-1:])


def _units_among(found: list[str], ignored: set[str]) -> dict[str, str]:
    """The kind of each unit. S names a parameter, and m an antenna."""
    kinds = {word: kind_named(word) for word in found if word not in ("s", "in", "m")}
    return {word: kind for word, kind in kinds.items() if kind and kind not in ignored}


def _strange_words(name: str, bare: str, known: set[str]) -> list[str]:
    """The unknown words that stand where a unit would. The argument of a function, as in Re(gain), is none."""
    strange = [word for word in marked_words(bare) if word not in known and not _is_plain(word)]
    call = re.fullmatch(r"(\w+)[({]\w+[)}]", fold(name).strip())
    return [] if call and call[1] in known and strange != ["v"] else strange


def _strange_scales(name: str, units: dict[str, str]) -> list[str]:
    """What says that a column is in another unit than a coefficient's, is scaled, or is a power."""
    found = [word for word, kind in units.items() if kind not in ("db", "linear", "deg", "rad")]
    found += re.findall("%", name) + ([name] if SCALE.search(fold(name)) else []) + _ALTERED.findall(name)
    return found + (_POWER.findall(name) if {"db", "linear"} & set(units.values()) == {"linear"} else [])


def _role_of(parts: set[str], units: dict[str, str], owner: tuple[str, ...], stated: bool) -> str | None:
    key = " ".join(parts), " ".join(set(units.values()))
    if stated and key in _STATED_ROLES:
        return _STATED_ROLES[key]
    if key == ("mag", ""):
        return "bare_mag" if all(len(word) == 1 or _is_plain(word) for word in owner) else None  # not `log10 mag`
    return "mag" if key == ("", "linear") and "linmag" in units else _ROLES.get(key)


def _is_plain(word: str) -> bool:
    return word == "s" or word.isdecimal() or bool(PLAIN.fullmatch(word) or UNIT.fullmatch(word))


def _stem(name: str) -> str:
    return re.sub(r"\d+", "", name)


def coefficients(names: list[str], values: Complexes, kinds: list[bool], stated: bool, described: bool) -> Coefficients:
    """Combine the columns other than the position's.

    `kinds` tells the complex columns, `stated` that the names are the scenario's, and `described` that the position's
    column is named as such.
    """
    if all(re.search(r"\d", name) for name in names):  # antennas go by their numbers
        order = sorted(range(len(names)), key=lambda n: [float(digits) for digits in re.findall(r"\d+", names[n])])
        names, values, kinds = [names[n] for n in order], values[:, order], [kinds[n] for n in order]
    roles = [role(name, stated) for name in names]
    if any("r" in words(name) for name in names):  # h_r and h_i, as against I and Q
        roles = [("im" if r == "re" and "i" in words(n) else r, of) for (r, of), n in zip(roles, names, strict=True)]
    if any(kinds):
        return Coefficients(_complex(names, values, kinds, [r for r, _ in roles], stated), "complex coefficients")
    if any(r for r, _ in roles):
        return _paired(names, values, roles, stated)
    return Coefficients(values, "real coefficients") if stated else _unnamed(names, values, described)


def _complex(names: list[str], values: Complexes, kinds: list[bool], roles: list[str], stated: bool) -> Complexes:
    stems = {_stem(name) for name, kind in zip(names, kinds, strict=True) if kind and name}
    for column, name in enumerate(names):
        which = repr(name) if name else f"{column + 1} of the coefficients"
        if roles[column] not in ("", "re", "im") or (stated and roles[column]):
            raise ScenarioError(f"column {which} is not a coefficient, though the table holds complex numbers")
        if not kinds[column] and values[:, column].any() and _stem(name) not in stems:
            raise ScenarioError(f"column {which} is real among complex ones; skip it, or write its values as 1+0i")
    if not stated and looks_polar(values.real, values.imag, named=True):
        raise ScenarioError("the real and imaginary parts look like magnitude and phase")
    return values


def _paired(
    names: list[str], values: Complexes, roles: list[tuple[str, tuple[str, ...]]], stated: bool
) -> Coefficients:
    held, owners = [r for r, _ in roles], [owner for _, owner in roles]
    pairs = _partners(held, owners)
    if 2 * len(pairs) != len(names) or any((held[a] == "re") != (held[b] == "im") for a, b in pairs):
        cause = "are not real and imaginary pairs, nor pairs of magnitude and phase"
        raise ScenarioError(f"the columns {names!r:.200} {cause}")
    first, second = map(list, zip(*pairs, strict=True))
    h = np.asarray(values[:, first] + 1j * values[:, second])
    if not stated and set(held) == {"re", "im"} and looks_polar(h.real, h.imag, named=True):
        raise ScenarioError(f"columns {names[first[0]]!r} and {names[second[0]]!r} look like magnitude and phase")
    for antenna, (a, b) in enumerate(pairs):
        if held[a] == "bare_mag" and owners[a].count("2") > owners[b].count("2"):
            raise ScenarioError(f"column {names[a]!r} may be the square of a magnitude")
        if held[a] != "re":
            check_magnitude(names[a], held[a], values[:, a].real, stated)
            if not stated:
                check_phase(names[b], held[b], values[:, b].real)
            h[:, antenna] = from_polar(values[:, a].real, held[a], values[:, b].real, held[b])
    return Coefficients(h, " or ".join(dict.fromkeys(f"{_SAID[held[a]]} and {_SAID[held[b]]}" for a, b in pairs)))


def _partners(held: list[str], owners: list[tuple[str, ...]]) -> list[tuple[int, int]]:
    """Each antenna's two columns: by the rest of their names, or by the numbers in them, or else in their order."""
    first = [n for n, r in enumerate(held) if r in _FIRST]
    second = [n for n, r in enumerate(held) if r in ("im", "deg", "rad")]
    for key in owners, [tuple(filter(str.isdecimal, owner)) for owner in owners]:
        partners = {key[n]: n for n in second}
        if len(partners) == len(second) == len(first) and set(partners) == {key[n] for n in first}:
            return [(n, partners[key[n]]) for n in first]
    return list(zip(first, second, strict=False))


def _unnamed(names: list[str], values: Complexes, described: bool) -> Coefficients:
    """Real columns whose names, if any, tell nothing. Only the numbers can speak for a reading."""
    real, named = values.real, f" {names!r:.200}" if any(names) else ""
    if has_polar_columns(real):
        raise ScenarioError(
            f"the columns{named} look like magnitude and phase, or decibels, in units that are not given"
        )
    if swept := [name for name in names if speaks_of(FREQUENCY, name)]:
        raise ScenarioError(f"column {swept[0]!r} is not a coefficient, and a table is for one frequency")
    worded = len(set(map(_stem, names))) > 1
    if described and all(names):
        if worded or len(set(names)) < len(names):
            raise ScenarioError(f"cannot tell what the real columns{named} hold")
        doubt = "holds real numbers only, read as one column an antenna; if they are pairs, name them re1, im1"
        return Coefficients(values, "real coefficients", doubt)
    if len(names) % 2:
        raise ScenarioError(f"has {len(names)} real columns of coefficients, which make no pairs")
    if worded and max(map(len, names)) > 2 and not swings(real):
        raise ScenarioError(f"cannot tell what the real columns{named} hold")
    doubt = f"the columns{named} are read as position, re1, im1, re2, im2 and so on; add that header to confirm it"
    h = np.asarray(values[:, ::2] + 1j * values[:, 1::2])
    return Coefficients(h, "real and imaginary parts (assumed)", doubt if len(names) > 2 or worded else "")
