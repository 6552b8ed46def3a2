"""`place`, `place_many` and `evaluate`."""

from typing import Any

from numpy.typing import ArrayLike

from pinchwave.channel.antennas import checked_antennas
from pinchwave.methods.catalogue import Method
from pinchwave.pipeline.assessing import assess, first_of, joined
from pinchwave.pipeline.chunks import in_chunks, thread_count
from pinchwave.pipeline.given import checked
from pinchwave.pipeline.placing import solve
from pinchwave.pipeline.result import Batch, Result
from pinchwave.scenario import Scenario
from pinchwave.search.problem import Problem

from .checks import as_scenario, checked_options, warned

_BRIEF_PATHS = 4096  # rows × antennas × pinches that no one kernel takes long for, so that Ctrl-C acts soon


def place(scenario: Scenario, method: Method = "optimal", **options: Any) -> Result:
    """Place the pinches so that the scenario's objective is best, or by the method that you name.

    For one guide with N equal pinches and one user, the problem is that of arXiv:2509.02166:

        maximise    SNR = P·‖Σ_n a(x_n)‖² / (N·σ²)
        subject to  every x_n is allowed on the guide, and x_(n+1) − x_n ≥ min_spacing

    Here a(x) is a pinch's channel to the user's antennas, which `channels` defines.

    Args:
        scenario: The set-up, which also states the objective.
        method: "optimal" is this library's search. "element-wise" and "particle-swarm" are the literature's usual
            searches. "sliding-window", "closed-form" and "single-antenna" are from arXiv:2509.02166, and "greedy" is
            the exact form of the first. "uniform" packs the pinches without regard to phase. "central-array" and
            "fixed-array" are conventional arrays to compare with. Your own method is a function from a scenario to
            positions in metres from the feed, shaped (pinches,).
        **options: The method's own. "optimal" takes `start`, positions as in `evaluate` that it never ends below,
            `effort` (1), which multiplies its work, up to 100, and `seed` (0). "sliding-window" and "greedy" take
            `candidates` (10), and "particle-swarm" takes `particles` (100), `iterations` (200) and `seed` (0).

    Returns:
        The placement and its performance.

    Raises:
        NotApplicableError: The method cannot serve this scenario.

    Four pinches in phase give four times the SNR of one, which is 46.57 dB at a distance of 4 m.

    Examples:
        >>> result = pw.place(room)
        >>> result.positions.shape, round(result.snr_db, 2)
        ((4,), 52.59)
    """
    problem = Problem.of(as_scenario(scenario))
    batch = solve(problem, problem.antennas[None], method, checked_options(problem, method, options))
    return first_of(warned(problem.scenario, batch), problem)


def evaluate(scenario: Scenario, positions: ArrayLike, amplitudes: ArrayLike | None = None) -> Result:
    """Score anyone's placement, with the precoders, powers and time shares that the scenario asks for.

    Args:
        scenario: The set-up.
        positions: Metres from the feed, shaped (pinches,) and guide by guide, or one list for each guide. With
            `placement = "per_slot"`, a placement for each user in turn.
        amplitudes: Each pinch's linear α, shaped like `positions`, for guides with `radiation = "adjustable"`.

    Returns:
        The placement's performance, with the method "given".

    Raises:
        ScenarioError: The placement breaks a rule, such as the spacing or a keep-out zone.

    One pinch at r = 4 m has the SNR P/σ²·(λ/4πr)².

    Examples:
        >>> single = room.replace(waveguide=guide.replace(pinches=1))
        >>> round(pw.evaluate(single, [10.0]).snr_db, 2)
        46.57
    """
    problem = Problem.of(as_scenario(scenario))
    placements = checked(problem, positions, amplitudes)
    batch = assess([problem], problem.antennas[None], placements, None)[0]
    return first_of(warned(problem.scenario, batch), problem)


def place_many(
    scenario: Scenario, antennas: ArrayLike, method: Method = "optimal", threads: int | None = None, **options: Any
) -> Batch:
    """Place the pinches for many places of the users. Each row is what `place` gives, whatever the threads.

    Args:
        scenario: The set-up.
        antennas: Coordinates in metres that replace the users' own, shaped (batch, antennas, 3). With several users,
            a row holds one user's antennas after another's; (batch, users, antennas, 3) works too.
        method: A name or a function, as in `place`.
        threads: How many to use. The default is all cores, or one if any function is your own.
        **options: The method's own, as in `place`. A `start` is one flat placement for all rows, or one for each.

    Returns:
        A Result whose arrays and numbers have a leading axis of the batch. With `pinches = "auto"`, short rows end in
            NaN, and the matrices of users with fewer antennas are filled up with zeros.

    Examples:
        >>> results = pw.place_many(room, [[[10, 0, 0]], [[10, 3, 0]]])  # 4 m and 5 m from the guide
        >>> results.positions.shape, results.snr_db.round(1).tolist()
        ((2, 4), [52.6, 50.7])
    """
    problem = Problem.of(as_scenario(scenario))
    points = checked_antennas(problem.scenario, antennas, guides=problem.network.layout.wholes)
    options = checked_options(problem, method, options, len(points))
    workers = thread_count(threads, method, problem.scenario.objective, problem.scenario.propagation)

    def solved(rows: slice) -> Batch:
        shared = callable(method) or options.get("start") is None
        return solve(problem, points[rows], method, options if shared else options | {"start": options["start"][rows]})

    first = _BRIEF_PATHS // (points.shape[1] * len(problem.network.layout.offsets)) if workers == 1 else 0
    return warned(problem.scenario, joined(in_chunks(solved, len(points), workers, max(first, 1))))
