"""A reflecting surface: its phases and the pinches together serve a user behind a partition."""

import numpy as np

import pinchwave as pw

guide = pw.Waveguide(length=10, height=3, n_eff=1.4, pinches=4)
partition = pw.Obstacle(min=[0, 2, 0], max=[10, 2.1, 1.8], loss_db=35)
user = pw.User(center=[5, 3, 1])
surface = pw.User(center=[5, 3.5, 2], count=16, span="7.5 lambda")  # a user, so that the trial has its channels
alone = pw.Scenario(frequency="28 GHz", power_dbm=20, noise_dbm=-90, waveguide=guide, user=user, obstacle=partition)
room = alone.replace(user=[user, surface])

distances = np.linalg.norm(np.subtract(room.user[1].antennas, user.center), axis=1) / room.wavelength
onward = np.exp(-2j * np.pi * distances) / (4 * distances)  # each element has an area of (λ/2)², so a gain of π


def rate(trial):
    direct, incident = trial.channels[:, 0, 0, 0], trial.channels[:, 1, :, 0]
    return np.log2(1 + trial.transmit_snr * abs(direct + (incident * trial.variables["phases"]) @ onward) ** 2)


result = pw.place(room.replace(objective=pw.Objective(rate, variables={"phases": pw.Variable(16, "phase")})))
baseline = pw.place(alone)
print(f"with the surface: {result.value:.2f} bit/s/Hz")
print(f"without it:       {baseline.value:.2f} bit/s/Hz")
