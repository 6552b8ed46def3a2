"""Every piece of physics must mean the same to all parts of the package.

To hold a new piece to this contract, add a row to PIECES: the keys that switch it on, by table, and its factor on a
path in plain NumPy, as a function of the pinch's and the antenna's points and the wavelength.
"""

from typing import NamedTuple

import dipoles
import numpy as np
import oracle
import pytest

import pinchwave as pw
from pinchwave.channel import equation
from pinchwave.channel.drawn import draw_channels
from pinchwave.channel.feeds import channels_of
from pinchwave.channel.link import Link
from pinchwave.channel.network import Network
from pinchwave.channel.randomness import Block
from pinchwave.channel.response import log_slopes, parts_of
from pinchwave.channel.strength import ceilings, curvatures, peak_gains, table_error
from pinchwave.scenario.path_factor import Path, PathFactor


class Piece(NamedTuple):
    waveguide: dict | None = None
    user: dict | None = None
    scenario: dict | None = None
    factor: object = None  # None if oracle.py knows the piece


class Lens(PathFactor):
    """A made-up piece that gains, turns the phase, and depends on the direction and the wavelength."""

    gain: float

    def factor(self, path):
        return lens(path.pinch, path.antenna, path.wavelength) * self.gain / 3


def lens(pinch, antenna, wavelength):
    forward = (antenna - pinch)[..., 0] / np.linalg.norm(antenna - pinch, axis=-1)
    return 3 * np.exp(-((forward - 0.6) ** 2) + 150j * wavelength * forward)


def beam(pinch, antenna, wavelength):
    """8 dBi, leaning by 40° from a side that is half-way between down and +y."""
    aim = np.cos(np.radians(40)) * np.array([0, 1, -1]) / np.sqrt(2) + [np.sin(np.radians(40)), 0, 0]
    angle = np.arccos((antenna - pinch) @ aim / np.linalg.norm(antenna - pinch, axis=-1))
    return 10**0.4 * np.cos(angle / 2) ** (10**0.8 - 1)


def far_field(pinch, antenna, wavelength):
    """Interpolated, and so taken from the pattern itself. test_pattern.py holds that to a closed form."""
    scenario, (pinch, antenna) = stated(PIECES["far field"]), np.broadcast_arrays(pinch, antenna)
    guide, distance = scenario.waveguide[0], np.linalg.norm(antenna - pinch, axis=-1)
    return guide.pattern.factor(Path(pinch, antenna, distance, wavelength, (1, 0, 0), guide, scenario.user[0]))


class Waveguide(pw.Waveguide):
    lens: Lens | None = None


class User(pw.User):
    lens: Lens | None = None


PIECES = {
    "free space": Piece(),
    "loss": Piece(waveguide={"attenuation_db_per_m": 0.6}),
    "obstacle": Piece(scenario={"obstacle": [{"min": [3.4, -2, 1.5], "max": [4.1, 2, 1.6], "loss_db": 6}]}),
    "a factor of the pinches": Piece(waveguide={"lens": {"gain": 3}}, factor=lens),
    "beam": Piece(waveguide={"pattern": {"gain_dbi": 8, "tilt_deg": 40}, "facing": [0.3, 1, -1]}, factor=beam),
    "far field": Piece(waveguide={"pattern": dipoles.pattern()}, user={"polarization": [3, 4, 0]}, factor=far_field),
    "propagation": Piece(scenario={"propagation": lambda p: lens(p.pinch, p.antenna, p.wavelength)}, factor=lens),
    "a factor of the user": Piece(user={"lens": {"gain": 3}}, factor=lens),
}
ANTENNAS = np.array([[3.9, 1, 0], [4.2, 1.1, 0.2]])
X = np.array([1.3, 2.91, 3.7, 4.456])
TINY = {"location_error": 1e-12}, {"n_eff_error": 1e-14}, {"position_error": 1e-12}, {"bandwidth": 1e3}


@pytest.fixture(params=PIECES)
def piece(request):
    return PIECES[request.param]


def plain(piece, **keys):
    """The room as oracle.py takes it. Each of `keys` goes to the table that has it."""
    room = oracle.room(ANTENNAS, height=3, length=8, pinches=4, user=piece.user, top=piece.scenario)
    room["waveguide"][0] |= piece.waveguide or {}
    for key, value in keys.items():
        table = room["user"][0] if key == "location_error" else room["waveguide"][0]
        (room if key in pw.Scenario.model_fields else table)[key] = value
    return room


def stated(piece, **keys):
    room = plain(piece, **keys)
    guides, users = [Waveguide(**one) for one in room["waveguide"]], [User(**one) for one in room["user"]]
    return pw.Scenario(**room | {"waveguide": guides, "user": users})


