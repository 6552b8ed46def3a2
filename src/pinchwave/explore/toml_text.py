"""A scenario as the text of a TOML file that `load` reads back exactly."""

import json
import re
from collections.abc import Mapping
from typing import Any

from pinchwave._version import FORMAT, __version__
from pinchwave.scenario import Scenario, ScenarioError


def toml_text(scenario: Scenario) -> str:
    """Every key that was given, with all its digits. A channel table is written out, so the file stands alone."""
    keys = scenario.to_dict()
    for key in filter(lambda key: callable(keys[key]), keys):
        raise ScenarioError("is a function, which a file cannot hold; save without it, and set it in Python", key)
    tables = [(f"[[{key}]]", table) for key in ("waveguide", "user", "obstacle") for table in keys.pop(key, [])]
    tables += [(f"[{key}]", keys.pop(key)) for key in ("fading", "study") if key in keys]
    lines = [f"# Saved by pinchwave {__version__}. Lengths are metres and frequencies hertz."]
    lines += _pairs({"format": FORMAT} | keys)
    for header, table in tables:
        lines += ["", header, *_pairs(table)]
    return "\n".join(lines) + "\n"


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{key if re.fullmatch(r'[A-Za-z0-9_]+', key) else _value(key)} = {_value(table[key])}" for key in table]


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return repr(float(value))
    return json.dumps(value, ensure_ascii=False)  # strings, whole numbers and booleans are spelt alike in both
