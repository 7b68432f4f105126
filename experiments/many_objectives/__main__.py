"""`auto` against pymoo's NSGA-III and Platypus's epsilon-NSGA-II, at equal evaluations and equal front size.

    python -m experiments.many_objectives [--seeds N] [--problem NAME ...] [--keep FOLDER] [--python pypy3]

Our methods call pymoo's functions, so they have no gradient. Our own NSGA-III and epsilon-NSGA-II are run too.
Platypus takes hours under CPython, and about an hour under PyPy. `--keep` stores the peers' fronts for the next time.
"""

import argparse
import functools
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import moocore
import numpy as np
from scipy.stats import mannwhitneyu

import jaxres
from experiments.common import output_folder
from experiments.many_objectives.peers import EVALUATIONS, LAYERS, Task, platypus_fronts, pymoo_fronts
from jaxres.optimizers import Optimizer, auto, epsilon_nsga2, nsga3

PROBLEMS = ("dtlz1", "dtlz2", "wfg2", "wfg4")
PEERS = ("pymoo", "platypus")
SAMPLES = 50_000


@functools.cache
def problem_at(number: int, objectives: int) -> Any:
    return Task(PROBLEMS[number], objectives).problem


@functools.cache
def calling_pymoo(objectives: int) -> Callable[[jax.Array, jax.Array], jax.Array]:
    """One function for all problems, so that those of one shape share a compiled program."""

    def evaluated(x: np.ndarray, number: np.ndarray) -> np.ndarray:
        problem = problem_at(int(np.ravel(number)[0]), objectives)
        return problem.evaluate(np.asarray(x, float)).astype(np.float32)

    shape = jax.ShapeDtypeStruct((objectives,), np.float32)
    return lambda x, number: jax.pure_callback(evaluated, shape, x, number, vmap_method="expand_dims")


def our_fronts(task: Task, optimizer: Optimizer, seeds: range) -> list[np.ndarray]:
    number, bounds = np.int32(PROBLEMS.index(task.name)), task.problem.bounds()
    problem = jaxres.Problem(calling_pymoo(task.objectives), *bounds, data=number)
    generations = EVALUATIONS // optimizer.evaluations
    results = (jaxres.optimize(problem, optimizer, jax.random.key(seed), generations) for seed in seeds)
    return [result.front().objectives for result in results]


def hypervolume(front: np.ndarray, task: Task) -> float:
    """As a share of the box from zero to 1.1 times the nadir. Beyond three objectives it is a quasi-random estimate."""
    scaled, corner = np.asarray(front, float) / (1.1 * task.nadir), np.ones(task.objectives)
    if task.objectives == 3:
        return moocore.hypervolume(scaled, ref=corner)
    return moocore.hv_approx(scaled, ref=corner, nsamples=SAMPLES) if (scaled < 1).all(axis=1).any() else 0.0


def kept(path: Path, make: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    if not path.exists():
        path.write_text(json.dumps(make()))
    return json.loads(path.read_text())


def row(task: Task, options: argparse.Namespace) -> str:
    seeds, size = options.seeds, len(task.directions)
    makers = (lambda: pymoo_fronts(task, seeds), lambda: platypus_fronts(task, seeds, options.python))
    peers = {
        peer: kept(options.keep / f"{task.name}-{task.objectives}-{peer}-{seeds}.json", make)
        for peer, make in zip(PEERS, makers, strict=True)
    }
    ours = {"auto": auto(archive=size, gradients=False)}
    if not options.auto_only:
        epsilons = peers["platypus"]["epsilon"] * task.nadir
        ours |= {"nsga3": nsga3(size), "epsilon-nsga2": epsilon_nsga2(archive=250, epsilons=epsilons)}
    own_seeds = range(options.first_seed, options.first_seed + seeds)
    fronts = {name: our_fronts(task, optimizer, own_seeds) for name, optimizer in ours.items()}
    fronts |= {peer: found["fronts"] for peer, found in peers.items()}
    volumes = {name: [hypervolume(front, task) for front in each] for name, each in fronts.items()}
    cells = {name: f"{np.median(each):.4f}" for name, each in volumes.items()}
    for peer in PEERS:
        clear = mannwhitneyu(volumes["auto"], volumes[peer]).pvalue < 0.05
        cells[peer] += " =" if not clear else " <" if np.median(volumes[peer]) < np.median(volumes["auto"]) else " >"
    cells["platypus"] += f" ({np.median([len(front) for front in fronts['platypus']]):.0f})"
    shown = [cells.get(name, "") for name in ("auto", *PEERS, "nsga3", "epsilon-nsga2")]
    return f"| {task.name.upper()} | {task.objectives} | {size} | {' | '.join(shown)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0, help="of our methods")
    parser.add_argument("--problem", nargs="+", choices=PROBLEMS, default=PROBLEMS)
    parser.add_argument("--objectives", nargs="+", type=int, choices=list(LAYERS), default=list(LAYERS))
    parser.add_argument("--auto-only", action="store_true", help="leave out our NSGA-III and epsilon-NSGA-II")
    parser.add_argument("--keep", type=Path, default=output_folder("many_objectives"))
    parser.add_argument("--python", default=sys.executable, help="the interpreter that runs Platypus")
    options = parser.parse_args()
    options.keep.mkdir(parents=True, exist_ok=True)
    print(
        "| problem | objectives | size | auto | pymoo | Platypus (size) | nsga3 | epsilon_nsga2 |\n" + "|---" * 8 + "|"
    )
    for name in options.problem:
        for objectives in options.objectives:
            print(row(Task(name, objectives), options), flush=True)


if __name__ == "__main__":
    main()
