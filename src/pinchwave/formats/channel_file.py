"""Channel tables in files."""

import re
import warnings
from pathlib import Path

import numpy as np

from pinchwave._files import StrPath
from pinchwave._types import Complexes
from pinchwave.scenario import ChannelTable, ScenarioError, ScenarioWarning

from .arrays import Arrays, read_arrays
from .delimited import Sheet, metres_per_unit, position_column, read_sheet
from .text import naming, read_text

_PARTS = {"re": 0, "real": 0, "r": 0, "i": 0, "im": 1, "imag": 1, "imaginary": 1, "q": 1}
_POLAR = {"mag", "magnitude", "abs", "amp", "amplitude", "phase", "angle", "ang", "arg", "db", "dbm", "deg", "rad"}
_POLAR |= {"theta", "phi", "ph"}
_CHANNEL_NAMES = ("h", "channel", "channels", "coefficients", "coeffs", "a")


def load_channel(path: StrPath) -> ChannelTable:
    """Read a channel table from CSV or other delimited text, NumPy `.npz`, or MATLAB `.mat`."""
    path = Path(path)
    with naming(path):
        arrays = read_arrays(path)
        return _from_sheet(read_sheet(read_text(path), 2), path) if arrays is None else _from_arrays(arrays, path)


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name).lower())


def _from_sheet(sheet: Sheet, path: Path, row_word: str = "line") -> ChannelTable:
    names = sheet.header or [""] * sheet.values.shape[1]
    named = position_column(names)
    counted = np.array_equal(np.sort(sheet.values[:, 0].real) - sheet.values[:, 0].real.min(), range(len(sheet.lines)))
    first = int(bool(sheet.header) and named != 0 and _is_index(names[0], counted and named is not None))
    place = first if named is None else named
    others = [column for column in range(first, len(names)) if column != place]
    if sheet.values[:, place].imag.any() or not others:
        raise ScenarioError("needs a column of real positions and then the coefficients; add what is missing")
    x = sheet.values[:, place].real * metres_per_unit(names[place])
    for column in others:
        words = _words(names[column])
        if (
            _POLAR.intersection(words)
            or "|" in names[column]
            or position_column([names[column]]) == 0
            or words[:1] in (["y"], ["z"])
        ):
            mend = "give one position, in metres from the feed, and linear complex values or real and imaginary parts"
            raise ScenarioError(f"column {names[column]!r} is not a coefficient; {mend}")
    if all(re.search(r"\d", names[column]) for column in others):  # antennas go by their numbers
        others.sort(key=lambda column: list(map(int, re.findall(r"\d+", names[column]))))
    labels, values = [names[column] for column in others], sheet.values[:, others]
    if any(kinds := [sheet.is_complex[column] for column in others]):
        h = _checked_complex(labels, values, kinds)
    else:
        h = _from_reals(labels, values, named is not None, path)
    return ChannelTable(x, h, lambda row: f"{row_word} {sheet.lines[row]}")


def _is_index(name: str, counts_rows: bool) -> bool:
    return name.lower() in ("index", "idx", "unnamed: 0") or (counts_rows and name.lower() in ("", "n", "id", "row"))


def _stem(name: str) -> str:
    return re.sub(r"\d+", "", name)


def _checked_complex(names: list[str], values: Complexes, kinds: list[bool]) -> Complexes:
    stems = {_stem(name) for name, kind in zip(names, kinds, strict=True) if kind and name}
    for column, name in enumerate(names):
        if not kinds[column] and values[:, column].any() and _stem(name) not in stems:
            which = repr(name) if name else f"{column + 1} of the coefficients"
            raise ScenarioError(f"column {which} is real among complex ones; remove it, or write its values as 1+0i")
    return values


def _part(name: str) -> tuple[int, tuple[str, ...]] | None:
    """Whether a name stands for a real (0) or an imaginary (1) part, and of what."""
    words = _words(name)
    found = sorted((word for word in words if word in _PARTS), key=len)
    return (_PARTS[found[-1]], tuple(word for word in words if word != found[-1])) if found else None


