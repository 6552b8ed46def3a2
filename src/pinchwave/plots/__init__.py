"""Figures. Each function draws on `ax`, or on new axes, and returns the axes."""

from .curves import cdf, mean_rate, outage
from .focus import focus
from .room import layout, pinches
from .style import save

__all__ = ["cdf", "focus", "layout", "mean_rate", "outage", "pinches", "save"]
