"""The whole set-up, and the checks that its tables and keys make sense together."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from pinchwave._version import FORMAT

from .allowed import check_room
from .constants import MAX_FREQUENCY, MAX_GUIDES, MAX_OBSTACLES, MAX_USERS, MIN_FREQUENCY, SLACK, SPEED_OF_LIGHT
from .errors import CombinationError, ScenarioError, check_format, warn, within
from .fading import Fading
from .keys import About, Description, Slider, keys_of
from .objective import is_whole_problem
from .obstacle import Obstacle
from .path_factor import factors_in, function_only
from .pattern import FarField
from .study import Study
from .units import Dbm, Hertz, Whole, Words, listed, whole
from .user import User
from .waveguide import Waveguide

_OBJECTIVES = ("sum_rate", "min_rate", "min_power", "energy_efficiency", "outage")
_MOST_SDMA_DB = 200  # over the noise; past it, interference is lost in rounding
_MOST_PASSIVE_DB = 0.01  # a table normalised to 1 may round to just above it
_THERMAL_DBM_PER_HZ = -174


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

    An `Objective` adds variables and constraints to such a function.

    Args:
        frequency: The carrier in hertz.
        power_dbm: P, the most over all pinches and guides together. In the uplink, each user's limit.
        noise_dbm: σ², at each antenna and over the whole band.
        waveguide: One Waveguide or several. A dict of its keys serves too, as for the other tables.
        user: One User or several.
        obstacle: Any number of Obstacles.
        fading: A Fading, for random blockage and scatter.
        propagation: Your function of a batch of paths, which returns a real or complex factor on each one's amplitude.
            Its argument has `pinch` and `antenna`, shaped (..., 3), `distance` (...) and `wavelength`, in metres.
        bandwidth: The hertz around the carrier over which the figures are means; 0 by default.
        objective: "sum_rate" (the default), "min_rate", "min_power", "energy_efficiency", "outage", or your function.
        circuit_power_dbm: What "energy_efficiency" adds to the power used.
        access: "tdma", "sdma", "noma", "wdma" or "multicast". The default is "tdma" with one signal, or where
            `placement` or `slots` asks for it, and otherwise "sdma".
        direction: "downlink" (the default) or "uplink" (arXiv:2607.04159).
        precoder: For SDMA in the downlink: "optimal" (the default), "zf" or "mrt".
        powers: For "zf", "mrt" and "wdma": "optimal" (the default) or "equal" powers for the streams.
        placement: For TDMA: "shared" (the default), or "per_slot" to place anew for each user (arXiv:2412.02376).
        slots: For TDMA: "optimal" (the default) or "equal" shares of time.
        feeding: "multiplex" (the default) gives each guide or segment its own signal, "select" uses the best one
            alone, and "aggregate" feeds one signal to all (arXiv:2509.10666).
        study: A dict with the keys that `sweep` describes.
        format: The version of the file's format.

    Examples:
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
        str | Callable[..., Any], Words(*_OBJECTIVES, or_function=True), About("Objective", menu=True)
    ] = "sum_rate"
    direction: Annotated[str, Words("downlink", "uplink")] = "downlink"
    precoder: Annotated[str, Words("optimal", "zf", "mrt")] = "optimal"
    powers: Annotated[str, Words("optimal", "equal")] = "optimal"
    placement: Annotated[str, Words("shared", "per_slot")] = "shared"
    slots: Annotated[str, Words("optimal", "equal")] = "optimal"
    feeding: Annotated[str, Words("multiplex", "select", "aggregate"), About("Feeding")] = "multiplex"
    circuit_power_dbm: Annotated[Dbm | None, About("Circuit power")] = Field(None, ge=-300, le=300)
    waveguide: Annotated[tuple[Waveguide, ...], _tables("waveguide", 1, MAX_GUIDES)]
    user: Annotated[tuple[User, ...], _tables("user", 1, MAX_USERS)]
    obstacle: Annotated[tuple[Obstacle, ...], _tables("obstacle", 0, MAX_OBSTACLES)] = ()
    fading: Fading | None = None
    propagation: Annotated[Callable[..., Any] | None, BeforeValidator(function_only)] = None
    study: Study | None = None

    @property
    def wavelength(self) -> float:
        """The carrier's wavelength in free space, λ = c/frequency, in metres.

        Examples:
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
        check_format(max(version, 1))  # before the keys, since a newer format may have new ones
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
        guides = [guide._at_carrier(self.frequency, f"waveguide[{n}]") for n, guide in enumerate(self.waveguide)]
        users = [user._at(self.wavelength, f"user[{n}]") for n, user in enumerate(self.user)]
        self._derive(waveguide=tuple(guides), user=tuple(users))
        asks_for_tdma = (self.placement, self.slots) != ("shared", "optimal")
        if "access" not in self.model_fields_set and self._signals > 1 and not asks_for_tdma:
            self._derive(access="sdma")
        _check(self)
        return self


