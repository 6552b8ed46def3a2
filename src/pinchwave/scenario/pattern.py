"""A pinch's radiation pattern: the built-in beam, or the far field of a simulation or a measurement."""

import base64
import functools
import math
import os
import pathlib
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from pinchwave._arrays import is_tensor, like, power_of
from pinchwave._types import Complexes, Floats

from .errors import ScenarioError
from .far_field_file import read_far_field, unit_vectors
from .keys import About, Slider
from .path_factor import Path, PathFactor
from .units import Number, Unit, Words, quantity

_AXES = {sign + name: int(sign + "1") * np.eye(3)[n] for n, name in enumerate("xyz") for sign in "+-"}
_NEAR_FREQUENCY = 0.01  # relative: it turns the beam of a pinch a few wavelengths long by about 1°
_MOST_GAIN_DBI = 30  # a beam 6° wide, which the table of factors still resolves
_Dbi = Annotated[float, Unit("dBi", quantity({"dBi": "1", "dB": "1"}))]


class Beam(PathFactor):
    """The power gain G·((1 + cos γ)/2)^(G−1), which has the mean 1 over the sphere. It has no polarisation.

    γ is the angle from the beam's axis, which leans from the guide's `facing` by `tilt_deg`, the way the wave travels.
    """

    gain_dbi: Annotated[_Dbi, About("Pinch's gain", slider=Slider(0, 20, 0.5))] = Field(0.0, ge=0, le=_MOST_GAIN_DBI)
    tilt_deg: Annotated[Number, About("Beam's tilt (°)", slider=Slider(-90, 90, 5))] = Field(0.0, ge=-90, le=90)

    def factor(self, path: Path) -> Any:
        """√gain towards each antenna."""
        assert path.waveguide is not None
        gain, tilt = 10 ** (self.gain_dbi / 10), math.radians(self.tilt_deg)
        cosine = math.cos(tilt) * _cosine(path, path.waveguide._side) + math.sin(tilt) * _cosine(path, path.axis)
        return math.sqrt(gain) * power_of((1 + cosine) / 2, (gain - 1) / 2)


def _cosine(path: Path, unit: tuple[float, ...]) -> Any:
    """That of the angle between each path and a unit vector."""
    return sum((path.antenna[..., n] - path.pinch[..., n]) * unit[n] for n in range(3) if unit[n]) / path.distance


class FarField(PathFactor):
    """The factor E·p, of a pinch's complex far field E and the user's polarisation p.

    It holds the field itself, so that a saved scenario, a study's id and a cluster's workers do not need the file.
    """

    source: str  # the name of the file that it was read from
    along: Annotated[str, Words(*_AXES)]
    facing: Annotated[str, Words(*_AXES)]
    frequencies: tuple[float, ...]  # none if the file states none
    grid: tuple[int, int]  # the numbers of θ, from 0 to 180°, and of φ, from 0 to under 360°
    samples: str = Field(repr=False)  # Eθ and Eφ, shaped (frequencies, θ, φ, 2), as little-endian complex64 in base64

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.along[1] == self.facing[1]:
            raise ScenarioError(f"is on the same axis as along, {self.along}; give the pinch's side", "facing")
        size = max(len(self.frequencies), 1) * math.prod(self.grid) * 16  # bytes, of which base64 has 3 in 4 letters
        if min(self.grid) < 7 or len(self.samples) != 4 * math.ceil(size / 3):
            raise ScenarioError("do not fill the grid; give the pattern's file again", "samples")
        return self

    def at_carrier(self, carrier: float, key: str) -> Self:
        """The same pattern, set to use the frequency nearest to the carrier. Errors name it as `key`."""
        gaps = [abs(frequency / carrier - 1) for frequency in self.frequencies] or [0.0]
        if min(gaps) > _NEAR_FREQUENCY:
            nearest = f"{self.frequencies[np.argmin(gaps)] / 1e9:.6g} GHz"
            cause = f"{self.source} is for another frequency: its nearest is {nearest}, not {carrier / 1e9:.6g} GHz"
            raise ScenarioError(f'{cause}; export the far field at the carrier, or set frequency = "{nearest}"', key)
        chosen = self.model_copy()
        chosen._derive(_block=int(np.argmin(gaps)))
        return chosen

    def factor(self, path: Path) -> Any:
        """E·p towards each antenna. Against the guide's own direction, the field is mirrored."""
        from pinchwave.numerics.sphere_spline import component_towards, on_tensors  # late: loading needs no Numba

        assert path.waveguide is not None
        side, forward = path.waveguide._side, np.subtract(path.waveguide.end, path.waveguide.feed)
        along, facing = _AXES[self.along], _AXES[self.facing]
        # From the room's coordinates to the file's. The third axis ignores `path.axis`, so reversing that is a mirror.
        third = np.outer(np.cross(along, facing), np.cross(forward, side) / path.waveguide.length)
        turn = np.outer(along, path.axis) + np.outer(facing, side) + third
        splines, main_axis = _splines(self.samples, self.grid, vars(self).get("_block", 0))
        if path.user.polarization is None:  # the user's antenna stays as the forward wave has it
            weights = main_axis - (2 * along * (along @ main_axis) if forward @ path.axis < 0 else 0)
        else:
            weights = turn @ path.user.polarization / math.hypot(*path.user.polarization)
        rays = (path.antenna - path.pinch).reshape(-1, 3) @ like(turn.T, path.pinch)
        interpolate = on_tensors if is_tensor(rays) else component_towards
        return interpolate(splines, weights, rays).reshape(path.distance.shape)


