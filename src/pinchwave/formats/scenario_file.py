"""Scenario files: TOML, or JSON of the same shape."""

import json
import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pinchwave._files import StrPath
from pinchwave.scenario import Scenario, ScenarioError

from .channel_file import load_channel
from .text import naming, read_text


def load(source: StrPath | Mapping[str, Any] | Scenario) -> Scenario:
    """Read a scenario or a study from a file, or from a dict of the same shape."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Mapping):
        return _build(source, Path())
    path = Path(source)
    with naming(path):
        text = read_text(path)
        is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
        return _build(parse_json(text) if is_json else _parse_toml(text), path.parent)


def parse_json(text: str) -> Any:
    """JSON in which no key is repeated."""
    try:
        return json.loads(text, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        raise ScenarioError(f"line {error.lineno} is not valid JSON ({error.msg}); mend it there") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ScenarioError("is given twice; remove one", key)
        table[key] = value
    return table


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        raise ScenarioError(
            f"not valid TOML: {error}{f' in `{line:.80}`' if line else ''}; {_mend(line, error)}"
        ) from None


def _mend(line: str, error: Exception) -> str:
    value = line.partition("#")[0]
    if "overwrite" in str(error) or "twice" in str(error):
        return "give each key once, and write [[waveguide]] or [[user]] with double brackets for several"
    if re.search("[“”‘’−–]", value):
        return "replace curly quotes and long dashes by plain ones"
    if "\\" in value:
        return "write paths with / or in single quotes"
    if re.search(r"=\s*-?\d+,\d", value):
        return "write a decimal point, not a comma"
    if re.search(r"=\s*(NaN|Inf)", value, re.IGNORECASE):
        return "write a finite number"
    return 'write key = value, with text and numbers that have a unit in quotes, like "28 GHz"'


def _build(keys: Any, folder: Path) -> Scenario:
    if not isinstance(keys, Mapping) or not all(isinstance(key, str) for key in keys):
        raise ScenarioError("is not a table of keys; `pinchwave example` shows one")
    if "positions" in keys and "method" in keys:
        raise ScenarioError("is a saved placement; give the scenario file that it was made from")
    keys, users = dict(keys), keys.get("user")
    if isinstance(users, Mapping | list | tuple):
        listed = [users] if isinstance(users, Mapping) else users
        keys["user"] = [_with_table(user, folder, f"user[{index}].channel") for index, user in enumerate(listed)]
    return Scenario(**keys)


def _with_table(user: Any, folder: Path, key: str) -> Any:
    if not isinstance(user, Mapping) or not isinstance(name := user.get("channel"), str | PathLike):
        return user
    path = folder / Path(name).expanduser()
    try:
        return {**user, "channel": load_channel(path if path.exists() else folder / str(name).replace("\\", "/"))}
    except ScenarioError as error:
        raise ScenarioError(str(error), key) from None
