"""How near `tune` ends to a design that knows the truth, against the number of reports."""

import multiprocessing
import os
import time
from functools import partial

import numpy as np
from common import room, table

import pinchwave as pw

TRUTHS = 36
MANY_TRUTHS = 300  # where a fit can stick in a wrong optimum, which is rare
WALLS = ((2, -1.0), (2, 5.0), (1, -3.0), (1, 3.5))  # the axis and place of the floor, the ceiling and two walls


def trial(seed, reports, noise_db=0.1, offset=0.0, reflection=0.0):
    """The loss in dB of the start and of the end, and the seconds taken. Odd seeds have four antennas, even ones two.

    The user is 5 cm off on each axis and n_eff 0.5% (standard deviations), and the rig's level is off by some dB.
    """
    rng = np.random.default_rng(seed)
    center, user = rng.uniform([5, -2, 0], [15, 2, 0]), {"count": 2 + 2 * (seed % 2), "span": 0.6}
    stated = room(user=user | {"center": center, "location_error": 0.05}, n_eff_error=0.007)
    truth = room(user=user | {"center": rng.normal(center, 0.05)}, n_eff=rng.normal(1.4, 0.007))
    offsets, level, guide = rng.normal(0, offset, 16), rng.normal(0, 5), truth.waveguide[0]
    images = np.array([truth.user[0].antennas] * (1 + len(WALLS)))
    for image, (axis, place) in zip(images[1:], WALLS, strict=True):
        image[:, axis] = 2 * place - image[:, axis]
    shares = np.array([1] + [-reflection] * len(WALLS))[:, None, None]

    def snr_db(x):
        r = np.linalg.norm(images[:, :, None] - (guide.feed + np.outer(x, [1, 0, 0])), axis=-1)
        a = shares * truth.wavelength / (4 * np.pi * r) * np.exp(-2j * np.pi * (r + guide.n_eff * x) / truth.wavelength)
        return 120 + 10 * np.log10((abs(a.sum(axis=(0, 2))) ** 2).sum() / 16)

    began = time.process_time()
    result = pw.tune(stated, lambda x: snr_db(x + offsets) + level + rng.normal(0, noise_db), reports)
    seconds, best = time.process_time() - began, snr_db(pw.place(truth).positions)
    return best - snr_db(result.history[0].positions + offsets), best - snr_db(result.positions + offsets), seconds


def row(pool, reports, truths=TRUTHS, **rig):
    start, end, seconds = np.transpose(pool.map(partial(trial, reports=reports, **rig), range(truths), 1))
    figures = start.mean(), end.mean(), end.max(), (start - end).min(), seconds.mean()
    return [reports, truths, *(f"{figure:.2f}" for figure in figures)]


def tuning():
    rigs = [
        ("0.1 dB of noise", {}, (10, 25)),
        ("0.5 dB of noise", {"noise_db": 0.5}, (25,)),
        ("pinches 1 mm off", {"offset": 1e-3}, (25, 50)),
        ("pinches 1 mm off", {"offset": 1e-3, "truths": MANY_TRUTHS}, (100,)),
        ("four reflections of 0.5", {"reflection": 0.5}, (100,)),
    ]
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the workers, of which each core has one
    with multiprocessing.get_context("spawn").Pool() as pool:
        rows = [[name, *row(pool, reports, **rig)] for name, rig, budgets in rigs for reports in budgets]
    header = ["rig", "reports", "truths", "loss at the start", "mean loss", "worst loss", "least gain", "seconds"]
    table("Tuning, in dB below the free-space design for the truth", header, rows)
