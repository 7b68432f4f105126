"""One solution's operation in matplotlib. Each draws on `ax`, or on a new figure, and returns the axes."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from jaxres.errors import InputError, suggest
from jaxres.report import figures_style as style
from jaxres.report.columns import as_study, as_vector, edges_of, model_of
from jaxres.report.operation import in_units, operate
from jaxres.reservoir import Model
from jaxres.study import Study


class _Lake(NamedTuple):
    edges: np.ndarray
    series: dict[str, np.ndarray]
    start: float
    curves: dict[str, np.ndarray]


def plot_storage(
    study: Study | Model,
    x: Any,
    ax: Axes | None = None,
    *,
    reservoir: str | None = None,
    sequence: int = 1,
    held_out: bool = False,
) -> Axes:
    """Draw one solution's storage against its rule curves and limits, in the study's units.

    Args:
        study: A `Study` or a `Model`.
        x: The solution's decisions, `(variables,)`.
        ax: The axes to draw on. By default those of a new pyplot figure.
        reservoir: The reservoir's name. By default the first.
        sequence: Which inflow sequence, from 1.
        held_out: Whether to simulate the study's held-out years.

    Returns:
        The axes.
    """
    study = as_study(study)
    edges, series, start, curves = _lake(study, x, reservoir, sequence, held_out)
    if "storage" not in series:
        raise InputError("A junction has no storage to draw. Name a reservoir, or use `plot_releases`.")
    axes = style.given_axes(ax)
    axes.plot(edges, np.append(start, series["storage"]), color=style.BLUE, label="storage", zorder=3)
    for (name, values), colour in zip(curves.items(), itertools.cycle((style.RED, style.ORANGE, style.PURPLE))):
        axes.plot(edges[:-1], values, color=colour, linewidth=0.9, label=name)
    for name, dashes in (("capacity", "-"), ("ceiling", ":"), ("dead_storage", "--")):
        if name in series:
            label = name.replace("_", " ")
            axes.plot(edges[1:], series[name], color=style.INK, linewidth=0.8, linestyle=dashes, label=label)
    return _finished(axes, study, f"storage ({_volume(study)})")


def plot_releases(
    study: Study | Model,
    x: Any,
    ax: Axes | None = None,
    *,
    reservoir: str | None = None,
    sequence: int = 1,
    held_out: bool = False,
) -> Axes:
    """Draw what one solution releases and withdraws against the demand, with shortages shaded.

    For a junction it draws what flows on down the river. Both are in the study's units.

    Args:
        study: A `Study` or a `Model`.
        x: The solution's decisions, `(variables,)`.
        ax: The axes to draw on. By default those of a new pyplot figure.
        reservoir: The name of a reservoir or a junction. By default the first reservoir.
        sequence: Which inflow sequence, from 1.
        held_out: Whether to simulate the study's held-out years.

    Returns:
        The axes.
    """
    study = as_study(study)
    edges, series, _, _ = _lake(study, x, reservoir, sequence, held_out)
    axes = style.given_axes(ax)
    held = {name: np.append(values, values[-1]) for name, values in series.items()}
    name, label = ("release", "released and withdrawn") if "release" in held else ("outflow", "outflow")
    axes.step(edges, held[name], where="post", color=style.BLUE, linewidth=1, label=label)
    if "demand" in series:
        axes.step(edges, held["demand"], where="post", color=style.INK, linewidth=0.8, label="demand")
        supplied = held["demand"] - held["shortage"]
        axes.fill_between(edges, supplied, held["demand"], step="post", color=style.RED, linewidth=0, label="shortage")
    return _finished(axes, study, f"{_volume(study)} per {'10 days' if study.step == 'ten-day' else study.step}")


def _lake(study: Study, x: Any, reservoir: str | None, sequence: int, held_out: bool) -> _Lake:
    model = model_of(study, held_out=held_out)
    names, calendar, x = model.system.names, model.system.calendar, as_vector(model, x)
    if reservoir is not None and reservoir not in names:
        raise InputError(f"There is no reservoir '{reservoir}', nor such a junction. {suggest(reservoir, names)}")
    if not 1 <= sequence <= len(model.inflow):
        raise InputError(f"`sequence` must be from 1 to {len(model.inflow)}, not {sequence}.")
    if np.shape(x) != model.policy.lower.shape:
        raise InputError(f"The policy has {model.policy.lower.size} variables, but x has the shape {np.shape(x)}.")
    first = next((k for k, node in enumerate(model.system.reservoirs) if not node.is_junction), 0)
    k = first if reservoir is None else names.index(reservoir)
    found = in_units(operate(model, np.asarray(x)[None], (sequence - 1,)), model.system, study.units)
    series = {name: values[0, 0] for name, values in found.series[k].items()}
    edges = edges_of(study, held_out=held_out) if study.dated else np.arange(len(calendar) + 1)
    curves = {name: values[0, calendar.season] for name, values in found.curves[k].items()}
    return _Lake(edges, series, found.start[k][0], curves)


def _volume(study: Study) -> str:
    return study.units.volume.name.replace("m3", "m³")


def _finished(axes: Axes, study: Study, title: str) -> Axes:
    axes.set(ylabel=title, xlabel="" if study.dated else "period")
    if study.dated:
        dates = AutoDateLocator(minticks=3, maxticks=7)  # few enough for a narrow panel
        axes.xaxis.set(major_locator=dates, major_formatter=ConciseDateFormatter(dates))
    axes.set_ylim(bottom=0)
    axes.margins(x=0)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize="small")
    style.tidy(axes)
    return axes
