"""A centre-fed guide: a splitter at its middle divides one signal between its halves, for two users at once."""

import numpy as np

import pinchwave as pw


def worst_rate(trial):
    left = trial.variables["left"][:, None]  # the share of the power that goes left
    h = np.sqrt(left) * trial.channels[:, :, 0, 0] + np.sqrt(1 - left) * trial.channels[:, :, 0, 1]
    return np.log2(1 + trial.transmit_snr * abs(h) ** 2).min(1)


rod = {"n_eff": 1.4, "attenuation_db_per_m": 0.5}
halves = [pw.Waveguide(feed=[15, 0, 3], end=[x, 0, 3], pinches=2, **rod) for x in (0, 30)]
users = [pw.User(center=[9, 1, 0]), pw.User(center=[26, -2, 0])]
room = pw.Scenario(frequency="28 GHz", power_dbm=10, noise_dbm=-90, waveguide=halves, user=users)

result = pw.place(room.replace(objective=pw.Objective(worst_rate, variables={"left": pw.Variable((), (0, 1))})))
baseline = pw.place(room.replace(waveguide=pw.Waveguide(length=30, height=3, pinches=4, **rod), access="multicast"))
print(f"fed at the centre: {result.value:.2f} bit/s/Hz, with {result.variables['left']:.0%} of the power to the left")
print(f"fed at one end:    {baseline.value:.2f} bit/s/Hz")
