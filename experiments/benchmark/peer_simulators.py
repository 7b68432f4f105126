"""The benchmark's reservoir in C and in pywr."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from experiments.benchmark import workload as given

_TILE = 64


def c_kernel(candidates: int) -> Callable[[int], Any]:
    work = given.workload(candidates)
    constants = {name: value for name, value in vars(given).items() if name.isupper()} | {"ROWS": len(work.table_level)}
    defined = [f"-D{name}={value}{'f' * isinstance(value, float)}" for name, value in constants.items()]
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_name("kernel.c"), f"{folder}/kernel.so"
        flags = ["-O3", "-march=native", "-ffast-math", "-fopenmp", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, *defined, source, "-o", library], check=True)
        simulate = ctypes.CDLL(library).simulate
    bends = -np.diff(np.diff(work.table_level) / np.diff(work.table_storage), append=0)
    tiled = np.moveaxis(work.curves.reshape(-1, _TILE, 2, given.SEASONS), 1, 3)
    inflow, demand, x, bends, curves = (
        np.ascontiguousarray(array, np.float32)
        for array in (work.inflow, work.demand, work.table_storage, bends, tiled)
    )

    def run(seed: int) -> np.ndarray:
        totals, base = np.empty((len(curves), 2, _TILE), np.float32), ctypes.c_float(work.table_level[0])
        simulate(
            len(curves),
            len(inflow),
            inflow.ctypes,
            demand.ctypes,
            x.ctypes,
            bends.ctypes,
            base,
            curves.ctypes,
            totals.ctypes,
        )
        return np.moveaxis(totals, 1, 2).reshape(-1, 2)

    return run


def pywr_model(candidates: int) -> Callable[[int], Any]:
    """Candidates are pywr scenarios, and one of its days stands for a period."""
    from pywr import core, nodes, parameters, recorders
    from pywr.parameters.control_curves import ControlCurveParameter

    work = given.workload(candidates)
    periods = len(work.inflow)
    model = core.Model(start="2001-01-01", end=str(np.datetime64("2001-01-01") + periods - 1), timestep=1)
    scenario = core.Scenario(model, "candidate", size=candidates)

    def series(values: np.ndarray) -> Any:
        return parameters.ArrayIndexedParameter(model, values)

    river = nodes.Catchment(model, "river", flow=series(work.inflow))
    lake = nodes.Storage(
        model, "lake", max_volume=given.CAPACITY, min_volume=given.DEAD, initial_volume=given.INITIAL, cost=-1
    )
    shares = work.curves[:, ::-1, np.arange(periods) % given.SEASONS] / given.CAPACITY
    curves = [parameters.ArrayIndexedScenarioParameter(model, scenario, shares[:, k].T.copy()) for k in range(2)]
    zones = [np.maximum(work.demand, given.POWER_RELEASE), work.demand, given.HEDGED_SUPPLY * work.demand]
    rule = ControlCurveParameter(model, lake, curves, parameters=[series(zone) for zone in zones])
    outlet, spillway = nodes.Output(model, "outlet", max_flow=rule, cost=-10), nodes.Output(model, "spillway")
    for source, target in ((river, lake), (lake, outlet), (lake, spillway)):
        source.connect(target)
    released, stored = recorders.NumpyArrayNodeRecorder(model, outlet), recorders.NumpyArrayStorageRecorder(model, lake)

    def run(seed: int) -> np.ndarray:
        model.run()
        release, storage = released.data, np.vstack([np.full(candidates, given.INITIAL), stored.data])
        level = np.interp(storage, work.table_storage, work.table_level)
        head = (level[1:] + level[:-1]) / 2 - given.TAILWATER
        energy = np.minimum(given.GWH_PER_HM3_M * np.minimum(release, given.TURBINE_FLOW) * head, given.PLANT_GWH)
        return np.column_stack([np.maximum(work.demand[:, None] - release, 0).sum(axis=0), energy.sum(axis=0)])

    return run
