"""A measured or ray-traced channel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pinchwave._types import Complexes, Floats, Ints

from .constants import MAX_ANTENNAS, MAX_SITES, SLACK
from .errors import ScenarioError

_LEAST_ROWS = 6  # to tell a still phase from chance
_FARTHEST_USER = 30.0  # metres: a weaker table is taken to be lossy, not further away
_CHANCE = 2.5  # N random phases seldom align to more than this over √N...
_LEAST_ALIGNED, _MOST_ALIGNED = 0.45, 0.98  # ...but any phase is still near the user, and a still one has noise


@dataclass(frozen=True, eq=False, init=False)
class ChannelTable:
    """A measured or ray-traced channel, which replaces the free-space term λ/(4πr)·exp(−j·2πr/λ).

    Pinches can then stand only at its positions. The table keeps both arrays read-only, sorted by position.

    Args:
        positions: Metres from the feed, shaped (N,).
        coefficients: Complex, linear amplitudes, shaped (N, antennas), or (N,) for one antenna.

    Examples:
        >>> table = pw.ChannelTable([2.0, 1.0], [1e-4j, 2e-4])
        >>> table.positions.tolist(), table.coefficients.tolist()
        ([1.0, 2.0], [[(0.0002+0j)], [0.0001j]])
    """

    positions: Floats
    coefficients: Complexes

    def __init__(self, positions: Any, coefficients: Any, _name: Callable[[int], str] = "index {}".format) -> None:
        try:
            x, h = np.atleast_1d(np.squeeze(np.array(positions, complex))), np.array(coefficients, complex)
        except (TypeError, ValueError):
            raise ScenarioError("positions and coefficients must be regular arrays of numbers") from None
        if x.ndim != 1 or x.imag.any() or not 0 < len(x) <= MAX_SITES:
            raise ScenarioError(f"positions must be a list of 1 to {MAX_SITES:,} real numbers")
        if h.ndim == 1 or (h.ndim == 2 and len(h) != len(x)):
            h = np.atleast_2d(h).T
        if h.ndim != 2 or len(h) != len(x) or not 0 < h.shape[1] <= MAX_ANTENNAS:
            shape = np.shape(coefficients)
            raise ScenarioError(f"coefficients have shape {shape}; give {len(x)} rows of 1 to {MAX_ANTENNAS} antennas")
        bad = ~(np.isfinite(x) & np.isfinite(h).all(axis=1))
        if bad.any():
            raise ScenarioError(f"{_name(int(bad.argmax()))} holds NaN or infinity; mend or remove it")
        order = np.argsort(x.real, kind="stable")
        repeated = np.flatnonzero(np.diff(x.real[order]) < 10 * SLACK)
        if len(repeated):
            first, second = sorted(order[repeated[0] : repeated[0] + 2])
            raise ScenarioError(f"{_name(second)} repeats position {x.real[first]:g} of {_name(first)}; remove one")
        for name, array in ("positions", x.real[order]), ("coefficients", h[order]):
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    def nearest(self, x: Floats) -> Ints:
        """Find the table's rows for some positions.

        Args:
            x: Metres from the feed, of any shape.

        Returns:
            The index of the nearest row for each, shaped like `x`.

        Examples:
            >>> ChannelTable([1.0, 2.0], [1e-4, 2e-4]).nearest(np.array([1.4, 1.6])).tolist()
            [0, 1]
        """
        return np.searchsorted((self.positions[1:] + self.positions[:-1]) / 2, x)

    def phase_is_still(self, wavelength: float) -> bool:
        """Tell a table that has lost its phase, as one of magnitudes has.

        Args:
            wavelength: The carrier's, in metres.

        Returns:
            Whether the phase stays put over a stretch in which a real channel's would turn by several cycles.

        Examples:
            >>> ChannelTable(np.arange(10.0), np.full(10, 2e-4)).phase_is_still(0.0107)
            True
        """
        h, half = self.coefficients, float(np.ptp(self.positions)) / 2
        if len(h) < _LEAST_ROWS or not h.any():
            return False
        distance = min(wavelength / (4 * np.pi * np.abs(h).max()), _FARTHEST_USER)
        if np.hypot(half, distance) - distance < 2 * wavelength:
            return False
        angles = np.angle(h)  # doubled too, since the polarisation may flip the sign half-way
        aligned = max(np.abs((np.abs(h) * np.exp(1j * k * angles)).sum(axis=0)).sum() for k in (1, 2))
        return bool(aligned > np.clip(_CHANCE / np.sqrt(len(h)), _LEAST_ALIGNED, _MOST_ALIGNED) * np.abs(h).sum())

    def _largest_gain_db(self) -> float:
        """The largest coefficient in dB, which no passive channel brings above 0."""
        with np.errstate(divide="ignore", over="ignore"):
            return float(20 * np.log10(np.abs(self.coefficients).max()))

    def _summary(self) -> str:
        """The table's size, reach and strength, by which a reader can tell a wrong unit."""
        (rows, antennas), x = self.coefficients.shape, self.positions
        reach = f"{rows:,} position{'s' * (rows > 1)} from {x[0]:g} to {x[-1]:g} m"
        return f"{reach}, {antennas} antenna{'s' * (antennas > 1)}, gain up to {self._largest_gain_db():.1f} dB"

    def to_dict(self) -> dict[str, Any]:
        """The table as lists, ready for JSON.

        Returns:
            The `positions` (N,) in metres, and the coefficients' `real` and `imag` parts (N, antennas).

        Examples:
            >>> ChannelTable([1.0], [0.5j]).to_dict()
            {'positions': [1.0], 'real': [[0.0]], 'imag': [[0.5]]}
        """
        h = self.coefficients
        return {"positions": self.positions.tolist(), "real": h.real.tolist(), "imag": h.imag.tolist()}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ChannelTable) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.positions.tobytes())
