"""Results as CSV: one row a point, and then columns that say where the rows came from."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pinchwave._types import Floats, Ints
from pinchwave._version import RESULTS_FORMAT
from pinchwave.scenario import ScenarioError
from pinchwave.scenario.errors import check_format
from pinchwave.study.axes import holds_words, names_a_parameter
from pinchwave.study.variables import VARIABLES, variable_named

from .cells import (
    MEASURED,
    NOTES,
    OWN_ENTRY,
    PARAMETER,
    decimal_marks,
    names_in,
    own_cells,
    read_cells,
    read_seed,
    swept_keys,
    to_numbers,
)
from .grid import grid_of

_FORMULA = re.compile(r"^(?=[=+\-@\t\r'])")  # a spreadsheet would run these; a quote before them keeps them text
_CELLS = 500_000  # written at a time, which bounds the memory
_SPREADSHEET_DIGITS = 15  # the most that Excel and LibreOffice save
_GLANCE_ROWS = 100  # enough to get past blank rows


def write_csv(results: xr.Dataset, path: Path) -> None:
    """Write a block of rows at a time."""
    rate, numbered = results["rate"], not _in_default_order(results)
    named = "value" in results and "objective" not in results.dims
    own = {"objective": _FORMULA.sub("'", results.attrs.get("objective", "value"))} if named else {}
    plain = all(str(name).isascii() for name in [*results["method"].values, *own.values()])  # else Excel needs a BOM
    results = results.assign_coords(method=[_FORMULA.sub("'", str(name)) for name in results["method"].values])
    step = max(_CELLS // (10 + sum(array.size for array in results.values()) // max(rate.size, 1)), 1)
    with path.open("w", encoding="utf-8" if plain else "utf-8-sig", newline="") as file:
        for start in range(0, rate.size, step):
            flat = np.arange(start, min(start + step, rate.size))
            columns = _columns(results, flat)
            if numbered:
                columns["row"] = flat
            frame = pd.DataFrame(columns | own | {name: results.attrs[name] for name in NOTES})
            frame.to_csv(file, index=False, header=not start, lineterminator="\n")


def _columns(results: xr.Dataset, rows: Ints) -> dict[str, Any]:
    """The labels and the values of the points with these indices in the flattened grid."""
    index = dict(zip(results["rate"].dims, np.unravel_index(rows, results["rate"].shape), strict=True))
    columns = {PARAMETER * names_a_parameter(str(dim)) + str(dim): results[dim].values[at] for dim, at in index.items()}
    for name, variable in VARIABLES.items():
        if name in results:
            values = results[name].values[tuple(index[dim] for dim in results[name].dims if dim in index)]
            if variable.last:
                columns |= {f"{variable.column}_{n}": entry for n, entry in enumerate(values.T)}
            else:
                columns[name] = values.astype(int) if values.dtype == bool else values
    for name in filter(OWN_ENTRY.fullmatch, map(str, results)):
        values = results[name].transpose(*index, ...).values[tuple(index.values())]
        for column, (entry, part) in _own_columns(name, values.shape[1:], values.dtype.kind == "c").items():
            columns[column] = part(values[:, *entry])
    return columns


def _own_columns(name: str, shape: tuple[int, ...], is_complex: bool) -> dict[str, Any]:
    """The columns of an Objective's variable or constraint, each with its entry's index and the part that it holds."""
    parts = {".re": np.real, ".im": np.imag} if is_complex else {"": np.real}
    return {name + "".join(f"[{n}]" for n in at) + end: (at, parts[end]) for at in np.ndindex(shape) for end in parts}


def _in_default_order(results: xr.Dataset) -> bool:
    """Whether methods and swept values are in the order that reading gives to sorted rows."""
    labels = (results[dim].values.tolist() for dim in results["rate"].dims if dim != "drop")
    return all(values == sorted(values) for values in labels)


def read_csv(path: Path, glance: bool) -> xr.Dataset:
    """Read the file back, also after a spreadsheet has sorted or saved it. A `glance` reads only the study's name."""
    cells = own_cells(read_cells(path, _GLANCE_ROWS if glance else None))
    notes = _notes(cells)
    if glance:
        return xr.Dataset({"rate": np.nan}, attrs=notes)
    keys, measured = (
        swept_keys(cells),
        [name for name in cells if MEASURED.fullmatch(name) or OWN_ENTRY.fullmatch(name)],
    )
    frame = _values(cells, keys, measured, path)
    if "objective" in cells and "objective" not in keys and "value" in cells:
        notes["objective"] = names_in(cells["objective"].head(1), path).iloc[0]
    if "seed" in notes:
        notes["seed"] = read_seed(notes["seed"], decimal_marks(cells[measured].head(_GLANCE_ROWS)))
    dims = ["method", *keys, "drop"]
    written = pd.to_numeric(cells["row"], errors="coerce") if "row" in cells else None
    main = "value" if "value" in cells else "rate"
    coordinates, order = grid_of(frame[dims], written, _is_untouched(cells[main], frame[dims], frame[main]))
    shape = tuple(map(len, coordinates.values()))
    arrays = {name: frame[name].to_numpy()[order].reshape(shape) for name in measured}
    if "feasible" in arrays:
        arrays["feasible"] = arrays["feasible"] == 1
    attrs = {name: note for name, note in notes.items() if note is not None}
    results = xr.Dataset(_variables(arrays, dims) | _own_variables(arrays, dims), coordinates, attrs)
    return results.rename({key: key.removeprefix(PARAMETER) for key in keys if key.startswith(PARAMETER)})


