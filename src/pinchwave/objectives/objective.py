"""What every objective offers."""

from typing import NamedTuple, Protocol

from pinchwave._types import Complexes, Floats

from .interface import (
    Design,
    Rules,
    Service,
)


class Outcome(NamedTuple):
    """What an objective makes of one placement, in the units of a Result."""

    value: float
    rate: float
    power_dbm: float
    feasible: bool
    service: Service
    merit: tuple[bool, float]  # the greater, the better the placement
    outage: Floats  # for each user, the chance of a rate below its target


class Samples(NamedTuple):
    """What an objective makes of one placement in each of many draws."""

    values: Floats
    rates: Floats
    user_rates: Floats  # (draws, users)
    powers: Floats  # as shares of the limit


class Means(NamedTuple):
    """The fields of a Result that are taken over draws."""

    value: float
    rate: float
    power_dbm: float
    user_rates: Floats
    outage: Floats


class Objective(Protocol):
    """A built-in objective, or a user's own."""

    scale: float  # by which a(x) is multiplied in the kernels
    target_rates: Floats  # in bit/s/Hz

    @property
    def rules(self) -> Rules:
        """The objective as kernels take it."""

    def blank(self, positions: Floats, channels: Complexes) -> Design:
        """A design for scaled channels, with room for a strategy."""

    def variants(self, shape: tuple[int, ...]) -> int:
        """How many first strategies are worth trying, for channels of this shape."""

    def scores_exactly(self, shape: tuple[int, ...]) -> bool:
        """Whether `score` gives the value itself, whatever the strategy."""

    def values(self, positions: Floats, channels: Complexes) -> Floats:
        """A quick value, the higher the better, for each of a batch of placements with their true channels."""

    def outcome(self, positions: Floats, channels: Complexes) -> Outcome:
        """The best service for one placement with its true channels."""

    def in_draws(self, positions: Floats, nominal: Complexes, channels: Complexes) -> Samples:
        """The best service in each of a placement's drawn `channels`."""

    def mean_outcome(self, nominal: Outcome, samples: Samples) -> Outcome:
        """The nominal outcome with its figures replaced by their means."""
