"""Simulate blocks on a rod in 3-D with Meep, and save the fields on a box around them. `maxwell.py` runs this file.

It needs the Python that has Meep, and nothing of pinchwave. Lengths are millimetres. The wave travels along +x with its
electric field along y, and the blocks hang below the rod.
"""

import json
import sys

import meep as mp
import numpy as np

BOX = 14  # from the axis to the box's sides, where the guided field is under 1% of its peak
ABSORBER = 5  # half a wavelength
SOURCE_GAP = 6  # between the source and the box
COMPONENTS = [mp.Ex, mp.Ey, mp.Ez, mp.Hx, mp.Hy, mp.Hz]


def simulation(wavelength, diameter, permittivity, block, centres, half_length, resolution):
    material = mp.Medium(epsilon=permittivity)
    rod = mp.Cylinder(diameter / 2, axis=mp.Vector3(1), material=material)
    blocks = [mp.Block(mp.Vector3(*block), center=mp.Vector3(x, 0, -block[2] / 2), material=material) for x in centres]
    width = 2 * (BOX + 1 + ABSORBER)
    source = mp.EigenModeSource(
        mp.GaussianSource(1 / wavelength, fwidth=0.6 / wavelength, cutoff=4),
        center=mp.Vector3(-half_length - SOURCE_GAP),
        size=mp.Vector3(0, width, width),
        eig_parity=mp.ODD_Y,
        eig_tolerance=1e-7,
    )
    return mp.Simulation(
        cell_size=mp.Vector3(2 * (half_length + SOURCE_GAP + 1 + ABSORBER), width, width),
        resolution=resolution,
        geometry=[rod, *blocks],
        sources=[source],
        boundary_layers=[mp.PML(ABSORBER)],
        symmetries=[mp.Mirror(mp.Y, phase=-1)],
        Courant=0.57,  # just stable, where the mesh's dispersion is least
        subpixel_tol=1e-2,  # with Meep's defaults, averaging the rod's surface takes longer than the run
        subpixel_maxeval=300,
    )


def faces(sim, wavelength, half_length):
    """The outward normal and the monitor of each face of the box."""
    half = np.array([half_length, BOX, BOX])
    for normal in np.vstack([-np.eye(3), np.eye(3)]):
        where = mp.Volume(mp.Vector3(*half * normal), mp.Vector3(*2 * half * (normal == 0)))
        yield normal, sim.add_dft_fields(COMPONENTS, [1 / wavelength], where=where)


def samples(sim, normal, monitor):
    """Each sample's place, outward area, and E and H. Meep's fields go as exp(-jωt), so they are conjugated."""
    *axes, area = sim.get_array_metadata(dft_cell=monitor)
    places = np.stack(np.meshgrid(*axes, indexing="ij"), -1).reshape(-1, 3)
    fields = np.stack([sim.get_dft_array(monitor, part, 0).ravel().conj() for part in COMPONENTS], -1)
    return places, np.outer(area, normal), fields[:, :3], fields[:, 3:]


if __name__ == "__main__":
    mp.verbosity(0)
    job = json.loads(sys.argv[1])
    sim = simulation(**job)
    monitors = list(faces(sim, job["wavelength"], job["half_length"]))
    # The pulse crosses the cell at the group index, below 1.7, and the blocks then ring for a few periods.
    sim.run(until_after_sources=1.7 * 2 * job["half_length"] + 5 * job["wavelength"])
    columns = zip(*(samples(sim, *monitor) for monitor in monitors), strict=True)
    np.savez(sys.argv[2], *map(np.concatenate, columns))
