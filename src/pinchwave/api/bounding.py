"""`bound` and `rate_bound`."""

import math

from pinchwave.bounds.problem import bounds_of, value_bound_of, why_no_bound
from pinchwave.scenario import Scenario
from pinchwave.search.problem import Problem

from .arguments import as_scenario, check_effort


def bound(scenario: Scenario, *, effort: float = 1.0) -> float:
    """An SNR in dB that no feasible placement exceeds. It is a proof, which covers the points between grid nodes too.

        evaluate(scenario, x).snr_db ≤ bound(scenario)    for every feasible x

    With targets, it holds for the designs that meet them. Under randomness it bounds the mean over all draws, whether
    they meet the targets or not, and for one link that is the mean SNR.

    Args:
        scenario: The set-up.
        effort: Above 0 and at most 100. More takes longer and may tighten the bound. For one link, it never loosens it.

    Returns:
        The bound on `snr_db`, in dB. For "energy_efficiency" it is an upper bound on `value` in bit/s/Hz/W. For
            "min_power" it is a lower bound in dBm, and +∞ if the targets are provably out of reach. For "outage" it
            is a lower bound on the worst user's outage.

    Raises:
        NotApplicableError: The objective or the propagation is your own function, or pinches reflect.

    Examples:
        >>> import pinchwave as pw
        >>> guide, user = pw.Waveguide(length=20, height=4, n_eff=1.4, pinches=4), pw.User(center=[10, 0, 0])
        >>> room = pw.Scenario(frequency="28 GHz", power_dbm=30, noise_dbm=-90, waveguide=guide, user=user)
        >>> 0 <= pw.bound(room) - pw.place(room).snr_db < 0.05
        True
    """
    return float(bounds_of([Problem.of(as_scenario(scenario))], check_effort(effort))[0])


def bound_if_any(scenario: Scenario) -> float:
    """`bound`, or NaN where it does not apply."""
    return math.nan if why_no_bound(scenario) else bound(scenario)


def rate_bound(scenario: Scenario, *, effort: float = 1.0) -> float:
    """The same bound as `bound`, in the unit of `Result.value`.

        rate_bound = log2(1 + 10^(bound/10))    where the objective is a rate

    Args:
        scenario: The set-up.
        effort: Above 0 and at most 100. More takes longer and may tighten the bound. For one link, it never loosens it.

    Returns:
        A rate in bit/s/Hz that no feasible placement exceeds. For the other objectives, what `bound` gives.

    Examples:
        >>> import pinchwave as pw
        >>> guide, user = pw.Waveguide(length=20, height=4, n_eff=1.4, pinches=4), pw.User(center=[10, 0, 0])
        >>> room = pw.Scenario(frequency="28 GHz", power_dbm=30, noise_dbm=-90, waveguide=guide, user=user)
        >>> round(pw.rate_bound(room), 1), pw.place(room).rate <= pw.rate_bound(room)
        (17.5, True)
    """
    return value_bound_of(Problem.of(as_scenario(scenario)), check_effort(effort))
