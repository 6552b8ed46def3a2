"""Which keys go together. A combination that has no meaning is refused by name."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

from .errors import ScenarioError, ScenarioWarning
from .path_factor import factors_in

if TYPE_CHECKING:
    from .scenario import Scenario

_MOST_SDMA_DB = 200  # over the noise; past it, interference is lost in rounding


def check_combinations(scenario: Scenario) -> None:
    """Raise a ScenarioError that names the key to change."""
    _check_uncertainty(scenario)
    _check_auto(scenario)
    if callable(scenario.objective):
        _check_own_objective(scenario)
        return
    _check_goal(scenario)
    _check_scheme(scenario)


def _refuse_if(wrong: object, cause: str, key: str) -> None:
    if wrong:
        raise ScenarioError(cause, key)


def _is_one_link(scenario: Scenario) -> bool:
    return scenario._feeds == len(scenario.user) == 1 and not callable(scenario.objective)


def _check_uncertainty(scenario: Scenario) -> None:
    for index, user in enumerate(scenario.user):
        if user.channel is None:
            continue
        cause = "holds all that lies between the pinches and the user, so no pattern or other factor applies"
        factored = any(map(factors_in, [scenario, *scenario.waveguide, *scenario.user]))
        _refuse_if(factored, f"{cause}; remove one of the two", f"user[{index}].channel")
        for number, guide in enumerate(scenario.waveguide):
            cause = (
                f"cannot go with the channel table of user[{index}], which knows its listed positions only; remove one"
            )
            _refuse_if(guide.position_error, cause, f"waveguide[{number}].position_error")
            cause = f"cannot go with the channel table of user[{index}], which includes the real guide; remove one"
            _refuse_if(guide.n_eff_error and user.channel_includes_waveguide, cause, f"waveguide[{number}].n_eff_error")
        cause = f"needs the distance to user[{index}], which its channel table lacks; add its antennas"
        _refuse_if(scenario.fading and scenario.fading.blockage and not user.antennas, cause, "fading.blockage")


def _check_auto(scenario: Scenario) -> None:
    tables = any(user.channel is not None for user in scenario.user)
    for index, guide in enumerate(scenario.waveguide):
        sliding = guide.pinches == "auto" and guide.sites is None and not tables
        cause = '"auto" needs sites, unless there is one guide and one user; add sites or give a number'
        _refuse_if(sliding and not _is_one_link(scenario), cause, f"waveguide[{index}].pinches")


def _check_own_objective(scenario: Scenario) -> None:
    cause = "has no meaning with your own objective, which gets every guide's channel and does what it likes; remove it"
    for key, default in (
        ("feeding", "multiplex"),
        ("placement", "shared"),
        ("precoder", "optimal"),
        ("slots", "optimal"),
    ):
        _refuse_if(getattr(scenario, key) != default, cause, key)
    stated = {
        "target_rate": any(user.target_rate for user in scenario.user),
        "weight": any(user.weight != 1 for user in scenario.user),
        "access": "access" in scenario.model_fields_set,
        "direction": scenario.direction != "downlink",
        "circuit_power_dbm": scenario.circuit_power_dbm is not None,
    }
    if unused := ", ".join(key for key in stated if stated[key]):
        cause = "has no effect with your own objective, unless your function reads it from trial.scenario"
        warnings.warn(f"{unused}: {cause}; if it does not, remove the key", ScenarioWarning, stacklevel=2)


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
    cause = '"wdma" gives each guide a stream of its own, so it needs feeding = "multiplex"'
    _refuse_if(access == "wdma" and scenario.feeding != "multiplex", cause, "feeding")
    needed = sum(scenario.objective == "min_rate" or user.target_rate > 0 for user in scenario.user)
    cause = (
        f'"wdma" serves one user a guide, but has {scenario._signals} for the {needed} users that "min_rate" or a '
        'target_rate must serve; add guides, or use "tdma" or "sdma"'
    )
    _refuse_if(access == "wdma" and needed > scenario._signals, cause, "access")
    if shared or scenario._feeds > 1:
        cause = f'is over {_MOST_SDMA_DB} dB above the noise, past what "sdma" can resolve; check both'
        _refuse_if(access == "sdma" and scenario.power_dbm - scenario.noise_dbm > _MOST_SDMA_DB, cause, "power_dbm")
    cause = (
        '"noma" in the downlink is for one guide\'s signal; use "sdma", one guide, or feeding = "select" or "aggregate"'
    )
    _refuse_if(access == "noma" and not uplink and scenario._signals > 1, cause, "access")
