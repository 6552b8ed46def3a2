"""Tells whether a user's own method looked at power or noise. If it did not, its placement holds for all of them."""

from typing import Any

from pinchwave.scenario import Scenario


class Watched(Scenario):
    """A scenario that notes a reading of its budget, also one in bulk by a copy or a dump."""

    __slots__ = ("budget_read",)
    __hash__ = Scenario.__hash__

    @classmethod
    def of(cls, scenario: Scenario) -> "Watched":
        """A watched twin."""
        twin = cls.model_construct(scenario.model_fields_set, **vars(scenario))
        object.__setattr__(twin, "budget_read", False)
        return twin

    def __getattribute__(self, name: str) -> Any:
        if name in ("power_dbm", "noise_dbm", "__dict__"):
            object.__setattr__(self, "budget_read", True)
        return super().__getattribute__(name)
