"""Scenario files: TOML, or JSON of the same shape."""

import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pinchwave._files import StrPath
from pinchwave.scenario import Scenario, ScenarioError, ScenarioWarning
from pinchwave.scenario.errors import suggest

from .pinch_files import read_pinch
from .syntax import parse_json, parse_toml
from .tables.channel_file import load_channel
from .text import naming, read_text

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
        >>> import pinchwave as pw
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
    keys, users = dict(keys), keys.get("user")
    if isinstance(users, Mapping | list | tuple):
        listed = [users] if isinstance(users, Mapping) else users
        carrier = keys.get("frequency")
        keys["user"] = [_with_table(user, folder, carrier, f"user[{n}].channel") for n, user in enumerate(listed)]
    if isinstance(guides := keys.get("waveguide"), Mapping | list | tuple):
        listed = [guides] if isinstance(guides, Mapping) else guides
        listed = [_with_pattern(guide, folder) for guide in listed]
        keys["waveguide"] = [_with_pinch(guide, folder, f"waveguide[{n}].pinch") for n, guide in enumerate(listed)]
    return Scenario(**keys)


def _with_pattern(guide: Any, folder: Path) -> Any:
    """A guide whose pattern's file, which it reads itself, is looked for in `folder`."""
    stated = guide.get("pattern") if isinstance(guide, Mapping) else None
    if not isinstance(stated, Mapping) or not isinstance(stated.get("file"), str | PathLike):
        return guide
    return {**guide, "pattern": {**stated, "file": _beside(folder, stated["file"])}}


def _with_pinch(guide: Any, folder: Path, key: str) -> Any:
    """A guide with the pinch that it names by `{ file = …, bare = … }`."""
    stated = guide.get("pinch") if isinstance(guide, Mapping) else None
    stated = {"file": stated} if isinstance(stated, str | PathLike) else stated
    if not isinstance(stated, Mapping) or "frequencies" in stated:
        return guide
    if set(stated) != {"file", "bare"} or not all(isinstance(name, str | PathLike) for name in stated.values()):
        raise ScenarioError('needs two paths and no more, as in { file = "pinch.s2p", bare = "guide.s2p" }', key)
    try:
        return {**guide, "pinch": read_pinch(_beside(folder, stated["file"]), _beside(folder, stated["bare"]))}
    except ScenarioError as error:
        raise ScenarioError(str(error), key) from None


def _beside(folder: Path, name: StrPath) -> Path:
    """A path that a scenario file names, which may be written for Windows."""
    path = folder / Path(name).expanduser()
    return path if path.exists() else folder / str(name).replace("\\", "/")


def _with_table(user: Any, folder: Path, carrier: Any, key: str) -> Any:
    """A user with the channel table that it names, by a path or by `{ file = …, unit = …, … }`."""
    channel = user.get("channel") if isinstance(user, Mapping) else None
    stated = {"file": channel} if isinstance(channel, str | PathLike) else channel
    if not isinstance(stated, Mapping) or ("positions" in stated and "file" not in stated):
        return user
    for word in stated:
        if word not in _CHANNEL_KEYS:
            raise ScenarioError(f"unknown key; {suggest(str(word), _CHANNEL_KEYS)}", f"{key}.{word}")
    options = dict(stated)
    if not isinstance(name := options.pop("file", None), str | PathLike):
        raise ScenarioError('needs a path, as in channel = { file = "room.csv", unit = "cm" }', f"{key}.file")
    path = _beside(folder, name)
    try:
        table = load_channel(path, frequency=carrier, **options)
    except ScenarioError as error:
        raise ScenarioError(str(error), key) from None
    if path.is_dir() and "channel_includes_waveguide" not in user:
        doubt = "the guide's phase and loss are added to the measurements; if they were taken through the guide's feed"
        mend = "set channel_includes_waveguide = true, and if not, set it to false"
        warnings.warn(f"{path}: {doubt}, {mend}", ScenarioWarning, stacklevel=2)
    return {**user, "channel": table}
