"""Part of a study's result, chosen by name and value."""

from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from pinchwave.scenario import ScenarioError
from pinchwave.scenario.notation import wavelengths_in
from pinchwave.scenario.units import number, scalar

from .axes import PER_WAVELENGTH, key_of

Results = TypeVar("Results", xr.Dataset, xr.DataArray)

_ROUNDING = 2e-7  # relative: enough for a value that went through single precision
_NEAR_ZERO = 1e-12  # of a dimension's largest value: what rounding leaves of a 0, as in 0.3 - 3 * 0.1
_MOST_LISTED = 20  # choices in a message


def select(results: Results, /, **values: Any) -> Results:
    """Choose part of a study's result by the names and values of its dimensions.

    Use it in place of xarray's `sel`, which takes `method=` and `drop=` as options of its own and then selects nothing.

    Args:
        results: What `sweep` or `load_results` gave, or one of its variables, such as `results.rate`.
        **values: For each dimension, one value or a list. One value removes the dimension, and a list keeps it, in the
            list's order. A number is in the dimension's own unit (Hz, dBm, metres) or has a unit, as in "28 GHz" or
            "1 W", and matches to within rounding. Words match in any case. `drop`, `user`, `pinch` and `sample` count
            from 0.

    Returns:
        A Dataset for a Dataset and a DataArray for a DataArray, with the other dimensions whole.

    Raises:
        ScenarioError: If the result has no such dimension or value. The message lists the choices.

    Examples:
        >>> results = pw.sweep(study)
        >>> pw.select(results, method="optimal", power_dbm="1 W").rate.dims
        ('drop',)
        >>> pw.select(results.rate, power_dbm=[30, 20], drop=0).shape
        (1, 2)
        >>> try:
        ...     pw.select(results, power_dbm=25)
        ... except pw.ScenarioError as error:
        ...     print(error)
        power_dbm: 25 is not in the result; choose from 20, 30
    """
    if not isinstance(results, xr.Dataset | xr.DataArray):
        raise ScenarioError("is not a study's result; pass what sweep or load_results gave", "results")
    names = [*map(str, results.dims), *(str(name) for name, held in results.coords.items() if not held.ndim)]
    places: dict[str, Any] = {}
    for name, wanted in values.items():
        if name not in names:
            raise ScenarioError(f"is not a dimension of the result; choose from {', '.join(names) or 'none'}", name)
        held, asked = np.atleast_1d(results[name].values), np.asarray(wanted, dtype=object)
        if asked.ndim > 1 or not asked.size:
            raise ScenarioError(f"needs one value or a flat list of them; choose from {_listed(held)}", name)
        found = [_index(name, held, scalar(value)) for value in asked.ravel()]
        if name in results.dims:  # and else it was chosen before, with this same value
            places[name] = found if asked.ndim else found[0]
    return results.isel(places)


def _index(name: str, held: Any, value: Any) -> int:
    """Where `value` is among the values that a dimension holds."""
    if held.dtype.kind in "fiu":
        read = key.unit.read if (key := key_of(name)) else number
        relative = name.endswith(PER_WAVELENGTH)
        with suppress(ValueError):
            misses = np.abs(held - ((wavelengths_in(value) or number(value)) if relative else read(value)))
            nearest = int(misses.argmin())
            allowed = _ROUNDING * abs(held[nearest]) + _NEAR_ZERO * np.abs(held).max()
            if misses[nearest] <= (allowed if held.dtype.kind == "f" else min(allowed, 0.1)):
                return nearest
    else:
        words, word = [str(item) for item in held], str(getattr(value, "__name__", value))
        for choices, choice in (words, word), ([item.lower() for item in words], word.strip().lower()):
            if choices.count(choice) == 1:
                return choices.index(choice)
    raise ScenarioError(f"{value!r:.60} is not in the result; choose from {_listed(held)}", name)


def _listed(held: Any) -> str:
    texts = [f"{value:.9g}" if isinstance(value, float) else str(value) for value in held.tolist()]
    return ", ".join(texts if len(texts) <= _MOST_LISTED else [*texts[:3], "…", texts[-1]])
