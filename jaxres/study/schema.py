"""The shape of a study file. docs/study-file.md says what each key means."""

import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from jaxres import limits

FORMAT = 1


def _needs_unit(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError(f'{value} has no unit. Write it in quotes with one, like "{value} hm3" or "{value} m".')
    return value


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=1)]
Seed = Annotated[int, Field(strict=True, ge=0, lt=2**31)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Numbers = Annotated[list[Number], Field(min_length=1)]
Amount = Annotated[str, BeforeValidator(_needs_unit)]
Searched = Annotated[
    list[Amount],
    BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
    Field(min_length=1, max_length=2),
]
When = datetime.date | str | int


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def one_of(self, *keys: str) -> str:
        """The only one of `keys` that is set."""
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) != 1:
            found = f"`{given[0]}` and `{given[1]}` cannot go together" if given else "it has no values"
            raise ValueError(f"{found}. Give one of: {', '.join(keys)}.")
        return given[0]


class FileSection(Section):
    file: str | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None


class StandIn(Section):
    mean: Numbers
    cv: Annotated[Number, Field(ge=0)] | list[Annotated[Number, Field(ge=0)]]
    lag_one: Annotated[Number, Field(gt=-1, lt=1)] = 0.0
    seed: Seed = 0
    follows: Seed | None = None
    correlation: Share = 0.9


class Series(FileSection):
    constant: str | None = None
    monthly: Annotated[list[Number], Field(min_length=12, max_length=12)] | None = None
    seasonal: Numbers | None = None
    dates: Annotated[dict[str, Number], Field(min_length=1)] | None = None
    values: Numbers | None = None
    stand_in: StandIn | None = None
    like: str | None = None
    unit: str | None = None
    annual: Amount | None = None
    scale: Number = 1.0
    year_from: str | None = None
    column: str | int | list[str | int] | None = None
    date_order: str | None = None
    century: int | None = None
    water_year: str | None = None
    missing: str | float | list[str | float] | None = None
    fill: str | None = None
    duplicates: str | None = None
    first: When | None = None
    last: When | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        if isinstance(value, list):
            raise ValueError('a list needs its unit. Write it like { monthly = [...], unit = "hm3" }.')
        return {"constant": value} if isinstance(_needs_unit(value), str) else value

    @model_validator(mode="after")
    def _has_a_source(self) -> "Series":
        if self.source not in ("constant", "file", "like") and self.unit is None and self.annual is None:
            raise ValueError('it has no unit. Add one, like unit = "hm3".')
        return self

    @property
    def source(self) -> str:
        return self.one_of("file", "constant", "monthly", "seasonal", "dates", "values", "stand_in", "like")


class PowerLaw(Section):
    factor: Number
    exponent: Number
    offset: Number = 0.0


class Curve(FileSection):
    table: list[tuple[Number, Number]] | None = None
    polynomial: Numbers | None = None
    power_law: PowerLaw | None = None
    constant: str | None = None
    columns: tuple[str | int, str | int] = (1, 2)
    units: tuple[str, str] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        if isinstance(value, list):
            raise ValueError('a table needs its units. Write it like { table = [...], units = ["hm3", "m"] }.')
        return {"constant": value} if isinstance(_needs_unit(value), str) else value

    @model_validator(mode="after")
    def _has_a_source(self) -> "Curve":
        if (
            self.one_of("table", "polynomial", "power_law", "file", "constant") not in ("file", "constant")
            and not self.units
        ):
            raise ValueError('it has no units. Add them, like units = ["hm3", "m"].')
        return self


class Demand(Section):
    name: Name
    amount: Series
    less: Series | None = None
    intake: Literal["river", "reservoir", "instream"] = "river"


class Plant(Section):
    efficiency: Annotated[Share, Field(gt=0)] = 0.9
    tailwater: Curve | None = None
    capacity: Amount | None = None
    max_flow: Amount | None = None
    plant_factor: Annotated[Share, Field(gt=0)] = 1.0
    min_head: Amount | None = None
    fixed_head: Amount | None = None
    productivity: Curve | None = None
    head_at: Literal["mean", "start"] = "mean"


