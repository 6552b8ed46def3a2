"""Channel tables in files: the choice of a reader, and the reading of delimited text."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np

from pinchwave._files import StrPath
from pinchwave._types import Complexes, Floats
from pinchwave.formats.text import naming, read_text, tell, warn
from pinchwave.scenario import ChannelTable, ScenarioError
from pinchwave.scenario.constants import SPEED_OF_LIGHT
from pinchwave.scenario.units import hertz

from .arrays import channel_arrays
from .channel_columns import Coefficients, coefficients, role
from .labels import ROW_NUMBERS, names_position, position_column, stated_unit
from .polar import looks_polar
from .sheet import Sheet, read_sheet
from .touchstone_folder import read_folder
from .vocabulary import FREQUENCY, kind_named, known_words, length_name, metres_per, part_named, typed_unit, words
from .workspace import read_arrays

_OPTION = r"(?:[kmgt]?hz|[syzgh]|db|ma|ri|r(?:[ \t]*[-+.\d][-+.\dej]*)+)"
_TOUCHSTONE = re.compile(
    rf"^[ \t]*(?:#[ \t]*(?:{_OPTION}(?![^\s!])[ \t]*){{1,6}}(?:!.*)?$|\[(?:number of ports|network data)\])"
    r"|^!.*\n#[ \t]*$",  # an option line that keeps every default
    re.IGNORECASE | re.MULTILINE,
)
_ROLES = "choosing from position, re, im, complex, mag, db, loss_db, deg, rad and skip"
_UNITS = 'choosing from m, cm, mm, in, a length such as "2.5 mm", and "lambda" for free-space wavelengths'
_OTHER_COLUMNS = ("h", "complex")  # what `columns` may call a column that holds a whole coefficient
_NOT_LINEAR = re.compile(r"db\w*|de[cz]ibels?|log\w*|squared?|power")
_HIGHEST = 1e5  # a first column that never falls below this is in hertz, since no guide is so long even in millimetres


def load_channel(
    path: StrPath,
    *,
    unit: str | None = None,
    columns: Sequence[str] | None = None,
    variable: str | Sequence[str] | None = None,
    positions: Mapping[str, float | str] | None = None,
    frequency: float | str | None = None,
) -> ChannelTable:
    """Read a channel table from delimited text, NumPy `.npz`, MATLAB `.mat`, or a folder of Touchstone files.

    The keywords state what the file leaves open.

    Args:
        path: The file or the folder.
        unit: That of the positions, such as "cm".
        columns: What each column of a text table holds: "position", "re", "im", "complex", "mag", "db", "loss_db",
            "deg", "rad" or "skip". For Touchstone files, the S-parameter of each antenna.
        variable: The name of the coefficients in a `.mat` or `.npz`, or those of the positions and the coefficients.
        positions: The Touchstone files to read and the position of each, as in `{"a.s2p": "12.5 mm"}`, where their
            names do not give it.
        frequency: The carrier in hertz, which a Touchstone folder and the unit "lambda" need.

    Returns:
        A table with positions (N,) in metres from the feed, and linear coefficients (N, antennas).

    Examples:
        >>> import tempfile
        >>> from pathlib import Path
        >>> import pinchwave as pw
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = Path(folder, "h.csv").write_text("50,-60,0\\n100,-40,0")
        ...     table = pw.load_channel(Path(folder, "h.csv"), unit="cm", columns=["position", "db", "deg"])
        >>> table.positions.tolist(), table.coefficients.real.tolist()
        ([0.5, 1.0], [[0.001], [0.01]])
    """
    path = Path(path)
    with naming(path):
        _check_keywords(unit, columns, variable, positions)
        if not path.is_dir() and path.exists():
            _refuse("positions", positions, "a single file, which holds its own")
        names = None if columns is None else list(columns)
        if path.is_dir():
            _refuse("variable", variable, "a folder of Touchstone files")
            carrier = _carrier(frequency, "a folder of Touchstone files")
            table, how = _from_arrays(*read_folder(path, carrier, unit, names, positions))
        elif (variables := read_arrays(path)) is not None:
            _refuse("columns", columns, "a MATLAB or NumPy file, whose arrays go by variable")
            table, how = _from_arrays(*channel_arrays(path, variables, variable, unit))
        else:
            _refuse("variable", variable, "a text table, whose parts go by columns")
            table, how = _from_text(path, _text_unit(unit, frequency), names)
    tell(path, f"{table._summary()}; {how}")
    return table


def _check_keywords(unit: object, columns: object, variable: object, positions: object) -> None:
    def are_names(value: object) -> bool:
        return isinstance(value, list | tuple) and bool(value) and all(isinstance(name, str) for name in value)

    if unit is not None and not isinstance(unit, str):
        raise ScenarioError(f'{unit!r:.60} is not text; write it like "cm"', "unit")
    if columns is not None and not are_names(columns):
        raise ScenarioError(
            f'{columns!r:.60} is not a list of names; write it like ["position", "re", "im"]', "columns"
        )
    if variable is not None and not isinstance(variable, str) and not are_names(variable):
        raise ScenarioError(f'{variable!r:.60} is not a name; write it like "H" or ["x", "H"]', "variable")
    if positions is not None and not (isinstance(positions, Mapping) and positions):
        raise ScenarioError('must give each file its position; write it like { "a.s2p" = "12.5 mm" }', "positions")


def _refuse(key: str, value: object, kind: str) -> None:
    if value is not None:
        raise ScenarioError(f"does not apply to {kind}; remove it", key)


def _carrier(frequency: float | str | None, need: str) -> float:
    try:
        if frequency is None or not hertz(frequency) > 0:
            raise ValueError(f'{need} needs the carrier; give it, as in frequency = "28 GHz"')
        return hertz(frequency)
    except ValueError as error:
        raise ScenarioError(str(error), "frequency") from None


def _text_unit(unit: str | None, frequency: float | str | None) -> float | None:
    """The metres in a text table's stated unit, which may be the wavelength."""
    if unit is None:
        return None
    if (known := typed_unit(unit)) and known.kind == "wavelength":
        return SPEED_OF_LIGHT / _carrier(frequency, "a unit of wavelengths")
    try:
        return metres_per(unit)
    except ScenarioError:
        mend = 'write m, cm, mm, in, lambda, or a length such as "2.5 mm"'
        raise ScenarioError(f"{unit!r:.60} is unknown; {mend}", "unit") from None


