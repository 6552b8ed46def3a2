"""The bound on the gain of one link. `bound.py` gives the order of the steps."""
