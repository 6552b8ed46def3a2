"""Channel tables among the variables of a NumPy or MATLAB file."""

import itertools
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.formats.text import appending, stating, warn
from pinchwave.scenario import ScenarioError

from .channel_text import coefficients
from .labels import is_no_length, length_unit, names_position, opens_with_position, roles, stem, variable_words
from .polar import SAID, combined
from .sheet import Numbers, is_acronym, remarked_unit, weigh_doubt
from .vocabulary import UNIT, is_plain, kind_named, metres_per
from .workspace import Array, Arrays

_SAVE = "save two variables: positions, in metres from the feed, and channel, complex, positions × antennas"
_CHANNEL_NAMES = (["h"], ["channel"], ["channels"], ["coefficients"], ["coeffs"])
_SCALE = re.compile(f"{UNIT.pattern}|scale")
_HALVES = "two real variables named as H_re and H_im, or as H_dB and H_deg"


def channel_arrays(
    path: Path, variables: Arrays, variable: str | Sequence[str] | None = None, unit: str | None = None
) -> tuple[Floats, Complexes, str]:
    """The positions (N,) in metres and the coefficients (N, antennas) among a file's variables, and how they were read.

    Unless `variable` names them, `positions` and `channel` win, and other names do where only one reading fits. A
    stated `unit` is refused if the file states another, in the name (`x_cm`) or in a text variable `unit`.

    >>> channel_arrays(Path("h.npz"), {"x_cm": np.array([50, 100]), "H": np.array([1j, -1j])})[::2]
    (array([0.5, 1. ]), 'positions from x_cm in cm, coefficients from H')
    """
    with np.errstate(all="ignore"):  # the table refuses what is not finite, with its row
        arrays = {name: _squeezed(array) for name, array in variables.items() if array.dtype.kind != "U"}
        place, channel = _stated(variable, arrays)
        tables = [name for name, array in arrays.items() if array.size > 1]
        holds_all = place is None and len(tables) == 1 and channel in (None, *tables) and arrays[tables[0]].ndim == 2
        place = tables[0] if holds_all else place or _positions(arrays, channel, path)
        x, h, source = _from_matrix(place, arrays[place], path) if holds_all else _table(arrays, place, channel, path)
        unit = _unit(place, x, unit, variables, path, holds_all)
        return x * metres_per(unit), h.astype(complex), f"positions from {place} in {unit}, coefficients from {source}"


def _squeezed(array: Array) -> Array:
    return np.atleast_1d(array.squeeze()).astype(complex if np.iscomplexobj(array) else float)


def _listing(arrays: Arrays) -> str:
    shown = [f"{name} {array.shape}" for name, array in arrays.items()]
    return ", ".join(shown[:12] + ["…"] * (len(shown) > 12)) or "no numeric arrays (objects are never loaded)"


def _stated(variable: str | Sequence[str] | None, arrays: Arrays) -> tuple[str | None, str | None]:
    """The positions and the coefficients that the scenario names, or else that have the documented names."""
    names = [None, variable] if variable is None or isinstance(variable, str) else list(variable)
    if len(names) != 2:
        raise ScenarioError('variable takes the name of the coefficients, or two names, as in ["x", "H"]')
    channel = _find(names[1], arrays) if names[1] is not None else _documented("channel", arrays, names[0])
    place = _find(names[0], arrays) if names[0] is not None else _documented("positions", arrays, channel)
    if place is not None and place == channel:
        raise ScenarioError(f'{place!r} cannot be both positions and coefficients; name two variables: ["x", "H"]')
    return place, channel


def _find(name: str, arrays: Arrays) -> str:
    found = [name] if name in arrays else [full for full in arrays if full.endswith(f".{name}")]
    if len(found) != 1:
        count = "more than one" if found else "no"
        raise ScenarioError(f"has {count} numeric variable {name!r}; name one of {_listing(arrays)}")
    return found[0]


