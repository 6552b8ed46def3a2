"""Placements in files: a saved result, a JSON list, or a row or column of numbers."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pinchwave._files import atomic
from pinchwave._version import FORMAT, __version__
from pinchwave.scenario import ScenarioError
from pinchwave.scenario.errors import check_format

from .syntax import parse_json
from .tables.delimited import read_cells
from .tables.labels import is_position, names_position
from .tables.sheet import Numbers, to_sheet
from .tables.vocabulary import ROW_NUMBERS, UNIT, Unit, known_words, length_names, speaks_of, unit_named
from .text import appending, naming, read_text, tell


def result_json(fields: Mapping[str, Any]) -> str:
    """Strict JSON that carries its format version."""
    return json.dumps({"format": FORMAT, "version": __version__, **fields}, allow_nan=False)


def save_result(fields: Mapping[str, Any], path: Path) -> None:
    """Write a result's fields as JSON."""
    with atomic(path) as scratch:
        scratch.write_text(result_json(fields) + "\n", encoding="utf-8")


def load_positions(path: Path, pinches: int | None = None) -> Any:
    """The positions in a file, in metres. The number of `pinches`, if known, settles what the text leaves open."""
    with naming(path):
        text = read_text(path, known_words)
        if not text.lstrip().startswith(("{", "[")):
            return _from_sheet(path, text, pinches)
        content = parse_json(text)
        if not isinstance(content, Mapping):
            return content
        check_format(content.get("format", FORMAT))
        if "positions" not in content:
            raise ScenarioError("is missing; give a list of metres from the feed", "positions")
        for key, unit in content.items():
            if speaks_of(UNIT, key) and unit_named(str(unit)) != Unit("length"):
                raise ScenarioError(f"{unit!r:.40} is not read; give metres from the feed, and remove this key", key)
        return content["positions"]


def load_details(path: Path) -> dict[str, Any]:
    """What a saved result says of each pinch beside its position: `amplitudes`, `waveguide` and `slot`."""
    with naming(path):
        text = read_text(path, known_words)
        content = parse_json(text) if text.lstrip().startswith("{") else {}
        return {key: content[key] for key in ("amplitudes", "waveguide", "slot") if content.get(key) is not None}


def _from_sheet(path: Path, text: str, pinches: int | None) -> list[float]:
    sheet = to_sheet(read_cells(re.sub(r"(?m)^(\w+) =$", r"\1", text), 1))  # MATLAB shows `x =` above the numbers
    if not sheet.columns or any(column.is_complex for column in sheet.columns):
        raise ScenarioError(f"holds {'complex' if sheet.columns else 'no'} numbers; give metres from the feed")
    columns = _row(sheet.columns) if len(sheet.lines) == 1 else [_column(sheet.columns)]
    with appending("give metres from the feed, or a unit in the header, as in `x (cm)`"):
        metres, units = sheet.in_metres(columns)
    x, how = metres.ravel().tolist(), f"in {length_names(units)}"
    if [column.name for column in sheet.columns] == [""] and _opens_with_label(text.split(), pinches):
        x, how = x[1:], f"{how}, below pandas' label 0"
    tell(path, f"{len(x)} position{'s' * (len(x) > 1)} from {min(x):g} to {max(x):g} m; {how}")
    return list(x)


def _candidates(columns: list[Numbers]) -> tuple[list[Numbers], list[Numbers]]:
    """The columns that do not only number the rows, and those of them that are named as positions."""
    others = [column for column in columns if len(columns) == 1 or column.name.lower() not in ROW_NUMBERS]
    return others, [c for c in others if is_position(c.name)] or [c for c in others if names_position(c.name)]


def _row(columns: list[Numbers]) -> list[Numbers]:
    """The positions in a single row. One name above them speaks for all."""
    others, named = _candidates(columns)
    if named and all(column.name for column in columns if column.place >= named[0].place):
        return named
    if others and not any(column.name for column in others[1:]):
        return [column._replace(name=others[0].name) for column in others]
    return others or [_column(columns)]


def _column(columns: list[Numbers]) -> Numbers:
    """The one column of positions."""
    others, named = _candidates(columns)
    name, values = columns[0].name, columns[0].values
    if len(others) != 1 and len(named) != 1:
        cause = f"has {len(values)} rows of {len(columns)} numbers"
        raise ScenarioError(f"{cause}; give one row or column, or name one column `position`")
    counts = values.tolist() in (list(range(len(values))), list(range(1, len(values) + 1)))
    if len(columns) == 1 and counts and name.lower() in ("pinch", "index", "idx", "n", "id"):
        raise ScenarioError(f"column {name!r} only numbers the rows; add a column `position`, or name this one so")
    return (named or others)[0]


def _opens_with_label(cells: list[str], pinches: int | None) -> bool:
    """Whether a single column begins with the 0 that pandas writes for a missing name. What is in doubt is refused."""
    if len(cells) == 1 and re.fullmatch(r"\d+,[1-9]\d{0,2}", cells[0]) and pinches != 1:
        two, one = cells[0].replace(",", " "), cells[0].replace(",", ".")
        raise ScenarioError(f"{cells[0]} may be one position or two; write {one} or {two}")
    if len(cells) < 2 or cells[0].strip('"') != "0" or all(cell.isdecimal() for cell in cells):
        return False
    if pinches is None:
        cause = "line 1, `0`, may be a pinch at the feed or pandas' label for the column"
        raise ScenarioError(f"{cause}; write 0.0 for a pinch, or `position` for a label")
    return pinches == len(cells) - 1
