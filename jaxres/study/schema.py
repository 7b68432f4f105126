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


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=1)]
Seed = Annotated[int, Field(strict=True, ge=0, lt=2**31)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Numbers = Annotated[list[Number], Field(min_length=1)]
Amount = Annotated[str, BeforeValidator(_needs_unit)]
Searched = Annotated[
    list[Amount],
    BeforeValidator(_listed),
    Field(min_length=1, max_length=2),
]
Step = Literal["hour", "day", "week", "ten-day", "month"]
Hour = Annotated[int, Field(strict=True, ge=0, le=24)]
Names = Name | Annotated[list[Name], Field(min_length=1)]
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
    signal: str | None = None
    step: Step | None = None
    across: tuple[Count, Annotated[Count, Field(le=10_000)]] | None = None
    during: Annotated[dict[str, list[tuple[Hour, Hour]]], Field(min_length=1)] | None = None
    lag: Count | None = None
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
        if self.source == "signal" and self.model_fields_set - {"signal", "scale"}:
            raise ValueError("a signal is read as it is defined. Only `scale` may go with it.")
        if self.step is not None and self.source not in ("file", "values"):
            raise ValueError("`step` says how long a row of a `file` or one of `values` is. Remove it.")
        if self.across is not None and (self.step is None or self.file is None):
            raise ValueError("`across` needs a `file`, and the `step` of each of its values. Add them.")
        return self

    @property
    def source(self) -> str:
        return self.one_of("file", "constant", "monthly", "seasonal", "dates", "values", "stand_in", "like", "signal")


class PlainSeries(Series):
    """A series that needs no unit, so that a number or a year's list of them will do."""

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        if isinstance(value, list):
            return {"seasonal": value}
        return {"constant": str(value)} if isinstance(value, str | int | float) else value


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
    extend: bool = False
    offset: Amount | None = None
    sill: Amount | None = None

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


def _several(value: Any) -> Any:
    return value if isinstance(value, list) and not any(isinstance(each, list) for each in value) else [value]


Outlets = Annotated[list[Curve], BeforeValidator(_several), Field(min_length=1, max_length=20)]


class Reach(Section):
    travel_time: str | None = None
    loss: PlainSeries | None = None
    initial_flow: Amount | None = None


class Demand(Section):
    name: Name
    amount: Series
    less: Series | None = None
    intake: Literal["river", "reservoir", "instream"] = "river"
    controlled: bool | None = None
    intake_level: Amount | None = None
    returns: PlainSeries | None = None
    returns_to: str | None = None
    reach: Reach | None = None


class Pump(Section):
    head: Amount | None = None
    efficiency: Number = 0.85


class Transfer(Section):
    name: Name
    to: str
    amount: Series
    controlled: bool = False
    intake_level: Amount | None = None
    outlet: Outlets | None = None
    fill_to: Amount | None = None
    pump: Pump | None = None
    reach: Reach | None = None


class Plant(Section):
    efficiency: Number = 0.9
    tailwater: Curve | None = None
    capacity: Amount | None = None
    max_flow: Amount | None = None
    plant_factor: Number = 1.0
    min_head: Amount | None = None
    fixed_head: Amount | None = None
    productivity: Curve | None = None
    head_at: Any = "mean"
    turbines: Curve | None = None


class Zone(Section):
    supply: Annotated[list[Number], BeforeValidator(_listed), Field(min_length=1, max_length=2)] = [1.0]
    release: Searched | None = None
    seasonal_supply: PlainSeries | None = None
    seasonal_release: Series | None = None
    draw_down: bool = False
    generate: bool = True
    floor: Series | None = None
    points: Count = 1

    @model_validator(mode="before")
    @classmethod
    def _series_apart(cls, value: Any) -> Any:
        """`supply` and `release` may be tables. Each form has a field of its own, so that errors speak of one form."""
        if not isinstance(value, dict):
            return value
        return {
            f"seasonal_{key}" if key in ("supply", "release") and isinstance(each, dict) else key: each
            for key, each in value.items()
        }


class Input(Section):
    of: str
    reservoir: Names | None = None
    signal: str | None = None
    span: tuple[str | Number, str | Number] | None = None
    first: Amount | None = None
    name: Name | None = None


class Output(Section):
    of: str = "release"
    reservoir: str | None = None
    scale: Amount | None = None
    name: Name | None = None


class Policy(Section):
    kind: Literal["schedule", "standard", "firm-yield", "hedging", "rule-curves", "rbf", "network"]
    points: Count = 12
    zones: Annotated[Count, Field(le=20)] | None = None
    zone: list[Zone] = Field(default=[], max_length=20)
    shape: str = "points"
    by: str = "storage"
    span: tuple[Amount, Amount] | None = None
    water: Searched | None = None
    energy: Searched | None = None
    active_storage: Searched | None = None
    units: Count | None = None
    max_release: Amount | None = None
    input: list[Input] = Field(default=[], max_length=1000)
    output: list[Output] = Field(default=[], max_length=1000)
    form: str = "tanh"
    normalise: bool = True
    constants: bool = False
    hold: str | Count = 1


class Node(Section):
    name: Name
    downstream: str | None = None
    reach: Reach | None = None
    inflow: Series | None = None
    min_flow: Series | None = None
    demand: list[Demand] = Field(default=[], max_length=100)
    transfer: list[Transfer] = Field(default=[], max_length=100)
    plant: list[Plant] = Field(default=[], max_length=20)


class Reservoir(Node):
    capacity: Amount
    dead_storage: Amount = "0 hm3"
    initial_storage: Amount | None = None
    ceiling: Series | None = None
    level: Curve | None = None
    area: Curve | None = None
    evaporation: Series | None = None
    seepage: Series | None = None
    seepage_curve: Curve | None = None
    seepage_to: str | None = None
    max_release: Series | None = None
    outlet: Outlets | None = None
    min_outlet: Outlets | None = None
    energy_demand: Series | None = None
    release_surplus: bool = False
    surcharge: bool = False
    substeps: Count | None = None
    policy: Policy | None = None


class Weight(PlainSeries):
    """A bare list is one year of values, or one value for each period, as its length shows."""

    listed: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        return {"values": _listed(value), "listed": True} if isinstance(value, list | int | float) else value


class Goal(Section):
    measure: Literal[
        "total", "mean", "annual", "peak", "lowest", "final", "firm", "count", "share", "percentile", "decision",
        "success", "violation-index", "reliability", "volumetric-reliability", "resilience", "vulnerability",
    ]  # fmt: skip
    of: str | None = None
    reservoir: Names | None = None
    junction: Names | None = None
    demand: Names | None = None
    transfer: Names | None = None
    above: PlainSeries | None = None
    below: PlainSeries | None = None
    scale: PlainSeries | None = None
    exponent: Annotated[Count, Field(le=4)] = 1
    weights: dict[str, Weight] | None = None
    price: PlainSeries | None = None
    together: bool = False
    per: str | None = None
    aggregate: str | None = None
    percent: Number | None = None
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
    step: Step = "month"
    calendar: Literal["gregorian", "365-day"] = "gregorian"
    start: When | None = None
    periods: Annotated[Count, Field(le=limits.PERIODS)] | None = None
    thirty_day_months: bool = False
    hold_out_years: Count | None = None

    @property
    def leap_days(self) -> bool:
        return self.calendar == "gregorian"


class Units(Section):
    volume: str | None = None
    flow: str | None = None
    length: str | None = None
    energy: str | None = None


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
    junction: list[Node] = Field(default=[], max_length=limits.RESERVOIRS)
    signals: dict[str, PlainSeries] = {}
    units: Units | None = None
    policy: Policy | None = None
    objective: list[Objective] = Field(default=[], max_length=20)
    constraint: list[Constraint] = Field(default=[], max_length=10 * limits.RESERVOIRS)
    climate: Climate | None = None
    ensemble: Ensemble | None = None
    baseline: Baseline | None = None
    search: Search = Field(default_factory=lambda: Search())

    @property
    def nodes(self) -> list[Node]:
        return [*self.reservoir, *self.junction]
