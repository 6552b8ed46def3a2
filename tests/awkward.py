"""Rooms at the edge of what is allowed, and the methods that must place pinches in them."""

import oracle

from pinchwave.methods.catalogue import ARRAYS, METHODS

PLACERS = [name for name in METHODS if name not in ARRAYS]
FULL = 15 * oracle.WAVELENGTH / 2
AWKWARD = {
    "full guide": oracle.room([[0, 0, 0]], length=FULL),
    "nearly full guide": oracle.room([[0.05, 0, 0], [0.3, 1, 0]], length=FULL * 1.2),
    "full around a zone": oracle.room([[0, 0, 0]], length=FULL + 0.004, keep_out=[[0.02, 0.023]]),
    "in line past the end": oracle.room([[21, 0, 4], [21.5, 0, 4]]),
    "in line before the feed": oracle.room([[-1, 0, 4]]),
    "far past the end": oracle.room([[300, 5, 0]]),
    "almost touching": oracle.room([[1, 0, 3.998], [1.5, 0, 3.99]], length=3),
    "vertical guide": oracle.room([[1, 1, 1]], feed=[0, 0, 5], end=[0, 0, 0]),
    "as many sites as pinches": oracle.room(pinches=3, sites=[0, 7, 20]),
    "only the ends allowed": oracle.room(pinches=2, keep_out=[[0, 20]]),
    "wide spacing": oracle.room(pinches=5, min_spacing=4.9),
    "tiny spacing": oracle.room(min_spacing=1e-7),
    "heavy loss": oracle.room([[900, 0, 0]], length=1000, attenuation_db_per_m=20),
    "barely slow": oracle.room([[25, 0, 0], [25.3, 0, 0]], n_eff=1.0000001),
}
