"""`jaxres choose`: the best compromise of a run for given weights."""

import shlex
from typing import Annotated

from jaxres import workflow
from jaxres.cli.flags import option
from jaxres.cli.options import Folder

FAMILY_ROWS = 10

Weights = Annotated[str | None, option("--weights", "W1,W2,...", "One for each objective, in order. Equal by default.")]
Method = Annotated[str, option("--method", "l2|tchebycheff", "Least squares, the default, or the least worst regret.")]
Similar = Annotated[float, option("--similar", "SCORE", "The family's reach above the best l2 score, 0.02 by default.")]


def choose(folder: Folder, weights: Weights = None, method: Method = "l2", similar: Similar = 0.02) -> None:
    """Print a run's best compromise for given weights, and the solutions that come close."""
    from jaxres.cli import display
    from jaxres.workflow.choice import RULES

    choice = workflow.choose(folder, weights, method=method, similar=similar)
    run, labels, rows = choice.run, choice.run.labels, choice.rows.tolist()
    display.show_notices([*run.record["notices"], *([] if run.front().feasible else [run.record["outcome"]])])
    shares = ", ".join(f"{name} {weight:.0%}" for name, weight in zip(labels.objectives, choice.weights, strict=True))
    print(f"Best compromise by {RULES[method]} for {shares}: seed {choice.seed}, solution {choice.solution}.")
    headings = [f"{name}\n{unit}" for name, unit in zip(labels.objectives, labels.objective_units, strict=True)]
    cells = ([run.seed[row], run.solution[row], *run.objectives[row].tolist()] for row in rows[:FAMILY_ROWS])
    display.show_table(["seed", "solution", *headings], cells)
    if len(rows) > 1:
        shown = f"the best {FAMILY_ROWS} are shown" if len(rows) > FAMILY_ROWS else "best first"
        print(f"Its family has {len(rows):,} solutions that score within {similar:g} of it; {shown}.")
    if run.has_study and run.study.model is not None:
        which = f"--seed {choice.seed} --solution {choice.solution}"
        print(f"To simulate it: jaxres simulate {shlex.quote(str(folder))} {which}")
