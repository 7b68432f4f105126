"""front.png: a run in one picture."""

import itertools
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxres.report import figures_style as style
from jaxres.report.figures import plot_convergence, plot_front, plot_parallel
from jaxres.report.saved_run import SavedRun

MOST_IN_PAIRS = 4


def summary_figure(run: SavedRun, baseline: tuple[str, np.ndarray] | None) -> Figure:
    """The front with its compromise for equal weights. A single objective shows its convergence instead."""
    front, count = run.front(), len(run.labels.objectives)
    pairs = list(itertools.combinations(range(count), 2)) if count <= MOST_IN_PAIRS and len(front) else []
    rows, columns = max(1, -(-len(pairs) // 3)), min(max(len(pairs), 1), 3)
    width = 13 if columns > 1 else max(8, 1.4 * count)
    notices = [*run.record["notices"], *([] if front.feasible else [run.record["outcome"]])]
    footer = textwrap.wrap(" ".join(notices), int(width * 16))
    # Margins are set in inches, because a layout engine would draw everything twice.
    top, bottom = 0.85, 0.8 + 0.15 * len(footer)
    height = top + bottom + (4 if columns == 1 else 3.5 * rows)
    figure = Figure(figsize=(width, height))
    margins = {"left": 1.05 / width, "right": 1 - 0.3 / width, "bottom": bottom / height, "top": 1 - top / height}
    panels = figure.subplots(
        rows, columns, squeeze=False, gridspec_kw=margins | {"wspace": 0.3, "hspace": 0.25}
    ).ravel()

    title = style.literal(run.record["study"]) + ("" if front.feasible else ": no feasible solution")
    weights = np.ones(count) if len(front) > 1 else None
    for axes, pair in zip(panels, pairs, strict=False):
        plot_front(front, axes, objectives=pair, weights=weights)
        _context(axes, pair, run, baseline)
        axes.locator_params("x", nbins=4 if columns > 1 else 7)
    if count == 1 or not len(front):
        plot_convergence(run, panels[0])
    elif not pairs:
        plot_parallel(front, panels[0], weights=weights)
    figure.text(0.2 / width, 1 - 0.35 / height, title, size=14, weight="bold")
    figure.text(0.2 / width, 0.12 / height, style.literal("\n".join(footer)), size=8, color="#55636F")
    handles, names = panels[0].get_legend_handles_labels()
    names = [f"{name} (equal weights)" if name == "best compromise" else name for name in names]
    place = (0.1 / width, 1 - 0.4 / height)
    look = {"frameon": False, "fontsize": 9, "handletextpad": 0.4, "columnspacing": 0.8}
    figure.legend(handles, names, loc="upper left", bbox_to_anchor=place, ncols=5, **look)
    return figure


def _context(axes: Axes, pair: tuple[int, int], run: SavedRun, baseline: tuple[str, np.ndarray] | None) -> None:
    if run.reference is not None:
        points = run.reference.front.objectives[:, pair]
        axes.plot(*points.T, ".", color=style.INK, markersize=2, label="perfect foresight")
    if baseline is not None:
        name, objectives = baseline
        axes.plot(*objectives[list(pair)], "^", color=style.GREEN, markersize=11, label=style.literal(name), zorder=1.9)
