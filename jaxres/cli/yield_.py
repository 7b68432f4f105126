"""`jaxres yield`: the yield of a storage, and the storage for a yield."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxres.cli import options
from jaxres.cli.flags import option, with_flags
from jaxres.cli.reading import reader_flags
from jaxres.errors import InputError

if TYPE_CHECKING:
    from jaxres.cli.site import Site
    from jaxres.readers import ReadOptions
    from jaxres.report.yield_curves import YieldCurves

Case = Annotated[str | None, typer.Argument(metavar="[CASE|STUDY.toml]", help="Without one, give --inflow.")]
Storages = Annotated[list[str] | None, option("--storage", "AMOUNT", 'Active storage, such as "500 hm3". Repeat.')]
Yields = Annotated[list[str] | None, option("--yield", "AMOUNT", 'Find the storage for, say, "2 m3/s". Repeat.')]
Reliabilities = Annotated[
    list[str] | None, option("--reliability", "SHARE", "Of periods. Repeat. By default 100%, 99%, 95% and 90%.")
]

FILES = ("yield.csv", "yield.png")
RELIABILITIES = (1.0, 0.99, 0.95, 0.9)
CURVE_STEPS, SHOWN_STEPS = 40, 5


@with_flags(read=reader_flags)
def yield_(
    case: Case = None,
    storage: Storages = None,
    yields: Yields = None,
    reliability: Reliabilities = None,
    out: Annotated[Path | None, option("--out", "DIR", "Write the curves here, as yield.csv and yield.png.")] = None,
    overwrite: options.Overwrite = False,
    reservoir: Annotated[str | None, option("--reservoir", "NAME", "Which of a cascade's reservoirs.")] = None,
    inflow: options.Inflow = None,
    periods: options.Periods = None,
    step: Annotated[str | None, option("--step", "STEP", "Without a study: day, week, ten-day or month.")] = None,
    *,
    read: "ReadOptions",
) -> None:
    """Find the firm water and energy of a storage, the storage for a yield, and storage-yield-reliability curves."""
    given = dict(locals())
    import numpy as np

    from jaxres.cli import site as sites
    from jaxres.report.tables import write_csv
    from jaxres.report.yield_curves import draw_curves, yield_curves
    from jaxres.study.amounts import amount, yearly

    if case is None and inflow is None:
        raise InputError('There is no record. Give a case, a study file, or: --inflow FILE --storage "500 hm3"')
    asked, targets = _amounts("--storage", storage, amount), _amounts("--yield", yields, yearly)
    shares = sorted({_share(text) for text in reliability or ()}, reverse=True) or list(RELIABILITIES)
    if out:
        _check_folder(out, overwrite)
    site = sites.from_record(given) if case is None else sites.from_study(case, given)
    notices = [*site.notices, *_beyond_the_dam(site, asked)]
    for notice in notices:
        print(f"Note: {notice}")
    years = site.system.calendar.years
    print(f"{site.name}: {years:,.4g} years, mean inflow {site.mean_inflow:,.6g} hm3/year. The lake starts full.")

    needed = _show_storages(site, targets, shares) if targets else []
    if targets and not asked and not out:
        return
    top = max(asked or [site.storage or max(needed, default=0) or abs(site.mean_inflow)])
    grid = np.linspace(0, top, (CURVE_STEPS if out else SHOWN_STEPS) + 1)
    grid = np.array([float(f"{size:.12g}") for size in grid[:-1]] + [top])
    shown = np.unique(asked or grid[:: (len(grid) - 1) // SHOWN_STEPS])
    curves = yield_curves(site.system, site.inflow, np.union1d(grid, shown) if out else shown, shares)
    _show_yields(site, curves, shown.tolist())
    if out:
        out.mkdir(parents=True, exist_ok=True)
        write_csv(out / FILES[0], *curves.table())
        draw_curves(out / FILES[1], curves, site.name, site.mean_inflow, notices)
        print(f"In {out}: {', '.join(FILES)}")


def _amounts(flag: str, texts: Sequence[str] | None, convert: Callable[[str, str], float]) -> list[float]:
    try:
        values = [convert(text, "volume") for text in texts or ()]
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    if any(value < 0 for value in values):
        raise InputError(f"{flag} cannot be negative. Give zero or more.")
    return values


def _share(text: str) -> float:
    try:
        share = float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        share = 0
    if not 0 < share <= 1:
        raise InputError(f"--reliability cannot be '{text}'. Give a share of the periods, such as 0.95 or 95%.")
    return share


def _check_folder(out: Path, overwrite: bool) -> None:
    if out.suffix.lower() in (".csv", ".png") or (out.exists() and not out.is_dir()):
        raise InputError(f"{out}: --out is a folder, which gets {' and '.join(FILES)}. Give a folder's name.")
    for name in FILES:
        if (out / name).exists() and not overwrite:
            raise InputError(f"{out / name} exists already. Give --out another folder, or add --overwrite.")


def _beyond_the_dam(site: "Site", storages: Sequence[float]) -> list[str]:
    reservoir = site.system.reservoirs[0]
    has_curves = any(curve is not None for curve in (reservoir.level, reservoir.area, reservoir.outlet))
    if not has_curves or max(storages, default=0) <= (site.storage or 0) * (1 + 1e-9):
        return []
    return [
        f"The dam's own active storage is {site.storage:,.6g} hm3. Beyond their ends its tables stay level and its "
        "formulas run on: extend them to judge a higher dam."
    ]


def _show_storages(site: "Site", targets: Sequence[float], shares: Sequence[float]) -> list[float]:
    """Returns the storages that can be built."""
    import numpy as np

    from jaxres.cli.display import show_table
    from jaxres.report.yield_curves import percent
    from jaxres.reservoir import required_storage

    needed = required_storage(site.system, site.inflow, np.array(targets)[:, None], reliability=shares)
    print("\nActive storage (hm3) needed, by the share of periods in which the yield is met:")
    rows = [[target, *map(_figure, row)] for target, row in zip(targets, needed.tolist(), strict=True)]
    show_table(["yield (hm3/year)", *map(percent, shares)], rows)
    if np.isinf(needed).any():
        print("Where there is no limit, no storage is enough: the outlets cannot pass that yield.")
    if max(targets) > site.mean_inflow:
        print("A yield above the mean inflow lives on the lake's first filling, and cannot last.")
    finite = needed[np.isfinite(needed)].tolist()
    for notice in _beyond_the_dam(site, finite):
        print(notice)
    return finite


def _show_yields(site: "Site", curves: "YieldCurves", storages: Sequence[float]) -> None:
    from jaxres.cli.display import show_table
    from jaxres.report.yield_curves import WATER, percent

    shown = curves.storages.searchsorted(storages)
    for name, table in curves.yields.items():
        print(f"\nYield of {name}, by the share of periods in which it is met. At 100% it is firm:")
        rows = [[size, *map(_figure, row)] for size, row in zip(storages, table[shown].tolist(), strict=True)]
        show_table(["active storage (hm3)", *map(percent, curves.reliabilities)], rows)
        if name == WATER and table[shown, 0].max() > site.mean_inflow:
            print("A yield above the mean inflow lives on the lake's first filling or on its failures.")


def _figure(value: float) -> float | str:
    return "no limit" if value == float("inf") else float(f"{value:.5g}")
