"""The pictures of a comparison."""

import itertools
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxres.problem import Labels
from jaxres.report.comparison_measures import Method, attainment
from jaxres.report.figures_style import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    literal,
    objective_name,
    objective_title,
    tidy,
)

COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, INK)
MARKERS = "os^Dv<>PX*hp"
MOST_PAIRS = 6
Pair = tuple[int, int]


class _Drawn(NamedTuple):
    labels: Labels
    methods: dict[str, Method]


def comparison_figures(labels: Labels, methods: dict[str, Method]) -> dict[str, Figure]:
    """The pictures by name. A single objective has no front to draw."""
    comparison = _Drawn(labels, methods)
    figures = {"convergence": _figure(comparison, 1)}
    _convergence(figures["convergence"].axes[0], comparison)
    titles = {"convergence": "median hypervolume, and the middle half of seeds"}
    pairs = list(itertools.combinations(range(len(comparison.labels.objectives)), 2))[:MOST_PAIRS]
    drawings: list[tuple[str, str, Callable[[Axes, _Drawn, Pair], None]]] = [
        ("attainment", "what half of the seeds attain, between the best and the worst", _attainment),
        ("front", "the merged front, by the method that found each solution", _merged_front),
    ]
    for name, title, draw in drawings if pairs else ():
        figures[name], titles[name] = _figure(comparison, len(pairs)), title
        for axes, pair in zip(figures[name].axes, pairs, strict=True):
            draw(axes, comparison, pair)
            axes.set_xlabel(objective_title(comparison.labels, pair[0]))
            axes.set_ylabel(objective_title(comparison.labels, pair[1]))
    study = next(iter(comparison.methods.values())).run.record["study"]
    for name, figure in figures.items():
        figure.suptitle(f"{study}: {titles[name]}", parse_math=False)
        lines = {literal(str(line.get_label())): line for axes in figure.axes for line in axes.lines}
        figure.legend(list(lines.values()), list(lines), loc="outside right center", frameon=False)
    return figures


def _figure(comparison: _Drawn, panels: int) -> Figure:
    rows, columns = -(-panels // 3), min(panels, 3)
    size = (8.5, 5.2) if panels == 1 else (4.2 * columns + 1.6, 3.9 * rows + 0.6)
    figure = Figure(figsize=size, layout="constrained")
    for panel in range(panels):
        tidy(figure.add_subplot(rows, columns, panel + 1))
    notices = list(next(iter(comparison.methods.values())).run.record["notices"])
    if not any(method.feasible for method in comparison.methods.values()):
        notices.append("No method found a feasible solution.")
    if notices:
        text = textwrap.fill(" ".join(notices), int(size[0] * 16))
        figure.supxlabel(text, fontsize=8, color="#555555", parse_math=False)
    return figure


def _style(comparison: _Drawn, name: str) -> dict[str, Any]:
    """The same for a method in every picture, whatever its rank."""
    k = sorted(comparison.methods).index(name)
    return {"color": COLOURS[k % len(COLOURS)], "marker": MARKERS[k % len(MARKERS)], "markersize": 4}


def _convergence(axes: Axes, comparison: _Drawn) -> None:
    for name, method in comparison.methods.items():
        style = _style(comparison, name)
        low, median, high = np.quantile(method.convergence, [0.25, 0.5, 0.75], axis=0)
        axes.plot(method.evaluations, median, label=name, **style)
        axes.fill_between(method.evaluations, low, high, color=style["color"], alpha=0.15, linewidth=0)
    axes.set(xlabel="evaluations", ylabel="hypervolume (share of the box), higher is better")
    axes.xaxis.set_major_formatter("{x:,.0f}")


def _attainment(axes: Axes, comparison: _Drawn, pair: Pair) -> None:
    signs, methods = np.where(comparison.labels.maximize, -1, 1), comparison.methods
    if not any(method.feasible for method in methods.values()):
        return
    # With more objectives, a section through the surface: all others at least as good as the merged front's median.
    others = [k for k in range(len(signs)) if k not in pair]
    middle = np.median(np.concatenate([m.run.objectives[m.merged_rows] for m in methods.values()]), axis=0)
    limits, signs = (middle * signs)[others], signs[list(pair)]
    fronts = {name: [c[(c[:, others] <= limits).all(axis=1)][:, pair] for c in m.costs] for name, m in methods.items()}
    bounds = [f"{objective_name(comparison.labels, k)} {middle[k]:.3g} or better" for k in others]
    axes.set_title(textwrap.fill("with " * bool(bounds) + ", ".join(bounds), 50), fontsize=9)
    points = np.concatenate([cost for costs in fronts.values() for cost in costs])
    if not len(points):
        return
    far = points.max(axis=0) + 0.03 * np.ptp(points, axis=0)

    def staircase(costs: list[np.ndarray], runs: int) -> np.ndarray:
        corners = attainment(costs, runs)
        if not len(corners):
            return far[None] * signs
        steps = np.repeat(corners, 2, axis=0)
        return np.column_stack([np.append(steps[:, 0], far[0]), np.append(far[1], steps[:, 1])]) * signs

    for name, costs in fronts.items():
        style = _style(comparison, name)
        band = np.concatenate([staircase(costs, 1), staircase(costs, len(costs))[::-1]])
        axes.fill(*band.T, color=style["color"], alpha=0.13, linewidth=0)
        median = staircase(costs, -(-len(costs) // 2))
        axes.plot(*median.T, label=name, linewidth=1.3, markevery=0.12, **style)


def _merged_front(axes: Axes, comparison: _Drawn, pair: Pair) -> None:
    for name, method in comparison.methods.items():
        points = method.run.objectives[method.merged_rows][:, pair]
        axes.plot(*points.T, linestyle="", alpha=0.75, label=f"{name} ({len(points):,})", **_style(comparison, name))
