"""A basin: its nodes, the links between them, and the order in which water passes through them."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, field
from typing import Any, Literal, NamedTuple

import jax
import numpy as np

from jaxres import limits
from jaxres.backend.numerics import row
from jaxres.backend.pytree import record
from jaxres.errors import InputError, suggest
from jaxres.hydrology.calendar import Calendar
from jaxres.reservoir import checks
from jaxres.reservoir.links import Reach
from jaxres.reservoir.moment import Moment
from jaxres.reservoir.nodes import Reservoir


class Link(NamedTuple):
    """A way from one node to another.

    Attributes:
        kind: what flows on it.
        source: the place of its first node in the system.
        target: the place of the node that it reaches.
        part: the place of the demand or the transfer in its node.
        first: true for a pump that closes a loop, and therefore runs before all else in a period.
    """

    kind: Literal["river", "return", "transfer", "seepage"]
    source: int
    target: int
    part: int = 0
    first: bool = False


@record
class System:
    """Reservoirs and junctions on a calendar, joined by rivers, transfers and return flows.

    Args:
        reservoirs: the nodes, each a `Reservoir` or a `Junction`, in any order. Inflows follow this order.
        calendar: the periods to simulate.
        signals: series by name, such as prices or a snowpack, for policies and objectives to read. Each is a number,
            an array over the periods, or an array of `(sequences, periods)`.

    Attributes:
        order: the nodes' places, from upstream down.
        links: every way from one node to another.

    Examples:
        >>> from jaxres.hydrology import make_calendar
        >>> from jaxres.reservoir import Junction
        >>> nodes = [Junction("town"), Reservoir("lake", 100, downstream="town")]
        >>> System(nodes, make_calendar("month", "2001-01", 12)).order
        (1, 0)
    """

    reservoirs: Sequence[Reservoir]
    calendar: Calendar
    _: KW_ONLY
    signals: Mapping[str, Any] | None = None
    order: tuple[int, ...] = field(init=False, repr=False, metadata={"static": True})
    links: tuple[Link, ...] = field(init=False, repr=False, metadata={"static": True})

    def __post_init__(self) -> None:
        vars(self)["reservoirs"] = checks.all_of("reservoirs", self.reservoirs, Reservoir)
        checks.instance("calendar", self.calendar, Calendar, 'make_calendar("month", "2001-01-01", 120)')
        if not 0 < len(self.reservoirs) <= limits.RESERVOIRS:
            raise InputError(f"A system has 1 to {limits.RESERVOIRS} nodes, not {len(self.reservoirs)}.")
        if twice := checks.repeated(self.names):
            raise InputError(f"Two reservoirs or junctions are named '{twice}'. Rename one.")
        if self.signals is not None:
            checks.instance("signals", self.signals, Mapping, '{"prices": [...]}')
            given = self.signals.items()
            vars(self)["signals"] = {name: checks.within(f"signals['{name}']", each, -np.inf) for name, each in given}
        self._check_shapes()
        links, order = _ordered(self, _links(self))
        vars(self).update(links=links, order=order)

    @property
    def names(self) -> tuple[str, ...]:
        """The nodes' names, in the order in which they were given."""
        return tuple(reservoir.name for reservoir in self.reservoirs)

    @property
    def sequences(self) -> int:
        """How many inflow sequences its series are given for. It is 1 if they are the same in all."""
        return max((shape[0] for _, shape in self._shapes() if len(shape) == 2), default=1)

    @property
    def is_tree(self) -> bool:
        """Whether it is only reservoirs, each of which passes its water to the next within the period."""
        plain = (not node.is_junction and node.reach is None for node in self.reservoirs)
        return all(plain) and all(link.kind == "river" for link in self.links)

    def during(self, periods: slice | np.ndarray, calendar: Calendar) -> "System":
        """This system over part of its horizon, as for held-out years or windows of a record.

        Args:
            periods: a slice, or the periods' numbers. A table of numbers gives a sequence for each of its rows.
            calendar: the calendar of that part.

        Returns:
            A system in which every series and signal is cut to those periods.
        """
        signals = {name: each[..., periods] if np.ndim(each) else each for name, each in (self.signals or {}).items()}
        return System([node.during(periods) for node in self.reservoirs], calendar, signals=signals or None)

    def _shapes(self) -> list[tuple[str, tuple[int, ...]]]:
        shapes = [(f"The signal '{name}'", np.shape(each)) for name, each in (self.signals or {}).items()]
        for node in self.reservoirs:
            node.with_series(lambda each, node=node: shapes.append((f"A series of '{node.name}'", np.shape(each))))  # type: ignore[misc]
        return shapes

    def _check_shapes(self) -> None:
        periods, sequences = len(self.calendar), self.sequences
        for owner, shape in self._shapes():
            if shape not in ((), (periods,), (1, periods), (sequences, periods)):
                raise InputError(
                    f"{owner} has the shape {shape}, and there are {periods:,} periods. Give one number, or one for "
                    "each period, or as many such rows as there are inflow sequences."
                )


