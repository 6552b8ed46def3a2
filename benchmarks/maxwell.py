"""Check the model of real pinches against Maxwell's equations: the tables of docs/real-pinches.md.

    python benchmarks/maxwell.py FOLDER [CELLS_PER_MM ...]

For each mesh, Meep simulates one block on a rod and the bare rod, which give pinch.s2p, guide.s2p and pinch.ffd in a
subfolder of FOLDER. Arrays are designed from those files, aware and unaware, and then simulated whole. Finished
simulations are kept in FOLDER and used again. Needs Debian's python3-meep and python3-matplotlib.

Lengths are millimetres outside the scenario, phasors go as exp(+jωt), and the impedance of free space is 1.
"""

import hashlib
import json
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import table

import pinchwave as pw

MEEP_PYTHON = "/usr/bin/python3"
FREQUENCY = 28e9
WAVELENGTH = 299_792_458e3 / FREQUENCY
WAVENUMBER = 2 * np.pi / WAVELENGTH
ROD = {"diameter": 7.5, "permittivity": 2.08}  # PTFE, single-mode
ROD_INDEX = 1.199  # of the exact HE11 mode
BLOCK = [5, 12, 9]  # along the rod, across it, and down from its axis
GUIDE = 80  # short, so that the whole array fits a small cell
PORT = 62  # from one block to each port: far, so that most radiation leaves the box through its sides
FEED_GAP = 14  # from the input port to the start of an array's guide
POLARIZATION = [0, 1, 0]
STEP_DEG = 5


class Link(NamedTuple):
    """An array on a guide so short that Meep can simulate it whole, and a user 2 m below."""

    pinches: int
    length: float
    ahead: float  # from the feed to the user, along the guide
    port: float  # from the middle of the box to each port

    @property
    def feed(self):
        return np.array([FEED_GAP - self.port, 0, 0])

    @property
    def user(self):
        return self.feed + np.array([self.ahead, 0, -2000])


# By the user's angle from straight down. The block's beam peaks near the second.
LINKS = {"26°": Link(6, 80, 1000, PORT), "70°": Link(4, 125, 5500, 100)}


class Box(NamedTuple):
    """Samples of the fields on a box around the blocks. The two faces that the rod crosses are the ports."""

    place: np.ndarray
    area: np.ndarray  # points outwards
    e: np.ndarray
    h: np.ndarray

    def port(self, side):
        return side * self.area[:, 0] > 0

    def flux(self, e, h, side):
        """The integral of e × h* along +x over the input (`side` -1) or the output (+1)."""
        return (np.cross(e, h.conj())[:, 0] * abs(self.area[:, 0]))[self.port(side)].sum()

    def power(self):
        return self.flux(self.e, self.h, -1).real


def simulate(folder, resolution, port, centres=()):
    job = {"wavelength": WAVELENGTH, **ROD, "block": BLOCK, "centres": [round(x, 2) for x in centres]}
    job = json.dumps(job | {"half_length": port, "resolution": resolution})
    script = Path(__file__).with_name("meep_rod.py")
    file = folder / f"{hashlib.sha256(job.encode()).hexdigest()[:12]}.npz"
    if not file.exists():
        subprocess.run([MEEP_PYTHON, script, job, file], check=True, stdout=subprocess.DEVNULL)
    return Box(*np.load(file).values())


def guided_waves(box, bare, side):
    """The forward and the backward guided wave at a port, as multiples of the bare rod's wave there."""
    electric = bare.flux(box.e, bare.h, side) / bare.flux(bare.e, bare.h, side)
    magnetic = np.conj(bare.flux(bare.e, box.h, side) / bare.flux(bare.e, bare.h, side))
    return (electric + magnetic) / 2, (electric - magnetic) / 2


def bare_transmission(bare):
    """S21 of the bare rod. Both ports are sampled alike."""
    entering, leaving = bare.e[bare.port(-1)], bare.e[bare.port(1)]
    return np.vdot(entering, leaving) / np.vdot(entering, entering)


def mesh_index(bare):
    """The n_eff that the mesh gives the rod: the one nearest to the exact value that has the phase of S21."""
    length = WAVENUMBER * 2 * PORT
    return ROD_INDEX - np.angle(bare_transmission(bare) * np.exp(1j * length * ROD_INDEX)) / length


def radiating(box, bare):
    """The blocks' own field for unit input power: without the bare rod's, and without the waves that stay guided.

    Left in, the change of the guided waves would radiate from the ports as if the rod ended there.
    """
    e, h = box.e - bare.e, box.h - bare.h
    passed, reflected = guided_waves(box, bare, 1)[0], guided_waves(box, bare, -1)[1]
    forward, backward = (passed - 1) * box.port(1)[:, None], reflected * box.port(-1)[:, None]
    e -= (forward + backward * [-1, 1, 1]) * bare.e
    h -= (forward + backward * [1, -1, -1]) * bare.h
    return box._replace(e=e / np.sqrt(bare.power()), h=h / np.sqrt(bare.power()))


def field_at(box, point):
    """E at a point many wavelengths from the box, from the equivalent currents, each at its own distance."""
    path = point - box.place
    distance = np.linalg.norm(path, axis=1, keepdims=True)
    towards = path / distance
    electric, magnetic = np.cross(box.area, box.h), np.cross(box.e, box.area)
    green = np.exp(-1j * WAVENUMBER * distance) / (4 * np.pi * distance)
    return 1j * WAVENUMBER * (green * np.cross(towards, np.cross(towards, electric) + magnetic)).sum(0)


