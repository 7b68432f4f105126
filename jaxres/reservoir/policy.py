"""What a policy is: a pure function of its parameters and an observation."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxres.backend.pytree import record, static, traceable
from jaxres.reservoir.system import Reservoir


class Moment(NamedTuple):
    """A period's place in time. `season` counts periods from the start of January, of `seasons` in a year."""

    period: Array
    season: Array
    seasons: int
    days: Array
    year_end: Array


class Observation(NamedTuple):
    """What a policy knows when it decides for one reservoir. Reservoirs are decided from upstream down.

    Attributes:
        index: the reservoir's place in the system, as a plain integer.
        reservoir: with this period's demands and limits.
        storage, level: at the period's start.
        available: the storage plus this period's inflow, less evaporation.
        ceiling: the most that may be left at the period's end.
        storages: of every reservoir at the period's start.
        last_inflows: every reservoir's local inflow in the period before, and zero in the first.
    """

    index: int  # type: ignore[assignment]
    reservoir: Reservoir
    time: Moment
    storage: Array
    level: Array
    available: Array
    ceiling: Array
    storages: tuple[Array, ...]
    last_inflows: Array

    def supplying(self, share: Any = 1.0) -> "Request":
        """The request that meets the minimum flow and this share of every demand."""
        reservoir = self.reservoir
        river = sum((demand.volume for demand in reservoir.demands if demand.intake != "reservoir"), jnp.zeros(()))
        release = share * river if reservoir.min_flow is None else share * river + reservoir.min_flow
        return Request(release, tuple(share * demand.volume for demand in reservoir.withdrawals))


class Request(NamedTuple):
    """What a policy asks for, in hm3. The simulator grants what the water and the outlets allow.

    Attributes:
        release: to the river, through the turbines.
        withdrawals: for each demand that draws from the lake. By default, each in full.
        turbine: the most that may pass the turbines. By default, the whole release.
    """

    release: Any
    withdrawals: Sequence[Any] | None = None
    turbine: Any = None


@record
class Policy:
    """An operating rule with bounded parameters.

    Args:
        rule: `rule(parameters, observation)` returns a release, or a `Request`.
        lower, upper: the bounds of the decision vector.
        decode: `decode(x) -> parameters`, run once before the simulation. By default they are `x`.
        varies: "season" or "period" if the parameters' arrays have such a first axis. The rule then sees one row.
            A policy that varies by period assumes perfect foresight.
        adjust: `adjust(parameters, index, reservoir) -> reservoir`, for decisions about the system itself.
        canonical: `canonical(x)` is the tidy spelling of the same policy, as it is reported.
        variables, units, integer: for each entry of the decision vector.
        smooth: false if thresholds leave the gradient useless.
        kind: a name for reports.

    >>> drain = Policy(lambda x, seen: x[0] * seen.storage, [0.0], [1.0])
    """

    rule: Callable[[Any, Observation], Any]
    lower: Any = ()
    upper: Any = ()
    _: KW_ONLY
    decode: Callable[[Array], Any] | None = None
    varies: Literal["season", "period"] | None = static(default=None)
    adjust: Callable[[Any, int, Reservoir], Reservoir] | None = None
    canonical: Callable[[Array], Array] | None = None
    variables: Sequence[str] = static(default=())
    units: Sequence[str] = static(default=())
    integer: Sequence[bool] = static(default=())
    smooth: bool = static(default=True)
    kind: str = static(default="custom")

    def __post_init__(self) -> None:
        values = vars(self)
        values.update(
            {name: traceable(values[name]) for name in ("rule", "decode", "adjust", "canonical") if values[name]}
        )
        values.update({name: tuple(values[name]) for name in ("variables", "units", "integer")})
        values.update({name: np.asarray(values[name], float).ravel() for name in ("lower", "upper")})

    def parameters(self, x: Array) -> Any:
        return x if self.decode is None else self.decode(x)
