"""Scenario files: TOML, or JSON of the same shape."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pinchwave._files import StrPath
from pinchwave.scenario import Scenario, ScenarioError
from pinchwave.scenario.errors import suggest, under_key

from .pinch_files import read_pinch
from .syntax import parse_json, parse_toml
from .tables.channel_file import load_channel
from .text import naming, read_text, warn

_CHANNEL_KEYS = ("file", "unit", "columns", "variable", "positions")


def load(source: StrPath | Mapping[str, Any] | Scenario) -> Scenario:
    """Read a scenario or a study, and check it.

    Args:
        source: A TOML or JSON file, a dict of the same shape, or a Scenario, which is returned as it is. A path in
            it is relative to the file, or in a dict to the working folder.

    Returns:
        The scenario, with its lengths in metres, its frequencies in hertz and its powers in dBm.

    Raises:
        ScenarioError: A key is unknown, missing or out of range, or the file's format is newer than this release.

    Examples:
        >>> keys = {"frequency": "28 GHz", "power_dbm": "1 W", "noise_dbm": -90, "user": {"center": [10, 0, 0]}}
        >>> room = pw.load(keys | {"waveguide": {"length": 20, "height": "400 cm", "n_eff": 1.4, "pinches": 4}})
        >>> room.power_dbm, room.waveguide[0].height
        (30.0, 4.0)
    """
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return _build(source, Path())
    path = Path(source)
    with naming(path):
        text = read_text(path)
        is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
        return _build(parse_json(text) if is_json else parse_toml(text), path.parent)


def _build(keys: Any, folder: Path) -> Scenario:
    if not isinstance(keys, Mapping) or not all(isinstance(key, str) for key in keys):
        raise ScenarioError("is not a table of keys; `pinchwave example` shows one")
    if "positions" in keys and "method" in keys:
        raise ScenarioError("is a saved placement; give the scenario file that it was made from")
    keys = dict(keys)
    for where, user in _editable_tables(keys, "user"):
        _read_channel(user, folder, keys.get("frequency"), f"{where}.channel")
    for where, guide in _editable_tables(keys, "waveguide"):
        if isinstance(pattern := guide.get("pattern"), Mapping) and isinstance(pattern.get("file"), str | PathLike):
            guide["pattern"] = {**pattern, "file": _beside(folder, pattern["file"])}  # which reads its file itself
        with under_key(f"{where}.pinch"):
            _read_pinch(guide, folder)
    return Scenario(**keys)


def _editable_tables(keys: dict[str, Any], kind: str) -> list[tuple[str, dict[str, Any]]]:
    """Put copies of the tables of one kind in `keys`, and give each with its name, such as `user[0]`."""
    tables = [keys[kind]] if isinstance(keys.get(kind), Mapping) else keys.get(kind)
    if not isinstance(tables, list | tuple):
        return []
    keys[kind] = [dict(table) if isinstance(table, Mapping) else table for table in tables]
    return [(f"{kind}[{n}]", table) for n, table in enumerate(keys[kind]) if isinstance(table, dict)]


def _beside(folder: Path, name: StrPath) -> Path:
    """A path that a scenario file names, which may be written for Windows."""
    path = folder / Path(name).expanduser()
    return path if path.exists() else folder / str(name).replace("\\", "/")


def _read_pinch(guide: dict[str, Any], folder: Path) -> None:
    """Give a guide the pinch that it names by `{ file = …, bare = … }`."""
    stated = {"file": guide["pinch"]} if isinstance(guide.get("pinch"), str | PathLike) else guide.get("pinch")
    if not isinstance(stated, Mapping) or "frequencies" in stated:
        return
    if set(stated) != {"file", "bare"} or not all(isinstance(name, str | PathLike) for name in stated.values()):
        raise ScenarioError('needs two paths and no more, as in { file = "pinch.s2p", bare = "guide.s2p" }')
    guide["pinch"] = read_pinch(_beside(folder, stated["file"]), _beside(folder, stated["bare"]))


def _read_channel(user: dict[str, Any], folder: Path, carrier: Any, key: str) -> None:
    """Give a user the channel table that it names, by a path or by `{ file = …, unit = …, … }`."""
    stated = {"file": user["channel"]} if isinstance(user.get("channel"), str | PathLike) else user.get("channel")
    if not isinstance(stated, Mapping) or ("positions" in stated and "file" not in stated):
        return
    for word in stated:
        if word not in _CHANNEL_KEYS:
            raise ScenarioError(f"unknown key; {suggest(str(word), _CHANNEL_KEYS)}", f"{key}.{word}")
    options = dict(stated)
    if not isinstance(name := options.pop("file", None), str | PathLike):
        raise ScenarioError('needs a path, as in channel = { file = "room.csv", unit = "cm" }', f"{key}.file")
    path = _beside(folder, name)
    with under_key(key):
        user["channel"] = load_channel(path, frequency=carrier, **options)
    if path.is_dir() and "channel_includes_waveguide" not in user:
        doubt = "the guide's phase and loss are added to the measurements; if they were taken through the guide's feed"
        warn(f"{path}: {doubt}, set channel_includes_waveguide = true, and if not, set it to false")
