"""A walk in a table: the times, and the places of the user's centre."""

from .reading import load_walk

__all__ = ["load_walk"]
