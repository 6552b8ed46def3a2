"""From channels to a value, precoders and rates. docs/multi-user.md has the equations.

An objective is a *scheme* (how users share the guides; one file each in `schemes/`) with a *goal* (what is made
of their rates), or a user's own function. Throughout, channels are shaped (users, antennas, signals) and scaled so that
the noise and the power limit are both 1, and rates are in nats.
"""
