"""`channels` with antennas, per pinch and on tensors, against the compiled channels and their finite differences."""

import subprocess
import sys
from functools import partial
from types import SimpleNamespace

import dipoles
import numpy as np
import pytest
from array_api_compat import array_namespace

import pinchwave as pw
from pinchwave.channel.antennas import antennas_of, moved

GUIDE = {"length": 8, "height": 3, "n_eff": 1.4, "pinches": 4, "attenuation_db_per_m": 0.3}
USERS = [{"antennas": [[3.7, 0, 0], [4.2, 1.1, 0.2]]}, {"center": [6, -1, 0.5]}]  # the first is right under a pinch
X = np.array([[2.91, 1.3, 3.7, 6.456], [0.4, 3.1, 7.7, 5.2]])
QUICKLY = {"xla_backend_optimization_level": 0}  # for JAX, whose compiling takes most of these tests' time
TWO_PORTS = {"through_phase_deg": 9, "reflection_db": -12}


def room(guide=None, **keys):
    stated = {"frequency": 28e9, "power_dbm": 30, "noise_dbm": -90, "waveguide": GUIDE | (guide or {}), "user": USERS}
    return pw.Scenario(**stated | keys)


def haze(path):
    return array_namespace(path.distance).exp((2j - 0.1) * path.distance) * path.pinch[..., 0]


ROOMS = {
    "guides and obstacles": lambda: room(
        waveguide=[
            GUIDE | {"pinches": 1},
            GUIDE | {"pinches": 3, "height": 4, "radiation": "proportional"} | {"radiated": 0.9},
        ],
        obstacle=[{"min": [3.3, -2, 1.5], "max": [4.1, 2, 1.6], "loss_db": 6}],
    ),
    "segments with two-ports and a beam": lambda: room(
        {"pinches": 2, "segments": 2, "pattern": {"gain_dbi": 8, "tilt_deg": 40}} | TWO_PORTS, user=USERS[0]
    ),
    "behind a wide beam, in a haze": lambda: room({"pattern": {"gain_dbi": 4}, "facing": [0, 0, 1]}, propagation=haze),
    "a far field": lambda: room({"pattern": dipoles.pattern(), "facing": [0, 1, -1]}, user=USERS[0]),
}


@pytest.fixture(params=["torch", "jax"])
def library(request):
    """Its `array`, and `slopes`, which gives a function's second value and the gradients of its first."""
    module = pytest.importorskip(request.param)
    if request.param == "jax":

        def slopes(function, *arrays):
            return module.jit(module.grad(function, range(len(arrays)), has_aux=True), compiler_options=QUICKLY)(
                *arrays
            )

        with module.enable_x64():
            yield SimpleNamespace(array=module.numpy.asarray, slopes=slopes)
        return

    def slopes(function, *arrays):
        tensors = [module.tensor(one, requires_grad=True) for one in arrays]
        value, other = function(*tensors)
        return module.autograd.grad(value, tensors), other.detach()

    yield SimpleNamespace(array=module.tensor, slopes=slopes)


def compiled(scenario, x, antennas, amplitudes=None, **keys):
    rows = zip(x, antennas, [None] * len(x) if amplitudes is None else amplitudes, strict=True)
    return np.array([pw.channels(moved(scenario, at), own, amplitudes=alpha, **keys) for own, at, alpha in rows])


def places(scenario):
    return np.array([antennas_of(scenario), antennas_of(scenario) + 0.3])


def close(found, expected, share=1e-9):
    np.testing.assert_allclose(found, expected, rtol=0, atol=share * np.nanmax(abs(expected)), strict=True)


@pytest.mark.parametrize("name", ROOMS)
def test_antennas_and_terms_in_numpy(name):
    scenario = ROOMS[name]()
    antennas = places(scenario)
    h, terms = (pw.channels(scenario, X, antennas=antennas, per_pinch=each) for each in (False, True))
    close(h, compiled(scenario, X, antennas))
    close(terms, compiled(scenario, X, antennas, per_pinch=True))
    close(terms.sum(axis=-1), h.sum(axis=-1))


def test_terms_keep_the_order_given():
    scenario = room({"radiation": "proportional", "radiated": 15 / 16})
    alone = pw.channels(room({"pinches": 1}), X[0, :, None])[..., 0].transpose(1, 2, 0)
    close(pw.channels(scenario, X[0], per_pinch=True), alone * np.sqrt([1 / 4, 1 / 2, 1 / 8, 1 / 16]))


def test_the_batch_is_broadcast_and_one_user_may_change_its_antennas():
    scenario, antennas = room(user=USERS[1]), np.random.default_rng(0).uniform(0, 2, (3000, 3, 3))
    h = pw.channels(scenario, X[:, None], antennas=antennas)
    assert h.shape == (2, 3000, 1, 3, 1)
    close(h[:, -1], pw.channels(moved(scenario, antennas[-1]), X))


