"""From a Sionna RT scene to a channel table."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pinchwave._types import Complexes, Floats
from pinchwave.channel.guide import guide_of
from pinchwave.scenario import ChannelTable, Scenario, ScenarioError

from .scenario_file import load


def trace_channel(
    scene: Any,
    scenario: Scenario,
    *,
    positions: ArrayLike | None = None,
    user: int = 0,
    deterministic: bool = True,
    **options: Any,
) -> ChannelTable:
    """Trace the channel between a user's antennas and a guide in a Sionna RT scene. It needs the extra `sionna`.

    Each coefficient is the sum over all paths, at the carrier. Antennas and pinches are isotropic and vertically
    polarised. The scene is left as it was.

    Args:
        scene: A Sionna RT scene, in the scenario's coordinates.
        scenario: A set-up with one guide.
        positions: Metres from the feed, shaped (N,). The default is the guide's sites, or else every half wavelength.
        user: The user's index, from 0.
        deterministic: With it, a row repeats exactly, whichever other positions are traced. Without, it needs less
            memory.
        **options: For Sionna's PathSolver, such as `max_depth`.

    Returns:
        A table with linear coefficients (N, antennas), to give as a user's `channel`.

    An empty scene gives the free-space amplitude λ/(4πr).

    Examples:
        >>> from sionna import rt  # doctest: +SKIP
        >>> table = pw.trace_channel(rt.load_scene(), room, positions=[10.0], max_depth=0)  # doctest: +SKIP
        >>> round(abs(table.coefficients.item()) / (room.wavelength / (4 * 3.1416 * 4)), 1)  # doctest: +SKIP
        1.0
    """
    try:
        from sionna import rt
    except ModuleNotFoundError:
        raise ModuleNotFoundError('trace_channel needs Sionna RT; in a clone, run pip install ".[sionna]"') from None
    scenario = load(scenario)
    if len(scenario.waveguide) > 1:
        raise ScenarioError("a channel table describes one guide, not several; keep one", "waveguide")
    if user not in range(len(scenario.user)) or not scenario.user[user].antennas:
        raise ScenarioError(f"{user!r} is not the index of a user with antennas; give one, from 0", "user")
    guide, antennas = guide_of(scenario), np.array(scenario.user[user].antennas)
    if positions is None:
        positions = guide.allowed[:, 0] if guide.on_sites else np.arange(0, guide.length, guide.wavelength / 2)
    x = ChannelTable(positions, np.zeros(np.size(positions))).positions
    points = np.add(guide.feed, np.outer(x, guide.axis))
    with _borrowed(scene):
        scene.frequency = scenario.frequency
        scene.tx_array = scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
        # The channel is reciprocal, and rays are shot from transmitters, so the few antennas take that part.
        scene.add([rt.Transmitter(f"pinchwave-antenna-{m}", point.tolist()) for m, point in enumerate(antennas)])
        scene.add(pinch := rt.Receiver("pinchwave-pinch", points[0].tolist()))
        solver = rt.PathSolver(deterministic=deterministic)
        rows = [_trace(solver, scene, pinch, point, options) for point in points]
    return ChannelTable(x, rows)


def _trace(solver: Any, scene: Any, pinch: Any, point: Floats, options: dict[str, Any]) -> Complexes:
    """Each antenna's coefficient with the scene's only receiver, `pinch`, at `point`.

    Sionna tells new paths from repeated ones in a hash table that all receivers share, and drops a path whose slot is
    taken. So with several receivers at once, each would lose paths to the others.
    """
    pinch.position = point.tolist()
    a, _ = solver(scene, **options).cir(normalize_delays=False, out_type="numpy")
    return np.asarray(a.astype(complex).sum(axis=(0, 1, 3, 4, 5)))


@contextmanager
def _borrowed(scene: Any) -> Iterator[None]:
    """Empty the scene of radio devices, and put them back with its arrays and frequency."""

    def clear() -> list[Any]:
        devices = [*scene.transmitters.values(), *scene.receivers.values()]
        for device in devices:
            scene.remove(device.name)
        return devices

    frequency, arrays, devices = scene.frequency, (scene.tx_array, scene.rx_array), clear()
    try:
        yield
    finally:
        clear()
        scene.add(devices)
        scene.frequency = frequency
        scene._tx_array, scene._rx_array = arrays  # the setters refuse None, which a new scene has
