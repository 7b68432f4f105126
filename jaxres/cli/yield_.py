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
    reservoir: Annotated[str | None, option("--reservoir", "NAME", "Which of a cascade's reservoirs.")] = None,
    inflow: options.Inflow = None,
    periods: options.Periods = None,
    step: Annotated[str | None, option("--step", "STEP", "Without a study: day, week, ten-day or month.")] = None,
    *,
    read: "ReadOptions",
) -> None:
    """Find the firm water and energy of a storage, the storage for a yield, and storage-yield-reliability curves."""
    from jaxres.cli.display import show_notices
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
    print(
        f"{found.name}: {found.years:,.4g} years, mean inflow {found.mean_inflow:,.6g} hm3/year. The lake starts full."
    )
    if found.targets:
        _show_storages(found)
    if found.curves is not None:
        _show_yields(found.curves, found.mean_inflow)
    if out:
        print(f"In {out}: {', '.join(FILES)}")


def _show_storages(found: "YieldAnalysis") -> None:
    from jaxres.cli.display import show_table
    from jaxres.report.yield_curves import percent

    print("\nActive storage (hm3) needed, by the share of periods in which the yield is met:")
    rows = [[target, *map(_figure, row)] for target, row in zip(found.targets, found.needed.tolist(), strict=True)]
    show_table(["yield (hm3/year)", *map(percent, found.reliabilities)], rows)
    if math.isinf(found.needed.max()):
        print("Where there is no limit, no storage is enough: the outlets cannot pass that yield.")
    if max(found.targets) > found.mean_inflow:
        print("A yield above the mean inflow uses up the water that the lake starts with, and cannot last.")


def _show_yields(curves: "YieldCurves", mean_inflow: float) -> None:
    from jaxres.cli.display import show_table
    from jaxres.report.yield_curves import STORAGE, WATER, percent

    for name, table in curves.yields.items():
        print(f"\nYield of {name}, by the share of periods in which it is met. At 100% it is firm:")
        rows = [[size, *map(_figure, row)] for size, row in zip(curves.storages.tolist(), table.tolist(), strict=True)]
        show_table([STORAGE, *map(percent, curves.reliabilities)], rows)
        if name == WATER and table[:, 0].max() > mean_inflow:
            print("A yield above the mean inflow relies on the water that the lake starts with, or on its failures.")


def _figure(value: float) -> float | str:
    return "no limit" if value == float("inf") else float(f"{value:.5g}")
