"""Powers, decibels and rates."""

from typing import Any

import numpy as np

from pinchwave.scenario import Scenario


def watts(dbm: float) -> float:
    """A power in watts."""
    return float(10 ** (dbm / 10 - 3))


def transmit_snr(scenario: Scenario) -> float:
    """P/σ², linear."""
    return float(10 ** ((scenario.power_dbm - scenario.noise_dbm) / 10))


def decibels(ratio: Any) -> Any:
    """10·log10, with −∞ for no signal."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)


def shannon(snr: Any) -> Any:
    """log2(1 + SNR), in bit/s/Hz."""
    return np.log1p(snr) / np.log(2)


def rate_at(snr_db: Any) -> Any:
    """The rate of a plain link with this SNR in dB."""
    with np.errstate(invalid="ignore"):
        return np.logaddexp2(0, np.multiply(snr_db, np.log2(10) / 10))


def snr_db_at(rate: Any) -> Any:
    """The inverse of `rate_at`, also for rates whose linear SNR would overflow."""
    return 10 * np.log10(2) * rate + decibels(-np.expm1(np.multiply(rate, -np.log(2))))
