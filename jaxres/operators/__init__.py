"""The parts that search methods are made of. Each is a pure function, with the key first if it draws."""

from jaxres.operators.crossover import blend, differential_step, parent_centric, simulated_binary, single_point
from jaxres.operators.draws import random_population, split
from jaxres.operators.macroevolution import colonise, surviving_species
from jaxres.operators.mutation import (
    elitist_mutation,
    gaussian_mutation,
    logistic_mutation,
    mutate_copies,
    non_uniform_mutation,
    one_gene_mutation,
    polynomial_mutation,
    shrinking_mutation,
)
from jaxres.operators.niching import niche_survival, reference_directions
from jaxres.operators.selection import (
    neighbour_selection,
    pair_neighbours,
    preference_selection,
    rank_tournament,
    roulette,
    tournament,
)
from jaxres.operators.survival import (
    contribution_survival,
    crowded_survival,
    density_survival,
    epsilon_survival,
    roulette_survival,
)
from jaxres.operators.swarm import Swarm, choose_leaders, fly_back, move_swarm, random_swarm, update_personal_best

__all__ = [
    "Swarm",
    "blend",
    "choose_leaders",
    "colonise",
    "contribution_survival",
    "crowded_survival",
    "density_survival",
    "differential_step",
    "elitist_mutation",
    "epsilon_survival",
    "fly_back",
    "gaussian_mutation",
    "logistic_mutation",
    "move_swarm",
    "mutate_copies",
    "neighbour_selection",
    "niche_survival",
    "non_uniform_mutation",
    "one_gene_mutation",
    "pair_neighbours",
    "parent_centric",
    "polynomial_mutation",
    "preference_selection",
    "random_population",
    "random_swarm",
    "rank_tournament",
    "reference_directions",
    "roulette",
    "roulette_survival",
    "shrinking_mutation",
    "simulated_binary",
    "single_point",
    "split",
    "surviving_species",
    "tournament",
    "update_personal_best",
]
