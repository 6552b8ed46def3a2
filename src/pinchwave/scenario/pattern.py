"""A pinch's radiation pattern: the built-in beam."""

import math
from typing import Annotated, Any

from pydantic import Field

from .keys import About, Slider
from .path_factor import Path, PathFactor
from .units import Number, Unit, quantity

_MOST_GAIN_DBI = 30  # a beam 6° wide, which the table of factors still resolves


class Beam(PathFactor):
    """The power gain G·((1 + cos γ)/2)^(G−1), which has the mean 1 over the sphere. It has no polarisation.

    γ is the angle from the beam's axis, which leans from the guide's `facing` by `tilt_deg`, the way the wave travels.
    """

    gain_dbi: Annotated[
        float, Unit("dBi", quantity({"dBi": "1", "dB": "1"})), About("Pinch's gain", slider=Slider(0, 20, 0.5))
    ] = Field(0.0, ge=0, le=_MOST_GAIN_DBI)
    tilt_deg: Annotated[Number, About("Beam's tilt (°)", slider=Slider(-90, 90, 5))] = Field(0.0, ge=-90, le=90)

    def factor(self, path: Path) -> Any:
        """√gain towards each antenna."""
        assert path.waveguide is not None
        gain, tilt = 10 ** (self.gain_dbi / 10), math.radians(self.tilt_deg)
        cosine = math.cos(tilt) * _cosine(path, path.waveguide._side) + math.sin(tilt) * _cosine(path, path.axis)
        return math.sqrt(gain) * abs((1 + cosine) / 2) ** ((gain - 1) / 2)  # rounding may take the cosine below −1


def _cosine(path: Path, unit: tuple[float, ...]) -> Any:
    """That of the angle between each path and a unit vector."""
    return sum((path.antenna[..., n] - path.pinch[..., n]) * unit[n] for n in range(3) if unit[n]) / path.distance
