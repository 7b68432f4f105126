"""Small models and problems that are built in Python, shared so that their programs compile once."""

import jax.numpy as jnp
import numpy as np

import jaxres
from jaxres import reservoir as water
from jaxres.hydrology import make_calendar

FLOWS = np.random.default_rng(0).lognormal(2, 0.6, 36)
SEARCH = {"optimizer": jaxres.nsga2(8), "generations": 30, "progress": False}


def lake_model(inflow=FLOWS):
    lake = water.Reservoir("lake", capacity=40, demands=[water.Demand("town", volume=9)])
    system = water.System([lake], make_calendar("month", "2001-01-01", len(inflow)))
    goals = [
        water.Objective("shortage", water.total("shortage"), unit="hm3"),
        water.Objective("storage", water.mean("storage"), maximize=True, unit="hm3"),
    ]
    return water.Model(system, inflow, water.seasonal(system, water.hedging(points=1)), goals)


def _bowls(x):
    return jnp.stack([x[0] ** 2 + x[1] ** 2, (x[0] - 2) ** 2 + x[1] ** 2]), x[0] - 3


BOWLS = jaxres.Problem(
    _bowls, [-5, -5], [5, 5], objectives=["near", "far"], variables=["a", "b[Jan]"], variable_units=["", "hm3"]
)


def bowls_by_hand(x):
    a, b = np.asarray(x, float).T
    return np.column_stack([a**2 + b**2, (a - 2) ** 2 + b**2, np.maximum(a - 3, 0)])
