"""What a run found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxres.backend.pytree import record, static
from jaxres.errors import InputError
from jaxres.pareto.filtering import best_rows
from jaxres.pareto.population import Population
from jaxres.problem import Labels, oriented

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False)
class Front:
    """Non-dominated solutions as NumPy arrays, best first in the first objective.

    Attributes:
        x: decisions, one row a solution.
        objectives: in their own sign and unit.
        violation: zero where feasible.
        labels: names, units and directions.
    """

    x: np.ndarray
    objectives: np.ndarray
    violation: np.ndarray
    labels: Labels

    def __len__(self) -> int:
        return len(self.x)

    @property
    def cost(self) -> np.ndarray:
        """The objectives with the maximised ones negated, as indicators and decision aids take them."""
        return self.objectives * oriented(self.labels.maximize, self.objectives.shape)

    @property
    def feasible(self) -> bool:
        return bool(len(self) and (self.violation <= 0).all())

    def to_frame(self) -> "pandas.DataFrame":
        """One row a solution: its objectives, violation and decisions."""
        import pandas

        columns = [*self.labels.objectives, "violation", *self.labels.variables]
        values = np.column_stack([self.objectives, self.violation, self.x])
        return pandas.DataFrame(values, columns=columns).rename_axis("solution")


class Snapshot(NamedTuple):
    """The feasible front part of the way through a run, with objectives in their own sign."""

    generation: int
    evaluations: int
    objectives: np.ndarray


@record
class Result:
    """A pytree of fixed shape, so that it can leave `jit` and `vmap`. Of many runs, `result[k]` is one.

    Attributes:
        generations: how many have run.
        non_finite: how many evaluations gave NaN or infinity.
        algorithm, note: the method's name, and what it chose for this problem.
    """

    best: Population
    generations: Array
    non_finite: Array
    snapshots: Array
    snapshot_generations: Array
    labels: Labels = static()
    algorithm: str = static()
    note: str = static()
    evaluations_per_generation: int = static()

    def __getitem__(self, index: Any) -> "Result":
        if not np.ndim(self.generations):
            raise TypeError("This result holds a single run.")
        return jax.tree.map(lambda leaf: np.asarray(leaf)[index], self)

    @property
    def evaluations(self) -> int:
        """Simulations of the whole horizon, or their equivalent, over all runs held."""
        return int(np.sum(np.asarray(self.generations), dtype=np.int64)) * self.evaluations_per_generation

    @property
    def status(self) -> str:
        """The outcome in a sentence."""
        front, failures = self.front(), int(np.sum(np.asarray(self.non_finite), dtype=np.int64))
        if not len(front):
            outcome = "No candidate had finite objectives."
        elif front.feasible:
            outcome = f"{len(front):,} feasible non-dominated solution{'s' * (len(front) > 1)}."
        else:
            outcome = f"No feasible solution was found. The least infeasible has violation {front.violation[0]:.3g}."
        return outcome + (f" {failures:,} of {self.evaluations:,} evaluations were not finite." if failures else "")

    def front(self) -> Front:
        """The non-dominated solutions, or the least infeasible. Of many runs, their merged front."""
        x, cost = (np.asarray(field).reshape(-1, field.shape[-1]) for field in self.best[:2])
        violation = np.asarray(self.best.violation).ravel()
        kept = best_rows(cost, violation)
        return Front(x[kept], self._objectives(cost[kept]), violation[kept], self.labels)

    def history(self) -> list[Snapshot]:
        """One run's feasible front at up to twenty evenly spaced generations."""
        if np.ndim(self.generations):
            raise InputError("This result holds many runs. Take the history of one, as in result[0].history().")
        return [
            Snapshot(generation, generation * self.evaluations_per_generation, self._objectives(cost[best_rows(cost)]))
            for generation, cost in zip(self.snapshot_generations.tolist(), np.asarray(self.snapshots), strict=True)
            if generation
        ]

    def _objectives(self, cost: np.ndarray) -> np.ndarray:
        return cost * oriented(self.labels.maximize, cost.shape) + 0.0  # adding zero clears a negative zero
