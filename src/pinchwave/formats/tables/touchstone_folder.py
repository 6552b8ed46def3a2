"""A channel table from a folder of Touchstone files, one a position."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.scenario import ChannelTable, ScenarioError

from .carrier import Reading, at_carrier, check_delays
from .file_positions import positions_from_names, stated_positions
from .touchstone import read_touchstone

_SUFFIX = re.compile(r"\.(s\d{1,3}p|ts)", re.IGNORECASE)
_PARAMETER = re.compile(r"S(?:([1-9])([1-9])|([1-9]\d*)[,_]([1-9]\d*))", re.IGNORECASE)


def read_folder(
    folder: Path,
    frequency: float | None,
    unit: str | None = None,
    columns: Sequence[str] | None = None,
    positions: Mapping[str, float | str] | None = None,
) -> tuple[Floats, Complexes, str]:
    """Read the Touchstone files in `folder` at the carrier `frequency`, in Hz.

    Each file's name gives its position, as in `x_12.5mm.s2p`, unless `positions` lists the files to read and theirs;
    `unit` is for bare numbers in either. `columns` names one S-parameter an antenna, and is S21 for two-ports if left
    out. `frequency` may be None if only one was measured.

    Returns the rising positions (N,) in metres, the linear coefficients (N, antennas), and a phrase that says how they
    were read. Errors name the file at fault, but not the folder.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "x_15mm.s2p").write_text("# GHz S RI R 50\\n28 0 0 0.001 0 0 0 0 0\\n")
    ...     read_folder(Path(folder), 28e9)
    (array([0.015]), array([[0.001+0.j]]), 'S21 at 28 GHz from 1 Touchstone file, positions from the names in mm')
    """
    files = sorted(file for file in folder.iterdir() if _SUFFIX.fullmatch(file.suffix) and file.name[0] != ".")
    if not files:
        raise ScenarioError("holds no Touchstone files, such as x_12.5mm.s2p; name the folder that holds them")
    if positions is None:
        x, units = positions_from_names(files, unit)
        origin = f"from the names in {units}"
    else:
        stated = stated_positions(files, positions, unit)
        origin = f"as stated for {len(stated)} of the folder's {len(files)}"
        files, x = list(stated), np.array(list(stated.values()))
    names = ["S21"] if columns is None else [columns] if isinstance(columns, str) else list(columns)
    ports, rows = _ports(names), []
    for file, position in zip(files, x, strict=True):
        try:
            frequencies, s = read_touchstone(file)
            _check_ports(file, s, ports, columns is not None)
            frequency = frequency or _only(frequencies)
            rows.append([at_carrier(frequencies, s[:, i, j], frequency, position) for i, j in ports])
        except ScenarioError as error:
            raise ScenarioError(f"{file.name}: {error}") from None
    for name, column in zip(names, zip(*rows, strict=True), strict=True):
        _check_column(name, x, list(column))
    table = ChannelTable(x, [[reading.value for reading in row] for row in rows], lambda n: files[n].name)
    verb = "interpolated to" if any(reading.step for row in rows for reading in row) else "at"
    source = f"{len(files)} Touchstone file{'s' * (len(files) > 1)}, positions {origin}"
    return (
        table.positions,
        table.coefficients,
        f"{', '.join(names)} {verb} {(frequency or 0) / 1e9:.9g} GHz from {source}",
    )


def _ports(names: list[str]) -> list[tuple[int, ...]]:
    """The receiving and the driven port of each S-parameter, from 0."""
    matches = [_PARAMETER.fullmatch(str(name).strip()) for name in names]
    ports = [tuple(int(port) - 1 for port in match.groups() if port) for match in matches if match]
    if not names or len(set(ports)) < len(names):
        raise ScenarioError(f'columns = {names} must name distinct S-parameters, as in ["S21", "S31"] or ["S10,1"]')
    return ports


def _check_ports(file: Path, s: Complexes, ports: list[tuple[int, ...]], stated: bool) -> None:
    _, count, driven = s.shape
    if not stated and (count != 2 or file.suffix.lower() == ".s1p"):
        doubt, example = {
            1: ("is a one-port, which may be a reflection", '"S11"'),
            2: ("is named as a one-port, but has a second value, which may be S21", '"S21"'),
        }.get(count, (f"has {count} ports", '"S21", "S31"'))
        mend = f'channel = {{ file = "{file.parent.name}", columns = [{example}] }}'
        raise ScenarioError(f"{doubt}; state the S-parameter of each antenna, as in {mend}")
    if (highest := max(map(max, ports)) + 1) > count:
        raise ScenarioError(f"has no port {highest}, only {count}; change columns")
    if any(port >= driven for _, port in ports):
        raise ScenarioError("holds only S11 and S21; change columns")


def _only(frequencies: Floats) -> float:
    if len(frequencies) > 1:
        raise ScenarioError("is a sweep, and needs a carrier; name the folder in a scenario, which has a frequency")
    return float(frequencies[0])


def _check_column(name: str, x: Floats, readings: list[Reading]) -> None:
    if not any(reading.value for reading in readings):
        raise ScenarioError(f'{name} is zero in every file; name the parameter that was measured: columns = ["S12"]')
    check_delays(x, readings)
