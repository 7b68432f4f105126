"""jaxres as its users call it. Nothing here is special to the benchmark."""

import dataclasses
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxres
from experiments.benchmark import workload as given
from experiments.benchmark.cases import load_case
from experiments.common import data_folder
from experiments.real_studies import write_study
from jaxres import reservoir as water
from jaxres.cases.functions import FUNCTIONS
from jaxres.hydrology import make_calendar

Run = Callable[[int], Any]


def simulator(candidates: int, **sizes: Any) -> Run:
    problem, xs = jax.device_put(simulated(candidates, **sizes))
    return lambda seed: problem.evaluate(xs).cost


def simulated(
    candidates: int, periods: int = 1476, rows: int = 9, sequences: int = 1, reservoirs: int = 1, policy: str = "curves"
) -> tuple[jaxres.Problem, np.ndarray]:
    """The benchmark's cascade under rule curves, "rbf" or "network", and candidates for it."""
    work = given.workload(candidates, periods, rows)
    lake = water.Reservoir(
        "0",
        given.CAPACITY,
        initial_storage=given.INITIAL,
        dead_storage=given.DEAD,
        level=water.Table(work.table_storage, work.table_level),
        demands=[water.Demand("city", work.demand)],
        plants=[
            water.Plant(
                efficiency=given.EFFICIENCY,
                tailwater=given.TAILWATER,
                capacity=given.PLANT_MW,
                max_flow=given.TURBINE_FLOW / 10,
            )
        ],
    )
    lakes = [dataclasses.replace(lake, name=str(k), downstream=str(k - 1) if k else None) for k in range(reservoirs)]
    system = water.System(lakes, make_calendar("ten-day", "2001-01-01", periods, thirty_day_months=True))
    zones = [water.Zone(given.HEDGED_SUPPLY), water.Zone(), water.Zone(release=given.POWER_RELEASE / 10)]
    inflow = np.tile(work.inflow[:, None], (sequences, 1, reservoirs))
    if policy == "curves":
        rule = water.seasonal(system, water.rule_curves(zones, points=given.SEASONS))
        xs = np.tile(work.curves.reshape(candidates, -1), reservoirs)
    else:
        make = water.radial_basis if policy == "rbf" else water.neural_network
        rule = make(system, inflow, units=given.UNITS, max_release=given.TURBINE_FLOW / 10)
        xs = given.rbf_candidates(candidates, reservoirs)[:, -rule.lower.size :]
    objectives = [water.Objective(name, water.total(name)) for name in ("shortage", "energy")]
    return water.Model(system, inflow, rule, objectives).problem, xs


def basin(name: str, candidates: int) -> Run:
    policies = np.loadtxt(data_folder() / name / "published_policies.csv", delimiter=",", skiprows=1)
    problem, xs = jax.device_put((_study(name).problem, policies[:candidates]))
    return lambda seed: problem.evaluate(xs).cost


def search(case: str, method: str, population: int, generations: int, periods: int | None = None, **own: Any) -> Run:
    problem = FUNCTIONS[case].problem() if case in FUNCTIONS else load_case(case, periods).problem
    optimizer = getattr(jaxres, method)(population, **own)
    return lambda seed: jaxres.optimize(problem, optimizer, jax.random.key(seed), generations).front().cost


def large_search(study: str, population: int, generations: int, seeds: int = 1) -> Run:
    """`auto` on the benchmark's cascade, a published basin, or the demo."""
    sizes: dict[str, dict[str, Any]] = {
        "one reservoir": {},
        "four reservoirs": {"reservoirs": 4, "policy": "rbf"},
        "100 sequences": {"sequences": 100},
    }
    problem = simulated(1, **sizes[study])[0] if study in sizes else _study(study).problem
    method = jaxres.auto(population, tolerance=0, gradients=False)
    if seeds > 1:
        return lambda seed: jaxres.optimize_seeds(problem, method, seeds, generations).best.cost[:, :20]
    return lambda seed: jaxres.optimize(problem, method, jax.random.key(0), generations).best.cost[:20]


def _study(name: str) -> jaxres.Study:
    if name == "demo":
        return jaxres.load_study(name)
    with tempfile.TemporaryDirectory() as folder:
        return jaxres.load_study(write_study(name, data_folder(), Path(folder)))


def ranking(size: int, objectives: int) -> Run:
    """One generation's survival among twice `size` points near a front, then one update of an archive of `size`."""
    from jaxres.operators import crowded_survival
    from jaxres.pareto import Population, update_archive

    points = np.random.default_rng(0).dirichlet(np.ones(objectives), (2, size))
    points *= np.random.default_rng(1).uniform(1, 1.05, (2, size, 1))
    first, second = jax.device_put([Population(cost, cost, np.zeros(size)) for cost in points])
    both = jax.jit(lambda a, b: crowded_survival(a.join(b), size)[0].cost[0] + update_archive(a, b).cost[0])
    return lambda seed: both(first, second)
