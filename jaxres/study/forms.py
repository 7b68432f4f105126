"""The forms in which a study file writes a value: a number, an amount, a series or a curve."""

import dataclasses
import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from jaxres.readers import ReadOptions
from jaxres.study.amounts import number_and_unit


def _needs_unit(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError(f'{value} has no unit. Write it in quotes with one, like "{value} hm3" or "{value} m".')
    return value


def as_list(value: Any) -> Any:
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
    BeforeValidator(as_list),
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
        if self.source == "like" and (self.lag or self.during):
            raise ValueError("an inflow that is `like` another takes only `scale`. Give it values of its own.")
        if self.annual is not None and self.during:
            raise ValueError("`during` would cut the `annual` total down. Give a rate in its place.")
        if self.step is not None and self.source not in ("file", "values"):
            raise ValueError("`step` says how long a row of a `file` or one of `values` is. Remove it.")
        if self.across is not None and (self.step is None or self.file is None):
            raise ValueError("`across` needs a `file`, and the `step` of each of its values. Add them.")
        return self

    @property
    def idle_keys(self) -> list[str]:
        """The keys that are given, and have no effect on this form of series."""
        source, idle = self.source, set[str]()
        if source != "file":
            idle |= {field.name for field in dataclasses.fields(ReadOptions)} - {"unit"}
        if source in ("constant", "dates", "like"):
            idle.add("year_from")
        if source == "like" or (self.constant is not None and number_and_unit(self.constant)[1] not in ("", self.unit)):
            idle.add("unit")
        if source == "like" or (source == "file" and self.year_from is None and self.step is None):
            idle.add("annual")
        return sorted(idle & self.model_fields_set)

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


class Weight(PlainSeries):
    """A bare list is one year of values, or one value for each period, as its length shows."""

    listed: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        return {"values": as_list(value), "listed": True} if isinstance(value, list | int | float) else value
