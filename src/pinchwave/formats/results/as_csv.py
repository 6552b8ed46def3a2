"""Results as CSV: one row a point, and then columns that say where the rows came from."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pinchwave._types import Floats, Ints
from pinchwave.scenario import ScenarioError
from pinchwave.study.axes import holds_words, names_a_parameter
from pinchwave.study.variables import VARIABLES, variable_named

from . import sheet
from .sheet import NOTES, PARAMETER, WHOLE, variable_in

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
    own = [name for name in map(str, results) if name not in VARIABLES and variable_in(name) == name]
    for name in [*(name for name in VARIABLES if name in results), *own]:
        dims = [dim for dim in index if dim in results[name].dims]
        values = results[name].transpose(*dims, ...).values[tuple(index[dim] for dim in dims)]
        entries, is_complex = values.reshape(len(rows), -1), values.dtype.kind == "c"
        if is_complex:
            entries = np.ascontiguousarray(entries, complex).view(float)
        entries = entries.astype(int) if values.dtype == bool else entries
        columns |= zip(_column_names(name, values.shape[1:], is_complex), entries.T, strict=True)
    return columns


def _column_names(name: str, shape: tuple[int, ...], is_complex: bool) -> list[str]:
    """The columns of a variable whose entries have this shape at each point."""
    if stem := variable_named(name).column:
        return [f"{stem}_{n}" for n in range(math.prod(shape))]
    parts = (".re", ".im") if is_complex else ("",)
    return [name + "".join(f"[{n}]" for n in at) + part for at in np.ndindex(shape) for part in parts]


def _in_default_order(results: xr.Dataset) -> bool:
    """Whether methods and swept values are in the order that reading gives to sorted rows."""
    labels = (results[dim].values.tolist() for dim in results["rate"].dims if dim != "drop")
    return all(values == sorted(values) for values in labels)


def read_csv(path: Path, glance: bool) -> xr.Dataset:
    """Read the file back, also after a spreadsheet has sorted or saved it. A `glance` reads only the study's name."""
    cells = sheet.own_cells(sheet.read_cells(path, _GLANCE_ROWS if glance else None))
    notes = sheet.notes_in(cells)
    if glance:
        return xr.Dataset({"rate": np.nan}, attrs=notes)
    keys, measured = sheet.swept_keys(cells), list(filter(variable_in, cells))
    frame = sheet.values_in(cells, keys, measured, path)
    if "objective" in cells and "objective" not in keys and "value" in cells:
        notes["objective"] = sheet.names_in(cells["objective"].head(1), path).iloc[0]
    if "seed" in notes:
        notes["seed"] = sheet.read_seed(notes["seed"], cells[measured].head(_GLANCE_ROWS))
    dims = ["method", *keys, "drop"]
    written = pd.to_numeric(cells["row"], errors="coerce") if "row" in cells else None
    main = "value" if "value" in cells else "rate"
    coordinates, order = _grid(frame[dims], written, _is_untouched(cells[main], frame[dims], frame[main]))
    columns: dict[Any, dict[str, Floats]] = {}  # by variable
    for column in measured:
        values = frame[column].to_numpy()[order].reshape(tuple(map(len, coordinates.values())))
        columns.setdefault(variable_in(column), {})[column] = values
    variables = {name: _variable(name, own, dims) for name, own in columns.items()}
    results = xr.Dataset(variables, coordinates, {name: note for name, note in notes.items() if note is not None})
    return results.rename({key: key.removeprefix(PARAMETER) for key in keys if key.startswith(PARAMETER)})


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


