"""A front's pictures in matplotlib. Each draws on `ax`, or on a new figure, and returns the axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from jaxres.errors import InputError, suggest
from jaxres.pareto.compromise import l2_compromise, polygon_coordinates, polygon_vertices
from jaxres.report import figures_style as style
from jaxres.report.convergence import convergence
from jaxres.report.saved_run import SeedFronts
from jaxres.runner.result import Front, Result

# More lines of one colour would only fill the picture.
MOST_LINES = 600


def plot_front(
    front: Front, ax: Axes | None = None, *, objectives: Sequence[str | int] | None = None, weights: Any = None
) -> Axes:
    """Draw a front as a scatter, in two or three dimensions.

    Args:
        front: The solutions, such as `run.front()`.
        ax: The axes to draw on. By default those of a new pyplot figure. Three objectives need 3-D axes.
        objectives: Two or three, by name or by place from 0. By default the first three, or two if `ax` is flat.
        weights: One for each objective. If given, the least-squares compromise and its family are marked.

    Returns:
        The axes.
    """
    _check(front)
    names = front.labels.objectives
    most = 3 if ax is None or ax.name == "3d" else 2
    shown = [_place(names, key) for key in objectives or range(min(len(names), most))]
    if len(shown) not in ((2, 3) if ax is None else (most,)):
        raise InputError(f"Flat axes show two objectives and projection='3d' shows three, but there are {len(shown)}.")
    axes = style.given_axes(ax, projection="3d" if len(shown) == 3 else None)
    _dots(axes, front, front.objectives[:, shown], weights)
    for axis, k in zip("xyz", shown, strict=False):
        axes.set(**{f"{axis}label": style.objective_title(front.labels, k, "\n" if len(shown) == 3 else ", ")})
    if len(shown) == 2:
        style.tidy(axes)
    else:
        axes.set_box_aspect(None, zoom=0.85)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.labelpad = 16
        axes.locator_params(nbins=4)
    return _explained(axes, ax, weights)


def plot_parallel(front: Front, ax: Axes | None = None, *, weights: Any = None) -> Axes:
    """Draw parallel axes: a line for each solution and an axis for each objective, with the best value on top.

    Of a large front, at most 600 lines of each colour are drawn. The axes still span all of it.

    Args:
        front: The solutions, such as `run.front()`.
        ax: The axes to draw on. By default those of a new pyplot figure.
        weights: One for each objective. If given, the least-squares compromise and its family are marked.

    Returns:
        The axes.
    """
    _check(front)
    axes, cost = style.given_axes(ax), front.cost
    span, places = np.ptp(cost, axis=0), np.arange(cost.shape[1])
    heights = 1 - (cost - cost.min(axis=0)) / np.where(span > 0, span, 1)
    lines = np.stack([np.broadcast_to(places, heights.shape), heights], axis=-1)
    for name, rows, colour in _groups(front, weights):
        look = (
            {"linewidth": 2.5} if colour == style.RED else {"linewidth": 0.7, "alpha": 0.6 if len(cost) < 300 else 0.25}
        )
        stride = -(-len(lines[rows]) // MOST_LINES)
        axes.add_collection(LineCollection(list(lines[rows][::stride]), color=colour, label=name, **look))
    axes.vlines(places, 0, 1, color=style.INK, linewidth=0.8)
    for k in places:
        best, worst = front.objectives[[cost[:, k].argmin(), cost[:, k].argmax()], k]
        best, worst = (0.0 if abs(end) < 1e-9 * abs(best - worst) else end for end in (best, worst))  # mere rounding
        axes.text(k, 1.02, _figure(best), ha="center", va="bottom")
        axes.text(k, -0.02, _figure(worst), ha="center", va="top")
    titles = [style.objective_title(front.labels, k, "\n").replace(" (", "\n(") for k in places.tolist()]
    axes.set_xticks(places, titles)
    axes.set(xlim=(-0.3, places[-1] + 0.3), ylim=(-0.1, 1.1), yticks=[], frame_on=False)
    axes.tick_params(length=0)
    return _explained(axes, ax, weights)


def plot_polygon(front: Front, ax: Axes | None = None, *, weights: Any = None) -> Axes:
    """Draw Baltar and Fontane's polygon plot, in which a solution lies towards the objectives that it serves best.

    Args:
        front: The solutions, such as `run.front()`.
        ax: The axes to draw on. By default those of a new pyplot figure.
        weights: One for each objective. If given, the least-squares compromise and its family are marked.

    Returns:
        The axes.
    """
    _check(front)
    axes, corners = style.given_axes(ax), polygon_vertices(len(front.labels.objectives))
    axes.plot(*np.vstack([corners, corners[:1]]).T, color=style.INK, linewidth=0.8)
    for k, corner in enumerate(corners):
        side, rise = np.sign((corner - 0.5).round(1)).astype(int)
        place = {"ha": ("right", "center", "left")[side + 1], "va": ("top", "center", "bottom")[rise + 1]}
        axes.text(*(0.5 + 1.1 * (corner - 0.5)), style.objective_name(front.labels, k), **place)
    _dots(axes, front, polygon_coordinates(front.cost), weights)
    axes.set(xlim=(-0.2, 1.2), ylim=(-0.1, 1.1), aspect="equal")
    axes.set_axis_off()
    return _explained(axes, ax, weights)


def plot_convergence(run: SeedFronts | Result, ax: Axes | None = None) -> Axes:
    """Draw how the search improved: the median and the range over its seeds.

    The measure is hypervolume as a share of the final front's, or the best value of a single objective.

    Args:
        run: A saved run, or a `Result` of one or many seeds.
        ax: The axes to draw on. By default those of a new pyplot figure.

    Returns:
        The axes.
    """
    if isinstance(run, SeedFronts):
        histories = run.history
    else:
        histories = [run[index].history() if index else run.history() for index in np.ndindex(run.generations.shape)]
    axes, progress = style.given_axes(ax), convergence(run.front(), histories)
    low, median, high = progress.spread()
    axes.plot(progress.evaluations, median, color=style.BLUE, marker="o", markersize=3, label="median")
    if len(histories) > 1:
        axes.fill_between(progress.evaluations, low, high, color=style.SKY, alpha=0.4, linewidth=0, label="range")
    single = len(run.labels.objectives) == 1
    measure = style.objective_title(run.labels, 0) if single else "share of the final hypervolume, higher is better"
    axes.set(xlabel="evaluations", ylabel=measure)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    style.tidy(axes)
    return axes


def _check(front: Front) -> None:
    if not len(front):
        raise InputError("The front holds no solution to draw.")
    if len(front.labels.objectives) < 2:
        raise InputError("A single objective has no trade-off to draw. Use `plot_convergence`.")


def _place(names: Sequence[str], key: str | int) -> int:
    if key in names:
        return names.index(key)
    if isinstance(key, str) or not 0 <= key < len(names):
        raise InputError(f"There is no objective {key!r}. {suggest(str(key), names)}")
    return key


def _groups(front: Front, weights: Any) -> list[tuple[str, Any, str]]:
    name = "front" if front.feasible else "least infeasible"
    if weights is None:
        return [(name, slice(None), style.BLUE)]
    best, family, _ = l2_compromise(front.cost, weights)
    return [(name, slice(None), style.GREY), ("family", family, style.BLUE), ("best compromise", [best], style.RED)]


def _explained(axes: Axes, given: Axes | None, weights: Any) -> Axes:
    """A legend for the marks of a compromise. On axes that the caller gave, the caller places it."""
    if given is None and weights is not None:
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize="small")
    return axes


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:,.5g}"


def _dots(axes: Axes, front: Front, places: np.ndarray, weights: Any) -> None:
    for name, rows, colour in _groups(front, weights):
        look: dict[str, Any] = {"marker": "o", "markersize": 4.5 if len(places) < 600 else 2}
        if colour == style.RED:
            look = {"marker": "D", "markersize": 9, "markeredgecolor": "white"}
        axes.plot(*places[rows].T, linestyle="", color=colour, label=name, **look)