def _struct(name: str | None) -> str:
    return (name or "").rpartition(".")[0]


def _preferred(names: list[str], test: Callable[[str], object]) -> list[str]:
    """The names that pass a test, or all if none does."""
    return list(filter(test, names)) or names


def _documented(name: str, arrays: Arrays, partner: str | None) -> str | None:
    """The variable of that name: beside `partner` in its struct, or outside all structs, or the only one."""
    struct = _struct(partner)
    found = [full for full in arrays if full.rpartition(".")[2].lower() == name and full != partner]
    if beside := [full for full in found if _struct(full) == struct]:
        found = _preferred(beside, lambda full: full.endswith(name))
    elif struct and any(full.startswith(f"{struct}.") and opens_with_position(full) for full in arrays):
        return None
    return found[0] if len(found) == 1 else None


def _positions(arrays: Arrays, channel: str | None, path: Path) -> str:
    """The one real vector that is named as positions are, or else the only one that could be them."""
    vectors = _real_vectors(arrays, channel)
    names = list(filter(opens_with_position, vectors))
    names = names or [name for name in vectors if not roles(name) and not np.iscomplexobj(arrays[name])]
    if channel is not None:
        names = _preferred(names, lambda name: len(arrays[name]) in arrays[channel].shape)
    names = _preferred(names, lambda name: not is_no_length(name))
    found = _distinct({name: arrays[name] * metres_per(length_unit(name)[0] or "m") for name in names})
    if len(found) != 1:
        other = channel or next((n for n, a in arrays.items() if np.iscomplexobj(a)), "H")
        example = stating(path, f'variable = ["{next(iter(found), "x")}", "{other}"]')
        raise ScenarioError(f"cannot tell which holds the positions in {_listing(arrays)}; write {example}, or {_SAVE}")
    return next(iter(found))


def _real_vectors(arrays: Arrays, channel: str | None) -> list[str]:
    """The real vectors, in the struct of the coefficients if they have one. A single number needs a position's name."""
    names = [name for name, array in arrays.items() if array.ndim == 1 and not array.imag.any() and name != channel]
    names = [name for name in names if len(arrays[name]) > 1] or list(filter(opens_with_position, names))
    return [name for name in names if _struct(channel) in ("", _struct(name))]


def _table(arrays: Arrays, place: str, channel: str | None, path: Path) -> tuple[Floats, Array, str]:
    """The positions in `place`, their coefficients (positions × antennas), and what those are made of."""
    if (x := arrays[place]).ndim != 1 or x.imag.any():
        raise ScenarioError(f"{place} {x.shape} is not a list of real distances along the guide; {_SAVE}")
    fitting = _fitting(arrays, place, named=channel is not None or place == "positions")
    if channel is not None and channel not in fitting:
        shape = arrays[channel].shape
        raise ScenarioError(f"{channel} has the shape {shape}, but {place} has {len(x)} positions; {_SAVE}")
    found = _candidates(fitting) if channel is None else _chosen(channel, fitting)
    if not found:
        cause = f"cannot tell which holds a coefficient for each position among {_listing(arrays)}"
        raise ScenarioError(f"{cause}; {_SAVE}. In its place, {_HALVES} do too")
    source, h = next(iter(found.items()))
    if len(found) > 1:
        mend = stating(path, f'variable = "{source.split()[0]}"')
        raise ScenarioError(f"cannot tell which holds the coefficients: {', or '.join(found)}; name one, as in {mend}")
    if not np.iscomplexobj(h):
        warn(f"{path}: holds real coefficients only, read as one column an antenna; save complex ones")
    return x.real, h, source


def _fitting(arrays: Arrays, place: str, named: bool) -> Arrays:
    """The other arrays that have a row for each position. Any vector is the row of a lone position, if `named`."""
    count = len(arrays[place])
    return {
        name: array.reshape(count, -1) if array.ndim == 1 or len(array) == count else array.T
        for name, array in arrays.items()
        if name != place and array.ndim <= 2 and (count in array.shape or (named and count == array.ndim == 1))
    }