def _notes(cells: pd.DataFrame) -> dict[str, Any]:
    """Where the rows came from, which must be one study in a format that is read."""
    notes: dict[str, Any] = {"format": "1"} | {name: cells[name].iloc[0] for name in NOTES if name in cells}
    notes["format"] = re.sub("[.,]0+$", "", notes["format"])
    check_format(notes["format"], RESULTS_FORMAT)
    notes["format"] = int(notes["format"])
    if "study_id" in cells and cells["study_id"].nunique() > 1:
        raise ScenarioError("mixes the rows of several studies, or is cut short; keep one study a file")
    return notes


def _values(cells: pd.DataFrame, keys: list[str], measured: list[str], path: Path) -> pd.DataFrame:
    """The labels and the measured values, as numbers or names."""
    words = {key: cells[key].str.lower() for key in keys if holds_words(key)}
    if "feasible" in cells:
        cells = cells.assign(feasible=_ones_and_zeros(cells["feasible"]))
    if "snr_db" in cells:  # a spreadsheet takes a blocked user's -inf for a formula, and shows an error
        blocked = cells["rate"].str.fullmatch("0[.,]?0*") & cells["snr_db"].str.match("#|=-inf")
        cells = cells.assign(snr_db=cells["snr_db"].mask(blocked, "-inf"))
    frame = to_numbers(cells[[*(key for key in keys if key not in words), "drop", *measured]])
    return pd.concat([frame, pd.DataFrame({"method": names_in(cells["method"], path), **words})], axis=1)


def _ones_and_zeros(cells: pd.Series) -> pd.Series:
    """The column `feasible`, which a spreadsheet or a script may have turned into TRUE and FALSE."""
    cells = cells.str.lower().replace({"true": "1", "false": "0"})
    if (bad := ~cells.str.fullmatch("[01]([.,]0*)?")).any():
        raise ScenarioError(f"line {bad.idxmax()}, column feasible: is neither 1 nor 0; restore that cell")
    return cells.str[0]


def _is_untouched(rate_cells: pd.Series, labels: pd.DataFrame, rates: pd.Series) -> bool:
    """Whether nothing suggests that the rows were sorted, if they are still nested as written.

    A spreadsheet would have cut the digits. A script keeps them, so the rows must not be in the order of the rate
    either, nor in that of the only label that varies.
    """
    varying = [labels[dim] for dim in labels if labels[dim].nunique() > 1]
    columns = [rates, *varying] if len(varying) == 1 else [rates]
    if any(column.is_monotonic_increasing or column.is_monotonic_decreasing for column in columns):
        return False
    return bool(rate_cells.str.lstrip("0.,").str.count(r"\d").max() > _SPREADSHEET_DIGITS)


def _variables(arrays: dict[str, Floats], dims: list[str]) -> dict[str, Any]:
    """One array a column as a Dataset's variables. The bound is the same for all methods."""
    variables: dict[str, Any] = {
        name: (dims[1:], array[0]) if VARIABLES[name].of_bound else (dims, array)
        for name, array in arrays.items()
        if name in VARIABLES
    }
    for name, stem, last in ((v.name, v.column, v.last) for v in VARIABLES.values() if v.last):
        parts = [f"{stem}_{n}" for n in range(sum(column.startswith(stem) for column in arrays))]
        if missing := [part for part in parts if part not in arrays]:
            raise ScenarioError(f"lacks the column {missing[0]}; restore it, or remove all {stem} columns")
        if parts:
            variables[name] = ((*dims, *last), np.stack([arrays[part] for part in parts], axis=-1))
    return variables


def _own_variables(arrays: dict[str, Floats], dims: list[str]) -> dict[str, Any]:
    """An Objective's variables and constraints, whose shapes the names of their columns tell."""
    found, variables = [match for match in map(OWN_ENTRY.fullmatch, arrays) if match], {}
    for name in dict.fromkeys(match[1] for match in found):
        own = [match for match in found if match[1] == name]
        indices = [map(int, re.findall(r"\d+", match[2])) for match in own]
        shape, is_complex = tuple(1 + max(axis) for axis in zip(*indices, strict=False)), any(m[3] for m in own)
        columns = _own_columns(name, tuple(min(size, len(own) + 1) for size in shape), is_complex)
        if odd := sorted(columns.keys() ^ {match[0] for match in own}):
            raise ScenarioError(f"has lost or gained the column {odd[0]}; undo that, or remove all {name} columns")
        values = np.stack([arrays[column] for column in columns], axis=-1).view(complex if is_complex else float)
        variables[name] = (*dims, *variable_named(name, len(shape)).last), values.reshape(values.shape[:-1] + shape)
    return variables
