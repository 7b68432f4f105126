"""`jaxres yield`: the yield of a storage, and the storage for a yield."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxres import workflow
from jaxres.cli import options
from jaxres.cli.flags import option, with_flags
from jaxres.cli.reading import reader_flags

if TYPE_CHECKING:
    from jaxres.readers import ReadOptions
    from jaxres.report.yield_curves import YieldCurves
    from jaxres.workflow import YieldAnalysis

Case = Annotated[str | None, typer.Argument(metavar="[CASE|STUDY.toml]", help="Without one, give --inflow.")]
Storages = Annotated[list[str] | None, option("--storage", "AMOUNT", 'Active storage, such as "500 hm3". Repeat.')]
Yields = Annotated[list[str] | None, option("--yield", "AMOUNT", 'Find the storage for, say, "2 m3/s". Repeat.')]
Reliabilities = Annotated[
    list[str] | None, option("--reliability", "SHARE", "Of periods. Repeat. By default 100%, 99%, 95% and 90%.")
]


@with_flags(read=reader_flags)
def yield_(
    case: Case = None,
    storage: Storages = None,
    yields: Yields = None,
    reliability: Reliabilities = None,
    out: Annotated[Path | None, option("--out", "DIR", "Write the curves here, as yield.csv and yield.png.")] = None,
    overwrite: options.Overwrite = False,
    reservoir: Annotated[str | None, option("--reservoir", "NAME", "Which reservoir, if there are several.")] = None,
    inflow: options.Inflow = None,
    periods: options.Periods = None,
    step: Annotated[str | None, option("--step", "STEP", "Without a study: day, week, ten-day or month.")] = None,
    *,
    read: "ReadOptions",
) -> None:
    """Find the firm water and energy of a storage, the storage for a yield, and storage-yield-reliability curves."""
    from jaxres.cli.display import show_notices
    from jaxres.workflow.summary import figure
    from jaxres.workflow.yields import FILES

    found = workflow.analyse_yield(
        case,
        storage=storage,
        yields=yields,
        reliability=reliability,
        reservoir=reservoir,
        inflow=inflow,
        read=read,
        periods=periods,
        step=step,
        out=out,
        overwrite=overwrite,
    )
    show_notices(found.notices)
    mean = f"{figure(found.mean_inflow / found.units.volume.size)} {found.units.volume.name}/year"
    print(f"{found.name}: {found.years:,.4g} years, mean inflow {mean}. The lake starts full.")
    if found.targets:
        _show_storages(found)
    if found.curves is not None:
        _show_yields(found, found.curves)
    if out:
        print(f"In {out}: {', '.join(FILES)}")


def _show_storages(found: "YieldAnalysis") -> None:
    from jaxres.cli.display import show_table
    from jaxres.report.yield_curves import percent

    unit, size = found.units.volume
    print(f"\nActive storage ({unit}) needed, by the share of periods in which the yield is met:")
    needed = zip(found.targets, (found.needed / size).tolist(), strict=True)
    rows = [[target / size, *map(_figure, row)] for target, row in needed]
    show_table([f"yield ({unit}/year)", *map(percent, found.reliabilities)], rows)
    if math.isinf(found.needed.max()):
        print("Where there is no limit, no storage is enough: the outlets cannot pass that yield.")
    if max(found.targets) > found.mean_inflow:
        print("A yield above the mean inflow uses up the water that the lake starts with, and cannot last.")


def _show_yields(found: "YieldAnalysis", curves: "YieldCurves") -> None:
    from jaxres.cli.display import show_table
    from jaxres.report.yield_curves import STORAGE, WATER, percent

    storage, volume = found.own_unit(STORAGE)
    for name, table in curves.yields.items():
        heading, size = found.own_unit(name)
        print(f"\nYield of {heading}, by the share of periods in which it is met. At 100% it is firm:")
        lines = zip((curves.storages / volume).tolist(), (table / size).tolist(), strict=True)
        show_table(
            [storage, *map(percent, curves.reliabilities)], [[first, *map(_figure, row)] for first, row in lines]
        )
        if name == WATER and table[:, 0].max() > found.mean_inflow:
            print("A yield above the mean inflow relies on the water that the lake starts with, or on its failures.")


def _figure(value: float) -> float | str:
    return "no limit" if value == float("inf") else float(f"{value:.5g}")
