"""Grade your own algorithm against `optimal` and the bound: on one room, and over random users."""

from pathlib import Path

import numpy as np

import pinchwave as pw


def guided_wavelength(scenario):
    """Your algorithm goes here: a function from a scenario to positions, in metres from the feed."""
    guide, user = scenario.waveguide[0], scenario.user[0]
    offsets = (np.arange(guide.pinches) - guide.pinches // 2) * scenario.wavelength / guide.n_eff
    return user.center[0] + offsets


scenario = pw.load(Path(__file__).with_name("room.toml"))
bound = pw.bound(scenario)
for method in guided_wavelength, "optimal":
    result = pw.place(scenario, method)
    print(
        f"{result.method:18} {result.snr_db:6.2f} dB, at most {bound - result.snr_db:5.2f} dB below the best possible"
    )

study = {"methods": [guided_wavelength, "optimal"], "drops": 50, "region": {"min": [2, -5, 0], "max": [18, 5, 0]}}
results = pw.sweep(scenario.replace(study=study), bound=True, effort=0.02)
gaps = (results.bound_snr_db - results.snr_db).mean("drop")
for method, gap in gaps.to_series().items():
    print(f"{method:18} mean gap over {results.sizes['drop']} users: {gap:5.2f} dB")
