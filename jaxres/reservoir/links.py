"""Where water goes from a node: demands, transfers, and the reaches that carry it to another node."""

import math
from dataclasses import KW_ONLY
from typing import Any, Literal

import numpy as np

from jaxres.backend.pytree import record, static
from jaxres.errors import InputError
from jaxres.reservoir import checks
from jaxres.reservoir.curves import Curve

Intake = Literal["river", "reservoir", "instream"]
INTAKES = ("river", "reservoir", "instream")
MAX_DELAY = 10_000


@record
class Reach:
    """A stretch of river or canal between two nodes.

    Args:
        delay: the travel time in periods. With 1.25, three quarters of the water arrive one period later, and the
            rest two periods later.
        loss: the share of the water that does not arrive, each period. A negative share is a gain. It is taken in
            the period of arrival.
        initial: the hm3 that entered the reach in each period before the first.

    Examples:
        >>> Reach(delay=1.25).shares.tolist()
        [0.0, 0.75, 0.25]
    """

    _: KW_ONLY
    delay: float = static(default=0.0)
    loss: Any = None
    initial: Any = 0.0

    def __post_init__(self) -> None:
        if checks.is_traced(self.delay):
            raise InputError("A reach's `delay` shapes the program, so it cannot be traced. Give a plain number.")
        vars(self).update(
            delay=float(checks.number("delay", self.delay, high=MAX_DELAY)),
            loss=checks.within("loss", self.loss, -np.inf, 1),
            initial=checks.number("initial", self.initial),
        )

    @property
    def shares(self) -> np.ndarray:
        """The share of the water that arrives in the same period, in the next, and so on."""
        return np.maximum(1 - np.abs(np.arange(math.ceil(self.delay) + 1) - self.delay), 0)


@record
class Demand:
    """A need for water.

    Args:
        name: for objectives and reports.
        volume: hm3, each period.
        intake: "river" takes the water out below the turbines. "reservoir" takes it straight from the lake.
            "instream" is met by the release, which flows on downstream. At a junction the first two are the same.
        controlled: whether the policy decides how much to take. By default it does for an intake in a reservoir, and
            does not at a junction. A demand that is not controlled takes all that it needs while there is water.
        intake_storage: the storage at the level of an intake in the lake. It draws no water from below that.
        returns: the share of the delivery that flows back, each period.
        returns_to: the node that receives the return flow. By default it rejoins the river below this node.
        reach: the travel time and loss of a return flow to another node.
    """

    name: str = static()
    volume: Any
    intake: Intake = static(default="river")
    _: KW_ONLY
    controlled: bool | None = static(default=None)
    intake_storage: Any = None
    returns: Any = None
    returns_to: str | None = static(default=None)
    reach: Reach | None = None

    def __post_init__(self) -> None:
        checks.instance("name", self.name, str, 'Demand("town", 12.0)')
        with checks.place(f"Demand '{self.name}'"):
            checks.choice("intake", self.intake, INTAKES)
            vars(self).update(
                volume=checks.within("volume", self.volume),
                intake_storage=checks.within("intake_storage", self.intake_storage, single=True),
                returns=checks.within("returns", self.returns, high=1),
                controlled=None if self.controlled is None else checks.flag("controlled", self.controlled),
            )
            if self.volume is None:
                raise InputError("it needs a `volume`.")
            if self.intake == "instream" and (self.returns is not None or self.controlled):
                raise InputError("instream water never leaves the river. Remove `returns` and `controlled`.")
            if self.returns_to is not None and self.returns is None:
                raise InputError("`returns_to` needs `returns`, the share that flows back. Add it.")
            if self.reach is not None and self.returns_to is None:
                raise InputError("a travel time or a loss needs `returns_to`, the node that the water reaches. Add it.")
            if self.reach is not None:
                checks.instance("reach", self.reach, Reach, "Reach(delay=1)")


@record
class Pump:
    """What lifts a transfer. It uses `9.81 kN/m3 * volume * head / efficiency` of energy.

    Args:
        head: the lift in m. By default, the destination's level less the source's at the period's start.
        efficiency: above 0, and at most 1.
    """

    _: KW_ONLY
    head: Any = None
    efficiency: Any = 0.85

    def __post_init__(self) -> None:
        with checks.place("Pump"):
            vars(self).update(
                head=checks.within("head", self.head, single=True),
                efficiency=checks.number("efficiency", self.efficiency, high=1, above=True),
            )


@record
class Transfer:
    """A canal, a tunnel or a pumped main from one node to another. It is served after its node's demands.

    A pump may close a loop, as in pumped storage. It then runs first in each period, on the water that its reservoir
    holds at the period's start.

    Args:
        name: for policies, objectives and reports.
        to: the node that receives the water.
        volume: hm3, each period. It is the timetable, or for a controlled transfer the most that it can carry.
        controlled: whether the policy decides how much to send.
        intake_storage: the storage at the level of its intake. It draws no water from below that.
        outlet: the most that it can carry in a day, as a curve of the source's storage at the period's start.
        fill_to: it sends no more than would bring the destination from its storage at the period's start to this.
        pump: for a transfer that uses energy.
        reach: its travel time and loss.
    """

    name: str = static()
    to: str = static()
    volume: Any
    _: KW_ONLY
    controlled: bool = static(default=False)
    intake_storage: Any = None
    outlet: Curve | None = None
    fill_to: Any = None
    pump: Pump | None = None
    reach: Reach | None = None

    def __post_init__(self) -> None:
        checks.instance("name", self.name, str, 'Transfer("canal", "lower", 5.0)')
        with checks.place(f"Transfer '{self.name}'"):
            checks.instance("to", self.to, str, 'Transfer("canal", "lower", 5.0)')
            vars(self).update(
                volume=checks.within("volume", self.volume),
                intake_storage=checks.within("intake_storage", self.intake_storage, single=True),
                outlet=checks.curve("outlet", self.outlet),
                fill_to=checks.within("fill_to", self.fill_to, single=True),
                controlled=checks.flag("controlled", self.controlled),
            )
            if self.volume is None:
                raise InputError("it needs a `volume`.")
            for name, kind, example in (("pump", Pump, "Pump(head=40)"), ("reach", Reach, "Reach(delay=1)")):
                if vars(self)[name] is not None:
                    checks.instance(name, vars(self)[name], kind, example)
