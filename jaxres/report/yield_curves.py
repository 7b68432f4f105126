"""Storage-yield-reliability curves, as a table and a picture."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxres.files import atomic
from jaxres.report.units import shown_heading
from jaxres.reservoir import System, firm_energy, firm_water
from jaxres.study.own_units import Units

STORAGE, WATER, ENERGY = "active storage (hm3)", "water (hm3/year)", "energy (GWh/year)"


class YieldCurves(NamedTuple):
    """`yields` holds a table of `(storages, reliabilities)` for water and, where there is a plant, for energy."""

    storages: np.ndarray
    reliabilities: np.ndarray
    yields: dict[str, np.ndarray]

    def table(self) -> tuple[list[str], list[list[float]]]:
        """The header and rows for `write_csv`, with a row for each storage and reliability."""
        grid = np.meshgrid(self.storages, self.reliabilities, indexing="ij")
        columns = [values.ravel() for values in (*grid, *self.yields.values())]
        return [STORAGE, "reliability", *self.yields], np.column_stack(columns).tolist()


def yield_curves(system: System, inflow: Any, storages: Any, reliabilities: Any) -> YieldCurves:
    searches = {WATER: firm_water} | ({ENERGY: firm_energy} if system.reservoirs[0].plants else {})
    sizes, shares = np.asarray(storages, float), np.asarray(reliabilities, float)
    found = {name: find(system, inflow, storage=sizes[:, None], reliability=shares) for name, find in searches.items()}
    return YieldCurves(sizes, shares, found)


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def draw_curves(
    path: Path, curves: YieldCurves, title: str, mean_inflow: float, notices: Sequence[str], units: Units
) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(2 + 4.6 * len(curves.yields), 4.8), layout="constrained")
    across, volume = shown_heading(STORAGE, units)
    for axes, (name, table) in zip(
        figure.subplots(1, len(curves.yields), squeeze=False)[0], curves.yields.items(), strict=True
    ):
        up, size = shown_heading(name, units)
        for k, share in enumerate(curves.reliabilities):
            line = ("-", "--", "-.", ":")[k % 4]
            axes.plot(curves.storages / volume, table[:, k] / size, line, label=f"{percent(share)} of periods")
        if name == WATER:
            axes.axhline(mean_inflow / size, color="grey", linewidth=1, label="mean inflow")
        axes.set(xlabel=across, ylabel=up, xlim=(0, None), ylim=(0, None))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    figure.axes[0].legend(loc="lower right", frameon=False)
    figure.suptitle(f"{title}: yield by storage and reliability", parse_math=False)
    if notices:
        figure.supxlabel(textwrap.fill(" ".join(notices), 50 + 50 * len(curves.yields)), fontsize=8, parse_math=False)
    with atomic(path, "wb") as file:
        figure.savefig(file, format="png", dpi=130)
