"""The log of a tuning run, in JSON Lines: a header, and then a line for each report as it arrives."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from pinchwave._files import atomic
from pinchwave._version import FORMAT, __version__
from pinchwave.pipeline.result import plain
from pinchwave.scenario import Scenario, ScenarioError
from pinchwave.tuning.reports import Report, reading

from .text import naming, read_text, warn

_KIND = "pinchwave tuning log"


def read_log(path: Path, scenario: Scenario) -> list[Report]:
    """The reports in a log, or none if there is no such file. A last line that was cut short is left out."""
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return []
    with naming(path):
        lines = read_text(path).split("\n")
        _check_header(_parsed(lines[0]), scenario)
        if lines[-1].strip() and _parsed(lines[-1]) is None:
            lines.pop()
            warn(f"{path}: the last line was cut short, and is left out")
        return [_report(line, number) for number, line in enumerate(lines[1:], 2) if line.strip()]


def start_log(path: Path, scenario: Scenario, history: list[Report]) -> None:
    """Write a whole log that holds `history`, ready for `append_report`."""
    header = {"kind": _KIND, "format": FORMAT, "pinchwave": __version__, "rig": _rig_of(scenario)}
    with atomic(path) as scratch:
        scratch.write_text("".join([json.dumps(header) + "\n", *map(_line, history)]), encoding="utf-8")


def append_report(path: Path, report: Report) -> None:
    """Add a report, and wait until it is on the disk."""
    try:
        with path.open("a", encoding="utf-8") as file:
            file.write(_line(report))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        cause = f"cannot be written ({error.strerror or error}); make room, or copy the log to another disk"
        raise OSError(error.errno, cause, str(path)) from None


def count_reports(path: Path) -> int:
    """How many whole reports a log holds, which after a failed write is fewer than were measured."""
    try:
        return sum(_parsed(line) is not None for line in path.read_text(encoding="utf-8").splitlines()[1:])
    except OSError:
        return 0


def _line(report: Report) -> str:
    return json.dumps({"positions": plain(report.positions), "snr_db": plain(report.snr_db)}) + "\n"


def _rig_of(scenario: Scenario) -> dict[str, Any]:
    """What must be the same for old reports to hold. The stated errors and the rules may change between runs."""
    guide = scenario.waveguide[0]
    rig = {"frequency": scenario.frequency, "power_dbm": scenario.power_dbm, "antennas": scenario.user[0].antennas}
    rig |= {key: getattr(guide, key) for key in ("feed", "end", "pinches", "radiation", "radiated")}
    return {key: plain(value) for key, value in rig.items()}


def _parsed(line: str) -> Any:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _check_header(header: Any, scenario: Scenario) -> None:
    if not isinstance(header, dict) or header.get("kind") != _KIND or not isinstance(header.get("rig"), dict):
        raise ScenarioError("is not a tuning log; choose another name for the log")
    if header.get("format") not in range(1, FORMAT + 1):
        raise ScenarioError(f"has format {header.get('format')!r}, and this release reads {FORMAT}; upgrade pinchwave")
    for key, value in _rig_of(scenario).items():
        if header["rig"].get(key) != value:
            cause = f"its reports are for {key} = {header['rig'].get(key)!s:.60}, not {value!s:.60}"
            raise ScenarioError(f"{cause}; choose another name for the log")


def _report(line: str, number: int) -> Report:
    entry = _parsed(line)
    try:
        return Report(np.array(entry["positions"], float), reading(entry["snr_db"], "snr_db"))
    except (TypeError, KeyError, ValueError):
        raise ScenarioError(f"line {number} is not a report with positions and snr_db; mend or delete it") from None
