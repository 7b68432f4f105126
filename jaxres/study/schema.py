"""The tables of a study file. docs/study-file.md says what each key means."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from jaxres import limits
from jaxres.study.forms import (
    Amount,
    Count,
    Curve,
    Name,
    Names,
    Number,
    Numbers,
    Outlets,
    PlainSeries,
    Searched,
    Section,
    Seed,
    Series,
    Share,
    Step,
    Weight,
    When,
    as_list,
)

FORMAT = 1
# Stands for the name of a study's only node with an inflow.
ONLY_NODE = ""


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
    supply: Annotated[list[Number], BeforeValidator(as_list), Field(min_length=1, max_length=2)] = Field(default=[1.0])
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
    max_slope: Amount | None = None
    min_supply: Share | None = None
    max_release_rise: Amount | None = None
    max_release_fall: Amount | None = None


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
    events: Names | None = None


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


def _by_node(value: Any) -> Any:
    if isinstance(value, str):
        raise ValueError(f'write it as a table, like {{ file = "{value}" }}.')
    return {ONLY_NODE: value} if isinstance(value, dict) and isinstance(value.get("file"), str) else value


class Ensemble(Section):
    method: Literal["windows", "driest-window", "thomas-fiering", "bootstrap", "file"]
    years: Count | None = None
    sequences: Annotated[Count, Field(le=limits.SEQUENCES)] = 20
    seed: Seed = 0
    inflow: Annotated[dict[str, Series] | None, BeforeValidator(_by_node)] = None

    @model_validator(mode="after")
    def _fits_its_method(self) -> "Ensemble":
        if self.method == "file" and not self.inflow:
            raise ValueError('the method "file" needs its members. Add them, like inflow = { file = "members.csv" }.')
        for key in sorted(self.model_fields_set & ({"sequences", "seed"} if self.method == "file" else {"inflow"})):
            raise ValueError(f"`{key}` does not apply to the method '{self.method}'. Remove it.")
        return self


def _durations(value: Any) -> Any:
    for each in as_list(value):
        if isinstance(each, int | float):
            raise ValueError(f'{each} has no unit. Write it in quotes with one, like "{each} days".')
    return as_list(value)


class Event(Section):
    name: Name
    kind: Literal["flood", "drought"]
    return_period: Number
    duration: Annotated[list[str], BeforeValidator(_durations), Field(min_length=1, max_length=10)]
    distribution: Literal["log-pearson3", "lognormal", "gev", "gumbel"] = "log-pearson3"
    count: Count = 5


class Baseline(Section):
    name: Name = "Baseline"
    values: dict[str, Number]


class Search(Section):
    """A study's own defaults for a run."""

    algorithm: str | None = None
    population: Annotated[Count, Field(le=limits.POPULATION)] | None = None
    generations: Count | None = None
    settings: dict[str, Any] = Field(default={})


class StudyFile(Section):
    format: int
    name: Name | None = None
    description: str = ""
    notice: str | None = None
    function: str | None = None
    size: dict[str, Count] = Field(default={})
    time: Time = Field(default_factory=lambda: Time())
    reservoir: list[Reservoir] = Field(default=[], max_length=limits.RESERVOIRS)
    junction: list[Node] = Field(default=[], max_length=limits.RESERVOIRS)
    signals: dict[str, PlainSeries] = Field(default={})
    units: Units | None = None
    policy: Policy | None = None
    objective: list[Objective] = Field(default=[], max_length=20)
    constraint: list[Constraint] = Field(default=[], max_length=10 * limits.RESERVOIRS)
    climate: Climate | None = None
    ensemble: Ensemble | None = None
    event: list[Event] = Field(default=[], max_length=20)
    baseline: Baseline | None = None
    search: Search = Field(default_factory=lambda: Search())

    @property
    def nodes(self) -> list[Node]:
        return [*self.reservoir, *self.junction]
