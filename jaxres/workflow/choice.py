"""The best compromise of a run for given weights."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.pareto.compromise import l2_compromise, tchebycheff_compromise
from jaxres.report.saved_run import SavedRun
from jaxres.report.validation import Validation, regrets, validation_of
from jaxres.workflow.folder import read_run

RULES = {"l2": "least squares", "tchebycheff": "Tchebycheff"}
BASES = ("search", "validation")
Weights = Sequence[float] | Mapping[str, float] | str | None


@dataclass(frozen=True, eq=False, repr=False)
class Choice:
    """What `choose` returns.

    Attributes:
        run: The run that it was chosen from.
        weights: Each objective's weight, scaled to sum to 1.
        rows: The compromise and then its family, best first, as rows of the run's arrays.
        notices: What a reader of this choice should know, such as that it has used up the held-out years.
    """

    run: SavedRun
    weights: tuple[float, ...]
    rows: np.ndarray
    notices: tuple[str, ...] = ()

    def __repr__(self) -> str:
        values = ", ".join(f"{name} {value:.6g}" for name, value in self.objectives.items())
        return f"Choice(seed {self.seed}, solution {self.solution}: {values})"

    @property
    def seed(self) -> int:
        """The seed that found the compromise."""
        return int(self.run.seed[self.rows[0]])

    @property
    def solution(self) -> int:
        """Its number in that seed's front."""
        return int(self.run.solution[self.rows[0]])

    @property
    def x(self) -> np.ndarray:
        """Its decisions, `(variables,)`."""
        return self.run.x[self.rows[0]]

    @property
    def objectives(self) -> dict[str, float]:
        """Its objectives by name."""
        return dict(zip(self.run.labels.objectives, self.run.objectives[self.rows[0]].tolist(), strict=True))


def choose(
    run: SavedRun | str | os.PathLike[str],
    weights: Weights = None,
    *,
    method: str = "l2",
    similar: float = 0.02,
    on: str = "search",
    holding_up: bool = False,
) -> Choice:
    """Find the best compromise on a run's merged front. This is `jaxres choose`.

    A solution's regret in an objective is `r = (value - best) / (worst - best)`. The lowest score wins.

    Args:
        run: A run, or its folder.
        weights: One for each objective, in order or by name, or as text such as "2,1". They are equal by default.
        method: "l2" scores `sum(w * r**2)`, and "tchebycheff" scores `max(w * r)`.
        similar: With "l2", the solutions that score within this of the best are its family.
        on: "search" scores the objectives that the search saw. "validation" scores those of
            `jaxres.report.validation_of`, as on the held-out years, and takes only solutions that are feasible there.
        holding_up: Whether to take only solutions that hold up there.

    Returns:
        The compromise and its family.
    """
    if method not in RULES:
        raise InputError(f"--method: there is no method '{method}'. {suggest(method, RULES)}")
    if on not in BASES:
        raise InputError(f"--on cannot be '{on}'. {suggest(on, BASES)}")
    if not similar >= 0:
        raise InputError(f"--similar must be zero or more, not {similar:g}.")
    run = run if isinstance(run, SavedRun) else read_run(run)
    front, given = run.front(), _weights(weights, run.labels.objectives)
    if not len(front):
        raise InputError(f"{run.path}: no candidate had finite objectives, so there is nothing to choose from.")
    shares, cost, allowed, notices = np.array(given) / sum(given), front.cost, np.ones(len(front), bool), []
    if on == "validation" or holding_up:
        checked = _validation(run)
        cost = regrets(checked.objectives, run.labels) if on == "validation" else cost
        if not (allowed := checked.holds_up if holding_up else checked.feasible).any():
            fault = "holds up" if holding_up else "meets the constraints"
            raise InputError(
                f"{run.path}: no solution {fault} in {checked.inflows}. Choose without --on and --holding-up, or "
                "search again on more inflows, such as design events or an ensemble."
            )
        notices += [
            f"This choice has used up {checked.inflows}: its results there are no longer an independent test, and are "
            "likely to be too good."
        ] * checked.unseen
    if method == "l2":
        family = l2_compromise(cost, given, similar=similar, allowed=allowed).family.tolist()
    else:
        family = [tchebycheff_compromise(cost, given, allowed=allowed)]
    return Choice(run, tuple(shares.tolist()), run.front_rows()[family], tuple(notices))


def _validation(run: SavedRun) -> Validation:
    if (checked := validation_of(run)) is None:
        raise InputError(
            f"{run.path}: this run has no other inflows to be checked on. Set `hold_out_years` in the study's [time], "
            "and run it again."
        )
    return checked


def weight_shares(given: Weights, names: Sequence[str]) -> list[float]:
    weights = _weights(given, names)
    return [weight / sum(weights) for weight in weights]


def _weights(given: Weights, names: Sequence[str]) -> list[float]:
    if given is None:
        return [1.0] * len(names)
    try:
        if isinstance(given, Mapping):
            weights = [float(given[name]) for name in names] if len(given) == len(names) else []
        else:
            weights = [float(part) for part in (given.split(",") if isinstance(given, str) else given)]
    except (ValueError, TypeError, KeyError):
        weights = []
    if len(weights) != len(names) or not (min(weights) >= 0 and 0 < sum(weights) < math.inf):
        example = [2, *[1] * (len(names) - 1)]
        flag, shown = ("--weights ", ",".join(map(str, example))) if isinstance(given, str) else ("weights=", example)
        raise InputError(
            f"{flag}{given}: give a number for each of {', '.join(names)}, none negative and not all zero, "
            f"as in {flag}{shown}"
        )
    return weights