class Zone(Section):
    supply: Annotated[
        list[Share],
        BeforeValidator(lambda value: value if isinstance(value, list) else [value]),
        Field(min_length=1, max_length=2),
    ] = [1.0]
    release: Searched | None = None
    draw_down: bool = False
    generate: bool = True
    floor: Series | None = None


class Policy(Section):
    kind: Literal["schedule", "standard", "firm-yield", "hedging", "rule-curves", "rbf", "network"]
    points: Annotated[Count, Field(le=366)] = 12
    zones: Annotated[Count, Field(le=20)] | None = None
    zone: list[Zone] = Field(default=[], max_length=20)
    shape: Literal["points", "trapezoid"] = "points"
    by: Literal["storage", "level"] = "storage"
    span: tuple[Amount, Amount] | None = None
    water: Searched | None = None
    energy: Searched | None = None
    active_storage: Searched | None = None
    units: Count | None = None
    max_release: Amount | None = None


class Reservoir(Section):
    name: Name
    capacity: Amount
    dead_storage: Amount = "0 hm3"
    initial_storage: Amount | None = None
    downstream: str | None = None
    inflow: Series | None = None
    ceiling: Series | None = None
    level: Curve | None = None
    area: Curve | None = None
    evaporation: Series | None = None
    max_release: Series | None = None
    outlet: Curve | None = None
    min_flow: Series | None = None
    energy_demand: Series | None = None
    release_surplus: bool = False
    demand: list[Demand] = Field(default=[], max_length=100)
    plant: list[Plant] = Field(default=[], max_length=20)
    policy: Policy | None = None


class Goal(Section):
    measure: Literal[
        "total", "mean", "annual", "peak", "lowest", "final", "firm", "decision", "success",
        "reliability", "volumetric-reliability", "resilience", "vulnerability",
    ]  # fmt: skip
    of: str | None = None
    reservoir: str | None = None
    demand: str | None = None
    above: Amount | None = None
    below: Amount | None = None
    scale: Amount | None = None
    exponent: Annotated[Count, Field(le=4)] = 1
    weights: dict[str, Number | Numbers] | None = None
    refill: bool = False
    risk: Annotated[Share, Field(gt=0)] = 0.1


class Objective(Goal):
    name: Name
    goal: Literal["minimize", "maximize"]
    unit: str | None = None
    over: Literal["mean", "worst", "quantile", "cvar"] = "mean"


class Constraint(Goal):
    at_least: str | Number | None = None
    at_most: str | Number | None = None
    over: Literal["mean", "worst", "quantile", "cvar"] = "worst"


class Time(Section):
    step: Literal["day", "week", "ten-day", "month"] = "month"
    start: When | None = None
    periods: Annotated[Count, Field(le=limits.PERIODS)] | None = None
    thirty_day_months: bool = False
    hold_out_years: Count | None = None


class Climate(Section):
    mean: Number | Numbers = 1.0
    variability: Number | Numbers = 1.0


class Ensemble(Section):
    method: Literal["windows", "driest-window", "thomas-fiering", "bootstrap"]
    years: Count | None = None
    sequences: Annotated[Count, Field(le=limits.SEQUENCES)] = 20
    seed: Seed = 0


class Baseline(Section):
    name: Name = "Baseline"
    values: dict[str, Number]


class Search(Section):
    """A study's own defaults for a run."""

    algorithm: str | None = None
    population: Annotated[Count, Field(le=limits.POPULATION)] | None = None
    generations: Count | None = None
    settings: dict[str, Any] = {}


class StudyFile(Section):
    format: int
    name: Name | None = None
    description: str = ""
    notice: str | None = None
    function: str | None = None
    size: dict[str, Count] = {}
    time: Time = Field(default_factory=lambda: Time())
    reservoir: list[Reservoir] = Field(default=[], max_length=limits.RESERVOIRS)
    policy: Policy | None = None
    objective: list[Objective] = Field(default=[], max_length=20)
    constraint: list[Constraint] = Field(default=[], max_length=10 * limits.RESERVOIRS)
    climate: Climate | None = None
    ensemble: Ensemble | None = None
    baseline: Baseline | None = None
    search: Search = Field(default_factory=lambda: Search())