# Every key of the set-up that holds one number or word, as a study writes it: "waveguide.sites.step".
KEYS = {".".join(key.path): key for key in keys_of(Scenario) if key.path[0] not in ("format", "study")}


def clearance(scenario: Scenario) -> float:
    """The distance λ/4π, inside which the free-space formula would deliver more power than was sent."""
    return scenario.wavelength / (4 * np.pi)


def _refuse_if(wrong: object, cause: str, key: str) -> None:
    if wrong:
        raise ScenarioError(cause, key)


def _check(scenario: Scenario) -> None:
    """Raise a ScenarioError unless the tables make sense together, and warn of what may not be meant."""
    cause = "is wider than the carrier frequency; check both units"
    _refuse_if(scenario.bandwidth > scenario.frequency, cause, "bandwidth")
    _warn_of_doubts(scenario)
    tabled = {f"user[{n}]": user for n, user in enumerate(scenario.user) if user.channel}
    for name, user in tabled.items():
        _check_table(scenario, user, f"{name}.channel")
    for index, guide in enumerate(scenario.waveguide):
        with within(f"waveguide[{index}]"):
            check_room(guide, [user.channel for user in scenario.user if user.channel])
        _check_clearance(scenario, guide, f"waveguide[{index}]")
    try:  # from here on, each key is sound by itself
        for name, user in tabled.items():
            _check_beside_table(scenario, user, name)
        _check_auto(scenario)
        _check_reflection(scenario)
        if callable(scenario.objective):
            _check_own_objective(scenario)
        else:
            _check_goal(scenario)
            _check_scheme(scenario)
    except ScenarioError as error:
        refusal = CombinationError(error.cause, error.key)
        refusal.scenario = scenario
        raise refusal from None


def _warn_of_doubts(scenario: Scenario) -> None:
    noise = scenario.noise_dbm
    if abs(noise - _THERMAL_DBM_PER_HZ) < 0.5:
        mend = "give the total, which is 10·log10(bandwidth) more"
        warn(f"{noise:g} looks like the density in dBm/Hz; {mend}", "noise_dbm")
    elif noise > max(scenario.power_dbm, 0):
        warn(f"{noise:g} is above the transmit power; if you meant {-noise:g}, add the sign", "noise_dbm")
    polarized = any(isinstance(guide.pattern, FarField) for guide in scenario.waveguide)
    if not polarized and any(user.polarization for user in scenario.user):
        mend = "give such a pattern, or remove the key"
        warn(f"has no effect, since only a pattern from a file has one; {mend}", "polarization")


def _check_clearance(scenario: Scenario, guide: Waveguide, name: str) -> None:
    axis = np.subtract(guide.end, guide.feed) / guide.length
    for number, user in enumerate(scenario.user):
        offsets = np.reshape(user.antennas, (-1, 3)) - guide.feed
        nearest = np.outer(np.clip(offsets @ axis, 0, guide.length), axis)
        for row in np.flatnonzero(np.linalg.norm(offsets - nearest, axis=1) < clearance(scenario)):
            cause = f"{list(user.antennas[row])} is on {name}; move it or change the guide's height"
            raise ScenarioError(cause, f"user[{number}].antennas")


