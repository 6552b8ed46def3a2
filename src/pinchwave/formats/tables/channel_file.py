"""Channel tables in files: the choice of a reader."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from pinchwave._files import StrPath
from pinchwave._types import Complexes, Floats
from pinchwave.formats.text import naming, tell
from pinchwave.scenario import ChannelTable, ScenarioError
from pinchwave.scenario.constants import SPEED_OF_LIGHT
from pinchwave.scenario.units import hertz

from .arrays import channel_arrays
from .channel_text import read_channel_text
from .polar import looks_polar
from .touchstone_folder import read_folder
from .vocabulary import kind_named, metres_per
from .workspace import read_arrays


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
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     _ = Path(folder, "h.csv").write_text("50,-60,0\\n100,-40,0")
        ...     table = pw.load_channel(Path(folder, "h.csv"), unit="cm", columns=["position", "db", "deg"])
        >>> table.positions.tolist(), table.coefficients.real.tolist()
        ([0.5, 1.0], [[0.001], [0.01]])
    """
    path = Path(path)
    with naming(path):
        _check_keywords(unit, columns, variable, positions)
        if path.is_dir():
            _refuse("a folder of Touchstone files", variable=variable)
            carrier = _carrier(frequency, "a folder of Touchstone files")
            table, how = _from_arrays(*read_folder(path, carrier, unit, columns, positions))
        elif (variables := read_arrays(path)) is not None:
            _refuse("a MATLAB or NumPy file, whose arrays go by variable", positions=positions, columns=columns)
            table, how = _from_arrays(*channel_arrays(path, variables, variable, unit))
        else:
            _refuse("a text table, whose parts go by columns", positions=positions, variable=variable)
            table, how = read_channel_text(path, _text_unit(unit, frequency), columns)
    tell(path, f"{table._summary()}; {how}")
    return table


def _check_keywords(unit: object, columns: object, variable: object, positions: object) -> None:
    def are_names(value: object) -> bool:
        return isinstance(value, list | tuple) and bool(value) and all(isinstance(name, str) for name in value)

    if unit is not None and not isinstance(unit, str):
        raise ScenarioError(f'{unit!r:.60} is not text; write it like "cm"', "unit")
    if columns is not None and not are_names(columns):
        raise ScenarioError(f'{columns!r:.60} is not a list of names, like ["position", "re", "im"]', "columns")
    if variable is not None and not isinstance(variable, str) and not are_names(variable):
        raise ScenarioError(f'{variable!r:.60} is not a name; write it like "H" or ["x", "H"]', "variable")
    if positions is not None and not (isinstance(positions, Mapping) and positions):
        raise ScenarioError('must give each file its position; write it like { "a.s2p" = "12.5 mm" }', "positions")


def _refuse(kind: str, **keywords: object) -> None:
    for key, value in keywords.items():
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
    if kind_named(unit) == "wavelength":
        return SPEED_OF_LIGHT / _carrier(frequency, "a unit of wavelengths")
    try:
        return metres_per(unit)
    except ScenarioError:
        mend = 'write m, cm, mm, in, lambda, or a length such as "2.5 mm"'
        raise ScenarioError(f"{unit!r:.60} is unknown; {mend}", "unit") from None


def _from_arrays(positions: Floats, coefficients: Complexes, how: str) -> tuple[ChannelTable, str]:
    table = ChannelTable(positions, coefficients)
    h = table.coefficients
    if looks_polar(h.real, h.imag, named=True):
        raise ScenarioError(
            f"the numbers ({how}) look like magnitude and phase, or decibels; save linear complex coefficients, as in"
            ' H = 10.^(dB/20) .* exp(1j*deg*pi/180), and name them with variable = "H"'
        )
    return table, how