def far_field(box):
    """Eθ and Eφ times the distance, with the phase centre on the rod's axis at the block: (θ, φ, 2)."""
    theta, phi = np.radians(np.mgrid[0:181:STEP_DEG, 0:361:STEP_DEG])
    outwards = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)
    along_phi = np.stack([-np.sin(phi), np.cos(phi), np.zeros_like(phi)], -1)
    currents = np.hstack([np.cross(box.area, box.h), np.cross(box.e, box.area)])
    sums = np.array([np.exp(1j * WAVENUMBER * (ring @ box.place.T)) @ currents for ring in outwards])
    field = 1j * WAVENUMBER / (4 * np.pi) * (np.cross(outwards, sums[..., 3:]) - sums[..., :3])
    return np.stack([(field * unit).sum(-1) for unit in (np.cross(along_phi, outwards), along_phi)], -1)


def write_touchstone(file, what, s11, s21):
    numbers = " ".join(f"{value.real:.6f} {value.imag:.6f}" for value in (s11, s21, s21, s11))
    header = f"! {what}, between ports {2 * PORT} mm apart. Simulated by benchmarks/maxwell.py.\n# GHz S RI R 50\n"
    file.write_text(f"{header}{FREQUENCY / 1e9:g} {numbers}\n")


def write_ffd(file, field):
    thetas, phis, _ = field.shape
    header = f"0 180 {thetas}\n0 360 {phis}\nFrequencies 1\nFrequency {FREQUENCY:.6e}"
    np.savetxt(file, field.reshape(-1, 2).view(float), "%.5f", header=header, comments="")


def characterise(folder, resolution):
    """Write one pinch's three files. Returns the rod's n_eff and the pinch's figures."""
    bare, box = simulate(folder, resolution, PORT), simulate(folder, resolution, PORT, [0])
    through, passed = bare_transmission(bare), guided_waves(box, bare, 1)[0]
    reflected = guided_waves(box, bare, -1)[1]
    field = far_field(radiating(box, bare))
    write_touchstone(folder / "guide.s2p", "A bare PTFE rod", 0j, through)
    write_touchstone(folder / "pinch.s2p", "A PTFE rod with one block midway", reflected, passed * through)
    write_ffd(folder / "pinch.ffd", field)
    intensity = (abs(field[:, :-1]) ** 2).sum(-1)
    step = np.radians(STEP_DEG)
    radiated = step**2 * np.sin(step * np.arange(len(field))) @ intensity.sum(1)
    return mesh_index(bare), {
        "n_eff of the bare rod": f"{mesh_index(bare):.4f}",
        "through phase": f"{-np.angle(passed, deg=True):.1f}°",
        "reflection": f"{20 * np.log10(abs(reflected)):.1f} dB",
        "radiated, from the S-parameters": f"{1 - abs(passed) ** 2 - abs(reflected) ** 2:.1%}",
        "radiated, from the far field": f"{radiated:.1%}",
        "directivity": f"{10 * np.log10(4 * np.pi * intensity.max() / radiated):.1f} dBi",
    }


def scenarios(folder, n_eff, link):
    """The link with the pinch of the files, and with the papers' ideal pinch. The SNR in dB is the channel's gain."""
    feed, end = link.feed / 1e3, (link.feed + np.array([link.length, 0, 0])) / 1e3
    guide = {"feed": feed.tolist(), "end": end.tolist(), "n_eff": n_eff, "pinches": link.pinches}
    user = {"antennas": [(link.user / 1e3).tolist()]}
    ideal = {"frequency": FREQUENCY, "power_dbm": 0, "noise_dbm": 0, "waveguide": guide, "user": user}
    files = {
        "pinch": {"file": str(folder / "pinch.s2p"), "bare": str(folder / "guide.s2p")},
        "pattern": {"file": str(folder / "pinch.ffd"), "along": "+x", "facing": "-z"},
    }
    return pw.load(ideal | {"waveguide": guide | files, "user": user | {"polarization": POLARIZATION}}), pw.load(ideal)


def simulate_array(folder, resolution, link, positions):
    """The gain to an isotropic antenna at the user, and S21, in dB. `positions` are metres from the feed."""
    bare = simulate(folder, resolution, link.port)
    box = simulate(folder, resolution, link.port, link.feed[0] + 1e3 * positions)
    field = field_at(radiating(box, bare), link.user) @ POLARIZATION
    return 20 * np.log10(np.abs([field * WAVELENGTH / np.sqrt(4 * np.pi), guided_waves(box, bare, 1)[0]]))


def check(folder, resolution):
    """One column of the table."""
    folder.mkdir(parents=True, exist_ok=True)
    n_eff, figures = characterise(folder, resolution)
    for angle, link in LINKS.items():
        real, ideal = scenarios(folder, n_eff, link)
        for design, scenario in {"aware": real, "unaware": ideal}.items():
            name, positions = f"{angle}, {design}", np.ravel(pw.place(scenario).positions)
            figures[f"{name}: positions, mm"] = ", ".join(f"{1e3 * x:.1f}" for x in positions)
            figures[f"{name}: predicted for ideal pinches"] = f"{pw.evaluate(ideal, positions).snr_db:.2f} dB"
            predicted, (gain, passed) = (
                pw.evaluate(real, positions),
                simulate_array(folder, resolution, link, positions),
            )
            figures[f"{name}: predicted from the files"] = f"{predicted.snr_db:.2f} dB"
            figures[f"{name}: simulated"] = f"{gain:.2f} dB"
            figures[f"{name}: S21, predicted and simulated"] = f"{predicted.s21_db[0]:.2f}, {passed:.2f} dB"
    return figures


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    meshes = [float(text) for text in sys.argv[2:]] or [1.5, 2.0]
    columns = [check(Path(sys.argv[1], f"{mesh:g}-per-mm"), mesh) for mesh in meshes]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    table("Against Maxwell's equations", ["cells per mm", *(f"{mesh:g}" for mesh in meshes)], rows)
