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


def simulator(candidates: int, periods: int = 1476, rows: int = 9, sequences: int = 1, reservoirs: int = 1) -> Run:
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
    model = water.Model(
        system,
        np.tile(work.inflow[:, None], (sequences, 1, reservoirs)),
        water.seasonal(system, water.rule_curves(zones, points=given.SEASONS)),
        [water.Objective(name, water.total(name)) for name in ("shortage", "energy")],
    )
    problem, xs = jax.device_put((model.problem, np.tile(work.curves.reshape(candidates, -1), reservoirs)))
    return lambda seed: problem.evaluate(xs).cost


def basin(name: str, candidates: int) -> Run:
    policies = np.loadtxt(data_folder() / name / "published_policies.csv", delimiter=",", skiprows=1)
    with tempfile.TemporaryDirectory() as folder:
        study = jaxres.load_study(write_study(name, data_folder(), Path(folder)))
    problem, xs = jax.device_put((study.problem, policies[:candidates]))
    return lambda seed: problem.evaluate(xs).cost


def search(case: str, method: str, population: int, generations: int, periods: int | None = None, **own: Any) -> Run:
    problem = FUNCTIONS[case].problem() if case in FUNCTIONS else load_case(case, periods).problem
    optimizer = getattr(jaxres, method)(population, **own)
    return lambda seed: jaxres.optimize(problem, optimizer, jax.random.key(seed), generations).front().cost


def ranking(size: int, objectives: int) -> Run:
    """One generation's survival among twice `size` points near a front, then one update of an archive of `size`."""
    from jaxres.operators import crowded_survival
    from jaxres.pareto import Population, update_archive

    points = np.random.default_rng(0).dirichlet(np.ones(objectives), (2, size))
    points *= np.random.default_rng(1).uniform(1, 1.05, (2, size, 1))
    first, second = jax.device_put([Population(cost, cost, np.zeros(size)) for cost in points])
    both = jax.jit(lambda a, b: crowded_survival(a.join(b), size)[0].cost[0] + update_archive(a, b).cost[0])
    return lambda seed: both(first, second)