def _from_matrix(name: str, table: Array, path: Path) -> tuple[Floats, Array, str]:
    """A single matrix, whose columns are those of a text table without a header."""
    if table[:, 0].imag.any():
        raise ScenarioError(f"needs a column of real positions and then the coefficients in {name}; or {_SAVE}")
    if roles(name) - {"re", "im"}:
        raise ScenarioError(f"the name {name!r} says that it holds no linear complex coefficients; {_SAVE}")
    columns = [Numbers(n, "", values, np.iscomplexobj(table)) for n, values in enumerate(table.T[1:], 2)]
    with appending(_SAVE):
        h, how, is_doubtful = coefficients(columns)
    if is_doubtful:
        warn(f"{path}: is read as the columns position, re1, im1, re2, im2 and so on; to be sure, {_SAVE}")
    return table[:, 0].real, h, f"its other columns as {how}"


def _unit(place: str, x: Floats, stated: str | None, variables: Arrays, path: Path, holds_all: bool) -> str:
    """The positions' unit. The name of a matrix that `holds_all` may give one, but raises no doubt."""
    unit, mend = _agreed_unit(place, stated, variables), stating(path, 'unit = "mm"')
    if stated is None and not holds_all and is_no_length(place):
        cause = f"by its name, {place!r} holds no lengths in a known unit"
        raise ScenarioError(f"{cause}; {_SAVE}. If it does, state their unit: {mend}")
    if unit is None and (doubts := _doubts(None if holds_all else place, variables)):
        with appending(f"state their unit, as in {mend}"):
            weigh_doubt(x, doubts[-1])
    return unit or "m"


def _agreed_unit(place: str, stated: str | None, variables: Arrays) -> str | None:
    """The unit on which the scenario, the positions' name and any text variable such as `x_unit` agree."""
    claims = {"the scenario": stated, f"the name {place}": length_unit(place)[0]}
    claims |= {f"the variable {n}": text for n, text in _texts(variables).items() if _gives_unit(n, text, place)}
    units = {who: unit for who, unit in claims.items() if unit is not None}
    if len(set(map(metres_per, units.values()))) > 1:
        told = ", but ".join(f"{who} says {unit}" for who, unit in units.items())
        raise ScenarioError(f"the positions' unit is in doubt: {told}; make them agree")
    return next(iter(units.values()), None)


def _texts(variables: Arrays) -> dict[str, str]:
    return {name: str(text.flat[0]).strip() for name, text in variables.items() if text.dtype.kind == "U"}


def _gives_unit(name: str, text: str, place: str) -> bool:
    """Whether a text variable is the positions' unit, and not the coefficients' or the name of an instrument."""
    found = variable_words(re.sub("(?<=[a-z])unit", "_unit", name))
    about = [word for word in found if not UNIT.fullmatch(word)]
    other = not text or is_acronym(text) or is_plain(text.lower()) or kind_named(text) == "linear"
    return about != found and not other and set(about) <= {*variable_words(place), "x", "pos", "position", "length"}


def _doubts(place: str | None, variables: Arrays) -> list[str]:
    """What may state a unit that is not read: a note, a number named as `x_scale`, or a word in the name `place`."""
    doubts = [f"the variable {n} says {text!r:.60}" for n, text in _texts(variables).items() if _hints_at_unit(text)]
    for name, value in variables.items():
        if value.size == 1 and value.dtype.kind != "U" and any(map(_SCALE.fullmatch, variable_words(name))):
            doubts.append(f"the variable {name} may be a scale")
    if place and len(variable_words(place)) > 1:
        doubts += [f"{word!r} in the name {place} is no known unit" for word in length_unit(place)[1]]
    return doubts


