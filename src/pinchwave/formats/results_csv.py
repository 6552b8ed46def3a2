"""Results as CSV: one row a point, and then columns that say where the rows came from."""

import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from pinchwave.scenario import ScenarioError
from pinchwave.study.axes import DIMENSIONS

from .positions import check_format
from .text import read_text

_NOTES = ("seed", "version", "format", "study_id")
_SPREAD = {"user_rates": ("user_rate", "user"), "positions": ("position", "pinch")}  # one column an entry
_FORMULA = re.compile(r"^(?=[=+\-@\t\r'])")  # a spreadsheet would run these; a quote before them keeps them text
_CELLS = 500_000


def write_csv(results: xr.Dataset, path: Path) -> None:
    """Write a block of rows at a time."""
    rate = results["rate"]
    results = results.assign_coords(method=[_FORMULA.sub("'", str(name)) for name in results["method"].values])
    step = max(_CELLS // (10 + results.sizes.get("pinch", 0)), 1)
    with path.open("w", encoding="utf-8", newline="") as file:
        for start in range(0, rate.size, step):
            flat = np.arange(start, min(start + step, rate.size))
            index = dict(zip(rate.dims, np.unravel_index(flat, rate.shape), strict=True))
            columns = {str(dim): results[dim].values[at] for dim, at in index.items()}
            for name in "snr_db", "rate", "bound_snr_db", "bound_rate", *_SPREAD:
                if name in results:
                    values = results[name].values[tuple(index[dim] for dim in results[name].dims if dim in index)]
                    spread = name in _SPREAD
                    columns |= (
                        {f"{_SPREAD[name][0]}_{n}": v for n, v in enumerate(values.T)} if spread else {name: values}
                    )
            frame = pd.DataFrame(columns | {name: results.attrs[name] for name in _NOTES})
            frame.to_csv(file, index=False, header=not start, lineterminator="\n")


def read_csv(path: Path, glance: bool) -> xr.Dataset:
    """Read the file back, also after a spreadsheet has sorted or saved it. A `glance` reads one row."""
    lines = read_text(path).split("\n")
    top = next(n for n, line in enumerate(lines) if "method" in line.lower() and "drop" in line.lower())
    separator = max(",;\t", key=lines[top].count)
    frame = pd.read_csv(
        io.StringIO("\n".join(lines[top : top + 2 if glance else None])),
        sep=separator,
        dtype=str,
        keep_default_na=False,
        index_col=False,
        skipinitialspace=True,
    )
    frame = frame.rename(columns=lambda name: name.strip().lower()).apply(lambda column: column.str.strip())
    frame = frame.loc[(frame != "").any(axis=1), ~frame.columns.str.startswith("unnamed")]
    check_format(frame["format"].iloc[0])
    if frame["study_id"].nunique() > 1:
        raise ScenarioError("mixes the rows of several studies, or is cut short; keep one study a file")
    notes = {name: frame.pop(name).iloc[0] for name in _NOTES}
    names = frame.pop("method").str.removeprefix("'")
    dims = ["method", *(name for name in frame.columns if name.endswith(DIMENSIONS)), "drop"]
    ours = [name for name in frame.columns if re.fullmatch(r"(bound_)?(snr_db|rate)|(user_rate|position)_\d+", name)]
    try:
        frame = frame[dims[1:] + ours].apply(lambda cells: cells.str.replace(",", ".").replace("", "nan").astype(float))
    except ValueError as error:
        raise ScenarioError(f"{error}; restore that cell") from None
    frame = frame.assign(method=names).astype({dim: int for dim in dims if re.search("^drop$|pinches|count", dim)})
    results = (
        frame.set_index(dims).to_xarray().reindex({dim: frame[dim].drop_duplicates().tolist() for dim in dims[:-1]})
    )
    if results["rate"].size != len(frame):
        raise ScenarioError("lacks the rows of some points; use the whole file")
    for name, (stem, dim) in _SPREAD.items():
        if parts := [column for column in frame.columns if re.fullmatch(rf"{stem}_\d+", column)]:
            results = results.drop_vars(parts).assign({name: ((*dims, dim), np.stack([results[p] for p in parts], -1))})
    for name in {"bound_snr_db", "bound_rate"}.intersection(frame.columns):
        results[name] = results[name].isel({"method": 0}, drop=True)
    results = results.sortby("drop").assign_coords(method=results["method"].values.astype(str))
    return xr.Dataset(
        results.data_vars,
        attrs=notes | {"seed": int(notes["seed"].split(".")[0]), "format": int(float(notes["format"]))},
    )
