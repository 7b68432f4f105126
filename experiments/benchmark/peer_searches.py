"""Searches in pymoo, pygmo, EvoX and Platypus, each with its library's own ZDT1. Every run returns its final costs."""

import importlib
import random
from collections.abc import Callable
from typing import Any

import numpy as np

from experiments.benchmark.cases import case_arrays

Run = Callable[[int], Any]


def pymoo_zdt1(population: int, generations: int, swarm: bool = False) -> Run:
    from pymoo.algorithms.moo.mopso_cd import MOPSO_CD
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    method = MOPSO_CD(pop_size=population, archive_size=population) if swarm else NSGA2(pop_size=population)
    return lambda seed: minimize(get_problem("zdt1"), method, ("n_gen", generations), seed=seed).F


def pymoo_reservoir(case: str, model: str, population: int, generations: int, periods: int | None = None) -> Run:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    data, simulate = case_arrays(case, periods), getattr(importlib.import_module(f"{__package__}.{model}_models"), case)
    simulate(np.tile(data["upper"], (2, 1)), data)  # Numba's compilation is not charged to the peer

    class Reservoir(Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"] = simulate(x, data)

    problem = Reservoir(n_var=len(data["lower"]), n_obj=2, xl=data["lower"], xu=data["upper"])
    return lambda seed: minimize(problem, NSGA2(pop_size=population), ("n_gen", generations), seed=seed).F


def pygmo_zdt1(population: int, generations: int) -> Run:
    import pygmo

    def run(seed: int) -> np.ndarray:
        # The operators' settings are those of Deb et al., as ours are.
        method = pygmo.nsga2(gen=generations - 1, cr=0.9, eta_c=20, m=1 / 30, eta_m=20, seed=seed)
        return pygmo.algorithm(method).evolve(pygmo.population(pygmo.zdt(1, 30), population, seed=seed)).get_f()

    return run


def evox_zdt1(population: int, generations: int) -> Run:
    import torch
    from evox.algorithms import NSGA2
    from evox.core import Problem, compile
    from evox.workflows import StdWorkflow

    class Zdt1(Problem):  # EvoX ships none
        def evaluate(self, x: torch.Tensor) -> torch.Tensor:
            g = 1 + 9 * x[:, 1:].mean(dim=1)
            return torch.stack([x[:, 0], g - torch.sqrt(x[:, 0] * g)], dim=1)

    workflow = StdWorkflow(NSGA2(population, 2, torch.zeros(30), torch.ones(30)), Zdt1())
    step = compile(workflow.step)

    def run(seed: int) -> np.ndarray:
        torch.manual_seed(seed)
        workflow.algorithm.pop = torch.rand(population, 30)
        workflow.init_step()
        for _ in range(generations - 1):
            step()
        return workflow.algorithm.fit.numpy()

    return run


def platypus_zdt1(population: int, generations: int) -> Run:
    import platypus

    def run(seed: int) -> np.ndarray:
        random.seed(seed)
        method = platypus.OMOPSO(platypus.ZDT1(), epsilons=[0.0075], swarm_size=population, max_iterations=generations)
        method.run(population * generations)
        return np.array([list(solution.objectives) for solution in method.result])

    return run