@functools.lru_cache(maxsize=16)
def _splines(samples: str, grid: tuple[int, int], block: int) -> tuple[Complexes, Floats]:
    """The cubic splines' coefficients (θ, φ, 3) for Ex, Ey and Ez, and the main axis of E at its peak.

    θ runs on to 360° over the far side of the sphere. So both angles are periodic, and the poles are nothing special.
    """
    from scipy.ndimage import shift, spline_filter1d

    angles = np.meshgrid(np.linspace(0, np.pi, grid[0]), np.arange(grid[1]) * 2 * np.pi / grid[1], indexing="ij")
    spherical = np.frombuffer(base64.b64decode(samples), "<c8").reshape(-1, *grid, 2)[block]
    field = np.einsum("tpc,ctpx->tpx", spherical, unit_vectors(*angles)[1:])
    peak = field.reshape(-1, 3)[(abs(field) ** 2).sum(axis=-1).argmax()]
    main_axis = np.linalg.eigh(np.outer(peak, peak.conj()).real)[1][:, -1]
    splines = np.concatenate([field, shift(field[-2:0:-1], (0, grid[1] / 2, 0), mode="grid-wrap")])
    for axis in 0, 1:
        splines = spline_filter1d(splines, axis=axis, output=complex, mode="grid-wrap")
    return splines, main_axis * np.sign(main_axis[abs(main_axis).argmax()])


def pattern_of(value: Any) -> Beam | FarField:
    """The pattern that some keys state. A file is read at once."""
    if isinstance(value, Beam | FarField):
        return value
    if not isinstance(value, Mapping):
        from_file = '{ file = "pinch.ffd", along = "+z", facing = "+x" }'
        raise ValueError(f"write {{ gain_dbi = 10, tilt_deg = 60 }} or {from_file}")
    if not value.keys() & {"file", *FarField.model_fields}:
        return Beam(**value)
    for key in sorted(value.keys() & Beam.model_fields.keys()):
        raise ScenarioError("is for the built-in beam, and cannot go with a pattern from a file; remove one", key)
    for key, meaning in ("along", "along which the wave travels"), ("facing", "on the pinch's side of the guide"):
        if key not in value:
            raise ScenarioError(f'is missing; give the file\'s axis {meaning}, such as "+z" or "-x"', key)
    keys = dict(value)
    if "file" in keys or "samples" not in keys:
        if not isinstance(name := keys.pop("file", None), str | os.PathLike):
            raise ScenarioError('needs a path, as in file = "pinch.ffd"', "file")
        path = pathlib.Path(name).expanduser()
        frequencies, field = read_far_field(path)
        samples = base64.b64encode(field.astype("<c8").tobytes()).decode()
        keys |= {"source": path.name, "frequencies": frequencies, "grid": field.shape[1:3], "samples": samples}
    return FarField(**keys)