def response(piece, x, antennas=ANTENNAS, frequency=28e9):
    a = oracle.response(plain(piece), x, antennas=antennas, frequency=frequency)
    pinch = np.outer(x, [1, 0, 0]) + [0, 0, 3]
    return a * piece.factor(pinch, antennas[:, None], oracle.C / frequency) if piece.factor else a


def snr_db(piece, x, **where):
    return oracle.to_db(plain(piece), np.linalg.norm(response(piece, x, **where).sum(axis=1)) ** 2 / len(x))


@pytest.fixture
def bounded(piece):
    if "propagation" in (piece.scenario or {}):
        pytest.skip("no bound applies; test_propagation.py checks the search")


def test_every_kind_of_factor_has_a_row():
    used = {type(one) for piece in PIECES.values() for one in sum(Link.of(stated(piece)).factors[2:4], ())}
    assert {kind for kind in PathFactor.__subclasses__() if not kind.__name__.startswith("_")} <= used


def test_the_specification_evaluate_and_channels(piece):
    scenario, a = stated(piece), response(piece, X)
    link = Link.of(scenario)
    assert equation.responses(link.guide, X, ANTENNAS, link.boxes, link.factors) == pytest.approx(a, rel=1e-9)
    assert pw.evaluate(scenario, X).channel == pytest.approx(a.sum(axis=1), rel=1e-9)
    assert pw.channels(scenario, X).ravel() == pytest.approx(a.sum(axis=1) / 2, rel=1e-9)
    moved = pw.place_many(scenario, [ANTENNAS, ANTENNAS + 0.3], "uniform")
    assert moved.snr_db[1] == pytest.approx(snr_db(piece, moved.positions[1], antennas=ANTENNAS + 0.3))


def test_segments_and_users_with_fewer_antennas(piece):
    scenario = stated(piece, pinches=2, segments=2)
    scenario = scenario.replace(user=[scenario.user[0], scenario.user[0].replace(antennas=ANTENNAS[:1] + 1)])
    x, guide = np.array([1.3, 2.91, 4.456, 6.2]), Link.of(scenario).guide
    a = response(piece, x, np.vstack([ANTENNAS, ANTENNAS[:1] + 1])).reshape(3, 2, 2).sum(axis=2) / np.sqrt(2)
    a[:, 1] /= equation.guided(guide, np.array(4.0))  # the second segment has a feed of its own
    assert pw.channels(scenario, x).reshape(4, 2) == pytest.approx(np.vstack([a, [0, 0]]), rel=1e-9)
    searched = channels_of(Network.of(scenario).guides(1.0), x[None], np.full((1, 4), 0.5**0.5))
    assert searched.reshape(4, 2)[:3] == pytest.approx(a, abs=3e-3 * abs(a).max())


@pytest.mark.parametrize("keys", [*TINY, {"fading": {"rician_k_db": 200}}, {"fading": {"blockage": 1e-12}}], ids=str)
def test_vanishing_randomness(piece, keys):
    assert pw.evaluate(stated(piece, **keys), X).snr_db == pytest.approx(snr_db(piece, X), abs=1e-6)


def test_the_draws_of_a_search_see_it(piece):
    channels, h = np.empty((31, 1, 2, 1), complex), response(piece, X).sum(axis=1)
    draw_channels(Network.of(stated(piece, location_error=1e-12)).scene(1.0, Block(31, 0)), X, np.ones(4), channels)
    assert channels[7].ravel() == pytest.approx(h, abs=3e-3 * abs(response(piece, X)).sum())


def test_a_mean_takes_the_factor_in_each_draw(piece):
    shifts, weights = np.polynomial.hermite_e.hermegauss(80)
    snrs = [10 ** (snr_db(piece, X[:1], antennas=ANTENNAS + [0, 0.4 * shift, 0]) / 10) for shift in shifts]
    mean = pw.evaluate(stated(piece, pinches=1, location_error=[0, 0.4, 0]), X[:1]).snr_db
    assert mean == pytest.approx(10 * np.log10(np.average(snrs, weights=weights)), abs=1e-3)


def test_the_slopes(piece):
    paths, growths, rates = Link.of(stated(piece)).nominal, np.empty(4), np.empty(4)
    log_slopes(paths, 0, X, growths, rates)
    change = np.log(response(piece, X + 1e-7)[0] / response(piece, X - 1e-7)[0]) / 2e-7
    assert growths - 1j * rates == pytest.approx(change, abs=0.05)


