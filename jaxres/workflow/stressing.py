"""A run's solutions in drier and wetter climates, with larger floods and grown demands."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from jaxres import limits
from jaxres.backend.pytree import replace
from jaxres.errors import InputError
from jaxres.report.explorer.details import compile_details
from jaxres.report.saved_run import SavedRun
from jaxres.report.scenarios import FACTORS, grid, scores_in
from jaxres.report.stress_test import StressTest, robustness_table, scenario_table
from jaxres.report.tables import write_csv
from jaxres.report.writing import write_stress_report
from jaxres.reservoir import Model
from jaxres.workflow.folder import read_run
from jaxres.workflow.operation import chosen_row, plain_model
from jaxres.workflow.outputs import Outputs
from jaxres.workflow.thresholds import Threshold, read_thresholds

Levels = Sequence[float] | float | str | None
OUTPUTS = Outputs("stress test", "stress.json", ("robustness.csv", "scenarios.csv", "report.html", "failures.png"))
USUAL_LEVELS = {
    "inflow": (0.7, 0.8, 0.9, 1.0, 1.1),
    "flood": (1.0, 1.1, 1.25, 1.5),
    "demand": (1.0, 1.05, 1.1, 1.2, 1.3),
}
# The page keeps what fails in a scenario in 16 bits.
MOST_THRESHOLDS = 15
_MOST_SCENARIOS, _MOST_RESULTS, _LARGEST_FACTOR = 10_000, 20_000_000, 10


def stress(
    run: SavedRun | str | os.PathLike[str],
    require: str | Sequence[str] = (),
    *,
    inflow: Levels = None,
    flood: Levels = None,
    demand: Levels = None,
    held_out: bool = False,
    seed: int | None = None,
    solution: int | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> StressTest:
    """Simulate every solution of a run over a grid of scenarios, in float64. This is `jaxres stress`.

    A solution holds in a scenario if it meets every threshold and the study's constraints. If there are neither, it
    holds where no objective is worse than the front's worst on the unchanged record. Design events play no part.

    Args:
        run: A run, or its folder.
        require: Thresholds such as "shortage<=2" or "time-based reliability>=95%". Each names an objective or a figure
            of the explorer, and has a number in the unit in which that is shown.
        inflow: Factors for all inflows, as numbers or as text such as "0.8,1,1.2". By default 0.7 to 1.1.
        flood: Factors for each node's largest inflow, from 1 up. Lesser floods grow less, and inflows below the 95th
            percentile not at all. By default 1, 1.1, 1.25 and 1.5.
        demand: Factors for all demands for water. By default 1, 1.05, 1.1, 1.2 and 1.3.
        held_out: Whether to change the held-out years, and not those of the search.
        seed: The seed of the solution whose failures are mapped.
        solution: Its number in front.csv. By default it is the compromise for equal weights.
        out: A folder to write robustness.csv, scenarios.csv, failures.png, report.html and stress.json in.
        overwrite: Whether to replace a stress test that the folder holds.

    Returns:
        The objectives in every scenario, with each solution's share of scenarios that hold, and its regret.
    """
    OUTPUTS.check(out, overwrite)
    levels = {name: _levels(name, given) for name, given in zip(FACTORS, (inflow, flood, demand), strict=True)}
    run = run if isinstance(run, SavedRun) else read_run(run)
    chosen, model = chosen_row(run, seed, solution), plain_model(run.study, held_out=held_out)
    count = math.prod(map(len, levels.values()))
    if count > _MOST_SCENARIOS or count * len(run.x) > _MOST_RESULTS:
        raise InputError(
            f"{count:,} scenarios of {len(run.x):,} solutions are too many. The limits are {_MOST_SCENARIOS:,} "
            f"scenarios and {_MOST_RESULTS:,} pairs. Give fewer factors."
        )
    thresholds = read_thresholds(require, model, run.study.units)
    limits.count("the number of thresholds", len(thresholds), 0, MOST_THRESHOLDS)
    others = list({each.goal.name: each for each in thresholds if each.goal not in model.objectives}.values())
    goals = (*model.objectives, *(each.goal for each in others))
    # The unchanged record comes last, for the thresholds that are made from it.
    scenarios = np.vstack([grid(list(levels.values())), np.ones(len(FACTORS))])
    with ThreadPoolExecutor(1) as aside:
        if out is not None:
            aside.submit(compile_details, run.study)
        values, violation = scores_in(replace(model, objectives=goals), run.x, scenarios)
    values[..., len(model.objectives) :] /= np.array([each.size for each in others])

    notices = ["A release schedule keeps its releases in every scenario, as no operator would."] * (
        model.policy.varies == "period"
    )
    if not thresholds and not model.constraints:
        thresholds = _worst_of_the_front(model, values[run.front_rows(), -1])[:MOST_THRESHOLDS]
        notices.append(
            "No threshold was given, so each is the front's worst value on the unchanged record. "
            "Give your own with --require."
        )
    columns = {goal.name: values[:, :-1, k] for k, goal in enumerate(goals)}
    met = {str(each): each.holds(columns[each.goal.name]) for each in thresholds}
    met |= {"the study's constraints": violation[:, :-1] <= 0} if model.constraints else {}
    test = StressTest(
        run=run,
        levels=levels,
        held_out=held_out,
        objectives=values[:, :-1, : len(model.objectives)],
        violation=violation[:, :-1],
        figures={each.goal.name: columns[each.goal.name] for each in others},
        requirements=tuple(met),
        met=np.stack(list(met.values()), axis=2),
        chosen=chosen,
        notices=tuple(notices),
    )
    if out is not None:
        _write(Path(out), test, overwrite)
    return test


def _levels(name: str, given: Any) -> tuple[float, ...]:
    if given is None:
        return USUAL_LEVELS[name]
    least = 1 if name == "flood" else 0
    try:
        levels = sorted(set(map(float, given.split(",") if isinstance(given, str) else np.ravel(given))))
    except (ValueError, TypeError):
        levels = []
    if not levels or not all(least <= level <= _LARGEST_FACTOR for level in levels):
        example = ",".join(f"{level:g}" for level in USUAL_LEVELS[name])
        raise InputError(
            f"--{name}-factors {given}: give factors from {least} to {_LARGEST_FACTOR}, where 1 is no change, as in "
            f"--{name}-factors {example}"
        )
    return tuple(levels)


def _worst_of_the_front(model: Model, objectives: np.ndarray) -> list[Threshold]:
    return [
        Threshold(goal, not goal.maximize, float(values.min() if goal.maximize else values.max()))
        for goal, values in zip(model.objectives, objectives.T, strict=True)
    ]


def _write(folder: Path, test: StressTest, overwrite: bool) -> None:
    record = {
        "study": test.run.record["study"],
        "levels": test.levels,
        "held_out": test.held_out,
        "requirements": test.requirements,
        "notices": test.notices,
    }
    with OUTPUTS.writing(folder, overwrite, record):
        write_csv(folder / "robustness.csv", *robustness_table(test))
        write_csv(folder / "scenarios.csv", *scenario_table(test))
        write_stress_report(test, folder)
