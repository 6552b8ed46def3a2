"""The usual methods in plain NumPy and SciPy, as a researcher's script would have them. Guides run along x."""

import numpy as np
from scipy.optimize import brentq, differential_evolution, linear_sum_assignment

C = 299_792_458.0


class Link:
    """One guide of a scenario and some antennas."""

    def __init__(self, scenario, antennas, guide=0):
        table = scenario.waveguide[guide]
        self.lam, self.n_eff, self.count = C / scenario.frequency, table.n_eff, table.pinches
        self.length, self.spacing = table.length, table.min_spacing
        self.along = antennas[:, 0] - table.feed[0]
        self.across = np.hypot(antennas[:, 1] - table.feed[1], antennas[:, 2] - table.feed[2])

    def response(self, x):
        r = np.hypot(x - self.along[:, None], self.across[:, None])
        return self.lam / (4 * np.pi * r) * np.exp(-2j * np.pi / self.lam * (r + self.n_eff * x))

    def cycles(self, x, along, across):
        return (np.hypot(x - along, across) + self.n_eff * x) / self.lam

    def grid(self, per_wavelength, reach):
        low, high = max(self.along.min() - reach, 0), min(self.along.max() + reach, self.length)
        return np.arange(low, high, self.lam / per_wavelength)

    def bar(self, grid, others, values):
        """Rule out the grid points that are too near the other pinches."""
        for low, high in np.searchsorted(grid, others[:, None] + [1e-12 - self.spacing, self.spacing - 1e-12]):
            values[low:high] = -np.inf


def sliding_window(link, candidates=10):
    """The method of arXiv:2509.02166, for a user far from the guide's ends whose path gain has one peak."""
    u, d = link.along, link.across
    centre = brentq(lambda x: ((u - x) / ((x - u) ** 2 + d**2) ** 2).sum(), u.min(), u.max(), xtol=1e-14)
    placed, total = [centre], np.exp(-2j * np.pi * link.cycles(centre, u, d))
    left = (link.count - 1) // 2
    for side, count in (1, link.count - 1 - left), (-1, left):
        last = centre
        for _ in range(count):
            edge = last + side * link.spacing
            slope = (np.clip((edge - u) / d, -1, 1) + link.n_eff) / link.lam
            lag = np.mod(side * (-np.angle(total) / (2 * np.pi) - link.cycles(edge, u, d)), 1)
            offsets = ((lag[:, None] + np.arange(candidates)) / slope[:, None]).ravel()
            order = np.argsort(offsets)
            offsets, owner = offsets[order], order // candidates
            seen, low, span, middle = np.zeros(len(u), int), 0, np.inf, 0.0
            for high in range(len(offsets)):
                seen[owner[high]] += 1
                while seen.all():
                    if offsets[high] - offsets[low] < span - 1e-15:
                        span, middle = offsets[high] - offsets[low], (offsets[high] + offsets[low]) / 2
                    seen[owner[low]] -= 1
                    low += 1
            last = edge + side * middle
            placed.append(last)
            total = total + np.exp(-2j * np.pi * link.cycles(last, u, d))
    return np.sort(placed)


def single_antenna(link, u, d):
    """One cycle between neighbours, as an antenna at (u, d) sees them."""
    left, start = (link.count - 1) // 2, link.cycles(u, u, d)
    turns = range(-left, link.count - left)
    return np.array(
        [brentq(lambda x, z=z: link.cycles(x, u, d) - start - z, u - 50, u + 50, xtol=1e-13) for z in turns]
    )


def element_wise(link):
    """Move one pinch at a time to its best grid point."""
    grid = link.grid(24, 0.45 * link.across.max())
    x = single_antenna(link, (link.along.min() + link.along.max()) / 2, link.across.mean())
    a, own, value = link.response(grid), link.response(x), 0.0
    while True:
        for n in range(len(x)):
            gain = (abs(a + (own.sum(1) - own[:, n])[:, None]) ** 2).sum(0)
            link.bar(grid, np.delete(x, n), gain)
            x[n], own[:, n] = grid[gain.argmax()], a[:, gain.argmax()]
        if gain.max() < value * (1 + 1e-6):
            return np.sort(x)
        value = gain.max()


def evolution(link):
    """SciPy's differential evolution within a metre of the user, for 1,000 generations. Every candidate is feasible."""
    steps = link.spacing * np.arange(link.count)

    def loss(free):
        x = np.sort(free, axis=0) + steps[:, None]
        return -(abs(link.response(x.ravel()).reshape(-1, *x.shape).sum(1)) ** 2).sum(0)

    limits = [(link.along.mean() - 1, link.along.mean() + 1)] * link.count
    found = differential_evolution(loss, limits, seed=1, tol=0, polish=False, vectorized=True, updating="deferred")
    return np.sort(found.x) + steps


def zero_forcing(scenario, antennas):
    """The sum rate of element-wise search with zero forcing, for `antennas` (users, antennas, 3).

    Each guide starts on a user of its own. A user has one stream, received along its strongest mode, and the powers
    are water-filled. The grid has four points a wavelength; the search ends when a sweep gains under 0.1%.
    """
    users, size, _ = antennas.shape
    links = [Link(scenario, antennas.reshape(-1, 3), w) for w in range(len(scenario.waveguide))]
    snr = 10 ** ((scenario.power_dbm - scenario.noise_dbm) / 10)
    _, served = linear_sum_assignment([link.across[::size] for link in links])
    placed = [
        single_antenna(one, one.along[k * size], one.across[k * size]) for one, k in zip(links, served, strict=True)
    ]
    grids = [link.grid(4, 1.0) for link in links]
    tables = [link.response(grid).reshape(users, size, -1) for link, grid in zip(links, grids, strict=True)]

    def sum_rate(rows):
        floors = np.sort((abs(np.linalg.inv(rows)) ** 2).sum(-2)) * links[0].count / snr
        level = ((1 + floors.cumsum(-1)) / np.arange(1, users + 1)).min(-1, keepdims=True)
        return np.log2(np.maximum(level / floors, 1)).sum(-1)

    value = 0.0
    while True:
        own = np.array([link.response(x).reshape(users, size, -1) for link, x in zip(links, placed, strict=True)])
        combiners = np.linalg.svd(own.sum(-1).transpose(1, 2, 0))[0][:, :, 0].conj()
        own = np.einsum("km,wkmn->wnk", combiners, own)
        for w, (link, grid, x) in enumerate(zip(links, grids, placed, strict=True)):
            table = np.einsum("km,kmg->gk", combiners, tables[w])
            for n in range(len(x)):
                rows = np.tile(own.sum(1).T, (len(grid), 1, 1))
                rows[:, :, w] += table - own[w, n]
                rates = sum_rate(rows)
                link.bar(grid, np.delete(x, n), rates)
                x[n], own[w, n] = grid[rates.argmax()], table[rates.argmax()]
        if rates.max() < value * 1.001:
            return max(rates.max(), value)
        value = rates.max()