def _check_table(scenario: Scenario, user: User, key: str) -> None:
    assert user.channel is not None
    cause = "a channel table describes one guide, not several; keep one [[waveguide]]"
    _refuse_if(len(scenario.waveguide) > 1, cause, key)
    cause = "includes a guide with one feed, so it cannot go with segments; remove one"
    _refuse_if(scenario._feeds > 1 and user.channel_includes_waveguide, cause, key)
    _refuse_if(scenario.bandwidth, "a channel table holds one frequency and cannot go with bandwidth; remove one", key)
    cause = "an obstacle needs the antennas' places; add antennas or remove the obstacle"
    _refuse_if(scenario.obstacle and not user.antennas, cause, key)
    length = scenario.waveguide[0].length
    mend = f'give metres from the feed, 0 to {length:g}, or state the unit: {{ file = "…", unit = "mm" }}'
    for x in user.channel.positions[[0, -1]]:
        _refuse_if(not -SLACK <= x <= length + SLACK, f"position {x:g} is off the guide; {mend}", key)
    if (gain_db := user.channel._largest_gain_db()) > _MOST_PASSIVE_DB:
        cause = f"has a gain above 1 ({gain_db:+.1f} dB), which no passive channel has, so the SNR is only relative"
        mend = 'unless the table is normalised, state its columns, as in columns = ["position", "db", "deg"]'
        warn(f"{cause}; {mend}", key)
    if user.channel.phase_is_still(scenario.wavelength):
        cause = "the phase does not turn along the guide, the mark of an export with normalised delays"
        mend = "export it with absolute delays (in Sionna, normalize_delays=False), or the design will be wrong"
        warn(f"{cause}; {mend}", key)


def _check_beside_table(scenario: Scenario, user: User, name: str) -> None:
    """Refuse the physics that a user's channel table leaves no room for."""
    guide, clash = scenario.waveguide[0], f"cannot go with the channel table of {name}"
    factored = scenario.propagation is not None or any(map(factors_in, [scenario, guide, *scenario.user]))
    cause = "holds all that lies between the pinches and the user, so no pattern or other factor applies"
    _refuse_if(factored, f"{cause}; remove one of the two", f"{name}.channel")
    cause = f"{clash}, which knows its listed positions only; remove one"
    _refuse_if(guide.position_error, cause, "waveguide[0].position_error")
    cause = f"{clash}, which includes the real guide; remove one"
    _refuse_if(guide.n_eff_error and user.channel_includes_waveguide, cause, "waveguide[0].n_eff_error")
    cause = f"needs the distance to {name}, which its channel table lacks; add its antennas"
    _refuse_if(scenario.fading and scenario.fading.blockage and not user.antennas, cause, "fading.blockage")


def _check_auto(scenario: Scenario) -> None:
    one_link = scenario._feeds == len(scenario.user) == 1 and not callable(scenario.objective)
    for index, guide in enumerate(scenario.waveguide):
        if guide.pinches != "auto":
            continue
        name, sliding = f"waveguide[{index}]", guide.sites is None and not any(user.channel for user in scenario.user)
        cause = '"auto" needs sites, unless there is one guide and one user; add sites or give a number'
        _refuse_if(sliding and not one_link, cause, f"{name}.pinches")
        cause = '"auto" cannot go with an Objective\'s variables, constraints or over_draws; give a number, or sweep it'
        _refuse_if(is_whole_problem(scenario.objective), cause, f"{name}.pinches")
        cause = 'cannot go with pinches = "auto" unless there are sites; give a number'
        _refuse_if(sliding and guide.reflection_db is not None, cause, f"{name}.reflection_db")


def _check_reflection(scenario: Scenario) -> None:
    fading, guides = scenario.fading, scenario.waveguide
    random = {
        "bandwidth": scenario.bandwidth,
        "fading": fading and (fading.blockage or fading.rician_k_db is not None),
        "location_error": any(any(user.location_error) for user in scenario.user),
        "n_eff_error": any(guide.n_eff_error for guide in guides),
        "position_error": any(guide.position_error for guide in guides),
    }
    named, mend = " and ".join(filter(random.get, random)), "state the pinch by through_phase_deg and radiated alone"
    cause = f"reflection is modelled for certain channels only; remove {named}, or {mend}"
    for index, guide in enumerate(guides):
        _refuse_if(named and guide.reflection_db is not None, cause, f"waveguide[{index}].{guide._reflection_key}")


