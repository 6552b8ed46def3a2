"""A far field in closed form, and the files that HFSS and CST would write of it."""

import tempfile
from pathlib import Path

import numpy as np

import pinchwave as pw

K = 2 * np.pi * 28e9 / 299792458
# Two short dipoles, with no symmetry between them: the place in radians of phase, and the complex moment.
DIPOLES = [([0.3, 0, -0.7], [0, 1, 0.2j]), ([-0.2, 0.3, 0.7], [0.3, -1j, 0])]


def _raw(towards):
    terms = (
        (moment - towards * (towards @ moment)[..., None]) * np.exp(1j * towards @ place)[..., None]
        for place, moment in DIPOLES
    )
    return sum(terms)


def units(theta, phi):
    t, p = np.radians(theta), np.radians(phi)
    return (
        np.stack([np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)], axis=-1),
        np.stack([np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)], axis=-1),
        np.stack([-np.sin(p), np.cos(p), 0 * p], axis=-1),
    )


def field(towards):
    """E (..., 3) with the mean power 1, for unit vectors in the file's axes."""
    cosines, weights = np.polynomial.legendre.leggauss(20)
    sphere = units(*np.meshgrid(np.degrees(np.arccos(cosines)), np.arange(0, 360, 10.0)))[0]
    return _raw(towards) / np.sqrt((abs(_raw(sphere)) ** 2).sum(axis=-1).mean(axis=0) @ weights / 2)


def _columns(theta, phi, position=(0, 0, 0)):
    towards, *across = units(theta.ravel(), phi.ravel())
    volts = 7 * field(towards) * np.exp(-1j * K * towards @ position)[:, None]
    return np.stack([(volts * unit).sum(axis=1) for unit in across], axis=1).view(float)


def _text(rows):
    return "".join(" ".join(f"{value:.9e}" for value in row) + "\n" for row in rows)


def ffd(theta=(0, 180, 37), phi=(0, 360, 73), frequencies=(28e9,)):
    """At any frequency but 28 GHz, Eθ and Eφ change places."""
    rows = _columns(*np.meshgrid(np.linspace(*theta), np.linspace(*phi), indexing="ij"))
    blocks = [f"Frequency {f:e}\n{_text(rows if f == 28e9 else np.roll(rows, 2, axis=1))}" for f in frequencies]
    body = f"Frequencies {len(blocks)}\n{''.join(blocks)}" if blocks else _text(rows)
    return "{} {} {}\n{} {} {}\n".format(*theta, *phi) + body


def ffs(step=5, position=(0, 0, 0)):
    theta, phi = np.meshgrid(np.arange(0, 181, step), np.arange(0, 361, step))
    return (
        "// CST Farfield Source File\n \n// Version:\n3.0 \n\n// Data Type\nFarfield \n\n// #Frequencies\n1 \n\n"
        f"// Position\n{_text([position])}\n// zAxis\n0 0 1\n\n// xAxis\n1 0 0\n\n"
        "// Powers, Frequency\n0.49\n0.495\n0.5\n2.8e+10\n\n"
        f"// Samples\n{len(phi)} {theta.shape[1]}\n\n// Phi, Theta, E_Theta, E_Phi\n"
    ) + _text(np.column_stack([phi.ravel(), theta.ravel(), _columns(theta, phi, position)]))


def pattern():
    """A guide's `pattern`, read from such a file."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pinch.ffd").write_text(ffd((0, 180, 91), (0, 360, 181)))
        keys = {"file": Path(folder, "pinch.ffd"), "along": "+z", "facing": "+x"}
        return pw.Waveguide(length=1, height=1, n_eff=1, pinches=1, pattern=keys).pattern
