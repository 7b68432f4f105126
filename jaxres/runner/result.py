"""What a run found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
from jax import Array
from jax.core import Tracer

from jaxres.backend.pytree import record, static
from jaxres.backend.reprs import abbreviated, short_repr
from jaxres.errors import PAIR_HINT, InputError
from jaxres.pareto.filtering import significant_rows, significant_rows_of_each
from jaxres.pareto.population import Population
from jaxres.problem import Labels, oriented

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False)
class Front:
    """Non-dominated solutions as NumPy arrays, best first in the first objective. `len(front)` counts them.

    Attributes:
        x: decisions, `(solutions, variables)`.
        objectives: in their own sign and unit, `(solutions, objectives)`.
        violation: zero where feasible, `(solutions,)`.
        labels: names, units and directions.
    """

    x: np.ndarray
    objectives: np.ndarray
    violation: np.ndarray
    labels: Labels

    def __len__(self) -> int:
        return len(self.x)

    def __repr__(self) -> str:
        kind = "feasible solution" if self.feasible else "infeasible solution" if len(self) else "solution"
        columns = zip(self.labels.objectives, self.labels.objective_units, self.objectives.T, strict=True)
        ranges = [f"{name} {v.min():.4g} to {v.max():.4g} {unit}".strip() for name, unit, v in columns if len(v)]
        size = f"{len(self):,} {kind}{'s' * (len(self) != 1)}, x={abbreviated(self.x)}"
        return f"Front({'; '.join([size, *ranges])})"

    @property
    def cost(self) -> np.ndarray:
        """The objectives with the maximised ones negated, as indicators and decision aids take them."""
        return self.objectives * oriented(self.labels.maximize, self.objectives.shape)

    @property
    def feasible(self) -> bool:
        """Whether there is a solution, and all meet their constraints."""
        return bool(len(self) and (self.violation <= 0).all())

    def to_frame(self) -> "pandas.DataFrame":
        """The front as a table.

        Returns:
            A row for each solution, with its objectives, violation and decisions under their names.
        """
        import pandas

        columns = [*self.labels.objectives, "violation", *self.labels.variables]
        values = np.column_stack([self.objectives, self.violation, self.x])
        return pandas.DataFrame(values, columns=columns).rename_axis("solution")


class Snapshot(NamedTuple):
    """The feasible front part of the way through a run.

    Attributes:
        generation: how many had run.
        evaluations: how many had been made.
        objectives: in their own sign, `(solutions, objectives)`.
    """

    generation: int
    evaluations: int
    objectives: np.ndarray

    def __repr__(self) -> str:
        return short_repr(self)


@record
class Result:
    """What a search found. It is a pytree of fixed shape, so that it can leave `jit` and `vmap`.

    If it holds many runs, every array has a leading axis of them, and `result[k]` is one.

    Attributes:
        best: the optimizer's best candidates, with empty slots among them. `front()` gives the solutions alone.
        generations: how many have run.
        non_finite: how many evaluations gave NaN or infinity.
        snapshots: the costs of `best` at twenty points of the run, `(20, size, objectives)`. `history()` reads them.
        snapshot_generations: the generation of each snapshot, or 0 if it was not taken, `(20,)`.
        labels: the problem's names, units and directions.
        algorithm: the method's name.
        note: what the method chose for this problem.
        evaluations_per_generation: simulations of the whole horizon, or their equivalent.
        converged: whether the front had stopped improving, or `None` if the method does not judge that.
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
    converged: Array | None = None

    def __repr__(self) -> str:
        if not isinstance(self.generations, np.ndarray | np.generic | Array) or isinstance(self.generations, Tracer):
            return f"Result({self.algorithm}, best={abbreviated(self.best)})"
        done = np.asarray(self.generations)
        runs = f"{' x '.join(map(str, done.shape))} runs, " if done.ndim else ""
        length = f"{done.max(initial=0):,} generations, {self.evaluations:,} evaluations"
        return f"Result({self.algorithm}, {runs}{length}, objectives={self.labels.objectives})"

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
            if self.labels.objectives == ("f1",):  # one objective with no name of its own
                outcome += f" {PAIR_HINT}"
        return outcome + (f" {failures:,} of {self.evaluations:,} evaluations were not finite." if failures else "")

    def front(self) -> Front:
        """The solutions. Those that are non-dominated only because of rounding are left out.

        Returns:
            The feasible non-dominated solutions or, if there is none, the least infeasible. Of many runs, it is their
            merged front.
        """
        return reported_front(self.best, self.labels)

    def history(self) -> list[Snapshot]:
        """How one run's front moved.

        Returns:
            Its feasible front at up to twenty evenly spaced generations.
        """
        if np.ndim(self.generations):
            raise InputError("This result holds many runs. Take the history of one, as in result[0].history().")
        done = np.asarray(self.snapshot_generations)
        slots = [slot for slot in np.argsort(done, kind="stable") if done[slot]]
        costs = list(np.asarray(self.snapshots)[slots])
        kept = significant_rows_of_each(costs, self.snapshots.dtype)
        return [
            Snapshot(generation, generation * self.evaluations_per_generation, _signed(cost[rows], self.labels))
            for generation, cost, rows in zip(done[slots].tolist(), costs, kept, strict=True)
        ]


def reported_front(scored: Population, labels: Labels) -> Front:
    """The front of a population with any leading axes, whose decisions are already as results show them."""
    x, cost = (np.asarray(field).reshape(-1, field.shape[-1]) for field in scored[:2])
    violation = np.asarray(scored.violation).ravel()
    kept = significant_rows(cost, violation)
    return Front(x[kept], _signed(cost[kept], labels), violation[kept], labels)


def _signed(cost: np.ndarray, labels: Labels) -> np.ndarray:
    return cost * oriented(labels.maximize, cost.shape) + 0.0  # adding zero clears a negative zero
