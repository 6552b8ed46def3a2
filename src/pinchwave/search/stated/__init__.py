"""The search for a user's `Objective` with variables, constraints or a function of all draws, in plain NumPy."""
