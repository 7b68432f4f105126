"""failures.png: where one solution fails in a stress test."""

import textwrap

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from jaxres.report import figures_style as style
from jaxres.report.stress_test import StressTest, failure_map

_MOST_COLUMNS, _MOST_PANELS, _MOST_TICKS = 4, 12, 7


def failure_figure(test: StressTest) -> Figure:
    """A panel for each factor of the floods. A cell that fails shows the numbers of the requirements that it fails."""
    met, run, row = failure_map(test, test.chosen), test.run, test.chosen
    inflows, floods, demands = test.levels.values()
    shown = np.unique(np.linspace(0, len(floods) - 1, _MOST_PANELS).round().astype(int))
    columns = min(len(shown), _MOST_COLUMNS)
    rows, width = -(-len(shown) // columns), max(7, 1 + 2.9 * columns)
    legend = "; ".join(f"({k}) {text}" for k, text in enumerate(test.requirements, start=1))
    footer = textwrap.wrap(f"Pale cells hold. Dark cells fail, and name what they fail: {legend}.", int(width * 14))
    top, bottom = 0.85, 0.7 + 0.17 * len(footer)
    height = top + bottom + 3.1 * rows - 0.7
    figure = Figure(figsize=(width, height))
    margins = {"left": 0.8 / width, "right": 1 - 0.2 / width, "bottom": bottom / height, "top": 1 - top / height}
    panels = figure.subplots(
        rows, columns, squeeze=False, gridspec_kw=margins | {"wspace": 0.22, "hspace": 0.4}
    ).ravel()
    for axes in panels[len(shown) :]:
        axes.set_axis_off()
    for axes, k in zip(panels, shown, strict=False):
        holds = met[:, k].all(axis=2)
        edges = [np.arange(size + 1) - 0.5 for size in holds.shape]
        colours = ListedColormap([style.RED, "#CFE8F7"])
        axes.pcolormesh(*edges, holds.T, cmap=colours, vmin=0, vmax=1, edgecolors="white", linewidth=0.5)
        for i, j in np.argwhere(~holds) if max(holds.shape) <= 10 else ():
            failed = ",".join(map(str, np.flatnonzero(~met[i, k, j]) + 1))
            axes.text(i, j, failed, ha="center", va="center", color="white", size=8)
        for axis, levels in ((axes.xaxis, inflows), (axes.yaxis, demands)):
            places = range(0, len(levels), -(-len(levels) // _MOST_TICKS))
            axis.set_ticks(places, [f"{levels[place]:g}" for place in places])
        axes.set_title(f"floods × {floods[k]:g}", size=10)  # noqa: RUF001
        axes.set(xlabel="inflow factor", frame_on=False)
        axes.tick_params(length=0, labelsize=9)
    for axes in panels[::columns]:
        axes.set_ylabel("demand factor")
    name = f"{style.literal(run.record['study'])}, seed {run.seed[row]}, solution {run.solution[row]}"
    title = f"{name}: holds in {test.holds[row].sum():,} of {len(test.scenarios):,} scenarios"
    figure.text(0.2 / width, 1 - 0.35 / height, title, size=13, weight="bold")
    figure.text(0.2 / width, 0.12 / height, style.literal("\n".join(footer)), size=9, color="#55636F")
    return figure
