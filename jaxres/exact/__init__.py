"""Dynamic, stochastic and linear programming, the reference front that they give, and a front's gap to it."""

from jaxres.exact.dynamic import dp
from jaxres.exact.reference import Reference, gap, reference_front
from jaxres.exact.stochastic import stochastic_dp

__all__ = ["Reference", "dp", "gap", "reference_front", "stochastic_dp"]
