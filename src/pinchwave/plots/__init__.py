"""Figures. Each function draws on `ax`, or on new axes, and returns the axes."""

from .focus import focus
from .room import layout, pinches
from .style import save

__all__ = ["focus", "layout", "pinches", "save"]
