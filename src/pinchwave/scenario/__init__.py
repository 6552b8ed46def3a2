"""Frozen, validated descriptions of what is to be solved."""

from .errors import NotApplicableError, ScenarioError, ScenarioWarning
from .fading import Fading
from .objective import Objective, Variable
from .obstacle import Obstacle
from .scenario import Scenario
from .study import Study
from .table import ChannelTable
from .user import User
from .waveguide import Waveguide

__all__ = [
    "ChannelTable",
    "Fading",
    "NotApplicableError",
    "Objective",
    "Obstacle",
    "Scenario",
    "ScenarioError",
    "ScenarioWarning",
    "Study",
    "User",
    "Variable",
    "Waveguide",
]
