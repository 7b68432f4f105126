"""The yield of a storage, and the storage for a yield."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jaxres.errors import InputError
from jaxres.readers.options import DEFAULTS, ReadOptions, as_list
from jaxres.report.tables import write_csv
from jaxres.report.units import shown_heading
from jaxres.report.yield_curves import STORAGE, YieldCurves, draw_curves, yield_curves
from jaxres.reservoir import required_storage
from jaxres.study.amounts import amount, yearly
from jaxres.study.own_units import Units
from jaxres.workflow import site as sites
from jaxres.workflow.replacing import begins_with, refuse_foreign
from jaxres.workflow.sources import Source

FILES = ("yield.csv", "yield.png")
RELIABILITIES = (1.0, 0.99, 0.95, 0.9)
CURVE_STEPS, SHOWN_STEPS = 40, 5

Amounts = str | float | Sequence[str | float] | None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class YieldAnalysis:
    """What `analyse_yield` returns. Storages are active storages in hm3, and yields of water are in hm3 a year.

    Attributes:
        name: The study's, or the record's.
        years: The length of the record.
        mean_inflow: In hm3 a year.
        notices: What a reader of these figures should know.
        reliabilities: The shares of periods in which a yield is met, highest first.
        targets: The yields for which a storage was sought.
        needed: The storage for each, `(targets, reliabilities)`. It is infinite where no storage is enough.
        curves: The `yields` of water and energy at each of its `storages`, or None if only `targets` were asked for.
        units: Those of the study, in which the command prints these figures and draws them.
    """

    name: str
    years: float
    mean_inflow: float
    notices: tuple[str, ...]
    reliabilities: tuple[float, ...]
    targets: tuple[float, ...]
    needed: np.ndarray
    curves: YieldCurves | None
    units: Units

    def __repr__(self) -> str:
        return f"YieldAnalysis({self.name}, {self.years:,.4g} years, mean inflow {self.mean_inflow:,.6g} hm3/year)"

    def own_unit(self, heading: str) -> tuple[str, float]:
        """Restate a heading of `curves` in the study's own units.

        Args:
            heading: Such as "water (hm3/year)".

        Returns:
            The new heading, and the number to divide its values by.
        """
        return shown_heading(heading, self.units)


def analyse_yield(
    source: Source | None = None,
    *,
    storage: Amounts = None,
    yields: Amounts = None,
    reliability: Amounts = None,
    reservoir: str | None = None,
    inflow: Any = None,
    read: ReadOptions = DEFAULTS,
    periods: int | None = None,
    step: str | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> YieldAnalysis:
    """Find the firm water and energy of storages, and the storage for yields. This is `jaxres yield`.

    The lake starts full, and a study's whole record is used, with its held-out years.

    Args:
        source: A case's name, a study file, a `Study` or a `Model`. Without one, give `inflow`.
        storage: Active storages, in hm3 or as text such as "400 TAF". By default six, up to the dam's own.
        yields: Yields to find the storage for, in hm3 a year or as text such as "2 m3/s".
        reliability: Shares of periods, such as 0.95 or "95%". By default 100%, 99%, 95% and 90%.
        reservoir: Which reservoir, if there are several. It is taken by itself, and `notices` say what that leaves out.
        inflow: A file, a pandas object or an array: the record, or one in place of the study's.
        read: How to read `inflow`.
        periods: Keep only this many periods.
        step: Without a study: "day", "week", "ten-day" or "month", which is the default.
        out: A folder to write the curves to, in finer steps, as yield.csv and yield.png.
        overwrite: Whether to replace the curves that the folder holds.

    Returns:
        The yields and the storages.
    """
    if source is None and inflow is None:
        raise InputError('There is no record. Give a case, a study file, or: --inflow FILE --storage "500 hm3"')
    asked, targets = _amounts("--storage", storage, amount), _amounts("--yield", yields, yearly)
    shares = sorted({_share(each) for each in _listed(reliability)}, reverse=True) or list(RELIABILITIES)
    if out is not None:
        _check_folder(Path(out), overwrite)
    if source is None:
        site = sites.from_record(inflow, read, periods, step, reservoir)
    else:
        site = sites.from_study(source, inflow, read, periods, step, reservoir)

    needed = np.zeros((0, len(shares)))
    if targets:
        needed = np.asarray(required_storage(site.system, site.inflow, np.array(targets)[:, None], reliability=shares))
    buildable = needed[np.isfinite(needed)].tolist()
    notices, curves = [*site.notices, *_beyond_the_dam(site, [*asked, *buildable])], None
    if asked or out is not None or not targets:
        top = max(asked or [site.storage or max(buildable, default=0) or abs(site.mean_inflow)])
        grid = np.array([float(f"{size:.12g}") for size in np.linspace(0, top, CURVE_STEPS + 1)[:-1]] + [top])
        shown = np.unique(asked or grid[:: CURVE_STEPS // SHOWN_STEPS])
        whole = yield_curves(site.system, site.inflow, shown if out is None else np.union1d(grid, shown), shares)
        rows = whole.storages.searchsorted(shown)
        curves = whole._replace(storages=shown, yields={name: table[rows] for name, table in whole.yields.items()})
        if out is not None:
            Path(out).mkdir(parents=True, exist_ok=True)
            write_csv(Path(out) / FILES[0], *whole.table())
            draw_curves(Path(out) / FILES[1], whole, site.name, site.mean_inflow, notices, site.units)
    return YieldAnalysis(
        name=site.name,
        years=site.system.calendar.years,
        mean_inflow=site.mean_inflow,
        notices=tuple(notices),
        reliabilities=tuple(shares),
        targets=tuple(targets),
        needed=needed,
        curves=curves,
        units=site.units,
    )


def _listed(given: Amounts) -> list[str | float]:
    return as_list(given.tolist() if hasattr(given, "tolist") else given)  # type: ignore[union-attr]


def _amounts(flag: str, given: Amounts, convert: Callable[[str, str], float]) -> list[float]:
    try:
        values = [convert(each, "volume") if isinstance(each, str) else float(each) for each in _listed(given)]
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    if not all(0 <= value < np.inf for value in values):
        raise InputError(f"{flag} cannot be negative or infinite. Give zero or more.")
    return values


def _share(given: str | float) -> float:
    text = str(given).strip()
    try:
        share = float(text.removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        share = 0
    if not 0 < share <= 1:
        raise InputError(f"--reliability cannot be '{given}'. Give a share of the periods, such as 0.95 or 95%.")
    return share


def _check_folder(out: Path, overwrite: bool) -> None:
    if out.suffix.lower() in (".csv", ".png") or (out.exists() and not out.is_dir()):
        raise InputError(f"{out}: --out is a folder, which gets {' and '.join(FILES)}. Give a folder's name.")
    if not begins_with(out / FILES[0], [STORAGE, "reliability"]):
        refuse_foreign(out, FILES)
    elif not overwrite:
        raise InputError(f"{out / FILES[0]} exists already. Give --out another folder, or add --overwrite.")


def _beyond_the_dam(site: sites.Site, storages: Sequence[float]) -> list[str]:
    reservoir = site.system.reservoirs[0]
    has_curves = any(curve is not None for curve in (reservoir.level, reservoir.area, reservoir.outlet))
    if not has_curves or max(storages, default=0) <= (site.storage or 0) * (1 + 1e-9):
        return []
    unit = site.units.volume
    return [
        f"The dam's own active storage is {(site.storage or 0) / unit.size:,.6g} {unit.name}. Beyond their ends its "
        "tables stay level and its formulas run on: extend them to judge a higher dam."
    ]