def _from_arrays(positions: Floats, coefficients: Complexes, how: str) -> tuple[ChannelTable, str]:
    table = ChannelTable(positions, coefficients)
    h = table.coefficients
    if looks_polar(h.real, h.imag, named="other columns as real" not in how):
        raise ScenarioError(
            f"the numbers ({how}) look like magnitude and phase, or decibels; save linear complex coefficients, as in"
            ' H = 10.^(dB/20) .* exp(1j*deg*pi/180), and name them with variable = "H"'
        )
    return table, how


def _from_text(path: Path, unit: float | None, columns: list[str] | None) -> tuple[ChannelTable, str]:
    """The table in a text file, and how it was read. A stated `unit` (in metres) or `columns` replace the header's."""
    sheet = _sheet(path)
    width = sheet.values.shape[1]
    with _mended(path, _example(sheet), _ROLES):
        names = _stated_names(sheet, columns) if columns else sheet.header or [""] * width
        place, others = _stated_places(names) if columns else _places(sheet, names)
        if sheet.values[:, place].imag.any() or not others:
            raise ScenarioError("needs a column of real positions and then the coefficients")
    with _mended(path, 'unit = "cm"', _UNITS):
        unit = unit or (stated_unit(names[place]) if columns else None) or _unit_in_file(sheet, place)
    with _mended(path, _example(sheet), _ROLES):
        h = _coefficients(sheet, names, others, stated=bool(columns))
    if h.doubt:
        warn(f"{path}: {h.doubt}")
    with np.errstate(over="ignore"):
        x = sheet.values[:, place].real * (unit or 1.0)
    table = ChannelTable(x, h.values, lambda row: f"line {sheet.lines[row]}")
    passed = len(sheet.text_columns) + width - len(others) - 1
    skipped = f", {passed} other column{'s' * (passed > 1)} passed over" if passed else ""
    return table, f"positions in {length_name(unit)}, {h.how}{skipped}"


def _sheet(path: Path) -> Sheet:
    text = read_text(path, known_words)
    if _TOUCHSTONE.search(text) or re.fullmatch(r"\.[syzgh]\d+p", path.suffix.lower()):
        raise ScenarioError(
            "is a Touchstone file: a frequency sweep at one place, which holds no positions; put one such file for"
            ' each position in a folder, and name that, as in channel = "measurements"'
        )
    sheet = read_sheet(text, 2)
    if sheet.values.shape[1] < 2:
        raise ScenarioError("has one column only; give the positions and then the coefficients")
    return sheet


def _coefficients(sheet: Sheet, names: list[str], columns: list[int], stated: bool) -> Coefficients:
    """The coefficients in `columns`. Unless the scenario has `stated` the names, no remark may speak against them."""
    kinds, own = [sheet.is_complex[n] for n in columns], [names[n] for n in columns]
    h = coefficients(own, sheet.values[:, columns], kinds, stated, position_column(names) is not None)
    if not stated:
        held = {role(name)[0] for name in own}
        for line, text in sheet.remarks:
            if objection := _objection(words(text), not any(kinds) and held == {""}, "bare_mag" in held):
                raise ScenarioError(f"line {line}, {text.strip()!r:.70}, {objection}")
    return h


@contextmanager
def _mended(path: Path, keys: str, choices: str) -> Iterator[None]:
    """Add to a refusal how the scenario can settle the matter."""
    try:
        yield
    except ScenarioError as error:
        if "frequency sweep" in error.cause:
            raise ScenarioError(f"{error}; give one row a position, or a folder of Touchstone files") from None
        stated = f'channel = {{ file = "{path.name}", {keys} }}'
        raise ScenarioError(f"{error}; mend the header, or state what is meant, as in {stated}, {choices}") from None


