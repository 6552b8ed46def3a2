"""Channel tables among the variables of a NumPy or MATLAB file."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.formats.text import appending, warn
from pinchwave.scenario import ScenarioError

from .labels import is_no_length, length_unit, names_position, opens_with_position, roles, stem, variable_words
from .polar import from_polar
from .sheet import is_acronym, remarked_unit, weigh_doubt
from .vocabulary import UNIT, is_plain, kind_named, metres_per
from .workspace import Arrays

_SAVE = "save two variables: positions, in metres from the feed, and channel, complex, positions × antennas"
Array = np.typing.NDArray[Any]
_CHANNEL_NAMES = (["h"], ["channel"], ["channels"], ["coefficients"], ["coeffs"])
_ANGLES = {"deg", "rad", "phase"}
_PARTS = {"re", "im"}
_SAID = {"db": "dB", "mag": "magnitude", "deg": "degrees", "rad": "radians"}


def channel_arrays(
    path: Path, variables: Arrays, variable: str | Sequence[str] | None = None, unit: str | None = None
) -> tuple[Floats, Complexes, str]:
    """Find the channel table among the `variables` of the `.mat`, `.npz` or `.npy` file at `path`.

    `variable` is the coefficients' name, or the names of the positions and of the coefficients. Without it, `positions`
    and `channel` win, and other names do where only one reading fits. `unit`, such as "mm", is that of the positions;
    it is refused if the file states another, in the name (`x_cm`) or in a text variable `unit`.

    Returns the positions (N,), **always in metres, with any unit already applied**, the linear coefficients
    (N, antennas), both in the file's order, and a phrase that says how they were read. Errors do not name the file.

    >>> channel_arrays(Path("h.npz"), {"x_cm": np.array([50, 100]), "H": np.array([1j, -1j])})[::2]
    (array([0.5, 1. ]), 'positions from x_cm in cm, coefficients from H')
    """
    with np.errstate(all="ignore"):  # the table refuses what is not finite, with its row
        arrays = {name: _squeezed(array) for name, array in variables.items() if array.dtype.kind != "U"}
        place, channel = _stated(variable, arrays)
        tables = [name for name, array in arrays.items() if array.size > 1]
        if place is None and len(tables) == 1 and channel in (None, *tables) and arrays[tables[0]].ndim == 2:
            place, (x, h, source) = tables[0], _from_matrix(tables[0], arrays[tables[0]], path)
            unit = _unit(place, x, unit, variables, path, holds_all=True)
        else:
            place = place or _positions(arrays, channel, path)
            x = _real_vector(place, arrays[place])
            source, h = _coefficients(arrays, place, channel, path)
            unit = _unit(place, x, unit, variables, path)
        return x * metres_per(unit), h.astype(complex), f"positions from {place} in {unit}, coefficients from {source}"


def _squeezed(array: Array) -> Array:
    return np.atleast_1d(array.squeeze()).astype(complex if np.iscomplexobj(array) else float)


def _listing(arrays: Arrays) -> str:
    shown = [f"{name} {array.shape}" for name, array in arrays.items()]
    return ", ".join(shown[:12] + ["…"] * (len(shown) > 12)) or "no numeric arrays (objects are never loaded)"


def _mend(path: Path, variable: str, key: str = "variable") -> str:
    return f'channel = {{ file = "{path.name}", {key} = {variable} }}'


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
        example = _mend(path, f'["{next(iter(found), "x")}", "{other}"]')
        raise ScenarioError(
            f"cannot tell which holds the positions among {_listing(arrays)}; write {example}, or {_SAVE}"
        )
    return next(iter(found))


def _real_vectors(arrays: Arrays, channel: str | None) -> list[str]:
    """The real vectors, in the struct of the coefficients if they have one. A single number needs a position's name."""
    names = [name for name, array in arrays.items() if array.ndim == 1 and not array.imag.any() and name != channel]
    names = [name for name in names if len(arrays[name]) > 1] or list(filter(opens_with_position, names))
    return [name for name in names if _struct(channel) in ("", _struct(name))]


def _real_vector(name: str, array: Array) -> Floats:
    if array.ndim != 1 or array.imag.any():
        raise ScenarioError(f"{name} {array.shape} is not a list of real distances along the guide; {_SAVE}")
    return np.asarray(array.real)