def checked_inflow(system: System, inflow: Any) -> Any:
    """Inflows that fit the system, as `(sequences, periods, nodes)`."""
    inflow = checks.numbers("inflow", inflow)
    inflow = inflow if isinstance(inflow, jax.Array) else np.asarray(inflow, float)
    shaped = inflow[None, :, None] if inflow.ndim == 1 else inflow[None] if inflow.ndim == 2 else inflow
    expected = (len(system.calendar), len(system.reservoirs))
    if shaped.shape[1:] != expected or not shaped.size:
        raise InputError(f"The inflow's shape is {inflow.shape}, but (periods, nodes) is {expected}.")
    if shaped.size > limits.ARRAY_VALUES:
        raise InputError(f"The inflows have {shaped.size:,} values, and the limit is {limits.ARRAY_VALUES:,}.")
    if isinstance(shaped, np.ndarray) and not np.isfinite(shaped).all():
        _, period, site = np.argwhere(~np.isfinite(shaped))[0]
        raise InputError(f"The inflow to '{system.names[site]}' in period {period + 1} is missing or infinite.")
    if system.sequences not in (1, len(shaped)):
        raise InputError(
            f"The system's series are given for {system.sequences:,} sequences, and the inflow for "
            f"{len(shaped):,}. Make them agree."
        )
    return shaped


def moment(system: System, period: Any, sequence: Any = None) -> Moment:
    calendar = system.calendar
    series = (calendar.season, calendar.days, calendar.year_end, calendar.month_end, calendar.hour)
    season, days, year_end, month_end, hour = (None if each is None else row(each, period) for each in series)
    last_days = row(calendar.days, period - (period > 0))
    times: tuple[Any, ...] = (
        period,
        season,
        calendar.seasons,
        days,
        year_end,
        len(calendar),
        month_end,
        hour,
        last_days,
    )
    return Moment(*times)._replace(sequence=sequence, signals=system.signals)


def reach_of(link: Link, nodes: Sequence[Reservoir]) -> Reach | None:
    node = nodes[link.source]
    if link.kind in ("return", "transfer"):
        return (node.demands if link.kind == "return" else node.transfers)[link.part].reach
    return node.reach if link.kind == "river" else None


def junctions_below(system: System, index: int) -> list[int]:
    """The junctions that the river passes from this node to the next reservoir."""
    below: list[int] = []
    while (name := system.reservoirs[index].downstream) is not None:
        index = system.names.index(name)
        if not system.reservoirs[index].is_junction or index in below:
            break
        below.append(index)
    return below


def _links(system: System) -> list[Link]:
    links, names = [], system.names
    for k, node in enumerate(system.reservoirs):
        ways: list[tuple[Any, int, str | None, str]] = [("river", 0, node.downstream, "`downstream`")]
        ways += [("return", j, each.returns_to, f"demand '{each.name}'") for j, each in enumerate(node.demands)]
        ways += [("transfer", j, each.to, f"transfer '{each.name}'") for j, each in enumerate(node.transfers)]
        ways.append(("seepage", 0, node.seepage_to, "`seepage_to`"))
        for kind, part, to, where in ways:
            if to is not None and to not in names:
                others = [name for name in names if name != node.name]
                raise InputError(
                    f"{node.title}: {where}: there is no reservoir or junction '{to}'. {suggest(to, others)}"
                )
            links += [] if to is None else [Link(kind, k, names.index(to), part)]
        for transfer in node.transfers:
            with checks.place(f"{node.title}: transfer '{transfer.name}'"):
                _check_ends(node, transfer, system.reservoirs[names.index(transfer.to)])
    return links


def _check_ends(source: Reservoir, transfer: Any, target: Reservoir) -> None:
    if source is target:
        raise InputError("it leads to its own node. Change `to`.")
    if transfer.fill_to is not None and target.is_junction:
        raise InputError(f"`fill_to` needs a reservoir, and '{target.name}' is a junction. Remove it.")
    if transfer.pump and transfer.pump.head is None and (source.level is None or target.level is None):
        raise InputError("the pump's lift is unknown. Give it a `head`, or give both nodes a `level` curve.")


def _ordered(system: System, links: list[Link]) -> tuple[tuple[Link, ...], tuple[int, ...]]:
    """The links, with the pumps that close a loop marked, and an order in which all other water flows forwards."""
    nodes = system.reservoirs
    feeds: list[list[int]] = [[] for _ in nodes]

    def is_pump(link: Link) -> bool:
        return link.kind == "transfer" and nodes[link.source].transfers[link.part].pump is not None

    # Pumps come last, and those from a reservoir last of all, so that a loop is closed by a link that may close it.
    for j, link in sorted(
        enumerate(links), key=lambda each: is_pump(each[1]) * (2 - nodes[each[1].source].is_junction)
    ):
        reach = reach_of(link, nodes)
        if reach is not None and reach.delay >= 1:
            continue
        if (way_back := _path(feeds, link.target, link.source)) is None:
            feeds[link.source].append(link.target)
        elif is_pump(link) and not nodes[link.source].is_junction:
            links[j] = link._replace(first=True)
        else:
            raise InputError(
                f"Water flows in a cycle: {' -> '.join(nodes[k].name for k in (*way_back, link.target))}. Remove a "
                "link, give one a travel time of at least a period, or make one a pump that draws from a reservoir."
            )
    below = [0] * len(nodes)
    for _ in nodes:
        below, before = [max((below[target] + 1 for target in targets), default=0) for targets in feeds], below
        if below == before:
            break
    return tuple(links), tuple(sorted(range(len(nodes)), key=lambda k: -below[k]))


def _path(feeds: list[list[int]], start: int, end: int) -> list[int] | None:
    paths, waiting = {start: [start]}, [start]
    while waiting and end not in paths:
        here = waiting.pop()
        for target in feeds[here]:
            if target not in paths:
                paths[target] = [*paths[here], target]
                waiting.append(target)
    return paths.get(end)
