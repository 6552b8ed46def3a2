"""The whole set-up: carrier, power, guides, users and obstacles."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from pinchwave._version import FORMAT

from . import checks
from .base import Description
from .constants import MAX_FREQUENCY, MAX_GUIDES, MAX_OBSTACLES, MAX_USERS, MIN_FREQUENCY, SPEED_OF_LIGHT
from .errors import ScenarioError
from .fading import Fading
from .keys import About, Slider, keys_of
from .obstacle import Obstacle
from .study import Study
from .units import Dbm, Hertz, Whole, Words, listed, whole
from .user import User
from .waveguide import Waveguide

OBJECTIVES = ("sum_rate", "min_rate", "min_power", "energy_efficiency", "outage")


def _tables(name: str, least: int, most: int) -> BeforeValidator:
    def parse(value: Any) -> list[Any]:
        tables = [value] if isinstance(value, Mapping | Description) else listed(value, f"[[{name}]] with keys below")
        if not least <= len(tables) <= most:
            raise ValueError(f"has {len(tables)} tables; the limit is {least} to {most}")
        return tables

    return BeforeValidator(parse)


class Scenario(Description):
    """The whole set-up, under the names that a scenario file has. It is frozen and checked; `replace` makes a variant.

    User k receives H_k·Σ_j V_j·s_j plus noise of power σ², where `channels` gives H_k and the precoders keep to
    Σ_j ‖V_j‖² ≤ P. A number may be a string with a unit, such as "28 GHz" or "1 W".

    Your own objective is a function of one argument, the trial, which is a batch of placements. It returns real numbers
    shaped (batch,). Higher is better, and NaN is the worst. The trial has these attributes:

    - `channels`: linear amplitudes shaped (batch, users, antennas, guides), as `channels` gives them.
    - `positions`: metres from the feed, shaped (batch, pinches), guide by guide and ascending.
    - `transmit_snr`: P/σ², linear.
    - `scenario`: the scenario, with the users where they are in this drop.

    Args:
        frequency: The carrier in hertz.
        power_dbm: P, the most over all pinches and guides together. In the uplink, each user's limit.
        noise_dbm: σ², at each antenna and over the whole band.
        waveguide: One Waveguide or several. A dict of its keys serves too, as for the other tables.
        user: One User or several.
        obstacle: Any number of Obstacles.
        fading: A Fading, for random blockage and scatter.
        bandwidth: The hertz around the carrier over which the figures are means; 0 by default.
        objective: "sum_rate" (the default), "min_rate", "min_power", "energy_efficiency", "outage", or your function.
        circuit_power_dbm: What "energy_efficiency" adds to the power used.
        access: "tdma", "sdma", "noma", "wdma" or "multicast". The default is "tdma" with one signal, or where
            `placement` or `slots` asks for it, and otherwise "sdma".
        direction: "downlink" (the default) or "uplink" (arXiv:2607.04159).
        precoder: For SDMA in the downlink: "optimal" (the default), "zf" or "mrt".
        placement: For TDMA: "shared" (the default), or "per_slot" to place anew for each user (arXiv:2412.02376).
        slots: For TDMA: "optimal" (the default) or "equal" shares of time.
        feeding: "multiplex" (the default) gives each guide or segment its own signal, "select" uses the best one
            alone, and "aggregate" feeds one signal to all (arXiv:2509.10666).
        study: A dict with the keys that `sweep` describes.
        format: The version of the file's format.

    Examples:
        >>> import pinchwave as pw
        >>> guide, user = pw.Waveguide(length=20, height=4, n_eff=1.4, pinches=4), pw.User(center=[10, 0, 0])
        >>> room = pw.Scenario(frequency="28 GHz", power_dbm=30, noise_dbm=-90, waveguide=guide, user=user)
        >>> room.frequency, room.access
        (28000000000.0, 'tdma')
        >>> def received_snr(trial):
        ...     return trial.transmit_snr * (abs(trial.channels) ** 2).sum(axis=(1, 2, 3))
        >>> own = pw.evaluate(room.replace(objective=received_snr), [9, 10, 11, 12]).value
        >>> round(own / 10 ** (pw.evaluate(room, [9, 10, 11, 12]).snr_db / 10), 6)
        1.0
    """

    format: Whole = Field(FORMAT, ge=1)
    frequency: Annotated[
        Hertz, About("Frequency", format=1, slider=Slider(1, 100, 1, "GHz"), in_channel_table=True)
    ] = Field(gt=0, le=MAX_FREQUENCY)
    power_dbm: Annotated[Dbm, About("Transmit power", format=1)] = Field(ge=-300, le=300)
    noise_dbm: Annotated[Dbm, About("Noise", format=1)] = Field(ge=-300, le=300)
    bandwidth: Annotated[Hertz, About("Bandwidth", format=1)] = Field(0.0, ge=0)
    access: Annotated[str, Words("tdma", "sdma", "noma", "wdma", "multicast"), About("Access", menu=True)] = "tdma"
    objective: Annotated[
        str | Callable[..., Any], Words(*OBJECTIVES, or_function=True), About("Objective", menu=True)
    ] = "sum_rate"
    direction: Annotated[str, Words("downlink", "uplink")] = "downlink"
    precoder: Annotated[str, Words("optimal", "zf", "mrt")] = "optimal"
    placement: Annotated[str, Words("shared", "per_slot")] = "shared"
    slots: Annotated[str, Words("optimal", "equal")] = "optimal"
    feeding: Annotated[str, Words("multiplex", "select", "aggregate"), About("Feeding")] = "multiplex"
    circuit_power_dbm: Annotated[Dbm | None, About("Circuit power")] = Field(None, ge=-300, le=300)
    waveguide: Annotated[tuple[Waveguide, ...], _tables("waveguide", 1, MAX_GUIDES)]
    user: Annotated[tuple[User, ...], _tables("user", 1, MAX_USERS)]
    obstacle: Annotated[tuple[Obstacle, ...], _tables("obstacle", 0, MAX_OBSTACLES)] = ()
    fading: Fading | None = None
    study: Study | None = None

    @property
    def wavelength(self) -> float:
        """The carrier's wavelength in free space, λ = c/frequency, in metres.

        Examples:
            >>> import pinchwave as pw
            >>> guide, user = pw.Waveguide(length=20, height=4, n_eff=1.4, pinches=4), pw.User(center=[10, 0, 0])
            >>> room = pw.Scenario(frequency="28 GHz", power_dbm=30, noise_dbm=-90, waveguide=guide, user=user)
            >>> round(room.wavelength, 5)
            0.01071
        """
        return SPEED_OF_LIGHT / self.frequency

    @property
    def _feeds(self) -> int:
        """The number of guides, with each segment counted as one."""
        return sum(guide.segments for guide in self.waveguide)

    @property
    def _signals(self) -> int:
        """How many different signals the guides carry."""
        return self._feeds if self.feeding == "multiplex" else 1

    @classmethod
    def _check_keys(cls, keys: Mapping[str, Any]) -> None:
        try:
            version = whole(keys.get("format", FORMAT))
        except ValueError:
            version = FORMAT  # the field's own check words that error
        if version > FORMAT:  # before the keys, since a newer format may have new ones
            raise ScenarioError(f"{version} is newer than this release reads ({FORMAT}); upgrade pinchwave", "format")
        super()._check_keys(keys)

    @field_validator("frequency", "bandwidth")
    @classmethod
    def _check_unit(cls, value: float, info: Any) -> float:
        carrier = info.field_name == "frequency"
        if 0 < value < (MIN_FREQUENCY if carrier else 1e3):
            unit = "GHz" if carrier and value < 1e3 else "MHz"
            raise ValueError(f'{value:g} Hz is implausibly low; if you meant {unit}, write "{value:g} {unit}"')
        return value

    @model_validator(mode="after")
    def _complete(self) -> Self:
        guides = [guide._at(self.wavelength, f"waveguide[{n}]").model_copy() for n, guide in enumerate(self.waveguide)]
        users = [user._at(self.wavelength, f"user[{n}]") for n, user in enumerate(self.user)]
        for guide in guides:
            if "min_spacing" not in guide.model_fields_set:
                guide._derive(min_spacing=self.wavelength / 2)
        self._derive(waveguide=tuple(guides), user=tuple(users))
        if (
            "access" not in self.model_fields_set
            and self._signals > 1
            and (self.placement, self.slots) == ("shared", "optimal")
        ):
            self._derive(access="sdma")
        checks.check(self)
        return self


# Every key of the set-up that holds one number or word, as a study writes it: "waveguide.sites.step".
KEYS = {".".join(key.path): key for key in keys_of(Scenario) if key.path[0] not in ("format", "study")}
