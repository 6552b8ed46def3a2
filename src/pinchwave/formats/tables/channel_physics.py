"""Whether a table's numbers can be what they are taken for."""

import warnings

import numpy as np

from pinchwave._types import Floats
from pinchwave.scenario import ScenarioError, ScenarioWarning

_ENOUGH = 8  # so many parts of a turning phasor share one sign by chance less than once in a hundred
_LOPSIDED = 30.0  # real and imaginary parts are of like size, but a phase dwarfs a linear magnitude
_BEYOND_NORMALISED = 10.0  # a part of a table of unit mean power stays below this, but degrees and decibels do not
_WIDE_ANGLE = 2.0  # radians, which a turning phase passes and the parts of a unit phasor cannot
_WRAP_JUMP = 180.0  # a step between rows that only degrees make, where they wrap
_COARSE_STEP = 0.5  # metres. Tables and placements have closer neighbours than this, but not in a smaller unit
_LONG_GUIDE = 100.0  # metres, beyond any room


def weigh_doubt(positions: Floats, cause: str) -> None:
    """Settle a word that may or may not be a unit: warn if the positions look like metres, and refuse otherwise."""
    steps = np.diff(np.unique(positions))
    if np.abs(positions).max() > _LONG_GUIDE or (steps.size and steps.min() >= _COARSE_STEP):
        raise ScenarioError(f"{cause}, and the positions do not look like metres")
    warnings.warn(
        f"{cause}; metres are read, so state the unit to confirm or change that", ScenarioWarning, stacklevel=2
    )


def looks_polar(a: Floats, b: Floats, named: bool) -> bool:
    """Whether supposed real and imaginary parts (rows × antennas) are rather magnitude and phase, in either order.

    A magnitude keeps its sign, while both parts of a coefficient swing about zero as its phase turns. Columns that
    are `named` as parts get the benefit of the doubt in a short or normalised table.

    >>> looks_polar(np.array([[-55.0], [-56.0]]), np.array([[-132.0], [7.0]]), named=False)
    True
    """
    for size, angle in (a, b), (b, a):
        largest, widest = float(np.abs(size).max()), float(np.abs(angle).max())
        positive, negative = bool(size.max() > 0 <= size.min()), bool(size.min() < 0 >= size.max())
        lopsided = positive and widest > max(_LOPSIDED * largest, 0.1)
        decibels = negative and bool((size < -_BEYOND_NORMALISED).all()) and largest < 400
        degrees = (positive or negative) and _BEYOND_NORMALISED < widest <= 360 and largest < 400
        if named:
            if len(size) >= _ENOUGH and (np.ptp(angle) > _WIDE_ANGLE or not widest) and (lopsided or decibels):
                return True
            continue
        wide = (positive or negative) and size.size >= _ENOUGH and widest > _WIDE_ANGLE
        if lopsided or decibels or degrees or wide:
            return True
    return False


def swings(columns: Floats) -> bool:
    """Whether every column could be a part of a passive channel, or else takes both signs as a normalised one does."""
    return bool(np.abs(columns).max() < 0.1 or ((columns.min(axis=0) < 0) & (columns.max(axis=0) > 0)).all())


def check_polar(size: tuple[str, str, Floats], angle: tuple[str, str, Floats], stated: bool) -> None:
    """Refuse a magnitude or a phase, each as (name, role, values), whose numbers belie its unit."""
    name, role, values = size
    if role == "bare_mag" and (values.min() < 0 or values.max() > 1):
        raise ScenarioError(f"column {name!r} is not between 0 and 1, so its scale needs naming, as (dB) or (linear)")
    if role == "mag" and (values < 0).any():
        raise ScenarioError(f"column {name!r} is negative, which a linear magnitude cannot be; it may be in dB")
    if stated:
        return
    if role == "db" and values.min() > 0:
        raise ScenarioError(f'column {name!r} has a gain above 1 in every row; if it is a loss, call it "loss_db"')
    name, role, values = angle
    widest, step = np.abs(values).max(), np.abs(np.diff(values)).max(initial=0)
    # Radians beyond one turn are unwrapped, and so move in small steps, or are computed as −kr, and so keep their sign.
    jumps = step > _WRAP_JUMP or min(step, values.max(), -values.min()) > 2 * np.pi
    if role == "rad" and widest <= 360 and jumps:
        raise ScenarioError(f"column {name!r} looks like degrees, but is said to be in radians")
    if role == "deg" and len(values) >= _ENOUGH and widest <= 2 * np.pi and np.ptp(values) > np.pi:
        raise ScenarioError(f"column {name!r} looks like radians, but is said to be in degrees")