def _variable(name: str, columns: dict[str, Floats], dims: list[str]) -> tuple[list[str], Any]:
    """A variable's dimensions and values, from its columns, whose names tell the shape of its entries."""
    indices = [map(int, re.findall(r"\d+", column.removeprefix(name))) for column in columns]
    shape = tuple(min(max(axis), len(columns)) + 1 for axis in zip(*indices, strict=False))
    variable, is_complex = variable_named(name, len(shape)), any(column.endswith((".re", ".im")) for column in columns)
    expected = _column_names(name, shape, is_complex)
    if odd := sorted(columns.keys() ^ expected):
        fault, mend = ("has gained", "rename") if odd[0] in columns else ("lacks", "restore")
        raise ScenarioError(f"{fault} the column {odd[0]}; {mend} it, or remove all {variable.column or name} columns")
    values = np.stack([columns[column] for column in expected], axis=-1).view(complex if is_complex else float)
    values = values.reshape(values.shape[:-1] + shape)
    if variable.of_bound:  # the same for all methods
        return dims[1:], values[0]
    return [*dims, *variable.last], values == 1 if name == "feasible" else values


def _grid(labels: pd.DataFrame, written: pd.Series | None, untouched: bool) -> tuple[dict[str, Any], Ints]:
    """The coordinates of each dimension, and the order of the rows that fills that grid.

    `labels` has a column for each dimension, from method to drop. `written` is each row's number when it was written,
    if the file has it. Without it, values rise, except where the file's order cannot have come from sorting a column,
    or the file is `untouched` by any spreadsheet.
    """
    labels = _checked(labels)
    restored = written is not None and written.is_unique and not written.hasnans
    first_seen = labels.iloc[np.argsort(np.asarray(written))] if restored else labels
    coordinates = {dim: np.array(first_seen[dim].unique().tolist()) for dim in labels}
    if len(labels) != math.prod(map(len, coordinates.values())):
        cause = f"lacks the rows of some points{_rarest(labels)}"
        raise ScenarioError(f"{cause}; use the whole file, and undo edits to labels")
    kept = list(labels)[:-1] if restored else _not_from_sorting(labels, coordinates, untouched)
    coordinates = {dim: values if dim in kept else np.sort(values) for dim, values in coordinates.items()}
    return coordinates, np.argsort(_places(labels, coordinates))


def _checked(labels: pd.DataFrame) -> pd.DataFrame:
    whole = [dim for dim in labels if WHOLE.fullmatch(dim)]
    for dim, values in labels.items():
        bad = values == "" if dim == "method" or holds_words(str(dim)) else ~np.isfinite(values)
        if dim in whole:
            bad |= (values != values.round()) | (values.abs() > 2**53)
        if bad.any():
            raise ScenarioError(f"line {bad.idxmax()} has no valid {dim}; restore that cell")
    if (twice := labels.duplicated()).any():
        cause = f"line {twice.idxmax()} repeats the {', '.join(labels)} of an earlier line"
        raise ScenarioError(f"{cause}; remove the copy, or restore the swept key or name that was removed or rounded")
    return labels.astype(dict.fromkeys(whole, int))


def _rarest(labels: pd.DataFrame) -> str:
    """A remark on the label that has the fewest rows for its dimension, which a typing error would leave."""
    counts = [labels[dim].value_counts() for dim in labels]
    uneven = min(counts, key=lambda count: count.min() / count.max())
    if uneven.min() == uneven.max():
        return ""
    return f" ({uneven.index.name} {uneven.idxmin()} has {uneven.min()} rows, and {uneven.idxmax()} has {uneven.max()})"


def _places(labels: pd.DataFrame, coordinates: dict[str, Any]) -> Ints:
    """Each row's index in the flattened grid."""
    indices = [pd.Index(values).get_indexer(labels[dim]) for dim, values in coordinates.items()]
    return np.asarray(np.ravel_multi_index(indices, tuple(map(len, coordinates.values()))))


def _not_from_sorting(labels: pd.DataFrame, coordinates: dict[str, Any], untouched: bool) -> list[str]:
    """The dimensions whose order in the file is the study's own.

    Rows that are still nested as they were written keep their order, but a sort by the outermost key, or by the rate
    of a single drop, leaves them so too.
    """
    if not np.array_equal(_places(labels, coordinates), np.arange(len(labels))):
        return []
    if untouched:
        return list(labels)[:-1]
    varying = [dim for dim, values in coordinates.items() if len(values) > 1]
    return ["method", *(varying[1:-1] if "drop" in varying else [])]
