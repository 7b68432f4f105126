"""River basins, the simulator, policies and objectives. Units are hm3, m, km2, MW, GWh and days."""

from jaxres.exports import on_first_use
from jaxres.reservoir.checks import InputWarning
from jaxres.reservoir.curves import Polynomial, PowerLaw, Table
from jaxres.reservoir.events import DesignEvent, design_drought, design_flood
from jaxres.reservoir.flows import Flows, Period
from jaxres.reservoir.goals import Constraint, Objective
from jaxres.reservoir.links import Demand, Pump, Reach, Transfer
from jaxres.reservoir.metrics import (
    Horizon,
    Metric,
    annual,
    count,
    decision,
    final,
    firm,
    lowest,
    mean,
    peak,
    percentile,
    share,
    total,
)
from jaxres.reservoir.model import Model
from jaxres.reservoir.moment import Moment
from jaxres.reservoir.nodes import Junction, Reservoir
from jaxres.reservoir.outlets import of_level
from jaxres.reservoir.performance import (
    reliability,
    resilience,
    success,
    violation_index,
    volumetric_reliability,
    vulnerability,
)
from jaxres.reservoir.plants import Generation, Plant
from jaxres.reservoir.policies.approximators import neural_network, radial_basis
from jaxres.reservoir.policies.hedging import hedging
from jaxres.reservoir.policies.inputs import Input, Output
from jaxres.reservoir.policies.lookup import LookupTable, lookup, tabulated
from jaxres.reservoir.policies.operating_limits import limited
from jaxres.reservoir.policies.rule_curves import Zone, rule_curves
from jaxres.reservoir.policies.schedule import schedule
from jaxres.reservoir.policies.seasonal import SeasonalRule, seasonal
from jaxres.reservoir.policies.standard import firm_yield, standard
from jaxres.reservoir.policy import Observation, Policy, Request
from jaxres.reservoir.quantities import Quantity
from jaxres.reservoir.system import System
from jaxres.reservoir.yields import firm_energy, firm_water, required_storage

__all__ = [
    "Constraint",
    "Demand",
    "DesignEvent",
    "Flows",
    "Generation",
    "Horizon",
    "Input",
    "InputWarning",
    "Junction",
    "LookupTable",
    "Metric",
    "Model",
    "Moment",
    "Objective",
    "Observation",
    "Output",
    "Period",
    "Plant",
    "Policy",
    "Polynomial",
    "PowerLaw",
    "Pump",
    "Quantity",
    "Reach",
    "Request",
    "Reservoir",
    "SeasonalRule",
    "System",
    "Table",
    "Transfer",
    "Zone",
    "annual",
    "count",
    "decision",
    "design_drought",
    "design_flood",
    "final",
    "firm",
    "firm_energy",
    "firm_water",
    "firm_yield",
    "hedging",
    "limited",
    "lookup",
    "lowest",
    "mean",
    "neural_network",
    "of_level",
    "peak",
    "percentile",
    "radial_basis",
    "reliability",
    "required_storage",
    "resilience",
    "rule_curves",
    "schedule",
    "seasonal",
    "share",
    "standard",
    "stochastic_dp",
    "success",
    "tabulated",
    "total",
    "violation_index",
    "volumetric_reliability",
    "vulnerability",
]
__getattr__ = on_first_use(__name__, {"jaxres.exact": ["stochastic_dp"]})
