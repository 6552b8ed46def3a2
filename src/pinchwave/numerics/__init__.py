"""Compiled numerical methods that know nothing of antennas."""

TINY = 1e-300  # added to a sum that may be 0, so that its logarithm and a quotient by it stay finite
SILENT = 1e-100  # a gain at or below which a channel counts as blocked
