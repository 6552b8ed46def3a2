"""Rate splitting: two guides serve three users with a private stream each, and a common one that all decode first."""

import numpy as np

import pinchwave as pw


def worst_rate(trial):
    heard = trial.transmit_snr * abs(trial.channels[:, :, 0] @ trial.variables["beams"]) ** 2  # batch, users, streams
    own, private = np.einsum("bkk->bk", heard[..., :-1]), heard[..., :-1].sum(2)
    common = np.log2(1 + heard[..., -1] / (private + 1)).min(1, keepdims=True)
    return (np.log2(1 + own / (private - own + 1)) + trial.variables["shares"] * common).min(1)


guides = [pw.Waveguide(feed=[0, y, 3], end=[10, y, 3], n_eff=1.4, pinches=1) for y in (-2, 2)]
users = [pw.User(center=place) for place in ([2, -3, 0], [5, 1, 0], [8, 3, 0])]
room = pw.Scenario(frequency="28 GHz", power_dbm=10, noise_dbm=-90, waveguide=guides, user=users)
variables = {"beams": pw.Variable((2, 4), "ball"), "shares": pw.Variable(3, "simplex")}  # of the common stream's rate

result = pw.place(room.replace(objective=pw.Objective(worst_rate, variables)))
baseline = pw.place(room.replace(access="sdma", objective="min_rate"))
print(f"rate splitting:        {result.value:.2f} bit/s/Hz for each user")
print(f"private streams alone: {baseline.value:.2f} bit/s/Hz")
