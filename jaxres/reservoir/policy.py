"""What a policy is: a pure function of its parameters and an observation."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY
from typing import Any, Literal, NamedTuple

import jax
import jax.extend.core
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial
from jax.typing import ArrayLike

from jaxres import limits
from jaxres.backend.kernels import branch
from jaxres.backend.numerics import larger
from jaxres.backend.pytree import record, static, traceable
from jaxres.backend.sharding import varying_like
from jaxres.errors import InputError
from jaxres.reservoir import checks
from jaxres.reservoir.moment import Moment
from jaxres.reservoir.nodes import Reservoir
from jaxres.reservoir.parameter_trees import TreeLayout

# The key under which an observation's `shared` says whether a policy with a `hold` decides in this period.
DUE = "due"


class Observation(NamedTuple):
    """What a policy knows when it decides for one node. Nodes are decided from upstream down.

    A junction is decided only if it has a controlled demand or transfer.

    Attributes:
        index: the node's place in the system, as a plain integer.
        reservoir: the node, with this period's demands and limits.
        time: the period's place in time.
        storage: at the period's start.
        level: at the period's start.
        available: the storage plus this period's inflow, less evaporation and seepage.
        ceiling: the most that may be left at the period's end.
        storages: of every node at the period's start.
        last_inflows: every node's local inflow in the period before, and zero in the first.
        levels: of every node at the period's start.
        need_below: the outflow that the junctions down to the next reservoir need. None if they need nothing.
        shared: where a rule may keep what it has worked out for one node of this period, to use it for the next.
        last_release: the node's release in the period before, in hm3 a day, and zero in the first. It is None unless
            the policy `reads_last_release`.
    """

    index: int  # type: ignore[assignment]
    reservoir: Reservoir
    time: Moment
    storage: Array
    level: Array
    available: Array
    ceiling: Array
    storages: tuple[Array, ...]
    last_inflows: Array
    levels: tuple[Array, ...] = ()
    need_below: Array | None = None
    shared: dict[Any, Any] | None = None
    last_release: Array | None = None

    def supplying(self, share: ArrayLike = 1.0) -> "Request":
        """The request that meets the minimum flow and a share of every demand, those of the junctions below too.

        Args:
            share: from 0 to 1. It also applies to controlled transfers.

        Returns:
            A request with a release and every withdrawal.
        """
        reservoir = self.reservoir
        river = sum((demand.volume for demand in reservoir.demands if demand.intake != "reservoir"), jnp.zeros(()))
        release = share * river if reservoir.min_flow is None else share * river + reservoir.min_flow
        if self.need_below is not None:
            diverted = sum(demand.volume for demand in reservoir.demands if demand.intake == "river")
            release = larger(release, share * (self.need_below + diverted))
        return Request(release, tuple(share * claim.volume for claim in reservoir.withdrawals))

    def signal(self, name: str) -> Array:
        """The value of a signal in this period.

        Args:
            name: a key of the system's `signals`.

        Returns:
            One number.
        """
        return self.time.signal(name)


class Request(NamedTuple):
    """What a policy asks for, in hm3. The simulator grants what the water and the outlets allow.

    Attributes:
        release: to the river, through the turbines. A junction ignores it.
        withdrawals: for each controlled demand and then each controlled transfer, as `reservoir.withdrawals` lists
            them. By default, each in full.
        turbine: the most that may pass the turbines. By default, the whole release.
    """

    release: Any
    withdrawals: Sequence[Any] | None = None
    turbine: Any = None


def as_request(returned: Any) -> Request:
    """What a rule returned, as a `Request` of single numbers."""
    request = returned if isinstance(returned, Request) else Request(returned)
    if request.release is None or isinstance(request.release, tuple | list) or jnp.size(request.release) != 1:
        raise InputError("A policy's rule must return one release for the node that it is shown, or a `Request`.")
    return request._replace(release=jnp.reshape(request.release, ())) if jnp.ndim(request.release) else request


@record
class Policy:
    """An operating rule with bounded parameters.

    Args:
        rule: `rule(parameters, observation)` returns a release in hm3, or a `Request`.
        lower: the lower bound of each entry of the decision vector.
        upper: the upper bound of each.
        decode: `decode(x) -> parameters`, run once before the simulation. By default they are `x`.
        varies: "season" or "period" if the parameters' arrays have such a first axis. The rule then sees one row.
            A policy that varies by period assumes perfect foresight.
        adjust: `adjust(parameters, index, reservoir) -> reservoir`, for decisions about the system itself.
        canonical: `canonical(x)` is the canonical form of a decision vector, in which results report it.
        variables: a name for each entry of the decision vector.
        units: a unit for each.
        integer: for each, whether it is a whole number.
        smooth: false if thresholds leave the gradient useless.
        kind: a name for reports.
        hold: decide only in every so many periods, and keep asking for the same flows in between.
        unheld: the outlets that are decided in every period all the same, as pairs of a node's place and the place
            among its withdrawals and then its release.
        layout: how a pytree of parameters lies in the decision vector. `from_tree` sets it.
        reads_last_release: true if the rule reads the observation's `last_release`.
        min_supply: for each node, the floor on rationing that the rule keeps, so that other methods can keep it too.
            It is empty if there is none. `seasonal` and `limited` set it.

    Examples:
        >>> drain = Policy(lambda x, seen: x[0] * seen.storage, [0.0], [1.0])
    """

    rule: Callable[[Any, Observation], Any]
    lower: Any = ()
    upper: Any = ()
    _: KW_ONLY
    decode: Callable[[Array], Any] | None = None
    varies: Literal["season", "period"] | None = static(default=None)
    adjust: Callable[[Any, int, Reservoir], Reservoir] | None = None
    canonical: Callable[[Array], Array] | None = None
    variables: Sequence[str] = static(default=())
    units: Sequence[str] = static(default=())
    integer: Sequence[bool] = static(default=())
    smooth: bool = static(default=True)
    kind: str = static(default="custom")
    hold: int = static(default=1)
    unheld: tuple[tuple[int, int], ...] = static(default=())
    layout: TreeLayout | None = None
    reads_last_release: bool = static(default=False)
    min_supply: Sequence[float] = static(default=())

    def __post_init__(self) -> None:
        values = vars(self)
        for name in ("rule", "decode", "adjust", "canonical"):
            if (values[name] is not None or name == "rule") and not callable(values[name]):
                raise InputError(f"A policy's `{name}` must be a function, not {values[name]!r:.60}.")
            values[name] = None if values[name] is None else traceable(values[name])
        checks.choice("varies", self.varies, (None, "season", "period"))
        values.update({name: tuple(values[name]) for name in ("variables", "units", "integer", "min_supply")})
        xp = checks.array_module(self.lower, self.upper)
        lower, upper = (xp.asarray(checks.numbers(name, values[name]), float).ravel() for name in ("lower", "upper"))
        if lower.size != upper.size and 1 not in (lower.size, upper.size):
            raise InputError(f"A policy has {lower.size} lower and {upper.size} upper bounds. Give as many of each.")
        values["lower"], values["upper"] = (xp.array(bound) for bound in xp.broadcast_arrays(lower, upper))
        values["hold"] = limits.count("hold", self.hold, 1, limits.PERIODS)

    def __repr__(self) -> str:
        return f"Policy({self.kind!r}, variables={np.size(self.lower)}{f', hold={self.hold}' * (self.hold > 1)})"

    @classmethod
    def from_tree(
        cls,
        rule: Callable[[Any, Observation], Any],
        parameters: Any,
        *,
        lower: Any = -3.0,
        upper: Any = 3.0,
        hold: int = 1,
    ) -> "Policy":
        """A policy whose parameters are any pytree, such as a dict of arrays or an Equinox or Flax network.

        Every floating-point number of the tree is a decision variable. Its other leaves stay as they are. A `Model`
        with this policy takes the tree in place of a decision vector, so `jax.grad` returns a tree for optax.

        Args:
            rule: `rule(parameters, observation)` returns a release in hm3, or a `Request`.
            parameters: an example of the tree.
            lower: the bound for a search: one number, or a tree like `parameters`.
            upper: the same.
            hold: decide only in every so many periods.

        Returns:
            The policy. `vector` and `tree` convert between its two forms of parameters.

        Examples:
            >>> policy = Policy.from_tree(lambda p, seen: p["share"] * seen.storage, {"share": 0.1}, lower=0, upper=1)
            >>> policy.variables
            ('share',)
        """
        layout = TreeLayout.of(parameters)
        return cls(
            Partial(_with_tree, traceable(rule), layout),
            layout.bound("lower", lower),
            layout.bound("upper", upper),
            decode=Partial(TreeLayout.arrays, layout),
            variables=layout.names,
            hold=hold,
            layout=layout,
        )

    def parameters(self, x: Array) -> Any:
        """Decode a decision vector.

        Args:
            x: one decision vector.

        Returns:
            What the simulator passes to `rule`.
        """
        return x if self.decode is None else self.decode(x)

    def vector(self, parameters: Any) -> Array:
        """The decision vector of a tree of parameters, for a policy made by `from_tree`.

        Args:
            parameters: a tree like the example.

        Returns:
            Its floating-point numbers in one row.
        """
        return self._layout().vector(parameters)

    def tree(self, x: ArrayLike) -> Any:
        """The tree of parameters that a decision vector stands for, for a policy made by `from_tree`.

        Args:
            x: one decision vector, such as a row of `front.x`.

        Returns:
            A tree like the example.
        """
        layout = self._layout()
        return layout.tree(layout.arrays(jnp.asarray(x, float)))

    def _layout(self) -> TreeLayout:
        if self.layout is None:
            raise InputError("This policy's parameters are a plain vector. Make it with `Policy.from_tree`.")
        return self.layout


def stated_floors(shares: Sequence[Any]) -> tuple[float, ...]:
    """A policy's `min_supply`. A share that is None, or is not known until the program runs, counts as zero."""
    known = tuple(0.0 if share is None or checks.is_traced(share) else float(share) for share in shares)
    return known if any(known) else ()


def _with_tree(rule: Callable[..., Any], layout: TreeLayout, arrays: list[Array], seen: Observation) -> Any:
    return rule(layout.tree(arrays), seen)


def once_a_period(seen: Observation, work: Callable[[], Array], size: int, *reads: Any) -> Array:
    """`work()`, which gives `size` numbers, traced once for all nodes of a period that `reads` the very same arrays.

    A CPU skips it in a period whose decisions are held.
    """
    if seen.shared is None:
        return work()
    reads = (*reads, seen.storages, seen.levels, seen.last_inflows, seen.time.period, seen.time.season)
    leaves, trace = jax.tree.leaves(reads), jax.extend.core.get_opaque_trace_state()
    key, due = tuple(map(id, leaves)), seen.shared.get(DUE)
    if key not in seen.shared or seen.shared[key][0] != trace:
        always = due is None or branch.value != "cpu"
        found = work() if always else jax.lax.cond(due, work, lambda: varying_like(jnp.zeros(size), leaves))
        seen.shared[key] = trace, leaves, found
    return seen.shared[key][2]
