"""`jaxres choose`: the best compromise of a run for given weights."""

import math
import shlex
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

from jaxres.cli.flags import option
from jaxres.cli.report import Folder
from jaxres.errors import InputError, suggest

if TYPE_CHECKING:
    from jaxres.report import SavedRun

METHODS = {"l2": "least squares", "tchebycheff": "Tchebycheff"}
FAMILY_ROWS = 10

Weights = Annotated[str | None, option("--weights", "W1,W2,...", "One for each objective, in order. Equal by default.")]
Method = Annotated[str, option("--method", "l2|tchebycheff", "Least squares, the default, or the least worst regret.")]
Similar = Annotated[float, option("--similar", "SCORE", "The family's reach above the best l2 score, 0.02 by default.")]


def choose(folder: Folder, weights: Weights = None, method: Method = "l2", similar: Similar = 0.02) -> None:
    """Print a run's best compromise for given weights, and the solutions that come close."""
    from jaxres.pareto import l2_compromise, tchebycheff_compromise
    from jaxres.report import read_run

    if method not in METHODS:
        raise InputError(f"--method: there is no method '{method}'. {suggest(method, METHODS)}")
    if not similar >= 0:
        raise InputError(f"--similar must be zero or more, not {similar:g}.")
    run = read_run(folder)
    front, names = run.front(), run.labels.objectives
    given = _weights(weights, names)
    if not len(front):
        raise InputError(f"{folder}: no candidate had finite objectives, so there is nothing to choose from.")
    for notice in (*run.record["notices"], *([] if front.feasible else [run.record["outcome"]])):
        print(f"Note: {notice}")
    if method == "l2":
        family = l2_compromise(front.cost, given, similar=similar).family.tolist()
    else:
        family = [tchebycheff_compromise(front.cost, given)]
    rows = run.front_rows()[family].tolist()

    seed, solution = run.seed[rows[0]], run.solution[rows[0]]
    shares = ", ".join(f"{name} {weight / sum(given):.0%}" for name, weight in zip(names, given, strict=True))
    print(f"Best compromise by {METHODS[method]} for {shares}: seed {seed}, solution {solution}.")
    _show(run, rows[:FAMILY_ROWS])
    if len(rows) > 1:
        shown = f"the best {FAMILY_ROWS} are shown" if len(rows) > FAMILY_ROWS else "best first"
        print(f"Its family has {len(rows):,} solutions that score within {similar:g} of it; {shown}.")
    if run.study.model is not None:
        print(f"To simulate it: jaxres simulate {shlex.quote(str(folder))} --seed {seed} --solution {solution}")


def _weights(text: str | None, names: Sequence[str]) -> list[float]:
    if text is None:
        return [1.0] * len(names)
    try:
        weights = [float(part) for part in text.split(",")]
    except ValueError:
        weights = []
    if len(weights) != len(names) or not (min(weights) >= 0 and 0 < sum(weights) < math.inf):
        raise InputError(
            f"--weights {text}: give a number for each of {', '.join(names)}, none negative and not all zero, "
            f"as in --weights {','.join(['2', *'1' * (len(names) - 1)])}"
        )
    return weights


def _show(run: "SavedRun", rows: list[int]) -> None:
    from jaxres.cli import display

    cells = ([run.seed[row], run.solution[row], *run.objectives[row].tolist()] for row in rows)
    headings = [f"{name}\n{unit}" for name, unit in zip(run.labels.objectives, run.labels.objective_units, strict=True)]
    display.show_table(["seed", "solution", *headings], cells)
