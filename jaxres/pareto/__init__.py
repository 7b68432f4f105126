"""Dominance and archives for optimizers, and indicators and decision aids for finished fronts. All minimise."""

from jaxres.pareto.archive import update_archive
from jaxres.pareto.compromise import (
    Compromise,
    l2_compromise,
    polygon_coordinates,
    polygon_vertices,
    tchebycheff_compromise,
)
from jaxres.pareto.crowding import crowding
from jaxres.pareto.dominance import dominates, non_dominated, rank
from jaxres.pareto.filtering import significant_rows
from jaxres.pareto.indicators import coverage, diversity, generational_distance, hypervolume, igd_plus, spacing
from jaxres.pareto.population import Population, unscored

__all__ = [
    "Compromise",
    "Population",
    "coverage",
    "crowding",
    "diversity",
    "dominates",
    "generational_distance",
    "hypervolume",
    "igd_plus",
    "l2_compromise",
    "non_dominated",
    "polygon_coordinates",
    "polygon_vertices",
    "rank",
    "significant_rows",
    "spacing",
    "tchebycheff_compromise",
    "unscored",
    "update_archive",
]