@pytest.mark.parametrize("name", ROOMS)
def test_values_and_gradients(library, name):
    scenario, random = ROOMS[name](), np.random.default_rng(1)
    arrays = [X, places(scenario), random.uniform(0.2, 0.45, X.shape)][: 2 if name == "guides and obstacles" else 3]

    def loss(x, antennas, alpha=None):
        h = pw.channels(scenario, x, antennas=antennas, amplitudes=alpha)
        return h.real.sum(), h

    gradients, h = library.slopes(loss, *arrays)
    close(np.asarray(h), compiled(scenario, *arrays))
    for index, gradient in enumerate(gradients):
        step = 1e-7 * random.normal(size=gradient.shape)
        ends = [[one + sign * step if n == index else one for n, one in enumerate(arrays)] for sign in (1, -1)]
        up, down = (compiled(scenario, *end).real.sum() for end in ends)
        assert (np.asarray(gradient) * step).sum() == pytest.approx((up - down) / 2, rel=1e-4, abs=0)


def test_absent_pinches_and_one_that_takes_all_that_is_left(library):
    scenario = room({"pinches": "auto", "sites": {"step": 1}} | TWO_PORTS, user=USERS[1])
    x = np.array([[1, 2, np.nan], [2, np.nan, np.nan]])

    def loss(x, alpha):
        return pw.channels(scenario, x, amplitudes=alpha).real.sum(), pw.channels(scenario, x, per_pinch=True)

    gradients, terms = library.slopes(loss, x, np.array([[0.5**0.5], [1.0]]).repeat(3, axis=1))
    close(np.asarray(terms), pw.channels(scenario, x, per_pinch=True))
    for gradient in map(np.asarray, gradients):
        assert np.isfinite(gradient).all()
        assert ((gradient == 0) == np.isnan(x)).all()


def test_the_pole_of_a_far_field(library):
    scenario = room({"pattern": dipoles.pattern().replace(along="+x", facing="+z")}, user={"center": [3.7, 0, 0]})
    (gradient,), h = library.slopes(lambda x: ((h := pw.channels(scenario, x)).real.sum(), h), X)
    close(np.asarray(h), pw.channels(scenario, X))
    assert np.isfinite(np.asarray(gradient)).all()


def test_single_precision_is_raised_to_double(library):
    scenario, x = room(user=USERS[1]), X.astype(np.float32)
    (gradient,), h = library.slopes(lambda x: ((h := pw.channels(scenario, x)).real.sum(), h), x)
    assert type(h) is type(library.array(x))
    assert np.asarray(gradient).dtype == np.float32
    close(np.asarray(h), pw.channels(scenario, x))


def test_a_nan_for_a_needed_pinch_shows():
    for keys in {"per_pinch": True}, {"antennas": [[[1, 1, 0]]]}:
        assert np.isnan(pw.channels(room(user=USERS[1]), [1, 2, 3, np.nan], **keys).sum())


def test_what_tensors_cannot_do(library):
    x, table = library.array(X), pw.ChannelTable(np.arange(8.0), np.exp(2j * np.arange(8.0) ** 2)[:, None])
    for scenario, keys, words in [
        (room(user={"channel": table}), {}, "channel table has no slope"),
        (room(propagation=lambda path: np.ones(path.distance.shape)), {}, "must return one tensor.*torch.exp"),
        (room(), {"amplitudes": x * 1j}, "amplitudes: .* real numbers"),
        (room(), {"antennas": x}, r"antennas: has shape \(2, 4\)"),
        (room(), {"antennas": library.array(np.ones((5, 3, 3)))}, r"batch of 5 for positions of \(2, 4\)"),
    ]:
        with pytest.raises(pw.ScenarioError, match=words):
            library.slopes(partial(pw.channels, scenario, **keys), X)  # JAX then only traces, and compiles nothing


def test_jax_warns_of_single_precision_and_maps():
    jax, scenario = pytest.importorskip("jax"), room(user=USERS[1])
    with jax.enable_x64(False), pytest.warns(pw.ScenarioWarning, match="jax_enable_x64"):
        h = jax.jit(jax.vmap(lambda x: pw.channels(scenario, x)), compiler_options=QUICKLY)(X)
    close(np.asarray(h, complex), pw.channels(scenario, X), 0.01)


@pytest.mark.parametrize("name", ROOMS)
def test_pytorch_stays_on_its_device(name):
    x = pytest.importorskip("torch").tensor(X, device="meta")  # which holds no values, and mixes with no other device
    assert pw.channels(ROOMS[name](), x, amplitudes=[0.5]).device == x.device


def test_neither_library_is_imported():
    code = "import sys, pinchwave; pinchwave.channels; assert not {'torch', 'jax'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
