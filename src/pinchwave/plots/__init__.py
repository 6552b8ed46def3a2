"""Figures. Each function draws on `ax`, or on new axes, and returns the axes."""

from .convergence import convergence
from .coverage import coverage
from .curves import cdf, mean_rate, outage
from .focus import focus
from .phases import pinches
from .room import layout
from .style import save

__all__ = ["cdf", "convergence", "coverage", "focus", "layout", "mean_rate", "outage", "pinches", "save"]
