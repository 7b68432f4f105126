"""Results as pandas frames."""

from collections.abc import Mapping

import numpy as np
import pandas
from numpy.typing import ArrayLike

from jaxres.errors import InputError
from jaxres.report.columns import as_study, as_vector, model_of, series_columns
from jaxres.report.operation import indicators, operate
from jaxres.report.saved_run import SavedRun
from jaxres.report.units import converted, table_units
from jaxres.reservoir import Model
from jaxres.study import Study


def run_frame(run: SavedRun) -> pandas.DataFrame:
    """Put every solution of a run in one frame.

    Args:
        run: What `jaxres.run` or `jaxres.read_run` returned.

    Returns:
        A frame by seed and solution, with the objectives, the violation, `on_front`, the held-out objectives and the
        decisions. `on_front` is true for the solutions that no seed has beaten.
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


def series_frame(
    study: Study | Model, x: ArrayLike, *, held_out: bool = False, own_units: bool = False
) -> pandas.DataFrame:
    """Simulate one solution in float64, period by period.

    Args:
        study: A `Study` or a `Model`.
        x: The solution's decisions, `(variables,)`.
        held_out: Whether to simulate the study's held-out years.
        own_units: Whether to use the units that the study is written in, as a study with `[units]` always does.

    Returns:
        A frame with the columns of `jaxres simulate`, by date or period, and by sequence if there are several.
    """
    return indexed_series(series_columns(as_study(study), x, held_out=held_out, own_units=own_units))


def performance_frame(
    study: Study | Model, x: ArrayLike, *, held_out: bool = False, own_units: bool = False
) -> pandas.DataFrame:
    """Compute the report's figures of performance, such as reliability and firm energy, in float64.

    Args:
        study: A `Study` or a `Model`.
        x: One solution's decisions, `(variables,)`, or many, `(solutions, variables)`.
        held_out: Whether to simulate the study's held-out years.
        own_units: Whether to use the units that the study is written in, as a study with `[units]` always does.

    Returns:
        A frame with a row for each solution and a column for each figure.
    """
    study = as_study(study)
    model = model_of(study, held_out=held_out)
    xs = np.atleast_2d(np.asarray(as_vector(model, x), float))
    if not len(xs) or xs.shape[1:] != model.policy.lower.shape:
        raise InputError(f"The policy has {model.policy.lower.size} variables, but x has the shape {np.shape(x)}.")
    columns = [f"{figure.name} ({figure.unit})" if figure.unit else figure.name for figure in indicators(model.system)]
    figures = dict(zip(columns, operate(model, xs).indicators.T, strict=True))
    return pandas.DataFrame(converted(figures, table_units(study, own_units)))


def indexed_series(columns: Mapping[str, np.ndarray]) -> pandas.DataFrame:
    frame = pandas.DataFrame(columns)
    return frame.set_index([name for name in ("sequence", "date", "period") if name in frame])