def _coefficients(arrays: Arrays, place: str, channel: str | None, path: Path) -> tuple[str, Array]:
    """What the coefficients are made of, and their values, positions × antennas."""
    count = len(arrays[place])
    one_row = count == 1 and (channel is not None or place == "positions")
    fitting = {
        name: array.reshape(count, -1) if array.ndim == 1 or len(array) == count else array.T
        for name, array in arrays.items()
        if name != place and array.ndim <= 2 and (count in array.shape or (one_row and array.ndim == 1))
    }
    if channel is not None and channel not in fitting:
        shape = arrays[channel].shape
        raise ScenarioError(f"{channel} has the shape {shape}, but {place} has {count} positions; {_SAVE}")
    found = _candidates(fitting) if channel is None else dict([_chosen(channel, fitting)])
    if not found:
        raise ScenarioError(
            f"cannot tell which holds a coefficient for each position among {_listing(arrays)}; {_SAVE}. "
            "Two real variables do too, if named as H_re and H_im, or as H_dB and H_deg"
        )
    if len(found) > 1:
        example = _mend(path, f'"{next(iter(found)).split()[0]}"')
        raise ScenarioError(
            f"cannot tell which holds the coefficients: {', or '.join(found)}; name one, as in {example}"
        )
    source, h = found.popitem()
    if not np.iscomplexobj(h):
        warn(f"{path}: holds real coefficients only, read as one column an antenna; save complex ones")
    return source, h


def _from_matrix(name: str, table: Array, path: Path) -> tuple[Floats, Array, str]:
    """A single matrix, whose columns are those of a text table without a header."""
    x, rest = table[:, 0], table[:, 1:]
    if x.imag.any():
        raise ScenarioError(f"needs a column of real positions and then the coefficients in {name}; or {_SAVE}")
    if roles(name) - _PARTS:
        raise ScenarioError(f"the name {name!r} says that it holds no linear complex coefficients; {_SAVE}")
    if np.iscomplexobj(table):
        return x.real, rest, "its other columns"
    if rest.shape[1] % 2:
        raise ScenarioError(f"has {rest.shape[1]} real columns of coefficients in {name}; {_SAVE}")
    if rest.shape[1] > 2:
        warn(f"{path}: is read as the columns position, re1, im1, re2, im2 and so on; to be sure, {_SAVE}")
    return x, rest[:, ::2] + 1j * rest[:, 1::2], "its other columns as real and imaginary parts"


def _unit(place: str, x: Floats, stated: str | None, variables: Arrays, path: Path, holds_all: bool = False) -> str:
    """The unit on which the scenario, the positions' name and any text variable such as `x_unit` agree."""
    in_name, unknown = length_unit(place)
    texts = {name: str(text.flat[0]).strip() for name, text in variables.items() if text.dtype.kind == "U"}
    claims = {"the scenario": stated, f"the name {place}": in_name}
    unit = _agreed(claims | {f"the variable {n}": text for n, text in texts.items() if _gives_unit(n, text, place)})
    mend = _mend(path, '"mm"', "unit")
    if stated is None and not holds_all and is_no_length(place):
        cause = f"by its name, {place!r} holds no lengths in a known unit"
        raise ScenarioError(f"{cause}; {_SAVE}. If it does, state their unit: {mend}")
    doubts = _unit_doubts(variables, texts)
    if unknown and len(variable_words(place)) > 1 and not holds_all:
        doubts.append(f"{unknown[-1]!r} in the name {place} is no known unit")
    if doubts and unit is None:
        with appending(f"state their unit, as in {mend}"):
            weigh_doubt(x, doubts[-1])
    return unit or "m"


def _agreed(claims: dict[str, str | None]) -> str | None:
    units = {who: unit for who, unit in claims.items() if unit is not None}
    if len(set(map(metres_per, units.values()))) > 1:
        told = ", but ".join(f"{who} says {unit}" for who, unit in units.items())
        raise ScenarioError(f"the positions' unit is in doubt: {told}; make them agree")
    return next(iter(units.values()), None)


def _unit_doubts(variables: Arrays, texts: dict[str, str]) -> list[str]:
    doubts = [f"the variable {name} says {text!r:.60}" for name, text in texts.items() if _hints_at_unit(text)]
    return doubts + [f"the variable {n} may be a scale" for n, value in variables.items() if _is_scale(n, value)]


def _gives_unit(name: str, text: str, place: str) -> bool:
    """Whether a text variable is the positions' unit, and not the coefficients' or the name of an instrument."""
    found = variable_words(re.sub("(?<=[a-z])unit", "_unit", name))
    about = [word for word in found if not UNIT.fullmatch(word)]
    other = not text or is_acronym(text) or is_plain(text.lower()) or kind_named(text.lower()) == "linear"
    return about != found and not other and set(about) <= {*variable_words(place), "x", "pos", "position", "length"}


