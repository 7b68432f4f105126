"""Results as pandas frames."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas

from jaxres.errors import InputError
from jaxres.report.columns import model_of, series_columns
from jaxres.report.folder import SavedRun
from jaxres.report.operation import indicators, operate

if TYPE_CHECKING:
    from jaxres.study import Study


def run_frame(run: SavedRun) -> pandas.DataFrame:
    """Every solution of a run, by seed and solution: its objectives, violation, held-out objectives and decisions.

    `on_front` is true for those that no seed has beaten.
    """
    labels = run.labels
    on_front = np.isin(np.arange(len(run.seed)), run.front_rows())
    parts = [
        pandas.DataFrame(run.objectives, columns=labels.objectives),
        pandas.DataFrame({"violation": run.violation, "on_front": on_front}),
    ]
    if run.validation is not None:
        parts.append(pandas.DataFrame(run.validation, columns=[f"{name} (held out)" for name in labels.objectives]))
    frame = pandas.concat([*parts, pandas.DataFrame(run.x, columns=labels.variables)], axis=1)
    return frame.set_index(pandas.MultiIndex.from_arrays([run.seed, run.solution], names=["seed", "solution"]))


def series_frame(study: "Study", x: Any, *, held_out: bool = False) -> pandas.DataFrame:
    """One solution's simulation, with the columns of `jaxres simulate`, by date or period, and by sequence if many."""
    frame = pandas.DataFrame(series_columns(study, x, held_out=held_out))
    return frame.set_index([name for name in ("sequence", "date", "period") if name in frame])


def performance_frame(study: "Study", x: Any, *, held_out: bool = False) -> pandas.DataFrame:
    """The report's figures, such as reliability and firm energy, for one decision vector or for each row of `x`."""
    model, xs = model_of(study, held_out=held_out), np.atleast_2d(np.asarray(x, float))
    if not len(xs) or xs.shape[1:] != model.policy.lower.shape:
        raise InputError(f"The policy has {model.policy.lower.size} variables, but x has the shape {np.shape(x)}.")
    columns = [f"{figure.name} ({figure.unit})" if figure.unit else figure.name for figure in indicators(model.system)]
    return pandas.DataFrame(operate(model, xs).indicators, columns=columns)
