"""`operate` in every period of a record, to show what a forecast is worth."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxres import limits
from jaxres.backend.pytree import replace
from jaxres.errors import InputError, suggest
from jaxres.exact.planning import Planner
from jaxres.exact.windows import edges_of, window
from jaxres.readers.options import DEFAULTS
from jaxres.report.scores import score
from jaxres.reservoir import Model, standard
from jaxres.study import ReadOptions, Study
from jaxres.workflow.choice import Weights, weight_shares
from jaxres.workflow.operation import plain_model
from jaxres.workflow.past_years import PAST_YEARS, adjusted_years, periods_ahead
from jaxres.workflow.sources import Source, study_of

if TYPE_CHECKING:
    import pandas

FORECASTS = ("climatology", PAST_YEARS, "half-known", "perfect")
STANDARD = "standard policy"


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Hindcast:
    """What `hindcast` returns.

    Attributes:
        study: The study.
        model: The model of the years that were operated, with a release schedule for its policy.
        weights: Each objective's weight, scaled to sum to 1.
        prices: The cost of one unit of each objective that those weights come to. It is negative where more is better.
        schedules: For each forecast, what was asked of the outlets in each period, as a decision vector of `model`.
        objectives: For the standard policy and for each forecast, the objectives in their own sign and unit.
    """

    study: Study
    model: Model
    weights: tuple[float, ...]
    prices: np.ndarray
    schedules: dict[str, np.ndarray]
    objectives: dict[str, np.ndarray]

    def __repr__(self) -> str:
        return f"Hindcast({self.study.name}, {len(self.model.system.calendar):,} periods: {', '.join(self.schedules)})"

    @property
    def gains(self) -> dict[str, float]:
        """For each forecast, how much lower its weighted cost is than that of the standard policy."""
        return {
            name: float((self.objectives[STANDARD] - values) @ self.prices) for name, values in self.objectives.items()
        }

    def to_frame(self) -> "pandas.DataFrame":
        """Lay the objectives out for pandas.

        Returns:
            A frame with a row for each forecast and a column for each objective.
        """
        import pandas

        names = [goal.name for goal in self.model.objectives]
        return pandas.DataFrame.from_dict(self.objectives, orient="index", columns=names).rename_axis("forecast")


def hindcast(
    source: Source,
    forecasts: Any = FORECASTS,
    *,
    years: int | None = None,
    ahead: int | None = None,
    weights: Weights = None,
    inflow: Any = None,
    read: ReadOptions = DEFAULTS,
    periods: int | None = None,
) -> Hindcast:
    """Decide as `operate` does in each period of some years, and let the real inflow come. This is `jaxres hindcast`.

    The years begin with the study's initial storage. The value of water, the objectives' ranges and the members of
    the forecasts come from the years before them alone. The whole hindcast is one `lax.scan`.

    | Forecast | Its members |
    |---|---|
    | "climatology" | the same months of each earlier year |
    | "past-years" | those, each moved by a regression on the last period's inflow to what that inflow was this time |
    | "half-known" | halfway between those and what really came |
    | "perfect" | what really came |

    Args:
        source: A case's name, a study file, a run or its folder, a `Study` or a `Model`.
        forecasts: Names from the table. A dictionary gives your own by any names, each in hm3 and of the shape
            `(periods, members, ahead, nodes)`, where the first period ahead is the one that is being decided.
        years: Operate the last so many years of the record. By default they are the study's held-out years.
        ahead: How many periods each forecast covers. By default it is that of your own forecasts, or else 3 where
            stochastic DP values the water that is left, and 12 elsewhere.
        weights: As for `operate`.
        inflow: A record in place of the study's first inflow, as for `load_study`.
        read: How to read `inflow`.
        periods: Keep only this many periods.

    Returns:
        The schedule and the objectives that each forecast led to.
    """
    study = study_of(source, inflow, read, periods)
    record, real = _split(study, years)
    shares = weight_shares(weights, [goal.name for goal in record.objectives])
    if ahead is None and isinstance(forecasts, Mapping):
        ahead = next((np.shape(given)[2] for given in forecasts.values() if np.ndim(given) == 4), None)
    with jax.enable_x64():
        planner = Planner(record, np.array(shares))
    ahead = periods_ahead(ahead, planner)
    if isinstance(forecasts, Mapping):
        inflows = {str(name): _checked(name, given, real, ahead) for name, given in forecasts.items()}
    else:
        names = [forecasts] if isinstance(forecasts, str) else forecasts
        inflows = {name: _made_up(name, record, real, ahead) for name in names}
    if not inflows:
        raise InputError(f"There is no forecast to try. {suggest('', FORECASTS)}")
    with jax.enable_x64():
        schedules = planner.hindcast(real, inflows)
    objectives = {STANDARD: np.array(score(replace(real, policy=standard()), ()).objectives)}
    objectives |= {name: np.array(score(real, x).objectives) for name, x in schedules.items()}
    return Hindcast(
        study=study,
        model=real,
        weights=tuple(shares),
        prices=planner.prices,
        schedules=schedules,
        objectives=objectives,
    )


def _split(study: Study, years: int | None) -> tuple[Model, Model]:
    """The years to learn from, and the years to operate."""
    record = plain_model(study)
    if years is None:
        if study.held_out_model is None:
            raise InputError(f"'{study.name}' holds out no years. Say how many of its last to operate with --years.")
        later = plain_model(study, held_out=True)
        return record, window(later, edges_of(later.system.calendar)[0], len(later.system.calendar))
    if len(record.inflow) > 1:
        raise InputError(f"'{study.name}' has an ensemble, and a hindcast needs a real record. Hold out some years.")
    calendar = record.system.calendar
    count, edges = round(limits.count("years", years) * len(calendar) / calendar.years), edges_of(calendar)
    if calendar.years - years < 2:
        raise InputError(
            f"--years cannot be {years:,}: the record has {calendar.years:.3g}, and at least 2 must come before those "
            "that are operated. Ask for fewer."
        )
    return window(record, edges[0], len(calendar) - count), window(record, edges[-count - 1], count)


def _checked(name: str, given: Any, real: Model, ahead: int) -> np.ndarray:
    inflow, (_, periods, nodes) = np.asarray(given, float), real.inflow.shape
    if inflow.ndim != 4 or (len(inflow), *inflow.shape[2:]) != (periods, ahead, nodes) or not inflow.size:
        raise InputError(
            f"The forecast '{name}' has the shape {inflow.shape}. Give it (periods, members, ahead, nodes), which is "
            f"({periods}, members, {ahead}, {nodes})."
        )
    if not np.isfinite(inflow).all():
        period = np.argwhere(~np.isfinite(inflow))[0, 0] + 1
        raise InputError(f"The forecast '{name}' has a missing value in period {period:,}. Fill it.")
    return inflow


def _made_up(name: str, record: Model, real: Model, ahead: int) -> np.ndarray:
    if name not in FORECASTS:
        raise InputError(f"--forecast: there is no forecast '{name}'. {suggest(str(name), FORECASTS)}")
    seasons, came = np.asarray(real.system.calendar.season), np.asarray(real.inflow[0])
    forecasts = []
    for period, season in enumerate(seasons.tolist()):
        future = adjusted_years(record, season, ahead, came[period - 1] if period and name != "climatology" else None)
        # What comes after the record's end is not known to any forecast.
        known = np.concatenate([came[period : period + ahead], future.mean(axis=0)[len(came) - period :]])
        forecasts.append({"half-known": (future + known) / 2, "perfect": known[None]}.get(name, future))
    members = min(map(len, forecasts))
    return np.array([forecast[-members:] for forecast in forecasts])
