"""The search for one guide and one user: `routes.optimal`, described in docs/optimal.md.

‖h‖ is the maximum over unit combiners w of Σ α·Re(wᴴa(x)). The search alternates between the best pinches for a w and
the best w for those pinches. Start reading at `routes`. `lattice` explains the terms.

The constants trade time for quality, and none affects whether a placement is feasible. Tolerances are relative, in
‖h‖: 1e-3 is 0.009 dB.
"""