@pytest.mark.usefixtures("bounded")
def test_the_ceilings(piece):
    link, x = Link.of(stated(piece)), np.linspace(0, 8, 4001)
    a, segments, parts = response(piece, x), np.column_stack([x - 1e-4, x + 1e-4]), parts_of(link.nominal, x)
    assert (np.linalg.norm(a, axis=0) <= ceilings(link.nominal, segments)).all()
    assert (abs(a) ** 2 <= peak_gains(link)[:, None]).all()
    off = np.linalg.norm(parts[::2] + 1j * parts[1::2] - a, axis=0)
    assert off.max() <= table_error(link.nominal, segments) + 1e-13 < 0.01 * abs(a).max()
    bend = np.linalg.norm(response(piece, X - 1e-5) - 2 * response(piece, X) + response(piece, X + 1e-5), axis=0)
    assert (bend / 1e-10 <= 1.003 * curvatures(link.nominal, np.column_stack([X - 1e-4, X + 1e-4]))).all()


@pytest.mark.parametrize("keys", [{}, {"sites": {"step": 0.1}}, {"radiation": "proportional"}], ids=str)
@pytest.mark.usefixtures("bounded")
def test_the_search_and_the_bound(piece, keys):
    """One pinch can be searched by brute force. Four come near the bound, and never pass it."""
    x = np.arange(0, 8, 0.1 if "sites" in keys else 0.001)
    alone = stated(piece, pinches=1, **keys, radiated=1)
    best = oracle.to_db(plain(piece), (abs(response(piece, x)) ** 2).sum(axis=0).max())
    assert best - 0.01 <= pw.place(alone).snr_db <= pw.bound(alone, effort=0.1) <= best + 0.1
    scenario = stated(piece, **keys)
    assert 0 <= pw.bound(scenario, effort=0.1) - pw.place(scenario).snr_db < 0.3


@pytest.mark.parametrize(
    "keys",
    [
        {"location_error": 0.05},
        {"position_error": 1e-4},
        {"bandwidth": 4e8},
        {"fading": {"rician_k_db": 20}},
        {"fading": {"blockage": 0.01}},
    ],
    ids=str,
)
@pytest.mark.usefixtures("bounded")
def test_the_bounds_under_randomness(piece, keys):
    scenario = stated(piece, pinches=1, **keys)
    peak = np.arange(0, 8, 0.01)[np.linalg.norm(response(piece, np.arange(0, 8, 0.01)), axis=0).argmax()]
    found = pw.place(scenario).rate
    assert pw.evaluate(scenario, [peak]).rate - 0.1 <= found <= pw.rate_bound(scenario, effort=0.1)


@pytest.mark.usefixtures("bounded")
def test_the_bound_for_several_users(piece):
    scenario = stated(piece, pinches=1, objective="min_rate")
    scenario = scenario.replace(user=[scenario.user[0], scenario.user[0].replace(antennas=ANTENNAS + 0.2)])
    x = np.arange(0, 8, 0.002)
    gains = [(abs(response(piece, x, points)) ** 2).sum(axis=0) for points in (ANTENNAS, ANTENNAS + 0.2)]
    best = (1 / (1 / np.log2(1 + 1e12 * np.array(gains))).sum(axis=0)).max()
    assert best - 0.01 <= pw.place(scenario).rate <= pw.rate_bound(scenario, effort=0.1)


@pytest.mark.parametrize("method", ["fixed-array", "central-array"])
@pytest.mark.parametrize("users", [1, 2])
def test_conventional_arrays_have_the_room_but_not_the_guide(piece, method, users):
    scenario = stated(piece)
    result = pw.place(scenario.replace(user=scenario.user * users, access="multicast"), method)
    bare = piece._replace(waveguide=None)
    a = response(bare._replace(factor=None) if piece.waveguide else bare, result.positions)
    assert np.linalg.norm(result.user_channels[0], 2) == pytest.approx(np.linalg.norm(a, 2), rel=1e-9)


def test_tuning_and_tracking(piece):
    scenario, truth = stated(piece, location_error=0.02), ANTENNAS + [0.02, -0.01, 0]
    best = pw.place_many(stated(piece), [truth]).snr_db[0]
    tuned = pw.tune(scenario, lambda x: snr_db(piece, x, antennas=truth), reports=40)
    assert snr_db(piece, tuned.positions, antennas=truth) > best - 0.3
    path = ANTENNAS.mean(axis=0) + np.outer(np.arange(6), [0.01, 0, 0])
    run = pw.track(stated(piece), path, max_speed=0.5)
    assert run.snr_db[-1] == pytest.approx(snr_db(piece, run.positions[-1], antennas=ANTENNAS + [0.05, 0, 0]))
    assert run.snr_db[-1] > run.snr_db[0] - 1
