"""A receiver with one or more antennas."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from .constants import MAX_ANTENNAS, MAX_LENGTH
from .errors import ScenarioError
from .keys import About, Description, Slider
from .table import ChannelTable
from .units import Metres, Number, Point, Rate, Unit, Whole, listed, metres, point, scalar


def _antennas(value: Any) -> list[Any]:
    antennas = listed(value, "[[x, y, z], [x, y, z]]")
    if not 0 < len(antennas) <= MAX_ANTENNAS:
        raise ValueError(f"lists {len(antennas)} antennas; the limit is 1 to {MAX_ANTENNAS:,}")
    return [antennas] if all(np.isscalar(item) for item in antennas) else antennas


def _deviations(value: Any) -> tuple[float, float, float]:
    deviations = point([value] * 3 if np.isscalar(scalar(value)) else value)
    if min(deviations) < 0:
        raise ValueError("is negative; give a standard deviation in metres, or one for each axis")
    return deviations


def _channel(value: Any) -> ChannelTable:
    if isinstance(value, ChannelTable):
        return value
    if isinstance(value, Mapping) and set(value) == {"positions", "coefficients"}:
        return ChannelTable(**value)
    if isinstance(value, Mapping) and set(value) == {"positions", "real", "imag"}:
        real, imag = (ChannelTable(value["positions"], value[part]) for part in ("real", "imag"))
        return ChannelTable(real.positions, real.coefficients + 1j * imag.coefficients)
    if isinstance(value, tuple | list) and len(value) == 2:
        return ChannelTable(*value)
    if isinstance(value, str | os.PathLike) or (isinstance(value, Mapping) and "file" in value):
        raise ValueError("a path works in a file or a dict for pinchwave.load; here, pass pinchwave.load_channel(path)")
    raise ValueError("give the pair (positions, coefficients), with coefficients shaped (positions, antennas)")


class User(Description):
    """A terminal with one or more antennas.

    Give a list of `antennas`, or a line of `count` antennas over `span` about `center`, or a `channel` table.
    `antennas`, `center` and `count` are filled in.

    Args:
        antennas: Coordinates in metres, shaped (antennas, 3).
        center: The middle of the line, [x, y, z] in metres.
        count: The number of antennas on the line; 1 by default.
        span: The metres from the first antenna to the last, or wavelengths like "lambda/2".
        axis: The line's direction; [1, 0, 0] by default.
        polarization: The antennas' direction, for a pattern from a file. By default that of its field at its peak.
        location_error: The standard deviation in metres of a Gaussian shift of all antennas: one number, or (3,).
        weight: The user's factor in the sum rate; 1 by default.
        target_rate: In bit/s/Hz: a floor on the rate, what "min_power" must meet, and the threshold of the outage.
        channel: A ChannelTable, or its two arrays, in place of free space.
        channel_includes_waveguide: Whether that table holds the guide's loss and phase already.

    Examples:
        >>> pw.User(center=[10, 0, 0], count=2, span=0.6).antennas
        ((9.7, 0.0, 0.0), (10.3, 0.0, 0.0))
    """

    antennas: Annotated[tuple[Point, ...], BeforeValidator(_antennas)] = ()
    center: Point | None = None
    count: Annotated[Whole, About("User's antennas", format=1, slider=Slider(1, 8, 1), in_channel_table=True)] = Field(
        1, ge=1, le=MAX_ANTENNAS
    )
    span: Annotated[Metres, About("Array's span", format=1, in_channel_table=True)] = Field(0.0, ge=0, le=MAX_LENGTH)
    axis: Point = (1.0, 0.0, 0.0)
    polarization: Point | None = None
    location_error: Annotated[
        tuple[float, float, float],
        Unit("m", metres),
        PlainValidator(_deviations),
        About("Location error", format=1, slider=Slider(0, 30, 0.5, "cm")),
    ] = (0.0, 0.0, 0.0)
    weight: Annotated[Number, About("User's weight", format=1)] = Field(1.0, gt=0, le=1e9)
    target_rate: Annotated[Rate, About("Target rate")] = Field(0.0, ge=0, le=500)
    channel: Annotated[ChannelTable | None, PlainValidator(_channel)] = None
    channel_includes_waveguide: bool = False

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = self.model_fields_set
        line = sorted(given & {"center", "count", "span", "axis"})
        if "antennas" in given:
            if line:
                raise ScenarioError("clashes with antennas; give either antennas, or center, count and span", line[0])
            self._derive(center=tuple(np.mean(self.antennas, axis=0).tolist()), count=len(self.antennas))
        elif "center" in given:
            self._derive(antennas=self._line())
        elif self.channel is None or line:
            raise ScenarioError("has no place; give antennas = [[x, y, z]], or center with count and span")
        if self.polarization and not any(self.polarization):
            raise ScenarioError("is zero; give a direction such as [0, 1, 0]", "polarization")
        self._check_channel()
        return self

    def _line(self) -> tuple[tuple[float, ...], ...]:
        if self.count > 1 and "span" not in self.model_fields_set:
            raise ScenarioError("is missing; give the distance from the first antenna to the last", "span")
        if self.span and "count" not in self.model_fields_set:
            raise ScenarioError("is missing; give the number of antennas over the span", "count")
        if not np.linalg.norm(self.axis):
            raise ScenarioError("is zero; give a direction such as [1, 0, 0]", "axis")
        offsets = np.linspace(-0.5, 0.5, self.count) * self.span if self.count > 1 else np.zeros(1)
        points = np.array(self.center) + np.outer(offsets, self.axis) / np.linalg.norm(self.axis)
        return tuple(map(tuple, points.tolist()))

    def _check_channel(self) -> None:
        if self.channel is None:
            if self.channel_includes_waveguide:
                raise ScenarioError("needs a channel table; add one or remove the key", "channel_includes_waveguide")
            return
        columns = self.channel.coefficients.shape[1]
        if self.antennas and columns != len(self.antennas):
            raise ScenarioError(f"has {columns} antennas, the user {len(self.antennas)}; make them agree", "channel")
        if any(self.location_error):
            cause = "cannot go with a channel table, which knows one location only; remove one of the two"
            raise ScenarioError(cause, "location_error")
        self._derive(count=columns)
