"""The optional views that a problem's function may offer. `jaxres.problem` is their public home."""

from collections.abc import Callable
from typing import Any, Protocol, runtime_checkable

from jax import Array
from jax.typing import ArrayLike


@runtime_checkable
class Stages(Protocol):
    """A problem seen one period at a time, for methods that use its structure in time.

    A decision vector is `actions.reshape(-1)` for actions of shape `(periods, actions a period)`, and its objectives
    are the sums of those that `step` gives. States have one entry a reservoir.
    """

    @property
    def periods(self) -> int:
        """The number of periods."""

    def initial_state(self) -> Array:
        """The state before the first period, `(states,)`."""

    def state_bounds(self, period: ArrayLike) -> tuple[Array, Array]:
        """The usual range of the state at the end of a period. Losses can carry a state below it.

        Args:
            period: its number, from 0.

        Returns:
            The lowest and the highest state, each `(states,)`.
        """

    def step(self, period: ArrayLike, state: Array, action: Array) -> tuple[Array, Array, Array]:
        """Pass one period.

        Args:
            period: its number, from 0.
            state: at its start, `(states,)`.
            action: its decisions, `(actions,)`.

        Returns:
            The next state, this period's share of each objective in its own sign, and its share of the violation.
        """

    def action_towards(self, period: ArrayLike, state: Array, target: Array) -> Array:
        """The action within bounds that comes closest to ending a period in a given state.

        Args:
            period: its number, from 0.
            state: at its start, `(states,)`.
            target: the state wanted at its end, `(states,)`.

        Returns:
            The action, `(actions,)`.
        """


@runtime_checkable
class Batched(Protocol):
    """A function that evaluates many decision vectors faster than `jax.vmap` of it would."""

    def batch(self, xs: Array) -> tuple[Array, Array]:
        """Evaluate each row.

        Args:
            xs: decisions, `(rows, variables)`.

        Returns:
            The objectives in their own sign, `(rows, objectives)`, and the signed constraints, `(rows, constraints)`.
        """


@runtime_checkable
class Staged(Protocol):
    """A function that unfolds in periods, as dynamic programming and MPCA-SA need."""

    def stages(self) -> Stages:
        """The view of one period at a time."""


@runtime_checkable
class Canonical(Protocol):
    """A function for which several decision vectors mean the same, such as rule curves listed in any order."""

    @property
    def canonical(self) -> Callable[[Array], Array] | None:
        """`canonical(x)` is the canonical form of `x`, which results show. It may be a method, or `None`."""


@runtime_checkable
class Relaxed(Protocol):
    """A function with a form of `batch` whose gradients are of more use where a limit cuts a decision short."""

    def relaxed(self, xs: Array) -> tuple[Array, Array, Array]:
        """Evaluate each row for a gradient search.

        Args:
            xs: decisions, `(rows, variables)`.

        Returns:
            The two arrays of `Batched.batch`, and `xs` with each decision replaced by what it achieved.
        """


@runtime_checkable
class Sampled(Protocol):
    """A function of many inflow sequences, whose gradient may be taken on a few of them."""

    @property
    def sequences(self) -> int:
        """How many there are."""

    def sampled(self, indices: Array) -> Callable[..., Any]:
        """The same function on some of its sequences.

        Args:
            indices: their numbers, from 0. They are traced, and may repeat.

        Returns:
            A function with the same objectives and constraints.
        """


@runtime_checkable
class Smooth(Protocol):
    """A function that knows whether its gradients can guide a search. Any other is assumed to be smooth."""

    @property
    def smooth(self) -> bool:
        """False if thresholds or counts leave no useful gradient."""
