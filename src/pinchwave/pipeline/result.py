"""What a placement gives."""

import math
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pinchwave._types import Complexes, Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A placement and its performance. For one guide with N pinches and one user,

        SNR = P·‖h‖² / (N·σ²)        rate = log2(1 + SNR)

    From `place_many` and `track`, every array and number has a leading axis of the batch or the steps. If anything is
    random, `rate`, `user_rates`, `value` and `power_dbm` are means over draws, one link's `snr_db` is its mean SNR, and
    the channels, the precoders and `feasible` are the nominal ones. With your own objective, the rates, `snr_db`, the
    time shares and the precoders are NaN.

    Attributes:
        method: The method's name.
        positions: Metres from the feed, shaped (pinches,), guide by guide and ascending.
        waveguide: The index of each pinch's guide, shaped (pinches,).
        snr_db: The SNR in dB after combining. For several guides or users, the SNR at which one plain link has this
            `rate`.
        rate: In bit/s/Hz. For several users, the weighted sum, or the least for "min_rate" and multicast.
        user_rates: In bit/s/Hz, shaped (users,).
        time_shares: The share of time in which each user is served, shaped (users,).
        precoders: For each user a (guides, streams) matrix in √W; in the uplink, (antennas, streams).
        user_channels: For each user the linear (antennas, guides) matrix H = Σ α·a(x), with a column for each segment.
        value: The objective in its own unit: bit/s/Hz for a rate, dBm for "min_power", bit/s/Hz/W for
            "energy_efficiency", and the worst user's outage for "outage".
        power_dbm: The power used: the total of all streams, and under TDMA its mean over time.
        feasible: Whether every user has its `target_rate`, or every constraint of your `Objective` holds to 1e-6.
        outage: For each user, the chance that its rate is below its `target_rate`, shaped (users,).
        amplitudes: Each pinch's α, shaped (pinches,). Its square is the share of its guide's power that the pinch
            radiates. None for the conventional arrays.
        slot: With `placement = "per_slot"`, the user in whose time slot each pinch stands there, shaped (pinches,).
        feed_weights: With `feeding = "select"` or `"aggregate"`, for each user the unit vector of the guides'
            amplitudes.
        decoding_order: Under "noma" in the uplink, the users' indices from the first decoded to the last.
        s11_db: If the pinches delay or reflect the wave, the power that returns to each feed, shaped (guides,). With
            `placement = "per_slot"` it has one entry for each slot and guide.
        s21_db: Likewise, the power that reaches each guide's far end.
        exact: Whether the design is provably the best: sites allow few placements, and the powers have one optimum.
        channel: h = √N·Σ α·a(x), shaped (antennas,), which is Σ a(x) for equal pinches. For one guide and one
            user only.
        combiner: The unit vector w, shaped (antennas,), whose wᴴy is the maximum-ratio output. For one guide and one
            user only.
        variables: With an `Objective`, each variable's array by name.
        constraints: Likewise each constraint's entries, which hold where they are at least 0.

    Examples:
        >>> import math
        >>> result = pw.place(room)
        >>> math.isclose(result.rate, math.log2(1 + 1e12 * abs(result.channel[0]) ** 2 / 4))
        True
    """

    method: str
    positions: Floats
    waveguide: Ints
    snr_db: float
    rate: float
    user_rates: Floats
    time_shares: Floats
    precoders: tuple[Complexes, ...]
    user_channels: tuple[Complexes, ...]
    value: float = math.nan
    power_dbm: float = math.nan
    feasible: bool = True
    outage: Floats = field(default=None)  # type: ignore[arg-type]  # every result of this package has it
    _samples: Floats | None = field(default=None, repr=False)  # for a study: quantiles of the value over the draws
    amplitudes: Floats | None = None
    slot: Ints | None = None
    feed_weights: Floats | None = None
    decoding_order: Ints | None = None
    s11_db: Floats | None = None
    s21_db: Floats | None = None
    exact: bool = False
    channel: Complexes | None = None
    combiner: Complexes | None = None
    variables: dict[str, NDArray[Any]] = field(default_factory=dict)
    constraints: dict[str, Floats] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The fields, ready for JSON.

        Returns:
            A dict of lists and numbers. A complex number is [real, imaginary], and what is not finite is None.

        Examples:
            >>> pw.evaluate(room, [9, 10, 11, 12]).to_dict()["positions"]
            [9.0, 10.0, 11.0, 12.0]
        """
        return {f.name: plain(getattr(self, f.name)) for f in fields(self) if not f.name.startswith("_")}


if TYPE_CHECKING:

    @dataclass(frozen=True, eq=False, kw_only=True)
    class Batch(Result):
        """For type checkers: a Result with a leading axis."""

        snr_db: Floats  # type: ignore[assignment]
        rate: Floats  # type: ignore[assignment]
        precoders: Complexes  # type: ignore[assignment]
        user_channels: Complexes  # type: ignore[assignment]
        value: Floats  # type: ignore[assignment]
        power_dbm: Floats  # type: ignore[assignment]
        feasible: NDArray[np.bool_]  # type: ignore[assignment]

else:
    Batch = Result


def plain(value: Any) -> Any:
    """Arrays and numbers in the terms of strict JSON."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, complex):
        return plain([value.real, value.imag])
    return None if isinstance(value, float) and not np.isfinite(value) else value
