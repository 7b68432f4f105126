"""`jaxres choose`: the best compromise of a run for given weights."""

import shlex
from typing import Annotated

from jaxres import workflow
from jaxres.cli.flags import option
from jaxres.cli.options import Folder, Weights

FAMILY_ROWS = 10

Method = Annotated[str, option("--method", "l2|tchebycheff", "Least squares, the default, or the least worst regret.")]
Similar = Annotated[float, option("--similar", "SCORE", "The family's reach above the best l2 score, 0.02 by default.")]
On = Annotated[str, option("--on", "search|validation", "Score the searched years, the default, or the held-out ones.")]
HoldingUp = Annotated[bool, option("--holding-up", None, "Take only solutions that hold up in the held-out years.")]


def choose(
    folder: Folder,
    weights: Weights = None,
    method: Method = "l2",
    similar: Similar = 0.02,
    on: On = "search",
    holding_up: HoldingUp = False,
) -> None:
    """Print a run's best compromise for given weights, and the solutions that come close."""
    from jaxres.cli import display
    from jaxres.workflow.choice import RULES

    choice = workflow.choose(folder, weights, method=method, similar=similar, on=on, holding_up=holding_up)
    run, labels, rows = choice.run, choice.run.labels, choice.rows.tolist()
    display.show_notices(
        [*run.record["notices"], *([] if run.front().feasible else [run.record["outcome"]]), *choice.notices]
    )
    shares = display.shares(labels, choice.weights)
    shares += ", on validation" * (on == "validation")
    print(f"Best compromise by {RULES[method]} for {shares}: seed {choice.seed}, solution {choice.solution}.")
    headings = [f"{name}\n{unit}" for name, unit in zip(labels.objectives, labels.objective_units, strict=True)]
    cells = ([run.seed[row], run.solution[row], *run.objectives[row].tolist()] for row in rows[:FAMILY_ROWS])
    display.show_table(["seed", "solution", *headings], cells)
    if len(rows) > 1:
        shown = f"the best {FAMILY_ROWS} are shown" if len(rows) > FAMILY_ROWS else "best first"
        print(f"Its family has {len(rows):,} solutions that score within {similar:g} of it; {shown}.")
    display.show_verdict(run, rows[0])
    if run.has_study and run.study.model is not None:
        which = f"--seed {choice.seed} --solution {choice.solution}"
        print(f"To simulate it: jaxres simulate {shlex.quote(str(folder))} {which}")
