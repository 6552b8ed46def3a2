"""What a receiver reported for a placement."""

import math
import numbers
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pinchwave._types import Floats
from pinchwave.scenario import ScenarioError
from pinchwave.scenario.notation import split_unit
from pinchwave.scenario.units import scalar

_HIGHEST_DB = 1000.0  # a higher number may be a linear ratio, and one below minus this is a code for "no reading"
_LEAST_CODE = 1e30  # too high even for a ratio: SCPI sends 9.91E37 for "not a number" and ±9.9E37 for infinity
_STRONG = 0.75  # the quantile of the reports that counts as strong, so that a quarter may be wildly high
_MOST_RISE_DB = 40.0  # above that: all higher reports are equally wild
_NO_NUMBER = re.compile(r"[+-]?(nan(\(\w*\))?|n?inf(inity)?|1\.#[a-z]+0*)( ?dbm?)?|null|none", re.IGNORECASE)


class Report(NamedTuple):
    """A placement in metres from the feed, and the SNR in dB that was reported for it. NaN is a lost report."""

    positions: Floats
    snr_db: float


def reading(value: Any, key: str) -> float:
    """A reported SNR as a float, from a number or an instrument's text. NaN is a lost report.

    >>> [reading(value, "measure") for value in (np.float32(1.5), "+4.17E+01", "-48 dBm", None, -math.inf, 9.91e37)]
    [1.5, 41.7, -48.0, nan, nan, nan]
    """
    value = scalar(value)
    number = _number_in(value.strip()) if isinstance(value, str) else value
    if number is None:
        return math.nan
    if isinstance(number, bool) or not isinstance(number, numbers.Real):
        mend = "give one number in dB or dBm, with a decimal point, or NaN for a lost report"
        raise ScenarioError(f"{value!r:.60} is not an SNR; {mend}", key)
    if number < -_HIGHEST_DB or not number < _LEAST_CODE:
        return math.nan
    if float(number) > _HIGHEST_DB:
        raise ScenarioError(f"{value} is not an SNR in dB; give 10·log10 of the ratio, or NaN for a lost report", key)
    return float(number)


def _number_in(text: str) -> float | str:
    """The number in dB or dBm that is the whole of `text`, or else the text."""
    if _NO_NUMBER.fullmatch(text):
        return math.nan
    parts = split_unit(text)
    return float(parts[0]) if parts and parts[1].lower() in ("", "db", "dbm") else text


def received(history: Sequence[Report]) -> list[Report]:
    """The reports that were not lost."""
    return [report for report in history if not math.isnan(report.snr_db)]


def amplitudes(reports: Sequence[Report]) -> tuple[Floats, float]:
    """Received reports as amplitudes relative to a strong one, and that one in dB. A wild report cannot be it."""
    snr_db = np.array([report.snr_db for report in reports])
    strong_db = float(np.quantile(snr_db, _STRONG, method="lower"))
    return 10 ** (np.minimum(snr_db - strong_db, _MOST_RISE_DB) / 20), strong_db


def readings_at(history: Sequence[Report], positions: Floats) -> list[float]:
    """The SNRs in dB that were received for exactly this placement."""
    return [snr_db for x, snr_db in received(history) if np.array_equal(x, positions)]
