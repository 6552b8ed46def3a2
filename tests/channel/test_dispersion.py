"""The rod's constants, and the group index wherever a band is drawn."""

import numpy as np
import oracle
import pytest
from scipy import special

import pinchwave as pw
from pinchwave.channel.link import Link, fragility
from pinchwave.channel.response import parts_of
from pinchwave.lattice.quadrature import quadrature

PTFE = {"diameter": "7.5 mm", "permittivity": 2.08, "loss_tangent": 2e-4}
X = np.array([9.9, 9.95, 10.02, 10.1])


def guide_with(rod, top=None, **keys):
    return pw.load(oracle.room(rod=rod, top=top, **({"n_eff": None} | keys))).waveguide[0]


def test_a_ptfe_rod_has_its_known_constants_and_given_keys_stay():
    guide = guide_with(PTFE)
    assert (guide.n_eff, guide.group_index) == pytest.approx((1.199, 1.538), abs=1e-3)
    assert guide.attenuation_db_per_m == pytest.approx(0.63, abs=0.005)
    measured = guide_with(PTFE, n_eff=1.21, attenuation_db_per_m=1)
    assert (measured.n_eff, measured.attenuation_db_per_m, measured.group_index) == (1.21, 1, guide.group_index)


@pytest.mark.filterwarnings("ignore:.*more than one mode")
@pytest.mark.parametrize(("mm", "eps", "ghz"), [(7.5, 2.08, 20), (21, 2.08, 28), (1.2, 9.8, 60), (90, 2.3, 140)])
def test_the_index_solves_the_mode_equation_at_any_carrier(mm, eps, ghz):
    scenario = pw.load(oracle.room(rod={"diameter": mm / 1e3, "permittivity": eps}, n_eff=None))
    n = scenario.replace(frequency=ghz * 1e9).waveguide[0].n_eff
    u, w = np.pi * ghz * 1e6 * mm / oracle.C * np.sqrt([eps - n**2, n**2 - 1])
    j, k = special.jvp(1, u) / (u * special.jv(1, u)), special.kvp(1, w) / (w * special.kv(1, w))
    assert (j + k) * (eps * j + k) == pytest.approx(n**2 * (1 / u**2 + 1 / w**2) ** 2, rel=1e-6)
    assert 1 < u < 2.405  # the first mode, and not the false root at u = 0


@pytest.mark.parametrize(
    ("mm", "keys", "doubt"),
    [(7.95, {}, "more than one mode.*7.89 mm"), (0.2, {}, "barely guides"), (7.5, {"n_eff": 1.4}, "the rod has 1.199")],
)
def test_doubtful_rods_warn(mm, keys, doubt):
    with pytest.warns(pw.ScenarioWarning, match=doubt) as caught:
        guide_with(PTFE | {"diameter": mm / 1e3}, **keys)
    assert caught[0].filename == __file__


def banded(band, **top):
    return oracle.room([[10, 1, 0]], pinches=4, n_eff=1.2, group_index=1.9, top={"bandwidth": band} | top)


def terms(x, band):
    """a(x) as (frequencies, pinches), over √frequencies."""
    k0, dk = (
        2 * np.pi / oracle.WAVELENGTH,
        2 * np.pi * band / oracle.C * ((np.arange(2000)[:, None] + 0.5) / 2000 - 0.5),
    )
    r = np.sqrt((x - 10) ** 2 + 17)
    return np.exp(-1j * (k0 * (r + 1.2 * x) + dk * (r + 1.9 * x))) / (2 * (k0 + dk) * r) / np.sqrt(2000)


def snr_db(x, band):
    return 120 + 20 * np.log10(np.linalg.norm(terms(x, band).sum(axis=1)) / 2)


def test_scores_nodes_and_fragility_use_the_group_index():
    scenario = pw.load(banded(1e9))
    link, exact = Link.of(scenario), terms(X, 1e9)
    assert pw.evaluate(scenario, X).snr_db == pytest.approx(snr_db(X, 1e9), abs=0.02)
    for paths in link.paths(1021), quadrature(link, link.paths(127), 9.9, 10.1, 127):
        parts = parts_of(paths, X)
        a = parts[::2] + 1j * parts[1::2]
        assert abs(a.conj().T @ a - exact.conj().T @ exact).max() < 3e-3 * np.linalg.norm(exact[:, 0]) ** 2
    x = pw.place(scenario.replace(bandwidth=None)).positions
    assert snr_db(x, fragility(link, x)["bandwidth"]) == pytest.approx(snr_db(x, 0) - 1, abs=0.03)


def test_the_design_and_its_bound_are_for_the_group_index():
    scenario = pw.load(banded(4e9))
    result = pw.place(scenario)
    assert result.snr_db == pytest.approx(snr_db(result.positions, 4e9), abs=0.02)
    even = max(snr_db(10.2 + step * np.arange(4), 4e9) for step in np.linspace(0.006, 0.012, 200))
    plain = scenario.replace(waveguide=scenario.waveguide[0].replace(group_index=None))
    assert even - 0.005 < result.snr_db <= pw.bound(scenario, effort=0.3) < pw.bound(plain, effort=0.3) - 0.1
    assert pw.place(scenario, "fixed-array").snr_db == pw.place(plain, "fixed-array").snr_db
