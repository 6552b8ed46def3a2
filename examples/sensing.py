"""Sensing with a rate floor: one signal illuminates a target as strongly as it can, while a user keeps its rate."""

import numpy as np

import pinchwave as pw


def illumination(trial):
    """The SNR that an isotropic antenna at the target would see."""
    return trial.transmit_snr * abs(trial.channels[:, 1, 0, 0]) ** 2


def spare_rate(trial):
    return np.log2(1 + trial.transmit_snr * abs(trial.channels[:, 0, 0, 0]) ** 2) - trial.parameters["floor"]


guide = pw.Waveguide(length=10, height=3, n_eff=1.4, pinches=4)
user, target = pw.User(center=[3, 1, 0]), pw.User(center=[7, -2, 0])
alone = pw.Scenario(frequency="28 GHz", power_dbm=10, noise_dbm=-90, waveguide=guide, user=user)
objective = pw.Objective(illumination, constraints={"rate": spare_rate}, parameters={"floor": 9})
scenario = alone.replace(user=[user, target], objective=objective)

result = pw.place(scenario)
baseline = pw.evaluate(scenario, pw.place(alone).positions)
for name, design in ("designed for both", result), ("for the user alone", baseline):
    rate = pw.evaluate(alone, design.positions).rate
    print(f"{name:18}: {10 * np.log10(design.value):.1f} dB at the target, {rate:.2f} bit/s/Hz for the user")
