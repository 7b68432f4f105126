"""The test functions, as pymoo states them, and the peers' fronts on them."""

import json
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

# Deb & Jain's divisions for the outer and the inner layer of directions. They set the size of every front.
LAYERS = {3: (12,), 6: (4, 1), 8: (3, 2)}
EVALUATIONS = 30_000


class Task(NamedTuple):
    name: str
    objectives: int

    @property
    def problem(self) -> Any:
        from pymoo.problems import get_problem

        count = self.objectives
        if self.name.startswith("wfg"):
            return get_problem(self.name, n_var=2 * (count - 1) + 10, n_obj=count, k=2 * (count - 1))
        return get_problem(self.name, n_var=count - 1 + (5 if self.name == "dtlz1" else 10), n_obj=count)

    @property
    def nadir(self) -> np.ndarray:
        """The worst values on the true front."""
        if self.name.startswith("wfg"):
            return 2.0 * np.arange(1, self.objectives + 1)
        return np.full(self.objectives, 0.5 if self.name == "dtlz1" else 1.0)

    @property
    def directions(self) -> np.ndarray:
        from pymoo.util.ref_dirs import get_reference_directions

        layers = zip(LAYERS[self.objectives], (1.0, 0.5), strict=False)
        parts = [get_reference_directions("das-dennis", self.objectives, n_partitions=n, scaling=s) for n, s in layers]
        return np.vstack(parts)


def pymoo_fronts(task: Task, seeds: int) -> dict[str, Any]:
    """NSGA-III with its default operators. Its whole last population counts, which is more than its `opt`."""
    from pymoo.algorithms.moo.nsga3 import NSGA3
    from pymoo.optimize import minimize

    runs = (minimize(task.problem, NSGA3(task.directions), ("n_eval", EVALUATIONS), seed=seed) for seed in range(seeds))
    return {"fronts": [run.pop.get("F").tolist() for run in runs]}


def platypus_fronts(task: Task, seeds: int, python: str) -> dict[str, Any]:
    import platypus

    asked = {"name": task.name, "nadir": task.nadir.tolist(), "size": len(task.directions), "seeds": seeds}
    script = Path(__file__).with_name("platypus_runs.py")
    with tempfile.TemporaryDirectory() as folder:  # another interpreter may see Platypus, but no compiled package
        Path(folder, "platypus").symlink_to(Path(platypus.__file__).parent)
        command = [python, script, json.dumps(asked | {"evaluations": EVALUATIONS})]
        found = json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": folder}))
    fronts = []
    for run in found["runs"]:
        x, objectives = map(np.array, zip(*run, strict=True))
        np.testing.assert_allclose(objectives, task.problem.evaluate(x), atol=1e-5, err_msg="the functions differ")
        fronts.append(objectives.tolist())
    return {"fronts": fronts, "epsilon": found["epsilon"]}