def _is_scale(name: str, value: Array) -> bool:
    """Whether a number is named like a unit, as `unit_mm = 1` or `x_scale = 0.001` are."""
    named = any(UNIT.fullmatch(word) or word == "scale" for word in variable_words(name))
    return named and value.size == 1 and value.dtype.kind != "U"


def _hints_at_unit(text: str) -> bool:
    """Whether a note reads like `positions in mm`. It is not obeyed, since it may be the label of a plot."""
    try:
        return names_position(text) and remarked_unit([(1, text)], "length", lambda _: None) not in (None, 1.0)
    except ScenarioError:
        return True


def _candidates(fitting: Arrays) -> Arrays:
    """Each distinct set of coefficients among arrays that have a row for each position, by what it is made of."""
    found = {name: array for name, array in fitting.items() if np.iscomplexobj(array) and not _is_logarithmic(name)}
    found |= dict(_from_parts(fitting))
    found = found or dict(_from_polar(fitting))  # beside complex values, these are only derived for a plot
    named = {name: array for name, array in fitting.items() if variable_words(name) in _CHANNEL_NAMES}
    if not any(stem(name.split()[0]) in _CHANNEL_NAMES for name in found):
        found |= {name: array for name, array in named.items() if not _other_halves(name, fitting)}
    # A copy of H does no harm, nor do parts beside their sum. Equal arrays under two unknown names are still two.
    return _distinct(found) if named or found.keys() - fitting.keys() else found


def _chosen(name: str, fitting: Arrays) -> tuple[str, Array]:
    """The coefficients that `name` holds, or of which it holds one half, and what they are made of."""
    array = fitting[name]
    if np.iscomplexobj(array) and not _is_logarithmic(name):
        return name, array
    pairs = {made: h for made, h in (*_from_parts(fitting), *_from_polar(fitting)) if name in made.split()}
    if len(pairs) == 1:
        return pairs.popitem()
    if roles(name) or _other_halves(name, fitting):
        raise ScenarioError(
            f"the variable {name!r} does not hold linear complex coefficients; save those, or two real variables "
            "named as H_re and H_im, or as H_dB and H_deg"
        )
    return name, array


def _distinct(arrays: Arrays) -> Arrays:
    """Without the arrays that repeat an earlier one, to rounding."""
    kept: Arrays = {}
    for name, a in arrays.items():
        if not any(a.shape == b.shape and np.allclose(a, b, rtol=1e-12, atol=0) for b in kept.values()):
            kept[name] = a
    return kept


def _is_logarithmic(name: str) -> bool:
    return any(word.startswith("db") for word in variable_words(name))


def _other_halves(name: str, fitting: Arrays) -> list[str]:
    """The variables which suggest that the real array `name` is only a magnitude or a real part."""
    return [other for other in fitting if other != name and roles(other) & (_ANGLES | {"im"})]


def _real_pairs(fitting: Arrays) -> Iterator[tuple[str, str]]:
    halves = [name for name, array in fitting.items() if roles(name) and not np.iscomplexobj(array)]
    for a, b in itertools.permutations(halves, 2):
        same_struct = _struct(a) == _struct(b)
        same_owner = stem(a) == stem(b) or not stem(b)
        if same_struct and same_owner and fitting[a].shape == fitting[b].shape:
            yield a, b


def _from_parts(fitting: Arrays) -> Iterator[tuple[str, Array]]:
    for a, b in _real_pairs(fitting):
        r_and_i = "r" in variable_words(a) and "i" in variable_words(b)  # as against I and Q
        if roles(a) == {"re"} and (roles(b) == {"im"} or (r_and_i and roles(b) <= _PARTS)):
            yield f"{a} and {b} as real and imaginary parts", fitting[a] + 1j * fitting[b]


def _from_polar(fitting: Arrays) -> Iterator[tuple[str, Array]]:
    """Only a phase whose name gives its unit is read."""
    for a, b in _real_pairs(fitting):
        size, angle = roles(a), roles(b) - {"phase"}
        if size <= {"mag", "db"} and angle in ({"deg"}, {"rad"}):
            if "db" not in size and (fitting[a] < 0).any():
                raise ScenarioError(f"the magnitude {a!r} is negative; if it is in dB, name it {a}_dB")
            scale, unit = "db" if "db" in size else "mag", angle.pop()
            yield f"{a} and {b} as {_SAID[scale]} and {_SAID[unit]}", from_polar(fitting[a], scale, fitting[b], unit)
