"""Several guides or users: from channels to precoders, time shares and rates. See docs/multi-user.md.

Throughout, channels are shaped (users, antennas, guides), filled up with zero rows, and scaled so that the noise and
the total power are both 1. Rates are in nats.
"""
