"""What each column of a channel table holds, and the coefficients that the columns make."""

import re
from typing import NamedTuple

import numpy as np

from pinchwave._types import Complexes
from pinchwave.scenario import ScenarioError

from .channel_physics import check_polar, looks_polar, swings
from .labels import SCALE, bracketed, fold, position_column, words
from .vocabulary import FREQUENCY, PARTS, PLAIN, UNIT, unit_named

_FIRST = ("re", "mag", "bare_mag", "db", "loss_db")  # the roles that are paired with "im", "deg" or "rad"
# A square, a changed sign or an analyser's milli-units: the column is not the quantity that its other words name.
_ALTERED = re.compile(r"\^\s*2|²|\*\*\s*2|^[-−](?=\w)|(?<![a-z])(?:(?i:squared|lag|conj(?:ugated?)?)|[mμµ]U)(?![a-z])")
_POWER = re.compile(r"(?i)power|pwr|leistung|puissance|potencia|мощност|功率|電力")  # whose linear value is a square
_SAID = {"re": "real", "im": "imaginary parts", "mag": "linear magnitude", "db": "magnitude in dB"}
_SAID |= {"bare_mag": "linear magnitude (as it lies between 0 and 1)"}
_SAID |= {"loss_db": "loss in dB", "deg": "phase in degrees", "rad": "phase in radians"}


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
    parts = {word: part for word in found for part, pattern in PARTS.items() if pattern.fullmatch(word)}
    parts = {word: part for word, part in parts.items() if len(word) > 1} or dict(list(parts.items())[-1:])
    units = {word: unit.kind for word in found if (unit := unit_named(word)) and word not in ("s", "in", "m")}
    if {"re", "im"} & set(parts.values()) and not bracketed(bare):  # then `min` or `pl` only names the antenna
        units = {word: kind for word, kind in units.items() if kind not in ("length", "time")}
        parts = {word: part for word, part in parts.items() if word not in ("pl", "il", "att", "mod")}
    kinds, meant = set(units.values()), set(parts.values()) | ({"mag"} if "|" in name else set())
    refusal = f"column {name!r:.60} is not a coefficient"
    if position_column([name]) == 0 or found[:1] in (["y"], ["z"]):
        raise ScenarioError(f"{refusal}, and a table has one position, along the guide")
    argument = re.fullmatch(r"(\w+)[({]\w+[)}]", fold(name).strip())  # as in Re(gain)
    marked = [word for part in bracketed(bare) for word in words(part)]
    doubts = [word for word in marked if not (word in parts or word in units or _is_plain(word))]
    doubts = [] if argument and (argument[1] in parts or argument[1] in units) and doubts != ["v"] else doubts
    doubts += [word for word, kind in units.items() if kind not in ("db", "linear", "deg", "rad")]
    doubts += re.findall("%", name) + ([name] if SCALE.search(fold(name)) else [])
    doubts += _ALTERED.findall(name) + (_POWER.findall(name) if "db" not in kinds and "linear" in kinds else [])
    if doubts:
        raise ScenarioError(f"{refusal} in a known unit: {doubts[0]!r:.40} is not understood")
    owner = tuple(word for word in found if word not in parts and word not in units and word != "in")
    if kinds in ({"deg"}, {"rad"}) and meant <= {"phase"}:
        return kinds.pop(), owner
    if kinds == {"db"} and (meant <= {"mag"} or (stated and meant == {"loss"})):
        return "loss_db" if "loss" in meant else "db", owner
    if meant == {"mag"} and (kinds == {"linear"} or (stated and not kinds)):
        return "mag", owner
    if meant == {"mag"} and not kinds and all(len(word) == 1 or _is_plain(word) for word in owner):  # not `log10 mag`
        return "bare_mag", owner
    if kinds <= {"linear"} and meant in ({"re"}, {"im"}, set()):
        return (meant.pop() if meant else "mag" if "linmag" in units else ""), owner
    raise ScenarioError(f"{refusal} as it stands: a magnitude needs (dB) or (linear), and a phase (deg) or (rad)")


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
    first = [n for n, (r, _) in enumerate(roles) if r in _FIRST]
    second = [n for n, (r, _) in enumerate(roles) if r and r not in _FIRST]
    owners = [owner for _, owner in roles]
    for key in owners, [tuple(filter(str.isdecimal, owner)) for owner in owners]:
        partners = {key[n]: n for n in second}
        if len(partners) == len(second) == len(first) and set(partners) == {key[n] for n in first}:
            second = [partners[key[n]] for n in first]
            break
    pairs = [(roles[a][0], roles[b][0]) for a, b in zip(first, second, strict=False)]
    if not 2 * len(first) == 2 * len(second) == len(names) or any((a == "re") != (b == "im") for a, b in pairs):
        cause = "are not real and imaginary pairs, nor pairs of magnitude and phase"
        raise ScenarioError(f"the columns {names!r:.200} {cause}")
    h = np.asarray(values[:, first] + 1j * values[:, second])
    if not stated and all(a == "re" for a, _ in pairs) and looks_polar(h.real, h.imag, named=True):
        raise ScenarioError(f"columns {names[first[0]]!r} and {names[second[0]]!r} look like magnitude and phase")
    for antenna, (size, angle) in enumerate(pairs):
        if size == "bare_mag" and owners[first[antenna]].count("2") > owners[second[antenna]].count("2"):
            raise ScenarioError(f"column {names[first[antenna]]!r} may be the square of a magnitude")
        if size != "re":
            a, b = values[:, first[antenna]].real, values[:, second[antenna]].real
            check_polar((names[first[antenna]], size, a), (names[second[antenna]], angle, b), stated)
            with np.errstate(over="ignore", invalid="ignore"):  # the table refuses what is not finite
                magnitude = a if size.endswith("mag") else 10 ** (a / (20 if size == "db" else -20))
                h[:, antenna] = magnitude * np.exp(1j * (np.radians(b) if angle == "deg" else b))
    return Coefficients(h, " or ".join(dict.fromkeys(f"{_SAID[a]} and {_SAID[b]}" for a, b in pairs)))


def _unnamed(names: list[str], values: Complexes, described: bool) -> Coefficients:
    """Real columns whose names, if any, tell nothing. Only the numbers can speak for a reading."""
    real, named = values.real, f" {names!r:.200}" if any(names) else ""
    half = len(names) // 2
    halves = [] if len(names) % 2 else [(real[:, ::2], real[:, 1::2]), (real[:, :half], real[:, half:])]
    if any(looks_polar(a, b, named=False) for a, b in halves) or (real < -10).all():
        raise ScenarioError(
            f"the columns{named} look like magnitude and phase, or decibels, in units that are not given"
        )
    if swept := [name for name in names if any(map(FREQUENCY.fullmatch, words(name)))]:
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
