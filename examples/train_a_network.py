"""Train a small network to place eight pinches for any user, with no labels, and grade it against `optimal`."""

import numpy as np
import torch

import pinchwave as pw

guide = pw.Waveguide(length=20, height=3, n_eff=1.4, pinches=8, attenuation_db_per_m=0.5)
scenario = pw.Scenario(frequency="28 GHz", power_dbm=10, noise_dbm=-90, waveguide=guide, user=pw.User(center=[5, 0, 0]))
spacing, wavelength = scenario.waveguide[0].min_spacing, scenario.wavelength
random, steps = np.random.default_rng(1), 1000

torch.manual_seed(1)
network = torch.nn.Sequential(torch.nn.Linear(2, 32), torch.nn.Tanh(), torch.nn.Linear(32, 8)).double()


def draw_users(count):
    """One antenna each, shaped (count, 1, 3)."""
    return torch.tensor(random.uniform([0, -5, 0], [20, 5, 0], (count, 1, 3)))


def positions_for(users):
    """The network gives the first pinch's offset from the user, and the gaps, so that every placement is allowed."""
    x, y = users[:, :, 0], users[:, :, 1]
    out = network(torch.cat([x / 10 - 1, y / 5], dim=1))
    first = (x + out[:, :1]).clamp(0, guide.length - 7 * (spacing + wavelength / 2))
    gaps = spacing + wavelength / 2 * out[:, 1:].sigmoid()
    return torch.cat([first, gaps], dim=1).cumsum(dim=1)


optimizer = torch.optim.Adam(network.parameters(), lr=0.02)
schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)
for _ in range(steps):
    users = draw_users(128)
    loss = -pw.channels(scenario, positions_for(users), antennas=users).abs().log().mean()
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()
    schedule.step()

# Grade on fresh users. `evaluate` would refuse a placement that breaks a rule.
users = draw_users(200)
rooms = [scenario.replace(user=pw.User(antennas=one)) for one in users.numpy()]
learned = np.array([pw.evaluate(*pair).snr_db for pair in zip(rooms, positions_for(users).detach(), strict=True)])
best, uniform = (pw.place_many(scenario, users.numpy(), method).snr_db for method in ("optimal", "uniform"))
for name, snr_db in ("the network", learned), ("uniform", uniform):
    print(f"{name}: {np.mean(best - snr_db):.2f} dB below optimal on average, {np.max(best - snr_db):.2f} dB at worst")
