"""A run of tracking as JSON: the fields of its Result, and the settings that made it."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from pinchwave._files import StrPath
from pinchwave.pipeline.result import plain
from pinchwave.scenario import Scenario, ScenarioError
from pinchwave.scenario.errors import check_format
from pinchwave.tracking.follower import Run

from .syntax import parse_json
from .text import naming, read_text

_KIND = "tracking run"
_COMPLEX = ("precoders", "user_channels", "feed_weights", "channel", "combiner")
_TYPES = {"waveguide": int, "slot": int, "decoding_order": int, "feasible": bool}
_AXES = {"times": 1, "along": 1, "moved": 1, "rate": 1, "snr_db": 1, "path": 2, "positions": 2}


def run_fields(run: Run, scenario: Scenario, max_speed: float) -> dict[str, Any]:
    """What is saved of a run. An infinite `max_speed` is null."""
    return {"kind": _KIND, "max_speed": plain(max_speed), "scenario": scenario.to_dict()} | run.to_dict()


def load_run(path: StrPath) -> Run:
    """Open a run that `pinchwave track` saved.

    Args:
        path: The .json file.

    Returns:
        The Result that `track` gave, with a leading axis of steps, and `times`, `path`, `along` and `moved`.

    Examples:
        >>> import json, pathlib, tempfile
        >>> run = pw.track(room, [[10, 0, 0], [10.02, 0, 0]])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     file = pathlib.Path(folder, "run.json")
        ...     _ = file.write_text(json.dumps({"kind": "tracking run", "format": 1} | run.to_dict()))
        ...     pw.load_run(file).times.tolist()
        [0.0, 0.02]
    """
    with naming(path := Path(path)):
        content = parse_json(read_text(path))
        if not isinstance(content, Mapping) or content.get("kind") != _KIND:
            raise ScenarioError("is not a saved run; give a file that `pinchwave track` wrote")
        check_format(content.get("format"))
        try:
            run = Run(**{f.name: _restored(f.name, content[f.name]) for f in fields(Run) if f.name in content})
            if any(getattr(run, n).ndim != axes or len(getattr(run, n)) != len(run.times) for n, axes in _AXES.items()):
                raise ValueError("its arrays differ in their steps")
        except (TypeError, ValueError, IndexError, AttributeError) as error:
            raise ScenarioError(f"is damaged ({error}); run `pinchwave track` again") from None
        return run


def _restored(name: str, value: Any) -> Any:
    if not isinstance(value, list):
        return value
    array: Any = np.array(value, _TYPES.get(name, float))
    if name == "snr_db":  # JSON has no −∞, which a fully blocked step gives
        array[np.isnan(array)] = -np.inf
    return array[..., 0] + 1j * array[..., 1] if name in _COMPLEX else array
