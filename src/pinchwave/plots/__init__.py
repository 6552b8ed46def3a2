"""Figures. Each function draws on `ax`, or on new axes, and returns the axes."""

from .curves import cdf, mean_rate, outage
from .maps import coverage, focus
from .placement import layout, pinches
from .runs import convergence
from .style import save

__all__ = ["cdf", "convergence", "coverage", "focus", "layout", "mean_rate", "outage", "pinches", "save"]
