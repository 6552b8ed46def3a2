"""Blockage and scatter."""

from typing import Annotated

from pydantic import Field

from .constants import MAX_LENGTH
from .keys import About, Description, Slider
from .units import Db, Metres, Number


class Fading(Description):
    """What stands at random between the pinches and the users: blockage and scatter.

    In each draw, a path a of r metres becomes

        a·b·√(K/(K + 1)) + |a|·g/√(K + 1)        P(b = 1) = exp(−blockage·r^blockage_exponent)

    where b is 1 if the path is clear and 0 if not (arXiv:2503.08554), and g is CN(0, 1). The positions know only these
    statistics, while precoders and combiners know each draw.

    Args:
        blockage: The density of blockers, per metre if the exponent is 1. It is 0 by default, and 0.1 is usual.
        blockage_exponent: Usually 1, the default, or 2.
        blocker_width: Metres of guide whose pinches are shaded together. With 0, each pinch is shaded independently.
        rician_k_db: K, the power of the direct path over that of the scatter, in dB. No scatter if left out.

    Examples:
        >>> pw.Fading(blockage=0.1, blocker_width="50 cm").blocker_width
        0.5
    """

    blockage: Annotated[Number, About("Blockage coefficient", slider=Slider(0, 0.5, 0.01))] = Field(0.0, ge=0, le=1000)
    blockage_exponent: Annotated[Number, About("Blockage exponent")] = Field(1.0, ge=0, le=10)
    blocker_width: Annotated[Metres, About("Blocker's width")] = Field(0.0, ge=0, le=MAX_LENGTH)
    rician_k_db: Annotated[Db | None, About("Rician K")] = Field(None, ge=-300, le=300)