def _hints_at_unit(text: str) -> bool:
    """Whether a note reads like `positions in mm`. It is not obeyed, since it may be the label of a plot."""
    try:
        return names_position(text) and remarked_unit([(1, text)], "length")[0] not in (None, 1.0)
    except ScenarioError:
        return True


def _candidates(fitting: Arrays) -> Arrays:
    """Each distinct set of coefficients among arrays that have a row for each position, by what it is made of."""
    found = {name: array for name, array in fitting.items() if _is_whole(name, array)} | _paired(fitting, "re")
    found = found or _paired(fitting, "mag", "db")  # beside complex values, these are only derived for a plot
    named = [name for name in fitting if variable_words(name) in _CHANNEL_NAMES]
    if not any(stem(name.split()[0]) in _CHANNEL_NAMES for name in found):
        found |= {name: fitting[name] for name in named if not _has_other_half(name, fitting)}
    # A copy of H does no harm, nor do parts beside their sum. Equal arrays under two unknown names are still two.
    return _distinct(found) if named or found.keys() - fitting.keys() else found


def _chosen(name: str, fitting: Arrays) -> Arrays:
    """The coefficients that `name` holds, or of which it holds one half, by what they are made of."""
    if not _is_whole(name, fitting[name]):
        pairs = {made: h for made, h in _paired(fitting, "re", "mag", "db").items() if name in made.split()}
        if len(pairs) == 1:
            return pairs
        if roles(name) or _has_other_half(name, fitting):
            cause = f"the variable {name!r} does not hold linear complex coefficients"
            raise ScenarioError(f"{cause}; save those, or {_HALVES}")
    return {name: fitting[name]}


def _distinct(arrays: Arrays) -> Arrays:
    """Without the arrays that repeat an earlier one, to rounding."""
    kept: Arrays = {}
    for name, a in arrays.items():
        if not any(a.shape == b.shape and np.allclose(a, b, rtol=1e-12, atol=0) for b in kept.values()):
            kept[name] = a
    return kept


def _is_whole(name: str, array: Array) -> bool:
    """Whether a variable is complex, and not named as decibels."""
    return np.iscomplexobj(array) and not any(word.startswith("db") for word in variable_words(name))


def _has_other_half(name: str, fitting: Arrays) -> bool:
    """Whether another variable suggests that the real array `name` is only a magnitude or a real part."""
    return any(roles(other) & {"im", "deg", "rad", "phase"} for other in fitting if other != name)


def _paired(fitting: Arrays, *first_roles: str) -> Arrays:
    """The coefficients that two real variables make, of which the first has one of these roles."""
    halves, found = [name for name, array in fitting.items() if not np.iscomplexobj(array)], {}
    for a, b in itertools.permutations(filter(roles, halves), 2):
        first, second = _roles_in_pair(a, b)
        if first in first_roles and fitting[a].shape == fitting[b].shape:
            if first == "mag" and (fitting[a] < 0).any():
                raise ScenarioError(f"the magnitude {a!r} is negative; if it is in dB, name it {a}_dB")
            found[f"{a} and {b} as {SAID[first]} and {SAID[second]}"] = combined(fitting[a], first, fitting[b], second)
    return found


def _roles_in_pair(a: str, b: str) -> tuple[str, str]:
    """Empty unless the names are those of the two halves of one thing. A phase's name must give its unit."""
    if _struct(a) == _struct(b) and stem(b) in ([], stem(a)):
        r_and_i = "r" in variable_words(a) and "i" in variable_words(b)  # as against I and Q
        if roles(a) == {"re"} and (roles(b) == {"im"} or (r_and_i and roles(b) == {"re"})):
            return "re", "im"
        if roles(a) <= {"mag", "db"} and (angle := roles(b) - {"phase"}) in ({"deg"}, {"rad"}):
            return "db" if "db" in roles(a) else "mag", angle.pop()
    return "", ""
