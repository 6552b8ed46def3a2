"""A scenario as the methods take it: the physics apart from the objective."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from pinchwave._types import Floats
from pinchwave.channel.antennas import antennas_of
from pinchwave.channel.link import Link
from pinchwave.channel.network import Network
from pinchwave.objectives.built_in import BuiltIn
from pinchwave.objectives.interface import Objective
from pinchwave.objectives.own import Own
from pinchwave.scenario import NotApplicableError, Scenario
from pinchwave.scenario.objective import is_whole_problem


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be solved, for one place of the users."""

    scenario: Scenario  # as it was given, so its users may stand elsewhere
    antennas: Floats  # (antennas, 3), one user's after another's
    network: Network
    objective: Objective
    members: Sequence[int]  # which of the scenario's users take part
    in_use: list[object] = field(default_factory=list, init=False)  # what kernels know by address must live this long

    @classmethod
    def of(cls, scenario: Scenario) -> "Problem":
        """The problem of a scenario."""
        return cls._stated(scenario, antennas_of(scenario), Network.of(scenario), range(len(scenario.user)))

    @classmethod
    def _stated(cls, scenario: Scenario, antennas: Floats, network: Network, members: Sequence[int]) -> "Problem":
        own = callable(scenario.objective)
        objective = Own(scenario, network, antennas) if own else BuiltIn(scenario, members, network.shape)
        return cls(scenario, antennas, network, objective, members)

    def at(self, antennas: Floats) -> "Problem":
        """The same problem with the users elsewhere."""
        if isinstance(self.objective, Own):
            return self._stated(self.scenario, antennas, self.network.at(antennas), self.members)
        return Problem(self.scenario, antennas, self.network.at(antennas), self.objective, self.members)

    def on(self, network: Network) -> "Problem":
        """The same problem with other feeds."""
        return self._stated(self.scenario, self.antennas, network, self.members)

    def with_equal_powers(self) -> "Problem":
        """The same problem with `powers = "equal"`."""
        scenario = self.scenario.model_copy(update={"powers": "equal"})
        return self._stated(scenario, self.antennas, self.network, self.members)

    def built_in(self, objective: str, access: str) -> "Problem":
        """The same problem with a built-in objective and scheme, in the downlink."""
        scenario = self.scenario.model_copy(update={"objective": objective, "access": access, "direction": "downlink"})
        return self._stated(scenario, self.antennas, self.network, self.members)

    def without_randomness(self) -> "Problem":
        """The same problem with the nominal channels."""
        return self.on(replace(self.network, randomness=self.network.randomness.vanished()))

    def with_counts(self, counts: Sequence[int]) -> "Problem | None":
        """The same problem with so many pinches on each feed, or None if they do not fit."""
        layout = self.network.layout.with_counts(counts)
        return None if layout is None else self.on(replace(self.network, layout=layout))

    def rows_of(self, user: int) -> slice:
        """A user's rows of `antennas`."""
        first = sum(len(link.antennas) for link in self.network.users[:user])
        return slice(first, first + len(self.network.users[user].antennas))

    def in_slot(self, user: int) -> "Problem":
        """The problem of one user's time slot: the best channel for that user alone."""
        scenario, network = self.scenario.model_copy(update={"objective": "sum_rate"}), self.network.for_user(user)
        if self.scenario.objective == "outage":
            member = self.scenario.user[self.members[user]]
            in_own_time = member.model_copy(update={"target_rate": member.target_rate * self.slots})
            scenario = self.scenario.model_copy(update={"user": (in_own_time,) * len(self.scenario.user)})
        return self._stated(scenario, self.antennas[self.rows_of(user)], network, [self.members[user]])

    @property
    def slots(self) -> int:
        """How many placements there are: one, or one for each user's time slot."""
        return len(self.members) if self.scenario.placement == "per_slot" else 1

    @property
    def is_one_link(self) -> bool:
        """Whether a built-in objective serves one user from one feed, which has a closed form."""
        return len(self.network.feeds) == len(self.network.users) == 1 and isinstance(self.objective, BuiltIn)

    @property
    def is_whole(self) -> bool:
        """Whether a user's objective has variables, constraints or a function of all draws."""
        return is_whole_problem(self.scenario.objective)

    @property
    def link(self) -> Link | None:
        """The one link, if the problem is only to maximise its mean SNR. That has a faster search and a tight bound."""
        random = self.network.randomness
        by_draws = random.fades or (self.scenario.objective == "outage" and random.has_errors)
        return self.network.link(0, 0) if self.is_one_link and not (by_draws or self.network.layout.reflects) else None


def require_one_link(scenario: Scenario, task: str, *more: tuple[str, bool, str]) -> None:
    """Refuse a scenario in which a `task` cannot steer one user's SNR. `more` are (key, whether refused, cause)."""
    guide = scenario.waveguide[0]
    no_reflection = "does not model reflections; state the pinch by through_phase_deg and radiated alone"
    for key, refused, cause in (
        ("user", len(scenario.user) > 1, "serves one user; keep one"),
        ("waveguide", len(scenario.waveguide) > 1, "serves one guide; keep one"),
        ("waveguide[0].segments", guide.segments > 1, "serves a guide in one piece; remove the key"),
        (
            "user[0].channel",
            scenario.user[0].channel is not None,
            "varies the user's place; give antennas and no table",
        ),
        (f"waveguide[0].{guide._reflection_key}", guide.reflection_db is not None, no_reflection),
        *more,
    ):
        if refused:
            raise NotApplicableError(f"{task} {cause}", key)
