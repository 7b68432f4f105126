"""The Susquehanna with recreation judged on level, and its policies in the years that no search saw."""

from pathlib import Path

import jax
import numpy as np
import pandas

import jaxres
from experiments.common import data_folder
from experiments.real_studies import write_study

RECORD = "hydrology_1932_2001.csv"
SEARCHED_YEAR = 1932


def study_on_level(folder: Path) -> Path:
    """The study, with `low_days` as the recreation days that begin with the lake under their level."""
    folder.mkdir(parents=True, exist_ok=True)
    path = write_study("susquehanna", data_folder(), folder)
    targets = (data_folder() / "susquehanna" / "daily_targets.csv").as_posix()
    # A day's level is taken at its end, so each target is moved to the day before.
    wanted = f'below = {{ file = "{targets}", step = "day", column = "recreation", year_from = "12-31" }}'
    path.write_text(path.read_text(encoding="utf-8").replace('below = "101.2 ft"', wanted), encoding="utf-8")
    return path


def objectives_by_year(study: Path, x: np.ndarray) -> dict[int, np.ndarray]:
    """Each policy's objectives in each year of the record, with the prices, targets and first levels of the study."""
    source = data_folder() / "susquehanna" / RECORD
    one_year, changed = study.with_name("year.csv"), study.with_name("year.toml")
    changed.write_text(study.read_text(encoding="utf-8").replace(source.as_posix(), one_year.name), encoding="utf-8")
    scores = {}
    for year, rows in pandas.read_csv(source).groupby("year"):
        rows.assign(year=SEARCHED_YEAR).to_csv(one_year, index=False)
        problem = jaxres.load_study(changed).problem
        scores[int(year)] = jax.device_get(problem.to_cost(problem.evaluate(x).cost))
    return scores
