"""How a run's solutions fare over a grid of scenarios."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxres.report.saved_run import SavedRun
from jaxres.report.scenarios import FACTORS, grid
from jaxres.report.validation import regrets

if TYPE_CHECKING:
    import pandas

Table = tuple[list[str], Any]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class StressTest:
    """What `stress` returns. Its arrays have a row for each row of the run's front.csv.

    Attributes:
        run: The run.
        levels: The values of the factors "inflow", "flood" and "demand". The scenarios are all their combinations.
        held_out: Whether the scenarios are made from the held-out years, and not from those of the search.
        objectives: In their own sign and unit, `(solutions, scenarios, objectives)`.
        violation: Of the study's constraints, `(solutions, scenarios)`.
        figures: Any other figure that a threshold names, by name, `(solutions, scenarios)`.
        requirements: What must hold, in words: each threshold, and the study's constraints if it has any.
        met: Whether each requirement holds, `(solutions, scenarios, requirements)`.
        chosen: The row of the solution whose failures are mapped.
        notices: What was assumed.
    """

    run: SavedRun
    levels: dict[str, tuple[float, ...]]
    held_out: bool
    objectives: np.ndarray
    violation: np.ndarray
    figures: dict[str, np.ndarray]
    requirements: tuple[str, ...]
    met: np.ndarray
    chosen: int
    notices: tuple[str, ...]

    def __repr__(self) -> str:
        size = f"{len(self.met):,} solutions in {len(self.scenarios):,} scenarios"
        return f"StressTest({self.run.record['study']}, {size}, best share {self.share.max():.0%})"

    @property
    def scenarios(self) -> np.ndarray:
        """Each scenario's factors for inflow, flood and demand, `(scenarios, 3)`."""
        return grid(list(self.levels.values()))

    @property
    def holds(self) -> np.ndarray:
        """Whether all requirements hold, `(solutions, scenarios)`."""
        return np.asarray(self.met.all(axis=2))

    @cached_property
    def share(self) -> np.ndarray:
        """The share of the scenarios in which all requirements hold, `(solutions,)`."""
        return self.holds.mean(axis=1)

    @cached_property
    def regret(self) -> np.ndarray:
        """The largest `(value - best) / (worst - best)` of any objective in any scenario, `(solutions,)`.

        The best and the worst are those of all solutions in the same scenario.
        """
        return regrets(self.objectives, self.run.labels).max(axis=(1, 2))

    @cached_property
    def losses(self) -> np.ndarray:
        """The most that is lost in any scenario against its best solution, in own units, `(solutions, objectives)`."""
        cost = np.where(self.run.labels.maximize, -self.objectives, self.objectives)
        return (cost - np.fmin.reduce(cost, axis=0)).max(axis=1)

    def ranking(self) -> np.ndarray:
        """Order the solutions by robustness.

        Returns:
            Their rows: the highest share first, and among equal shares the least regret.
        """
        return np.lexsort((self.regret, -self.share))

    def to_frame(self) -> "pandas.DataFrame":
        """Lay robustness.csv out for pandas.

        Returns:
            A frame by seed and solution, with the share, the regret, and each objective's regret in its own unit.
        """
        import pandas

        header, rows = robustness_table(self)
        return pandas.DataFrame(rows, columns=header).set_index(["seed", "solution"])


def robustness_table(test: StressTest) -> Table:
    run = test.run
    header = ["seed", "solution", "share", "regret", *(f"{name} regret" for name in run.labels.objectives)]
    columns = (run.seed, run.solution, test.share, test.regret, *test.losses.T)
    return header, zip(*(column.tolist() for column in columns), strict=True)


def scenario_table(test: StressTest) -> Table:
    run, shape = test.run, test.violation.shape
    scores = [*run.labels.objectives, *test.figures, "violation"]
    header = ["seed", "solution", *(f"{name} factor" for name in FACTORS), *scores, "holds"]
    columns = [run.seed[:, None], run.solution[:, None], *test.scenarios.T, *np.moveaxis(test.objectives, 2, 0)]
    columns += [*test.figures.values(), test.violation, test.holds.astype(int)]
    return header, zip(*(np.broadcast_to(column, shape).ravel().tolist() for column in columns), strict=True)


def failure_map(test: StressTest, row: int) -> np.ndarray:
    """Whether one solution meets each requirement, as `(inflows, floods, demands, requirements)`."""
    return test.met[row].reshape(*map(len, test.levels.values()), -1)
