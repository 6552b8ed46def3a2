"""Coefficients from two real halves, and whether a table's numbers can be what they are taken for."""

import numpy as np

from pinchwave._types import Complexes, Floats
from pinchwave.scenario import ScenarioError

_ENOUGH = 8  # so many parts of a turning phasor share one sign by chance less than once in a hundred
_LOPSIDED = 30.0  # real and imaginary parts are of like size, but a phase dwarfs a linear magnitude
_BEYOND_NORMALISED = 10.0  # a part of a table of unit mean power stays below this, but degrees and decibels do not
_WIDE_ANGLE = 2.0  # radians, which a turning phase passes and the parts of a unit phasor cannot
_WRAP_JUMP = 180.0  # a step between rows that only degrees make, where they wrap
_MOST_DB = 400.0  # beyond any path loss
_DECIBELS_A_DECADE = {"db": 20, "loss_db": -20}
SAID = {"re": "real", "im": "imaginary parts", "mag": "linear magnitude", "db": "magnitude in dB"}
SAID |= {"bare_mag": "linear magnitude (as it lies between 0 and 1)"}
SAID |= {"loss_db": "loss in dB", "deg": "phase in degrees", "rad": "phase in radians"}


def combined(first: Floats, first_role: str, second: Floats, second_role: str) -> Complexes:
    """Coefficients from two halves, whose roles are keys of `SAID`. What overflows is left for the caller to refuse."""
    with np.errstate(all="ignore"):
        if first_role == "re":
            return np.asarray(first + 1j * second)
        magnitude = 10 ** (first / _DECIBELS_A_DECADE[first_role]) if first_role in _DECIBELS_A_DECADE else first
        return np.asarray(magnitude * np.exp(1j * (np.radians(second) if second_role == "deg" else second)))


def looks_polar(a: Floats, b: Floats, named: bool) -> bool:
    """Whether supposed real and imaginary parts (rows × antennas) are rather magnitude and phase, in either order.

    A magnitude keeps its sign, while both parts of a coefficient swing about zero as its phase turns. Columns that
    are `named` as parts get the benefit of the doubt in a short or normalised table.

    >>> looks_polar(np.array([[-55.0], [-56.0]]), np.array([[-132.0], [7.0]]), named=False)
    True
    """
    orders = (a, b), (b, a)
    return any(_is_surely_polar(*order, named) or (not named and _is_likely_polar(*order)) for order in orders)


def _is_surely_polar(size: Floats, angle: Floats, named: bool) -> bool:
    """Whether `size` is positive and dwarfed by the angle, or else in the range of decibels."""
    largest, widest = np.abs(size).max(), np.abs(angle).max()
    if named and not (len(size) >= _ENOUGH and (np.ptp(angle) > _WIDE_ANGLE or not widest)):
        return False
    lopsided = size.max() > 0 <= size.min() and widest > max(_LOPSIDED * largest, 0.1)
    return bool(lopsided or (size.max() < -_BEYOND_NORMALISED and largest < _MOST_DB))


def _is_likely_polar(size: Floats, angle: Floats) -> bool:
    """Whether `size` keeps its sign beside what may be degrees, or beside a wide angle for many rows."""
    largest, widest = np.abs(size).max(), np.abs(angle).max()
    degrees = _BEYOND_NORMALISED < widest <= 360 and largest < _MOST_DB
    one_sign = size.max() > 0 <= size.min() or size.min() < 0 >= size.max()
    return bool(one_sign and (degrees or (size.size >= _ENOUGH and widest > _WIDE_ANGLE)))


def swings(columns: Floats) -> bool:
    """Whether every column could be a part of a passive channel, or else takes both signs as a normalised one does."""
    return bool(np.abs(columns).max() < 0.1 or ((columns.min(axis=0) < 0) & (columns.max(axis=0) > 0)).all())


def check_magnitude(name: str, role: str, values: Floats, stated: bool) -> None:
    """Refuse a column of magnitudes whose numbers belie its unit. A `stated` unit is the scenario's."""
    if role == "bare_mag" and (values.min() < 0 or values.max() > 1):
        raise ScenarioError(f"column {name!r} is not between 0 and 1, so its scale needs naming, as (dB) or (linear)")
    if role == "mag" and (values < 0).any():
        raise ScenarioError(f"column {name!r} is negative, which a linear magnitude cannot be; it may be in dB")
    if not stated and role == "db" and values.min() > 0:
        raise ScenarioError(f'column {name!r} has a gain above 1 in every row; if it is a loss, call it "loss_db"')


def check_phase(name: str, role: str, values: Floats) -> None:
    """Refuse a column of phases whose numbers belie its unit."""
    widest, step = np.abs(values).max(), np.abs(np.diff(values)).max(initial=0)
    # Radians beyond one turn are unwrapped, and so move in small steps, or are computed as −kr, and so keep their sign.
    jumps = step > _WRAP_JUMP or min(step, values.max(), -values.min()) > 2 * np.pi
    if role == "rad" and widest <= 360 and jumps:
        raise ScenarioError(f"column {name!r} looks like degrees, but is said to be in radians")
    if role == "deg" and len(values) >= _ENOUGH and widest <= 2 * np.pi and np.ptp(values) > np.pi:
        raise ScenarioError(f"column {name!r} looks like radians, but is said to be in degrees")


def has_polar_columns(real: Floats) -> bool:
    """Whether nameless columns look like decibels, or like magnitudes and phases, alternating or in two blocks."""
    half, odd = divmod(real.shape[1], 2)
    halves = [] if odd else [(real[:, ::2], real[:, 1::2]), (real[:, :half], real[:, half:])]
    return any(looks_polar(a, b, named=False) for a, b in halves) or bool((real < -_BEYOND_NORMALISED).all())
