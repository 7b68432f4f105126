"""What a solution must achieve in a scenario, from texts such as "shortage<=2"."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxres.errors import InputError, suggest
from jaxres.readers.table import words
from jaxres.report.operation import indicators
from jaxres.report.units import shown_unit
from jaxres.reservoir import Model, Objective
from jaxres.reservoir.checks import place
from jaxres.study.amounts import number_and_unit
from jaxres.study.own_units import Units
from jaxres.workflow.summary import figure


class Threshold(NamedTuple):
    """A limit on the value of `goal`, once that is divided by `size` to be in the goal's unit."""

    goal: Objective
    at_most: bool
    limit: float
    size: float = 1.0

    def __str__(self) -> str:
        return f"{self.goal.name} {'<=' if self.at_most else '>='} {figure(self.limit)} {self.goal.unit}".rstrip()

    def holds(self, values: np.ndarray) -> np.ndarray:
        margin = 1e-9 * max(abs(self.limit), 1)  # so that rounding does not fail a shortage of zero
        return values <= self.limit + margin if self.at_most else values >= self.limit - margin


def read_thresholds(texts: str | Sequence[str], model: Model, units: Units) -> list[Threshold]:
    """Each names an objective, or a figure of the explorer such as the time-based reliability."""
    known: dict[str, tuple[Objective, float]] = {}
    for each in indicators(model.system):
        unit, over = shown_unit(each.unit, units), "mean" if each.over is np.mean else "worst"
        goal = Objective(each.name, each.metric, maximize=each.over is np.min, unit=unit.name, over=over)  # type: ignore[arg-type]
        known[words(each.name)] = goal, unit.size
    known |= {words(goal.name): (goal, 1.0) for goal in model.objectives}
    known |= {goal.name: (goal, 1.0) for goal in model.objectives}
    thresholds = []
    for text in [texts] if isinstance(texts, str) else texts:
        with place(f"--require '{text}'"):
            thresholds.append(_threshold(str(text), known, model.objectives[0]))
    return thresholds


def _threshold(text: str, known: dict[str, tuple[Objective, float]], example: Objective) -> Threshold:
    if not (parts := re.fullmatch(r"\s*(.+?)\s*(<=?|>=?|≤|≥)\s*([^<>=]+)", text, re.DOTALL)):
        sign = ">=" if example.maximize else "<="
        raise InputError(f'write a name, <= or >=, and a number, all in quotes, like "{example.name}{sign}2.5".')
    name, sign, amount = parts.groups()
    if name not in known and words(name) not in known:
        names = dict.fromkeys(goal.name for goal, _ in reversed(known.values()))
        raise InputError(f"there is no objective or figure '{name}'. {suggest(name, names)}")
    goal, size = known.get(name) or known[words(name)]
    limit, unit = number_and_unit(amount)
    if unit == "%" and not goal.unit:
        limit, unit = limit / 100, ""
    if (unit and unit.casefold() != goal.unit.casefold()) or not math.isfinite(limit):
        own = f"is in {goal.unit}" if goal.unit else "has no unit"
        raise InputError(
            f"'{goal.name}' {own}. Give its limit as a plain number, with a decimal point if it needs one."
        )
    return Threshold(goal, sign[0] in "<≤", limit, size)