def _example(sheet: Sheet) -> str:
    """A value of `columns` that fits the table's width and the look of its last two columns."""
    count, (size, angle) = sheet.values.shape[1] - 1, sheet.values[:, -2:].real.T
    pair = ["re", "im"]
    if looks_polar(size[:, None], angle[:, None], named=False):
        pair = ["db" if (size < 0).any() else "mag", "deg" if np.abs(angle).max() > 2 * np.pi else "rad"]
    rest = ["skip"] * (count % 2) + pair * (count // 2)
    if any(sheet.is_complex):
        rest = ["complex" if is_complex else "skip" for is_complex in sheet.is_complex[1:]]
    names = [f'"{name}"' for name in ["position", *rest]]
    return f"columns = [{', '.join(names[:9] + ['…'] * (count > 8))}]"


def _stated_names(sheet: Sheet, columns: list[str]) -> list[str]:
    """The scenario's names for the columns of numbers. It may list the columns of text too."""
    width = sheet.values.shape[1]
    if len(columns) == width + len(sheet.text_columns):
        return [name for n, name in enumerate(columns) if n not in sheet.text_columns]
    if len(columns) != width:
        raise ScenarioError(f"has {width} columns of numbers, but columns lists {len(columns)}")
    return columns


def _stated_places(names: list[str]) -> tuple[int, list[int]]:
    places = [n for n, name in enumerate(names) if names_position(name)]
    if len(places) != 1:
        raise ScenarioError(f"columns must name one position, and names {len(places)}")
    others = [n for n, name in enumerate(names) if n != places[0] and name.lower() not in ("skip", "ignore", "-", "")]
    for n in others:
        if not role(names[n], stated=True)[0] and "".join(words(names[n])[:1]) not in _OTHER_COLUMNS:
            raise ScenarioError(f"{names[n]!r:.60} in columns is unknown")
    return places[0], others


def _places(sheet: Sheet, names: list[str]) -> tuple[int, list[int]]:
    """The position's column and the coefficients'. A leading column of row numbers is neither."""
    named = position_column(names)
    if named is None:
        worded = [n for n, name in enumerate(names) if names_position(name) and not sheet.is_complex[n]]
        named = worded[0] if len(worded) == 1 else None
    leading = np.sort(sheet.values[:, 0].real)
    counts = named is not None and np.array_equal(leading - leading[0], range(len(leading)))
    name = names[0].lower().strip(". ")
    is_index = name in ROW_NUMBERS or (counts and name in ("", "n", "id", "row", "no", "nr", "point"))
    first = int(bool(sheet.header) and named != 0 and is_index and len(names) > 1)
    place = first if named is None else named
    return place, [column for column in range(first, len(names)) if column != place]


def _unit_in_file(sheet: Sheet, place: int) -> float | None:
    unit = sheet.unit(place)
    if unit is None and not (sheet.header and names_position(sheet.header[place])):
        opening = [line for line, text in sheet.remarks if _heads_a_sweep(words(text))]
        if opening or sheet.values[:, place].real.min() > _HIGHEST:
            where = f"by line {opening[0]}" if opening else "by its size"
            raise ScenarioError(f"{where}, the first column holds frequencies, and a frequency sweep has no positions")
    return unit


def _heads_a_sweep(found: list[str]) -> bool:
    """Whether a remark reads like `freq ReS11 ImS11`, and not like `frequency 28 GHz`."""
    return bool(found and FREQUENCY.fullmatch(found[0])) and any(_tells_of_columns(word) for word in found)


def _tells_of_columns(word: str) -> bool:
    return (len(word) > 1 and part_named(word) in ("im", "mag", "phase")) or kind_named(word) in ("db", "deg", "rad")


def _objection(found: list[str], assumed: bool, bare_magnitude: bool) -> str | None:
    """What a remark's words say against parts that are `assumed`, against a bare magnitude, or of a unit such as mV."""
    if assumed and _lists_other_columns(found):
        return "tells of the columns, but is not one name for each"
    parts = {part_named(word) for word in found if len(word) > 1} - {None}
    if parts and any(kind_named(word) == "other" for before, word in pairwise(found) if before in ("in", "en")):
        return "gives the coefficients a unit that is not read"
    if bare_magnitude and "mag" in parts and any(map(_NOT_LINEAR.fullmatch, found)):
        return "may give the magnitude a scale"
    return None


def _lists_other_columns(found: list[str]) -> bool:
    """Whether a remark names columns that are not a real and then an imaginary part."""
    free = [word for before, word in pairwise(["", *found]) if not before.isdecimal()]
    real = next((n for n, word in enumerate(free) if len(word) > 1 and part_named(word) == "re"), None)
    before_real = list(filter(_tells_of_columns, free[:real]))
    return len(before_real) > 1 or (real is not None and "im" in map(part_named, before_real))