def _check_own_objective(scenario: Scenario) -> None:
    cause = "has no meaning with your own objective, which gets every guide's channel and does what it likes; remove it"
    for key in "feeding", "placement", "precoder", "powers", "slots":
        _refuse_if(getattr(scenario, key) != Scenario.model_fields[key].default, cause, key)
    stated = {
        "target_rate": any(user.target_rate for user in scenario.user),
        "weight": any(user.weight != 1 for user in scenario.user),
        "access": "access" in scenario.model_fields_set,
        "direction": scenario.direction != "downlink",
        "circuit_power_dbm": scenario.circuit_power_dbm is not None,
    }
    if unused := ", ".join(key for key in stated if stated[key]):
        cause = "has no effect with your own objective, unless your function reads it from trial.scenario"
        warn(f"{cause}; if it does not, remove the key", unused)


def _check_goal(scenario: Scenario) -> None:
    objective, users = scenario.objective, scenario.user
    targeted = any(user.target_rate for user in users)
    cause = '"min_power" needs rates to meet; give each user a target_rate in bit/s/Hz'
    _refuse_if(objective == "min_power" and not targeted, cause, "objective")
    for index, user in enumerate(users if objective == "outage" else ()):
        cause = 'is missing, and "outage" is the chance of a rate below it; give one in bit/s/Hz'
        _refuse_if(not user.target_rate, cause, f"user[{index}].target_rate")
    cause = 'is missing, so "energy_efficiency" is best at no power at all; add it, or give a user a target_rate'
    unlimited = scenario.circuit_power_dbm is None and not targeted
    _refuse_if(objective == "energy_efficiency" and unlimited, cause, "circuit_power_dbm")
    if objective in ("min_rate", "min_power") or scenario.access == "multicast":
        cause = 'has no meaning for "min_rate", "min_power" or "multicast"; remove it'
        for index, user in enumerate(users):
            _refuse_if(user.weight != users[0].weight, cause, f"user[{index}].weight")


def _check_scheme(scenario: Scenario) -> None:
    access, uplink, shared = scenario.access, scenario.direction == "uplink", len(scenario.user) > 1
    for key, default in ("placement", "shared"), ("slots", "optimal"):
        cause = f'is for access = "tdma" only, and has no meaning for "{access}"; remove one of the two'
        _refuse_if(getattr(scenario, key) != default and access != "tdma" and shared, cause, key)
    cause = f'"{access}" has no uplink; use "tdma", "sdma" or "noma", or the downlink'
    _refuse_if(uplink and access in ("multicast", "wdma"), cause, "access")
    if scenario.precoder != "optimal":
        _refuse_if(uplink, "is for the downlink only, since the uplink has MMSE receivers; remove it", "precoder")
        _refuse_if(access != "sdma", f'is for access = "sdma" only, not "{access}"; remove one of the two', "precoder")
        cause = f'"zf" needs a signal for each user, but has {scenario._signals} for {len(scenario.user)}; add guides'
        _refuse_if(scenario.precoder == "zf" and scenario._signals < len(scenario.user), cause, "precoder")
    cause = '"equal" is only for precoder = "zf" or "mrt", or access = "wdma"; choose one of them, or remove it'
    _refuse_if(scenario.powers == "equal" and scenario.precoder == "optimal" and access != "wdma", cause, "powers")
    cause = '"wdma" gives each guide a stream of its own, so it needs feeding = "multiplex"'
    _refuse_if(access == "wdma" and scenario.feeding != "multiplex", cause, "feeding")
    needed = sum(scenario.objective == "min_rate" or user.target_rate > 0 for user in scenario.user)
    cause = f'"wdma" serves one user a guide, but has {scenario._signals} for the {needed} users that "min_rate" or a'
    cause += ' target_rate must serve; add guides, or use "tdma" or "sdma"'
    _refuse_if(access == "wdma" and needed > scenario._signals, cause, "access")
    if shared or scenario._feeds > 1:
        cause = f'is over {_MOST_SDMA_DB} dB above the noise, past what "sdma" can resolve; check both'
        _refuse_if(access == "sdma" and scenario.power_dbm - scenario.noise_dbm > _MOST_SDMA_DB, cause, "power_dbm")
    if access == "noma" and not uplink and scenario._signals > 1:
        mend = 'use "sdma", one guide, or feeding = "select" or "aggregate"'
        raise ScenarioError(f'"noma" in the downlink is for one guide\'s signal; {mend}', "access")