def _from_reals(names: list[str], values: Complexes, described: bool, path: Path) -> Complexes:
    parts = [_part(name) for name in names]
    if any(parts):
        if any(_words(name).count("r") for name in names):  # h_r and h_i, as against I and Q
            parts = [
                part and (part[0] or int("i" in _words(name)), part[1]) for part, name in zip(parts, names, strict=True)
            ]
        real, imag = ([n for n, part in enumerate(parts) if part and part[0] == side] for side in (0, 1))
        if len(real) != len(imag) or 2 * len(real) != len(names):
            raise ScenarioError(f"the columns {names} are not real and imaginary pairs; name them re1, im1, re2, im2")
        owners = [part and part[1] for part in parts]
        partners = {owners[n]: n for n in imag}
        if len(partners) == len(imag) and set(partners) == {owners[n] for n in real}:
            imag = [partners[owners[n]] for n in real]
        return np.asarray(values[:, real] + 1j * values[:, imag])
    if described and all(names):
        if len(set(map(_stem, names))) > 1 or len(set(names)) < len(names):
            raise ScenarioError(
                f"cannot tell what the real columns {names} hold; give real and imaginary parts: re1, im1"
            )
        _warn(path, "holds real numbers only, read as one column an antenna; if they are pairs, name them re1, im1")
        return values
    if len(names) % 2:
        raise ScenarioError(f"has {len(names)} real columns of coefficients; give complex ones, or pairs re, im")
    if len(names) > 2:
        _warn(path, "is read as the columns position, re1, im1, re2, im2 and so on; add that header to confirm it")
    return np.asarray(values[:, ::2] + 1j * values[:, 1::2])


def _warn(path: Path, message: str) -> None:
    warnings.warn(f"{path}: {message}", ScenarioWarning, stacklevel=2)


def _from_arrays(arrays: Arrays, path: Path) -> ChannelTable:
    listing = ", ".join(f"{name} {array.shape}" for name, array in arrays.items()) or "no numeric arrays"
    mend = "save two variables: positions, in metres from the feed, and channel, complex, positions × antennas"
    named = [name for name in arrays if position_column([name]) == 0]
    if not named or any(arrays[name].size > 1 for name in named):
        arrays = {name: array for name, array in arrays.items() if array.size > 1}  # such as the frequency
    if len(arrays) == 1 and (table := next(iter(arrays.values()))).ndim == 2 and min(table.shape) > 1:
        kinds = [np.iscomplexobj(table)] * table.shape[1]
        return _from_sheet(Sheet([], table.astype(complex), list(range(1, len(table) + 1)), kinds), path, "row")
    vectors = [name for name, array in arrays.items() if array.squeeze().ndim < 2 and not np.iscomplexobj(array)]
    places = [name for name in named if name in vectors] or [name for name in vectors if not _part(name)]
    if len(places) != 1:
        raise ScenarioError(f"cannot tell which holds the positions among {listing}; {mend}")
    x = arrays[places[0]].ravel()
    fitting = {name: array for name, array in arrays.items() if name != places[0] and len(x) in array.shape}
    halves = {part[0]: array for name, array in fitting.items() if (part := _part(name))}
    chosen = [array for name, array in fitting.items() if name.lower() in _CHANNEL_NAMES]
    chosen = chosen or [array for array in fitting.values() if np.iscomplexobj(array)]
    if not chosen and len(halves) == len(fitting) == 2 and halves[0].shape == halves[1].shape:
        chosen = [halves[0] + 1j * halves[1]]
    if len(chosen) != 1:
        raise ScenarioError(f"cannot tell which holds a coefficient for each position among {listing}; {mend}")
    if not np.iscomplexobj(chosen[0]):
        _warn(path, "holds real coefficients only, read as one column an antenna; save complex ones")
    return ChannelTable(x * metres_per_unit(places[0]), chosen[0].squeeze() if chosen[0].ndim > 2 else chosen[0])
