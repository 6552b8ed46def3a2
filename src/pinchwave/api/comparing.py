"""`compare`."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from pinchwave.bounds.problem import why_no_bound
from pinchwave.methods.catalogue import METHODS, Method, name_of, options_of
from pinchwave.scenario import NotApplicableError, Scenario, ScenarioError

from .arguments import as_scenario
from .bounding import bound_if_any
from .grading import graded
from .placing import place

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ["snr_db", "rate", "value", "feasible", "gap_db", "gap_rate", "gap_value", "bound_value", "positions"]


def compare(scenario: Scenario, methods: Method | Iterable[Method] | None = None, **options: Any) -> "pd.DataFrame":
    """Run several methods on one scenario, and grade each against the bound, as `pinchwave compare` does.

    Args:
        scenario: The set-up.
        methods: Names or your own functions, as in `place`. The default is every built-in method.
        **options: Each goes to the built-in methods that take it.

    Returns:
        A pandas DataFrame with a row for each method that applies. It has the Result's `snr_db`, `rate`, `value`,
            `feasible` and `positions`, the bound on the value, and the gaps to the bound, which are NaN where it does
            not apply; `attrs["no_bound"]` then says why. `attrs["skipped"]` gives that reason for each other method.

    Examples:
        >>> import pinchwave as pw
        >>> guide, user = pw.Waveguide(length=20, height=4, n_eff=1.4, pinches=4), pw.User(center=[10, 0, 0])
        >>> room = pw.Scenario(frequency="28 GHz", power_dbm=30, noise_dbm=-90, waveguide=guide, user=user)
        >>> table = pw.compare(room, ["optimal", "uniform"])
        >>> table.index.tolist(), table.snr_db.idxmax()
        (['optimal', 'uniform'], 'optimal')
    """
    import pandas as pd

    scenario = as_scenario(scenario)
    chosen = [methods] if isinstance(methods, str) or callable(methods) else list(methods or METHODS)
    for option in options.keys() - {key for method in chosen for key in _options_for(method, options)}:
        raise ScenarioError("is not an option of any of these methods; remove it", option)
    limit = bound_if_any(scenario)
    rows, skipped = compared(scenario, chosen, limit, options)
    table = pd.DataFrame(rows, columns=["method", *_COLUMNS]).set_index("method")
    table = table.astype({name: float for name in _COLUMNS if name not in ("feasible", "positions")})
    table.attrs.update(skipped=skipped, no_bound=why_no_bound(scenario))
    return table


def compared(
    scenario: Scenario,
    methods: list[Method],
    limit: float,
    options: dict[str, Any],
    begin: Callable[[str], None] = lambda name: None,
) -> tuple[list[dict[str, Any]], dict[str, str]]:
    """Each result, graded against the bound `limit`, and why the others do not apply. `begin` hears of each method."""
    rows, skipped = [], {}
    for method, name in zip(methods, list(map(name_of, methods)), strict=True):
        begin(name)
        try:
            rows.append(graded(scenario, place(scenario, method, **_options_for(method, options)), limit))
        except NotApplicableError as error:
            skipped[name] = error.cause
    return rows, skipped


def _options_for(method: Method, options: dict[str, Any]) -> dict[str, Any]:
    return {} if callable(method) else {key: options[key] for key in options_of(name_of(method)) if key in options}
